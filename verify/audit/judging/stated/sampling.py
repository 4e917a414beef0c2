"""Seeded points that meet a statement's conditions, with guesses where it states none."""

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

TRIES = 150


@dataclass(frozen=True)
class Domain:
    """Guesses by a variable's letter. The other variables are drawn from `low` to `high`."""

    whole: str = "ijnmN"
    probabilities: str = "pq"
    low: float = 0.4
    high: float = 4.0
    words: str = "positive"
    negative: str = ""


USUAL = Domain()
WIDE = Domain(whole="", probabilities="", low=0.05, high=50.0)
REAL = Domain(low=-3.0, high=3.0, words="real")
# A statement that fails on the usual domain is tried on these.
FALLBACKS = (
    Domain(whole="ijnmNkrlxyKM"),
    Domain(low=0.05, high=0.95, words="between 0 and 1"),
    Domain(whole="ijnmNkrlxyKM", low=0.05, high=0.95, words="between 0 and 1"),
    Domain(negative="ts"),
    Domain(whole="abcdijklmnrstxyKMN\N{GREEK SMALL LETTER ALPHA}"),
)


# Tails hide a slip here, so these are only for a statement that has values nowhere else.
LARGE = (
    Domain(whole="", probabilities="", low=3.0, high=9.0, words="above 3"),
    Domain(whole="", probabilities="", low=30.0, high=3000.0, words="above 30"),
)


class Sampler:
    """`claimed` are the terms that get values. A condition on other variables is left out."""

    def __init__(
        self, claimed: Sequence[sp.Expr], conditions: Collection[sp.Expr], evaluate: TermEvaluator
    ) -> None:
        self.evaluate = evaluate
        free = {one for term in claimed for one in term.free_symbols if type(one) is not Rounded}
        self.symbols = sorted(free, key=lambda one: (one.name, type(one).__name__))
        parts = dict.fromkeys(one for whole in conditions for one in terms.conjuncts(whole))
        exact = [terms.exact(part) for part in parts]
        self.conditions = [one for one in exact if one.free_symbols and one.free_symbols <= free]
        self.bounds = {one: terms.bounds(self.conditions, one) for one in free}
        self.whole = {one for term in (*claimed, *self.conditions) for one in _counting(term)}

    def points(self, domain: Domain, count: int) -> Iterator[Point]:
        draws = random.Random(0)
        for _ in range(TRIES if self.symbols else 1):
            point: dict[sp.Symbol, Number] = {}
            try:
                for symbol in draws.sample(self.symbols, len(self.symbols)):
                    point[symbol] = self._draw(symbol, point, domain, draws)
                # Two variables that are equal by chance would hide a slip between them.
                is_new = len(set(point.values())) == len(point) or draws.random() < 0.1
                if is_new and self.allows(point):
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
            is_guessed = not self.bounds[symbol][0] or self._kind(symbol, domain) == "whole"
            if symbol in wanted and not isinstance(symbol, Internal) and is_guessed:
                kinds.setdefault(self._kind(symbol, domain), []).append(f"${symbol.name}$")
        return [f"{', '.join(names)} {kind}" for kind, names in kinds.items()]

    def _kind(self, symbol: sp.Symbol, domain: Domain) -> str:
        letter = re.sub(r"\\alpha", "\N{GREEK SMALL LETTER ALPHA}", symbol.name).partition("_")[0]
        lows, highs = self.bounds[symbol]
        is_narrow = 1 in highs or -sp.oo in lows
        if symbol in self.whole or (letter in set(domain.whole) and not is_narrow):
            return "whole"
        if letter in set(domain.negative) and not lows:
            return "negative"
        is_probability = letter in set(domain.probabilities) and not highs and set(lows) <= {0}
        return "between 0 and 1" if is_probability else domain.words

    def _draw(
        self, symbol: sp.Symbol, point: Point, domain: Domain, draws: random.Random
    ) -> Number:
        if isinstance(symbol, Internal):
            return mp.mpf(f"{draws.uniform(0.5, 2):.6}")
        lows, highs = (
            [self._end(one, point) for one in ends if one.free_symbols <= point.keys()]
            for ends in self.bounds[symbol]
        )
        kind = self._kind(symbol, domain)
        high = min(highs, default=1 if kind == "between 0 and 1" and not any(lows) else math.inf)
        high = min(high, 0) if kind == "negative" else high
        low = max(lows, default=0 if high > 0 and kind != "real" else -math.inf)
        if not low <= high or low == math.inf or high == -math.inf:
            raise EvaluationFailed("its conditions cannot be met")
        if kind == "whole":
            start = math.ceil(low) if low > -math.inf else int(min(high, 3)) - 6
            # At 0 and 1 many a slip would not show.
            first = start + 2 * (not lows and high > 2)
            return mp.mpf(draws.randint(first, max(first, int(min(high, start + 7)))))
        if math.isfinite(high - low):
            width, step = high - low, draws.uniform(0.08, 0.92)
            value = low + step * (min(width, 4) if not lows else width)
        elif low == -high:
            value = draws.uniform(-2, 3)
        else:
            least = max(domain.low, 0.05)
            step = least * (domain.high / least) ** draws.random()
            value = low + step if math.isfinite(low) else high - step
        return mp.mpf(f"{value:.4}")

    def _end(self, bound: sp.Expr, point: Point) -> float:
        if bound in (sp.oo, -sp.oo):
            return float(bound)
        value = self.evaluate(bound, point)
        if not isinstance(value, mp.mpf) or abs(value) > 1e100:
            raise EvaluationFailed("a bound is out of reach")
        return float(value)


def _counting(term: sp.Expr) -> Iterator[sp.Symbol]:
    """The variables that count: the ends of sums, the indices of data, and those said to."""
    for part in term.atoms(Binder, Apply):
        if isinstance(part, Binder):
            ends = part.args[3:] if part.kind in ("sum", "product") else ()
        else:
            ends = {"whole": part.operands, terms.DATA: part.operands[1:]}.get(part.name, ())
        for end in ends:
            yield from (one for one in end.free_symbols if not end.has(Apply))
