"""The docstring and the body of a family's module.

This collects the source of every derived function, and fills `templates/family.py.jinja` with it.
The template then lists those functions in the records of the runtime's `location_scale/derived.py`,
from which the runtime makes the public functions.
"""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import get_type_hints

import sympy as sp

from symloss.codegen.assembly.inline_runtime import render
from symloss.codegen.closed_routines import closed_routes, closed_routines
from symloss.codegen.location_scale.estimator_routines import (
    closed_moments_routine,
    method_routines,
    shared_routines,
)
from symloss.codegen.location_scale.float_forms import FloatForms, float_forms, log_sf
from symloss.codegen.location_scale.interpolation import INTERPOLATE
from symloss.codegen.location_scale.likelihood_routines import likelihood_routines
from symloss.codegen.location_scale.risk_routines import risk_routines
from symloss.codegen.printing import layout
from symloss.codegen.printing.functions import function_source
from symloss.codegen.routines import routine
from symloss.derive.mathematics.analysis import Analysis, analyse
from symloss.derive.mathematics.law import Delta
from symloss.derive.mathematics.measure import Measure, normalise
from symloss.derive.reading.loading import load_model
from symloss.derive.reading.model import Model
from symloss.derive.symbols import gamma, s, z
from symloss.numeric.modules import NEWEST_FORMAT
from symloss.numeric.runtime.core.stable import Formula
from symloss.numeric.runtime.location_scale.derived import _Formulas
from symloss.numeric.runtime.location_scale.family import _Family

# The methods of `_Family` that fits and studies call. They check nothing, and are not in `__all__`.
UNCHECKED = ["moment_terms", "weighting"]
PUBLIC = [name for name in dir(_Family) if not name.startswith("_") and name not in UNCHECKED]
# The fields of `_Formulas` that hold one function each, which is named after the field.
FORMULA_FIELDS = [name for name, kind in get_type_hints(_Formulas).items() if kind == Formula]


@lru_cache(maxsize=32)
def family_parts(model: Model) -> tuple[str, str]:
    """The module's docstring and its body, ready for `assemble`."""
    analysis = analyse(model.family)
    measures = {name: normalise(weighting) for name, weighting in model.weightings.items()}
    forms = float_forms(analysis)
    is_normal = analysis.linear_psi is not None
    estimators = list(_estimator_routines(analysis, measures))
    # The risk measures of a normal family are in closed form already, with their gradients. No risk
    # measure depends on the weightings, so models that differ only in those share the search.
    closed = {} if is_normal else closed_routines(load_model(model.family))
    description = "\n".join(f"    {part!r}" for part in (model.family, *model.weightings.values()))
    body = render(
        "family.py",
        name=model.name,
        format_version=NEWEST_FORMAT,
        digest=hashlib.sha256(description.encode()).hexdigest(),
        public=PUBLIC,
        unchecked=UNCHECKED,
        formula_fields=FORMULA_FIELDS,
        routes=_routes(analysis, forms, measures) | dict(closed_routes(closed)),
        measures=measures,
        flat={name: not measure.weight.has(s) for name, measure in measures.items()},
        normal=is_normal,
        kinks=tuple(map(float, analysis.kinks)),
        has_closed_moments=bool(analysis.recurrences),
        tables=forms.tables,
        bounded=forms.bounded,
        needs_solver=forms.inverse is None,
        reach=(analysis.grid[0], analysis.grid[-1]),
        law_routines=list(_law_routines(forms)),
        estimator_routines=estimators,
        likelihood_routines=_cached(likelihood_routines, analysis.linear_psi),
        risk_routines=[*_cached(risk_routines, analysis.linear_psi), *closed.values()],
        closed=list(closed),
    )
    banner = render("family_banner.txt", name=model.name, model=description)
    return "\n".join(layout.docstring(banner, 0)), body


@cache
def _cached(routines: Callable[..., Iterator[str]], *arguments: sp.Expr | None) -> tuple[str, ...]:
    """routines(*arguments), derived once, since many families have the same."""
    return tuple(routines(*arguments))


def _estimator_routines(analysis: Analysis, measures: dict[str, Measure]) -> Iterator[str]:
    if analysis.recurrences:
        yield closed_moments_routine(analysis.recurrences)
    for name, measure in measures.items():
        yield from method_routines(name, measure, analysis)
    yield from _cached(shared_routines)


def _law_routines(forms: FloatForms) -> Iterator[str]:
    """The functions of the law of Z, through which all the others reach the family."""
    for name, formula, doc in (
        ("standard_log_pdf", forms.log_pdf, "log f(z), the log-density of Z."),
        ("standard_log_cdf", forms.log_cdf, "log P(Z <= z)."),
        ("standard_log_sf", forms.log_sf, "log P(Z > z)."),
        ("_psi", forms.psi, "psi(z) = f'(z) / f(z), the derivative of the log-density."),
        ("_psi_slope", forms.psi_slope, "The derivative of psi."),
    ):
        yield function_source(name, [z], formula, doc=doc)
    if forms.inverse is not None:
        doc = "The z at which log P(Z > z) is `log_sf`."
        yield function_source("_inverse_log_sf", [log_sf], forms.inverse, doc=doc)
    doc = "Delta_s, the s-quantile of Z given Z > gamma."
    yield routine("truncated_quantile", [s, gamma], Delta(s, gamma), doc)


def _routes(analysis: Analysis, forms: FloatForms, measures: dict[str, Measure]) -> dict[str, str]:
    """The module's ROUTES: whether each group of quantities is in closed form, or numerical."""
    has_quantile = forms.inverse is not None
    is_closed = {
        "cdf and density": not sp.Tuple(forms.log_pdf, forms.log_cdf, forms.log_sf).has(
            INTERPOLATE
        ),
        "quantile, VaR": has_quantile,
    }
    for name, measure in measures.items():
        has_moments = measure.weight == 0 or (measure.is_window and bool(analysis.recurrences))
        is_closed[f"c, c*, Sigma, D, S ({name})"] = has_moments and has_quantile
    is_normal = analysis.linear_psi is not None
    is_closed["Fisher information"] = is_closed["means, TVaR, LEV"] = is_normal
    is_closed["proportional hazard"] = False
    return {group: "closed form" if closed else "numerical" for group, closed in is_closed.items()}
