"""The call `exact`, and what must hold for every rule behind it."""

from dataclasses import fields, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import greeklib as gl
from greeklib import book
from greeklib.products.barrier import STYLES

FLAT = gl.BlackScholes(100, 0.3, rate=0.05, dividend=0.02)
PAIR = gl.BlackScholes([92, 95], [0.3, 0.4], 0.05, [0.01, 0.03], 0.6)
PULLED = gl.OrnsteinUhlenbeck(100, 20, reversion=1.5, mean=95, rate=0.05)
HESTON = gl.Heston(100, 0.09, 1.5, 0.04, 0.8, -0.7, 0.05, 0.02)
SABR = gl.SABR(100, 2.5, 0.4, beta=0.5)
TERMINAL = [gl.European(105, 0.5, "put"), gl.Digital(105, 0.5, cash=10)]
ONE_ASSET = [
    *[(x, m) for x in TERMINAL for m in (FLAT, PULLED, HESTON, SABR)],
    (gl.Asian(98, [0.1, 0.5]), gl.Bachelier(100, 20, rate=0.05)),
    (gl.AsianDigital(98, [0, 0.2, 0.5]), PULLED),
    *[
        (
            gl.Barrier(
                101, 115 if "up" in style else 90, 1, when, style, kind
            ),
            FLAT,
        )
        for when in ("continuous", [0.1, 0.5, 1])
        for style in STYLES
        for kind in ("call", "put")
    ],
    (book.els1(3), FLAT),
]
DATES = {"maturity", "fixings", "monitoring", "observations"}
LEVELS = {"strike", "barrier", "reference", "cash", "notional"}


def changed(thing, names, change):
    """Apply ``change`` to each numeric field of ``thing`` in ``names``."""
    old = {x.name: getattr(thing, x.name) for x in fields(thing)}
    wanted = [x for x in names & set(old) if not isinstance(old[x], str)]
    return replace(thing, **{x: change(np.array(old[x])) for x in wanted})


def slope(function, h):
    near, far = (function(k * h) - function(-k * h) for k in (1, 2))
    return (8 * near - far) / (12 * h)


@pytest.mark.parametrize("product, model", [*ONE_ASSET, (book.els2(1), PAIR)])
def test_greeks_are_derivatives_of_the_price(product, model):
    def get(name, product=product, model=model):
        return getattr(gl.exact(product, model, which=name), name).value

    def older(dt):  # a date of today stays today
        return get(
            "price", changed(product, DATES, lambda t: t - dt * (t > 0))
        )

    def along(name, move, h):
        return [
            slope(lambda x, e=e: get(name, model=move(x * e)), h)
            for e in np.eye(model.assets)
        ]

    def moved(step):
        return model.moved(model.spots + step)

    expected = {
        "delta": along("price", moved, 0.1),
        "gamma": along("delta", moved, 0.1),
        "vega": along("price", model.shift_vol, 0.005 * model.vols[0]),
        "theta": slope(older, 5e-4),
    }
    for name, x in expected.items():
        assert_allclose(get(name), np.squeeze(x), rtol=2e-5, atol=1e-7)


@pytest.mark.parametrize("product, model", ONE_ASSET)
@pytest.mark.parametrize("unit", [1e-6, 1e7])
def test_the_unit_of_currency_does_not_matter(product, model, unit):
    power = {gl.SABR: 0.5, gl.Bachelier: 1, gl.OrnsteinUhlenbeck: 1}
    powers = {"spot": 1, "mean": 1, "vol": power.get(type(model), 0)}
    market = {
        name: getattr(model, name) * unit**k
        for name, k in powers.items()
        if hasattr(model, name)
    }
    scaled = changed(product, LEVELS, lambda x: x * unit)
    a, b = gl.exact(product, model), gl.exact(scaled, replace(model, **market))
    assert_allclose(
        [b.price.value / unit, b.delta.value, b.gamma.value * unit],
        [a.price.value, a.delta.value, a.gamma.value],
        rtol=1e-6,
    )


