"""A quantity's formula for a reader: integrals closed where they can be, and tidied."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import Domain
from symloss.derive.closed_forms.integrals import (
    INCOMPLETE,
    Axis,
    Closed,
    closed_integral,
    convergence,
)
from symloss.derive.closed_forms.simplification import tidy
from symloss.derive.closed_forms.sizes import size
from symloss.derive.mathematics.explicit_law import cases_first, explicit_law_of
from symloss.derive.presenting.expand_law import is_law_function, written_out
from symloss.derive.presenting.unevaluated import (
    Definitions,
    Limits,
    inlined,
    needed,
    unevaluated_formula,
)
from symloss.derive.tools.special import Special

# The steps of a derivation that keep a name, and the symbol that each is given.
NAMES = {
    r"m_([1-8])": r"m_\1",
    r"below_([1-4])": r"L_\1",
    r"above_([1-4])": r"R_\1",
    r"mean_([1-4])": r"M_\1",
    r"g_([12][12])": r"g_\1",
    "det_g": "kappa",
}
NAMES_IN_THE_INFORMATION = {
    r"m_([0-4])": r"n_\1",
    "hazard_gamma": "lambda_gamma",
    "hazard_xi": "lambda_xi",
    "reversed_hazard_gamma": "rho_gamma",
}
STANDARDISED = (sym.gamma, sym.xi, sym.z)
# Sizes: of a formula that is tried in one piece, of one that may stay so, and of a density that
# is written into an integral.
LONGEST_TRIED, LONGEST_PIECE, SHORT_DENSITY = 2000, 70, 13
MOST_POLES = 3

Given = tuple[tuple[sp.Symbol, sp.Expr], ...]


class Case(NamedTuple):
    """The quantity exists where all `needs` hold, and is this if `given` and `unless` hold too."""

    result: sp.Expr
    definitions: Definitions
    needs: tuple[sp.Basic, ...] = ()
    given: Given = ()
    unless: Given = ()

    @property
    def conditions(self) -> list[sp.Basic]:
        equal, other = ((sp.Eq, self.given), (sp.Ne, self.unless))
        return [*(kind(*pair) for kind, pairs in (equal, other) for pair in pairs), *self.needs]

    @property
    def condition(self) -> sp.Basic:
        return sp.And(*self.conditions)

    @property
    def whole(self) -> sp.Tuple:
        return sp.Tuple(self.result, *(value for _, value in self.definitions))

    @property
    def is_in_one_piece(self) -> bool:
        """Whether it needs no integral, no other quantity, and no name but gamma, xi and z."""
        has_names = any(name not in STANDARDISED for name, _ in self.definitions)
        return not (has_names or self.result.has(sp.Integral) or _quantities(self.result))


@cache
def closed_cases(kind: Any, limits: Limits, given: Given = ()) -> list[Case]:
    """The cases of special parameters, such as alpha = 1, and last the general one."""
    forms = {sp.Tuple(one[0], *one[1]): one for one in _open_formulas(kind, limits)}
    cases = [_Closer(kind, limits, given).case(*one) for one in forms.values()]
    best = min(cases, key=lambda case: (case.whole.has(sp.Integral), _room(case)))
    special = [closed_cases(kind, limits, (*given, pole)) for pole in best.unless]
    return [*(case for one in special for case in one), best]


def _open_formulas(kind: Any, limits: Limits) -> Iterator[tuple[sp.Expr, Definitions]]:
    yield named_steps(kind, limits)
    if kind.function in ("lev", "limited_mean", "proportional_hazard") and not kind.entry:
        yield named_steps(kind, limits, by_survival=True)


def named_steps(
    kind: Any, limits: Limits, by_survival: bool = False
) -> tuple[sp.Expr, Definitions]:
    """The formula as derived, in which only the steps that a reader would name stay apart."""
    result, definitions = unevaluated_formula(kind, limits, by_survival)
    weighting = kind.model.weightings.get(kind.options.get("method"))
    table = NAMES_IN_THE_INFORMATION if kind.function == "fisher" else NAMES
    table = (
        {}
        if (weighting and weighting.proportions) or kind.function in kind.derivation.AMOUNTS
        else table
    )
    changes: dict[sp.Basic, sp.Basic] = {}
    kept = {}
    for name, value in definitions:
        changes[name] = value = value.xreplace(changes)
        new = [
            re.sub(old, to, name.name) for old, to in table.items() if re.fullmatch(old, name.name)
        ]
        if new or name in STANDARDISED:
            changes[name] = sp.Symbol(new[0], real=True) if new else name
            kept[changes[name]] = value
    return result.xreplace(changes), list(kept.items())


class _Closer:
    def __init__(self, kind: Any, limits: Limits, given: Given) -> None:
        self.kind, self.limits, self.given = kind, limits, given
        self.law = explicit_law_of(kind.model.family)
        self._is_an_amount = kind.function in kind.derivation.AMOUNTS
        self.found: list[Closed] = []

    def case(self, result: sp.Expr, definitions: Definitions) -> Case:
        given = dict(self.given)
        result = result.xreplace(given)
        definitions = [(name, value.xreplace(given)) for name, value in definitions]
        result, *values = (self._closed(one) for one in (result, *dict(definitions).values()))
        positive = list(dict.fromkeys(need for one in self.found for need in one.positive))
        domain = self.kind.derivation.domain().within(positive)
        poles = tuple(self._poles(domain))[:MOST_POLES]
        if len(self.given) == MOST_POLES:
            poles = ()
        rest = tuple(map(_as_condition, positive)), self.given, poles
        if result.has(sp.oo) and not result.has(sp.Integral, Special):
            return Case(sp.oo, [])
        names = [name for name, _ in definitions]
        closed = list(zip(names, values, strict=True))
        tidied = [
            (name, one if name in STANDARDISED else tidy(one, domain)) for name, one in closed
        ]
        result = cases_first(result)
        is_product = self.kind.function == "covariance" and self.kind.options["method"] != "mle"
        options = [
            Case(sp.expand_mul(result) if is_product else tidy(result, domain), tidied, *rest)
        ]
        standardised = [pair for pair in closed if pair[0] in STANDARDISED]
        for piece in self._pieces(result, [pair for pair in tidied if pair not in standardised]):
            piece = tidy(piece, domain)
            if size(piece) <= LONGEST_PIECE or self._is_an_amount:
                options.insert(0, Case(piece, needed(piece, standardised), *rest))
        best = min(options, key=_room)
        return best._replace(definitions=needed(best.result, best.definitions))

    def _closed(self, formula: sp.Expr) -> sp.Expr:
        return formula.replace(lambda part: isinstance(part, sp.Integral), self._integral)

    def _integral(self, integral: sp.Integral) -> sp.Expr:
        if len(integral.limits) > 1:
            return integral
        law, ((variable, *ends),) = self.law, integral.limits
        if smooth := self._between_kinks(integral):
            return sp.Add(*map(self._integral, smooth))
        constant, own = integral.function.as_independent(variable, as_Add=False)
        if not own.has(sp.Integral) and any(map(is_law_function, own.atoms(Special))):
            plain = written_out(own, lambda part: part.has(variable)).xreplace({variable: law.x})
            axis = Axis(law.x, law.support, law.pdf.xreplace(dict(self.given)))
            parts = list(self._by_piece(plain, ends, axis))
            if found := [one for one in parts if one] * all(parts):
                self.found += found
                return constant * sp.Add(*(one.value for one in found))
            if self._is_an_amount and ends[1] == sp.oo and not self.kind.entry:
                last = law.pieces(plain)[-1][0]
                if (positive := convergence(last, axis, law.domain)) is None:
                    return sp.oo
                self.found.append(Closed(sp.S.Zero, positive))
        # With an infinite end, the model's own density guards against an overflow.
        if size(law.pdf) <= SHORT_DENSITY and all(end.is_finite is not False for end in ends):
            plain = written_out(own, lambda part: getattr(part, "role", "") == "pdf")
            own = own if plain.has(Special) else plain
        inside = self.kind.derivation.domain().having({variable: law.support})
        factor, own = tidy(own, inside).as_independent(variable, as_Add=False)
        return constant * factor * sp.Integral(own, (variable, *ends))

    def _between_kinks(self, integral: sp.Integral) -> list[sp.Integral]:
        """For an integrand with cases, the integral of each over its part of the range."""
        law, ((variable, *ends),) = self.law, integral.limits
        changes = integral.function.atoms(sp.Rel)
        if not changes or not all(one.has(variable) for one in changes):
            return []
        pieces = law.pieces(integral.function.xreplace({variable: law.x}))
        if any(own.has(sp.Piecewise) for own, _ in pieces):
            return []

        def within(end: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
            if end in law.support:
                return low if end == law.support[0] else high
            end = end if low == law.support[0] else sp.Max(end, low)
            return end if high == law.support[1] else sp.Min(end, high)

        return [
            sp.Integral(
                own.xreplace({law.x: variable}), (variable, *(within(end, *span) for end in ends))
            )
            for own, span in pieces
        ]

    def _by_piece(
        self, integrand: sp.Expr, ends: list[sp.Expr], axis: Axis
    ) -> Iterator[Closed | None]:
        """An integral over the whole support is cut at the kinks."""
        law = self.law
        if tuple(ends) != law.support:
            yield closed_integral(integrand, (ends[0], ends[1]), axis, law.domain)
            return
        for (own, span), (density, _) in zip(
            law.pieces(integrand), law.pieces(axis.density), strict=True
        ):
            yield closed_integral(own, span, Axis(law.x, span, density), law.domain)

    def _poles(self, domain: Domain) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        """Values of a parameter at which a closed form divides by zero, though it has a limit."""
        powers = sp.Tuple(*(one.value for one in self.found)).atoms(sp.Pow)
        divisors = {one.base for one in powers if one.exp.is_Integer and one.exp < 0}
        own = [one for one in self.law.domain.symbols if one not in (sym.a, sym.b, sym.s)]
        roots = []
        for divisor in sp.ordered(divisors):
            if divisor.free_symbols <= set(own) and divisor.is_rational_function(*own):
                for factor, _ in sp.factor_list(sp.together(divisor).as_numer_denom()[0])[1]:
                    linear = [one for one in own if sp.degree(factor, one) == 1]
                    if linear and not (domain.proves(factor) or domain.proves(-factor)):
                        roots.append((linear[0], sp.solve(factor, linear[0], check=False)[0]))
        yield from dict.fromkeys(roots)

    def _pieces(self, result: sp.Expr, definitions: Definitions) -> Iterator[sp.Expr]:
        """The formula in one piece: with the law's functions, and with their formulas."""
        whole = inlined(result, definitions)
        if whole.has(sp.Integral):
            return
        inner = _quantities(whole)
        # Others come together only for one parameter, or when nothing is cut off.
        is_plain = self.kind.derivation.count == 1 or {sym.a, sym.b} <= self.limits
        if not (is_plain or all(one.function == "fisher" for one in inner)):
            return
        for one in inner:
            (*special, case), given = one.cases(), one.given
            if special or case.needs or case.definitions or not case.is_in_one_piece:
                return
            whole = whole.xreplace({one: case.result.xreplace(given)})
        # Terms cancel only once the law is written out, and incomplete functions do not at all.
        if size(whole) <= 3 * LONGEST_PIECE:
            yield whole
        piece = written_out(whole, self._is_worth_writing)
        lasting = sum(map(size, piece.atoms(*INCOMPLETE)))
        if size(piece) <= LONGEST_TRIED and (lasting <= LONGEST_PIECE or self._is_an_amount):
            yield piece

    def _is_worth_writing(self, part: Special) -> bool:
        return hasattr(part, "family") and not getattr(self.kind.derivation, "is_normal", False)


def _quantities(formula: sp.Basic) -> list[Any]:
    return list(sp.ordered(one for one in formula.atoms(Special) if hasattr(one, "cases")))


def _room(case: Case) -> float:
    """The size of the formula, of its definitions, and of those of the law that it needs."""
    kinds = {type(part): part for part in case.whole.atoms(Special) if is_law_function(part)}
    law = [written_out(part) for part in kinds.values() if hasattr(part, "family")]
    others = 40 * len(_quantities(case.whole)) + 4 * (len(case.definitions) + len(law))
    return size(case.whole) + sum(map(size, law)) + others


def _as_condition(positive: sp.Expr) -> sp.Basic:
    """1 - sigma as sigma < 1."""
    below, above = sp.sift(
        sp.Add.make_args(sp.expand(positive)),
        lambda one: one.could_extract_minus_sign(),
        binary=True,
    )
    larger, smaller = sp.Add(*above), -sp.Add(*below)
    return sp.Lt(smaller, larger) if larger.is_number else sp.Gt(larger, smaller)
