"""The global search of a composite fit, against one local climb and one pass over the claims."""

from functools import partial

import numpy as np
from timing import best_times

from symloss.numeric import fit_composite, lngpd

TRUTH = {"sigma": 0.8, "x0": 5000.0, "alpha": 1.5, "lam": 3000.0}
TERMS = {"payment": "per-loss", "deductible": 500, "limit": 100_000}


def main() -> None:
    print(f"{'claims':>10} {'global (s)':>11} {'/ local climb':>14} {'/ one score':>12}")
    for n in (1_000, 100_000, 1_000_000):
        levels = np.random.default_rng(0).random(n)
        losses = lngpd.payment_quantile(levels, **TRUTH, payment="per-loss")
        fit = partial(fit_composite, losses, amounts="ground-up", model="lngpd", **TERMS)
        jobs = {
            "global": fit,
            "local": partial(fit, start=TRUTH),
            "score": partial(lngpd.score, losses, **TRUTH, **TERMS),
        }
        whole, local, score = best_times(jobs, rounds=2).values()
        print(f"{n:>10,} {whole:>11.2f} {whole / local:>14.1f} {whole / score:>12.0f}")


if __name__ == "__main__":
    main()
