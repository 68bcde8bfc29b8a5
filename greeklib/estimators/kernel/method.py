"""Pathwise Greeks, with a kernel to supply what the jumps contribute."""

from collections.abc import Collection, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from greeklib import checks, limits
from greeklib.checks import Array
from greeklib.estimators.base import Method, report
from greeklib.estimators.kernel import cusp, moves
from greeklib.estimators.kernel.bandwidth import (
    Boundary,
    KernelPilot,
    automatic,
)
from greeklib.estimators.kernel.pieces import COVERED
from greeklib.estimators.kernel.sampler import CHECK_PATHS, Sampler
from greeklib.estimators.kernel.shapes import SHAPES, Shape
from greeklib.models.base import Model
from greeklib.models.black_scholes import BlackScholes
from greeklib.models.gaussian import GaussianModel
from greeklib.products.barrier import Barrier
from greeklib.products.base import Product
from greeklib.results import Estimate, Greeks
from greeklib.sampling.simulation import Simulation

#: The pilot sample is held in memory, so its paths and numbers are capped.
PILOT_PATHS, PILOT_NUMBERS = 2**15, 2**23


@dataclass(frozen=True)
class Kernel(Method):
    r"""Liu and Hong's kernel estimator, for any number of boundaries.

    For a payoff :math:`g \prod_j \mathbf{1}\{H_j > 0\}`, with primes for
    derivatives along a path, a first-order Greek is the mean of

    .. math:: g' I + \sum_j I_j\, g H_j'\, k_b(H_j)

    where :math:`I` is the product of the indicators, :math:`I_j` leaves out
    the j-th, and :math:`k_b(x) = k(x / b) / b`. Gamma adds terms in
    :math:`k_b'`, and one for each corner where two boundaries meet.
    Chapter 8 derives them and chapter 9 chooses :math:`b`.

    It covers `European`, `Digital`, `Asian`, `AsianDigital`, `Barrier`,
    `Basket` and `SmoothPayoff` under `BlackScholes`, `Bachelier` and
    `OrnsteinUhlenbeck`, and their delta and gamma under `Heston`. Near a
    barrier with many dates the bandwidth must be narrow, and `Conditioning`
    is far quieter.

    Parameters
    ----------
    bandwidth : float or KernelPilot, optional
        By default each Greek and boundary gets the bandwidth that is best
        for a fourth-order kernel, judged from at most 32,768 paths; the
        result's ``reason`` lists them. A number is :math:`b` in the units
        of :math:`H`, which for the built-in products is a price. With a
        number or a `KernelPilot` the error bar leaves out the bias.
    kernel : str
        "gaussian"; or with a given bandwidth "uniform", "epanechnikov",
        "biweight", or the higher-order "gaussian4" and "gaussian6".
    bias_aware : bool
        With the automatic bandwidth, subtract the estimated bias and count
        the noise of doing so. False gives an estimate that is usually a
        little closer, with an error bar that can be too narrow.

    Examples
    --------
    >>> import greeklib as gl
    >>> digital = gl.AsianDigital(100, fixings=gl.daily(1, per_year=10))
    >>> model = gl.OrnsteinUhlenbeck(100, 0.3, 0.2, mean=98, rate=0.05)
    >>> found = gl.greeks(digital, model, gl.Kernel(), seed=1)
    >>> round(found.delta.value, 1), round(found.gamma.value)
    (1.0, 6)
    """

    bandwidth: float | KernelPilot | None = None
    _: KW_ONLY
    kernel: str = "gaussian"
    bias_aware: bool = True

    def __post_init__(self) -> None:
        checks.choice("kernel", self.kernel, tuple(SHAPES))
        checks.choice("bias_aware", self.bias_aware, (True, False))
        if self.bandwidth is None:
            if self.kernel != "gaussian":
                raise ValueError(
                    f"kernel={self.kernel!r} needs a bandwidth: the "
                    "automatic one is for the Gaussian kernel"
                )
        elif not isinstance(self.bandwidth, KernelPilot):
            width = checks.number("bandwidth", self.bandwidth, above=0)
            checks.store(self, bandwidth=width)
        elif not SHAPES[self.kernel].second_moment:
            raise ValueError(
                "KernelPilot is for second-order kernels, got "
                f"kernel={self.kernel!r}"
            )

    def refusal(
        self, product: Product, model: Model, which: Collection[str]
    ) -> str | None:
        if not isinstance(product, COVERED):
            return (
                f"it cannot see where {type(product).__name__} jumps or "
                "bends. Write it as a SmoothPayoff, or use FiniteDifference()."
            )
        if not isinstance(model, BlackScholes | GaussianModel):
            rest = [x for x in which if x in ("vega", "theta")]
            if rest or not model.proportional:
                inputs = "volatility or time" if rest else "spot"
                return (
                    f"paths of {type(model).__name__} need not be smooth in "
                    f"{inputs}. Use FiniteDifference()."
                )
        if self.kernel == "uniform" and "gamma" in which:
            return (
                "gamma needs the kernel's slope, and the uniform kernel has "
                "none. Use Kernel() or kernel='epanechnikov'."
            )
        return None

    def estimate(self, run: Simulation, which: Collection[str]) -> Greeks:
        if run.deterministic:
            return limits.limit(run.product, run.model, which)
        product, spots = run.product, run.model.spots
        if product.settled(spots):
            return self._worthless(run, which)
        if isinstance(product, Barrier) and product.state(spots):
            run = replace(run, product=product.vanilla)
        sampler = Sampler(run, tuple(which))
        bandwidths = self._bandwidths(sampler)
        shape = self._shape

        def sample(z: Array) -> Iterator[tuple[str, Array]]:
            mover = sampler.mover(z)
            yield "price", run.product.discounted(mover.paths)
            for greek, widths in bandwidths.items():
                pieces = zip(sampler.terms(mover, greek), widths, strict=True)
                total = np.sum([x.smoothed(shape, b) for x, b in pieces], 0)
                yield greek, moves.assemble(run, greek, total)

        averages = run.average(
            sample, factors=sampler.factors, width=sampler.width
        )
        found = report(run, averages, self)
        return replace(found, reason=self._describe(bandwidths))

    @property
    def _shape(self) -> Shape:
        if self.bandwidth is not None:
            return SHAPES[self.kernel]
        # The fourth-order kernel less its estimated bias is the sixth-order.
        return SHAPES["gaussian6" if self.bias_aware else "gaussian4"]

    def _bandwidths(self, sampler: Sampler) -> dict[str, list[Array]]:
        """One bandwidth for each Greek, piece and boundary."""
        run = sampler.run
        if isinstance(self.bandwidth, KernelPilot):
            size = self.bandwidth.paths
        else:
            size = CHECK_PATHS if self.bandwidth else PILOT_PATHS
            size = min(size, run.total, PILOT_NUMBERS // sampler.kept)
        chosen = {
            greek: [
                np.array([self._choose(x, run.total) for x in piece])
                for piece in pieces
            ]
            for greek, pieces in sampler.pilot(max(size, 4)).items()
        }
        if self.bandwidth is None and (widest := cusp.widest(run)):
            for pieces in chosen.values():
                for b, limit in zip(pieces, widest, strict=True):
                    np.minimum(b, limit, out=b, where=np.isfinite(b))
        return chosen

    def _choose(self, boundary: Boundary, paths: int) -> float:
        if not np.ptp(boundary.level):  # decided today, so never crossed
            return np.inf
        if isinstance(self.bandwidth, float):
            return self.bandwidth
        if not boundary.weighted.any():
            return np.inf
        if self.bandwidth is None:
            return automatic(boundary, paths)
        return self.bandwidth.choose(boundary, self._shape, paths)

    def _describe(self, bandwidths: dict[str, list[Array]]) -> str:
        notes = []
        for greek, pieces in bandwidths.items():
            used = [b for piece in pieces for b in piece if b < np.inf]
            ends = dict.fromkeys(f"{b:.3g}" for b in sorted(used))
            if len(ends) > 2:
                notes.append(f"{greek} {min(used):.3g} to {max(used):.3g}")
            elif ends:
                notes.append(f"{greek} {' and '.join(ends)}")
        if not notes:
            return ""
        aware = self.bandwidth is None and self.bias_aware
        caveat = "" if aware else "; the error bars leave out the bias"
        return "bandwidth for " + ", ".join(notes) + caveat

    def _worthless(self, run: Simulation, which: Collection[str]) -> Greeks:
        """The Greeks of an option that today's spot has knocked out."""
        ranks = {"delta": 1, "gamma": 2, "vega": 1}
        found: dict[str, Any] = {}
        for name in ("price", *which):
            zero = np.zeros((1,) * ranks.get(name, 0) * run.model.vector)
            found[name] = Estimate(zero, zero)
        blank = Greeks(
            found["price"], method=str(self), reason="the barrier is hit"
        )
        return replace(blank, **found)
