"""What an auxiliary needs to know of the true model."""

import numpy as np

from greeklib.checks import Array
from greeklib.models.base import Model
from greeklib.models.black_scholes import BlackScholes
from greeklib.models.gaussian import GaussianModel
from greeklib.models.heston import Heston
from greeklib.models.local_vol import LocalVol
from greeklib.models.sabr import SABR
from greeklib.paths import Paths

MODELS = (BlackScholes, GaussianModel, Heston, LocalVol, SABR)
#: Stands in for zero inside a logarithm or a quotient.
TINY = 1e-100


def linear_drift(model: Model, times: Array) -> tuple[float, Array]:
    """For the drift a + b S, return a, and b integrated over each step."""
    if isinstance(model, GaussianModel):
        a, b = model.linear_drift
        return a, np.outer(np.diff(times), model.per_asset(b))
    return 0.0, model.carry(times)[..., 0]


def state(paths: Paths, time: float) -> Array:
    """Heston's variance or SABR's volatility, shaped (assets, paths)."""
    return vars(paths)["state"][paths.rows(time)]


def log_prices(paths: Paths, time: float) -> Array:
    """Log prices on one date, as a new array shaped (assets, paths)."""
    return logs_of(paths, paths.values[paths.rows(time)])


def logs_of(paths: Paths, values: Array) -> Array:
    """Turn some of ``paths.values``, (assets, paths), into log prices."""
    if paths.start is None:
        return np.log(np.maximum(values, TINY))
    return values + np.log(paths.start)[:, None]


def variance(model: Model, paths: Paths, time: float) -> Array:
    """The variance of returns per year; broadcasts to (assets, paths)."""
    if isinstance(model, Heston):
        return state(paths, time)
    if isinstance(model, SABR):
        prices = np.maximum(paths.at(time), TINY)
        return np.square(absolute_vol(model, paths, time) / prices)
    if isinstance(model, LocalVol):  # as the simulation has just read it
        row = paths.rows(time)
        return paths.variance[row] / (paths.times[row + 1] - paths.times[row])
    return model.vols[:, None] ** 2


def absolute_vol(model: Model, paths: Paths, time: float) -> Array:
    """The volatility in price per root year, shaped as for `variance`."""
    if isinstance(model, SABR):
        return state(paths, time) * model.elastic(paths.at(time))
    if isinstance(model, GaussianModel):
        return model.vols[:, None]
    return np.sqrt(variance(model, paths, time)) * paths.at(time)


def typical_normal_vols(model: Model, times: Array, weights: Array) -> Array:
    """The root mean square of the absolute volatility, at today's spots."""
    years = weights.sum()
    if isinstance(model, Heston):
        today = model.column(model.variance)
        total = model.expected_variance(years, today)[:, 0]
    elif isinstance(model, LocalVol):
        total = weights @ model.at_spot(times) ** 2
    else:
        return model.noise
    return np.sqrt(total / years) * model.spots


def has_vols(model: Model, vols: Array, times: Array) -> bool:
    """Whether the model is Black-Scholes at ``vols``, by any name."""
    if not isinstance(model, LocalVol):
        same = np.allclose(model.vols, vols, rtol=1e-12, atol=0)
        return same and isinstance(model, BlackScholes)
    moves = np.outer(vols, np.linspace(-6, 6, 201))
    prices = (model.spots[:, None] * np.exp(moves * t**0.5) for t in times)
    found = map(model.local, times, prices)
    return all(np.allclose(x.T, vols, rtol=1e-12, atol=0) for x in found)


def shrunk(correlations: Array) -> Array:
    """The correlations, shrunk if that is needed to keep a density."""
    smallest = np.linalg.eigvalsh(correlations)[0]
    keep = 0.95 / max(1 - smallest, 0.95)
    return keep * correlations + (1 - keep) * np.eye(len(correlations))
