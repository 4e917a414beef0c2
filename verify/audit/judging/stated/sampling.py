"""Draw seeded points at which to compare the two sides of a statement.

A point meets the statement's conditions, by rejection sampling within the bounds that they give.
Manuscripts seldom state every range, so a `Domain` guesses the rest from a variable's letter: by
default n is a whole number, p a probability, and anything else positive. A report lists the guesses
that a verdict rests on.

The sides and the conditions are *terms*: SymPy expressions in which a function is an unevaluated
`Apply`, and an integral or a sum a `Binder`. Two kinds of symbol in them are not the manuscript's
variables. A `Rounded` is a printed decimal, and is not drawn. An `Internal` is one that the audit
brought in, such as the shape of an unspecified distribution, and is drawn from 0.5 to 2.
"""

import math
import random
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from mpmath import mp

from symloss.verify.audit.judging.stated.evaluator import Point, TermEvaluator
from symloss.verify.audit.judging.stated.numerics import EvaluationFailed, Number
from symloss.verify.audit.meaning.stated import terms
from symloss.verify.audit.meaning.stated.terms import Apply, Binder, Internal, Rounded

# The most points that are drawn from one domain, rejected ones included.
TRIES = 150


@dataclass(frozen=True)
class Domain:
    """A guess of where variables range, by their letters."""

    # The letters of whole numbers and of probabilities.
    whole: str = "ijnmN"
    probabilities: str = "pq"
    # Any other variable lies from `low` to `high` beyond its bound, which is 0 if none is stated.
    low: float = 0.4
    high: float = 4.0
    # What a report calls that range.
    words: str = "positive"
    # The letters of negative numbers, such as the t of a moment generating function.
    negative: str = ""


USUAL = Domain()
# For testing whether one side always exceeds the other, so that an equation has no solution.
WIDE = Domain(whole="", probabilities="", low=0.05, high=50.0)
# For a statement that the text claims for all real numbers.
REAL = Domain(low=-3.0, high=3.0, words="real")
# A statement that fails on the usual domain is tried on these.
FALLBACKS = (
    Domain(whole="ijnmNkrlxyKM"),
    Domain(low=0.05, high=0.95, words="between 0 and 1"),
    Domain(whole="ijnmNkrlxyKM", low=0.05, high=0.95, words="between 0 and 1"),
    Domain(negative="ts"),
    Domain(whole="abcdijklmnrstxyKMN\N{GREEK SMALL LETTER ALPHA}"),
)


# At large values a tail is so small that a wrong formula may agree with the right one. So these are
# tried last, and not once the two sides have been seen to differ.
LARGE = (
    Domain(whole="", probabilities="", low=3.0, high=9.0, words="above 3"),
    Domain(whole="", probabilities="", low=30.0, high=3000.0, words="above 30"),
)


