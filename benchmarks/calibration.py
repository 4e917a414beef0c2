"""How often tests reject, intervals cover and warnings fire, on seeded samples of known laws.

Name the parts to run, of size, coverage and warnings. All three take about 45 minutes.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import stats

from symloss.numeric import fit, lognormal
from symloss.numeric.fitting import Fit, NoEstimateError

Design = Callable[[np.random.Generator], dict[str, Any]]

LOGNORMAL = stats.lognorm(1.5, scale=np.exp(8))
WEIBULL, PARETO = stats.weibull_min(0.8, scale=4000), stats.lomax(2, scale=5000)
LAYER = {"deductible": 10_000, "limit": 50_000, "payment": "per-payment"}
EDGES = np.array([0, 500, 1000, 2500, 5000, 10_000, 25_000, np.inf])
SIGNS = {"dominate": "dominate", "ran away": "ran away", "ties": "ties", "n a": "far from whole"}
SIGNS["Wald"] = "do not trust the Wald"


def drawn(law: Any, n: int, deductible: Any = 0, **options: Any) -> Design:
    options = {"payment": "per-payment", "deductible": deductible, **options}
    lost = law.cdf(deductible) if options["payment"] == "per-payment" else 0
    return lambda random: {"values": law.ppf(random.uniform(lost, 1, n)), **options}


def flagged(random: np.random.Generator) -> dict[str, Any]:
    """Three deductibles, and a quarter of the claims still open."""
    claims = drawn(LOGNORMAL, 100, np.resize([250, 500, 1000], 100), method="mle")(random)
    stop = claims["deductible"] + random.lognormal(9.5, 1.5, 100)
    losses = claims["values"]
    return claims | {"values": np.minimum(losses, stop), "censored": losses > stop}


def grouped(random: np.random.Generator) -> dict[str, Any]:
    counts = random.multinomial(200, np.diff(LOGNORMAL.cdf(EDGES)))
    groups = {"values": EDGES[:-1], "upper": EDGES[1:], "weights": counts}
    return {**groups, "payment": "per-loss", "method": "mle"}


def hard(**options: Any) -> Design:
    """Fifty claims, with the deductible at the median."""
    return drawn(LOGNORMAL, 50, 3000, limit=50_000, **options)


def fits(design: Design, samples: int) -> Iterator[Fit]:
    random = np.random.default_rng(0)
    for _ in range(samples):
        with suppress(NoEstimateError):
            yield fit(**design(random), amounts="ground-up")


def size() -> None:
    designs = {
        "complete, MLE": drawn(LOGNORMAL, 100, method="mle"),
        "complete, Weibull, MWM": drawn(WEIBULL, 100, model="weibull", a=0.05, b=0.05),
        "per loss, MLE": drawn(LOGNORMAL, 100, 500, payment="per-loss", limit=2e4, method="mle"),
        "truncated, MTM": drawn(LOGNORMAL, 200, 500, limit=5e4, method="mtm", a=0.05, b=0.1),
        "truncated, Pareto, MLE": drawn(PARETO, 200, 500, limit=5e4, model="pareto", method="mle"),
        "hard, MLE": hard(method="mle"),
        "hard, adaptive MWM": hard(),
        "flags and terms by row": flagged,
        "groups": grouped,
        "exponential as lognormal": drawn(stats.expon(scale=2000), 100, method="mle"),
    }
    print("share of p-values up to 0.05: fits, KS, AD, the paper's rule")
    for name, design in designs.items():
        count = 39 if design in (flagged, grouped) else 99  # these two are not fitted in batches
        rows = [
            [
                *(test["p_value"] <= 0.05 for test in result.goodness(count, seed).values()),
                result.ks_rejects,
            ]
            for seed, result in enumerate(fits(design, 2000))
        ]
        report(name, rows)


def coverage() -> None:
    truth = np.array([8, 1.5, lognormal.lev(8, 1.5, **LAYER)])
    print("share of 95% intervals that cover, in the hard design: fits, theta, sigma, layer")
    for method, kinds in ("mwm", ["wald", "profile"]), ("mle", ["wald", "profile", "bootstrap"]):
        for kind in kinds:
            rows = []
            for result in fits(hard(method=method), 2000 if method == "mwm" else 400):
                ends = [
                    *result.intervals(kind=kind).values(),
                    result.risk("lev", kind=kind, **LAYER)[2:],
                ]
                lower, upper = np.transpose(ends)
                rows.append((lower <= truth) & (truth <= upper))
            report(f"{method}, {kind}", rows)


def warnings() -> None:
    designs = {
        "20, complete": drawn(LOGNORMAL, 20),
        "30, complete, Weibull": drawn(WEIBULL, 30, model="weibull", method="mle"),
        "30, limit": drawn(LOGNORMAL, 30, limit=25_000),
        "75, MTM at 0.1": drawn(LOGNORMAL, 75, method="mtm", a=0.1, b=0.1),
        "500, 12% truncated": drawn(LOGNORMAL, 500, 500, limit=50_000),
        "200, Pareto": drawn(PARETO, 200, model="pareto", method="mle"),
        "flags and terms by row": flagged,
        "hard": hard(),
    }
    print(f"share of clean samples with each warning: fits, {', '.join(SIGNS)}")
    for name, design in designs.items():
        texts = (" ".join(result.warnings) for result in fits(design, 1000))
        report(name, [[sign in text for sign in SIGNS.values()] for text in texts])


def report(name: str, rows: list[Any]) -> None:
    shares = np.mean(np.array(rows, dtype=float), axis=0)
    print(f"  {name:<26}{len(rows):>6}", *(f"{share:7.3f}" for share in shares), flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (size, coverage, warnings)}
    for name in sys.argv[1:] or parts:
        parts[name]()
