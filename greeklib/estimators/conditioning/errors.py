"""Widen conditioning's error bars by what its sample variance cannot show."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from greeklib import checks
from greeklib.checks import Array, FewPathsWarning
from greeklib.estimators.base.method import FEW_PATHS, check_finite
from greeklib.estimators.conditioning.noise import Noise
from greeklib.results import GREEKS
from greeklib.sampling.moments import Average
from greeklib.sampling.simulation import Simulation

#: The relative error of the arithmetic, below which no error bar falls.
ROUNDING = 1e-10
#: An absolute error that covers the far tails, where the normal is cut off.
TAILS = 1e-100
#: How many standard deviations out an event lies that few paths meet.
RARE = 3.0
QUANTITIES = ("price", *GREEKS)


def widen(
    run: Simulation,
    spots: Array,
    pivot: float,
    averages: dict[str, Average],
    closed_form: bool,
) -> dict[str, Average]:
    """Allow for rounding, for known biases, and for what no path has met.

    An average such as "gamma bias" lists, along its first axis, the biases
    that gamma may have.

    Integration can leave almost every path with the same value. The error
    then lies in some rare event, such as a knock-in followed by a recovery,
    which a path or two may have met, or none. So when few paths carry the
    variance, the error takes in what one more such path would change.

    Under interpolation the residual has a rare event of its own: a path that
    is put on the wrong side of a jump. The average "flips" is its chance.
    """
    found = {name: x for name, x in averages.items() if name in QUANTITIES}
    if not all(np.isfinite(x.mean).all() for x in found.values()):
        _size(run, spots)  # plain paths may name the faulty payment
    check_finite(run, found)
    if run.product.settled(spots):
        return found
    vols = run.model.vols
    # The relative change in the chance of a RARE event, per unit of each
    # Greek's input.
    per_spot = RARE / (spots * vols * np.sqrt(pivot))
    rates = {
        "price": 1.0,
        "delta": per_spot,
        "gamma": np.outer(per_spot, per_spot),
        "vega": RARE**2 / vols,
        "theta": RARE**2 / (2 * pivot),
    }
    units = {"price": 1.0, "delta": spots, "gamma": np.outer(spots, spots)}
    price = np.abs(found["price"].mean)
    size = cache(partial(_size, run, spots))
    flips = 0.0
    if "flips" in averages and run.product.jumps:
        flips = float(averages["flips"].mean) * run.total
    for name, x in found.items():
        rounding = np.abs(x.mean) + price / units.get(name, 0.01)
        rounding = ROUNDING * rounding + TAILS
        variance = np.maximum(x.stderr, rounding) ** 2
        if biases := averages.get(f"{name} bias"):
            variance += (biases.mean**2).sum(axis=0)
        support = x.support * (x.stderr > 100 * rounding)
        if not closed_form and support.min() < 8 * FEW_PATHS:
            variance += (size() * rates[name] * _fading(support)) ** 2
        if flips:
            # ``flips`` is how many paths are expected on the wrong side of a
            # jump. They are not tail paths, so RARE is divided out of the
            # rates. Vega and theta feel only those that change side under
            # their bump, taken as one in FEW_PATHS.
            expected = flips if name in units else flips / FEW_PATHS
            order = np.ndim(x.mean) if name in units else 0
            count = min(expected, np.sqrt(expected)) * _fading(expected)
            variance += (size() * rates[name] * count / RARE**order) ** 2
        found[name] = replace(x, stderr=np.sqrt(variance))
    return found


def warn_if_blank(
    run: Simulation,
    starts: Array,
    results: list[dict[str, Average]],
    closed_form: bool,
) -> None:
    """Warn where no path pays, and nothing says how much one might."""
    blank = [
        "/".join(f"{x:g}" for x in spots)
        for spots, found in zip(starts, results, strict=True)
        if found["price"].stderr < 2 * TAILS
        and not (closed_form or run.product.settled(spots))
    ]
    if blank:
        checks.warn(
            f"No path pays anything at {', '.join(blank[:3])}, even with far "
            "more volatility. So the price, delta and gamma read 0, and "
            "their errors say nothing. Check the levels against the spot.",
            FewPathsWarning,
        )


def _fading(count: Any) -> Any:
    """Near 1 for a few paths, and near 0 for enough to show their variance."""
    return 1 / (1 + (count / FEW_PATHS) ** 2)


def _size(run: Simulation, spots: Array) -> float:
    """How much one sample that meets a rare event can change the price.

    That is judged by the payment's spread over paths so volatile that such
    events are common.
    """
    product, vols = run.product, run.model.vols
    high = np.clip(1 / np.sqrt(product.expiry), vols, RARE * vols)
    start = spots if run.model.vector else spots[0]
    paid = product.discounted(Noise.trial(product, start, high, 512).paths)
    return float(paid.std()) / run.samples
