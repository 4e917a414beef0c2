"""The parts of a distribution's module."""

import hashlib
from functools import lru_cache

import sympy as sp

from symloss.codegen.assembly.inline_runtime import render
from symloss.codegen.assembly.wrappers import public_functions
from symloss.codegen.closed_routines import closed_routes, closed_routines
from symloss.codegen.distribution.kernels import LawKernels
from symloss.codegen.distribution.routines import measures_of, method_routines, risk_routines
from symloss.codegen.printing import layout
from symloss.codegen.printing.printer import to_numpy
from symloss.derive.mathematics.risk import WEIGHTINGS
from symloss.derive.reading.model import Model, ModelError
from symloss.derive.symbols import s
from symloss.numeric.modules import NEWEST_FORMAT
from symloss.numeric.runtime.distribution.functions import _Distribution


@lru_cache(maxsize=32)
def distribution_parts(model: Model) -> tuple[str, str]:
    """The module's docstring and its body."""
    law, count = model.family, len(model.family.parameters)
    kernels = LawKernels(law)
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
        bounds={str(one): to_numpy(sp.Tuple(*map(sp.N, ends))) for one, ends in law.bounds.items()},
        constants=constants,
        weightings=model.weightings,
        flat={one.name: [not part.weight.has(s) for part in measures_of(one)] for one in methods},
        routes=_routes(kernels) | dict(closed_routes(closed_routines(model))),
        kernels=kernels,
        estimator_routines=[source for one in methods for source in method_routines(one, count)],
        risk_routines=list(risk_routines(count)),
        closed=closed_routines(model),
        risks=WEIGHTINGS,
        public=dict(public_functions(_Distribution.__bases__, parameters, known, constants)),
    )
    banner = render("distribution_banner.txt", name=model.name, model=description)
    return "\n".join(layout.docstring(banner, 0)), body


def _defaults(model: Model) -> dict[str, float]:
    defaults: dict[str, float] = {}
    for weighting in model.weightings.values():
        for symbol, value in weighting.constants.items():
            if defaults.setdefault(str(symbol), float(value)) != float(value):
                raise ModelError(f"two weightings give {symbol} different values; rename one")
    return defaults


def _routes(kernels: LawKernels) -> dict[str, str]:
    """How each group of quantities is computed."""
    depths = [len(found) for _, found, _ in kernels.tails.values()]
    closed = {
        "density": True,
        "score": len(kernels.exact) > 1,
        "cdf": max(depths) > 0,
        "score of a censored or truncated loss": max(depths) > 1,
        "quantile, VaR": kernels.inverse is not None,
        "moments, Sigma, D, S, Fisher information": False,
        "means, TVaR, LEV, proportional hazard": False,
    }
    return {
        group: "closed form" if is_closed else "numerical" for group, is_closed in closed.items()
    }
