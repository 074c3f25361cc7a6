"""A book's levels gathered into coarser steps, with the viewer's own orders among them."""

from collections import defaultdict
from collections.abc import Iterable

from engine.client import Mirror
from engine.protocol.quotes import Depth, Quote
from engine.protocol.terms import Side
from engine.protocol.trading import Order

GROUPS = (1, 2, 5, 10, 20, 50, 100)


def grouped_price(price: int, side: Side, step: int) -> int:
    """Bids round down and asks up, so that a grouped price is never better than a real one."""
    return price // step * step if side is Side.BUY else -(-price // step) * step


def _grouped(levels: Iterable[tuple[int, int]], side: Side, step: int) -> dict[int, int]:
    lots: dict[int, int] = {}
    for price, size in levels:
        row = grouped_price(price, side, step)
        lots[row] = lots.get(row, 0) + size
    return lots


class Levels:
    """`lots` runs from the best price. `places` gives an own order's (orders ahead, lots ahead)."""

    def __init__(self, mirror: Mirror, ticker: str, step: int, participant: str) -> None:
        depth = mirror.depths.get(ticker) or Depth(ticker)
        self.lots = {
            Side.BUY: _grouped(depth.bids, Side.BUY, step),
            Side.SELL: _grouped(depth.asks, Side.SELL, step),
        }
        self.mine: defaultdict[tuple[Side, int], list[Order]] = defaultdict(list)
        for order in mirror.active_orders.values():
            queued_here = order.ticker == ticker and not (
                order.counterparty or order.for_close or order.tender
            )
            if queued_here and order.price and order.participant == participant:
                self.mine[order.side, grouped_price(order.price, order.side, step)].append(order)
        self.market_lots = {Side.BUY: depth.market_bids, Side.SELL: depth.market_asks}
        self.call = mirror.markets[ticker].call if ticker in mirror.markets else None
        self.quote = mirror.quotes.get(ticker) or Quote(ticker)
        # In a call the engine shows no book, and the viewer's own orders are all that there is to see.
        for side, price in (
            sorted(self.mine, key=lambda k: -k[1] if k[0] is Side.BUY else k[1]) if self.call else ()
        ):
            self.lots[side][price] = self.own_lots(side, price)
        queued = mirror.places[ticker].orders if ticker in mirror.places else ()
        self.places = {number: (orders, lots) for number, orders, lots in queued}

    def best(self, side: Side) -> int | None:
        return next(iter(self.lots[side]), None)

    def own_lots(self, side: Side, price: int) -> int:
        return sum(order.remaining for order in self.mine.get((side, price), ()))
