"""Calls, puts and digitals under SABR with beta 1/2 and no correlation."""

from collections.abc import Callable
from functools import partial

import numpy as np

from greeklib.checks import Array
from greeklib.exact.values import Values, refusal
from greeklib.models.sabr import SABR
from greeklib.products.option import Option

#: Seven-point differences, with steps of this share of each input's scale.
STEP = 0.02
FIRST = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
SECOND = np.array([2, -27, 270, -490, 270, -27, 2]) / 180
MOST_ANGLES = 20_000
#: Past this variance of the log volatility, the differences lose digits.
MOST_VARIANCE = 40


def vanilla(
    option: Option, model: SABR, axes: list[Array], vega: bool
) -> Values:
    """Price by `_mean_minimum`, which is smooth enough to difference."""
    names = "vol", "vol_of_vol", "beta", "rho"
    vol, alpha, beta, rho = model.parameters(*names)
    strike, side, cash = option.strike_side_cash
    time = option.expiry
    if beta != 0.5 or rho != 0 or strike <= 0:
        raise refusal(
            "the exact SABR answer needs beta=0.5, rho=0 and a positive "
            f"strike, got beta={beta:g}, rho={rho:g} and strike={strike:g}"
        )
    if alpha**2 * time > MOST_VARIANCE:
        raise refusal(
            "the exact SABR answer needs vol_of_vol**2 * maturity of at most "
            f"{MOST_VARIANCE}, got {alpha**2 * time:g}"
        )
    # A volatility that can fall far sharpens the price curve.
    share = STEP / (1 + alpha**2 * time)

    def step(level: float) -> float:
        return float(share * min(vol * np.sqrt(level * time), level))

    def value(s: float, v: float = vol, t: float = time) -> float:
        minimum = partial(_mean_minimum, s, vol=v, alpha=alpha, time=t)
        if cash is None:
            return (s if side > 0 else strike) - minimum(strike)
        above = _slope(minimum, strike, step(strike))
        return cash * (above if side > 0 else 1 - above)

    def greeks(s: float) -> list[float]:
        h = step(s)
        row = np.array([value(s + j * h) for j in range(-3, 4)])
        by_vol = _slope(lambda v: value(s, v=v), vol, share * vol)
        theta = -_slope(lambda t: value(s, t=t), time, share * time)
        return [row[3], FIRST @ row / h, SECOND @ row / h**2, by_vol, theta]

    return np.array([greeks(s) for s in axes[0]]).T


def _slope(function: Callable[[float], float], x: float, h: float) -> float:
    """The derivative at ``x``, by a seven-point difference."""
    terms = (w * function(x + j * h) for j, w in enumerate(FIRST, -3) if w)
    return float(sum(terms) / h)


def _mean_minimum(
    spot: float, strike: float, vol: float, alpha: float, time: float
) -> float:
    r"""The mean of min(S_T, K), by a known integral for zero correlation.

    At beta 1/2, with :math:`R^2 = 4 (S + K - 2 \sqrt{SK} \cos a)`, it is

    .. math::

        \frac{8 S K}{\pi} \int_0^\pi \frac{1 - M(R^2)}{R^2} \sin^2 a\,da.

    The integrand is periodic, so the midpoint rule converges very fast.
    """
    middle = np.sqrt(spot * strike)
    count = int(32 + 16 * np.sqrt(middle) / vol * (time**-0.5 + 2 * alpha))
    if count > MOST_ANGLES:
        raise refusal(
            f"the SABR integral needs {count:,} nodes and the limit is "
            f"{MOST_ANGLES:,}: the volatility or the maturity is too small"
        )
    angles = np.pi * (np.arange(count) + 0.5) / count
    squares = 4 * (np.sqrt(spot) - np.sqrt(strike)) ** 2
    squares += 16 * middle * np.sin(angles / 2) ** 2
    kernel = _kernel(np.sqrt(squares) / vol, max(alpha, 1e-12), time)
    terms = (1 - kernel) / squares * np.sin(angles) ** 2
    return float(8 * spot * strike * terms.mean())


def _kernel(distance: Array, alpha: float, time: float) -> Array:
    r"""M, the mean of exp(-R^2 / 2w) over the integrated variance w.

    With :math:`\sinh s = \alpha R / v_0` and :math:`t = \alpha^2 T`, it is an
    integral of :math:`u e^{-u^2/2t} \sqrt{\cosh u - \cosh s}` over u > s.
    Putting :math:`u^2 = s^2 + t y^2` makes that smooth and even in y.
    """
    t, gap = alpha**2 * time, 0.4 / max(1, alpha * np.sqrt(time))
    y = np.arange(gap / 2, 9 + np.sqrt(t), gap)
    s = np.arcsinh(alpha * distance)[:, None]
    u = np.sqrt(s**2 + t * y**2)
    root = np.sqrt(np.sinh((u + s) / 2) * np.sinh(t * y**2 / (2 * (u + s))))
    terms = y * root * np.exp(-(u**2) / (2 * t) - t / 8) / np.cosh(s)
    return 4 * gap * terms.sum(axis=1) / np.sqrt(2 * np.pi * t)
