"""Modules have what `protocol.py` promises, and fits and studies need nothing else of them."""

from types import SimpleNamespace
from typing import Protocol

import pytest

from symloss.numeric import are_curves, fit, load_module, protocol, sensitivity
from symloss.numeric.modules import BUILT_IN, SourceModule
from symloss.numeric.portable import fingerprint

PROTOCOLS = {
    "family": protocol.FamilyModule,
    "distribution": protocol.DistributionModule,
    "composite": protocol.CompositeModule,
}


def promised(promise):
    classes = promise.__mro__[: promise.__mro__.index(Protocol)]
    names = {name for cls in classes for name in (*vars(cls), *cls.__annotations__)}
    return {name for name in names if not name.startswith("_")}


def stripped(name):
    """A built-in module, and its law, with only the promised members."""
    module, bare = load_module(name), SourceModule(name, "")
    vars(bare).update({key: getattr(module, key) for key in promised(PROTOCOLS[module.KIND])})
    if module.KIND == "distribution":

        def law_at(*parameters, **known):
            law = module.law_at(*parameters, **known)
            members = {key: getattr(law, key) for key in promised(protocol.DistributionLaw)}
            return SimpleNamespace(**members, original=law)

        bare.law_at = law_at
        bare.matched_terms = lambda law, *rest: module.matched_terms(law.original, *rest)
    return bare


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_module_has_every_promised_member(name):
    module = load_module(name)
    assert promised(PROTOCOLS[module.KIND]) <= set(vars(module))


@pytest.mark.parametrize("name", ["weibull", "pareto"])
def test_the_promised_members_are_enough(losses, terms, name):
    def everything(model):
        result = fit(losses[:100], **terms, model=model, b=0.15)
        design = {"model": model, "estimators": [("mwm", 0, 0.15)]}
        return [
            result.to_dict(bootstrap=3)["risk_measures"],
            result.intervals(kind="profile"),
            fit(losses, **terms | {"deductible": [0, 500] * 200}, model=model, method="mle").nll,
            sensitivity(losses[losses > 500], **terms, **design, outliers=3).to_json(),
            are_curves(
                **design, deductibles=[0, 500], payment="per-payment", parameters=result.parameters
            ).to_json(),
            fingerprint(model, ["mwm"]),
            result.distribution.pdf([1, 900]).round(12).tolist(),
        ]

    assert everything(stripped(name)) == everything(load_module(name))
