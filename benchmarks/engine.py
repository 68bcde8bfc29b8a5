"""The engine's overhead, threading, memory and scaling."""

import subprocess
import sys
from statistics import median

import numpy as np

import greeklib as gl
from benchmarks.timing import ratio, show, take_turns

MODEL = gl.BlackScholes(spot=100, vol=0.3, rate=0.05)
OPTION = gl.Barrier(100, 80, maturity=1, monitoring=gl.daily(1))
STEPS, BATCH, PATHS = 252, 2**13, 2**18

MEMORY_PROBE = """
import resource, sys
import greeklib as gl
from benchmarks.engine import MODEL, OPTION
gl.price(OPTION, MODEL, paths=int(sys.argv[1]), seed=1, workers=2)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e3))
"""


def draw_normals() -> None:
    """Draw what one price needs, into memory that is already there."""
    generator = np.random.Generator(np.random.SFC64(1))
    memory = np.empty((STEPS, BATCH))
    for _ in range(PATHS // BATCH):
        generator.standard_normal(out=memory)


def price(workers: int = 1, paths: int = PATHS) -> None:
    """Price the daily barrier, without antithetic pairs."""
    gl.price(
        OPTION, MODEL, paths=paths, seed=1, antithetic=False, workers=workers
    )


def ten_short_runs() -> None:
    """As long as one long run, so that a busy moment hits either alike."""
    for _ in range(10):
        price(paths=PATHS // 2)


def ladder() -> None:
    """Price it at 33 spots."""
    spots = np.arange(84.0, 117.0)
    gl.ladder(
        OPTION, MODEL, spots, paths=PATHS, seed=1, antithetic=False, workers=1
    )


def peak_megabytes(paths: int) -> float:
    """The peak memory of a fresh process that prices the barrier."""
    command = [sys.executable, "-c", MEMORY_PROBE, str(paths)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return float(done.stdout)


def main() -> None:
    """Print each ratio beside its target."""
    draw, one, two, row = take_turns(
        draw_normals, price, lambda: price(workers=2), ladder, repeats=11
    )
    show("Nanoseconds per path and step", 1e9 * median(one) / (PATHS * STEPS))
    show("Price over drawing its normals", ratio(one, draw), at_most=1.5)
    show("Speed of two threads over one", ratio(one, two), at_least=1.7)
    show("33-spot ladder over one price", ratio(row, one), at_most=2)
    small, large = take_turns(
        ten_short_runs,
        lambda: price(paths=5 * PATHS),
        repeats=3,
    )
    show("Time of ten times the paths", 10 * ratio(large, small), at_most=11)
    if sys.platform != "win32":
        million, ten_million = peak_megabytes(10**6), peak_megabytes(10**7)
        show("Megabytes for ten million paths", ten_million, at_most=500)
        show("Memory of ten times the paths", ten_million / million)


if __name__ == "__main__":
    main()
