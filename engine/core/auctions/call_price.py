"""Choosing a call auction's price.

Demand falls and supply rises with the price, so each step leaves a run of neighbouring prices, found by
halving. Orders by sum, whose lots differ at every price, are thus counted at a few dozen prices at most.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.protocol.amounts import divide_half_up
from engine.protocol.base import MAX_PRICE
from engine.protocol.terms import AuctionStep

CURVE_PRICES = 10
Lots = Mapping[int | None, int]


class Choice(NamedTuple):
    step: AuctionStep
    price: int | None = None
    lots: int = 0


class _Ladder:
    """One side's lots, summed in order of price. In arrays, which a large book does not slow down."""

    def __init__(self, lots: Lots) -> None:
        limits = dict(lots)
        self.market = limits.pop(None, 0)
        prices, sizes = (np.fromiter(column, np.int64, len(limits)) for column in (limits, limits.values()))
        order = prices.argsort()
        self.prices, self._sums = prices[order], sizes[order].cumsum()

    def up_to(self, price: int) -> int:
        count = self.prices.searchsorted(price, "right")
        return int(self._sums[count - 1]) if count else 0


class Curves:
    """Lots are by limit price, with market orders under None. `by_sum` gives more demand at a price."""

    def __init__(
        self,
        bids: Lots,
        asks: Lots,
        by_sum: Callable[[int], int] = lambda price: 0,
        band: tuple[int | None, int | None] = (None, None),
    ) -> None:
        self.market_lots = min(bids.get(None, 0), asks.get(None, 0))
        self._bids, self._asks = _Ladder(bids), _Ladder(asks)
        every = np.unique(np.concatenate([self._bids.prices, self._asks.prices]))
        # Orders left outside a band that was reset still count, but no price outside it can be chosen.
        self.prices: list[int] = every[(every >= (band[0] or 0)) & (every <= (band[1] or MAX_PRICE))].tolist()
        self._by_sum = cache(by_sum)

    def demand(self, place: int) -> int:
        price, bids = self.prices[place], self._bids
        return bids.market + bids.up_to(MAX_PRICE) - bids.up_to(price - 1) + self._by_sum(price)

    def supply(self, place: int) -> int:
        return self._asks.market + self._asks.up_to(self.prices[place])

    def shortage(self, place: int) -> int:
        """Supply less demand, which rises with the price."""
        return self.supply(place) - self.demand(place)

    def greatest_volume(self) -> tuple[int, range]:
        places = range(len(self.prices))
        turn = bisect_left(places, 0, key=self.shortage)
        lots = max(
            (min(self.demand(p), self.supply(p)) for p in places[max(0, turn - 1) : turn + 1]), default=0
        )
        first = bisect_left(places, lots, key=self.supply)
        return lots, places[first : bisect_right(places, -lots, key=lambda place: -self.demand(place))]

    def around(self, price: int | None) -> tuple[tuple[int, int, int], ...]:
        places = range(len(self.prices))
        middle = bisect_left(self.prices, price) if price else bisect_left(places, 0, key=self.shortage)
        near = places[max(0, middle - CURVE_PRICES) : middle + CURVE_PRICES + 1]
        return tuple(
            (self.prices[place], min(self.demand(place), 2**62), self.supply(place)) for place in near
        )


def nearest(curves: Curves, reference: int | None) -> Choice:
    """SPVB 5.1.3(6): the greatest volume, then nearest the current price."""
    lots, tied = curves.greatest_volume()
    return _settled(curves, lots, tied) or _by_reference(curves, lots, tied, reference)


def least_imbalance(curves: Curves, reference: int | None) -> Choice:
    """MOEX 1.16.3.5: the greatest volume, the least imbalance, the side in surplus, the previous close."""
    lots, tied = curves.greatest_volume()
    if choice := _settled(curves, lots, tied):
        return choice
    turn = bisect_left(tied, 0, key=curves.shortage)
    least = min(abs(curves.shortage(place)) for place in tied[max(0, turn - 1) : turn + 1])
    tied = tied[
        bisect_left(tied, -least, key=curves.shortage) : bisect_right(tied, least, key=curves.shortage)
    ]
    if len(tied) == 1:
        return Choice(AuctionStep.IMBALANCE, curves.prices[tied[0]], lots)
    if curves.shortage(tied[0]) > 0:
        return Choice(AuctionStep.SURPLUS_SUPPLY, curves.prices[tied[0]], lots)
    if curves.shortage(tied[-1]) < 0:
        return Choice(AuctionStep.SURPLUS_DEMAND, curves.prices[tied[-1]], lots)
    return _by_reference(curves, lots, tied, reference)


def mean(curves: Curves) -> Choice:
    """MOEX 1.13.2.8: the greatest volume, then halfway between the highest and the lowest."""
    lots, tied = curves.greatest_volume()
    return _settled(curves, lots, tied) or Choice(
        AuctionStep.MEAN, divide_half_up(curves.prices[tied[0]] + curves.prices[tied[-1]], 2), lots
    )


def _settled(curves: Curves, lots: int, tied: range) -> Choice | None:
    if not lots:
        return Choice(AuctionStep.NOT_CROSSED)
    return Choice(AuctionStep.VOLUME, curves.prices[tied[0]], lots) if len(tied) == 1 else None


def _by_reference(curves: Curves, lots: int, tied: range, reference: int | None) -> Choice:
    prices = curves.prices[tied[0] : tied[-1] + 1]
    if reference is None:
        return Choice(AuctionStep.HIGHER, prices[-1], lots)
    distance = min(abs(price - reference) for price in prices)
    closest = [price for price in prices if abs(price - reference) == distance]
    return Choice(AuctionStep.NEAREST if len(closest) == 1 else AuctionStep.HIGHER, closest[-1], lots)
