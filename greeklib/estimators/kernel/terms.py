"""The pathwise, boundary and corner terms of a Greek, path by path."""

from typing import NamedTuple

import numpy as np

from greeklib.checks import Array
from greeklib.estimators.kernel.moves import Mover, directions, units
from greeklib.estimators.kernel.shapes import Shape
from greeklib.estimators.kernel.table import Payment

#: g and H are smooth, so a central difference this short, as a fraction of
#: a natural move, gives their derivatives to about six digits.
STEP = 1e-3
#: The relative error of g and H in floating point.
PRECISION = 1e-14


class Terms(NamedTuple):
    """One payment's share of a Greek, before a kernel is applied.

    Attributes
    ----------
    pathwise : array (directions, paths)
    h : array (boundaries, paths)
    weights : list of arrays (directions, boundaries, paths)
        A_0, the weight on k(H); for gamma also A_1, the weight on k'(H).
    corner : (g, H'), optional
        What the corner terms need, when two boundaries carry a jump.
    """

    pathwise: Array
    h: Array
    weights: list[Array]
    corner: tuple[Array, Array] | None = None

    def smoothed(self, shape: Shape, b: Array) -> Array:
        """Add up chapter 8, equation ``c08-corner``, on each path.

        Each boundary has its own bandwidth; an infinite one switches it off.
        """
        if not np.isfinite(b).any():
            return self.pathwise
        k = [shape(self.h, b[:, None], j) for j in range(len(self.weights))]
        terms = ((a * x).sum(axis=1) for a, x in zip(self.weights, k))
        total = sum(terms, self.pathwise)
        if self.corner is not None:
            g, h1 = self.corner
            total += 2 * g * _pairs(h1 * k[0], self.h)
        return total


def differentiate(mover: Mover, greek: str) -> list[Terms]:
    """Return the terms of each payment."""
    run = mover.run
    up, down = (
        zip(*(mover.moved(greek, step * x) for x in directions(run, greek)))
        for step in (STEP, -STEP)
    )
    size = 1 + np.abs(run.model.spots / units(run, "delta")).max()
    each = zip(mover.payments, up, down, strict=True)
    return [_terms(*x, greek == "gamma", size) for x in each]


def _terms(
    payment: Payment,
    up: tuple[Payment, ...],
    down: tuple[Payment, ...],
    twice: bool,
    size: float,
) -> Terms:
    """Differentiate one payment, by central differences.

    ``size`` is about the largest spot, measured in `units`. Rounding error
    grows with it.
    """
    g, h, kinked = payment
    g_up, g_down = (np.stack([x.g for x in xs]) for xs in (up, down))
    h_up, h_down = (np.stack([x.h for x in xs]) for xs in (up, down))
    g1, h1 = (g_up - g_down) / (2 * STEP), (h_up - h_down) / (2 * STEP)
    failed = h <= 0
    failures = failed.sum(axis=0)
    alive, others_hold = failures == 0, failures == failed
    jump = g * others_hold
    if kinked:
        jump[0] = 0
    if not twice:
        return Terms(g1 * alive, h, [jump * h1])
    g2, h2 = _second(g_up, g, g_down, size), _second(h_up, h, h_down, size)
    cross = 2 * g1[:, None] * h1 * others_hold
    if kinked:  # there g H'^2 k'(H) tends to -g' H' k(H), and g is zero
        cross[:, 0] /= 2
        h1[:, 0] = 0
    corner = (g, h1) if len(h) - kinked > 1 else None
    return Terms(g2 * alive, h, [cross + jump * h2, jump * h1**2], corner)


def _second(up: Array, middle: Array, down: Array, size: float) -> Array:
    """The second derivative, with round-off set to zero."""
    change = up - 2 * middle + down
    rounding = PRECISION * (np.abs(middle) + np.abs(up - down) * (size / STEP))
    return change * (np.abs(change) > rounding) / STEP**2


def _pairs(x: Array, h: Array) -> Array:
    """Sum x_i x_j over the pairs i < j for which all other conditions hold.

    It is the coefficient of t^2 in the product of the 1{H_j > 0} + t x_j,
    so the cost is linear in the number of conditions.
    """
    none, one, two = np.ones(1), np.zeros(1), np.zeros(1)
    for j, holds in enumerate(h > 0):
        two = two * holds + one * x[:, j]
        one = one * holds + none * x[:, j]
        none = none * holds
    return two


def check_smooth(mover: Mover, greek: str) -> None:
    """Raise if a user's g or H hides a jump, or for gamma a kink.

    When the step shrinks eightfold, the largest first difference of a
    smooth function shrinks 8 times and the largest second difference 64
    times. Across a jump, or a kink, each shrinks 8 times less than that.
    """
    middle = np.vstack(mover.payments[0][:2])  # g, and then each H
    rounding = 1e-9 * np.abs(middle).max(axis=1)
    # A kink in H matters only near its boundary.
    near = np.abs(middle) <= middle.std(axis=1, keepdims=True) / 4
    near[0] = True
    for direction in directions(mover.run, greek):
        jumps, kinks = [], []
        for move in (0.08 * direction, 0.01 * direction):
            up = np.vstack(mover.moved(greek, move)[0][:2])
            down = np.vstack(mover.moved(greek, -move)[0][:2])
            jumps.append(np.abs(up - down).max(axis=1))
            kinks.append((np.abs(up - 2 * middle + down) * near).max(axis=1))
        jumped = jumps[1] > jumps[0] / 2 + rounding
        kinked = (kinks[1] > kinks[0] / 20 + rounding) & (greek == "gamma")
        for fault, found in ("jump", jumped), ("kink", kinked):
            if found.any():
                where = "the amount" if found[0] else "a condition"
                raise ValueError(
                    f"Kernel does not apply: {where} has a {fault} of its "
                    f"own, which {greek} would miss. Give every jump and "
                    "kink a smooth condition (one per date in place of a "
                    "maximum), or use FiniteDifference()."
                )
