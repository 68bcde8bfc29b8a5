"""The call `exact`: at today's spot, on a ladder or on a surface."""

from collections.abc import Iterable, Sequence
from typing import Any, overload

import numpy as np

from greeklib import checks, limits
from greeklib.checks import Array, Numbers
from greeklib.exact.contracts import states
from greeklib.exact.rules import solve
from greeklib.exact.values import Values, mesh
from greeklib.models.base import Model
from greeklib.products.base import Product
from greeklib.results import (
    GREEKS,
    Estimate,
    Greeks,
    Ladder,
    Surface,
    greek_names,
)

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
    `Bachelier`          `European`, `Digital`, `Asian`, `AsianDigital`
    `OrnsteinUhlenbeck`  `European`, `Digital`, `Asian`, `AsianDigital`
    `Heston`             `European`, `Digital`
    `SABR`               `European`, `Digital`, if beta is 0.5 and rho is 0
    any                  any, at zero volatility or zero maturity
    ==================== ==================================================

    Anything else raises ValueError. Discrete barriers and autocallables
    are rolled back over their dates by quadrature. The error in the price
    is below 1e-9 of the notional on one asset and 1e-6 on two.

    Parameters
    ----------
    product, model
        What is paid, and how prices move.
    spots : array or pair of arrays, optional
        Increasing spots for the first asset give a `Ladder`, and a pair of
        such rows gives a two-asset `Surface`. Either costs about as much
        as one spot. Their delta and gamma are true derivatives; for the
        differences of exact prices use ``Ladder(x.spots, x.prices, 0)``.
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
    for name, x, kind in (
        ("product", product, Product),
        ("model", model, Model),
    ):
        if not isinstance(x, kind):
            raise TypeError(f"{name} must be a {name} object, got {x!r}")
    product.check_assets(model.assets)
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
    usual = [x for x in GREEKS if x != "vega" or model.assets == 1]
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
    found: dict[str, Any] = {}
    for name in ("price", *asked):
        x = values[name].reshape(values[name].shape[: -model.assets])
        found[name] = _certain(x if model.vector else x.item())
    return Greeks(**found, method=f"exact ({rule})")


def _on_grid(product: Product, model: Model, spots: Any) -> Ladder | Surface:
    listed = isinstance(spots, Sequence) or np.ndim(spots) > 0
    pair = listed and len(spots) == 2 and all(map(np.ndim, spots))
    if pair and model.assets != 2:
        raise ValueError(
            f"a surface needs a model of two assets, got spot={model.spot}"
        )
    floor = 0 if model.positive else None
    rows = spots if pair else [spots]
    axes = [checks.increasing("spots", row, above=floor) for row in rows]
    axes += list(model.spots[len(axes) :, None])
    checks.grid_size("spots", [len(x) for x in axes])
    if limits.applies(product, model):
        values, rule = _limits(product, model, axes), "limit"
    else:
        values, rule = solve(product, model, axes, vega=False)
    prices, pieces = values["price"], states(product, axes)
    if pair:
        delta = np.moveaxis(values["delta"], 0, -1)
        gamma = np.moveaxis(values["gamma"], (0, 1), (-2, -1))
    else:
        prices, pieces = prices.ravel(), pieces.ravel()
        delta, gamma = (
            values["delta"][0].ravel(),
            values["gamma"][0, 0].ravel(),
        )
    extras: dict[str, Any] = {
        "stderr": np.zeros_like(prices),
        "pieces": pieces,
        "direct": (_certain(delta), _certain(gamma)),
        "method": f"exact ({rule})",
    }
    if pair:
        return Surface(axes[0], axes[1], prices, **extras)
    return Ladder(axes[0], prices, **extras)


def _limits(product: Product, model: Model, axes: list[Array]) -> Values:
    """The values at each node when nothing is random."""
    d, nodes = model.assets, mesh(axes)
    found = [
        limits.limit(product, model.moved(x), ("delta", "gamma")).estimates()
        for x in nodes.reshape(d, -1).T
    ]
    return {
        name: np.stack([x[name].value for x in found], axis=-1).reshape(
            *[d] * order, *nodes.shape[1:]
        )
        for order, name in enumerate(("price", "delta", "gamma"))
    }


def _certain(value: Any) -> Estimate:
    return Estimate(value + 0.0, np.zeros_like(value))  # and no minus zero
