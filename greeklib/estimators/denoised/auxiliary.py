"""The one mechanism: an auxiliary price, and the integral of its drift."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from greeklib.checks import Array, Numbers
from greeklib.dates import merge
from greeklib.estimators.denoised import dynamics
from greeklib.formulas import gauss_legendre
from greeklib.models.base import Model
from greeklib.paths import Paths
from greeklib.products.option import Option

#: Beyond this many periods, each jump of the integrand is too small to
#: deserve nodes of its own.
MOST_PERIODS = 64


@dataclass(eq=False)
class Auxiliary(ABC):
    r"""A price :math:`\psi` that is easy to compute and ends at the payoff.

    Its drift :math:`\eta` along a true path is the rate at which a hedge
    run in the wrong model makes money. By chapter 12, equation
    ``c12-identity``, the expected payoff is

    .. math:: \psi(0, S_0) + \mathbb{E}\int_0^T \eta_t\,dt.

    Everything here is undiscounted. ``model`` fixes the auxiliary's
    parameters; the methods take the model again, since vega bumps it.
    ``asked``, ``nodes`` and ``vol`` are the arguments of `Denoised`, and
    ``jumps`` the times at which a volatility function was found to jump.

    Attributes
    ----------
    edges : array
        The dates at which the mean drift can jump: those of the product,
        and those on which the market data change.
    rule : (times, weights)
        Integrates the drift, one period between ``edges`` at a time.
    terms : (strike, side, cash)
        For an option, the last arguments of `black` and `bachelier`.
    normal_vols : array
        A constant absolute volatility to stand in for the true one.
    widths : array
        The move in each spot over which the correction's gamma changes.
    """

    product: Any
    model: Model
    asked: Any
    nodes: int
    vol: Numbers | None = None
    jumps: Numbers = ()

    #: How a result describes the auxiliary, and how a caller asks for it.
    name, family = "", ""
    #: Whether the auxiliary price is the true one.
    exact = False
    #: The Greeks that `samples` can supply.
    unbumped = frozenset[str]()

    @staticmethod
    def obstacle(product: Any, model: Model) -> str | None:
        """Say why the formula does not hold for these, if it does not."""
        return None

    def __post_init__(self) -> None:
        product, model = self.product, self.model
        self.expiry = product.expiry
        if isinstance(product, Option):
            self.terms = product.strike_side_cash
        dates = merge(0.0, product.dates)
        dates = dates[[0, -2, -1]] if len(dates) > MOST_PERIODS + 1 else dates
        self.edges = model.timeline(merge(dates, self.jumps))
        self.rule = legendre(self.edges, self.nodes)
        self.inflow, steps = dynamics.linear_drift(model, self.edges)
        # Each forward's log growth from each edge to expiry, for `carry`.
        carried = np.cumsum([0 * steps[0], *steps[::-1]], axis=0)[::-1]
        self._curves = [(self.edges, x) for x in carried.T]
        self.widths = product.scale(model.spots, model.noise)
        self.normal_vols = model.noise
        if self.asked is None or not self.normal_vols.all():
            self.normal_vols = dynamics.typical_normal_vols(model, *self.rule)

    @abstractmethod
    def value(self, model: Model, spots: Array) -> float:
        """The auxiliary price today."""

    @abstractmethod
    def drift(self, model: Model, paths: Paths, time: float) -> Array:
        """The drift of the auxiliary price on each path."""

    def correction(self, model: Model, paths: Paths) -> Array:
        """What each path adds to `value`; equation ``c12-estimator``."""
        total = np.zeros(paths.values.shape[-1])
        for time, weight in zip(*self.rule, strict=True):
            total += weight * self.drift(model, paths, time)
        return total

    def samples(
        self, paths: Paths, z: Array, which: Collection[str]
    ) -> dict[str, Array]:
        """The `correction` as "price", and the `unbumped` Greeks asked for."""
        return {"price": self.correction(self.model, paths)}

    def remark(self, which: Collection[str]) -> str:
        """What a result should say about how `samples` found them."""
        return ""

    def carry(self, time: Array | float) -> Array:
        """The log growth of each forward from ``time`` to expiry."""
        return np.array([np.interp(time, *x) for x in self._curves])


def legendre(edges: Numbers, nodes: int) -> tuple[Array, Array]:
    """Gauss-Legendre dates and weights on each gap between ``edges``.

    The gaps share the nodes by length, and each gets at least two.
    """
    starts, gaps = np.asarray(edges)[:-1], np.diff(edges)
    counts = np.ceil(nodes * gaps / gaps.sum() - 1e-6).clip(min(nodes, 2))
    dates, weights = [], []
    for start, gap, count in zip(starts, gaps, counts, strict=True):
        x, w = gauss_legendre(int(count))
        dates.append(start + gap * (x + 1) / 2)
        weights.append(gap * w / 2)
    return np.concatenate(dates), np.concatenate(weights)
