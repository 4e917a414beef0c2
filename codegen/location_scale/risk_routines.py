"""The generated functions behind the risk measures and the law of a payment."""

from collections.abc import Iterator

import sympy as sp

from symloss.codegen.weighting_routines import routine
from symloss.derive.mathematics import risk
from symloss.derive.mathematics.law import Between, Cdf, Pdf, Sf
from symloss.derive.mathematics.likelihood import observed
from symloss.derive.mathematics.risk import Tilted, ceiling, floor
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.options import PAYMENTS
from symloss.derive.symbols import a, b, c, d, gamma, p, sigma, theta, u, w0, xi, y, z

TILTED = sp.Function("_tilted")


def risk_routines(linear_psi: sp.Expr | None) -> Iterator[str]:
    """They depend on the family only through f' / f, and only if that is linear."""
    yield _tilted_routine(linear_psi)
    for name, measure in risk.WEIGHTINGS.items():
        steps = Steps()
        results = _call_tilted(steps, risk.weighted_loss(steps, measure))
        used = sp.Tuple(measure.weight, measure.lower, measure.upper).free_symbols
        inputs = [theta, sigma, *(one for one in (a, b, p) if one in used)]
        doc = f"The {name.replace('_', ' ')} of W - w0, and its gradient in (theta, sigma)."
        yield routine(f"_{name}", inputs, results, doc, steps)
    yield _layer_integrand_routine()
    for payment in PAYMENTS:
        yield _layer_routine(payment)
        yield from _payment_routines(payment)


def _tilted_routine(psi: sp.Expr | None) -> str:
    ends = sp.symbols("lower upper", real=True)
    terms = [Tilted(j, *ends, theta, sigma) for j in (0, 1)]
    results = [term.integral() if psi is None else risk.closed_tilted(term, psi) for term in terms]
    doc = "The integrals of exp(theta + sigma z) f(z) and of z times it, from lower to upper."
    return routine("_tilted", [*ends, theta, sigma], results, doc)


def _call_tilted(steps: Steps, results: list[sp.Expr], norm: sp.Expr = sp.S.One) -> list[sp.Expr]:
    """The results with their tilted integrals from one call, which also divides by `norm`."""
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
    steps, norm = Steps(), observed(payment)
    results = _call_tilted(steps, risk.layer(payment), norm)
    ratios = {"inside": Between(gamma, xi), "beyond": Sf(xi), "hazard": Pdf(gamma)}
    named = {part: norm * steps.let(name, part / norm) for name, part in ratios.items()}
    # An infinite end only multiplies a probability that is 0 there.
    named[ceiling] = steps.let("top", steps.unless_infinite(ceiling, ceiling))
    results = [sp.expand(result.xreplace(named)) for result in results]
    cut = steps.let("cut", steps.unless_infinite(gamma, gamma))
    results = [
        sp.collect(result.subs(gamma, cut), named[Pdf(gamma)] / norm, sp.factor)
        for result in results
    ]
    doc = (
        f"The {payment} mean of min(W - w0, ceiling) - min(W - w0, floor), and its gradient.\n\n"
        "gamma and xi are the floor and the ceiling, standardised."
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


def _payment_routines(payment: str) -> Iterator[str]:
    suffix, norm = payment.replace("-", "_"), observed(payment)
    point = risk.standardised_payment()
    steps = Steps()
    (excess,) = (log.args[0] for log in point.atoms(sp.log))
    named = steps.let("excess", sp.Max(excess, 0))
    steps.let("z", point.subs(excess, named))
    density = risk.payment_cdf(payment, point).diff(y).subs(point, z).subs(excess, named)
    at_zero = Cdf(gamma) if payment == "per-loss" else sp.S.Zero
    results = [
        risk.payment_cdf(payment, z),
        steps.unless_zero(named, density),
        at_zero,
        Sf(xi) / norm,
    ]
    doc = f"The cdf and density of a {payment} amount y inside its range, and the mass at each end."
    yield routine(
        f"_distribution_{suffix}", [y, theta, sigma, gamma, xi, c, d, w0], results, doc, steps
    )
    inputs = [p, theta, sigma, gamma, c, d, u, w0]
    doc = f"The p-quantile of a {payment} amount."
    steps = Steps()
    yield routine(f"_quantile_{suffix}", inputs, risk.payment_quantile(steps, payment), doc, steps)
