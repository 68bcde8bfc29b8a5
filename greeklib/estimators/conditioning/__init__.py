"""Conditioning: integrate one normal move out of each path.

``method`` runs it, ``pivot`` chooses the move, and ``pricers`` the route:

* ``tracer`` and ``integral`` for terms under Black-Scholes, on the split
  that ``noise`` makes (chapters 14 and 16). On one asset, ``controls`` and
  ``pilot`` add control variates;
* ``nodes`` and ``lines`` for terms under local volatility (chapter 17);
* ``sums`` for Asians and baskets, and ``quadrature`` for any other payoff.
"""

from greeklib.estimators.conditioning.method import Conditioning

__all__ = ["Conditioning"]
