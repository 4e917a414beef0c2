"""The generated functions behind a distribution's estimators and risk measures.

They are the same for every law with as many parameters, and reach it through the argument `law`.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import sympy as sp

from symloss.codegen.printing.functions import LAW, function_source
from symloss.codegen.stable_forms import rewrites
from symloss.codegen.weighting_routines import weighting_routines
from symloss.derive.mathematics import matching
from symloss.derive.mathematics.estimator import centre
from symloss.derive.mathematics.law import Delta, Score, TailScore
from symloss.derive.mathematics.measure import DISTANCE, Measure, normalise, per_moment
from symloss.derive.mathematics.risk import WEIGHTINGS
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.model import Weighting
from symloss.derive.symbols import a, b, gamma, p
from symloss.derive.tools.special import Special


def _of_law(name: str) -> type[Special]:
    make: Any = type(Special)
    return make(name, (Special,), {"text": name, "code": f"law.{name}"})


LOG_NORM = sp.Symbol("log_norm", real=True)


class Entry(Special):
    text, code = "entry", "_entry"


METHODS_OF_LAW = {
    rewrites.LogPdf: _of_law("log_pdf"),
    rewrites.LogSf: _of_law("log_sf"),
    rewrites.LogBetween: _of_law("log_between"),
    rewrites.InverseLogSf: _of_law("inverse_log_sf"),
}
# One call gives the slopes in all parameters.
SCORES = {Score: _of_law("scores"), TailScore: _of_law("tail_scores")}


def measures_of(weighting: Weighting) -> list[Measure]:
    """One measure, or one for each moment. Constants get names that the paper does not use."""
    renamed = dict(zip(weighting.constants, _constants(weighting), strict=True))
    return [normalise(one).replaced(renamed) for one in per_moment(weighting)]


@cache
def method_routines(weighting: Weighting, count: int) -> tuple[str, ...]:
    name, constants = weighting.name, _constants(weighting)
    measures = measures_of(weighting)
    sources = [
        source
        for index, measure in enumerate(measures, 1)
        for source in weighting_routines(f"{name}_{index}", measure, *constants)
    ]
    levels = list(dict.fromkeys(end for one in measures for end in (one.lower, one.upper)))
    deltas = {level: sp.Symbol(f"end_{i}", real=True) for i, level in enumerate(levels, 1)}
    ends = [(deltas[one.lower], deltas[one.upper]) for one in measures]
    inputs = [a, b, gamma, *constants]
    doc = f"Delta_s for s = {', '.join(map(str, levels))}."
    quantiles = [Delta(level, gamma) for level in levels]
    sources.append(_routine(f"_ends_of_{name}", inputs, quantiles, doc, Steps()))
    for prefix, derive, doc in (
        (
            "matched",
            matching.matched,
            "e_j, the moments of h about the centre, then d e_j / d PARAMETERS for each j.",
        ),
        (
            "covariance",
            matching.covariances,
            "The covariances of the influence functions of e_i and e_j, for i <= j.",
        ),
    ):
        steps = Steps(numbered=True)
        results = derive(steps, measures, ends, count)
        given = [*inputs, centre, *deltas.values()]
        sources.append(_routine(f"_{prefix}_of_{name}", given, results, doc, steps))
    return tuple(sources)


@cache
def risk_routines(count: int) -> tuple[str, ...]:
    return tuple(_risk_routines(count))


def _risk_routines(count: int) -> Iterator[str]:
    for name, measure in WEIGHTINGS.items():
        steps = Steps(numbered=True)
        results = matching.weighted_excess(steps, measure, count)
        shape = sp.Tuple(measure.lower, measure.upper, measure.weight)
        inputs = [one for one in (a, b, p) if shape.has(one)]
        doc = f"The {name.replace('_', ' ')} less the lower end of the support, and its gradient."
        yield _routine(f"_{name}", inputs, results, doc, steps)


def _constants(weighting: Weighting) -> list[sp.Symbol]:
    return [sp.Symbol(f"own_{symbol}", real=True) for symbol in weighting.constants]


def _routine(
    name: str, inputs: list[sp.Symbol], results: list[sp.Expr], doc: str, steps: Steps
) -> str:
    # With the steps that hold an integral written out, one quadrature serves a whole range.
    written: dict[sp.Basic, sp.Basic] = {}
    kept = Steps()
    if gamma in inputs:
        # Not again in each call of an integrand: a tail may itself need quadrature.
        kept.fix(LOG_NORM, METHODS_OF_LAW[rewrites.LogSf](gamma))
    for target, value in steps.needed_for(*results):
        value = value.xreplace(written)
        if any(DISTANCE not in one.variables for one in value.atoms(sp.Integral)):
            written[target] = value
        else:
            kept.fix(target, _by_law(value))
    returned = _by_law(sp.Tuple(*results).xreplace(written))
    return function_source(name, [LAW, *inputs], returned, steps=kept, doc=doc)


def _ended(integral: sp.Integral) -> sp.Integral:
    """A power of the tail is 0 where even the log of the tail is about to overflow."""
    depth = rewrites.LogSf(integral.variables[0])
    if not integral.function.has(depth) or integral.function.has(sp.Integral):
        return integral
    cases = (0, sp.Lt(depth, -1e100, evaluate=False)), (integral.function, True)
    return sp.Integral(sp.Piecewise(*cases, evaluate=False), *integral.limits)


def _by_law(value: sp.Basic) -> sp.Basic:
    value = rewrites.in_logs(value).xreplace({rewrites.LogSf(gamma): LOG_NORM})
    value = value.replace(lambda part: isinstance(part, sp.Integral), _ended)
    for abstract, method in METHODS_OF_LAW.items():
        value = value.replace(abstract, method)
    for abstract, method in SCORES.items():
        value = value.replace(abstract, lambda i, point, of=method: Entry(of(point), i - 1))
    return value
