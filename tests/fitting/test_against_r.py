"""Figures from R 4.2.2: `fitdistcens` of fitdistrplus 1.1.8 at reltol 1e-16, and actuar 3.3.2."""

import pytest

from symloss.numeric import fit, load_module

CLAIMS = [112, 131, 164, 178, 205, 243, 266, 290, 337, 361, 402, 455, 478, 530, 604, 651, 733, 790]
CLAIMS += [868, 940, 1075, 1190, 1320, 1510, 1680, 1930, 2240, 2610, 3150, 3720, 4480, 5600, 7350]
CLAIMS += [9900, 15200, 31000]
# The estimates and the NLL: of CLAIMS censored at 170 and 8000, and of the indemnity losses
# censored at 500 and 100,000.
SMALL = {
    "exponential": ([1 / 0.00046849968], 270.57057737),
    "pareto1": ([0.41045796], 268.93285559),
    "pareto": ([1.2784581, 1281.2436], 265.50227067),
    "gamma": ([0.64451954, 3440.6657], 268.38015199),
    "invgauss": ([2856.7934, 553.06006], 264.30713231),
    "burr": ([0.43993546, 1.7500192, 377.77082], 264.55152643),
}
INDEMNITY = {
    "exponential": ([1 / 3.415706e-05], 14907.04642381),
    "pareto1": ([0.19136339], 15492.81873064),
    "pareto": ([1.0638348, 13065.539], 14675.16626727),
    "gamma": ([0.59825361, 51823.422], 14768.20436825),
    "invgauss": ([60146.762, 4109.415], 14778.68665211),
    "burr": ([0.86867535, 1.0890228, 9765.4316], 14673.60636004),
}
# The parameters, then the density and the limited mean at 150, 2000 and 40,000.
ACTUAR = {
    "exponential": (
        [2000],
        [0.000463871743164276, 0.000183939720585721, 1.03057681121928e-12],
        [144.513027342894, 1264.24111765712, 1999.99999587769],
    ),
    "pareto1": (
        [1.4],
        [0.00529064978037366, 1.05598085889541e-05, 7.96496838823913e-09],
        [137.429249895702, 274.572795793185, 327.242947462174],
    ),
    "pareto": (
        [2.5, 3000],
        [0.000702515979518795, 0.000139427400463467, 7.47486839862901e-08],
        [141.14271819327, 1070.48399691022, 1963.14391554916],
    ),
    "gamma": (
        [0.7, 3000],
        [0.000600039463677209, 0.000148896079493497, 1.91210099099328e-10],
        [138.225880687583, 1170.82870352338, 2099.998347239],
    ),
    "invgauss": (
        [2500, 900],
        [0.000459903399009976, 0.000132610427988741, 1.19023694383753e-07],
        [149.394651257401, 1172.86725216007, 2488.13494673426],
    ),
    "burr": (
        [0.8, 1.7, 900],
        [0.000396530482350056, 0.000152012733381065, 1.94631366509051e-07],
        [147.940483274091, 1165.38644877157, 2342.97673283744],
    ),
}


def known(model):
    return {"x0": 100} if model == "pareto1" else {}


def assert_agrees(values, model, deductible, limit, expected):
    terms = {"payment": "per-loss", "amounts": "ground-up", "deductible": deductible}
    result = fit(values, **terms, limit=limit, model=model, method="mle", fixed=known(model))
    assert list(result.parameters.values()) == pytest.approx(expected[0], rel=1e-6)
    assert result.nll == pytest.approx(expected[1], abs=1e-7)


@pytest.mark.parametrize("model", SMALL)
def test_censored_mles(model):
    assert_agrees(CLAIMS, model, 170, 8000, SMALL[model])


@pytest.mark.parametrize("model", INDEMNITY)
def test_censored_mles_of_the_indemnity_losses(indemnity, model):
    assert_agrees(indemnity, model, 500, 100_000, INDEMNITY[model])


@pytest.mark.parametrize("model", ACTUAR)
def test_densities_and_limited_means(model):
    module, points, (at, densities, means) = load_module(model), [150, 2000, 40_000], ACTUAR[model]
    assert module.pdf(points, *at, **known(model)) == pytest.approx(densities, rel=1e-12, abs=0)
    assert module.limited_mean(*at, w=points, **known(model)) == pytest.approx(means, rel=1e-12)
