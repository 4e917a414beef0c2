"""The symbolic splice of the composite models."""

import pytest
import sympy as sp

from symloss.derive.composite.splice import alpha, composite, lam, x0
from symloss.derive.symbols import d, sigma, u, w0, x
from symloss.derive.tools.normal import NormalCdf, NormalPdf
from symloss.numeric.modules import COMPOSITES, load_module

R = sp.Rational
POINT = {sigma: R(4, 5), x0: 10, alpha: R(3, 2), lam: 4, w0: 2, d: 3, u: 40}


def test_unshifted_pareto_constraints_are_the_known_ones():
    model = composite("lnpai")
    assert sp.expand(model.theta.subs(w0, 0)) == sp.log(x0) - alpha * sigma**2
    k = alpha * sigma
    assert sp.simplify(model.odds_at(model.z0).subs(w0, 0) - k * NormalCdf(k) / NormalPdf(k)) == 0


def test_generalized_tail_reduces_to_pareto():
    assert sp.expand(composite("lngpd").theta.subs(lam, 0) - composite("lnpai").theta) == 0


@pytest.mark.parametrize("name", COMPOSITES)
@pytest.mark.parametrize("order", [0, 1])
def test_density_is_smooth_at_the_splice(name, order):
    model = composite(name)
    _, (body, _), (tail, _) = model.solved(model.pdf).args
    left, right = (part.diff(x, order).subs(x, x0).subs(POINT).evalf(30) for part in (body, tail))
    assert abs(left / right - 1) < 1e-25


@pytest.mark.parametrize("name", COMPOSITES)
@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
def test_plain_formulas_agree_with_the_generated_ones(name, payment):
    model, module = composite(name), load_module(name)
    formula = model.solved(model.log_likelihood(payment)).xreplace(POINT)
    parameters = [float(POINT[symbol]) for symbol in model.parameters]
    for loss in (3, 5, 20, 40):
        got = module.log_likelihood(
            loss, *parameters, deductible=3, limit=40, shift=2, payment=payment
        )
        assert got == pytest.approx(float(formula.subs(x, loss)), rel=1e-13)


def test_unknown_names_are_refused():
    with pytest.raises(ValueError, match="lnpai or lngpd"):
        composite("lognormal")
    with pytest.raises(ValueError, match="payment must be"):
        composite("lnpai").log_likelihood("per-claim")
