"""The Black-Scholes auxiliary for a call, a put or a digital."""

import numpy as np

from greeklib.checks import Array
from greeklib.estimators.denoised import dynamics
from greeklib.estimators.denoised.auxiliary import Auxiliary
from greeklib.formulas import black
from greeklib.models.base import Model
from greeklib.paths import Paths
from greeklib.products.option import Option


class BlackScholesPrice(Auxiliary):
    r"""Lognormal prices with the true drift and constant volatilities.

    By chapter 12, equation ``c12-eta``,

    .. math::

        \eta = \tfrac12 (\sigma_t^2 - \tilde\sigma^2)\,G,
        \qquad G = S_t^2\,\partial_{ss}\psi.
    """

    name, family = "Black-Scholes auxiliary", "black-scholes"

    @staticmethod
    def obstacle(product: Option, model: Model) -> str | None:
        if model.positive and product.strike > 0:
            return None
        return (
            "the Black-Scholes auxiliary needs a positive strike and a model "
            "whose prices stay positive"
        )

    def __post_init__(self) -> None:
        super().__post_init__()
        relative = self.normal_vols / self.model.spots
        vols = self.model.per_asset(self.vol or relative)
        self.vols = np.maximum(vols, max(self.lowest_vol(vols), 1e-8))
        self.exact = dynamics.has_vols(self.model, self.vols, self.rule[0])

    def lowest_vol(self, vols: Array) -> float:
        """The least volatility at which the formula is well behaved."""
        return 0.0

    def value(self, model: Model, spots: Array) -> float:
        return float(self.vanilla(np.log(spots[0]), 0.0))

    def drift(self, model: Model, paths: Paths, time: float) -> Array:
        eta = self.vanilla(dynamics.log_prices(paths, time)[0], time, order=2)
        eta *= self.excess(model, paths, time)
        return eta

    def vanilla(self, logs: Array, time: float, order: int = 0) -> Array:
        """`black` at ``time``, from log prices."""
        w = self.vols[0] ** 2 * (self.expiry - time)
        return black(logs + self.carry(time)[0], w, *self.terms, order)

    def excess(self, model: Model, paths: Paths, time: float) -> Array:
        """Half of the true variance less the auxiliary one."""
        true = dynamics.variance(model, paths, time)[0]
        return 0.5 * (true - self.vols[0] ** 2)
