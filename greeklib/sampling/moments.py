"""Running means and variances, so that no path need be kept."""

from dataclasses import dataclass, replace

import numpy as np

from greeklib.checks import Array
from greeklib.results import Estimate


@dataclass(frozen=True)
class Moments:
    """The mean of some samples, and sums of powers of their deviations."""

    count: int
    mean: Array
    squares: Array
    fourths: Array
    products: Array | None

    @classmethod
    def of(cls, samples: Array, covariance: bool = False) -> "Moments":
        """Summarise samples that lie along the last axis."""
        # Measured from the first sample, equal samples give exactly zero.
        first = samples[..., :1]
        deviation = samples - first
        offset = deviation.mean(axis=-1, keepdims=True)
        deviation -= offset
        products = deviation @ deviation.T if covariance else None
        deviation *= deviation
        mean, squares = (first + offset)[..., 0], deviation.sum(axis=-1)
        fourths = np.einsum("...i,...i->...", deviation, deviation)
        return cls(samples.shape[-1], mean, squares, fourths, products)

    def __add__(self, other: "Moments") -> "Moments":
        """Pool two summaries. Fourth powers stay about their own means."""
        count = self.count + other.count
        gap = other.mean - self.mean
        weight = self.count * other.count / count
        products = None
        if self.products is not None and other.products is not None:
            products = self.products + other.products
            products += weight * np.outer(gap, gap)
        mean = self.mean + gap * (other.count / count)
        squares = self.squares + other.squares + weight * gap**2
        fourths = self.fourths + other.fourths
        return Moments(count, mean, squares, fourths, products)

    @property
    def support(self) -> Array:
        """Roughly how many samples carry the variance.

        It is the effective sample size of the variance: the squared sum of
        squares over the sum of fourth powers. If k samples stand out equally
        and the rest agree, it is k.
        """
        fourths = np.where(self.fourths > 0, self.fourths, np.inf)
        return np.asarray(self.squares**2 / fourths)


@dataclass(frozen=True)
class Average:
    """A simulated mean with all that is known of its error.

    ``covariance`` is that of the mean, when it was asked for. ``support``
    is `Moments.support` over the paths, or over their antithetic pairs.
    """

    mean: Array
    stderr: Array
    covariance: Array | None
    support: Array
    dof: int

    @classmethod
    def of(cls, independent: Moments, support: Array) -> "Average":
        """Take the error from a summary of independent samples."""
        count, products = independent.count, independent.products
        divisor = count * (count - 1)
        stderr = np.sqrt(independent.squares / divisor)
        covariance = None if products is None else products / divisor
        return cls(independent.mean, stderr, covariance, support, count - 1)

    def widened(self, bias: Array | float) -> "Average":
        """Allow for a possible bias, by adding its square to the variance."""
        return replace(self, stderr=np.hypot(self.stderr, bias))

    def estimate(self) -> Estimate:
        """The mean and its standard error."""
        return Estimate(self.mean, self.stderr, self.dof)
