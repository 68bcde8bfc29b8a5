"""What denoising costs, over a plain run at 50 steps a year on one thread."""

from functools import partial
from typing import Any

import greeklib as gl
from benchmarks.timing import ratio, show, take_turns

OPTIONS: Any = {"paths": 100_000, "seed": 1, "workers": 1, "max_step": 1 / 50}


def main() -> None:
    heston = gl.Heston(100, 0.01, 5, 0.01, 0.3, rho=-0.1, rate=0.05)
    sabr = gl.SABR(100, 2.5, vol_of_vol=0.4, beta=0.5)
    methods = {
        "default": gl.Denoised(),
        "published": gl.Denoised("black-scholes", bump=1e-4),
    }
    for model, strike, years in (
        (heston, 105, 1),
        (sabr, 100, 1),
        (sabr, 146, 5),
    ):
        call = gl.European(strike, years)
        greeks = partial(gl.greeks, call, model, **OPTIONS)
        crude: dict[str, Any] = {
            "price": partial(gl.price, call, model, **OPTIONS),
            "Greeks": partial(greeks, gl.FiniteDifference()),
        }
        for what, which in ("price", ()), ("Greeks", ("delta", "gamma")):
            jobs = [partial(greeks, x, which=which) for x in methods.values()]
            plain, *times = take_turns(crude[what], *jobs, repeats=7)
            for name, taken in zip(methods, times):
                label = (
                    f"{type(model).__name__} {years}y {what}, {name} / crude"
                )
                show(label, ratio(taken, plain), at_most=2)


if __name__ == "__main__":
    main()