class Sampler:
    """Draws values for the symbols of the `claimed` terms. Conditions on others are ignored."""

    def __init__(
        self, claimed: Sequence[sp.Expr], conditions: Collection[sp.Expr], evaluate: TermEvaluator
    ) -> None:
        self.evaluate = evaluate
        free = {
            symbol
            for term in claimed
            for symbol in term.free_symbols
            if type(symbol) is not Rounded
        }
        self.symbols = sorted(free, key=lambda symbol: (symbol.name, type(symbol).__name__))
        parts = dict.fromkeys(
            part for condition in conditions for part in terms.conjuncts(condition)
        )
        # In a condition, a printed decimal such as 0.5 means exactly that number.
        exact = [terms.exact(part) for part in parts]
        self.conditions = [
            part for part in exact if part.free_symbols and part.free_symbols <= free
        ]
        # For each symbol, a list of its lower bounds and a list of its upper bounds.
        self.bounds = {symbol: terms.bounds(self.conditions, symbol) for symbol in free}
        self.whole = {
            symbol for term in (*claimed, *self.conditions) for symbol in _whole_variables(term)
        }

    def points(self, domain: Domain, count: int) -> Iterator[Point]:
        """Up to `count` points that meet the conditions. They are the same on every run."""
        draws = random.Random(0)
        for _ in range(TRIES if self.symbols else 1):
            point: dict[sp.Symbol, Number] = {}
            try:
                for symbol in draws.sample(self.symbols, len(self.symbols)):
                    point[symbol] = self._draw(symbol, point, domain, draws)
                # Two variables that are equal by chance would hide a mix-up of the two. Such a
                # point is kept one time in ten, since the conditions may allow no other.
                is_usable = len(set(point.values())) == len(point) or draws.random() < 0.1
                if is_usable and self.allows(point):
                    yield point
                    if not (count := count - 1):
                        return
            except EvaluationFailed:
                continue

    def allows(self, point: Point) -> bool:
        return all(self.evaluate(condition, point) for condition in self.conditions)

    def guesses(self, domain: Domain, wanted: Collection[sp.Symbol]) -> list[str]:
        """What `domain` assumes beyond the conditions, in words."""
        kinds: dict[str, list[str]] = {}
        for symbol in self.symbols:
            lows, _ = self.bounds[symbol]
            is_guessed = not lows or self._kind(symbol, domain) == "whole"
            if symbol in wanted and not isinstance(symbol, Internal) and is_guessed:
                kinds.setdefault(self._kind(symbol, domain), []).append(f"${symbol.name}$")
        return [f"{', '.join(names)} {kind}" for kind, names in kinds.items()]

    def _kind(self, symbol: sp.Symbol, domain: Domain) -> str:
        """The range that `symbol` is drawn from, in the words of a report."""
        letter = re.sub(r"\\alpha", "\N{GREEK SMALL LETTER ALPHA}", symbol.name).partition("_")[0]
        lows, highs = self.bounds[symbol]
        # A stated range such as n < 1 or -oo < n shows that the letter is not a count here.
        is_continuous = 1 in highs or -sp.oo in lows
        if symbol in self.whole or (letter in set(domain.whole) and not is_continuous):
            return "whole"
        if letter in set(domain.negative) and not lows:
            return "negative"
        is_probability = letter in set(domain.probabilities) and not highs and set(lows) <= {0}
        return "between 0 and 1" if is_probability else domain.words

    def _draw(
        self, symbol: sp.Symbol, point: Point, domain: Domain, draws: random.Random
    ) -> Number:
        """A value of `symbol`, given those in `point`. It has few digits, to be easy to retype."""
        if isinstance(symbol, Internal):
            return mp.mpf(f"{draws.uniform(0.5, 2):.6}")
        lows, highs = (
            [self._end(end, point) for end in ends if end.free_symbols <= point.keys()]
            for ends in self.bounds[symbol]
        )
        kind = self._kind(symbol, domain)
        high = min(highs, default=1 if kind == "between 0 and 1" and not any(lows) else math.inf)
        if kind == "negative":
            high = min(high, 0)
        low = max(lows, default=0 if high > 0 and kind != "real" else -math.inf)
        if not low <= high or low == math.inf or high == -math.inf:
            raise EvaluationFailed("its conditions cannot be met")
        if kind == "whole":
            return mp.mpf(_draw_whole(low, high, bool(lows), draws))
        return mp.mpf(f"{_draw_real(low, high, bool(lows), domain, draws):.4}")

    def _end(self, bound: sp.Expr, point: Point) -> float:
        """The value at `point` of one end of a variable's range."""
        if bound in (sp.oo, -sp.oo):
            return float(bound)
        value = self.evaluate(bound, point)
        if not isinstance(value, mp.mpf) or abs(value) > 1e100:
            raise EvaluationFailed("a bound is out of reach")
        return float(value)


def _draw_whole(low: float, high: float, is_low_stated: bool, draws: random.Random) -> int:
    """One of the first eight whole numbers of the range."""
    start = math.ceil(low) if low > -math.inf else int(min(high, 3)) - 6
    # Skip 0 and 1 if no lower bound is stated: there a wrong formula often agrees, as n^2 with n.
    first = start + 2 if not is_low_stated and high > 2 else start
    return draws.randint(first, max(first, int(min(high, start + 7))))


def _draw_real(
    low: float, high: float, is_low_stated: bool, domain: Domain, draws: random.Random
) -> float:
    """Uniform away from the ends of an interval, and log-uniform from the end of a half-line."""
    if math.isfinite(high - low):
        width = high - low if is_low_stated else min(high - low, 4)
        return low + draws.uniform(0.08, 0.92) * width
    if low == -high:
        return draws.uniform(-2, 3)
    least = max(domain.low, 0.05)
    distance = least * (domain.high / least) ** draws.random()
    return low + distance if math.isfinite(low) else high - distance


def _whole_variables(term: sp.Expr) -> Iterator[sp.Symbol]:
    """Variables that must be whole: the ends of sums, the indices of data, and those said to be."""
    for part in term.atoms(Binder, Apply):
        if isinstance(part, Binder):  # whose arguments are (kind, variable, body, low, high)
            counts = part.args[3:] if part.kind in ("sum", "product") else ()
        else:  # the condition whole(n), or an element of data, by its indices
            counts = {"whole": part.operands, terms.DATA: part.operands[1:]}.get(part.name, ())
        for count in counts:
            if not count.has(Apply):
                yield from count.free_symbols
