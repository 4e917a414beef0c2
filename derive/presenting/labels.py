"""The names under which a quantity prints, in plain text and in LaTeX.

A name shows the quantity's entry and each option that is not at its default. So entry (1, 2) of the
covariance, per loss and by MTM, is S_12_z_mtm in text and S_{12}^{z,mtm} in LaTeX.
"""

import re
from collections.abc import Sequence
from string import Template
from typing import Any

import sympy as sp

from symloss.derive.presenting.glossary import symbol_name
from symloss.derive.presenting.quantity_table import QUANTITY_TABLE, Request

# How the value of an option shows in a name. Any other value, such as "mtm", shows as itself.
MARKS: dict[Any, str] = {"per-payment": "y", "per-loss": "z", "mwm": "", "theta": ""}
# An option that is not among these is a constant of a weighting.
STANDARD_OPTIONS = ("k", "wrt", "payment", "method", "parameters", "gradient")


def text_label(request: Request) -> str:
    """Return the name in plain text, which is an identifier."""
    stem = QUANTITY_TABLE[request.function].short_name or request.function
    parts = [Template(stem).substitute(request.options)]
    if "gradient" in request.options:
        parts.append("gradient")
    if request.entry:
        parts.append(_index(request))
    return re.sub(r"\W", "_", "_".join([*parts, *_marks(request)]))


def tex_label(request: Request, stem: str, parameters: Sequence[sp.Symbol]) -> str:
    """Return the name in LaTeX, built on `stem`. A derivative is named as a fraction."""
    tex = Template(stem).substitute(request.options)
    variable = request.options.get("wrt")
    if "gradient" in request.options:
        variable = str(parameters[request.entry[0]])
    if request.entry and not variable:
        tex = f"{tex}_{{{_index(request)}}}"
    tex = with_superscript(tex, _marks(request))
    return rf"\frac{{\partial {tex}}}{{\partial {symbol_name(variable)}}}" if variable else tex


def with_superscript(tex: str, marks: Sequence[str]) -> str:
    """Add words to a LaTeX symbol, upright and separated by commas, as its superscript."""
    parts = re.findall(r"[A-Za-z]+|[0-9][0-9./]*", " ".join(marks))
    words = ",".join(rf"\mathrm{{{part}}}" if part.isalpha() else part for part in parts)
    if not words:
        return tex
    # A symbol that has a superscript already takes the words in its last script.
    return f"{tex[:-1]},{words}}}" if "^" in tex else f"{tex}^{{{words}}}"


def _index(request: Request) -> str:
    return "".join(str(position + 1) for position in request.entry)


def _marks(request: Request) -> list[str]:
    options = request.options
    payment = options.get("payment")
    if request.function.startswith(("moment", "jacobian")) and payment == "per-payment":
        payment = None  # As in the paper, the moments are per payment unless they are marked.
    values = [payment, options.get("method"), options.get("parameters")]
    values += [f"{name}{value}" for name, value in options.items() if name not in STANDARD_OPTIONS]
    return [mark for value in values if (mark := MARKS.get(value, value))]
