"""The queue of orders for one instrument: best price first, then earliest (SPIMEX 9.17)."""

from bisect import bisect_left, insort
from collections import OrderedDict
from collections.abc import Iterator
from itertools import islice

from engine.protocol.terms import Side


class Level:
    __slots__ = ("lots", "orders")

    def __init__(self) -> None:
        self.lots = 0
        # A plain dict gets slow to read from the front after many removals there.
        self.orders: OrderedDict[int, int] = OrderedDict()


class BookSide:
    """Prices are kept signed, so that on either side the best is the greatest and comes last."""

    __slots__ = ("_levels", "_ranks", "_sign")

    def __init__(self, side: Side) -> None:
        self._sign = 1 if side is Side.BUY else -1
        self._levels: dict[int, Level] = {}
        self._ranks: list[int] = []

    def put(self, number: int, price: int, lots: int) -> None:
        """Join the back of the level, or change the lots of an order that is in it."""
        rank = price * self._sign
        level = self._levels.get(rank)
        if level is None:
            level = self._levels[rank] = Level()
            insort(self._ranks, rank)
        level.lots += lots - level.orders.get(number, 0)
        level.orders[number] = lots

    def remove(self, number: int, price: int) -> None:
        rank = price * self._sign
        level = self._levels[rank]
        level.lots -= level.orders.pop(number)
        if not level.orders:
            del self._levels[rank]
            del self._ranks[bisect_left(self._ranks, rank)]

    def reach(self, limit: int, lots: int) -> list[tuple[int, int]]:
        """The (number, lots) that an opposite order would take, in turn. Changes nothing."""
        taken = []
        worst = limit * self._sign
        for rank in reversed(self._ranks):
            if rank < worst:
                break
            for number, resting in self._levels[rank].orders.items():
                if resting >= lots:
                    taken.append((number, lots))
                    return taken
                taken.append((number, resting))
                lots -= resting
        return taken

    def levels(self, most: int | None = None) -> tuple[tuple[int, int], ...]:
        """(price, lots), best first."""
        ranks = islice(reversed(self._ranks), most)
        return tuple((rank * self._sign, self._levels[rank].lots) for rank in ranks)

    def places(self, price: int) -> Iterator[tuple[int, int, int]]:
        """(number, orders ahead, lots ahead) for each order at a price."""
        lots_ahead = 0
        for orders_ahead, (number, lots) in enumerate(self._levels[price * self._sign].orders.items()):
            yield number, orders_ahead, lots_ahead
            lots_ahead += lots


Book = dict[Side, BookSide]


def empty_book() -> Book:
    return {side: BookSide(side) for side in Side}
