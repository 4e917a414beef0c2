"""Writes the two files of an appendix: a model's formulas in LaTeX, and their notation in TOML.

Both come from Jinja templates. Rendering the LaTeX fills in a `Sheet` with the meaning of each
symbol, and the notation is rendered from that sheet afterwards. The first line of each file holds a
hash of the rest, by which a later run knows whether anyone has edited it.
"""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from symloss.codegen.appendix.composite import composite_parts
from symloss.codegen.appendix.contents import contents_of
from symloss.codegen.appendix.efficiency_table import efficiency_table
from symloss.codegen.appendix.sheet import Sheet
from symloss.derive import Derivation
from symloss.derive.reading.loading import BUILT_IN, ModelLike
from symloss.derive.tools.lock import exclusive
from symloss.numeric.modules import COMPOSITES

# `symloss verify` takes the notation file beside a manuscript unasked only if it starts so.
BANNER = "Written by symloss appendix"
_SIGNED = re.compile(rb"[%#] " + BANNER.encode() + rb" \(([0-9a-f]{16})\)\.\r?\n(.*)", re.DOTALL)


class Appendix(NamedTuple):
    """The texts of the two files."""

    latex: str
    notation: str


@exclusive
def appendix(
    model: ModelLike,
    *,
    parameters: Mapping[str, float] | None = None,
    deductible: float = 0,
    limit: float = math.inf,
) -> Appendix:
    """Every formula of a model, and its notation.

    `model` is a built-in name, a model file or a model. The table of efficiencies is computed for
    the `deductible` and the `limit`, at the `parameters` given and at round values of the others.
    """
    if model in COMPOSITES:
        if parameters or deductible or limit < math.inf:
            raise ValueError(f"{model} has no robust estimators, and so no table of efficiencies")
        # The notation names the body's family, and reaches the rest through composite(...).
        sheet, table, name = Sheet(Derivation()), None, "lognormal"
        latex = _render("composite_appendix.tex", sheet=sheet, **composite_parts(str(model), sheet))
    else:
        sheet = Sheet(Derivation(model))
        contents = contents_of(sheet)
        table = efficiency_table(contents, parameters or {}, deductible, limit)
        latex = _render(contents.template, sheet=sheet, model=contents, table=table)
        is_file = isinstance(model, str | Path) and model not in BUILT_IN
        name = Path(str(model)).name if is_file else contents.name
    notation = _render("appendix.toml", sheet=sheet, model=json.dumps(name), table=table)
    return Appendix(_signed("%", latex), _signed("#", notation))


def is_unedited(content: bytes) -> bool:
    """Whether it is a file of an appendix, as it was written."""
    found = _SIGNED.fullmatch(content)
    return found is not None and found[1].decode() == _digest(found[2])


def _signed(comment: str, text: str) -> str:
    """`text` under a first line with its hash. `comment` is what starts a comment in the file."""
    return f"{comment} {BANNER} ({_digest(text.encode())}).\n{text}"


def _digest(content: bytes) -> str:
    # An editor or a checkout may change the line ends, which is no edit.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def _render(template: str, **values: Any) -> str:
    # Jinja's own braces mean too much in LaTeX.
    delimiters = "<%", "%>", "<<", ">>", "<#", "#>"
    environment = jinja2.Environment(
        *delimiters,
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["text"] = lambda name: name.replace("_", r"\_")
    return environment.get_template(f"{template}.jinja").render(**values)
