"""The queue of orders for one instrument: market orders, then best price, then earliest (SPVB 5.1.2(6))."""

from bisect import bisect_left, insort
from collections import OrderedDict, defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import accumulate, count, islice

from engine.protocol.terms import Side
from engine.protocol.trading import Order

_MARKET = 2**63


class Level:
    """`lots` and `orders` hold what is shown."""

    __slots__ = ("hidden", "lots", "orders")

    def __init__(self) -> None:
        self.lots = self.hidden = 0
        # A plain dict gets slow to read from the front after many removals there.
        self.orders: OrderedDict[int, int] = OrderedDict()


class BookSide:
    """Prices are kept signed, so that on either side the best is the greatest and comes last."""

    __slots__ = ("_icebergs", "_levels", "_ranks", "_sign", "_spare")

    def __init__(self, side: Side) -> None:
        self._sign = 1 if side is Side.BUY else -1
        self._levels: dict[int, Level] = {}
        self._ranks: list[int] = []
        # In a thin book most orders open and close a level, so emptied ones are used again.
        self._spare: list[Level] = []
        # (lots hidden, lots in a part) by number.
        self._icebergs: dict[int, tuple[int, int]] = {}

    def put(self, number: int, price: int | None, lots: int, hidden: int = 0, part: int = 0) -> None:
        """Join the back of the level, or change the lots of an order that is in it."""
        rank = _MARKET if price is None else price * self._sign
        level = self._levels.get(rank)
        if level is None:
            level = self._levels[rank] = self._spare.pop() if self._spare else Level()
            insort(self._ranks, rank)
        elif number in level.orders:
            level.lots -= level.orders[number]
        level.lots += lots
        level.orders[number] = lots
        if part:
            level.hidden += hidden - self._icebergs.get(number, (0, 0))[0]
            self._icebergs[number] = hidden, part

    def remove(self, number: int, price: int | None) -> None:
        rank = _MARKET if price is None else price * self._sign
        level = self._levels[rank]
        level.lots -= level.orders.pop(number)
        if number in self._icebergs:
            level.hidden -= self._icebergs.pop(number)[0]
        if not level.orders:
            self._spare.append(level)
            del self._levels[rank]
            del self._ranks[bisect_left(self._ranks, rank)]

    def is_reached(self, limit: int | None) -> bool:
        """Whether an opposite order with this limit would meet anything."""
        ranks = self._ranks
        return bool(ranks) and (limit is None or ranks[-1] >= limit * self._sign)

    def parts(self, limit: int | None) -> Iterator[tuple[int, int]]:
        """The (number, lots) that an opposite order would meet, in turn, if it took each whole.

        An iceberg's next part joins the back of its level. Nothing is changed.
        """
        worst = -_MARKET if limit is None else limit * self._sign
        for rank in reversed(self._ranks):
            if rank < worst:
                return
            level = self._levels[rank]
            yield from level.orders.items()
            if level.hidden:
                later = deque((n, *self._icebergs[n]) for n in level.orders if n in self._icebergs)
                while later:
                    number, hidden, part = later.popleft()
                    if hidden > 0:
                        yield number, min(hidden, part)
                        later.append((number, hidden - part, part))

    def numbers(self) -> Iterator[int]:
        return (number for rank in reversed(self._ranks) for number in self._levels[rank].orders)

    @property
    def market_lots(self) -> int:
        return self._levels[_MARKET].lots if _MARKET in self._levels else 0

    def best(self) -> int | None:
        """Of the limit orders."""
        return next((price for price, _ in self.levels(1)), None)

    def levels(self, most: int | None = None) -> tuple[tuple[int, int], ...]:
        """(price, lots shown), best first."""
        ranks = islice(filter(_MARKET.__ne__, reversed(self._ranks)), most)
        return tuple((rank * self._sign, self._levels[rank].lots) for rank in ranks)

    def totals(self) -> dict[int | None, int]:
        """Lots by price, hidden ones too; market orders are under None."""
        sign = self._sign
        return {
            None if r == _MARKET else r * sign: level.lots + level.hidden for r, level in self._levels.items()
        }

    def places(self, prices: Iterable[int], enough: int) -> dict[int, tuple[int, int, int]]:
        """(number, orders ahead, lots ahead) by number, at each price until there are enough."""
        found: list[tuple[int, int, int]] = []
        for price in prices:
            orders = self._levels[price * self._sign].orders
            found += zip(orders, count(), accumulate(orders.values(), initial=0), strict=False)
            if len(found) >= enough:
                break
        return {place[0]: place for place in found}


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
