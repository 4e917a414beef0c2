"""The parts of a family's module."""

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
from symloss.codegen.location_scale.likelihood_routines import likelihood_routines
from symloss.codegen.location_scale.risk_routines import risk_routines
from symloss.codegen.printing import layout
from symloss.codegen.printing.functions import function_source
from symloss.codegen.weighting_routines import routine
from symloss.derive.mathematics.analysis import Analysis, analyse
from symloss.derive.mathematics.law import Delta
from symloss.derive.mathematics.measure import Measure, normalise
from symloss.derive.reading.model import Model
from symloss.derive.symbols import gamma, s, z
from symloss.numeric.modules import NEWEST_FORMAT
from symloss.numeric.runtime.core.stable import Formula
from symloss.numeric.runtime.location_scale.derived import _Formulas
from symloss.numeric.runtime.location_scale.family import _Family

CLOSED, NUMERICAL = "closed form", "numerical"
# What fits and studies run on, outside `__all__`.
UNCHECKED = ["moment_terms", "weighting"]


@lru_cache(maxsize=32)
def family_parts(model: Model) -> tuple[str, str]:
    analysis = analyse(model.family)
    measures = {name: normalise(weighting) for name, weighting in model.weightings.items()}
    forms = float_forms(analysis)
    estimators = [closed_moments_routine(analysis.recurrences)] if analysis.recurrences else []
    for name, measure in measures.items():
        estimators += method_routines(name, measure, analysis)
    # The measures of a normal family are closed already, with their gradients.
    closed = closed_routines(model) if analysis.linear_psi is None else {}
    description = "\n".join(f"    {part!r}" for part in (model.family, *model.weightings.values()))
    body = render(
        "family.py",
        name=model.name,
        format_version=NEWEST_FORMAT,
        public=[name for name in dir(_Family) if name[0] != "_" and name not in UNCHECKED],
        unchecked=UNCHECKED,
        formulas=[name for name, kind in get_type_hints(_Formulas).items() if kind == Formula],
        digest=hashlib.sha256(description.encode()).hexdigest(),
        measures=measures,
        flat=lambda measure: not measure.weight.has(s),
        routes=_routes(analysis, forms, measures) | dict(closed_routes(closed)),
        normal=analysis.linear_psi is not None,
        tables=forms.tables,
        bounded=forms.bounded,
        solver=forms.inverse is None,
        law_options={
            "closed_moments": analysis.recurrences and "_closed_moments",
            "kinks": tuple(map(float, analysis.kinks)),
            "normal": analysis.linear_psi is not None,
            "tabulated": bool(forms.tables),
            "extent": forms.bounded and "_REACH",
        },
        reach=(analysis.grid[0], analysis.grid[-1]),
        law_routines=list(_law_routines(forms)),
        estimator_routines=[*estimators, *_common(shared_routines)],
        likelihood_routines=_common(likelihood_routines, analysis.linear_psi),
        risk_routines=list(_common(risk_routines, analysis.linear_psi)),
        closed=closed,
    )
    banner = render("family_banner.txt", name=model.name, model=description)
    return "\n".join(layout.docstring(banner, 0)), body


@cache
def _common(routines: Callable[..., Iterator[str]], *arguments: sp.Expr | None) -> tuple[str, ...]:
    """Functions that many families share, derived once."""
    return tuple(routines(*arguments))


def _law_routines(forms: FloatForms) -> Iterator[str]:
    for name, formula, doc in (
        ("standard_log_pdf", forms.log_pdf, "log f(z), the log-density of Z."),
        ("standard_log_cdf", forms.log_cdf, "log P(Z <= z)."),
        ("standard_log_sf", forms.log_sf, "log P(Z > z)."),
        ("_psi", forms.psi, "f'(z) / f(z)."),
        ("_psi_slope", forms.psi_slope, "The derivative of psi."),
    ):
        yield function_source(name, [z], formula, doc=doc)
    if forms.inverse is not None:
        doc = "The z at which log P(Z > z) is `log_sf`."
        yield function_source("_inverse_log_sf", [log_sf], forms.inverse, doc=doc)
    doc = "Delta_s, the s-quantile of Z given Z > gamma."
    yield routine("truncated_quantile", [s, gamma], Delta(s, gamma), doc)


def _routes(analysis: Analysis, forms: FloatForms, measures: dict[str, Measure]) -> dict[str, str]:
    """How each group of quantities is computed."""

    def route(closed: object) -> str:
        return CLOSED if closed else NUMERICAL

    quantile = forms.inverse is not None
    routes = {
        "cdf and density": route(
            not sp.Tuple(forms.log_pdf, forms.log_cdf, forms.log_sf).atoms(
                sp.core.function.AppliedUndef
            )
        ),
        "quantile, VaR": route(quantile),
    }
    for name, measure in measures.items():
        closed = measure.weight == 0 or (measure.is_window and analysis.recurrences)
        routes[f"c, c*, Sigma, D, S ({name})"] = route(closed and quantile)
    routes["Fisher information"] = routes["means, TVaR, LEV"] = route(
        analysis.linear_psi is not None
    )
    routes["proportional hazard"] = NUMERICAL
    return routes
