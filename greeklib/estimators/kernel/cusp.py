"""Keep a kernel clear of the cusp in the density of a lowest or highest price.

The density of the lowest of many closes peaks at the spot, and above the
spot it falls away within one step. No expansion about a nearby barrier sees
that coming (chapter 9).
"""

from dataclasses import replace

import numpy as np

from greeklib.checks import Array
from greeklib.estimators.kernel.pieces import split
from greeklib.paths import Paths, accumulate
from greeklib.sampling.simulation import Simulation

#: With more dates than this the cusp is sharp enough to matter.
MANY_DATES = 25
PROBES = 2048
#: The sixth-order kernel reaches about this many bandwidths.
REACH = 3


def widest(run: Simulation) -> list[Array] | None:
    """The widest bandwidth for each piece and boundary; None for no limit.

    A reader's condition cannot be read, so it is tried on walks without
    drift. An extreme gives itself away: nearly all of the walks fall on one
    side of the path that stays at the spot.
    """
    product, model, times = run.product, run.model, run.times
    if len(product.dates) <= MANY_DATES:
        return None
    unit = model.spots if model.positive else 1.0
    spread = (model.noise / unit)[:, None] * np.diff(times)[
        :, None, None
    ] ** 0.5
    batches = []

    def probe(z: Array) -> dict[str, Array]:
        walks = np.zeros((len(times), model.assets, z.shape[-1] + 1))
        walks[1:, :, 1:] = spread * model.correlate(z)
        accumulate(walks)
        start = model.spots if model.positive else None
        walks += 0 if model.positive else model.spots[:, None]
        paths = Paths(times, walks, spread**2, model.rate, model.vector, start)
        batches.append([x.levels for x in split(product, paths, z)])
        return {}

    alone = replace(run, paths=PROBES, sampler="pseudo", workers=1)
    replace(alone, executor=None).average(probe, factors=model.assets)
    found = []
    for piece in zip(*batches, strict=True):
        levels = np.hstack([x[:, 1:] for x in piece])
        found.append(np.array(list(map(_limit, piece[0][:, 0], levels))))
    return found


def _limit(still: float, level: Array) -> float:
    """The limit for one H, given its value on the path that stays put."""
    moves = level - still
    beyond = min(moves[moves > 0], moves[moves < 0], key=len)
    if len(beyond) > 0.15 * len(moves):
        return np.inf
    # Those that clear the spot do so by about 0.8 of a step.
    step = np.sqrt(np.mean(beyond**2)) / 0.8 if len(beyond) else 0.0
    room = max(abs(still), step)
    # Further out, the usual bandwidth does not reach the cusp.
    return float(room / REACH) if 0 < room < 0.85 * level.std() else np.inf
