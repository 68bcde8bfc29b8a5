"""Integrate the common move out of a traced payment, and differentiate."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from greeklib.checks import Array
from greeklib.estimators.conditioning.controls import Controls
from greeklib.estimators.conditioning.noise import Split
from greeklib.estimators.conditioning.tracer import Tracer
from greeklib.formulas import density
from greeklib.products.terms import TermSheet


class LogGreeks(NamedTuple):
    """Each path's price, with its gradient and Hessian in log spot.

    ``controls`` has its control variates, or is 0 if there are none.
    """

    price: Array
    gradient: Array
    hessian: Array
    controls: Any = 0

    def in_spot(self, spots: Array) -> dict[str, Array]:
        """The price, delta and gamma, and the controls."""
        price, gradient, hessian, controls = self
        gamma = (hessian + hessian.swapaxes(0, 1)) / 2
        np.einsum("iip->ip", gamma)[...] -= gradient
        gamma /= np.outer(spots, spots)[..., None]
        delta = gradient / spots[:, None]
        found = {"price": price, "delta": delta, "gamma": gamma}
        return found | {"controls": controls}


def path_greeks(
    product: TermSheet, split: Split, spots: Array, controls: Controls | None
) -> LogGreeks:
    """Integrate each path, and its mirror image where that pays."""
    found = integrate(Tracer(product, split, spots, 1), controls)
    # With one asset, mirroring changes only the dates before the pivot. Skip
    # it if none is read. Skip it too if the pivot is a call date: the barrier
    # is then far, and later dates make nearly all of the noise.
    call = split.row in split.paths.rows(product.key_dates[:-1])
    if len(spots) == 1 and (split.first_score is None or call):
        return found
    image = integrate(Tracer(product, split, spots, -1), controls)
    return LogGreeks(*((x + y) / 2 for x, y in zip(found, image)))


def integrate(tracer: Tracer, controls: Controls | None) -> LogGreeks:
    """The price given all but M (chapter 16, equation ``c16-price``).

    That price is continuous, so its gradient is taken path by path. The
    gradient jumps where the deciding date or asset changes, so the Hessian
    is analytic along M only, and uses likelihood ratios in the other
    directions (``c16-gradient`` and ``c16-hessian``). Neither has any bias.
    """
    split, cuts = tracer.split, tracer.cuts
    s, w, score = split.spread, split.shares, tracer.mirror * split.score
    assets, paths = split.move.shape
    # What the payment's α and β gain on passing each cut from below.
    below = tracer.ranks * np.intp(paths) + np.arange(paths)
    cash = np.diff(tracer.cash, axis=0).take(below)
    stock = np.diff(tracer.stock, axis=1).reshape(assets, -1).take(below, 1)

    z = tracer.thresholds / s
    held = _mean(tracer.stock[:, 0], stock, z - s) * np.exp(s * s / 2)
    price = _mean(tracer.cash[0], cash, z) + held.sum(axis=0)

    # Moving a cut gains the jump there times the density of M.
    at_cut = density(z) / s
    stock *= np.exp(tracer.thresholds) * at_cut
    jumps = cash * at_cut + stock.sum(axis=0)
    slopes = jumps * z / s  # their derivatives along M, less the stock's part
    gradient, along = held.copy(), held + stock.sum(axis=1)
    for cut, jump, slope in zip(cuts, jumps, slopes, strict=True):
        gradient += cut.owner * jump
        along += cut.owner * slope

    # ``along`` is the Hessian's row sums, which fix its diagonal.
    hessian = along[:, None] * w + gradient[:, None] * score
    hessian = (hessian + hessian.swapaxes(0, 1)) / 2
    np.einsum("iip->ip", hessian)[...] += along - hessian.sum(axis=1)
    for cut, jump, slope in zip(cuts, jumps, slopes, strict=True):
        if cut.early is not None:
            assert split.first_score is not None
            weight = 2 * score + tracer.mirror * split.first_score
            gradient += cut.early * jump
            hessian += cut.early[:, None] * (2 * w * slope + weight * jump)
    found = LogGreeks(price, gradient, hessian)
    if controls is None:
        return found
    zero_means = controls(tracer, price, held[0], jumps, stock[0])
    return found._replace(controls=zero_means)


def _mean(lowest: Array, steps: Array, z: Array) -> Array:
    """The mean of a step function of a standard normal, with steps at ``z``.

    It is counted outwards from 0, so that a far tail keeps its digits.
    """
    # Most cuts change nothing on most paths, and the normal tail is slow.
    used = np.flatnonzero(steps.any(axis=0) if steps.ndim > 2 else steps != 0)
    tails, x = np.zeros(z.size), z.take(used)
    tails[used] = np.copysign(ndtr(-np.abs(x)), x)
    middle = lowest + np.einsum("...kp,kp->...p", steps, np.signbit(z) * 1.0)
    return middle + np.einsum("...kp,kp->...p", steps, tails.reshape(z.shape))
