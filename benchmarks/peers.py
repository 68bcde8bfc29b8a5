"""Path throughput on one core, against other libraries doing the same job."""

import json
import os
import subprocess
import sys
import venv
from functools import partial
from pathlib import Path

import greeklib as gl
from benchmarks import rivals
from benchmarks.timing import best_times, show
from tools import ROOT
from tools.environment import install, interpreter

HOME = ROOT / ".venv" / "peers"
ROUNDS = 3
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
    command = [str(python), "-m", rivals.__name__, library, job]
    found, truth = ours(), gl.exact(product, model).price.value
    own = seconds = float("inf")
    for _ in range(ROUNDS):  # each side gets the same number of tries
        own = min(own, *best_times(ours, repeats=rivals.REPEATS))
        output = subprocess.check_output(command, cwd=ROOT, text=True)
        price, taken = json.loads(output.splitlines()[-1])
        seconds = min(seconds, taken)

    for name, value in (("greeklib", found.value), (library, price)):
        if abs(value - truth) > 4 * found.stderr:
            sys.exit(f"{name} prices the {job} job at {value}, not {truth}")
    each = 1e9 / (rivals.PATHS * rivals.STEPS)
    what = (
        f"{job}: {library} {seconds * each:.0f} ns over our {own * each:.1f}"
    )
    show(what, seconds / own, at_least=target)


def main() -> None:
    """Print how many times faster each job runs here, per path and step."""
    python = peers_python()
    if hasattr(os, "sched_setaffinity"):  # JAX has no other one-thread switch
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for job, library, target in RACES:
        race(python, job, library, target)


if __name__ == "__main__":
    main()
