"""The method `Conditioning`."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from greeklib import checks, limits
from greeklib.checks import Array
from greeklib.estimators.base import Method, explain, report
from greeklib.estimators.base.bumps import Bumps
from greeklib.estimators.conditioning import errors, lines, pilot, pricers
from greeklib.estimators.conditioning.pivot import pivot
from greeklib.estimators.conditioning.pricers import Route, dates_read, route
from greeklib.models.base import Model
from greeklib.products.base import Product
from greeklib.results import Greeks
from greeklib.sampling.moments import Average
from greeklib.sampling.simulation import Simulation

#: Relative bumps for vega and theta. A small one adds no noise unless small
#: jumps remain, as they do in a quadrature or in Heston's variance steps.
FINE_BUMP, COARSE_BUMP = 1e-4, 0.03
#: The largest bump of spot under interpolation, in standard deviations.
LARGEST_BUMP = 0.25

#: What each route does, for a result's ``reason``.
MERITS = {
    "traced": "one normal move can be integrated out exactly, which smooths "
    "the payoff without bias",
    "sum": "the move of the sum can be integrated out exactly, which smooths "
    "the payoff without bias",
    "quadrature": "the move to the first date can be integrated out "
    "numerically, which smooths the payoff without bias",
    "interpolated": "each asset's move can be integrated out by "
    "interpolation, which smooths the payoff enough to bump",
}
CONTROLLED = "control variates quieten the later moves"


@dataclass(frozen=True)
class Conditioning(Method):
    r"""Integrate out the move to the next call date (chapter 14).

    Given all else, each call, knock-in or exercise is a threshold on that
    one normal move :math:`M`, whose standard deviation is :math:`s`. A
    path's payment becomes a short sum of terms like

    .. math:: \mathbb{E}[(\alpha + \beta e^M)\,1\{M > a\}]
        = \alpha\,\Phi(-a/s) + \beta e^{s^2/2}\,\Phi(s - a/s),

    which have no jump (equation ``c14-price``). Delta and gamma come from
    differentiating them, with a likelihood ratio for the kinks that remain,
    so neither has a bump or a bias. Vega and theta are differences of the
    same smooth price.

    The thresholds are read from the product's terms, so a `Contract` gains as
    much as a built-in note (chapter 16). That needs `BlackScholes`, or one
    asset under `Heston`. There a one-asset `Payoff`, or a `Contract` that is
    not linear in its prices, is integrated numerically, at the cost of about
    24 runs of it per batch. Where nothing is left to simulate, as for a
    Black-Scholes digital, the error bar is that of rounding.

    Under `LocalVol`, and for several assets under `Heston`, the thresholds
    are interpolated and the smooth price is bumped (chapter 17). The error
    bar allows for the bump. That serves notes, barriers on dates, vanillas,
    `Rainbow` and any `Contract`.

    Parameters
    ----------
    controls : bool
        On one asset, cancel most of the noise of the later moves with control
        variates (chapter 16). They serve a note with several call dates to
        come, under `BlackScholes` or `Heston`. A pilot run, on a further
        sixteenth of the paths (16,384 at most), fits them. It leaves them out
        where they gain little, or if it is too small to tell, as it often is
        below 10,000 paths.

    Examples
    --------
    >>> import greeklib as gl
    >>> note = gl.Autocallable(
    ...     reference=100, observations=[1 / 12, 3 / 12, 5 / 12],
    ...     triggers=[0.9, 0.85, 0.85], coupons=[0.2, 0.25, 0.3],
    ...     knock_in=0.7, monitoring=gl.daily(5 / 12),
    ... )
    >>> model = gl.BlackScholes(spot=90, vol=0.3, rate=0.05)
    >>> found = gl.greeks(note, model, gl.Conditioning(), paths=20_000, seed=1)
    >>> round(found.gamma.value, 2), round(found.gamma.stderr, 4)
    (-0.1, 0.0001)
    """

    controls: bool = True

    def __post_init__(self) -> None:
        checks.flag("controls", self.controls)

    def __repr__(self) -> str:
        return f"Conditioning({'' if self.controls else 'controls=False'})"

    def refusal(
        self, product: Product, model: Model, which: Collection[str]
    ) -> str | None:
        if limits.applies(product, model):
            return None
        way = route(product, model)
        if way.name == "none":
            return f"{way.why}. Use FiniteDifference(), or name no method."
        return None

    def merit(self, product: Product, model: Model) -> str:
        """Why the method suits a case that it applies to."""
        return MERITS[route(product, model).name]

    def fewest_steps(self, run: Simulation) -> tuple[int, int]:
        return 32, 32

    def estimate(self, run: Simulation, which: Collection[str]) -> Greeks:
        return self._run(run, run.model.spots[None], which)[0]

    def sweep(self, run: Simulation, starts: Array) -> list[Greeks]:
        if run.deterministic:
            return super().sweep(run, starts)
        return self._run(run, starts, ("delta", "gamma"))

    def _run(
        self, run: Simulation, starts: Array, which: Collection[str]
    ) -> list[Greeks]:
        """Estimate from each row of ``starts`` on one set of paths."""
        product, model, times = run.product, run.model, run.times
        way = route(product, model)
        pivots = dict(enumerate(pivot(product, model, way, x) for x in starts))
        # Sobol errors can fall as fast as 1/n, and the bias must keep up.
        power = -1 / 5 if run.sampler == "sobol" else -1 / 6
        bump = min(run.samples**power, LARGEST_BUMP)
        bumped, width = _vega_and_theta(run, way, which), _width(run, way)

        # One batch serves every row of ``starts`` that is given a pivot.
        def samples(
            z: Array, pivots: dict[int, float], controlled: Collection[int]
        ) -> Iterator[tuple[int, Any]]:
            price = pricers.pricer(product, model, way, times, z, bump)
            for i, date in pivots.items():
                found = price(starts[i], date, i in controlled)
                yield i, found | bumped(z, date)

        tried = pilot.candidates(run, way, starts) if self.controls else {}
        weights = pilot.weights(run, samples, tried, which, width)
        controlled = {i: tried[i] for i, _ in weights}
        pivots |= controlled  # controls have pivots of their own
        wanted = {"price", *which, *(f"{x} bias" for x in which), "flips"}

        def sample(z: Array) -> Iterator[tuple[Any, Array]]:
            for i, found in samples(z, pivots, controlled):
                for name in [x for x in found if x in wanted]:
                    x = found[name]
                    if (i, name) in weights:
                        x = x - weights[i, name] @ found["controls"]
                    yield (i, name), x

        results: list[dict[str, Average]] = [{} for _ in starts]
        for (i, name), x in run.average(sample, width=width).items():
            results[i][name] = x
        # With one asset and one date, the integral leaves nothing random.
        closed_form = way.smooth and model.assets == 1
        closed_form &= len(dates_read(product)) == 1
        widened = [
            errors.widen(run, starts[i], date, results[i], closed_form)
            for i, date in pivots.items()
        ]
        errors.warn_if_blank(run, starts, widened, closed_form)
        why = way.why if hasattr(product, "terms") else ""
        found = (report(run, x, self, check=False) for x in widened)
        return [
            explain(x, why, CONTROLLED if i in controlled else "")
            for i, x in enumerate(found)
        ]


def _width(run: Simulation, way: Route) -> int:
    """About how many numbers a path holds at once, besides its normals."""
    assets = run.model.assets
    copies = len(lines.SPOTS) if way.name == "interpolated" else 1
    intervals = (way.cuts + 1) * copies * (assets + 2)
    return len(run.times) * assets + 8 * assets**2 + 64 + 2 * intervals


def _vega_and_theta(
    run: Simulation, way: Route, which: Collection[str]
) -> Callable[[Array, float], dict[str, Array]]:
    """Map normals and a pivot to whichever is asked for, with its bias."""
    wanted = [name for name in ("vega", "theta") if name in which]
    if not wanted:
        return lambda z, date: {}
    fraction = FINE_BUMP if way.smooth else COARSE_BUMP
    bumps = Bumps(run, wanted, fraction)
    bias = max(2 * fraction**2, FINE_BUMP / 10)

    def bumped(z: Array, date: float) -> dict[str, Array]:
        prices = np.zeros((len(bumps.scenarios), z.shape[-1]))
        for i, scenario in enumerate(bumps.scenarios[1:], start=1):
            model, times, spots = scenario.inputs(run.model, run.times)
            price = pricers.pricer(run.product, model, way, times, z, bump=0)
            prices[i] = price(spots, date, False)["price"]
        found = bumps.differences(prices)
        biases = {f"{x} bias": bias * found[x][None] for x in wanted}
        return {x: found[x] for x in wanted} | biases

    return bumped
