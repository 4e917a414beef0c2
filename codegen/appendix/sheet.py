"""Typesets the equations of an appendix, and records what each symbol in them means.

A template asks a `Sheet` for each display. The sheet returns LaTeX, and as it goes it fills in the
tables of a notation file. With that file `symloss verify` can check every formula of the document.

A long formula is shown with named steps, such as m_1, which a "where" display defines once.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import sympy as sp

from symloss.codegen.appendix.meanings import call_of, meaning
from symloss.derive.presenting import glossary
from symloss.derive.presenting.closed_form import STANDARDISED, named_steps
from symloss.derive.presenting.equations import Equation, equations_of, for_print, in_order, rows
from symloss.derive.presenting.labels import MARKS, with_superscript
from symloss.derive.presenting.quantity import Quantity
from symloss.derive.presenting.typesetting import Typesetter

NOTATION_TABLES = ("variables", "names", "symbols", "abbreviations")
# In characters. A step with a longer meaning is left out of the notation file, and the audit then
# uses the document's own definition of it.
LONGEST_MEANING = 600

# The LaTeX to print for some symbols.
Names = Mapping[sp.Basic, str]


def verbatim(tex: str) -> sp.Symbol:
    """A symbol that the typesetter prints as this LaTeX."""
    return sp.Symbol(f"#{tex}")


class Sheet:
    """`tables` holds the tables of the notation file, each from a key to its meaning."""

    def __init__(self, derivation: Any) -> None:
        self.derivation = derivation
        self.tables: dict[str, dict[str, str]] = {name: {} for name in NOTATION_TABLES}
        # The LaTeX names of the steps that the document has defined so far.
        self._defined: set[str] = set()
        self._printed: list[sp.Basic] = []

    def tex(self, formula: sp.Basic) -> str:
        """The LaTeX of a formula within a sentence."""
        self._printed.append(formula)
        return Typesetter().box(formula).text

    def bind(self, symbol: sp.Basic, table: str = "symbols", means: str = "") -> str:
        """Enter a symbol, or a function of symbols, in a table, and give its LaTeX.

        In the key, each argument becomes a placeholder such as #x.
        """
        # A function of the model's law prints only its first argument, and not the parameters.
        shown = symbol.args[:1] if getattr(symbol, "is_opaque", False) else symbol.args
        placeholders = {name: sp.Symbol(f"#{name}") for name in sp.Tuple(*shown).free_symbols}
        key = Typesetter().box(symbol.xreplace(placeholders)).text
        self.tables[table][key] = means or meaning(symbol)
        return Typesetter().box(symbol).text

    def name(self, tex: str, value: Any) -> str:
        """Enter `tex` as the name of a whole matrix, or of a quantity, and return it."""
        self.tables["symbols"][tex] = call_of(next(_entries([value])))
        return tex

    def display(self, equations: Iterable[Equation], end: str = ".") -> str:
        """An `align` environment of these equations, with `end` as its last punctuation."""
        return _align([line for equation in equations for line in self._lines(equation, {})], end)

    def quantities(self, *values: Any, names: Names | None = None) -> str:
        """The formulas of these quantities and matrices, then those of any new steps in them."""
        lines: list[str] = []
        new_steps: dict[Equation, list[str]] = {}
        for quantity in _entries(values):
            equations, definitions = equations_of(quantity)
            # The text has defined gamma, xi and z already.
            steps = [step for step in definitions if step.head not in STANDARDISED]
            tex_names = self._enter_steps(quantity) if steps else {}
            tex_names.update(names or {})
            self.tables["symbols"][tex_names.get(quantity, quantity.tex)] = meaning(quantity)
            lines += [line for equation in equations for line in self._lines(equation, tex_names)]
            for step in steps:
                if (tex := tex_names[step.head]) not in self._defined:
                    self._defined.add(tex)
                    new_steps[step._replace(body=sp.Symbol(tex))] = self._lines(step, tex_names)
        if not new_steps:
            return _align(lines, ".")
        where = [line for step in in_order(new_steps) for line in new_steps[step]]
        return f"{_align(lines, ',')}\nwhere\n{_align(where, '.')}"

    def functions(self) -> list[tuple[str, str]]:
        """The special functions of all that was printed so far, each with what it is."""
        used = glossary.functions_in(self._printed)
        return [(self.bind(function), glossary.FUNCTIONS[function]) for function in used]

    def toml(self) -> str:
        """The tables, as the text of a notation file."""
        lines = []
        for name, table in self.tables.items():
            # The audit reads a derivative by itself, so that needs no entry.
            keys = [key for key in table if not key.startswith(r"\frac")]
            if keys:
                lines.append(f"\n[{name}]")
                lines += [f"{_toml_key(key)} = {json.dumps(table[key])}" for key in keys]
        return "\n".join(lines)

    def _enter_steps(self, quantity: Quantity) -> dict[sp.Basic, str]:
        """Enter the named steps of a quantity in the notation, and give the LaTeX of each."""
        tex_names: dict[sp.Basic, str] = {}
        entered: dict[sp.Basic, str] = {}
        for step, value in named_steps(quantity.func, quantity.limits)[1]:
            if step in STANDARDISED:
                continue
            mark = _mark_of(step, quantity)
            tex_names[step] = with_superscript(glossary.symbol_name(step.name), [mark])
            means = meaning(value.xreplace(quantity.given), entered)
            uses_only_entered = value.free_symbols & tex_names.keys() <= entered.keys()
            if len(means) <= LONGEST_MEANING and uses_only_entered:
                entered[step] = f"{step.name}_{mark}" if mark else step.name
                self.tables["names"][entered[step]] = means
                self.tables["abbreviations"][tex_names[step]] = entered[step]
        return tex_names

    def _lines(self, equation: Equation, names: Names) -> list[str]:
        """The numbered lines of one equation. Each may be broken into several rows."""
        parts = for_print(equation, self.derivation)
        self._printed += [side for part in parts for side in (part.head, part.body)]
        return [" \\notag \\\\\n".join(rows(part, names)) for part in parts]


def _mark_of(step: sp.Symbol, quantity: Quantity) -> str:
    """The superscript that tells a step from its namesake under another method or payment."""
    stem, method = step.name.split("_")[0], quantity.options.get("method", "mwm")
    if stem in ("lambda", "rho") or (stem == "m" and method == "mtm"):
        return ""  # These are the same for all methods, and MTM has the partial moments m of MWM.
    if stem == "n":
        return MARKS.get(quantity.options.get("payment"), "")
    return MARKS.get(method, method)


def _align(lines: list[str], end: str) -> str:
    """An `align` environment, with a comma after each line and `end` after the last."""
    punctuated = [*(_with_mark(line, ",") for line in lines[:-1]), _with_mark(lines[-1], end)]
    return "\\begin{align}\n" + " \\\\\n".join(punctuated) + "\n\\end{align}"


def _with_mark(line: str, mark: str) -> str:
    """`line` with punctuation at its end, which for a list of cases is after the last case."""
    closing = "\n\\end{cases}"
    return line.removesuffix(closing) + mark + (closing if line.endswith(closing) else "")


def _entries(values: Iterable[Any]) -> Iterator[Quantity]:
    """The quantities in these scalars, lists and matrices. A symmetric entry comes only once."""
    for value in values:
        yield from dict.fromkeys(value if isinstance(value, sp.MatrixBase | list) else [value])


def _toml_key(tex: str) -> str:
    return tex if re.fullmatch(r"\w+", tex) else f"'{tex}'"
