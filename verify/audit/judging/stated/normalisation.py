"""Check that a stated density integrates, or a mass function sums, to 1.

This runs only for a density that is valid on none of its likely supports. That alone is no error:
an author may give one piece of a density, or leave out its normalising constant on purpose. So it
is refuted only if a single edit makes its total 1, as b^2 for b^3 does in f(x) = x e^{-x/b} / b^3.
"""

from dataclasses import replace

import sympy as sp
from mpmath import mp

from symloss.verify.audit.judging.edits import Edit
from symloss.verify.audit.judging.findings import Decision
from symloss.verify.audit.judging.stated.comparison import TermComparer
from symloss.verify.audit.judging.stated.sampling import USUAL
from symloss.verify.audit.judging.stated.typos import LEAST_SIZE_OF_EQUATION, size, typo_corrections
from symloss.verify.audit.meaning.stated import terms
from symloss.verify.audit.meaning.stated.law_sources import LawSource
from symloss.verify.audit.meaning.stated.laws import SymbolicLaw
from symloss.verify.audit.meaning.stated.term_builder import TermBuilder
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex

# How near to 1 the total mass of a corrected density must be.
MASS_TOLERANCE = 1e-6
# The letters that are arguments by custom, and so no parameters.
_ARGUMENT_LETTERS = tuple("xtywz")


def refute_total_mass(
    source: LawSource, builder: TermBuilder, comparer: TermComparer
) -> Decision | None:
    """The refutation of a density that one edit would normalise, or else None."""
    entry = source.entry
    is_piece = any(
        other is not entry and entry.shares_a_head(other)
        for other in builder.document.at[entry.place]
    )
    candidates = builder.candidates(source, {})
    if source.role != "density" or not source.cued or is_piece or not candidates:
        return None
    body, domains = builder.resolved(source.body), tuple(builder.copy().domains())
    likeliest, has_stated_support = candidates[0]
    if builder.reading.caveats or likeliest.formula.atoms(terms.Rounded):
        return None
    # The support that is stated, or else the two likeliest.
    supports = [0] if has_stated_support else [0, 1]
    masses = {index: _total_mass(candidates[index][0], domains, comparer) for index in supports}
    head = builder.resolved(entry.statement.trees[0])
    is_long = size(head, body) >= LEAST_SIZE_OF_EQUATION
    letters = terms.variables(likeliest.formula)
    argument = sp.Symbol(latex(source.point))
    for edit in typo_corrections(body, [body], builder.labels, letters | {argument}):
        # In f(t) = e^{-x}, the x is neither the argument nor a parameter.
        fixes_argument = edit.new == source.point and latex(edit.old) in _ARGUMENT_LETTERS
        for index in supports:
            if not (fixes_argument or (is_long and masses[index] is not None)):
                continue
            law = _edited_law(source, edit, index, builder)
            if law is None:
                break
            if not (fixes_argument or terms.variables(law.formula) == letters):
                continue
            mass = _total_mass(law, domains, comparer)
            is_normalised = mass is not None and abs(mass - 1) < MASS_TOLERANCE
            if is_normalised and comparer.is_valid_law(law.under(domains)):
                return _refuted(source, law, masses[index], edit, builder)
    return None


def _total_mass(
    law: SymbolicLaw, domains: tuple[sp.Expr, ...], comparer: TermComparer
) -> float | None:
    """The total mass at one seeded point, or None if it has no real value."""
    comparison = comparer.on(USUAL, (law.mass, sp.S.One), (*law.conditions, *domains), wanted=1)
    if not comparison.found or isinstance(comparison.found[0].left, mp.mpc):
        return None
    return float(comparison.found[0].left)


def _edited_law(
    source: LawSource, edit: Edit, support: int, builder: TermBuilder
) -> SymbolicLaw | None:
    """The law of the edited formula on its support of that index, if there is one."""
    try:
        candidates = builder.copy().candidates(replace(source, body=edit.result), {})
    except (Undecidable, Unreadable):
        return None
    return candidates[support][0] if support < len(candidates) else None


def _refuted(
    source: LawSource, law: SymbolicLaw, mass: float | None, edit: Edit, builder: TermBuilder
) -> Decision:
    ends = f"from ${sp.latex(law.low)}$ to ${sp.latex(law.high)}$"
    total = "does not converge" if mass is None else f"is {mass:.8g} at a seeded point, not 1"
    head = latex(builder.resolved(source.entry.statement.trees[0]))
    return Decision(
        "refuted",
        f"Its total mass {ends} {total}.",
        right=f"{head} = {latex(edit.result)}",
        edit=str(edit),
        evidence={} if mass is None else {"mass": mass},
        assumed=(f"a density {ends}",),
    )
