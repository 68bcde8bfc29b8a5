"""The call `exact`: at today's spot, on a ladder or on a surface."""

from collections.abc import Iterable, Sequence
from typing import Any, overload

import numpy as np

from greeklib import limits
from greeklib.checks import Array, Numbers
from greeklib.exact.rules import solve
from greeklib.exact.values import by_name
from greeklib.models.base import Model
from greeklib.pairs import check_pair
from greeklib.products.base import Product
from greeklib.results import (
    Greeks,
    Ladder,
    Surface,
    greek_names,
    without_error,
)
from greeklib.spots import SpotGrid

Row = Sequence[float] | Array


@overload
def exact(
    product: Product, model: Model, *, which: str | Iterable[str] | None = None
) -> Greeks: ...
@overload
def exact(
    product: Product, model: Model, spots: tuple[Row, Row]
) -> Surface: ...
@overload
def exact(product: Product, model: Model, spots: Numbers) -> Ladder: ...
def exact(
    product: Product,
    model: Model,
    spots: Any = None,
    *,
    which: str | Iterable[str] | None = None,
) -> Greeks | Ladder | Surface:
    """Find the price and its Greeks without simulation (chapter 2).

    ==================== ==================================================
    Model                Products
    ==================== ==================================================
    `BlackScholes`       `European`, `Digital`, `Barrier`, and
                         `Autocallable` on one or two assets
    `LocalVol`           The same, if ``vol`` is a number or a `Curve` and
                         there are no cash dividends
    `Bachelier`          `European`, `Digital`, `Asian`, `AsianDigital`
    `OrnsteinUhlenbeck`  `European`, `Digital`, `Asian`, `AsianDigital`
    `Heston`             `European`, `Digital`
    `SABR`               `European`, `Digital`, if beta is 0.5 and rho is 0
    any                  any, at zero volatility or zero maturity
    ==================== ==================================================

    Rates and dividend yields may be curves, which theta holds fixed to the
    calendar; but under a continuous barrier no curve may change before
    maturity. Anything else, a `Contract` included, raises ValueError.

    Discrete barriers and autocallables are rolled back over their dates by
    quadrature. The error in the price is below 1e-9 of the notional on one
    asset and 1e-6 on two.

    Parameters
    ----------
    product, model
        What is paid, and how prices move.
    spots : array or pair of arrays, optional
        Increasing spots for the first asset give a `Ladder`, and a pair of
        such rows gives a two-asset `Surface`. Except under `SABR`, either
        costs about as much as one spot. Their delta and gamma are true
        derivatives; for the differences of exact prices use
        ``Ladder(x.spots, x.prices, 0)``.
    which : iterable of {"delta", "gamma", "vega", "theta"}, optional
        The Greeks wanted at a single spot. By default all that exist,
        except the vegas of two assets, which triple the work.

    Returns
    -------
    Greeks, Ladder or Surface
        With every standard error zero.

    Examples
    --------
    >>> import greeklib as gl
    >>> model = gl.BlackScholes(spot=100, vol=0.2)
    >>> round(gl.exact(gl.European(100, 1), model).gamma.value, 6)
    0.019848
    >>> option = gl.Barrier(100, 90, 1, monitoring=gl.daily(1))
    >>> gl.exact(option, model, spots=[95, 100, 105]).prices.round(2)
    array([ 3.46,  6.67, 10.11])
    """
    check_pair(product, model)
    if spots is None:
        return _at_spot(product, model, which)
    if which is not None:
        raise ValueError(
            "a ladder or surface holds delta and gamma only, so give spots "
            f"or which but not both, got which={which!r}"
        )
    return _on_grid(product, model, spots)


def _at_spot(
    product: Product, model: Model, which: str | Iterable[str] | None
) -> Greeks:
    """The `Greeks` at the model's own spot."""
    usual = ["delta", "gamma", "theta"] + ["vega"] * (model.assets == 1)
    asked = greek_names(usual if which is None else which)
    if limits.applies(product, model):
        try:
            return limits.limit(product, model, asked)
        except ValueError:  # no vega or theta exactly at a kink
            if which is not None:
                raise
            return limits.limit(product, model, ("delta", "gamma"))
    axes = list(model.spots[:, None])
    values, rule = solve(product, model, axes, "vega" in asked)
    named = by_name(values.ravel(), model.assets)
    wanted = {name: named[name] for name in ("price", *asked)}
    return without_error(wanted, model.vector, f"exact ({rule})")


def _on_grid(product: Product, model: Model, spots: Any) -> Ladder | Surface:
    """The `Ladder` on one row of spots, or the `Surface` on a pair of rows."""
    listed = isinstance(spots, Sequence) or np.ndim(spots) > 0
    pair = listed and len(spots) == 2 and all(map(np.ndim, spots))
    rows = [("spots", row) for row in (spots if pair else [spots])]
    grid = SpotGrid(product, model, *rows, simulated=False)
    if limits.applies(product, model):
        return grid.collect(grid.limits(), "exact (limit)")
    axes = [*grid.axes, *model.spots[len(rows) :, None]]
    values, rule = solve(product, model, axes, vega=False)
    named = by_name(values.reshape(-1, *grid.shape), model.assets)
    delta, gamma = named["delta"], named["gamma"]
    if not pair:  # a ladder follows the first asset alone
        delta, gamma = delta[:, 0], gamma[:, 0, 0]
    named = {"price": named["price"], "delta": delta, "gamma": gamma}
    found: Any = without_error(named, True, f"exact ({rule})")
    return grid.result(found.price, found.delta, found.gamma, found.method)
