"""A product whose dates, levels and payments all come from its terms."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from greeklib import checks
from greeklib.checks import Array, Numbers
from greeklib.dates import SAME_DATE, ahead, merge
from greeklib.paths import Paths
from greeklib.products.base import Product
from greeklib.products.terms.market import Market, Payments, Reading
from greeklib.products.terms.outline import Event, Outline


class TermSheet(Product):
    """A product stated by ``terms(s)``, which yields (date, amount) pairs.

    A subclass need provide nothing else, but for ``single_asset = False`` if
    it takes several assets. If it has a ``reference``, every price that the
    terms read is divided by that.
    """

    terms: Callable[..., Payments]

    @property
    def follows_terms(self) -> bool:
        """False if a subclass overrides `discounted` but not `terms`."""
        owner = next(x for x in type(self).__mro__ if "discounted" in vars(x))
        return "terms" in vars(owner) | owner.__annotations__

    @cached_property
    def outline(self) -> Outline:
        """What the terms read, and the levels that they compare it with."""
        return Outline.of(self.terms)

    @cached_property
    def references(self) -> Array:
        """The reference prices, always as an array."""
        return np.array(getattr(self, "reference", 1), dtype=float, ndmin=1)

    @cached_property
    def dates(self) -> Array:
        read = (reading.dates for reading in self.outline.readings)
        return merge(*read, self.outline.paydays)

    @cached_property
    def key_dates(self) -> Array:
        # A worst or best over many dates is left out: no one of its dates
        # decides much.
        keys = [
            x.dates
            for x in self.outline.readings
            if len(x.dates) == 1 or x.how == "mean"
        ]
        return merge(*keys, self.dates[-1])

    @cached_property
    def reads_today(self) -> bool:
        today = (reading.today for reading in self.outline.readings)
        return self.continuous or any(today)

    @property
    def pays_on_spot(self) -> bool:
        return any(reading.today for reading in self.outline.valued)

    def check_assets(self, assets: int) -> None:
        super().check_assets(assets)
        checks.numbers("reference", getattr(self, "reference", 1), assets)

    def check_spot(self, spot: Numbers) -> None:
        reference = getattr(self, "reference", 1)
        checks.same_labels({"spot": spot, "reference": reference})

    def present_value(self, s: Market, paths: Paths) -> Any:
        """Run the terms on ``s``, and discount as ``paths`` does."""
        payments = (paths.discount(t) * paid for t, paid in self.terms(s))
        return sum(payments, start=next(payments))

    def discounted(self, paths: Paths) -> Array:
        read = partial(Reading.of, paths=paths, references=self.references)
        value = self.present_value(Market(read), paths)
        if np.ndim(value) == 0:
            value = np.full(paths.values.shape[-1], value)
        return np.asarray(value, dtype=float)

    def today(self, reading: Reading, spots: Array) -> Array:
        """What a reading would be if prices stayed at ``spots``."""
        return reading.reduce((spots / self.references)[reading.assets])

    def decided(self, event: Event, spots: Array) -> bool | None:
        """Whether an event holds, or None if today does not settle it."""
        reading = event.reading
        if not reading.today:
            return None
        holds = bool(event.decided_by(self.today(reading, spots)))
        # A lowest price can only fall, and a highest can only rise.
        final = (reading.how, holds) in [("worst", False), ("best", True)]
        return holds if final or max(reading.dates) <= SAME_DATE else None

    def state(self, spots: Array) -> int:
        """One binary digit for each level that today's spot can pass."""
        label = 0
        for event in self.outline.events if self.reads_today else ():
            # The digit is 0 if `decided` gives ``usual``: None for a level
            # that later dates watch too, and False for one read only today.
            usual = None if max(event.reading.dates) > SAME_DATE else False
            if event.reading.today:
                label = 2 * label + (self.decided(event, spots) is not usual)
        return label % (2**31 - 1)

    def settled(self, spots: Array) -> bool:
        decided = partial(self.decided, spots=spots)
        return self.reads_today and self.settled_by(decided)

    def settled_by(self, decided: Callable[[Event], bool | None]) -> bool:
        """Whether the payment is fixed, given the events that are decided."""
        with np.errstate(all="ignore"):
            payments = self.terms(self.outline.market(_Arbitrary(decided)))
            return not any(np.ptp(1.0 * np.asarray(x)) for _, x in payments)

    def scale(self, spots: Array, noise: Array) -> Array:
        # Beside a watched level gamma changes within one step's move.
        scale = super().scale(spots, noise)
        for reading, level, _ in self.outline.events:
            first = ahead(reading.dates).min(initial=self.expiry)
            step = noise * np.sqrt(first)
            near = np.maximum(np.abs(spots - level * self.references), step)
            scale[reading.assets] = np.minimum(scale, near)[reading.assets]
        return scale


class _Arbitrary:
    """A reader that makes up 1,024 paths, which agree on what is decided.

    Terms that pay the same on all of them are settled. Products draw no
    random numbers, so sines of large angles stand in for those.
    """

    def __init__(self, decided: Callable[[Event], bool | None]) -> None:
        self.decided, self.phase = decided, np.arange(1024.0) ** 2

    def _wave(self) -> Array:
        """New numbers between -1 and 1, one for each path."""
        self.phase = self.phase * 1.1 + 1
        return np.sin(self.phase)

    def holds(self, event: Event) -> Any:
        known = self.decided(event)
        return self._wave() > 0 if known is None else np.full(1024, known)

    def value(self, reading: Reading) -> Array:
        return np.exp(12 * self._wave())
