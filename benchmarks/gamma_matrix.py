"""What a whole gamma matrix costs, in prices, by path weighting."""

from functools import partial
from typing import Any

import greeklib as gl
from benchmarks.timing import ratio, show, take_turns

ASSETS = 10


def main() -> None:
    """Time ten assets on one thread, under three contracts."""
    model = gl.BlackScholes([100] * ASSETS, vol=0.2, correlation=0.5)
    quarters = [0.25, 0.5, 0.75, 1]
    note = partial(gl.Autocallable, 100, quarters, [1, 0.95, 0.9, 0.85], 0.1)
    cases = {
        "quarterly note": (note(0.75, [1]), 200_000),
        "note with a daily knock-in": (note(0.75, gl.daily(1)), 8_000),
        "basket call": (gl.Basket(100, 1), 400_000),
    }
    for name, (product, paths) in cases.items():
        options: dict[str, Any] = {"paths": paths, "seed": 1, "workers": 1}
        price, matrix = take_turns(
            partial(gl.price, product, model, **options),
            partial(gl.greeks, product, model, gl.PathWeighting(), **options),
        )
        what = f"{ASSETS}-asset gamma / price, {name}"
        show(what, ratio(matrix, price), at_most=4)


if __name__ == "__main__":
    main()
