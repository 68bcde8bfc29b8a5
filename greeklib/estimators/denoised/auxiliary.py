"""The one mechanism: an auxiliary price, and the integral of its drift."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import roots_legendre

from greeklib.checks import Array, Numbers
from greeklib.dates import merge
from greeklib.models.base import Model
from greeklib.paths import Paths
from greeklib.products.base import Product

#: Beyond this many periods, each jump of the integrand is too small to
#: deserve nodes of its own.
MOST_PERIODS = 64
ROOT_TWO_PI = np.sqrt(2 * np.pi)


@dataclass(frozen=True, eq=False)
class Auxiliary(ABC):
    r"""A price :math:`\psi` that is easy to compute and ends at the payoff.

    Its drift :math:`\eta` along a true path is the rate at which a hedge
    run in the wrong model makes money, and the expected payoff is

    .. math:: \psi(0, S_0) + \mathbb{E}\int_0^T \eta_t\,dt.

    Everything here is undiscounted. ``model`` fixes the auxiliary's
    parameters. The methods take the model again, since vega bumps it.
    """

    product: Product
    model: Model
    nodes: int

    #: How a result describes the auxiliary.
    name: ClassVar[str]

    @abstractmethod
    def value(self, model: Model, spots: Array) -> float:
        """The auxiliary price today."""

    @abstractmethod
    def drift(self, model: Model, paths: Paths, time: float) -> Array:
        """The drift of the auxiliary price on each path."""

    def correction(self, model: Model, paths: Paths) -> Array:
        """What each path adds to `value`."""
        total = np.zeros(paths.values.shape[-1])
        for time, weight in zip(*self.rule, strict=True):
            total += weight * self.drift(model, paths, time)
        return total

    def closed_form(
        self, paths: Paths, z: Array, which: Collection[str]
    ) -> dict[str, Array]:
        """Samples of the price and of any Greek that needs no bump."""
        today = self.value_today
        return {"price": today + self.correction(self.model, paths)}

    @property
    def unbumped(self) -> frozenset[str]:
        """The Greeks that `closed_form` can supply."""
        return frozenset()

    def remark(self, which: Collection[str]) -> str:
        """What a result should say about how `closed_form` found them."""
        return ""

    @cached_property
    def value_today(self) -> float:
        """`value` at the model's own spots."""
        return self.value(self.model, self.model.spots)

    @cached_property
    def rule(self) -> tuple[Array, Array]:
        """The dates and weights that integrate the drift over time.

        The mean drift jumps at each of the product's dates, so each period
        gets a rule of its own.
        """
        edges = merge(0.0, self.product.dates)
        if len(edges) > MOST_PERIODS + 1:
            edges = edges[[0, -2, -1]]
        return legendre(edges, self.nodes)

    @property
    def dates(self) -> Array:
        """The dates that the simulation must visit."""
        return merge(0.0, self.product.dates, self.rule[0])

    @property
    def widths(self) -> Array:
        """The move in each spot over which the correction bends."""
        return self.product.scale(self.model.spots, self.model.noise)

    @property
    def exact(self) -> bool:
        """Whether the auxiliary price is the true one."""
        return False


def legendre(edges: Numbers, nodes: int) -> tuple[Array, Array]:
    """Gauss-Legendre dates and weights on each gap between ``edges``.

    The gaps share the nodes by length, and each gets at least two.
    """
    starts, gaps = np.asarray(edges)[:-1], np.diff(edges)
    counts = np.ceil(nodes * gaps / gaps.sum() - 1e-6).clip(min(nodes, 2))
    dates, weights = [], []
    for start, gap, count in zip(starts, gaps, counts, strict=True):
        x, w = roots_legendre(int(count))
        dates.append(start + gap * (x + 1) / 2)
        weights.append(gap * w / 2)
    return np.concatenate(dates), np.concatenate(weights)


def density(d: Array) -> Array:
    """The standard normal density."""
    found = np.square(d, out=np.empty(np.shape(d)))
    found *= -0.5
    np.exp(found, out=found)
    found *= 1 / ROOT_TWO_PI
    return found
