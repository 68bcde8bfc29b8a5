"""Describe a ladder's noise, from a covariance, error bars or nothing."""

from functools import partial

import numpy as np
from scipy.linalg import cholesky

from greeklib import differences
from greeklib.checks import Array
from greeklib.smoothers.posterior import ORDER, Basis, Fit

#: Two fifth differences are the fewest that can tell noise from curve.
FEWEST_SPOTS = ORDER + 2
#: Correlation lengths tried, as fractions of the ladder (chapter 7, equation
#: ``c07-noise``). Zero suits independent runs, and the others common random
#: numbers. The list stops at 1 on purpose. Beyond that the noise is mostly a
#: shift of the whole ladder, which the prices cannot reveal, and the
#: likelihood often prefers it: the band on gamma then shrinks too far. On a
#: four-week call, lengths up to 256 take its coverage from 99% to 70%.
LENGTHS = (0, 1 / 16, 1 / 4, 1)
#: No spot is taken to be quieter than this share of the average.
VARIANCE_FLOOR = 0.1
#: The noise is averaged over about this many intervals of the ladder. Too
#: few paths meet a kink or jump within a shorter one.
CELLS = 40


def fit_covariance(
    spots: Array, prices: Array, covariance: Array
) -> Fit | None:
    """Fit with a sample covariance; None if gamma has no noise to remove."""
    fine = _roughness(spots, covariance)
    if not fine.any():
        return None
    every = slice(None, None, max(len(spots) // CELLS, 1))
    coarse = _roughness(spots[every], covariance[every, every])
    # Where few paths met a kink or jump, the sample claims that gamma is
    # both small and well known. So add noise of half the average roughness.
    rate = max(fine.mean(), coarse.mean())
    # Its correlation decays exponentially, and its variance is no more than
    # the prices' own.
    variance, gap = np.abs(np.diag(covariance)), np.diff(spots).mean()
    size = min(variance.mean(), rate * np.ptp(spots) / 20)
    correlation = max(1 - rate * gap / (2 * size), 0)
    noise = size / 2 * correlation ** (np.abs(spots - spots[:, None]) / gap)
    noise += covariance
    noise[np.diag_indices(len(spots))] += 1e-13 * variance.max()
    # The price curves most where most paths meet a kink or jump, which is
    # where the noise is roughest. So the prior is loosest there.
    local = np.interp(spots[1:-1], spots[every][1:-1], coarse + 1e-9 * rate)
    prior = np.convolve(local, np.ones(ORDER - 1), "valid")
    try:
        basis = Basis(spots, prices, _cholesky(noise))
    except np.linalg.LinAlgError:
        raise ValueError(
            "covariance is not positive semi-definite, perhaps because it "
            "was rounded. Give all its digits, or the standard errors alone."
        ) from None
    return Fit(basis, prior / prior.mean() + VARIANCE_FLOOR)


def _cholesky(noise: Array) -> Array:
    """Return the lower Cholesky factor, in the memory that held ``noise``."""
    # The transpose is the same matrix, in the order that LAPACK needs.
    return cholesky(noise.T, lower=True, overwrite_a=True, check_finite=False)


def _roughness(spots: Array, covariance: Array) -> Array:
    """Return how rough the noise is at each inner spot.

    The measure is the variance, per unit of spot, of the random walk whose
    second differences would be as noisy.
    """
    noise = np.abs(differences.variance(spots, covariance, 2))
    left, right = np.diff(spots)[:-1], np.diff(spots)[1:]
    # Next to the variance of the prices themselves, this is rounding error.
    noise[noise <= 6e-13 * np.diag(covariance)[1:-1] / (left * right) ** 2] = 0
    return noise * left * right * (left + right) / 4


def fit_errors(
    spots: Array, prices: Array, stderr: Array, least: float = 1.0
) -> Fit:
    """Fit with standard errors alone, at the most likely correlation length.

    The prices may rescale the errors' variance, by ``least`` or more.
    """
    apart = np.abs(spots - spots[:, None]) / np.ptp(spots)
    # On shared paths the errors wiggle with the prices themselves, and the
    # fit would read meaning into that. So use their local average.
    nearby = np.exp(-0.5 * np.minimum(CELLS * apart, 30) ** 2)
    blurred = nearby @ stderr**2 / nearby.sum(axis=1)
    even = np.ones(len(spots) - ORDER)
    fits = []
    for length in LENGTHS:
        correlation = np.exp(-apart / length) if length else np.eye(len(spots))
        correlation[np.diag_indices(len(spots))] += 1e-10
        too_smooth = partial(_too_smooth, spots, prices, correlation)
        if least and length < 1 and too_smooth(stderr):
            continue
        variance = blurred if length else stderr**2
        floor = VARIANCE_FLOOR * variance.mean()
        spread = np.sqrt((variance + floor) / (1 + VARIANCE_FLOOR))
        lower = _cholesky(correlation * np.outer(spread, spread))
        found = Fit(Basis(spots, prices, lower), even, least)
        # Do not scale the errors up if much of the ladder is too smooth for
        # that. With one error for all the spots, that is no evidence.
        if np.ptp(stderr) and too_smooth(stderr * np.sqrt(found.noise_scale)):
            found = Fit(found.basis, even)
        fits.append(found)
    return max(fits, key=lambda found: found.evidence)


def _too_smooth(
    spots: Array, prices: Array, correlation: Array, stderr: Array
) -> bool:
    """Whether much of the ladder is far smoother than this noise would be.

    The likelihood alone can take a sharp peak on a coarse ladder for noise,
    although the straight stretches beside it show that there is none.
    """
    # Compare each fifth divided difference with the variance that the noise
    # would give it.
    near = np.arange(len(spots) - ORDER)[:, None] + np.arange(ORDER + 1)
    x = spots[near] / np.ptp(spots)
    weights = 1 / (x[:, :, None] - x[:, None] + np.eye(ORDER + 1)).prod(axis=2)
    seen = np.abs((weights * prices[near]).sum(axis=1))
    weights *= stderr[near]
    blocks = correlation[near[:, :, None], near[:, None, :]]
    variance = np.einsum("ia,iab,ib->i", weights, blocks, weights)
    # Noise alone would leave one difference in 25 this small.
    tiny = seen**2 < 0.05**2 * variance
    return bool(tiny.sum() > max(np.count_nonzero(variance) / 5, 1))


def estimate_stderr(spots: Array, prices: Array) -> float:
    """Estimate one standard error for all the prices, from their scatter.

    An error that neighbouring prices share leaves no scatter, so with common
    random numbers this is a rough figure.
    """
    size = float(np.ptp(prices))
    if size == 0:
        return 0.0
    guess = np.full(len(spots), 1e-8 * size)
    found = fit_errors(spots, prices, guess, least=0)
    return float(guess[0] * np.sqrt(found.noise_scale))
