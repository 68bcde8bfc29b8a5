"""Find what a contract reads, and which levels it compares that with.

The terms are run on a `Symbol` in place of each array of prices. A symbol
reports what is done to it to a `Reader`. Here the reader only takes notes.
In conditioning it answers for every value of one normal move at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from greeklib.checks import Array
from greeklib.dates import SAME_DATE
from greeklib.products.terms.market import Market, Payments, Reading

#: Each comparison, and the one that means the same with its sides swapped.
SWAPPED: dict[Any, Any] = {
    np.greater: np.less,
    np.greater_equal: np.less_equal,
    np.less: np.greater,
    np.less_equal: np.greater_equal,
}


class Event(NamedTuple):
    """A reading is above a fixed level, or also at it if not ``strict``."""

    reading: Reading
    level: float
    strict: bool

    def decided_by(self, performance: Array) -> Any:
        """Whether these values of the reading make the event true."""
        above = np.greater if self.strict else np.greater_equal
        return above(performance, self.level)


class Reader(Protocol):
    """Answers the two questions that terms can ask about a reading."""

    def holds(self, event: Event) -> Any:
        """True where the event happens."""

    def value(self, reading: Reading) -> Any:
        """The reading itself, for any other use."""


class Symbol(NDArrayOperatorsMixin):
    """Stands for ``scale * reading + shift``, without computing it.

    Compared with a number it becomes an `Event`. Arithmetic with a number
    gives another symbol. Anything else needs the reading's value.
    """

    def __init__(
        self,
        reader: Reader,
        reading: Reading,
        scale: float = 1.0,
        shift: float = 0.0,
    ) -> None:
        self._reader, self._reading = reader, reading
        self._scale, self._shift = scale, shift

    def __array_ufunc__(
        self, op: Any, method: str, *operands: Any, **options: Any
    ) -> Any:
        options.pop("out", None)  # x += y makes a new x
        others = [x for x in operands if x is not self]
        if method != "__call__" or options:
            return getattr(op, method)(*_values(operands), **options)
        if op is np.negative:
            return self * -1
        if len(others) != 1 or not _is_number(others[0]):
            return op(*_values(operands))
        number, first = float(others[0]), operands[0] is self
        new = partial(Symbol, self._reader, self._reading)
        if op in SWAPPED:
            return self._compare(op if first else SWAPPED[op], number)
        if op is np.add:
            return new(self._scale, self._shift + number)
        if op is np.subtract:
            return self + -number if first else -self + number
        if op is np.multiply and number:
            return new(self._scale * number, self._shift * number)
        if op is np.divide and number and first:
            return new(self._scale / number, self._shift / number)
        if op in (np.maximum, np.minimum):  # a kink is an event too
            wins = self > number if op is np.maximum else self < number
            return np.where(wins, self._value, number)
        return op(*_values(operands))

    def _compare(self, op: Any, number: float) -> Any:
        """Turn ``op(self, number)`` into a question about an `Event`."""
        op = op if self._scale > 0 else SWAPPED[op]
        level = (number - self._shift) / self._scale
        strict = op in (np.greater, np.less_equal)
        above = self._reader.holds(Event(self._reading, level, strict))
        return above if op in (np.greater, np.greater_equal) else ~above

    @property
    def _value(self) -> Any:
        value = self._reader.value(self._reading)
        plain = (self._scale, self._shift) == (1, 0)
        return value if plain else self._scale * value + self._shift

    # Whatever else an array can do is done to the value.
    def __array_function__(
        self, function: Any, types: Any, args: Any, options: Any
    ) -> Any:
        return function(*_values(args), **options)

    def __array__(self, *args: Any, **options: Any) -> Any:
        return np.array(self._value)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._value, name)


def _is_number(x: Any) -> bool:
    return isinstance(x, int | float | np.number) and bool(np.isfinite(x))


def _values(x: Any) -> Any:
    """Replace symbols by their values, inside lists too."""
    if isinstance(x, list | tuple):
        return [_values(item) for item in x]
    return x._value if isinstance(x, Symbol) else x


@dataclass(frozen=True)
class Outline:
    """What a contract's terms read and when they pay, on every path.

    Attributes
    ----------
    readings : list of Reading
        All that is read.
    paydays : list of float
        The dates of the payments.
    events : list of Event
        The comparisons of a reading with a fixed level.
    valued : list of Reading
        The readings that must be computed: means, and any that is used in
        some other way than such a comparison.
    """

    readings: list[Reading]
    paydays: list[float]
    events: list[Event]
    valued: list[Reading]

    @classmethod
    def of(cls, terms: Callable[[Market], Payments]) -> "Outline":
        """Run the terms on stand-ins for the prices."""
        plain, notes = _Notes(), _Notes()
        with np.errstate(all="ignore"):
            paydays = [float(date) for date, _ in terms(Market(plain.value))]
            try:
                for _, amount in terms(Market(partial(Symbol, notes))):
                    np.asarray(amount)  # to pay a symbol is to use its value
            except (TypeError, ValueError):  # they need real arrays
                notes = plain
        return cls([*plain.valued], paydays, [*notes.events], [*notes.valued])

    def market(self, reader: Reader) -> Market:
        """The market whose readings ``reader`` answers for."""
        return Market(partial(Symbol, reader) if self.events else reader.value)


class _Notes:
    """A reader that lists what it is asked, once each and in order."""

    def __init__(self) -> None:
        self.events: dict[Event, None] = {}
        self.valued: dict[Reading, None] = {}

    def holds(self, event: Event) -> Any:
        self.events[event] = None
        reading = event.reading
        if reading.how == "mean" and max(reading.dates) > SAME_DATE:
            self.value(reading)  # no one price decides a mean
        return np.array([True, False])

    def value(self, reading: Reading) -> Array:
        self.valued[reading] = None
        return np.ones(2)
