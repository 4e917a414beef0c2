"""Find the statements that give a probability law, and the supports that it may have.

In "X has the density f(x) = a e^{-a x}", the words and the letter f give the *role* "density", and
X is the *variate*: the random variable whose law it is. Such a statement is a `LawSource`. Many
leave their support unsaid, so `candidates` lists the likely ones, and the builder keeps the first
on which the formula is a valid distribution.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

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
# The roles of a number, where all others are those of a function.
NUMBERS = ("mean", "variance", "median")
_EVENTS = {"=": "density", r"\le": "cdf", ">": "survival"}
# The usual arguments of a law's functions, the likeliest first.
POINTS = tuple("xtywzkn")


@dataclass(frozen=True)
class LawSource:
    """An entry that gives `body` as a law's function of `role` at `point`.

    `variate` is empty if no random variable is named. `cued` says that the text gives the role, and
    not only the letter.
    """

    entry: Entry
    role: str
    point: Node
    body: Node
    variate: str
    cued: bool
    discrete: bool


class Candidate(NamedTuple):
    """A law on one possible support, and whether the text states that support."""

    law: SymbolicLaw
    is_stated: bool


class LawSources:
    """The law sources of a document, by entry, in `all`."""

    def __init__(self, document: Document) -> None:
        self.document = document
        # What the text says that an entry's head is, such as "hazard" or "mean".
        self.roles: dict[Entry, str] = {}
        for entries in document.at.values():
            if entries:
                self._assign_roles(entries)
        found = (self._source(entry) for entry in document.entries if not entry.is_domain)
        self.all = {source.entry: source for source in found if source}
        # The index of each source's first valid candidate, or None if it has none.
        self.support_index: dict[Entry, int | None] = {}
        # Those that a later source and its consequences speak against.
        self.outvoted: set[Entry] = set()

    def _assign_roles(self, entries: list[Entry]) -> None:
        """Match the quantities that a sentence names to the statements of the formula after it."""
        sentence = entries[0].sentence
        said = cues.roles(sentence)
        if not said and len(sentence.split()) < 4:  # An inline formula may have cut it short.
            said = cues.roles(self.document.lead_in(entries[0]))
        functions = [entry for entry in entries if entry.heads and entry.heads[-1].parameters]
        scalars = [entry for entry in entries if entry.heads and not entry.heads[-1].parameters]
        roles = [role for role in said if role not in NUMBERS]
        for index, entry in enumerate(functions):
            name = symbols.letter(entry.heads[-1].symbol)
            if "" in roles:  # The sentence names something that is not checked.
                self.roles[entry] = ""
            elif LETTERS.get(name) in roles:
                self.roles[entry] = LETTERS[name]
            elif len(roles) == len(functions) and name not in "fFS":
                self.roles[entry] = roles[index]
        is_next = _ends_in_quantity(sentence, 6) and not sentence.endswith("(")
        if is_next and len(said) == len(scalars) == len(entries) and set(said) <= set(NUMBERS):
            self.roles.update(zip(scalars, said, strict=True))

    def _source(self, entry: Entry) -> LawSource | None:
        first = entry.statement.members[0].tree
        if not isinstance(first, Node):
            return None
        if len(entry.statement.members) == 1:
            return self._of_expression(entry, first)
        if not entry.bodies:
            return None
        if event := _event(first):
            variate, point = event.parts
            role, body = _EVENTS[event.text], entry.bodies[-1]
            discrete = role == "density"
            return LawSource(entry, role, point, body, latex(variate), True, discrete)
        return self._of_function(entry) if entry.heads and entry.heads[-1].parameters else None

    def _of_expression(self, entry: Entry, body: Node) -> LawSource | None:
        """As in "with the density $a e^{-a x}$", where there is no left side."""
        said = cues.quantities(entry.sentence)
        if not said or not _ends_in_quantity(entry.sentence, 4):
            return None
        is_mass = "mass" in said
        role = "density" if is_mass else said[-1]
        points = [point for point in POINTS if point in symbols.names(body)]
        is_only_a_name = len(list(symbols.neighbours(body))) < 2
        if role not in ROLES or not points or is_only_a_name:
            return None
        variate = _named_variate(self.document.lead_in(entry))
        return LawSource(entry, role, Node("name", points[0]), body, variate, True, is_mass)

    def _of_function(self, entry: Entry) -> LawSource | None:
        """As in f(x) = ... or p_k = ..."""
        head = entry.heads[-1]
        name, point = symbols.letter(head.symbol), head.parameters[0]
        is_cued = entry in self.roles
        role = self.roles.get(entry, LETTERS[name] if name in PLAIN_LETTERS else "")
        if role not in ROLES or symbols.is_derivative_or_inverse(head.symbol):
            return None
        if head.indexed and name != "p":
            return None
        if not is_cued and symbols.letter(point) in ("a", "b", "alpha"):
            return None
        variate = variate_of(head.symbol) or _named_variate(self.document.lead_in(entry))
        is_discrete = head.indexed or "mass" in cues.quantities(entry.sentence)
        return LawSource(entry, role, point, entry.bodies[-1], variate, is_cued, is_discrete)


def _ends_in_quantity(sentence: str, words: int) -> bool:
    """Whether the last so many words name a quantity."""
    return bool(cues.quantities(" ".join(sentence.split()[-words:])))


def _named_variate(lead_in: str) -> str:
    """The last capital that the sentence holds as a formula, as in "$X$ has", if any."""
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


def candidates(source: LawSource, formula: sp.Expr, conditions: list[sp.Expr]) -> list[Candidate]:
    """The laws that `formula` may state, the likeliest first."""
    formula, inner = _unwrapped(formula)
    if source.role in ("cdf", "survival") and not formula.has(POINT):
        return []
    parts = [part for whole in (*conditions, *inner) for part in terms.conjuncts(whole)]
    lows, highs = terms.bounds(parts, POINT)
    of_parameters = tuple(part for part in parts if not part.has(POINT))
    law = SymbolicLaw(source.role, formula, conditions=of_parameters)
    letters = sorted(terms.variables(formula), key=lambda symbol: symbol.name)
    if source.discrete or terms.apply("whole", POINT) in parts:
        kinds = [True]
    else:
        kinds = [True, False] if _looks_discrete(source, formula) else [False, True]
    found = []
    for discrete in kinds:
        if lows or highs:
            low = terms.apply("max", *lows) if lows else sp.S.Zero
            high = terms.apply("min", *highs) if highs else sp.oo
            if discrete and terms.apply("<", low, POINT) in parts:
                low += 1
            stated = replace(law, low=low, high=high, discrete=discrete)
            found += [Candidate(each, bool(lows)) for each in _with_zero(stated, letters)]
        for low, high in _usual_supports(letters, discrete):
            guess = replace(law, low=sp.S(low), high=sp.S(high), discrete=discrete)
            found += [Candidate(each, False) for each in _with_zero(guess, letters)]
    return found


def _looks_discrete(source: LawSource, formula: sp.Expr) -> bool:
    """Whether its argument is k or n, or it holds a factorial or a binomial coefficient."""
    if latex(source.point) in "kn" or formula.has(terms.apply("gamma", POINT + 1)):
        return True
    return any(part.name == "binomial" for part in terms.applied(formula))


def _with_zero(law: SymbolicLaw, letters: list[sp.Symbol]) -> Iterator[SymbolicLaw]:
    """The law and, if it counts from 1, its zero-modified forms with a mass such as p_0."""
    yield law
    if law.discrete and law.low == 1:
        yield from (replace(law, at_zero=mass) for mass in letters if "_{0}" in mass.name)


def _usual_supports(letters: list[sp.Symbol], discrete: bool) -> list[tuple[object, object]]:
    """The ends of the supports to try. An end may be a parameter, one of `letters`."""
    if discrete:
        counts = [symbol for symbol in letters if symbol.name in "nmN"]
        finite = [(low, count) for count in counts for low in (0, 1)]
        return [*finite, (0, sp.oo), (1, sp.oo), (0, 1)]
    shifted = [pair for end in letters[:4] for pair in ((end, sp.oo), (0, end))]
    return [(0, sp.oo), (-sp.oo, sp.oo), (0, 1), (1, sp.oo), *shifted]


def _unwrapped(formula: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """A formula without the cases or indicators that give its support, and those conditions."""
    factors = sp.Mul.make_args(formula)
    indicators = [
        factor
        for factor in factors
        if isinstance(factor, Apply) and factor.name in terms.CONDITIONS
    ]
    if indicators:
        return sp.Mul(*(factor for factor in factors if factor not in indicators)), list(indicators)
    if isinstance(formula, Apply) and formula.name == "cases":
        rows = list(zip(formula.operands[::2], formula.operands[1::2], strict=True))
        nontrivial = [(holds, value) for holds, value in rows if value not in (0, 1)]
        if len(nontrivial) == 1 and nontrivial[0][0] != 1:
            return nontrivial[0][1], [nontrivial[0][0]]
    return formula, []


def variate_of(symbol: Node) -> str:
    """The random variable in the subscript of a function such as F_Y, if any."""
    below = symbols.subscript(symbol)
    return latex(below) if below != EMPTY else ""
