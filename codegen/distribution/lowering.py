"""A formula over the abstract law, as the source of a function that calls the runtime.

The function's first argument `law` is a `_FrozenDistribution`. Each abstract function becomes one
of its methods: Sf(z) / Sf(gamma), for instance, becomes exp(law.log_sf(z) - log_norm). Working in
logs keeps such a ratio from underflowing. An integral becomes a call of `law.integrate`.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import sympy as sp

from symloss.codegen.printing.functions import function_source
from symloss.codegen.printing.integral_calls import LAW
from symloss.codegen.stable_forms import rewrites
from symloss.derive.mathematics.law import CdfScore, Score, TailScore
from symloss.derive.mathematics.measure import DISTANCE
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import gamma, z
from symloss.derive.tools.special import Extended, Special

# log P(Z > gamma).
LOG_NORM = sp.Symbol("log_norm", real=True)
# Below this, the log of a tail probability is itself about to overflow.
LEAST_LOG_TAIL = -1e100


@cache
def _printed_as(code: str, name: str) -> type[Special]:
    """A SymPy function that prints as a call of `code`. Variables that hold it get `name`."""
    make_class: Any = type(Special)
    return make_class(name, (Special,), {"text": name, "code": code})


def law_method(name: str) -> type[Special]:
    return _printed_as(f"law.{name}", name)


def entry(values: sp.Expr, index: int, name: str) -> sp.Expr:
    """values[index]. A variable that holds it is called after `name`."""
    return _printed_as("_entry", name)(values, index)


METHODS = {
    rewrites.LogPdf: law_method("log_pdf"),
    rewrites.LogSf: law_method("log_sf"),
    rewrites.LogCdf: law_method("log_cdf"),
    rewrites.LogBetween: law_method("log_between"),
    rewrites.InverseLogSf: law_method("inverse_log_sf"),
}
# One call of each of these methods gives a log, and after it the scores in all parameters.
TERMS = {
    Score: (rewrites.LogPdf, law_method("exact_terms")),
    TailScore: (rewrites.LogSf, law_method("above_terms")),
    CdfScore: (rewrites.LogCdf, law_method("below_terms")),
}


def law_routine(
    name: str, inputs: Sequence[sp.Symbol], results: Sequence[sp.Expr], doc: str, steps: Steps
) -> str:
    """The source of name(law, *inputs), which returns `results`. `steps` defines their names."""
    # A name that stands for an integral over z is written out, so that all integrals over one
    # range meet in one expression and share one quadrature.
    written_out: dict[sp.Basic, sp.Basic] = {}
    definitions = []
    for target, value in steps.needed_for(*results):
        value = value.xreplace(written_out)
        if any(DISTANCE not in integral.variables for integral in value.atoms(sp.Integral)):
            written_out[target] = value
        else:
            definitions.append((target, value))
    returned = sp.Tuple(*results).xreplace(written_out)

    shared = _shared_calls(sp.Tuple(returned, *(value for _, value in definitions)))
    lowered = Steps()
    # Computed once, not in each call of an integrand: a tail may itself need quadrature.
    lowered.fix(LOG_NORM, _as_calls(rewrites.LogSf(gamma), shared))
    for target, value in definitions:
        lowered.fix(target, _as_calls(_in_logs(value), shared))
    returned = _as_calls(_in_logs(returned), shared)
    return function_source(name, [LAW, *inputs], returned, steps=lowered, doc=doc)


def _shared_calls(formulas: sp.Basic) -> dict[sp.Basic, sp.Basic]:
    """Each score in `formulas`, and the log that it is the slope of, as entries of one call."""
    calls = {}
    for score in formulas.atoms(*TERMS):
        index, point = score.args
        log, method = TERMS[type(score)]
        # A tail inside an integrand is wanted far out, where its log alone stays accurate longer.
        if isinstance(score, Score) or point != z:
            calls[log(point)] = entry(method(point, 1), 0, log.text)
        calls[score] = entry(method(point, 1), index, f"{score.text}_{index}")
    return calls


def _in_logs(value: sp.Basic) -> sp.Basic:
    value = rewrites.in_logs(value).xreplace({rewrites.LogSf(gamma): LOG_NORM})
    return value.replace(lambda part: isinstance(part, sp.Integral), _guarded)


def _as_calls(value: sp.Basic, shared: dict[sp.Basic, sp.Basic]) -> sp.Basic:
    value = value.xreplace(shared)
    for abstract, method in METHODS.items():
        value = value.replace(abstract, method)
    return value


def _guarded(integral: sp.Integral) -> sp.Integral:
    """The integral, with its integrand set to 0 far out, where floats would give 0 * inf."""
    integrand, log_tail = integral.function, rewrites.LogSf(integral.variables[0])
    if integrand.has(sp.Integral):
        return integral
    if integrand.has(log_tail):  # a power of the tail
        vanishes = sp.Lt(log_tail, LEAST_LOG_TAIL, evaluate=False)
    elif integrand.has(Score):  # which may overflow once the density has underflowed
        (density,) = (part for part in sp.Mul.make_args(integrand) if part.has(rewrites.LogPdf))
        vanishes = sp.Eq(Extended(density), 0, evaluate=False)
    else:
        return integral
    cases = (0, vanishes), (integrand, True)
    return sp.Integral(sp.Piecewise(*cases, evaluate=False), *integral.limits)
