"""What every product provides."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from greeklib.checks import Array, Numbers
from greeklib.dates import SAME_DATE, ahead
from greeklib.paths import Paths


class Product(ABC):
    """Turns paths into discounted payments. It owns its dates and levels."""

    #: Whether the product is written on exactly one asset.
    single_asset: ClassVar[bool] = True

    @property
    @abstractmethod
    def dates(self) -> Array:
        """Every date on which a price is read or a payment made, in order."""

    @abstractmethod
    def discounted(self, paths: Paths) -> Array:
        """Today's value of what each path pays."""

    @property
    def expiry(self) -> float:
        """The last date."""
        return float(self.dates[-1])

    @property
    def key_dates(self) -> Array:
        """The dates that decide most of the payoff. Sobol points go there."""
        return self.dates[-1:]

    @property
    def continuous(self) -> bool:
        """Whether a level is watched between the dates too."""
        return False

    @property
    def jumps(self) -> bool:
        """Whether a tiny change in a path might change its payment a lot."""
        return True

    @property
    def reads_today(self) -> bool:
        """Whether today's spot enters the payoff directly."""
        return self.continuous or bool(self.dates[0] <= SAME_DATE)

    @property
    def pays_on_spot(self) -> bool:
        """Whether today's spot does more to the payoff than set `state`."""
        return self.reads_today

    def check_assets(self, assets: int) -> None:
        """Raise unless the product can be written on this many assets."""
        if self.single_asset and assets != 1:
            raise ValueError(
                f"{type(self).__name__} is written on one asset, but spot "
                f"has {assets}. Use Basket, Rainbow, Autocallable or Contract."
            )

    def check_spot(self, spot: Numbers) -> None:  # noqa: B027
        """Warn or raise if the terms make no sense beside today's prices."""

    def state(self, spots: Array) -> int:
        """Label what these spots decide today, such as a knock-out.

        The price is smooth only among spots with the same label, so no
        difference may be taken across two.
        """
        return 0

    def settled(self, spots: Array) -> bool:
        """Whether these spots fix the payment today, whatever follows."""
        return False

    def scale(self, spots: Array, noise: Array) -> Array:
        """The move in each spot over which gamma changes appreciably.

        Bumps are fractions of this. ``noise`` is each asset's volatility in
        price per root year.
        """
        return noise * np.sqrt(ahead(self.key_dates).min(initial=self.expiry))
