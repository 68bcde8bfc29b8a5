"""Greeks of a denoised price, as differences on common random numbers."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from greeklib.checks import Array
from greeklib.estimators.denoised.auxiliary import Auxiliary
from greeklib.estimators.finite_difference import (
    FiniteDifference,
    Scenario,
    bend_widths,
    repricings,
)
from greeklib.models.base import Model
from greeklib.paths import Paths
from greeklib.sampling.moments import Average
from greeklib.sampling.simulation import Simulation

#: The auxiliary price has no noise, so its bump can be this much narrower.
NARROW = 0.05


def _table(
    run: Simulation,
    which: Collection[str],
    bump: float | None,
    lengths: Array | None,
    vol_bump: float,
) -> tuple[list[Scenario], dict[str, Array]]:
    """The repricings, today's first, and each Greek's weights on them."""
    in_spot = [x for x in which if x != "vega"]
    stencils = FiniteDifference(bump).stencils(run, in_spot, lengths)
    if "vega" in which:
        stencils |= FiniteDifference(vol_bump).stencils(run, ["vega"])
    scenarios = repricings(stencils)
    return scenarios, {
        name: np.array(
            [[s.get(x, 0.0) for x in scenarios] for s in stencils[name]]
        )
        for name in which
    }


class Bumps:
    """Differences of the auxiliary price and, more widely, of its correction.

    A wide bump keeps gamma's variance bounded near expiry. Its bias is a
    fraction of the correction alone, and so stays inside the error bar.
    """

    def __init__(
        self,
        psi: Auxiliary,
        run: Simulation,
        bump: float | None,
        which: Collection[str],
    ) -> None:
        self.psi = psi
        widths = bend_widths(run, psi.widths)
        self.today = self._differences(run, which, widths, NARROW)
        rougher = self._differences(run, which, widths, 2 * NARROW)
        #: What doubling its bump does to each of the auxiliary's own Greeks.
        self.doubt = {x: np.abs(rougher[x] - self.today[x]) for x in which}
        # Vega's bias, of order bump squared, then falls as its noise does.
        vol_bump = bump or run.samples**-0.25 / 2
        self.scenarios, self.weights = _table(
            run, which, bump, None if bump else widths, vol_bump
        )
        if psi.exact and "vega" not in which:  # there is nothing to correct
            self.scenarios = self.scenarios[:1]
            self.weights = {x: 0 * w[:, :1] for x, w in self.weights.items()}

    @property
    def width(self) -> int:
        """Numbers held per path."""
        return len(self.scenarios) + sum(map(len, self.weights.values()))

    def greeks(self, paths: Paths, z: Array, here: Array) -> dict[str, Array]:
        """Each path's Greeks, given the correction ``here`` at the spot."""
        values = np.empty((len(self.scenarios), len(here)))
        values[0] = here
        for i, scenario in enumerate(self.scenarios[1:], 1):
            model, start = self._inputs(scenario)
            if scenario.vols:
                bumped = model.simulate(paths.times, z, start)
            else:
                bumped = model.restart(paths, z, start)
            values[i] = self.psi.correction(model, bumped)
        found = {
            name: self.today[name][:, None] + w @ values
            for name, w in self.weights.items()
        }
        if "gamma" in found:  # symmetric to the last bit
            d = self.psi.model.assets
            gamma = found["gamma"].reshape(d, d, -1)
            found["gamma"] = (gamma + gamma.swapaxes(0, 1)) / 2
        return found

    def widen(self, name: str, average: Average) -> Average:
        """Add the error of the narrow differences to an error bar.

        It is all that is left when the auxiliary is the true model.
        """
        if name not in self.doubt:
            return average
        doubt = self.doubt[name].reshape(average.stderr.shape)
        doubt = np.maximum(doubt, doubt.T)
        return replace(average, stderr=np.hypot(average.stderr, doubt))

    def _differences(
        self, run: Simulation, which: Collection[str], widths: Array, k: float
    ) -> dict[str, Array]:
        """The auxiliary price's Greeks, from bumps ``k`` times the usual."""
        scenarios, weights = _table(run, which, None, k * widths, k / 500)
        values = [self.psi.value(*self._inputs(x)) for x in scenarios]
        return {name: w @ values for name, w in weights.items()}

    def _inputs(self, scenario: Scenario) -> tuple[Model, Array]:
        model = self.psi.model
        if scenario.vols:
            model = model.shift_vol(np.array(scenario.vols))
        return model, model.spots + scenario.spots