@pytest.mark.parametrize("product, model", ONE_ASSET)
def test_a_ladder_holds_the_answer_at_each_spot(product, model):
    ladder = gl.exact(product, model, spots=[70, 100, 104])
    assert not ladder.stderr.any() and not ladder.gamma.stderr.any()
    for i, spot in enumerate(ladder.spots):
        found = gl.exact(product, replace(model, spot=spot))
        assert_allclose(
            [ladder.prices[i], ladder.delta.value[i], ladder.gamma.value[i]],
            [found.price.value, found.delta.value, found.gamma.value],
            rtol=0,
            atol=1e-9,
        )


def test_surfaces_and_ladders_of_two_assets():
    note = book.els2(1)
    surface = gl.exact(note, PAIR, spots=([80, 92], [75, 95, 110]))
    ladder = gl.exact(note, PAIR, spots=[80, 92])
    found = gl.exact(note, PAIR)
    assert surface.gamma.value.shape == (2, 3, 2, 2) and found.vega is None
    assert_allclose(surface.delta.value[1, 1], found.delta.value, atol=1e-5)
    assert_allclose(surface.gamma.value[1, 1], found.gamma.value, atol=1e-5)
    assert_allclose(surface.prices[:, 1], ladder.prices, atol=1e-4)
    assert_allclose(
        surface.gamma.value[:, 1, 0, 0], ladder.gamma.value, atol=1e-5
    )


def test_shapes_follow_the_spot():
    call = gl.European(100, 1)
    scalar, vector = (
        gl.exact(call, replace(FLAT, spot=x)) for x in (99, [99])
    )
    assert isinstance(scalar.gamma.value, float) and scalar.gamma.stderr == 0
    assert vector.gamma.value.shape == (1, 1) and vector.vega.value.shape == (
        1,
    )
    assert vector.gamma.value[0, 0] == scalar.gamma.value
    assert gl.exact(call, FLAT, which="gamma").delta is None


def test_nothing_random_gives_the_limit():
    still = gl.BlackScholes(100, 0)
    assert gl.exact(gl.Asian(90, [1, 2]), still).price.value == pytest.approx(
        10
    )
    at_strike = gl.exact(gl.European(100, 0), FLAT)
    assert (
        at_strike.delta.value == pytest.approx(0.5) and at_strike.vega is None
    )
    with pytest.raises(ValueError, match="do not exist"):
        gl.exact(gl.European(100, 0), FLAT, which="theta")
    ladder = gl.exact(gl.European(100, 1), still, [90, 110])
    assert_allclose([ladder.prices, ladder.delta.value], [[0, 10], [0, 1]])
    basket = gl.Basket(90, 0, weights=[0.25, 0.75])
    surface = gl.exact(basket, PAIR, ([100, 104], [100, 104, 108]))
    assert_allclose(surface.prices, [[10, 13, 16], [11, 14, 17]])
    assert_allclose(surface.delta.value[1, 2], [0.25, 0.75])


@pytest.mark.parametrize(
    "product, model",
    [
        (gl.Asian(100, [0.5, 1]), FLAT),
        (gl.Basket(100, 1), PAIR),
        (gl.Barrier(100, 90, 1, "continuous"), HESTON),
        (book.els1(), PULLED),
        (book.els1(), gl.BlackScholes([100] * 3, 0.3)),
    ],
)
def test_the_refusal_lists_what_has_an_answer(product, model):
    with pytest.raises(
        ValueError, match="(?s)no exact answer.*Heston.*greeks"
    ):
        gl.exact(product, model)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"spots": [100, 90]}, "spots must be strictly increasing"),
        ({"spots": [0, 90]}, "spots must be above 0"),
        ({"spots": [90, np.nan]}, "spots must be finite"),
        ({"spots": ([90, 95], [90, 95])}, "two assets"),
        ({"spots": np.arange(1.0, 300_000)}, "limit is 250,000"),
        ({"spots": [90], "which": "vega"}, "not both"),
        ({"which": "rho"}, "which must be one of"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        gl.exact(gl.European(100, 1), FLAT, **options)


def test_swapped_arguments_are_named():
    with pytest.raises(TypeError, match="a product and then a model"):
        gl.exact(FLAT, gl.European(100, 1))
