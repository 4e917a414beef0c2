"""A fault of ours is raised as it is, and is not blamed on the user's formula."""

import pytest
import sympy as sp

from symloss.codegen import generate_source
from symloss.codegen.distribution import high_precision, kernel
from symloss.derive import Distribution

w, theta = sp.symbols("w theta", positive=True)
LAW = Distribution("faulty", w, survival=sp.exp(-w / theta), parameters=[theta])


def test_a_misspelt_name_in_generated_code_is_no_inaccurate_formula(monkeypatch):
    write = kernel.function_source
    monkeypatch.setattr(
        kernel,
        "function_source",
        lambda *given, **named: write(*given, **named).replace("np.exp", "misspelt"),
    )
    with pytest.raises(NameError, match="misspelt"):
        generate_source(LAW)


@pytest.mark.parametrize("fault", [NameError, TypeError, ValueError])
def test_a_fault_at_high_precision_is_no_fault_of_the_density(monkeypatch, fault):
    def broken(*_, **__):
        raise fault("planted")

    monkeypatch.setattr(high_precision, "converged_value", broken)
    with pytest.raises(fault, match=r"^planted"):
        generate_source(LAW)
