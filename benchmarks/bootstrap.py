"""999 bootstrap samples of 1,000 Weibull claims, against `scipy.stats.goodness_of_fit`."""

import numpy as np
from scipy import stats
from timing import best_times

from symloss.numeric import fit

SAMPLES = 999


def main() -> None:
    losses = 3000 * np.random.default_rng(0).weibull(0.8, 1000)
    terms = {"payment": "per-loss", "amounts": "ground-up", "model": "weibull", "method": "mle"}
    found = {}

    def ours() -> None:
        found["symloss"] = fit(losses, **terms).goodness(SAMPLES)["ad"]

    def scipys() -> None:
        options = {"known_params": {"loc": 0}, "n_mc_samples": SAMPLES, "random_state": 0}
        test = stats.goodness_of_fit(stats.weibull_min, losses, statistic="ad", **options)
        found["SciPy"] = {"statistic": test.statistic, "p_value": test.pvalue}

    times = best_times({"symloss": ours, "SciPy": scipys}, rounds=3)
    for name, test in found.items():
        print(f"{name}: {times[name]:.3f} s, AD {test['statistic']:.4f}, p {test['p_value']:.3f}")
    print(f"times as fast: {times['SciPy'] / times['symloss']:.1f} (at least 10)")


if __name__ == "__main__":
    main()
