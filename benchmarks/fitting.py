"""`fit` beside other packages on the indemnity losses, and beside a sort on ten million claims.

    python benchmarks/fitting.py [indemnity.csv]

The peers come with the `benchmark` extra. Without a path the losses are downloaded.
"""

import sys
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from timing import best_times

from symloss.numeric import fit, load_indemnity

DEDUCTIBLE, LIMIT = 500.0, 100_000.0
TERMS: dict[str, Any] = {"amounts": "ground-up", "deductible": DEDUCTIBLE, "limit": LIMIT}
METHODS = ("mle", "mwm", "mtm")
PAYMENTS = ("per-payment", "per-loss")
REPEATS = 50  # a fit is too short to time alone

Peer = Callable[[], tuple[float, float]]


def per_payment_peers(losses: np.ndarray) -> dict[str, Peer]:
    """Each returns theta and sigma. SciPy has no truncated fit."""
    import lifelines
    import surpyval
    from lossmodels.estimation.mle import fit_lognormal

    x = np.minimum(losses[losses > DEDUCTIBLE], LIMIT)
    censored, entry = x == LIMIT, np.full(len(x), DEDUCTIBLE)

    def by_lifelines() -> tuple[float, float]:
        model = lifelines.LogNormalFitter().fit(x, ~censored, entry=entry)
        return model.mu_, model.sigma_

    def by_lossmodels() -> tuple[float, float]:
        model = fit_lognormal(x, truncation=entry, censored=censored)
        return model.mu, model.sigma

    return {
        "lifelines": by_lifelines,
        "surpyval": lambda: surpyval.LogNormal.fit(x, c=censored.astype(int), tl=DEDUCTIBLE).params,
        "lossmodels": by_lossmodels,
    }


def per_loss_peers(losses: np.ndarray) -> dict[str, Peer]:
    """Each returns theta and sigma. lossmodels has no left censoring."""
    import lifelines
    import surpyval
    from scipy import stats

    x = np.clip(losses, DEDUCTIBLE, LIMIT)
    low, high = x == DEDUCTIBLE, x == LIMIT

    def by_lifelines() -> tuple[float, float]:
        bounds = np.where(low, 1e-9, x), np.where(high, np.inf, x)
        model = lifelines.LogNormalFitter().fit_interval_censoring(*bounds)
        return model.mu_, model.sigma_

    def by_scipy() -> tuple[float, float]:
        logs = np.log(x)
        return stats.norm.fit(
            stats.CensoredData(logs[~low & ~high], left=logs[low], right=logs[high])
        )

    return {
        "lifelines": by_lifelines,
        "surpyval": lambda: surpyval.LogNormal.fit(x, c=high.astype(int) - low).params,
        "scipy": by_scipy,
    }


def against_peers(losses: np.ndarray, payment: str, peers: dict[str, Peer]) -> None:
    def repeated(method: str) -> None:
        for _ in range(REPEATS):
            fit(losses, payment=payment, method=method, **TERMS)

    ours = fit(losses, payment=payment, method="mle", **TERMS)
    for name, peer in peers.items():
        if not np.allclose(peer(), (ours.theta, ours.sigma), atol=1e-3):
            raise SystemExit(f"{name} finds another estimate: {peer()}")
    times = best_times({**peers, **{method: partial(repeated, method) for method in METHODS}}, 9)
    fastest = min(times[name] for name in peers)
    print(f"\nIndemnity losses, {payment}")
    for name in peers:
        print(f"  {name + ' ' + version(name):20}{1e3 * times[name]:8.1f} ms")
    for method in METHODS:
        each = times[method] / REPEATS
        print(f"  symloss {method:12}{1e3 * each:8.2f} ms{fastest / each:6.0f} x the fastest peer")


def peak_memory(job: Callable[[], object]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def against_sorting(size: int = 10_000_000) -> None:
    losses = np.random.default_rng(0).lognormal(9.4, 1.6, size)
    paid = np.clip(losses, DEDUCTIBLE, LIMIT) - DEDUCTIBLE
    jobs: dict[str, Callable[[], object]] = {
        f"{payment} {method}": partial(fit, losses, payment=payment, method=method, **TERMS)
        for payment in PAYMENTS
        for method in METHODS
    }
    jobs["per-loss mwm, paid"] = partial(
        fit, paid, payment="per-loss", **TERMS | {"amounts": "paid"}
    )
    for method in ("mle", "mwm"):
        jobs[f"weibull {method}"] = partial(
            fit, losses, payment="per-loss", method=method, model="weibull", **TERMS
        )
    times = best_times({"sort": lambda: np.sort(np.log(losses)), **jobs}, 3)
    print(f"\n{size:,} claims: np.sort(np.log(x)) takes {times['sort']:.2f} s")
    for name, job in jobs.items():
        ratio, memory = times[name] / times["sort"], peak_memory(job) / losses.nbytes
        print(f"  {name:20}{ratio:6.2f} x its time{memory:6.2f} x the input's memory")


def main() -> None:
    losses = load_indemnity(sys.argv[1] if len(sys.argv) > 1 else None)
    with warnings.catch_warnings(action="ignore"):
        for payment, peers in zip(PAYMENTS, (per_payment_peers, per_loss_peers), strict=True):
            against_peers(losses, payment, peers(losses))
    against_sorting()


if __name__ == "__main__":
    main()
