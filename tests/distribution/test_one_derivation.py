"""What `show` prints and what a module computes come from one derivation."""

import pytest
import sympy as sp

from symloss.codegen import build_module
from symloss.codegen.distribution.policy_routines import policy_routines
from symloss.derive.mathematics import likelihood, risk
from symloss.numeric import exponential

MODEL = """
import sympy as sp
from symloss.derive import Distribution

w, theta = sp.symbols("w theta", positive=True)
family = Distribution("tripled", w, survival=sp.exp(-w / theta), parameters=[theta])
"""
POLICY = {"deductible": 1, "limit": 7, "payment": "per-payment"}


def tripled(derive):
    def changed(*arguments):
        result = derive(*arguments)
        return [3 * entry for entry in result] if isinstance(result, list) else 3 * result

    return changed


QUANTITIES = {
    "fisher": lambda module: module.fisher(2, **POLICY),
    "log_likelihood": lambda module: module.log_likelihood(4, 2, **POLICY),
    "score": lambda module: module.score(4, 2, **POLICY),
    "lev --gradient": lambda module: module.lev(2, gradient=True, **POLICY),
}


def shown(symloss, quantity, model):
    """The value of the formula that `show` prints, at the arguments of QUANTITIES."""
    result = symloss("show", *quantity.split(), "--model", model, "--payment", "per-payment")
    text = " ".join(result.stdout.partition(" = ")[2].partition("\nwhere")[0].split())
    formula, _, conditions = text.partition(" if ")
    point = {"theta": 2, "x": 4, "d": 1, "u": 7, "c": 1}
    assert all(sp.sympify(condition).subs(point) for condition in conditions.split(" and "))
    return float(sp.sympify(formula).subs(point))


@pytest.fixture(scope="module")
def changed(symloss, tmp_path_factory):
    """The exponential law's printed values and its module, after each derivation is tripled."""
    path = tmp_path_factory.mktemp("changed") / "tripled.py"
    path.write_text(MODEL)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(likelihood, "information", tripled(likelihood.information))
        patch.setattr(likelihood, "observation", tripled(likelihood.observation))
        patch.setattr(risk, "layer_mean", tripled(risk.layer_mean))
        # Other tests must not get the changed routines from the cache, nor this one theirs.
        uncached = policy_routines.__wrapped__
        patch.setattr("symloss.codegen.distribution.module.policy_routines", uncached)
        return {name: shown(symloss, name, path) for name in QUANTITIES}, build_module(path)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_a_changed_derivation_changes_both_the_formula_and_the_code(changed, quantity):
    printed, module = changed
    before = QUANTITIES[quantity](exponential).item()
    assert abs(before) > 0.01
    assert printed[quantity] == pytest.approx(3 * before, rel=1e-12)
    assert QUANTITIES[quantity](module).item() == pytest.approx(3 * before, rel=1e-12)
