"""Path throughput on one core, against other libraries doing the same job."""

import os
import sys
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from subprocess import PIPE, Popen

import greeklib as gl
from benchmarks import rivals
from benchmarks.timing import best_times, ratio, show, take_turns
from tools import ROOT
from tools.environment import install, interpreter

HOME = ROOT / ".venv" / "peers"
#: A race has at least this many rounds, and lasts about this long.
ROUNDS, SECONDS = 9, 40
JOBS = {
    "barrier": (
        gl.Barrier(rivals.STRIKE, rivals.BARRIER, 1, gl.daily(1)),
        gl.BlackScholes(rivals.SPOT, rivals.VOL, rivals.RATE),
    ),
    **{
        name: (
            gl.European(rivals.STRIKE, 1),
            gl.Heston(rivals.SPOT, *terms, rate=rivals.RATE),
        )
        for name, terms in rivals.HESTONS.items()
    },
}
#: The job, the library, and how many times faster we aim to be.
RACES = [
    ("barrier", "FinancePy", 5),
    ("barrier", "QuantLib", 14),
    ("barrier", "JAX", 2),
    *((name, "FinancePy", 3) for name in rivals.HESTONS),
    *((name, "QuantLib", 5) for name in rivals.HESTONS),
    *((name, "PyFENG", None) for name in rivals.HESTONS),
]


def peers_python() -> Path:
    """Create the peers' environment if need be, and return its Python."""
    python = interpreter(HOME)
    if not python.exists():
        venv.create(HOME, symlinks=os.name != "nt")
    install(sys.executable, python, "-r", "benchmarks/peers-requirements.txt")
    return python


@contextmanager
def peer(python: Path, library: str, job: str) -> Iterator[rivals.Job]:
    """Start a peer's process, and give a function that runs its job once."""
    command = [str(python), "-m", rivals.__name__, library, job]
    with Popen(command, cwd=ROOT, stdin=PIPE, stdout=PIPE, text=True) as child:

        def run() -> float:
            assert child.stdout is not None
            print(file=child.stdin, flush=True)
            reply = child.stdout.readline()
            if not reply:
                sys.exit(f"{library} failed on the {job} job")
            return float(reply)

        yield run


def race(python: Path, job: str, library: str, target: float | None) -> None:
    """Time a peer and ourselves by turns, and check both prices."""
    product, model = JOBS[job]
    ours = partial(
        gl.price,
        product,
        model,
        paths=rivals.PATHS,
        seed=1,
        antithetic=False,
        workers=1,
        max_step=1 / rivals.STEPS,
    )
    with peer(python, library, job) as theirs:
        # These untimed runs also keep compilers off the clock.
        found, price = ours(), theirs()
        truth = gl.exact(product, model).price.value
        for name, value in (("greeklib", found.value), (library, price)):
            if abs(value - truth) > 4 * found.stderr:
                sys.exit(f"{name} prices {job} at {value}, not {truth}")
        one_round = sum(best_times(ours, theirs, repeats=1))
        rounds = max(ROUNDS, round(SECONDS / one_round))
        own, other = take_turns(ours, theirs, repeats=rounds)

    each = 1e9 / (rivals.PATHS * rivals.STEPS)
    what = (
        f"{job}: {library} {median(other) * each:.0f} ns "
        f"over our {median(own) * each:.1f}"
    )
    show(what, ratio(other, own), at_least=target)


def main() -> None:
    """Print how many times faster each job runs here, per path and step."""
    python = peers_python()
    if hasattr(os, "sched_setaffinity"):  # JAX has no other one-thread switch
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for job, library, target in RACES:
        race(python, job, library, target)


if __name__ == "__main__":
    main()
