"""Finds the formula of a quantity that is best for a reader.

It starts from the formula as derived (unevaluated.py), and

1. keeps the names of only those steps that a reader would name, such as the partial moments;
2. evaluates the integrals that have a closed form (law_integrals.py);
3. simplifies the result, both with its named steps and written out in one piece;
4. takes the candidate that is shortest in print, preferring one without integrals.

A parameter value at which that formula divides by zero, such as alpha = 1, gets a case of its own,
which is found in the same way.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import Domain
from symloss.derive.closed_forms.integrals import INCOMPLETE
from symloss.derive.closed_forms.simplification import tidy
from symloss.derive.closed_forms.sizes import size
from symloss.derive.mathematics.binding import is_bound_function
from symloss.derive.mathematics.explicit_law import cases_first
from symloss.derive.mathematics.steps import needed
from symloss.derive.presenting.expand_law import written_out
from symloss.derive.presenting.law_integrals import IntegralEvaluator
from symloss.derive.presenting.quantity_table import QUANTITY_TABLE
from symloss.derive.presenting.unevaluated import Definitions, Limits, inlined, unevaluated_formula
from symloss.derive.tools.special import Special

# The steps of a derivation that keep a name: a pattern of the step's name, and its printed name.
PRINTED_NAMES = {
    r"m_([1-8])": r"m_\1",
    r"below_([1-4])": r"L_\1",
    r"above_([1-4])": r"R_\1",
    r"mean_([1-4])": r"M_\1",
    r"g_([12][12])": r"g_\1",
    "det_g": "kappa",
}
PRINTED_NAMES_IN_THE_INFORMATION = {
    r"m_([0-4])": r"n_\1",
    "hazard_gamma": "lambda_gamma",
    "hazard_xi": "lambda_xi",
    "reversed_hazard_gamma": "rho_gamma",
}
# The deductible, the limit and an observation on the standard scale. They always keep their names.
STANDARDISED = (sym.gamma, sym.xi, sym.z)

# Sizes (see closed_forms/sizes.py) of a formula in one piece: the longest that is simplified, and
# the longest that is then kept. An amount of money is kept at any length.
LONGEST_TRIED = 2000
LONGEST_KEPT = 70
# What a candidate's size gains for each other quantity that it holds, and for each extra equation.
SIZE_OF_A_REFERENCE = 40
SIZE_OF_AN_EQUATION = 4
MOST_POLES = 3

ParameterValues = tuple[tuple[sp.Symbol, sp.Expr], ...]


class Case(NamedTuple):
    """One formula of a quantity, with its named steps and the conditions under which it holds."""

    result: sp.Expr
    definitions: Definitions
    # The inequalities that must hold for the quantity to exist.
    needs: tuple[sp.Basic, ...] = ()
    # The special parameter values that this case is for, and those that it excludes.
    given: ParameterValues = ()
    unless: ParameterValues = ()

    @property
    def conditions(self) -> list[sp.Basic]:
        equalities = [sp.Eq(*pair) for pair in self.given]
        exclusions = [sp.Ne(*pair) for pair in self.unless]
        return [*equalities, *exclusions, *self.needs]

    @property
    def condition(self) -> sp.Basic:
        return sp.And(*self.conditions)

    @property
    def whole(self) -> sp.Tuple:
        """The result and the values of its named steps."""
        return sp.Tuple(self.result, *(value for _, value in self.definitions))

    @property
    def is_in_one_piece(self) -> bool:
        """Whether it needs no integral, no other quantity, and no name but gamma, xi and z."""
        has_names = any(name not in STANDARDISED for name, _ in self.definitions)
        return not (has_names or self.result.has(sp.Integral) or _quantities_in(self.result))


@cache
def closed_cases(quantity: Any, limits: Limits, given: ParameterValues = ()) -> list[Case]:
    """Return the cases of a `Quantity` class: any for special values, then the general one."""
    forms = [named_steps(quantity, limits)]
    if QUANTITY_TABLE[quantity.function].has_survival_form and not quantity.entry:
        by_survival = named_steps(quantity, limits, by_survival=True)
        if by_survival != forms[0]:
            forms.append(by_survival)
    cases = [_closed_case(quantity, limits, given, *form) for form in forms]
    best = min(cases, key=lambda case: (case.whole.has(sp.Integral), _printed_size(case)))
    special = []
    for pole in best.unless:
        special += closed_cases(quantity, limits, (*given, pole))
    return [*special, best]


def named_steps(
    quantity: Any, limits: Limits, by_survival: bool = False
) -> tuple[sp.Expr, Definitions]:
    """Return the formula as derived, with every step written out that a reader would not name."""
    result, definitions = unevaluated_formula(quantity, limits, by_survival)
    replacements: dict[sp.Basic, sp.Basic] = {}
    kept = {}
    for name, value in definitions:
        value = value.xreplace(replacements)
        printed = _printed_name(quantity, name)
        if printed is None:
            replacements[name] = value
        else:
            replacements[name] = printed
            kept[printed] = value
    return result.xreplace(replacements), list(kept.items())


def _printed_name(quantity: Any, name: sp.Symbol) -> sp.Symbol | None:
    """Return the symbol under which a step is printed, or None if it is to be written out."""
    if name in STANDARDISED:
        return name
    weighting = quantity.model.weightings.get(quantity.options.get("method"))
    # With proportions for each moment, one name would stand for several things.
    if QUANTITY_TABLE[quantity.function].is_amount or (weighting and weighting.proportions):
        return None
    names = PRINTED_NAMES_IN_THE_INFORMATION if quantity.function == "fisher" else PRINTED_NAMES
    for pattern, printed in names.items():
        if match := re.fullmatch(pattern, name.name):
            return sp.Symbol(match.expand(printed), real=True)
    return None


def _closed_case(
    quantity: Any, limits: Limits, given: ParameterValues, result: sp.Expr, definitions: Definitions
) -> Case:
    """Evaluate the integrals of one form of the quantity at the `given` values, and shorten it."""
    derivation, fixed = quantity.derivation, dict(given)
    is_amount = QUANTITY_TABLE[quantity.function].is_amount and not quantity.entry
    integrals = IntegralEvaluator(
        derivation.law.explicit, derivation.domain(), fixed, find_convergence=is_amount
    )
    result = integrals.evaluate(result.xreplace(fixed))
    definitions = [(name, integrals.evaluate(value.xreplace(fixed))) for name, value in definitions]
    if result.has(sp.oo) and not result.has(sp.Integral, Special):
        return Case(sp.oo, [])
    positive = integrals.conditions()
    domain = derivation.domain().within(positive)
    poles = integrals.poles(domain)[:MOST_POLES] if len(given) < MOST_POLES else []
    shortest = min(_candidates(quantity, limits, result, definitions, domain), key=_printed_size)
    return Case(
        shortest.result,
        needed(shortest.definitions, shortest.result),
        needs=tuple(map(_as_inequality, positive)),
        given=given,
        unless=tuple(poles),
    )


def _candidates(
    quantity: Any, limits: Limits, result: sp.Expr, definitions: Definitions, domain: Domain
) -> list[Case]:
    """Return simplified ways to write a formula. At equal length the earlier is preferred."""
    simplified = [
        (name, value if name in STANDARDISED else tidy(value, domain))
        for name, value in definitions
    ]
    result = cases_first(result)
    # The entries of D Sigma D' read best as plain sums of products.
    is_sandwich = quantity.function == "covariance" and quantity.options["method"] != "mle"
    candidates = [Case(sp.expand_mul(result) if is_sandwich else tidy(result, domain), simplified)]

    standardised = [(name, value) for name, value in simplified if name in STANDARDISED]
    others = [(name, value) for name, value in simplified if name not in STANDARDISED]
    for whole in _in_one_piece(quantity, limits, inlined(result, others)):
        whole = tidy(whole, domain)
        if size(whole) <= LONGEST_KEPT or QUANTITY_TABLE[quantity.function].is_amount:
            candidates.insert(0, Case(whole, needed(standardised, whole)))
    return candidates


def _in_one_piece(quantity: Any, limits: Limits, formula: sp.Expr) -> Iterator[sp.Expr]:
    """Yield the formula free of other quantities: with the law's functions, and written out."""
    whole = _without_other_quantities(quantity, limits, formula)
    if whole is None:
        return
    # Terms cancel only once the law is written out, so a long formula is tried in that form alone.
    if size(whole) <= 3 * LONGEST_KEPT:
        yield whole
    # Readers know the normal law's functions by name.
    explicit = whole if quantity.derivation.is_normal else written_out(whole, is_bound_function)
    # Incomplete gamma and beta functions do not cancel at all.
    may_get_short = sum(map(size, explicit.atoms(*INCOMPLETE))) <= LONGEST_KEPT
    is_amount = QUANTITY_TABLE[quantity.function].is_amount
    if size(explicit) <= LONGEST_TRIED and (may_get_short or is_amount):
        yield explicit


