"""The two files of an appendix."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import sympy as sp

from symloss.codegen.appendix.composite import composite_parts
from symloss.codegen.appendix.efficiency_table import efficiency_table
from symloss.codegen.appendix.sheet import Sheet
from symloss.derive import Derivation
from symloss.derive import symbols as sym
from symloss.derive.mathematics.measure import normalise, per_moment
from symloss.derive.presenting.display import value_of
from symloss.derive.presenting.equations import Equation, law_equations
from symloss.derive.presenting.labels import MARKS, with_superscript
from symloss.derive.reading.loading import BUILT_IN, ModelLike
from symloss.derive.tools.lock import exclusive
from symloss.numeric.modules import COMPOSITES

# `symloss verify` takes the notation file beside a manuscript unasked only if it starts so.
BANNER = "Written by symloss appendix"
_SIGNED = re.compile(rb"[%#] " + BANNER.encode() + rb" \(([0-9a-f]{16})\)\.\r?\n(.*)", re.DOTALL)


class Appendix(NamedTuple):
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
    """Every formula of a model, and its notation. The other arguments are those of its table."""
    if model in COMPOSITES:
        if parameters or deductible or limit < math.inf:
            raise ValueError(f"{model} has no robust estimators, and so no table of efficiencies")
        sheet = Sheet(Derivation())
        values, name = composite_parts(str(model), sheet), "lognormal"
        latex = _render("composite_appendix.tex", sheet=sheet, **values)
    else:
        sheet = Sheet(derivation := Derivation(model))
        values = {"table": efficiency_table(derivation, parameters or {}, deductible, limit)}
        latex = _render("appendix.tex", sheet=sheet, model=_Parts(sheet), **values)
        is_file = isinstance(model, str | Path) and model not in BUILT_IN
        name = Path(str(model)).name if is_file else derivation.model.name
    notation = _render(
        "appendix.toml", sheet=sheet, model=json.dumps(name), table=values.get("table")
    )
    return Appendix(_signed("%", latex), _signed("#", notation))


def is_unedited(content: bytes) -> bool:
    """Whether it is a file of an appendix, as it was written."""
    found = _SIGNED.fullmatch(content)
    return found is not None and found[1].decode() == _digest(found[2])


def _signed(comment: str, text: str) -> str:
    return f"{comment} {BANNER} ({_digest(text.encode())}).\n{text}"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def _render(template: str, **values: Any) -> str:
    # Jinja's own braces mean too much in LaTeX.
    marks = "<%", "%>", "<<", ">>", "<#", "#>"
    environment = jinja2.Environment(
        *marks,
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["text"] = lambda name: name.replace("_", r"\_")
    return environment.get_template(f"{template}.jinja").render(**values)


class _Parts:
    """What the template asks of a model."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.derivation = sheet, (derivation := sheet.derivation)
        self.name, self.count = derivation.model.name, derivation.count
        self.methods = list(derivation.model.weightings)
        self.is_family = not derivation.law_symbols
        own = [sheet.bind(one) for one in derivation.law_symbols.values()]
        self.parameters, self.known = own[: self.count], own[self.count :]
        for letter in "abcdpsuwx":
            sheet.bind(sp.Symbol(letter))
        sheet.tables["symbols"][r"\bar{b}"] = "1 - b"
        if self.is_family:
            self.parameters = [sheet.bind(one) for one in (sym.theta, sym.sigma)]
            sheet.bind(sym.w0)
            sheet.tables["variables"]["z"] = "(x - theta) / sigma"

    def of(self, name: str, *limits: str, **options: Any) -> Any:
        return value_of(self.derivation, name, options, limits)

    def each(self, name: str, count: int, *limits: str, **options: Any) -> list[Any]:
        return [self.of(name, *limits, k=k + 1, **options) for k in range(count)]

    def law(self, *roles: str) -> list[Equation]:
        derivation = self.derivation
        every = [getattr(derivation, role) for role in ("delta", "cdf", "sf", "pdf", "quantile")]
        every += [] if self.is_family else [*derivation.law.scores, *derivation.law.tail_scores]
        found = [one for one in law_equations(derivation, every) if one.head.role in roles]
        for one in found:
            self.sheet.bind(one.head)
        return found

    def quantile(self) -> str:
        return self.sheet.bind(
            self.derivation.quantile(sym.s, *self.derivation.law_symbols.values())
        )

    def standardised(self, *names: str) -> list[Equation]:
        formulas = {
            sym.t: sp.log(sym.d - sym.w0),
            sym.T: sp.log(sym.u - sym.w0),
            **{
                name: (point - sym.theta) / sym.sigma
                for name, point in ((sym.gamma, sym.t), (sym.xi, sym.T), (sym.z, sym.x))
            },
        }
        found = [Equation(*pair) for pair in formulas.items() if pair[0].name in names]
        for one in found:
            self.sheet.bind(one.head, "abbreviations")
        return found

    def moments(self, method: str) -> list[Equation]:
        """W_k of a family, which is a formula in its constants."""
        found = []
        for k, formula in enumerate(self.each("moment", 2, method=method), 1):
            head = sp.Symbol(f"#{self.marked(f'W_{{{k}}}', method)}")
            self.sheet.tables["symbols"][head.name[1:]] = f"moment({k}, method={method!r})"
            found.append(Equation(head, formula))
        return found

    def marked(self, tex: str, method: str) -> str:
        return with_superscript(tex, [method] * bool(MARKS.get(method, method)))

    def weights(self, method: str) -> list[dict[str, Any]]:
        """For each moment that has its own, the LaTeX of the weight, its ends and its masses."""
        weighting, tex = self.derivation.model.weightings[method].with_constants(), self.sheet.tex
        return [
            {
                "weight": one.weight != 0 and tex(own.weight),
                "ends": [tex(one.lower), tex(one.upper)],
                "masses": [(tex(level), tex(mass)) for level, mass in own.masses],
            }
            for own in per_moment(weighting)
            for one in [normalise(own)]
        ]

    def short(self, *values: Any) -> list[Any]:
        """Those of the quantities whose formulas are closed, and in one piece."""
        entries = dict.fromkeys(one for value in values for one in value)
        return [one for one in entries if all(case.is_in_one_piece for case in one.cases())]

    def complete(self, quantities: list[Any]) -> str:
        """Their formulas, under names without a payment."""
        names = {one: re.sub(r"y,|\^\{\\mathrm\{z\}\}$", "", one.tex) for one in quantities}
        return self.sheet.quantities(quantities, names=names)

    def limited_mean(self) -> str:
        """At the limit u, so that xi keeps its meaning."""
        quantity = self.of("limited_mean").subs(sym.w, sym.u)
        return self.sheet.quantities(quantity, names={quantity: r"E[W \wedge u]"})
