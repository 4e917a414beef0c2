"""Which statements give a law, of which variable, and what other heads are said to be."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symloss.verify.audit.meaning.stated import cues, symbols, terms
from symloss.verify.audit.meaning.stated.document import Document, Entry
from symloss.verify.audit.meaning.stated.laws import POINT, ROLES, SymbolicLaw
from symloss.verify.audit.meaning.stated.terms import Apply
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import resolve
from symloss.verify.latex.tree import EMPTY, Node

# What a function's letter customarily means.
LETTERS = {
    **{"f": "density", "p": "density", "F": "cdf", "S": "survival", "barF": "survival"},
    **{"h": "hazard", "H": "cumulative hazard", "M": "mgf", "P": "pgf", "K": "cgf"},
    **{"Q": "quantile", "e": "mean excess", "L": "likelihood", "ell": "log-likelihood"},
    **{"l": "log-likelihood", "I": "information", "m": "mgf", "G": "pgf"},
    **{"lambda": "hazard", "Lambda": "cumulative hazard", "phi": "characteristic"},
    **{"varphi": "characteristic", "s": "survival", "R": "survival"},
}
# These say so without a word in the text.
PLAIN_LETTERS = frozenset({"f", "p", "F", "S", "barF"})
NUMBERS = ("mean", "variance", "median")
_EVENTS = {"=": "density", r"\le": "cdf", ">": "survival"}
POINTS = tuple("xtywzkn")


@dataclass(frozen=True)
class LawSource:
    """`body` is the function of `role` at `point`. `variate` is empty if no variable is named."""

    entry: Entry
    role: str
    point: Node
    body: Node
    variate: str
    cued: bool
    discrete: bool


class LawSources:
    """`roles` holds what the text says that an entry's head is."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.roles: dict[Entry, str] = {}
        for entries in document.at.values():
            self._assign(entries)
        found = (self._source(entry) for entry in document.entries if not entry.is_domain)
        self.all = {source.entry: source for source in found if source}
        # The place of each source's support among its candidates, or None if it is no law.
        self.support_index: dict[Entry, int | None] = {}
        # Those that a later source and its consequences speak against.
        self.outvoted: set[Entry] = set()

    def _assign(self, entries: list[Entry]) -> None:
        if not entries:
            return
        own, lead_in = entries[0].sentence, self.document.lead_in(entries[0])
        said = [
            "density" if one == "mass" else one
            for one in cues.quantities(own) or cues.quantities(lead_in) * (len(own.split()) < 4)
        ]
        functions = [one for one in entries if one.heads and one.heads[-1].parameters]
        scalars = [one for one in entries if one.heads and not one.heads[-1].parameters]
        roles = [one for one in said if one not in NUMBERS]
        for index, entry in enumerate(functions):
            usual = LETTERS.get(symbols.letter(entry.heads[-1].symbol))
            if "" in roles:
                self.roles[entry] = ""
            elif usual in roles:
                self.roles[entry] = usual or ""
            elif (
                len(roles) == len(functions) and symbols.letter(entry.heads[-1].symbol) not in "fFS"
            ):
                self.roles[entry] = roles[index]
        is_next = cues.quantities(" ".join(own.split()[-6:])) and not own.endswith("(")
        if is_next and len(said) == len(scalars) == len(entries) and set(said) <= set(NUMBERS):
            self.roles.update(zip(scalars, said, strict=True))

    def _source(self, entry: Entry) -> LawSource | None:
        first = entry.statement.members[0].tree
        if not isinstance(first, Node):
            return None
        lead_in = self.document.lead_in(entry)
        said = cues.quantities(entry.sentence)
        is_mass = "mass" in said
        if len(entry.statement.members) == 1:
            points = [one for one in POINTS if one in symbols.names(first)]
            role = "density" if is_mass else "".join(said[-1:])
            is_next = bool(cues.quantities(" ".join(entry.sentence.split()[-4:])))
            is_named = len(list(symbols.neighbours(first))) < 2
            if role not in ROLES or not points or not is_next or is_named:
                return None
            return LawSource(
                entry, role, Node("name", points[0]), first, _named_variate(lead_in), True, is_mass
            )
        if not entry.bodies:
            return None
        body = entry.bodies[-1]
        if event := _event(first):
            variable, point = event.parts
            role = _EVENTS[event.text]
            return LawSource(entry, role, point, body, latex(variable), True, role == "density")
        if not (entry.heads and entry.heads[-1].parameters):
            return None
        head = entry.heads[-1]
        name = symbols.letter(head.symbol)
        role = self.roles.get(entry, LETTERS[name] if name in PLAIN_LETTERS else "")
        if role not in ROLES or (head.indexed and name != "p") or _is_marked(head.symbol):
            return None
        if entry not in self.roles and symbols.letter(head.parameters[0]) in ("a", "b", "alpha"):
            return None
        variate = latex(symbols.subscript(head.symbol)) or _named_variate(lead_in)
        is_discrete = is_mass or head.indexed
        return LawSource(
            entry, role, head.parameters[0], body, variate, entry in self.roles, is_discrete
        )


