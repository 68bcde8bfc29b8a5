"""`smooth` against exact Greeks and against the textbook formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import greeklib as gl
from greeklib import book
from greeklib.smoothers import posterior

PADDED = np.arange(74.0, 127.0)
CALL = gl.European(100, 4 / 52)


def errors_only(x):
    return gl.Ladder(x.spots, x.prices, x.stderr)


def scores(product, vol, spots=PADDED, seeds=30, paths=20_000):
    """Return (RMSE over raw, coverage), with and without the covariance."""
    model = gl.BlackScholes(100, vol, 0.05)
    truth = gl.Ladder(spots, gl.exact(product, model, spots).prices, 0).gamma
    inner = np.abs(spots - 100) <= 15
    misses, bands = [], []
    for seed in range(seeds):
        raw = gl.ladder(product, model, spots, paths=paths, seed=seed)
        found = raw, gl.smooth(raw), gl.smooth(errors_only(raw))
        misses.append([(x.gamma.value - truth.value)[inner] for x in found])
        bands.append([1.96 * x.gamma.stderr[inner] for x in found])
    rmse = np.sqrt(np.mean(np.square(misses), axis=(0, 2)))
    coverage = np.mean(np.abs(misses) <= bands, axis=(0, 2))
    return rmse[1:] / rmse[0], coverage[1:]


@pytest.mark.parametrize("months", [1, 5])
def test_the_note_meets_its_targets(months):
    ratio, coverage = scores(book.els1(months), 0.3)
    assert ratio.max() <= 0.13 and coverage.min() >= 0.92


@pytest.mark.parametrize("vol", [0.1, 0.3])
def test_a_call_is_not_made_worse(vol):
    assert scores(CALL, vol)[0].max() < 1


def test_uneven_spots():
    gaps = np.random.default_rng(0).uniform(0.2, 1.8, 53)
    ratio, coverage = scores(book.els1(5), 0.3, 73 + gaps.cumsum(), seeds=10)
    assert ratio.max() <= 0.13 and coverage.min() >= 0.9


def test_a_fine_ladder_with_few_paths_in_each_cell_is_not_biased():
    spots = np.linspace(74, 126, 600)
    ratio, coverage = scores(CALL, 0.3, spots, seeds=3, paths=4000)
    assert ratio.max() < 0.15 and coverage.min() >= 0.92


def test_the_fit_agrees_with_the_dense_formulas():
    random = np.random.default_rng(0)
    spots = np.cumsum(random.uniform(0.5, 1.5, 20))
    noise = 1e-3 * np.exp(-np.abs(spots - spots[:, None]) / 3)
    prices = random.multivariate_normal(np.sin(spots / 2), noise)
    activity = random.uniform(0.5, 2, 15)
    fifth = np.eye(20)
    for k in range(1, 6):
        fifth = np.diff(fifth, axis=0) / (spots[k:] - spots[:-k])[:, None]
    prior = np.diag(activity / (spots[5:] - spots[:-5]))
    seen, weights, means, squares = fifth @ prices, [], [], []
    for level in np.exp(np.arange(-35, 5, 0.1)):
        total = fifth @ noise @ fifth.T + level * prior
        gain = noise @ fifth.T @ np.linalg.inv(total)
        share = np.linalg.solve(total, level * prior)
        fit = np.linalg.slogdet(total)[1] + seen @ np.linalg.solve(total, seen)
        weights.append(np.exp(-fit / 2) * np.sqrt(np.trace(share @ share)))
        means.append(prices - gain @ seen)
        within = noise - gain @ fifth @ noise
        squares.append(within + np.outer(means[-1], means[-1]))
    mean = np.average(means, axis=0, weights=weights)
    spread = np.average(squares, axis=0, weights=weights) - np.outer(
        mean, mean
    )
    basis = posterior.Basis(spots, prices, np.linalg.cholesky(noise))
    curve, root = posterior.Fit(basis, activity).curve()
    assert_allclose(curve, mean, atol=1e-7)
    assert_allclose(root @ root.T, spread, atol=1e-8)


@pytest.mark.parametrize("stated", [1, 0.1])
def test_independent_noise_even_if_understated(stated):
    random, z = np.random.default_rng(0), []
    curve = 10 * np.sin(PADDED / 8)
    truth = gl.Ladder(PADDED, curve, 0).gamma.value
    for _ in range(20):
        raw = gl.Ladder(PADDED, random.normal(curve, 0.1), 0.1 * stated)
        gamma = gl.smooth(raw).gamma
        z.append(((gamma.value - truth) / gamma.stderr)[1:-1])
        assert gamma.stderr[26] < 0.01
    assert np.mean(np.abs(z) < 1.96) >= 0.92


def test_a_long_ladder_takes_more_knots_when_it_needs_them():
    spots = np.linspace(0, 300, 600)
    noise = np.random.default_rng(0).normal(0, 1e-4, 600)
    raw = gl.Ladder(spots, np.sin(spots) + noise, 1e-4, 1e-8 * np.eye(600))
    assert np.std(gl.smooth(raw).prices - np.sin(spots)) < 1e-4


def test_a_quartic_passes_untouched():
    raw = gl.Ladder(PADDED, (PADDED / 50) ** 4, 0.1)
    assert_allclose(gl.smooth(raw).prices, raw.prices, rtol=1e-10)


def test_noise_with_no_curvature_is_left_alone():
    raw = gl.Ladder(PADDED, PADDED**2, PADDED, np.outer(PADDED, PADDED))
    assert_array_equal(gl.smooth(raw).prices, raw.prices)


def test_the_bands_are_those_of_the_covariance_widened_a_little():
    raw = gl.ladder(CALL, gl.BlackScholes(100, 0.3), PADDED, seed=0)
    x = gl.smooth(raw)
    again = gl.Ladder(x.spots, x.prices, x.stderr, x.covariance)
    ratio = (x.gamma.stderr / again.gamma.stderr)[1:-1]
    assert ratio.min() > 1 - 1e-6 and np.median(ratio) < 1.5


def test_the_band_of_exact_prices_is_the_error_of_differencing():
    x = gl.smooth(gl.Ladder(PADDED, (PADDED / 10) ** 4, 0))
    # Three points miss by h^2 u''' / 6 and by h^2 u'''' / 12.
    assert_allclose(x.delta.stderr[1:-1], 4e-4 * PADDED[1:-1], rtol=1e-5)
    assert_allclose(x.gamma.stderr[1:-1], 2e-4, rtol=1e-5)
    assert not gl.smooth(gl.Ladder(PADDED, PADDED / 3, 0)).gamma.stderr[9]


@pytest.mark.filterwarnings("ignore:Gamma has a peak")
@pytest.mark.parametrize("seed", range(4))
def test_the_band_holds_the_delta_of_a_one_day_digital(seed):
    digital, model = gl.Digital(100, 1 / 252), gl.BlackScholes(100, 0.2, 0.03)
    raw = gl.ladder(
        digital, model, np.arange(96.0, 105), paths=8000, seed=seed
    )
    delta = gl.smooth(raw).delta[4]
    miss = abs(delta.value - gl.exact(digital, model).delta.value)
    assert 4 * raw.delta.stderr[4] < miss < 3 * delta.stderr


@pytest.mark.parametrize("seed", range(4))
def test_a_peak_at_a_daily_barrier_is_named_and_inside_the_band(seed):
    option = gl.Barrier(100, 80, 0.25, gl.daily(0.25), "down-and-in", "put")
    model, spots = gl.BlackScholes(100, 0.3, 0.03), np.arange(70.0, 111)
    raw = gl.ladder(option, model, spots, paths=10_000, seed=seed)
    with pytest.warns(
        gl.GreeksWarning, match=r"peak near the spot (7[6-9]|8[0-2]) "
    ):
        gamma = gl.smooth(raw).gamma[9]
    truth = gl.exact(option, model.moved(79)).gamma.value
    assert abs(gamma.value - truth) < 4 * gamma.stderr


def test_a_surface_names_the_spot_of_a_peak():
    prices = np.abs(PADDED[20:33] - 101) + np.zeros((8, 1))
    with pytest.warns(gl.GreeksWarning, match="peak near the spot 101 "):
        gl.smooth(gl.Surface(PADDED[:8], PADDED[20:33], prices, 0))


def test_a_surface():
    model = gl.BlackScholes([100, 100], [0.3, 0.4], 0.05, correlation=0.6)
    axes = np.arange(76.0, 112.0, 2), np.arange(76.0, 116.0, 2)
    exact = gl.exact(book.els2(5), model, axes).prices
    truth = gl.Surface(*axes, exact, 0).gamma.value[3:-3, 3:-3]
    raw = gl.surface(book.els2(5), model, *axes, paths=10_000, seed=0)
    found = gl.smooth(raw).gamma
    before, after = (x.value[3:-3, 3:-3] - truth for x in (raw.gamma, found))
    assert (after.std(axis=(0, 1)) < 0.7 * before.std(axis=(0, 1))).all()
    z = np.diagonal(after / found.stderr[3:-3, 3:-3], axis1=2, axis2=3)
    assert np.mean(np.abs(z) < 1.96) >= 0.9
    assert np.isnan(found.stderr[..., 0, 1]).all()


def test_a_short_piece_is_left_raw_with_a_warning():
    prices = np.random.default_rng(0).normal(size=53)
    raw = gl.Ladder(PADDED, prices, 1, pieces=(PADDED > 77).astype(int))
    with pytest.warns(gl.GreeksWarning, match="from 74 to 77 are left"):
        found = gl.smooth(raw)
    assert_array_equal(found.prices[:4], prices[:4])
    assert np.isnan(found.gamma.stderr[1]) and found.gamma.stderr[9] > 0


def test_refusals():
    for count in (6, 5001):
        with pytest.raises(ValueError, match="from 7 to 5,000 spots"):
            gl.smooth(gl.Ladder(np.arange(count), np.ones(count), 1))
    impossible = 1.9 * np.eye(53) - 0.9
    with pytest.raises(ValueError, match="not positive semi-definite"):
        gl.smooth(gl.Ladder(PADDED, PADDED, 1, impossible))
