"""Ladders and surfaces by plain differences, on one set of paths.

The differences are those of chapter 1, equation ``c01-ladder-greeks``.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from greeklib import checks
from greeklib.checks import Array, FewPathsWarning
from greeklib.differences import (
    ROUND_OFF,
    along,
    as_greeks,
    on_surface,
    three_point,
)
from greeklib.estimators.base import FEW_PATHS
from greeklib.results import Estimate, Ladder, Surface
from greeklib.sampling.simulation import Simulation
from greeklib.spots import SpotGrid

PLAIN = "plain differences"


def ladder(run: Simulation, grid: SpotGrid) -> Ladder:
    """Price a row of spots, and keep the covariance of the prices."""
    (spots,), pieces = grid.axes, grid.pieces

    def sample(z: Array) -> dict[str, Array]:
        values = _repricer(run, z)(grid.nodes)
        return {"price": values, "gamma": along(spots, values, 2, 0, pieces)}

    averages = run.average(sample, width=len(spots), covariance={"price"})
    prices, support = averages["price"], averages["gamma"].support
    moments = prices.mean, prices.stderr, prices.covariance
    found = Ladder(spots, *moments, pieces=pieces, method=PLAIN)
    gamma = averages["gamma"].estimate()
    floors = _least_errors(grid, 0, prices.mean, gamma, support)
    if not np.any(floors):
        return found
    delta, gamma = (
        Estimate(x.value, np.maximum(x.stderr, floor))
        for x, floor in zip((found.delta, found.gamma), floors, strict=True)
    )
    return replace(found, direct=(delta, gamma))


def surface(run: Simulation, grid: SpotGrid) -> Surface:
    """Price a grid, and difference each path so that Greeks get errors."""
    (spots1, spots2), nodes = grid.axes, grid.nodes
    padded = np.pad(spots1, 1, constant_values=np.nan)

    def sample(z: Array) -> Iterator[tuple[str, Array]]:
        # Three rows at a time: the whole grid would not fit in the cache.
        payoffs = _repricer(run, z)
        here = below = payoffs(nodes[0])
        for i in range(len(nodes)):
            above = payoffs(nodes[i + 1]) if i + 1 < len(nodes) else here
            rows = padded[i : i + 3], (below, here, above)
            yield f"price {i}", here
            yield f"delta1 {i}", (delta1 := three_point(*rows, 1))
            yield f"delta2 {i}", along(spots2, here, 1)
            yield f"gamma11 {i}", three_point(*rows, 2)
            yield f"gamma12 {i}", along(spots2, delta1, 1)
            yield f"gamma22 {i}", along(spots2, here, 2)
            below, here = here, above

    averages = list(run.average(sample, width=8 * len(spots2)).values())
    table = np.array([(x.mean, x.stderr, x.support) for x in averages])
    table = table.reshape(len(spots1), 6, 3, len(spots2))
    means, errors, support = table.transpose(2, 1, 0, 3)
    price = Estimate(means[0], errors[0], averages[0].dof)
    values = on_surface(grid.axes, price.value, grid.pieces)
    errors, support = errors[1:] + 0 * values, support[1:]  # NaN with values
    for i, j in (0, 2), (1, 4):  # the rows of each asset's delta and gamma
        gamma = Estimate(values[j], errors[j])
        floors = _least_errors(grid, i, price.value, gamma, support[j])
        errors[[i, j]] = np.maximum(errors[[i, j]], floors)
    pairs = zip(as_greeks(values), as_greeks(errors))
    delta, gamma = (Estimate(*pair, price.dof) for pair in pairs)
    return grid.result(price, delta, gamma, PLAIN)


def _repricer(run: Simulation, z: Array) -> Callable[[Array], Array]:
    """Return a map from rows of spots to their payoffs on these normals."""
    model = run.model
    paths = model.simulate(run.times, z, model.spots)

    def payoffs(starts: Array) -> Array:
        values = np.empty((len(starts), z.shape[-1]))
        for i, start in enumerate(starts):
            values[i] = run.product.discounted(model.restart(paths, z, start))
        return values

    return payoffs


def _least_errors(
    grid: SpotGrid, axis: int, prices: Array, gamma: Estimate, support: Array
) -> tuple[Array, Array]:
    """Return the least errors that delta and gamma may claim at each node.

    Only a path that meets a kink or jump between neighbouring spots adds
    to gamma. Where few or none did, the sample's error is too small, often
    0: the next path could have been one. The rest of the grid shows how much
    one such path adds, and that is the floor. If no node has enough of them
    there is nothing to go by, and a warning says so.
    """
    # A gamma of 0 with no noise means that no path met a kink or jump.
    spots = grid.axes[axis]
    gaps = np.diff(spots)
    rounding = ROUND_OFF * np.abs(prices).max() / gaps.min(initial=np.inf) ** 2
    noisy = gamma.stderr > rounding
    few = np.where(noisy, support < FEW_PATHS, np.abs(gamma.value) <= rounding)
    few[few] = [not grid.product.settled(x) for x in grid.nodes[few]]
    if few.any() and not (noisy & ~few).any():
        checks.warn(
            f"At none of the spots from {spots[0]:g} to {spots[-1]:g} do "
            f"{FEW_PATHS} paths meet a kink or jump of the payoff, so gamma "
            "and its error may be far too small. Use more paths, wider gaps "
            "or a method. (If the payoff is linear, a gamma of 0 is right.)",
            FewPathsWarning,
        )
    # When k paths carry the variance, each adds about stderr / sqrt(k).
    one_path = (gamma.stderr / np.sqrt(support.clip(1)))[noisy].max(initial=0)
    # A jump adds its size over h^2 to gamma, and over 2 h to delta.
    return few * one_path * gaps.max(initial=0) / 2, few * one_path
