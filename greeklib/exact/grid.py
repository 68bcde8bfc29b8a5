"""An even grid of log prices, on which a jump costs no accuracy.

The trapezoidal rule integrates a smooth, bell-shaped function almost
exactly, but not one that is cut off at a level. Such a function is the sum
of its samples times sinc functions centred on the nodes. So its integral
from the level upwards weighs each node by the share of that node's sinc
that lies above the level. With these weights in place of 0 and 1 the error
again falls like a normal tail, wherever the level lies among the nodes.
"""

from collections.abc import Callable
from functools import cache, cached_property, reduce

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from greeklib.checks import Array
from greeklib.exact.values import panels

Spectrum = NDArray[np.complex128]

#: Each sinc is damped over this many nodes, to keep its ripples local.
RIPPLE = 8
#: Entries of a matrix built at once, which bounds the memory.
BLOCK = 1 << 20


class Grid:
    """Nodes from ``low`` to ``high`` or just past it, one axis per asset."""

    def __init__(self, low: Array, high: Array, spacing: Array) -> None:
        self.spacing = spacing
        counts = np.ceil((high - low) / spacing).astype(int) + 1
        self.shape = tuple(fft.next_fast_len(n, real=True) for n in counts)
        self.axes = [
            start + step * np.arange(count)
            for start, step, count in zip(low, spacing, self.shape)
        ]

    @cached_property
    def waves(self) -> list[Array]:
        """Each axis's angular frequencies, shaped to broadcast."""
        rules = [fft.fftfreq] * (len(self.shape) - 1) + [fft.rfftfreq]
        found = (
            2 * np.pi * rule(count, step)
            for rule, count, step in zip(rules, self.shape, self.spacing)
        )
        return list(np.meshgrid(*found, indexing="ij", sparse=True))

    def forward(self, fields: Array) -> Spectrum:
        """The Fourier transform of each of a stack of fields."""
        return fft.rfftn(fields, self.shape)

    def back(self, spectra: Spectrum) -> Array:
        """Undo `forward`."""
        return fft.irfftn(spectra, self.shape)

    def at(self, spectra: Spectrum, points: list[Array]) -> Array:
        """Sum the Fourier series on another grid, even or not."""
        last = self.waves[-1].ravel()
        # A real transform omits the conjugate of each wave but the first and
        # the last, so those between count twice.
        twice = 2.0 - (2 * np.arange(len(last)) % self.shape[-1] == 0)
        found = spectra * (twice / np.prod(self.shape))
        for axis, waves, x in zip(self.axes, self.waves, points):
            blocks = min(1 + len(x) * waves.size // BLOCK, len(x))
            parts = [
                np.tensordot(found, np.exp(1j * np.outer(waves, part)), (1, 0))
                for part in np.array_split(x - axis[0], blocks)
            ]
            found = np.concatenate(parts, axis=-1)
        return found.real

    def between(self, low: float, high: float) -> Array:
        """Quadrature weights for 1{low < worst log price <= high}."""
        return self._above(low) - self._above(max(low, high))

    def worst_between(self, low: float, high: float) -> Array:
        """The weights of `between` times the worst price."""
        if len(self.axes) == 1:
            weights = self.between(low, high)
            return weights * np.exp(self.axes[0] * (weights != 0))
        # The worst of two has a kink along the diagonal. Written as an
        # integral over levels c of exp(c) 1{both above c}, it has none.
        low = max(low, min(axis[0] for axis in self.axes))
        high = max(low, min(high, *(axis[-1] for axis in self.axes)))
        total = np.exp(low) * self._above(low)
        total -= np.exp(high) * self._above(high)
        count = int((high - low) / (2 * self.spacing.min())) + 2
        levels, weights = panels(np.linspace(low, high, count), 6)
        blocks = 1 + len(levels) * max(self.shape) // BLOCK
        for part in np.array_split(np.arange(len(levels)), blocks):
            c, w = levels[part], weights[part]
            first, second = self._steps(c)
            total += (first * (w * np.exp(c))) @ second.T
        return total

    def _above(self, level: float) -> Array:
        """Quadrature weights for 1{worst log price > level}."""
        return reduce(np.multiply.outer, self._steps(level))

    def _steps(self, levels: Array | float) -> list[Array]:
        """Each axis's weights for being above each of the ``levels``."""
        each = zip(self.axes, self.spacing)
        return [_step(np.subtract.outer(x, levels) / h) for x, h in each]


def _step(nodes: Array) -> Array:
    """The weights that stand for 1{nodes > 0}."""
    weights = (nodes > 0).astype(float)
    near = np.abs(nodes) < 6 * RIPPLE
    weights[near] = _integrated_sinc()(nodes[near])
    return weights


@cache
def _integrated_sinc() -> Callable[[Array], Array]:
    """The area under the damped sinc to the left of a point."""
    from scipy.interpolate import CubicSpline

    j = np.linspace(-6 * RIPPLE, 6 * RIPPLE, 50_001)
    damped = np.sinc(j) * np.exp(-((j / RIPPLE) ** 2))
    return CubicSpline(j, damped).antiderivative()
