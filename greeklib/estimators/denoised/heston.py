"""The auxiliary that knows today's variance, under Heston."""

from collections.abc import Collection

import numpy as np
from scipy.special import exprel

from greeklib.checks import Array
from greeklib.dates import merge
from greeklib.estimators.denoised import dynamics
from greeklib.estimators.denoised.auxiliary import Auxiliary, legendre
from greeklib.formulas import black, density
from greeklib.models.base import Model
from greeklib.models.heston import Heston
from greeklib.paths import Paths
from greeklib.products.option import Option

#: The share of the option's life, at its end, that gamma conditions on.
WINDOW = 1 / 3
#: Above this |rho| the variance path nearly fixes the price. Conditioning on
#: it then smooths too little, so the Greeks that need that are bumped.
HIGHEST_RHO = 0.95
#: The price, S delta and S^2 gamma, as coefficients on 1, D and D^2.
OPERATORS = {"price": [1, 0, 0], "delta": [0, 1, 0], "gamma": [0, -1, 1]}


class HestonPrice(Auxiliary):
    r"""Black's formula at the variance :math:`w` that is expected to remain.

    With :math:`D = \partial / \partial \log S`, :math:`G = (D^2 - D)\psi` and
    :math:`A = (1 - e^{-\kappa\tau}) / \kappa`, chapter 12, equation
    ``c12-alos`` is

    .. math::

        \eta = v\left[\tfrac12 \rho\,\xi A\,D G
               + \tfrac18 \xi^2 A^2 (D^2 - D)\,G\right].

    Paths are proportional to spot, so Greeks are further powers of
    :math:`D` (chapter 13, equation ``c13-pathwise``). Two derivatives of a
    kink, or one of a jump, are too rough near expiry. For those the integral
    stops at ``handover``, and the rest is Black's formula given the path of
    the variance (equation ``c13-handover``).
    """

    model: Heston
    name = "auxiliary that knows today's variance"

    @staticmethod
    def obstacle(product: Option, model: Model) -> str | None:
        holds = isinstance(model, Heston) and product.strike > 0
        return None if holds else "it needs Heston and a positive strike"

    def __post_init__(self) -> None:
        super().__post_init__()
        model, (strike, side, cash) = self.model, self.terms
        names = "reversion", "long_variance", "vol_of_variance", "rho"
        self.kappa, theta, self.xi, self.rho = model.parameters(*names)
        self.exact = self.xi == 0
        # If the Feller condition fails, the variance can stay near zero all
        # through the window, which then smooths nothing.
        feller = 2 * self.kappa * theta >= self.xi**2 * (1 - 1e-12)
        self.handover = (1 - WINDOW) * self.expiry if feller else 0.0
        self.edges = merge(self.edges, self.handover)
        self.rule = legendre(self.edges, self.nodes)
        self.rough = ["gamma"] if cash is None else ["delta", "gamma"]
        left_out = self.rough if abs(self.rho) > HIGHEST_RHO else []
        self.unbumped = frozenset({"delta", "gamma"}.difference(left_out))
        # This product's G is a polynomial in D, applied to the G of a call
        # with strike 1: a digital is a call's slope in its strike.
        own = [strike] if cash is None else [-side * cash, side * cash]
        self.operators = [np.convolve(x, own) for x in OPERATORS.values()]

    def value(self, model: Model, spots: Array, order: int = 0) -> float:
        assert isinstance(model, Heston)
        w = model.expected_variance(self.expiry, model.vols**2).item()
        forward = np.log(spots[0]) + self.carry(0)[0]
        return float(black(forward, w, *self.terms, order))

    def drift(self, model: Model, paths: Paths, time: float) -> Array:
        return self._drifts(paths, time, 1, 1)[0]

    def samples(
        self, paths: Paths, z: Array, which: Collection[str]
    ) -> dict[str, Array]:
        count = 3 if "gamma" in which else 1 + len(which)
        smooth, spots = min(count, 3 - len(self.rough)), self.model.spots
        total = np.zeros((count, z.shape[-1]))
        for time, weight in zip(*self.rule, strict=True):
            rows = count if time < self.handover else smooth
            total[:rows] += self._drifts(paths, time, weight, rows)
        if count > smooth:
            x1, w1 = self._mixing(paths, z)
            x0, w0 = self._forward_and_variance(paths, self.handover)
        for order in range(smooth, count):
            total[order] += black(x1, w1, *self.terms, order)
            total[order] -= black(x0, w0, *self.terms, order)
        found = {"price": total[0]}
        for order, name in enumerate(["delta", "gamma"][: count - 1], 1):
            x = total[order] + self.value(self.model, spots, order)
            found[name] = x.reshape(*(1,) * order, -1) / spots[0] ** order
        return found

    def remark(self, which: Collection[str]) -> str:
        listed = " and ".join(x for x in self.rough if x in which)
        if self.handover:
            how = "{} conditioned on the last third of the variance path"
        else:
            how = (
                "the Feller condition fails, so {} switched to "
                "conditioning on the whole variance path"
            )
        return listed and how.format(listed)

    def _forward_and_variance(
        self, paths: Paths, time: float
    ) -> tuple[Array, Array]:
        """The log forward, and the variance w that is expected to remain."""
        x = dynamics.log_prices(paths, time)[0]
        x += self.carry(time)[0]
        v = dynamics.state(paths, time)
        w = self.model.expected_variance(self.expiry - time, v)[0]
        return x, np.maximum(w, 1e-30, out=w)

    def _mixing(self, paths: Paths, z: Array) -> tuple[Array, Array]:
        """Both at the handover, given the variance's path up to expiry."""
        first = paths.rows(self.handover)
        left = (1 - self.rho**2) * paths.variance[first:, 0]
        noise = np.einsum("ip,ip->p", np.sqrt(left), z[first:, 0])
        w = np.maximum(left.sum(axis=0), 1e-30)
        return dynamics.log_prices(paths, self.expiry)[0] + w / 2 - noise, w

    def _drifts(
        self, paths: Paths, time: float, weight: float, count: int
    ) -> Array:
        """The first ``count`` of `OPERATORS` on the drift, times a weight."""
        tau = self.expiry - time
        xi_a = self.xi * tau * exprel(-self.kappa * tau)
        eta = weight * np.array([0, 4 * self.rho - xi_a, xi_a]) * xi_a / 8
        mix = np.array([np.convolve(x, eta) for x in self.operators[:count]])
        mix = mix[:, : count + len(self.rough) + 1]
        # Row m is v D^m G for a call with strike 1: equation ``c13-hermite``.
        x, w = self._forward_and_variance(paths, time)
        powers = np.empty((mix.shape[1], len(x)))
        precision = 1 / w
        root, slope = np.sqrt(precision), w / 2 - x + np.log(self.terms[0])
        np.multiply(density(slope * root), root, out=powers[0])
        powers[0] *= dynamics.state(paths, time)[0]
        slope *= precision
        for m in range(1, len(powers)):
            np.multiply(slope, powers[m - 1], out=powers[m])
            if m > 1:
                powers[m] -= np.multiply((m - 1) * precision, powers[m - 2], w)
        return mix @ powers
