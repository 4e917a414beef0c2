"""How often the 95% intervals of a composite fit hold the truth, in seeded samples.

    python benchmarks/composite_coverage.py [samples] [samples with a bootstrap]

Each sample has 1,000 per-payment claims from `lnpai`, and is fitted by the whole search.
"""

import sys
from collections import defaultdict

import numpy as np

from symloss.numeric import fit_composite, lnpai

TRUTH = {"sigma": 0.8, "x0": 5000.0, "alpha": 1.5}
TERMS = {"payment": "per-payment", "deductible": 500, "limit": 100_000}
LAYER = {"payment": "per-loss", "deductible": 10_000, "limit": 50_000}
CLAIMS, BOOTSTRAP_SAMPLES = 1000, 99


def main(samples: int = 200, bootstrapped: int = 100) -> None:
    truth = np.array([*TRUTH.values(), lnpai.lev(**TRUTH, **LAYER)])
    hits, on_boundary = defaultdict(list), 0
    for seed in range(samples):
        levels = np.random.default_rng(seed).random(CLAIMS)
        paid = lnpai.payment_quantile(levels, **TRUTH, **TERMS)
        result = fit_composite(paid, amounts="paid", **TERMS)
        on_boundary += bool(result.boundary)  # its intervals are NaN, and count as misses
        kinds = ["wald", "profile", "bootstrap"] if seed < bootstrapped else ["wald", "profile"]
        for kind in kinds:
            options = {"kind": kind, "samples": BOOTSTRAP_SAMPLES, "seed": samples + seed}
            price = result.risk("lev", **LAYER, **options)
            lower, upper = np.transpose([*result.intervals(**options).values(), price[2:]])
            hits[kind].append((lower <= truth) & (truth <= upper))
    print(f"{'':10}{'samples':>8}" + "".join(f"{name:>8}" for name in (*TRUTH, "layer")))
    for kind, rows in hits.items():
        print(f"{kind:10}{len(rows):8}" + "".join(f"{x:8.1%}" for x in np.mean(rows, axis=0)))
    print(f"{on_boundary} fits were on a boundary")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
