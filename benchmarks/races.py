"""Race conditioning against bumping where there is no exact gamma.

A method's cost is gamma's variance times the time taken, which is what it
takes to reach a given error. Conditioning's variance is its error bar
squared, with every allowance for bias; `coverage` checks that bar.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

import greeklib as gl
from benchmarks.timing import ratio, show, take_turns
from greeklib.checks import Array
from greeklib.estimators.base import Method
from greeklib.models.base import Model
from greeklib.products.base import Product

USUAL = 0.01
BUMPS = (0.0025, 0.005, USUAL, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.15)
#: Steps are daily, as in the model that the reference values belong to.
SETTINGS: dict[str, Any] = {"workers": 1, "max_step": 1 / 252}


def gamma_of(
    product: Product, model: Model, method: Method, paths: int
) -> tuple[Array, Array]:
    """The gamma matrix and its variances."""
    found = gl.greeks(product, model, method, paths=paths, seed=0, **SETTINGS)
    gamma = found.estimates()["gamma"]
    return np.atleast_2d(gamma.value), np.atleast_2d(gamma.stderr) ** 2


def bump_bias(product: Product, model: Model, paths: int) -> Array:
    """The bias of bumped gammas, over the relative bump squared.

    A difference averages gamma over the bumps, so its bias follows from how
    gamma curves, which conditioning measures 2% to either side. Control
    variates are left out of that: each spot would fit its own, and the noise
    of the three would no longer cancel.
    """
    plain = gl.Conditioning(controls=False)

    def at(move: Array) -> Array:
        moved = model.moved(model.spots * (1 + move))
        return gamma_of(product, moved, plain, paths)[0]

    moves = 0.02 * np.eye(model.assets)
    middle = at(0 * moves[0])
    rows = [(at(x) - 2 * middle + at(-x))[i] for i, x in enumerate(moves)]
    curvature = np.array(rows) / 0.02**2
    bias = (curvature + curvature.T) / 6
    np.fill_diagonal(bias, np.diag(curvature) / 12)
    return np.asarray(bias)


def race(
    name: str,
    product: Product,
    model: Model,
    paths: int,
    targets: Sequence[float | None] = (None, None),
) -> None:
    """Print the gain on a 1% bump, its bias forgiven, and on the best bump.

    The best bump is the one that reaches conditioning's error soonest with
    its bias counted. ``targets`` are for the diagonal of gamma.
    """
    ours = partial(gamma_of, product, model, gl.Conditioning(), paths)
    bumped = {
        h: partial(gamma_of, product, model, gl.FiniteDifference(h), paths)
        for h in BUMPS
    }
    slower = ratio(*take_turns(bumped[USUAL], ours, repeats=3))
    variance, bias = ours()[1], bump_bias(product, model, paths // 4)
    variances = {h: job()[1] for h, job in bumped.items()}
    diagonal = np.eye(model.assets, dtype=bool)
    parts = [("diagonal", diagonal, targets), ("cross", ~diagonal, [None] * 2)]
    for part, chosen, (first, second) in parts[: model.assets]:
        square = variance[chosen].mean()
        left = {
            h: square - np.mean((bias * h * h)[chosen] ** 2) for h in BUMPS
        }
        runs = [
            variances[h][chosen].mean() / x for h, x in left.items() if x > 0
        ]
        usual = variances[USUAL][chosen].mean() / square * slower
        show(f"{name}, {part}: against a 1% bump", usual, at_least=first)
        best = min(runs, default=np.inf) * slower
        show(f"{name}, {part}: against the best bump", best, at_least=second)


def coverage(
    name: str,
    cases: Sequence[tuple[Product, Model, Sequence[Any]]],
    paths: int,
    seeds: int,
) -> None:
    """Print how often 95% intervals hold each case's price, delta and gamma.

    The seeds are also pooled, to show any bias in standard errors.
    """
    inside, furthest = [], 0.0
    for i, (product, model, truths) in enumerate(cases):
        run = partial(gl.greeks, product, model, paths=paths, **SETTINGS)
        runs = [run(seed=i * seeds + k).estimates() for k in range(seeds)]
        row = []
        for greek, true in zip(runs[0], truths, strict=True):
            gaps = np.array([x[greek].value - true for x in runs])
            errors = np.array([x[greek].stderr for x in runs])
            row.append(np.mean(np.abs(gaps) <= 1.96 * errors))
            pooled = gaps.sum(axis=0) / np.sqrt((errors**2).sum(axis=0))
            furthest = max(furthest, np.abs(pooled).max())
        inside.append(row)
    for greek, shares in zip(runs[0], 100 * np.transpose(inside), strict=True):
        label = f"{name}, {greek}: coverage ({shares.min():.0f} to "
        label += f"{shares.max():.0f} by case)"
        show(label, shares.mean(), at_least=93, at_most=98)
    show(f"{name}: furthest pooled mean, in errors", furthest, at_most=4)
