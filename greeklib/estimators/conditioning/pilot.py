"""A small first run, which fits the weights of the control variates.

It has paths of its own. The weights then owe nothing to the main run, whose
estimates therefore have no bias and whose error bars need no correction.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from greeklib.checks import Array
from greeklib.dates import SAME_DATE
from greeklib.estimators.base import FEW_PATHS
from greeklib.estimators.conditioning.controls import edges
from greeklib.estimators.conditioning.pivot import pivot
from greeklib.estimators.conditioning.pricers import Route
from greeklib.sampling.moments import Average
from greeklib.sampling.simulation import Simulation

#: ``samples(z, pivots, controlled)``, where ``pivots`` maps rows of
#: ``starts`` to pivot dates. It yields each row's index, with the price and
#: Greeks of every path. The rows in ``controlled`` get "controls" too.
Samples: TypeAlias = Callable[
    [Array, dict[int, float], Collection[int]], Iterator[tuple[int, Any]]
]

#: The pilot has this share of the paths, up to a limit.
SHARE, MOST_PATHS = 1 / 16, 16_384
#: A fit needs this many samples to carry the variance: two for each weight.
LEAST_SUPPORT = 60
#: Controls take time, so they must divide a variance by this at least.
LEAST_GAIN = 2.5
#: They are tried only if this many key dates fall on or after the pivot.
#: Sobol points leave them less to do, so there they need more.
LEAST_DATES = {"pseudo": 2, "sobol": 5}
#: The ``near`` of `pivot` when controls are used. They reduce only the noise
#: from after the pivot, so an earlier pivot suits them.
NEAR = 3
#: Added to the diagonal of their correlation matrix, which may be singular.
RIDGE = 1e-5


def candidates(run: Simulation, way: Route, starts: Array) -> dict[int, float]:
    """The rows of ``starts`` at which to try controls, each with its pivot.

    With several assets there are none. Most of the noise is then in how the
    assets part company, which a common move does not reach.
    """
    product, found = run.product, {}
    enough = SHARE * run.samples >= 2 * LEAST_SUPPORT
    if enough and way.name == "traced" and run.model.assets == 1:
        for i, spots in enumerate(starts):
            date = pivot(product, run.model, way, spots, NEAR)
            keys = np.count_nonzero(product.key_dates > date - SAME_DATE)
            moves = len(edges(product, run.times, date)) - 1
            if moves and keys >= LEAST_DATES[run.sampler]:
                found[i] = date
    return found


def weights(
    run: Simulation,
    samples: Samples,
    tried: dict[int, float],
    which: Collection[str],
    width: int,
) -> dict[tuple[int, str], Array]:
    """The weights by row and Greek, at the spots where gamma gains."""
    if not tried:
        return {}
    keys = {(i, name) for i in tried for name in ("price", "gamma", *which)}

    def stacked(z: Array) -> Iterator[tuple[Any, Array]]:
        for i, found in samples(z, tried, tried):
            for name in [x for x in found if (i, x) in keys]:
                rows = found[name].ravel(), found["controls"]
                yield (i, name), np.vstack(rows)

    paths = min(int(SHARE * run.total), MOST_PATHS)
    pilot = replace(run, paths=paths, sampler="pseudo")
    found = pilot.average(stacked, width=width, covariance=keys, stream=1)
    fits = {key: _regress(x) for key, x in found.items()}
    return {
        (i, name): w
        for (i, name), w in fits.items()
        if w.any() and fits[i, "gamma"].any()
    }


def _regress(pilot: Average) -> Array:
    """Regress the first row on the others, which are its controls.

    A fit that rests on a few paths would follow their luck. It would also
    quieten the common paths and magnify the rare ones, which the main run's
    error bar may never see. Such a fit gives zeros, as does one that gains
    too little.
    """
    assert pilot.covariance is not None
    sound = pilot.support >= FEW_PATHS
    sound[0] = pilot.support[0] >= LEAST_SUPPORT
    matrix = pilot.covariance * np.outer(sound, sound)
    before, cross, controls = matrix[0, 0], matrix[0, 1:], matrix[1:, 1:]
    ridge = np.diag(RIDGE * np.diag(controls) + 1e-300)
    found = np.linalg.solve(controls + ridge, cross)
    return found * (before > LEAST_GAIN * (before - found @ cross))
