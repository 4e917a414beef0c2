"""The source of a family's standalone module."""

import hashlib
import linecache
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from types import ModuleType

import sympy as sp

from symloss.codegen import layout
from symloss.codegen.estimator_routines import (
    closed_moments_routine,
    method_routines,
    routine,
    shared_routines,
)
from symloss.codegen.float_forms import FloatForms, float_forms, log_sf
from symloss.codegen.functions import function_source
from symloss.codegen.likelihood_routines import likelihood_routines
from symloss.codegen.pasting import helpers_source, imports_source, render
from symloss.codegen.risk_routines import risk_routines
from symloss.derive.mathematics.analysis import Analysis, analyse
from symloss.derive.mathematics.law import Delta
from symloss.derive.mathematics.measure import Measure, normalise
from symloss.derive.reading.loading import ModelLike, load_model
from symloss.derive.reading.model import Model
from symloss.derive.symbols import gamma, s, z

FORMAT_VERSION = 1
CLOSED, NUMERICAL = "closed form", "numerical"


def generate_source(model: ModelLike) -> str:
    """The text of the module for a built-in name, a model file or a family."""
    return _source(load_model(model))


def build_module(model: ModelLike) -> ModuleType:
    """The module of a model, generated and imported without a file."""
    loaded = load_model(model)
    source, module = _source(loaded), ModuleType(loaded.name)
    # With its text on record, tracebacks show lines and a study can send the module to workers.
    module.__file__ = name = f"{loaded.name}-{_digest(source)[:12]}.generated.py"
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name
    exec(compile(source, name, "exec"), module.__dict__)
    return module


@lru_cache(maxsize=32)
def _source(model: Model) -> str:
    analysis = analyse(model.family)
    measures = {name: normalise(weighting) for name, weighting in model.weightings.items()}
    forms = float_forms(analysis)
    estimators = [closed_moments_routine(analysis.recurrences)] if analysis.recurrences else []
    for name, measure in measures.items():
        estimators += method_routines(name, measure, analysis)
    description = "\n".join(f"    {part!r}" for part in (model.family, *model.weightings.values()))
    body = render(
        "module",
        name=model.name,
        format_version=FORMAT_VERSION,
        digest=_digest(description),
        measures=measures,
        flat=lambda measure: not measure.weight.has(s),
        routes=_routes(analysis, forms, measures),
        normal=analysis.linear_psi is not None,
        closed=bool(analysis.recurrences),
        tables=forms.tables,
        bounded=forms.bounded,
        solver=forms.inverse is None,
        kinks=[float(kink) for kink in analysis.kinks],
        reach=(analysis.grid[0], analysis.grid[-1]),
        law_routines=list(_law_routines(forms)),
        estimator_routines=[*estimators, *_common(shared_routines)],
        likelihood_routines=_common(likelihood_routines, analysis.linear_psi),
        risk_routines=_common(risk_routines, analysis.linear_psi),
    )
    banner = "\n".join(layout.docstring(render("banner", name=model.name, model=description), 0))
    future = "from __future__ import annotations"
    head, tail = body.split("# PASTED HELPERS\n")
    return f"{banner}\n\n{future}\n\n{imports_source(body)}\n\n{head}{helpers_source(body)}\n{tail}"


@cache
def _common(routines: Callable[..., Iterator[str]], *arguments: sp.Expr | None) -> tuple[str, ...]:
    """Functions that many families share, derived once."""
    return tuple(routines(*arguments))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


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