def _without_other_quantities(quantity: Any, limits: Limits, formula: sp.Expr) -> sp.Expr | None:
    """Replace each quantity in `formula` by its closed form. Return None if that will not do."""
    if formula.has(sp.Integral):
        return None
    others = _quantities_in(formula)
    # But for the information, they combine to something short only in these simple settings.
    is_simple = quantity.derivation.count == 1 or {sym.a, sym.b} <= limits
    if not (is_simple or all(other.function == "fisher" for other in others)):
        return None
    for other in others:
        *special, case = other.cases()
        if special or case.needs or case.definitions or not case.is_in_one_piece:
            return None
        formula = formula.xreplace({other: case.result.xreplace(other.given)})
    return formula


def _quantities_in(formula: sp.Basic) -> list[Any]:
    # `Quantity` imports this file, so it is known here by its method.
    return list(sp.ordered(part for part in formula.atoms(Special) if hasattr(part, "cases")))


def _printed_size(case: Case) -> float:
    """Return the size of a formula with its named steps, and the formulas of the law it needs."""
    calls = {type(part): part for part in case.whole.atoms(Special) if is_bound_function(part)}
    law_formulas = [written_out(call) for call in calls.values()]
    references = SIZE_OF_A_REFERENCE * len(_quantities_in(case.whole))
    equations = SIZE_OF_AN_EQUATION * (len(case.definitions) + len(law_formulas))
    return size(case.whole) + sum(map(size, law_formulas)) + (references + equations)


def _as_inequality(positive: sp.Expr) -> sp.Basic:
    """Write "1 - sigma is positive" as sigma < 1."""
    terms = sp.Add.make_args(sp.expand(positive))
    subtracted, added = sp.sift(terms, lambda term: term.could_extract_minus_sign(), binary=True)
    larger, smaller = sp.Add(*added), -sp.Add(*subtracted)
    return sp.Lt(smaller, larger) if larger.is_number else sp.Gt(larger, smaller)
