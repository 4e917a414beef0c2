"""A density whose total is not 1 on any likely support."""

from dataclasses import replace

import sympy as sp

from symloss.verify.audit.judging.edits import Edit
from symloss.verify.audit.judging.findings import Decision
from symloss.verify.audit.judging.stated.comparison import TermComparer
from symloss.verify.audit.judging.stated.sampling import USUAL
from symloss.verify.audit.judging.stated.typos import LEAST_SIZE_OF_EQUATION, size, typo_corrections
from symloss.verify.audit.meaning.stated import terms
from symloss.verify.audit.meaning.stated.law_sources import POINTS, LawSource
from symloss.verify.audit.meaning.stated.laws import SymbolicLaw
from symloss.verify.audit.meaning.stated.term_builder import TermBuilder
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex


def refute_total_mass(
    source: LawSource, builder: TermBuilder, comparer: TermComparer
) -> Decision | None:
    """Refuted only if one slip mends it: it may be part of a law, or lack a constant by design."""
    entry = source.entry
    keys = {head.key for head in entry.heads}
    is_piece = any(
        one is not entry and keys & {head.key for head in one.heads}
        for one in builder.document.at[entry.place]
    )
    found = builder.candidates(source, {})
    if source.role != "density" or not source.cued or is_piece or not found:
        return None
    body, given = builder.resolved(source.body), tuple(builder.copy().domains())
    if builder.reading.caveats or found[0][0].formula.atoms(terms.Rounded):
        return None
    places = [0] if found[0][1] else [0, 1]
    is_sizeable = size(builder.resolved(entry.statement.trees[0]), body) >= LEAST_SIZE_OF_EQUATION

    def total_mass(law: SymbolicLaw) -> list[float]:
        comparison = comparer.on(USUAL, (law.mass, sp.S.One), (*law.conditions, *given), wanted=1)
        return [float(one.left) for one in comparison.found]

    masses = {place: total_mass(found[place][0]) for place in places}
    letters = terms.variables(found[0][0].formula)
    for edit in typo_corrections(
        body, [body], builder.labels, letters | {sp.Symbol(latex(source.point))}
    ):
        # A letter such as x that is not its argument cannot be a parameter either.
        is_stray = edit.new == source.point and latex(edit.old) in POINTS[:5]
        for place in (one for one in places if (masses[one] and is_sizeable) or is_stray):
            try:
                law = builder.copy().candidates(replace(source, body=edit.result), {})[place][0]
            except (IndexError, Undecidable, Unreadable):
                break
            if is_stray or terms.variables(law.formula) == letters:
                mass = total_mass(law)
                if mass and abs(mass[0] - 1) < 1e-6 and comparer.is_valid_law(law.under(given)):
                    return _refuted(source, law, masses[place], edit, builder)
    return None


def _refuted(
    source: LawSource, law: SymbolicLaw, mass: list[float], edit: Edit, builder: TermBuilder
) -> Decision:
    ends = f"from ${sp.latex(law.low)}$ to ${sp.latex(law.high)}$"
    total = f"is {mass[0]:.8g} at a seeded point, not 1" if mass else "does not converge"
    head = latex(builder.resolved(source.entry.statement.trees[0]))
    return Decision(
        "refuted",
        f"Its total mass {ends} {total}.",
        right=f"{head} = {latex(edit.result)}",
        edit=str(edit),
        evidence={"mass": mass[0]} if mass else {},
        assumed=(f"a density {ends}",),
    )
