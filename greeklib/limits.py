"""Prices and Greeks when nothing is random: zero volatility or maturity.

There is then one path, and the price is what it pays. Exactly at a strike
or barrier the contract's own wording decides the price. Delta there is the
mean of the two slopes at a kink, and the slope on the side the price
belongs to at a jump. Gamma leaves out the spike.
"""

from collections.abc import Callable, Collection
from itertools import combinations

import numpy as np

from greeklib import dates
from greeklib.checks import Array
from greeklib.differences import ROUND_OFF, polarise
from greeklib.models.base import Model
from greeklib.products.base import Product
from greeklib.results import Greeks, without_error

#: A relative step that no round strike is a simple multiple of.
STEP = 1e-4 / np.sqrt(2)
#: The years by which theta moves today back.
INSTANT = 1e-7
REASON = "the volatility or the maturity is zero, so nothing is random"


def applies(product: Product, model: Model) -> bool:
    """Whether the volatility or the maturity is zero."""
    return model.deterministic or product.expiry <= dates.SAME_DATE


def limit(product: Product, model: Model, which: Collection[str]) -> Greeks:
    """Return the price and the Greeks named in ``which``.

    Vega and theta do not exist exactly at a kink or jump, so asking for
    them there raises ValueError.
    """
    spots = model.spots
    known = model.timeline(product.dates, product.continuous)
    times = dates.refine(known, model.step)
    still = np.zeros((len(times) - 1, model.factors, 1))

    def value(start: Array) -> float:
        return product.discounted(model.simulate(times, still, start))[0]

    steps = STEP * np.where(spots == 0, 1, np.abs(spots))
    moves = np.diag(steps)
    alone = [_derivatives(value, spots, move) for move in moves]
    slopes, seconds, smooth = np.transpose(alone)
    pairs = (a + b for a, b in combinations(moves, 2))
    both = [_derivatives(value, spots, move)[1] for move in pairs]
    found = {
        "price": np.array(value(spots)),
        "delta": slopes / steps,
        "gamma": polarise(seconds, both) / np.outer(steps, steps),
        "vega": np.zeros(model.assets),
    }
    if {"vega", "theta"} & set(which) and not smooth.all():
        raise ValueError(
            "vega and theta do not exist exactly at a strike or barrier when "
            "the volatility or the maturity is zero. Ask for delta and gamma."
        )
    if "theta" in which:
        earlier = _an_instant_earlier(product, model, times)
        found["theta"] = (found["price"] - earlier) / INSTANT
    wanted = {name: found[name] for name in ("price", *which)}
    return without_error(wanted, model.vector, "exact limit", REASON)


def _derivatives(
    value: Callable[[Array], float], spots: Array, move: Array
) -> tuple[float, float, bool]:
    """First and second differences, from each side that has no kink."""
    sides = []
    for direction in (1, -1):
        v = np.array([value(spots + direction * k * move) for k in range(4)])
        rounding = ROUND_OFF * (np.abs(v).max() + abs(v[3] - v[2]) / STEP)
        second = v[0] - 2 * v[1] + v[2]
        second = second if abs(second) > rounding else 0.0
        slope = direction * (v[1] - v[0] - second / 2)
        sides.append((abs(np.diff(v, 3)[0]), rounding, slope, second))
    clean = [x for x in sides if x[0] <= 10 * x[1]] or [min(sides)]
    _, rounding, slope, second = np.mean(clean, axis=0)
    # A jump or kink at the spot itself shows as two slopes that disagree.
    agree = abs(sides[0][2] - sides[1][2]) <= 100 * rounding
    return float(slope), float(second), bool(agree)


def _an_instant_earlier(product: Product, model: Model, times: Array) -> float:
    """The price an instant ago, from shocks with the right two moments."""
    count = model.factors
    z = np.zeros((len(times), count, 2 * count))
    z[0] = np.sqrt(count) * np.hstack([np.eye(count), -np.eye(count)])
    grid = np.concatenate([[-INSTANT], times])
    paths = model.simulate(grid, z, model.spots)
    return float(product.discounted(paths).mean())
