"""The user's own contract, with its jumps and kinks spelled out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from greeklib import checks
from greeklib.checks import Array, Numbers
from greeklib.dates import schedule
from greeklib.paths import Paths
from greeklib.products.payoff import (
    FunctionProduct,
    call_user,
    users_prices,
)

Function: TypeAlias = Callable[[Array], ArrayLike]


@dataclass(frozen=True)
class SmoothPayoff(FunctionProduct):
    r"""A smooth amount, paid when smooth conditions all hold (chapter 8).

    .. math:: g(S) \prod_j \mathbf{1}\{H_j(S) > 0\}

    With one condition this is equation ``c08-payoff``. Writing a payoff this
    way tells `Kernel` where it jumps. Other methods see an ordinary product.

    Parameters
    ----------
    amount : callable or float
        :math:`g`, paid at the last time. It receives prices as in `Payoff`
        and returns one number per path. It must be smooth on both sides of
        each boundary: write a call as the amount ``S - K`` on the condition
        ``S - K``, with no ``maximum``.
    conditions : callable or list of callable
        The :math:`H_j`. Each receives the same prices and returns a number
        per path that passes through zero at the boundary, not True or
        False. Several numbers per path count as several conditions, so
        ``lambda s: 120 - s`` keeps the price below 120 on every date.
    times : list of float
        Increasing dates. A time of 0 gives today's spot.

    Examples
    --------
    Pay 100 if the price ends between 90 and 120:

    >>> import greeklib as gl
    >>> corridor = gl.SmoothPayoff(
    ...     amount=100,
    ...     conditions=[lambda s: s[:, -1] - 90, lambda s: 120 - s[:, -1]],
    ...     times=[1],
    ... )
    >>> model = gl.BlackScholes(spot=100, vol=0.2)
    >>> found = gl.greeks(corridor, model, gl.Kernel(), seed=1)
    >>> round(found.price.value), round(found.delta.value, 1)
    (51, 0.6)
    """

    amount: Function | float
    conditions: Function | Sequence[Function]
    times: Numbers

    def __post_init__(self) -> None:
        if not callable(self.amount):
            checks.fields(self, checks.number, "amount")
        if not all(map(callable, self._functions)):
            raise ValueError(
                "conditions must be a function or a list of functions, got "
                f"{self.conditions!r}"
            )
        checks.store(self, conditions=self._functions)
        checks.fields(self, schedule, "times")

    @property
    def _functions(self) -> tuple[Function, ...]:
        given = self.conditions
        return tuple(given) if isinstance(given, Sequence) else (given,)

    def parts(self, paths: Paths) -> tuple[Array, Array]:
        """Return the discounted g, and H shaped (conditions, paths)."""
        prices = users_prices(paths, self.times)
        if callable(self.amount):
            amount = call_user(self.amount, prices, self.dates, "amount")
        else:
            amount = np.full(len(prices), self.amount)
        levels = [np.empty((0, len(prices)))]
        for i, function in enumerate(self._functions):
            name = f"conditions[{i}]"
            h = call_user(function, prices, self.dates, name, condition=True)
            levels.append(h.reshape(len(prices), -1).T)
        return paths.discount(self.expiry) * amount, np.concatenate(levels)

    def discounted(self, paths: Paths) -> Array:
        amount, levels = self.parts(paths)
        return amount * (levels > 0).all(axis=0)
