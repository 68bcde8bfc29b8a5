"""A program written against release c18d6c7 still works.

``released-interface.json`` is what `interface` gave for that release. Never
regenerate it.
"""

import inspect
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import greeklib as gl
from greeklib import book
from greeklib.estimators.base import Method, report
from greeklib.models.base import Model
from greeklib.paths import Paths
from greeklib.products.base import Product

RESULTS = (gl.Estimate, gl.Greeks, gl.Ladder, gl.Surface)


def parameters(thing):
    """Each parameter as "name", "name=default", "*name" and so on."""
    if not callable(thing) or Warning in getattr(thing, "__mro__", ()):
        return {"positional": [], "keyword": []}
    found = {"positional": [], "keyword": []}
    for x in inspect.signature(thing).parameters.values():
        keyword = x.kind in (x.KEYWORD_ONLY, x.VAR_KEYWORD)
        text = str(x.replace(annotation=x.empty))
        found["keyword" if keyword else "positional"].append(text)
    return found


def interface():
    """The parameters of every public name, and of each result's members."""
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (gl, book)
        for name in module.__all__
    }
    for kind in RESULTS:
        for name in (x for x in dir(kind) if not x.startswith("_")):
            things[f"greeklib.{kind.__name__}.{name}"] = getattr(kind, name)
    return {name: parameters(thing) for name, thing in things.items()}


def test_every_released_name_takes_the_arguments_that_it_took():
    path = Path(__file__).with_name("released-interface.json")
    released, now = json.loads(path.read_text("utf-8")), interface()
    assert len(released) > 60 and set(released) <= set(now)
    for name, old in released.items():
        positional, keyword = now[name].values()
        assert positional[: len(old["positional"])] == old["positional"], name
        assert set(old["keyword"]) <= {*positional, *keyword}, name
        added = {*positional, *keyword} - {*old["positional"], *old["keyword"]}
        assert all("=" in x for x in added), name


# The three subclasses provide only what that release's CONTRIBUTING.md asked.


@dataclass(frozen=True)
class Lognormal(Model):
    spot: float
    vol: float
    rate: float = 0.0

    def simulate(self, times, z, start):
        dt = np.diff(times)[:, None, None]
        steps = (self.rate - self.vol**2 / 2) * dt + self.vol * dt**0.5 * z
        logs = np.concatenate([np.zeros((1, *z.shape[1:])), steps.cumsum(0)])
        prices = start[:, None] * np.exp(logs)
        variance = self.vol**2 * dt * prices[:-1] ** 2
        return Paths(times, prices, variance, self.rate, self.vector)

    @property
    def noise(self):
        return self.vol * self.spots


@dataclass(frozen=True)
class Call(Product):
    strike: float

    @property
    def dates(self):
        return np.array([1.0])

    def discounted(self, paths):
        gain = paths.at(1.0)[0] - self.strike
        return paths.discount(1.0) * np.maximum(gain, 0)


class Bump(Method):
    def refusal(self, product, model, which):
        return "it gives no vega" if "vega" in which else None

    def estimate(self, run, which):
        def sample(z):
            down, here, up = (
                run.product.discounted(run.model.simulate(run.times, z, spot))
                for spot in run.model.spots + np.c_[-1:2]
            )
            return {
                "price": here,
                "delta": (up - down)[None] / 2,
                "gamma": (up - 2 * here + down)[None, None],
            }

        return report(run, run.average(sample), "bump of 1")


CALL, MODEL = gl.European(100, 1), gl.BlackScholes(100, 0.2, 0.05)


@pytest.mark.parametrize(
    "product, model, method",
    [
        (CALL, Lognormal(100, 0.2, 0.05), None),
        (Call(100), MODEL, None),
        (Call(100), Lognormal(100, 0.2, 0.05), None),
        (CALL, MODEL, Bump()),
        (Call(100), Lognormal(100, 0.2, 0.05), Bump()),
    ],
)
def test_subclasses_written_for_that_release(product, model, method):
    truth, options = gl.exact(CALL, MODEL), {"paths": 20_000, "seed": 1}
    found = gl.greeks(product, model, method, **options)
    row = gl.ladder(product, model, [99, 100, 101], method, **options)
    for x, true in [
        (found.price, truth.price),
        (found.delta, truth.delta),
        (found.gamma, truth.gamma),
        (gl.Estimate(row.gamma.value[1], row.gamma.stderr[1]), truth.gamma),
        (gl.price(product, model, **options), truth.price),
    ]:
        assert abs(x.value - true.value) < 4 * x.stderr < 0.2 * true.value


def test_a_subclassed_method_can_refuse():
    with pytest.raises(ValueError, match="Bump does not apply: it gives no"):
        gl.greeks(CALL, MODEL, Bump(), which="vega")


def test_a_model_needs_a_field_called_vol_only_for_vega():
    @dataclass(frozen=True)
    class Sigma(Model):
        spot: float
        sigma: float
        rate: float = 0.0

        def simulate(self, times, z, start):
            return Lognormal(self.spot, self.sigma).simulate(times, z, start)

        @property
        def noise(self):
            return self.sigma * self.spots

    call, model = gl.European(100, 1), Sigma(100, 0.2)
    delta = gl.greeks(call, model, paths=20_000, seed=0).delta
    truth = gl.exact(call, gl.BlackScholes(100, 0.2)).delta
    assert abs(delta.value - truth.value) < 4 * delta.stderr
    with pytest.raises(AttributeError, match="Sigma.* no attribute 'vol'"):
        gl.greeks(call, model, which="vega", seed=0)