def _is_marked(symbol: Node) -> bool:
    """Whether it is a derivative or an inverse."""
    return symbol.kind == "script" and latex(symbol.parts[2])[:1] in ("'", "-", "(")


def _named_variate(lead_in: str) -> str:
    return "".join(re.findall(r"\$\s*([A-Z])\s*(?:\$|\\sim|=)", lead_in)[-1:])


def _event(tree: Node) -> Node | None:
    """The event of a head such as Pr(X > x)."""
    try:
        tree = resolve(tree, lambda *_: True)
    except Unreadable:
        return None
    if tree.kind != "call" or symbols.letter(tree.parts[0]) not in symbols.PROBABILITIES:
        return None
    event = tree.parts[1]
    is_plain = event.kind == "relation" and event.text in _EVENTS
    return (
        event if is_plain and event.parts[0].is_symbol and event.parts[1].kind == "name" else None
    )


def candidates(
    source: LawSource, formula: sp.Expr, conditions: list[sp.Expr]
) -> list[tuple[SymbolicLaw, bool]]:
    """The laws that `formula` may state, each with whether its support is stated too."""
    formula, inner = _unwrapped(formula)
    if source.role in ("cdf", "survival") and not formula.has(POINT):
        return []
    parts = [one for whole in (*conditions, *inner) for one in terms.conjuncts(whole)]
    lows, highs = terms.bounds(parts, POINT)
    is_whole = terms.apply("whole", POINT) in parts
    law = SymbolicLaw(
        source.role, formula, conditions=tuple(one for one in parts if not one.has(POINT))
    )
    letters = sorted(terms.variables(formula), key=lambda one: one.name)
    found = []
    is_count = latex(source.point) in "kn" or formula.has(terms.apply("gamma", POINT + 1))
    is_count = is_count or any(one.name == "binomial" for one in terms.applied(formula))
    kinds = [True] if is_whole or source.discrete else [is_count, not is_count]
    for discrete in kinds:
        if lows or highs:
            low = terms.apply("max", *lows) if lows else sp.S.Zero
            high = terms.apply("min", *highs) if highs else sp.oo
            low += int(discrete and terms.apply("<", low, POINT) in parts)
            for stated in _with_zero(replace(law, low=low, high=high, discrete=discrete), letters):
                found.append((stated, bool(lows)))
        for low, high in _supports(letters, discrete):
            guess = replace(law, low=sp.S(low), high=sp.S(high), discrete=discrete)
            found += [(one, False) for one in _with_zero(guess, letters)]
    return found


def _with_zero(law: SymbolicLaw, letters: list[sp.Symbol]) -> Iterator[SymbolicLaw]:
    yield law
    if law.discrete and law.low == 1:
        yield from (replace(law, at_zero=one) for one in letters if "_{0}" in one.name)


def _supports(letters: list[sp.Symbol], discrete: bool) -> list[tuple[object, object]]:
    if discrete:
        counts = [one for one in letters if one.name in "nmN"]
        finite = [(low, one) for one in counts for low in (0, 1)]
        return [*finite, (0, sp.oo), (1, sp.oo), (0, 1)]
    shifted = [pair for one in letters[:4] for pair in ((one, sp.oo), (0, one))]
    return [(0, sp.oo), (-sp.oo, sp.oo), (0, 1), (1, sp.oo), *shifted]


def _unwrapped(formula: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """A formula without the cases or indicators that only say where it is 0 or 1."""
    factors = sp.Mul.make_args(formula)
    marks = [one for one in factors if isinstance(one, Apply) and one.name in terms.CONDITIONS]
    if marks:
        return sp.Mul(*(one for one in factors if one not in marks)), list(marks)
    if isinstance(formula, Apply) and formula.name == "cases":
        rows = list(zip(formula.operands[::2], formula.operands[1::2], strict=True))
        live = [(holds, value) for holds, value in rows if value not in (0, 1)]
        if len(live) == 1 and live[0][0] != 1:
            return live[0][1], [live[0][0]]
    return formula, []


def variate_of(symbol: Node) -> str:
    below = symbols.subscript(symbol)
    return latex(below) if below != EMPTY else ""
