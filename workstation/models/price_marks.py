"""What of the user's own stands at a price on a chart."""

from collections import defaultdict
from typing import NamedTuple

from engine.client import Mirror
from engine.protocol.instrument import Instrument
from engine.protocol.stops import Stop
from engine.protocol.terms import Side
from engine.protocol.trading import Order
from workstation import formats, wording


class Mark(NamedTuple):
    """Orders of one side and price, or stops; with neither it is a position's average price."""

    price: float
    side: Side
    text: str
    orders: tuple[Order, ...] = ()
    stops: tuple[Stop, ...] = ()

    @property
    def movable(self) -> bool:
        return bool(self.orders or self.stops)


def order_marks(mirror: Mirror, instrument: Instrument) -> list[Mark]:
    groups: defaultdict[tuple[int, Side], list[Order]] = defaultdict(list)
    own = instrument.ticker, mirror.user.participant, 0
    for order in mirror.active_orders.values():
        if order.price and (order.ticker, order.participant, order.tender) == own:
            groups[order.price, order.side].append(order)
    return [
        Mark(price, side, _terms(instrument, side, sum(o.remaining for o in orders), price), tuple(orders))
        for (price, side), orders in groups.items()
    ]


def _terms(instrument: Instrument, side: Side, lots: int, price: int) -> str:
    return f"{wording.side(instrument, side)} {formats.number(lots)} × {formats.price(instrument, price)}"
