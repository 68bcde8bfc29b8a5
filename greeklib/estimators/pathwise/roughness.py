"""Search a user's function for jumps and kinks, by repeated halving."""

from collections.abc import Callable

import numpy as np

from greeklib.checks import Array

#: Half-lengths of the stretches searched, as powers of two. The long one
#: reaches further than any path; the short one keeps small faults in view.
REACHES = (1, -3)
#: The half-lengths at which second differences are compared. A ramp much
#: narrower than the last is a jump, for all that a simulation can tell.
COARSE, FINE = -10, -14


def faults(
    function: Callable[[Array], Array], count: int, size: float
) -> tuple[Array, Array]:
    """Say which of ``count`` lines hold a jump, and which at least a kink.

    ``function`` maps one position on each line, in standard deviations
    from 0, to a value. ``size`` is the price in the same unit, which sets
    the rounding error.

    Each halving keeps the half with the largest second difference. Over four
    halvings that shrinks 256 times where the function is smooth, about 16
    times at a kink, and not at all at a jump.
    """
    jumps, kinks = np.zeros((2, count), dtype=bool)
    for reach in REACHES:
        centre = np.zeros(count)
        h = 2.0**reach
        three = np.array([function(centre + k * h) for k in (-1, 0, 1)])
        slope = np.ptp(three, axis=0) / h
        rounding = 1e-13 * (np.abs(three).max(axis=0) + size * slope)
        largest = {}
        for level in range(reach - 1, FINE - 1, -1):
            h = 2.0**level
            left, right = function(centre - h), function(centre + h)
            five = np.array([three[0], left, three[1], right, three[2]])
            second = np.abs(np.diff(five, 2, axis=0))
            best = second.argmax(axis=0)
            centre += (best - 1) * h
            three = np.take_along_axis(five, best + np.c_[0:3], axis=0)
            largest[level] = second.max(axis=0)
        # A kink at the very end of a stretch shows in full only to a
        # difference that is centred on it.
        ends = function(centre - 2.0**COARSE) + function(centre + 2.0**COARSE)
        coarse = np.maximum(largest[COARSE], np.abs(ends - 2 * three[1]))
        fine = largest[FINE] - rounding
        jumps |= fine > coarse / 2
        kinks |= fine > coarse / 64
    return jumps, kinks
