"""Displays in LaTeX, with a record of what each symbol in them means."""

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

# That of a notation file. A name with a longer meaning is left to the document's own definition.
LONGEST_MEANING = 600

Names = Mapping[sp.Basic, str]


class Sheet:
    """`tables` holds the tables of the notation file."""

    def __init__(self, derivation: Any) -> None:
        self.derivation = derivation
        self.tables: dict[str, dict[str, str]] = {
            name: {} for name in ("variables", "names", "symbols", "abbreviations")
        }
        self._defined: set[str] = set()
        self._printed: list[sp.Basic] = []

    def tex(self, formula: sp.Basic) -> str:
        self._printed.append(formula)
        return Typesetter().box(formula).text

    def bind(self, symbol: sp.Basic, table: str = "symbols", means: str = "") -> str:
        """Enter a symbol, or a function whose arguments are placeholders, and give its LaTeX."""
        shown = symbol.args[:1] if getattr(symbol, "is_opaque", False) else symbol.args
        holes = {one: sp.Symbol(f"#{one}") for one in sp.Tuple(*shown).free_symbols}
        self.tables[table][Typesetter().box(symbol.xreplace(holes)).text] = means or meaning(symbol)
        return Typesetter().box(symbol).text

    def display(self, equations: Iterable[Equation], end: str = ".") -> str:
        return self._align([self._rows(one, {}) for one in equations], end)

    def quantities(self, *values: Any, names: Names | None = None) -> str:
        """The formulas of these quantities and matrices, then any names that are new in them."""
        shown: list[list[str]] = []
        steps: dict[Equation, list[str]] = {}
        for quantity in _entries(values):
            own, definitions = equations_of(quantity)
            is_named = any(one.head not in STANDARDISED for one in definitions)
            texs = {**(self._steps(quantity) if is_named else {}), **(names or {})}
            self.tables["symbols"][texs.get(quantity, quantity.tex)] = meaning(quantity)
            shown += [self._rows(one, texs) for one in own]
            for one in definitions:
                if one.head not in STANDARDISED and texs[one.head] not in self._defined:
                    self._defined.add(texs[one.head])
                    steps[one._replace(body=sp.Symbol(texs[one.head]))] = self._rows(one, texs)
        if not steps:
            return self._align(shown, ".")
        later = [steps[one] for one in in_order(steps)]
        return f"{self._align(shown, ',')}\nwhere\n{self._align(later, '.')}"

    def matrix(self, tex: str, value: Any) -> str:
        """Give a name to a whole matrix, or to a quantity."""
        self.tables["symbols"][tex] = call_of(next(_entries([value])))
        return tex

    def functions(self) -> list[tuple[str, str]]:
        """The special functions of all that was printed so far, each with what it is."""
        used = glossary.functions_in(self._printed)
        return [(self.bind(one), glossary.FUNCTIONS[one]) for one in used]

    def toml(self) -> str:
        lines = []
        for name, table in self.tables.items():
            # A derivative is read as one, and so needs no entry.
            entries = {key: one for key, one in table.items() if not key.startswith(r"\frac")}
            lines += [f"\n[{name}]"] * bool(entries)
            lines += [f"{_key(key)} = {json.dumps(one)}" for key, one in entries.items()]
        return "\n".join(lines)

    def _steps(self, quantity: Quantity) -> dict[sp.Basic, str]:
        """The LaTeX of the names in its formula, marked by what else they depend on."""
        method = quantity.options.get("method", "mwm")
        marks = {
            **dict.fromkeys(("lambda", "rho"), ""),
            "m": "" if method == "mtm" else MARKS.get(method, method),
            "n": MARKS.get(quantity.options.get("payment"), ""),
        }
        texs: dict[sp.Basic, str] = {}
        names: dict[sp.Basic, str] = {}
        for name, value in named_steps(quantity.func, quantity.limits)[1]:
            if name not in STANDARDISED:
                mark = marks.get(name.name.split("_")[0], MARKS.get(method, method))
                texs[name] = with_superscript(glossary.symbol_name(name.name), [mark] * bool(mark))
                means = meaning(value.xreplace(quantity.given), names)
                if (
                    len(means) <= LONGEST_MEANING
                    and value.free_symbols & texs.keys() <= names.keys()
                ):
                    names[name] = "_".join(filter(None, [name.name, mark]))
                    self.tables["names"][names[name]] = means
                    self.tables["abbreviations"][texs[name]] = names[name]
        return texs

    def _rows(self, equation: Equation, names: Names) -> list[str]:
        parts = for_print(equation, self.derivation)
        self._printed += [side for part in parts for side in part[:2]]
        return [" \\notag \\\\\n".join(rows(part, names)) for part in parts]

    def _align(self, equations: list[list[str]], end: str) -> str:
        lines = [one for parts in equations for one in parts]
        marks = [","] * (len(lines) - 1) + [end]
        ended = (
            re.sub(r"(\n\\end\{cases\})?$", lambda tail, own=mark: own + tail[0], line, count=1)  # type: ignore[misc]
            for line, mark in zip(lines, marks, strict=True)
        )
        return "\\begin{align}\n" + " \\\\\n".join(ended) + "\n\\end{align}"


def _entries(values: Iterable[Any]) -> Iterator[Quantity]:
    for value in values:
        yield from dict.fromkeys(value if isinstance(value, sp.MatrixBase | list) else [value])


def _key(tex: str) -> str:
    return tex if re.fullmatch(r"\w+", tex) else f"'{tex}'"
