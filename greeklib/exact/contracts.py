"""Barriers and autocallables, written as stages to roll back (chapter 2).

They are stated afresh here, and not read from the products' own payoffs,
so that the simulations can be tested against them.
"""

import numpy as np

from greeklib.checks import Array, Numbers
from greeklib.dates import SAME_DATE, ahead
from greeklib.exact import black_scholes
from greeklib.exact.periods import Periods
from greeklib.exact.recursion import Payment, Stage, roll_back
from greeklib.exact.values import Values, log_level, mesh
from greeklib.models.base import Model
from greeklib.products.autocallable import Autocallable
from greeklib.products.barrier import Barrier


def barrier(
    option: Barrier, model: Model, axes: list[Array], vega: bool
) -> Values:
    """Any barrier option. A knock-in is the vanilla less the knock-out."""
    market = Periods.of(model, option.expiry)
    market.check_random()
    if option.continuous:
        rows = black_scholes.continuous_knock_out(option, market, axes[0])
    else:
        rows = _discrete_knock_out(option, market, axes[0], vega)
    beyond = option.inward * (axes[0] - option.barrier) <= 0
    hit = beyond & (np.min(option.watched) <= SAME_DATE)
    values = np.where(hit, 0.0, market.finish(rows, axes))
    if not option.knocks_out:
        whole = black_scholes.vanilla(option.vanilla, model, axes, vega)
        values = whole[[*range(len(rows)), -1]] - values  # vega, if it has one
    values[0] = np.maximum(values[0], 0)
    return values


def _discrete_knock_out(
    option: Barrier, market: Periods, spots: Array, vega: bool
) -> Array:
    """Roll back a put. A call is a put on 1 / S with the share as numeraire.

    That keeps every payoff bounded, so that the far end of the grid cannot
    swamp the rest with rounding error.
    """
    call = option.kind == "call"
    strike = option.strike / option.barrier
    x = np.log(spots / option.barrier)
    low, high = (0.0, np.inf) if option.down != call else (-np.inf, 0.0)
    dates = ahead(option.dates)
    stages = [
        Stage(time, low, high) if watched else Stage(time)
        for time, watched in zip(dates, _among(dates, option.watched))
    ]
    _, low, high, _ = stages[-1]
    if not call:
        pay = Payment(low, min(high, log_level(strike)), strike, -1)
        return option.barrier * roll_back(stages, [pay], market, [x], vega)
    pay = Payment(low, min(high, -log_level(strike)), 1, -strike)
    # Under that numeraire the interest rate and the dividend yield swap roles.
    rates, yields = market.yields[:, 0], market.rates[:, None]
    market = market._replace(rates=rates, yields=yields)
    rows = roll_back(stages, [pay], market, [-x[::-1]], vega)[:, ::-1]
    rows[1] = rows[0] - rows[1]
    return spots * rows


def autocallable(
    note: Autocallable, model: Model, axes: list[Array], vega: bool
) -> Values:
    """A note on one or two assets.

    It is the same note already knocked in, which has only its call dates,
    plus the capital protection. That pays the notional and final coupon less
    the knocked-in repayment, and dies at a call or a knock-in. Only the
    protection needs every close.
    """
    market = Periods.of(model, note.expiry)
    market.check_random()
    references = np.broadcast_to(note.references, model.assets)
    logs = [np.log(x / level) for x, level in zip(axes, references)]
    # A call date or a close may fall today.
    worst = (mesh(axes).T / references).T.min(axis=0)
    first, trigger, coupon = note.calls[0]
    called = (worst > trigger) & (first <= SAME_DATE)
    hit = (worst <= note.knock_in) & (np.min(note.monitoring) <= SAME_DATE)
    protected = ~(called | hit | note.knocked_in)
    stages = [
        Stage(time, -np.inf, log_level(trigger), 1 + coupon)
        for time, trigger, coupon in note.calls
        if time > SAME_DATE
    ]
    repaid = _performance(note, stages[-1], 0, 1)
    rows = roll_back(stages, repaid, market, logs, vega)
    if protected.any():
        stages = _closes(note)
        shortfall = _performance(note, stages[-1], 1 + note.final_coupon, -1)
        rows += protected * roll_back(stages, shortfall, market, logs, vega)
    values = np.where(called, 0.0, market.finish(rows, axes))
    values[0] += called * (1 + coupon)
    return note.notional * values


def _performance(
    note: Autocallable, last: Stage, cash: float, shares: float
) -> list[Payment]:
    """Pay survivors ``cash`` plus ``shares`` of the capped performance."""
    _, low, high, _ = last
    if note.cap is None or np.log(note.cap) >= high:
        return [Payment(low, high, cash, shares)]
    cap = max(low, np.log(note.cap))
    capped = Payment(cap, high, cash + shares * note.cap)
    return [Payment(low, cap, cash, shares), capped]


def _closes(note: Autocallable) -> list[Stage]:
    """Survive each date above the knock-in, and at or below the trigger."""
    dates = ahead(note.dates)
    watched = _among(dates, note.monitoring)
    lows = np.where(watched, log_level(note.knock_in), -np.inf)
    highs = np.full(len(dates), np.inf)
    for time, trigger, _ in note.calls:
        highs[_among(dates, time)] = log_level(trigger)
    return [Stage(*row) for row in zip(dates, lows, highs)]


def _among(dates: Array, listed: Numbers) -> Array:
    """Which of ``dates`` are in the increasing list ``listed``."""
    ends = dates - SAME_DATE, dates + SAME_DATE
    before, after = np.searchsorted(np.atleast_1d(listed), ends)
    return after > before
