"""The docstring and the body of a Distribution's module, from `distribution.py.jinja`."""

import hashlib
from functools import lru_cache

import sympy as sp

from symloss.codegen.assembly.inline_runtime import render
from symloss.codegen.assembly.wrappers import public_functions
from symloss.codegen.closed_routines import closed_routes, closed_routines
from symloss.codegen.distribution.estimator_routines import (
    measures_of,
    method_routines,
    risk_routines,
)
from symloss.codegen.distribution.law_kernels import LawKernels, find_kernels
from symloss.codegen.distribution.policy_routines import policy_routines
from symloss.codegen.printing import layout
from symloss.codegen.printing.printer import to_numpy
from symloss.derive.mathematics.risk import WEIGHTINGS
from symloss.derive.reading.model import Model, ModelError, Weighting
from symloss.derive.reading.options import PAYMENTS
from symloss.derive.symbols import s
from symloss.numeric.modules import NEWEST_FORMAT
from symloss.numeric.runtime.distribution.functions import _Distribution


@lru_cache(maxsize=32)
def distribution_parts(model: Model) -> tuple[str, str]:
    """The module's docstring and its body."""
    law, count = model.family, len(model.family.parameters)
    kernels = find_kernels(law)
    parameters, known = (list(map(str, symbols)) for symbols in (law.parameters, law.known))
    constants = _defaults(model)
    description = "\n".join(f"    {part!r}" for part in (law, *model.weightings.values()))
    methods = model.weightings.values()
    body = render(
        "distribution.py",
        name=model.name,
        format_version=NEWEST_FORMAT,
        digest=hashlib.sha256(description.encode()).hexdigest(),
        parameters=parameters,
        known=known,
        bounds={str(symbol): _as_floats(ends) for symbol, ends in law.bounds.items()},
        constants=constants,
        weightings=model.weightings,
        is_constant={method.name: _is_constant(method) for method in methods},
        routes=_routes(kernels) | dict(closed_routes(closed_routines(model))),
        kernels=kernels,
        estimator_routines=[text for method in methods for text in method_routines(method, count)],
        policy_routines=policy_routines(count),
        payments=PAYMENTS,
        risk_routines=list(risk_routines(count)),
        closed=closed_routines(model),
        risks=WEIGHTINGS,
        public=dict(public_functions(_Distribution.__bases__, parameters, known, constants)),
    )
    banner = render("distribution_banner.txt", name=model.name, model=description)
    return "\n".join(layout.docstring(banner, 0)), body


def _as_floats(ends: tuple[sp.Expr, sp.Expr]) -> str:
    return to_numpy(sp.Tuple(*map(sp.N, ends)))


def _is_constant(weighting: Weighting) -> list[bool]:
    """Whether the weight J is constant, for each of the weighting's measures."""
    return [not measure.weight.has(s) for measure in measures_of(weighting)]


def _defaults(model: Model) -> dict[str, float]:
    """The default value of each constant of the model's weightings."""
    defaults: dict[str, float] = {}
    for weighting in model.weightings.values():
        for symbol, value in weighting.constants.items():
            if defaults.setdefault(str(symbol), float(value)) != float(value):
                raise ModelError(f"two weightings give {symbol} different values; rename one")
    return defaults


def _routes(kernels: LawKernels) -> dict[str, str]:
    """How each group of quantities is computed."""
    tail_orders = max(len(tail.kernels) for tail in kernels.tails.values())
    closed = {
        "density": True,
        "score": len(kernels.exact) > 1,
        "cdf": tail_orders > 0,
        "score of a censored or truncated loss": tail_orders > 1,
        "quantile, VaR": kernels.inverse is not None,
        "moments, Sigma, D, S, Fisher information": False,
        "means, TVaR, LEV, proportional hazard": False,
    }
    return {
        group: "closed form" if is_closed else "numerical" for group, is_closed in closed.items()
    }
