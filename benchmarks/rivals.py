"""The benchmark contracts, priced by other libraries on one thread.

peers.py runs this file in the peers' environment, naming a library and a job.
Each job simulates PATHS paths of STEPS steps in double precision, without
antithetic pairs. It runs once for each line of input, and prints its price.
"""

import math
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from importlib import import_module
from typing import Any

PATHS, STEPS = 2**16, 252
SPOT, STRIKE, RATE = 100.0, 100.0, 0.05
VOL, BARRIER = 0.3, 80.0
#: Variance, reversion, long variance, volatility of variance, correlation.
#: The first is the model of chapter 12. The second breaks the Feller
#: condition, which sends some steps down the QE scheme's slower branch.
HESTONS = {
    "Heston": (0.01, 5.0, 0.01, 0.3, -0.1),
    "skewed Heston": (0.04, 1.5, 0.04, 0.5, -0.7),
}

Job = Callable[[], float]


def financepy_barrier() -> Job:
    models = import_module("financepy.models.equity_barrier_option_mc")
    process = import_module("financepy.models.process_simulator")
    types = import_module("financepy.utils.global_types")
    style = types.BarrierTypes.DOWN_AND_OUT_CALL
    terms = (1.0, STRIKE, style, BARRIER, 1.0, SPOT, RATE)
    gbm = (SPOT, RATE, VOL, types.GBMNumericalSchemeTypes.NORMAL)
    kind = process.ProcessTypes.GBM_PROCESS
    return lambda: models.value_equity_barrier_option_mc(
        *terms, kind, gbm, STEPS, PATHS, 1
    )


def financepy_heston(*terms: float) -> Job:
    heston = import_module("financepy.models.heston")
    scheme = heston.HestonNumericalSchemeTypes.QUADEXP.value
    # It counts today as a step, so one more is asked for.
    grid = ((STEPS + 1.5) / STEPS, 1 / STEPS)

    def job() -> float:
        paths = heston.get_paths(
            SPOT, RATE, 0.0, *terms, *grid, PATHS, 1, scheme
        )
        return math.exp(-RATE) * (paths[:, -1] - STRIKE).clip(0).mean()

    return job


def _quantlib() -> tuple[Any, ...]:
    """The module, the spot, the two curves, and a one-year call's terms."""
    ql = import_module("QuantLib")
    today = ql.Settings.instance().evaluationDate
    rate, dividend = (
        ql.YieldTermStructureHandle(
            ql.FlatForward(today, x, ql.Actual365Fixed())
        )
        for x in (RATE, 0.0)
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, STRIKE)
    terms = payoff, ql.EuropeanExercise(today + 365)
    return ql, ql.QuoteHandle(ql.SimpleQuote(SPOT)), rate, dividend, terms


def quantlib_barrier() -> Job:
    ql, spot, rate, dividend, terms = _quantlib()
    flat = ql.BlackConstantVol(0, ql.NullCalendar(), VOL, ql.Actual365Fixed())
    vol = ql.BlackVolTermStructureHandle(flat)
    process = ql.BlackScholesMertonProcess(spot, dividend, rate, vol)
    option = ql.BarrierOption(ql.Barrier.DownOut, BARRIER, 0.0, *terms)
    # "Biased" checks the barrier on the steps alone, as the contract does.
    return lambda: _value(option, ql.MCBarrierEngine, process, isBiased=True)


def quantlib_heston(*terms: float) -> Job:
    ql, spot, rate, dividend, call = _quantlib()
    scheme = ql.HestonProcess.QuadraticExponentialMartingale
    process = ql.HestonProcess(rate, dividend, spot, *terms, scheme)
    option = ql.VanillaOption(*call)
    return lambda: _value(option, ql.MCEuropeanHestonEngine, process)


def _value(option: Any, engine: Any, process: Any, **extra: bool) -> float:
    size = {"timeSteps": STEPS, "requiredSamples": PATHS, "seed": 1}
    option.setPricingEngine(engine(process, "pseudorandom", **size, **extra))
    return float(option.NPV())


def jax_barrier() -> Job:
    jax = import_module("jax")
    jax.config.update("jax_enable_x64", True)
    jnp, dt = jax.numpy, 1 / STEPS

    def step(carried: Any, key: Any) -> tuple[Any, None]:
        x, lowest = carried
        z = jax.random.normal(key, (PATHS,))
        x = x + (RATE - VOL**2 / 2) * dt + VOL * math.sqrt(dt) * z
        return (x, jnp.minimum(lowest, x)), None

    def value(key: Any) -> Any:
        start = jnp.zeros(PATHS), jnp.zeros(PATHS)
        keys = jax.random.split(key, STEPS)
        (x, lowest), _ = jax.lax.scan(step, start, keys)
        alive = SPOT * jnp.exp(lowest) > BARRIER
        paid = alive * jnp.maximum(SPOT * jnp.exp(x) - STRIKE, 0)
        return math.exp(-RATE) * paid.mean()

    compiled = jax.jit(value)
    return lambda: float(compiled(jax.random.key(1)))


def pyfeng_heston(*terms: float) -> Job:
    v0, kappa, theta, xi, rho = terms
    model = import_module("pyfeng").HestonMcAndersen2008(
        v0, vov=xi, mr=kappa, rho=rho, theta=theta, intr=RATE
    )
    size = {"n_path": PATHS, "dt": 1 / STEPS, "rn_seed": 1}
    return lambda: model.configure(**size, antithetic=False).price(
        STRIKE, SPOT, 1.0
    )


if __name__ == "__main__":
    library, name = sys.argv[1:]
    build = globals()[f"{library}_{name.split()[-1]}".lower()]
    with redirect_stdout(None):  # FinancePy prints a banner
        chosen = build(*HESTONS.get(name, ()))
    for _ in sys.stdin:
        print(float(chosen()), flush=True)
