"""The auxiliary that knows today's volatility, under SABR."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import chndtr, exprel, i0e, i1e, ive

from greeklib.checks import Array
from greeklib.estimators.denoised import dynamics
from greeklib.estimators.denoised.auxiliary import Auxiliary, density
from greeklib.estimators.denoised.black_scholes import black
from greeklib.models.base import Model
from greeklib.models.sabr import SABR
from greeklib.paths import Paths
from greeklib.products.base import sign
from greeklib.products.vanilla import Digital, European

#: Terms of the Bessel functions' expansion for large arguments.
TERMS = 7


@dataclass(frozen=True, eq=False)
class SABRPrice(Auxiliary):
    r"""The constant-elasticity price on the clock that is expected to remain.

    The clock is :math:`w = v^2 (e^{\alpha^2\tau} - 1) / \alpha^2`, and

    .. math::

        \eta = 2\alpha^2 w^2\,\partial_{ww}\psi
               + 2\rho\,\alpha\,w\,v\,S^\beta\,\partial_{sw}\psi.

    A digital is taken as a very narrow call spread.
    """

    product: European | Digital
    model: SABR

    name = "auxiliary that knows today's volatility"

    def value(self, model: Model, spots: Array) -> float:
        product, spot = self.product, spots[0]
        w = model.vols[0] ** 2 * self._stretch(0.0)
        if self._beta == 1:
            return float(black(product, np.log(spot), w))
        x, y = (
            self._radius(spot) ** 2 / w,
            self._radius(product.strike) ** 2 / w,
        )
        freedom = 1 / (1 - self._beta)
        above = chndtr(x, freedom, y)
        if isinstance(product, Digital):
            chance = above if product.kind == "call" else 1 - above
            return float(product.cash * chance)
        put = product.strike * (1 - above) - spot * chndtr(y, freedom + 2, x)
        return float(put + (spot - product.strike) * (product.kind == "call"))

    def drift(self, model: Model, paths: Paths, time: float) -> Array:
        product = self.product
        spots = np.maximum(paths.at(time)[0], dynamics.ALMOST_NOTHING)
        vol = dynamics.state(paths, time)[0]
        if not isinstance(product, Digital):
            return self._call(spots, vol, time, product.strike)
        gap = 1e-3 * min(self.widths[0], product.strike)
        low = self._call(spots, vol, time, product.strike - gap)
        high = self._call(spots, vol, time, product.strike + gap)
        return (low - high) * (sign(product.kind) * product.cash / (2 * gap))

    @property
    def computable(self) -> bool:
        """Whether the chi-squared law in `value` can be trusted."""
        if self._beta == 1:
            return True
        w = self.model.vols[0] ** 2 * self._stretch(0.0)
        largest = max(self.model.spots[0], self.product.strike)
        return bool(self._radius(largest) ** 2 < 1e6 * w)

    @property
    def exact(self) -> bool:
        return self._alpha == 0

    @cached_property
    def _alpha(self) -> float:
        return float(self.model.per_asset(self.model.vol_of_vol)[0])

    @cached_property
    def _beta(self) -> float:
        return float(self.model.per_asset(self.model.beta)[0])

    def _stretch(self, time: float) -> float:
        """The remaining clock per unit of today's squared volatility."""
        left = self.product.maturity - time
        return float(left * exprel(self._alpha**2 * left))

    def _radius(self, prices: Array | float) -> Array:
        """The coordinate in which the price has a constant volatility."""
        radius = np.asarray(prices) ** (1 - self._beta)
        radius *= 1 / (1 - self._beta)
        return radius

    def _call(self, s: Array, vol: Array, time: float, strike: float) -> Array:
        """The drift of a call, which is also that of a put."""
        alpha, beta = self._alpha, self._beta
        rho = self.model.per_asset(self.model.rho)[0]
        w = np.square(vol)
        w *= self._stretch(time)
        w += 1e-100
        if beta == 1:
            root = np.sqrt(w)
            d2 = np.log(s / strike) / root - root / 2
            smile = alpha * root * (d2 * (d2 + root) - 1) / 2
            shape = alpha * strike * (smile - rho * vol * d2)
            return np.asarray(density(d2) * shape)
        # Here d psi / dw = sqrt(S K) exp(-c) I(z) / (2 (1 - beta) w).
        order = 1 / (2 * (1 - beta))
        x, y = self._radius(s), self._radius(strike)
        rate = np.reciprocal(w, out=w)
        z = x * rate
        z *= y
        bessel, step = scaled_bessel(order, z)
        power = y - x
        lean = np.multiply(power, rate, out=rate)
        power *= lean
        power *= -0.5  # now z - c
        shape = np.subtract(order - 1, power, out=z)
        shape *= bessel
        shape += step
        if rho and alpha:
            shape += rho / alpha * vol * (lean * bessel - step / x)
        shape *= np.exp(power, out=power)
        shape *= x if beta == 0.5 else 2 * np.sqrt(s)
        shape *= order * alpha**2 * np.sqrt(strike)
        return np.asarray(shape)


def scaled_bessel(order: float, z: Array) -> tuple[Array, Array]:
    """Return I(order, z) and z (I(order, z) - I(order - 1, z)), times e^-z.

    SciPy's functions would cost more than the simulation, so they serve
    only where the expansion in 1 / z errs by more than about 1e-6.
    """
    threshold = 10 + 1.5 * order**2
    smallest = z.min()
    terms = TERMS if smallest < 5 * threshold else 4
    u = 1 / (z if smallest > threshold else np.maximum(z, threshold))
    size = np.sqrt(u)
    found = []
    for series in _expansions(order):
        total = series[terms - 1] * u
        for coefficient in series[terms - 2 : 0 : -1]:
            total += coefficient
            total *= u
        total += series[0]
        total *= size
        found.append(total)
    if smallest < threshold:
        near = np.flatnonzero(z < threshold)
        z = z[near]
        if order == 1:
            upper, lower = i1e(z), i0e(z)
        else:
            upper, lower = ive(order, z), ive(order - 1, z)
        found[0][near], found[1][near] = upper, z * (upper - lower)
    return found[0], found[1]


@cache
def _expansions(order: float) -> tuple[Array, Array]:
    """Hankel's coefficients for the two results of `scaled_bessel`."""
    k = np.arange(1, TERMS + 1)
    upper, lower = (
        np.cumprod(((2 * k - 1) ** 2 - 4 * nu**2) / (8 * k))
        for nu in (order, order - 1)
    )
    scale = 1 / np.sqrt(2 * np.pi)
    return scale * np.array([1, *upper[:-1]]), scale * (upper - lower)
