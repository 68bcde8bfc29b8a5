"""The most plausible smooth curve behind noisy prices (chapter 7).

The prices are a curve plus normal noise. The curve's fifth differences are
independent normals of unknown size, and its quartic part is left free. That
is equation ``c07-prior``; the fit is ``c07-posterior``, and each smoothing
level is weighted by ``c07-likelihood``.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import qr
from scipy.linalg.blas import dtrmm, dtrsm

from greeklib.checks import Array

ORDER = 5
#: Long ladders start with this many fifth differences free, evenly spread.
KNOTS = 150
#: The spacing of the grid of log prior variances.
STEP = 0.25
#: A level whose log likelihood is this far below the best has no weight.
UNLIKELY = 40


class Basis:
    """The curves that a fit may use, made orthonormal under the noise.

    ``lower`` is the Cholesky factor of the covariance of the prices' errors.
    Dividing by it whitens them: they become independent, with variance 1.

    Attributes
    ----------
    groups : array of int
        Where each group of fifth differences starts, and where the last ends.
        A group has one knot, which takes the whole group's prior variance.
    modes, triangle : matrix
        The QR factors of the whitened curves.
    seen, unexplained
        The whitened prices' coordinates on the modes, and the sum of squares
        of what is left.
    """

    def __init__(
        self, spots: Array, prices: Array, lower: Array, knots: int = KNOTS
    ) -> None:
        self.spots, self.prices, self.lower = spots, prices, lower
        count = len(spots) - ORDER
        edges = np.linspace(0, count, min(knots, count) + 1)
        self.groups = edges.round().astype(int)
        self.x = 2 * (spots - spots[0]) / np.ptp(spots) - 1
        columns = np.column_stack([*self._curves(), prices - prices.mean()])
        white = dtrsm(1, lower, columns, lower=True)
        self.modes, self.triangle = qr(white[:, :-1], mode="economic")
        self.seen = self.modes.T @ white[:, -1]
        self.unexplained = np.sum((white[:, -1] - self.modes @ self.seen) ** 2)

    def _curves(self) -> tuple[Array, Array]:
        """Return five powers of x, and curves with one fifth difference each.

        Building curves from their differences stays accurate on thousands of
        spots, where the normal equations of the penalty would not.
        """
        x, j = self.x, (self.groups[:-1] + self.groups[1:] - 1) // 2
        # Each is a quartic on one side of its knot j and zero on the other.
        # The two choices differ by a free quartic; take the shorter side.
        beyond = np.arange(len(x))[:, None] >= j + ORDER
        curves = beyond.astype(float) - (x[j + 2] + x[j + 3] < 0)
        for step in range(1, ORDER):
            curves *= x[:, None] - x[j + step]
        return np.vander(x, ORDER), curves

    @cached_property
    def shapes(self) -> Array:
        """The modes as prices at the spots."""
        return dtrmm(1, self.lower, self.modes, lower=True)


class Fit:
    """The curve, averaged over smoothing levels by restricted likelihood.

    Parameters
    ----------
    prior : array
        The relative prior variance of each fifth difference.
    least : float, optional
        If given, the prices may rescale the noise's covariance, by this or
        more.

    Attributes
    ----------
    evidence : float
        The greatest restricted log likelihood, up to a constant.
    freedom : float
        The effective number of parameters in the curve.
    noise_scale : float
        The factor applied to the noise's covariance.
    """

    def __init__(
        self, basis: Basis, prior: Array, least: float | None = None
    ) -> None:
        self.basis, self.least = basis, least
        self._weigh_levels(prior)
        # A curve that uses a third of the knots needs more of them.
        knots = len(basis.groups) - 1
        while knots < len(prior) and self.freedom >= knots / 3:
            knots *= 3
            self.basis = Basis(basis.spots, basis.prices, basis.lower, knots)
            self._weigh_levels(prior)

    def _weigh_levels(self, prior: Array) -> None:
        """Find the posterior weight of each smoothing level."""
        basis, least = self.basis, self.least
        # Rotate the modes until the prior too is independent across them.
        # Mode k then has variance 1 + level * gains[k] ** 2.
        widths = basis.x[ORDER:] - basis.x[:-ORDER]
        sizes = np.sqrt(np.add.reduceat(widths * prior, basis.groups[:-1]))
        scaled = basis.triangle[ORDER:, ORDER:] * sizes
        self._rotation, gains, _ = np.linalg.svd(scaled)
        self._seen = seen = basis.seen[ORDER:] @ self._rotation
        power = np.maximum(gains / gains[0], 1e-16) ** 2

        # From a plain quartic up to no smoothing at all.
        top = np.log(np.max((1 + seen**2) / power)) + 12
        signal = np.exp(np.arange(-12, top, STEP))[:, None] * power
        misfit = 1 / (1 + signal) @ seen**2 + basis.unexplained
        scales, cost = np.ones(len(misfit)), 0.0
        if least is not None:
            # Two more degrees of freedom are a mild prior in favour of the
            # stated noise.
            cost = len(prior) + 2.0 * (least > 0)
            scales = np.maximum(misfit / cost, max(least, 1e-300))
        misfit = misfit / scales + cost * np.log(scales)
        likelihood = -0.5 * (np.log1p(signal).sum(axis=1) + misfit)
        diagonals = basis.lower.diagonal(), basis.triangle.diagonal()[:ORDER]
        best = likelihood.max()
        self.evidence = best - np.log(np.abs(np.concatenate(diagonals))).sum()

        # The share of each mode that each level keeps, and the levels'
        # posterior weights under Jeffreys' prior.
        used = likelihood > best - UNLIKELY
        self._kept = kept = signal[used] / (1 + signal[used])
        weight = np.exp(likelihood[used] - best) * np.linalg.norm(kept, axis=1)
        self._weight, self._scales = weight / weight.sum(), scales[used]
        self.freedom = ORDER + (self._weight @ kept).sum()
        self.noise_scale = self._weight @ self._scales

    def curve(self) -> tuple[Array, Array]:
        """Return the smoothed prices, and R with R R' their covariance."""
        basis, weight, kept = self.basis, self._weight, self._kept
        # Every level keeps the whole of the free quartic.
        free, shapes = basis.shapes[:, :ORDER], basis.shapes[:, ORDER:]
        quartic = basis.prices.mean() + free @ basis.seen[:ORDER]
        shapes, mean = shapes @ self._rotation, weight @ kept
        # The uncertainty at each level, and the disagreement between levels.
        within = shapes * np.sqrt((weight * self._scales) @ kept)
        gaps = np.sqrt(weight)[:, None] * (kept - mean) * self._seen
        root = [free * np.sqrt(self.noise_scale), within, shapes @ gaps.T]
        return quartic + shapes @ (mean * self._seen), np.hstack(root)
