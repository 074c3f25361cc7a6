"""The queue of orders for one instrument: market orders, then best price, then earliest (SPVB 5.1.2(6))."""

from bisect import bisect_left, insort
from collections import OrderedDict, defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, count, islice

from engine.protocol.terms import Side
from engine.protocol.trading import Order

_MARKET = 2**63
# In a thin book most orders open and close a level, so this many emptied ones are kept to be used again.
_MOST_EMPTY_LEVELS = 500
# The lots shown, by order. A plain dict gets slow to read from the front after many removals there.
Level = OrderedDict[int, int]


class BookSide:
    """Prices are kept signed, as ranks, so that on either side the best is the greatest and comes last."""

    __slots__ = ("_icebergs", "_levels", "_ranks", "_sign")

    def __init__(self, side: Side) -> None:
        self._sign = 1 if side is Side.BUY else -1
        self._levels: dict[int | None, Level] = {}
        # Of the levels that have orders.
        self._ranks: list[int] = []
        # (price, lots hidden, lots in a part) by number.
        self._icebergs: dict[int, tuple[int | None, int, int]] = {}

    def put(self, number: int, price: int | None, lots: int, hidden: int = 0, part: int = 0) -> None:
        """Join the back of the level, or change the lots of an order that is in it."""
        level = self._levels.get(price)
        if not level:
            if level is None:
                level = self._new_level(price)
            insort(self._ranks, _MARKET if price is None else price * self._sign)
        level[number] = lots
        if part:
            self._icebergs[number] = price, hidden, part

    def remove(self, number: int, price: int | None) -> None:
        level = self._levels[price]
        del level[number]
        if self._icebergs:
            self._icebergs.pop(number, None)
        if not level:
            del self._ranks[bisect_left(self._ranks, _MARKET if price is None else price * self._sign)]

    def is_reached(self, limit: int | None) -> bool:
        """Whether an opposite order with this limit would meet anything."""
        if not self._ranks:
            return False
        return limit is None or self._ranks[-1] >= limit * self._sign

    def parts(self, limit: int | None) -> Iterator[tuple[int, int]]:
        """The (number, lots) that an opposite order would meet, in turn, if it took each whole.

        An iceberg's next part joins the back of its level. Nothing is changed.
        """
        worst = -_MARKET if limit is None else limit * self._sign
        for rank in reversed(self._ranks):
            if rank < worst:
                return
            level = self._levels[None if rank == _MARKET else rank * self._sign]
            yield from level.items()
            if self._icebergs:
                yield from self._later_parts(level)

    def numbers(self) -> Iterator[int]:
        return chain.from_iterable(map(self._levels.__getitem__, self._prices()))

    @property
    def market_lots(self) -> int:
        return _lots(self._levels[None]) if None in self._levels else 0

    def best(self) -> int | None:
        """Of the limit orders."""
        return next(filter(None, self._prices()), None)

    def levels(self, most: int | None = None) -> tuple[tuple[int, int], ...]:
        """(price, lots shown), best first."""
        prices = islice(filter(None, self._prices()), most)
        return tuple((price, _lots(self._levels[price])) for price in prices)

    def totals(self) -> dict[int | None, int]:
        """Lots by price, hidden ones too; market orders are under None."""
        found = {price: _lots(level) for price, level in self._levels.items() if level}
        for price, hidden, _ in self._icebergs.values():
            found[price] += hidden
        return found

    def places(self, prices: Iterable[int], enough: int) -> dict[int, tuple[int, int, int]]:
        """(number, orders ahead, lots ahead) by number, at each price until there are enough."""
        found: list[tuple[int, int, int]] = []
        for price in prices:
            level = self._levels[price]
            found += zip(level, count(), accumulate(level.values(), initial=0), strict=False)
            if len(found) >= enough:
                break
        return {place[0]: place for place in found}

    def _prices(self) -> Iterator[int | None]:
        return (None if rank == _MARKET else rank * self._sign for rank in reversed(self._ranks))

    def _new_level(self, price: int | None) -> Level:
        # As many again as are in use, or a deep book would be copied for every few levels.
        if len(self._levels) > 2 * len(self._ranks) + _MOST_EMPTY_LEVELS:
            self._levels = {each: level for each, level in self._levels.items() if level}
        level = self._levels[price] = OrderedDict()
        return level

    def _later_parts(self, level: Level) -> Iterator[tuple[int, int]]:
        later = deque((number, *self._icebergs[number][1:]) for number in level if number in self._icebergs)
        while later:
            number, hidden, part = later.popleft()
            if hidden > 0:
                yield number, min(hidden, part)
                later.append((number, hidden - part, part))


def _lots(level: Level) -> int:
    # In a plain dict's order, which is several times quicker to walk.
    return sum(dict.values(level))


class Book(dict[Side, BookSide]):
    """Orders `aside` are in no queue: those for the closing auction, and those by sum, which have no lots."""

    def __init__(self) -> None:
        super().__init__({side: BookSide(side) for side in Side})
        self.aside: dict[int, Order] = {}
        self.owned: defaultdict[tuple[str, Side], set[int]] = defaultdict(set)

    def put(self, order: Order) -> None:
        self.owned[order.client or order.participant, order.side].add(order.number)
        if order.for_close or order.budget is not None:
            self.aside[order.number] = order
        elif order.visible:
            self[order.side].put(
                order.number, order.price, order.shown, order.remaining - order.shown, order.visible
            )
        else:
            self[order.side].put(order.number, order.price, order.lots - order.filled)

    def remove(self, order: Order) -> None:
        self.owned[order.client or order.participant, order.side].remove(order.number)
        if self.aside.pop(order.number, None) is None:
            self[order.side].remove(order.number, order.price)
