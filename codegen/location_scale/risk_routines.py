"""The generated functions behind a family's risk measures, and the law of an amount paid.

The mathematics is in `derive/mathematics/risk.py`. The loss is W = w0 + exp(theta + sigma Z). Most
measures reduce to two integrals under exponential tilting, of exp(theta + sigma z) f(z) and of z
times that; one generated function, `_tilted`, gives both. For a normal law they are in closed form.

A layer runs from `floor` to `ceiling`, the deductible d and the limit u less w0. gamma and xi are
the values of Z at those amounts, and c is the coinsurance.
"""

from collections.abc import Iterator

import sympy as sp

from symloss.codegen.routines import routine
from symloss.derive.mathematics import risk
from symloss.derive.mathematics.law import Between, Cdf, Pdf, Sf
from symloss.derive.mathematics.likelihood import observed
from symloss.derive.mathematics.measure import Measure
from symloss.derive.mathematics.risk import Tilted, ceiling, floor
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.options import PAYMENTS
from symloss.derive.symbols import a, b, c, d, gamma, p, sigma, theta, u, w0, xi, y, z

TILTED = sp.Function("_tilted")


def risk_routines(linear_psi: sp.Expr | None) -> Iterator[str]:
    """The source of each function. `linear_psi` is f' / f if that is linear, and else None."""
    yield _tilted_routine(linear_psi)
    for name, measure in risk.WEIGHTINGS.items():
        yield _measure_routine(name, measure)
    yield _layer_integrand_routine()
    for payment in PAYMENTS:
        yield _layer_routine(payment)
        yield _payment_distribution_routine(payment)
        yield _payment_quantile_routine(payment)


def _measure_routine(name: str, measure: Measure) -> str:
    """A risk measure that is a weighted mean of the quantile function of W."""
    steps = Steps()
    results = _call_tilted(steps, risk.weighted_loss(steps, measure))
    used = sp.Tuple(measure.weight, measure.lower, measure.upper).free_symbols
    inputs = [theta, sigma, *(symbol for symbol in (a, b, p) if symbol in used)]
    doc = f"The {name.replace('_', ' ')} of W - w0, and its gradient in (theta, sigma)."
    return routine(f"_{name}", inputs, results, doc, steps)


def _tilted_routine(psi: sp.Expr | None) -> str:
    ends = sp.symbols("lower upper", real=True)
    terms = [Tilted(j, *ends, theta, sigma) for j in (0, 1)]
    results = [term.integral() if psi is None else risk.closed_tilted(term, psi) for term in terms]
    doc = "The integrals of exp(theta + sigma z) f(z) and of z times it, from lower to upper."
    return routine("_tilted", [*ends, theta, sigma], results, doc)


def _call_tilted(steps: Steps, results: list[sp.Expr], norm: sp.Expr = sp.S.One) -> list[sp.Expr]:
    """The results, with their tilted integrals taken from one call of `_tilted`.

    All of those integrals have the same range. The call divides them by `norm`, by lowering theta,
    so that a ratio to a tiny probability does not underflow.
    """
    found = sp.Tuple(*results).atoms(Tilted)
    if not found:
        return results
    _, lower, upper, _, _ = next(iter(found)).args
    named = steps.unpack(
        ["tilted_0", "tilted_1"], TILTED(lower, upper, theta - sp.log(norm), sigma)
    )
    calls = {term: norm * named[term.args[0]] for term in found}
    return [result.xreplace(calls) for result in results]


def _layer_routine(payment: str) -> str:
    """The mean of a layer. Per payment it is divided by `norm`, the probability of a payment."""
    steps, norm = Steps(), observed(payment)
    results = _call_tilted(steps, risk.layer(payment), norm)
    # Each probability is named as its ratio to `norm`, which is computed in logs.
    ratios = {"inside": Between(gamma, xi), "beyond": Sf(xi), "hazard": Pdf(gamma)}
    named = {part: norm * steps.let(name, part / norm) for name, part in ratios.items()}
    # An infinite end only multiplies a probability that is 0 there.
    named[ceiling] = steps.let("top", steps.unless_infinite(ceiling, ceiling))
    results = [sp.expand(result.xreplace(named)) for result in results]
    finite_gamma = steps.let("cut", steps.unless_infinite(gamma, gamma))
    hazard = named[Pdf(gamma)] / norm
    results = [
        sp.collect(result.subs(gamma, finite_gamma), hazard, sp.factor) for result in results
    ]
    doc = (
        f"The {payment} mean of min(W - w0, ceiling) - min(W - w0, floor), and its gradient.\n\n"
        "gamma and xi are the floor and the ceiling, standardised. `inside` and `beyond` are the\n"
        "probabilities of a loss in the layer and above it. `top` is the ceiling, or 0 if infinite."
    )
    inputs = [theta, sigma, floor, ceiling, gamma, xi]
    return routine(f"_layer_{payment.replace('-', '_')}", inputs, results, doc, steps)


def _layer_integrand_routine() -> str:
    rise, log_norm = sp.symbols("rise log_norm", real=True)
    results = [part * sp.exp(-log_norm) for part in risk.layer_integrand(rise)]
    doc = (
        "P(W > w) dw / dz and its gradient, over exp(log_norm), where z = gamma + rise.\n\n"
        "Integrated over a layer, it gives the layer's mean with no cancellation."
    )
    return routine("_layer_integrand", [z, rise, sigma, floor, log_norm], results, doc)


def _payment_distribution_routine(payment: str) -> str:
    steps = Steps()
    # The value of Z at which y is paid is (log(excess) - theta) / sigma, for a loss of w0 + excess.
    point = risk.standardised_payment()
    (excess,) = (log.args[0] for log in point.atoms(sp.log))
    named_excess = steps.let("excess", sp.Max(excess, 0))
    steps.let("z", point.subs(excess, named_excess))
    density = risk.payment_cdf(payment, point).diff(y).subs(point, z).subs(excess, named_excess)
    at_zero = Cdf(gamma) if payment == "per-loss" else sp.S.Zero
    at_top = Sf(xi) / observed(payment)
    results = [
        risk.payment_cdf(payment, z),
        steps.unless_zero(named_excess, density),
        at_zero,
        at_top,
    ]
    inputs = [y, theta, sigma, gamma, xi, c, d, w0]
    doc = f"The cdf and density of a {payment} amount y inside its range, and the mass at each end."
    return routine(f"_distribution_{payment.replace('-', '_')}", inputs, results, doc, steps)


def _payment_quantile_routine(payment: str) -> str:
    steps = Steps()
    quantile = risk.payment_quantile(steps, payment)
    inputs = [p, theta, sigma, gamma, c, d, u, w0]
    doc = f"The p-quantile of a {payment} amount."
    return routine(f"_quantile_{payment.replace('-', '_')}", inputs, quantile, doc, steps)
