"""The source text of a composite model's module.

`derive/composite/` gives each quantity as named steps. This file prints each as a NumPy function,
called a kernel, which validates nothing. A kernel takes its own arguments, then the model's
parameters and the shift. The template hands the kernels to `numeric/runtime/composite/`, whose
methods check the arguments and become the module's public functions.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import sympy as sp

from symloss.codegen.assembly.inline_runtime import assemble, render
from symloss.codegen.assembly.wrappers import public_functions
from symloss.codegen.printing.functions import function_source
from symloss.derive.composite import risk
from symloss.derive.composite.splice import NAMES_IN_CODE, Composite, composite, x0
from symloss.derive.composite.stable import (
    SPLICE_CONSTANTS,
    SUFFIXES,
    StableFormulas,
    splice_constants,
)
from symloss.derive.mathematics.risk import WEIGHTINGS
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.options import PAYMENTS
from symloss.derive.symbols import a, b, c, d, p, u, w, w0, x, y
from symloss.derive.tools.lock import exclusive
from symloss.numeric.modules import NEWEST_FORMAT
from symloss.numeric.runtime.composite.functions import _CompositeFunctions
from symloss.numeric.runtime.composite.kernels import _PaymentKernels

TITLES = {"lnpai": "single-parameter Pareto (LNPaI)", "lngpd": "generalized Pareto (LNGPD)"}
IN_CODE = {symbol: sp.Symbol(name, real=True) for symbol, name in NAMES_IN_CODE.items()}
# The derivatives of the normal cdf hold sqrt(2) / (2 sqrt(pi)), a constant of the runtime.
IN_CODE[1 / sp.sqrt(sp.pi)] = sp.sqrt(2) * sp.Symbol("_PHI_AT_ZERO", positive=True)
LEVEL = sp.Symbol("level", real=True)
# The orders of the derivatives that a kernel returns after its value.
VALUE, GRADIENT, HESSIAN = range(3)
DERIVATIVES_IN_WORDS = (
    "",
    "\n\nEach value is followed by its gradient in PARAMETERS.",
    "\n\nEach value is followed by its gradient in PARAMETERS and its Hessian's upper triangle.",
)


@exclusive
def generate_composite_source(name: str, *, standalone: bool = True) -> str:
    """The NumPy module of "lnpai" or "lngpd". Unless `standalone`, it imports the runtime."""
    model = composite(name)
    writer = _KernelWriter(model)
    kernels = [*writer.splice(), *writer.distribution(), *writer.risk_measures()]
    for payment in PAYMENTS:
        kernels += writer.payment(payment)
    formulas = {
        "tail_pdf": model.tail_pdf,
        "tail_scale": model.offset + x0,
        "z0": model.z0,
        "theta": model.theta_at(sp.Symbol("z0")),
        "odds": model.odds_at(sp.Symbol("z0")),
    }
    parameters = [str(symbol.xreplace(IN_CODE)) for symbol in model.parameters]
    values = {
        "name": name,
        "title": TITLES[name],
        "format_version": NEWEST_FORMAT,
        "parameters": parameters,
        "kernels": kernels,
        "by_payment": _PaymentKernels._fields,
        "risk_measures": [*WEIGHTINGS, "limited_mean"],
        "public": dict(public_functions([_CompositeFunctions], parameters)),
        **{key: str(formula.xreplace(IN_CODE)) for key, formula in formulas.items()},
    }
    banner = render("composite_banner.txt", **values).strip()
    return assemble(banner, render("composite.py", **values), standalone=standalone)


class _KernelWriter:
    """Each public method yields the source of a group of kernels."""

    def __init__(self, model: Composite) -> None:
        self.model = model

    def splice(self) -> Iterator[str]:
        """The constants that follow from the parameters."""
        for order in VALUE, GRADIENT, HESSIAN:
            steps, constants = splice_constants(self.model, order)
            results = [entry for value in constants for entry in steps.with_derivatives(value)]
            doc = f"{', '.join(SPLICE_CONSTANTS)}: what makes the density smooth at x0."
            doc += DERIVATIVES_IN_WORDS[order]
            yield self._source(f"_splice{SUFFIXES[order]}", [], results, steps, doc)
        doc = "The scale of the tail at x0."
        yield self._source("_tail_scale", [], [self.model.offset + x0], Steps(), doc)
        # theta needs z0 alone, which is cheaper than a call for all the constants.
        steps, (z0, *_) = splice_constants(self.model, VALUE)
        doc = "From the differentiability of the density at x0."
        yield self._source("_theta", [], [self.model.theta_at(z0)], steps, doc)
        steps, (_, log_weight, *_) = splice_constants(self.model, VALUE)
        doc = "From the continuity of the density at x0."
        yield self._source("_weight", [], [sp.exp(log_weight)], steps, doc)

    def distribution(self) -> Iterator[str]:
        """The logs of the density and of both tails, and the inverse of the last."""
        for derive, doc, name_with_hessian in (
            (StableFormulas.log_pdf, "log f(x).", "exact_terms"),
            (StableFormulas.log_cdf, "log P(W <= x).", "below_terms"),
            (StableFormulas.log_sf, "log P(W > x).", "above_terms"),
        ):
            name = f"loss_{derive.__name__}"
            yield self._kernel(name, [x], derive, doc)
            yield self._kernel(name + SUFFIXES[GRADIENT], [x], derive, doc, GRADIENT)
            yield self._kernel(name_with_hessian, [x], derive, doc, HESSIAN)
        derive = partial(StableFormulas.inverse_log_sf, level=LEVEL)
        doc = "The loss x with log P(W > x) = level."
        yield self._kernel("inverse_log_sf", [LEVEL], derive, doc)

    def risk_measures(self) -> Iterator[str]:
        """The risk measures, after the layer and the quantile that they are made of."""
        lower, upper, log_unit = inputs = sp.symbols("lower upper log_unit", real=True)
        derive = partial(risk.layer, lower=lower, upper=upper, log_unit=log_unit)
        doc = "The integral of P(W > x) from lower to upper, over exp(log_unit)."
        for order in VALUE, GRADIENT:
            yield self._kernel(f"_layer{SUFFIXES[order]}", inputs, derive, doc, order)
        derive = partial(risk.quantile, log_sf=LEVEL)
        doc = "The loss x with log P(W > x) = level."
        yield self._kernel(f"_quantile{SUFFIXES[GRADIENT]}", [LEVEL], derive, doc, GRADIENT)
        for name, measure in WEIGHTINGS.items():
            used = sp.Tuple(measure.weight, measure.lower, measure.upper).free_symbols
            inputs = [symbol for symbol in (a, b, p) if symbol in used]
            derive = partial(risk.weighted_quantiles, measure=measure)
            yield self._kernel(f"_{name}", inputs, derive, f"The kernel of `{name}`.", GRADIENT)
        derive = partial(risk.limited_mean, limit=w)
        yield self._kernel("_limited_mean", [w], derive, "E[min(W, w)].", GRADIENT)

    def payment(self, payment: str) -> Iterator[str]:
        """The likelihood, and the distribution and mean of the amount paid."""

        def likelihood(formulas: StableFormulas) -> sp.Expr:
            return formulas.by_calls().likelihood(payment)

        def pdf(formulas: StableFormulas) -> sp.Expr:
            return formulas.by_calls().payment_pdf(payment)

        def cdf(formulas: StableFormulas) -> sp.Expr:
            return formulas.by_calls().payment_cdf(payment)

        quantile = partial(risk.payment_quantile, payment=payment)
        mean = partial(risk.expected_payment, payment=payment)
        for function, inputs, derive, order in (
            ("log_likelihood", [x, d, u], likelihood, VALUE),
            ("log_likelihood", [x, d, u], likelihood, GRADIENT),
            ("payment_pdf", [y, d, u, c], pdf, VALUE),
            ("payment_cdf", [y, d, u, c], cdf, VALUE),
            ("payment_quantile", [p, d, u, c], quantile, VALUE),
            ("lev", [d, u, c], mean, VALUE),
            ("lev", [d, u, c], mean, GRADIENT),
        ):
            name = f"_{function}{SUFFIXES[order]}_{payment.replace('-', '_')}"
            doc = f"The kernel of `{function}` for {payment} data."
            yield self._kernel(name, inputs, derive, doc, order)

    def _kernel(
        self,
        name: str,
        inputs: Sequence[sp.Symbol],
        derive: Callable[[StableFormulas], sp.Expr],
        doc: str,
        order: int = VALUE,
    ) -> str:
        """The function that returns what `derive` gives, and its derivatives up to `order`."""
        formulas = StableFormulas(self.model, order)
        results = formulas.steps.with_derivatives(derive(formulas))
        doc += DERIVATIVES_IN_WORDS[order]
        return self._source(name, inputs, results, formulas.steps, doc)

    def _source(
        self,
        name: str,
        inputs: Sequence[sp.Symbol],
        results: Sequence[sp.Expr],
        steps: Steps,
        doc: str,
    ) -> str:
        """Print a function, with the symbols of the formulas under their names in code."""
        renamed = Steps()
        renamed.definitions = [(step, value.xreplace(IN_CODE)) for step, value in steps.definitions]
        arguments = [symbol.xreplace(IN_CODE) for symbol in [*inputs, *self.model.parameters, w0]]
        returned = results[0] if len(results) == 1 else sp.Tuple(*results)
        return function_source(name, arguments, returned.xreplace(IN_CODE), steps=renamed, doc=doc)
