"""Time `read_claims` on CSV files of up to ten million rows, against `pandas.read_csv`.

pandas checks far less, and is told the delimiter and the decimal mark. Each file is one block of
random claims, repeated.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_times

from symloss.numeric import read_claims

# The rows in a block, and the blocks in a file.
BLOCK, BLOCKS = 100_000, 100
# From 1,2.5 to 1;2,5, as much of Europe writes it.
SWAP_MARKS = str.maketrans(",.", ";,")


def main() -> None:
    losses = np.random.default_rng(0).lognormal(9, 1.6, BLOCK)
    plain = "".join(f"P{row},2024,{loss:.2f}\n" for row, loss in enumerate(losses))
    grouped = "".join(f'P{row},2024,"${loss:,.2f}"\n' for row, loss in enumerate(losses))
    # The header, a block of rows, how many blocks, and what pandas must be told.
    cases = {
        "plain": ("policy,year,loss\n", plain, BLOCKS, {}),
        "decimal commas": (
            "policy;year;loss\n",
            plain.translate(SWAP_MARKS),
            BLOCKS,
            {"sep": ";", "decimal": ","},
        ),
        "$1,234.50 (pandas leaves it as text)": ("policy,year,loss\n", grouped, BLOCKS // 10, {}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "claims.csv"
        for name, (header, block, blocks, options) in cases.items():
            path.write_text(header + block * blocks)
            times = best_times(
                {
                    "symloss": partial(read_claims, path, "loss"),
                    "pandas": partial(pd.read_csv, path, usecols=["loss"], **options),
                },
                rounds=3,
            )
            print(
                f"{name}, {BLOCK * blocks:,} rows: {times['symloss']:.2f} s, "
                f"{times['symloss'] / times['pandas']:.1f} times pandas"
            )


if __name__ == "__main__":
    main()
