"""The generated functions behind a Distribution's robust estimators and its risk measures.

Both are weightings of the quantile function, which `derive/mathematics/matching.py` derives. The
functions are the same for every law with as many parameters, and reach the law through `law`.
"""

from functools import cache

import sympy as sp

from symloss.codegen.distribution.lowering import law_routine
from symloss.codegen.weighting_routines import weighting_routines
from symloss.derive.mathematics import matching
from symloss.derive.mathematics.estimator import centre
from symloss.derive.mathematics.law import Delta
from symloss.derive.mathematics.measure import Measure, normalise, per_moment
from symloss.derive.mathematics.risk import WEIGHTINGS
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.model import Weighting
from symloss.derive.symbols import a, b, gamma, p


def measures_of(weighting: Weighting) -> list[Measure]:
    """The weighting as one probability measure, or as one for each moment."""
    renamed = dict(zip(weighting.constants, _constants(weighting), strict=True))
    return [normalise(part).replaced(renamed) for part in per_moment(weighting)]


@cache
def method_routines(weighting: Weighting, count: int) -> tuple[str, ...]:
    """The functions of the record `_MomentMethod`, for a law with `count` parameters."""
    name, constants, measures = weighting.name, _constants(weighting), measures_of(weighting)
    sources: list[str] = []
    for index, measure in enumerate(measures, 1):
        sources += weighting_routines(f"{name}_{index}", measure, *constants)

    # The quantiles at the ends of the measures are found once, and passed to the other functions.
    design = [a, b, gamma, *constants]
    levels = list(dict.fromkeys(end for part in measures for end in (part.lower, part.upper)))
    quantiles = [Delta(level, gamma) for level in levels]
    doc = f"Delta_s for s = {', '.join(map(str, levels))}."
    sources.append(law_routine(f"_ends_of_{name}", design, quantiles, doc, Steps()))

    named = {level: sp.Symbol(f"end_{i}", real=True) for i, level in enumerate(levels, 1)}
    ends = [(named[measure.lower], named[measure.upper]) for measure in measures]
    inputs = [*design, centre, *named.values()]

    steps = Steps(numbered=True)
    results = matching.matched(steps, measures, ends, count)
    doc = "e_j, the moments of h about the centre, then d e_j / d PARAMETERS for each j."
    sources.append(law_routine(f"_matched_of_{name}", inputs, results, doc, steps))

    steps = Steps(numbered=True)
    results = matching.covariances(steps, measures, ends, count)
    doc = "The covariances of the influence functions of e_i and e_j, for i <= j."
    sources.append(law_routine(f"_covariance_of_{name}", inputs, results, doc, steps))
    return tuple(sources)


@cache
def risk_routines(count: int) -> tuple[str, ...]:
    """The functions of the record `_RiskMeasures`, for a law with `count` parameters."""
    sources = []
    for name, measure in WEIGHTINGS.items():
        steps = Steps(numbered=True)
        results = matching.weighted_excess(steps, measure, count)
        used = sp.Tuple(measure.lower, measure.upper, measure.weight).free_symbols
        inputs = [symbol for symbol in (a, b, p) if symbol in used]
        doc = f"The {name.replace('_', ' ')} less the lower end of the support, and its gradient."
        sources.append(law_routine(f"_{name}", inputs, results, doc, steps))
    return tuple(sources)


def _constants(weighting: Weighting) -> list[sp.Symbol]:
    """The weighting's constants, with a prefix so that none is taken for a symbol of ours."""
    return [sp.Symbol(f"constant_{symbol}", real=True) for symbol in weighting.constants]
