"""Gamma errors on ELS1, by differences and by conditioning."""

from typing import Any

import numpy as np
import pandas as pd

import greeklib as gl
from greeklib import book
from replication._tables import save

SEEDS = 20
SPOTS = np.arange(85.0, 116.0)
MODEL = gl.BlackScholes(100, 0.3, rate=0.05)
#: Method, sampler, paths, and the most that the error should be.
RUNS = (
    ("differences", "pseudo", 20_000, np.nan),
    ("differences", "sobol", 32_768, np.nan),
    ("conditioning", "pseudo", 20_000, 7e-4),
    ("conditioning", "sobol", 32_768, 2e-4),
    ("with controls", "pseudo", 20_000, 7e-4),
    ("with controls", "sobol", 32_768, 2e-4),
)


def square_error(
    months: int, method: str, sampler: str, paths: int, seed: int
) -> float:
    """One ladder's mean square error in gamma over `SPOTS`."""
    note = book.els1(months)
    options: dict[str, Any] = {"paths": paths, "sampler": sampler}
    if method != "differences":
        chosen = gl.Conditioning(controls=method == "with controls")
        ladder = gl.ladder(note, MODEL, SPOTS, chosen, seed=seed, **options)
        found = ladder.gamma.value
    else:
        padded = np.arange(SPOTS[0] - 1, SPOTS[-1] + 2)
        ladder = gl.ladder(note, MODEL, padded, seed=seed, **options)
        found = ladder.gamma.value[1:-1]
    exact = gl.exact(note, MODEL, SPOTS).gamma.value
    return float(np.mean((found - exact) ** 2))


def row(
    months: int, method: str, sampler: str, paths: int, target: float
) -> dict[str, Any]:
    """The error pooled over the seeds, and the error of that."""
    squares = [
        square_error(months, method, sampler, paths, seed)
        for seed in range(SEEDS)
    ]
    error = np.sqrt(np.mean(squares))
    return {
        "months": months,
        "method": method,
        "sampler": sampler,
        "paths": paths,
        "rmse": error,
        "stderr": np.std(squares, ddof=1) / np.sqrt(SEEDS) / (2 * error),
        "first_seed": np.sqrt(squares[0]),
        "target": target,
    }


def main() -> None:
    table = pd.DataFrame(
        [row(months, *run) for months in (1, 5, 11) for run in RUNS]
    )
    save(
        "conditioning-errors",
        f"Written by replication/conditioning.py. Seeds 0 to {SEEDS - 1}. "
        "Gamma RMSE against the exact gamma of ELS1 on spots 85 to 115.",
        table,
    )


if __name__ == "__main__":
    main()
