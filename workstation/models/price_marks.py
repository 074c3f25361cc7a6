"""What of the user's own stands at a price on a chart."""

from collections import defaultdict
from typing import NamedTuple

from engine.client import Mirror
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Side
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.positions import Position
from workstation.stops import marks
from workstation.stops.words import lots_of


class Mark(NamedTuple):
    """Orders or stops of one side and price; with neither it is a position's average price."""

    price: float
    side: Side
    text: str
    orders: tuple[Order, ...] = ()
    stops: tuple[marks.Mark, ...] = ()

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


def stop_marks(mirror: Mirror, instrument: Instrument) -> list[Mark]:
    groups: defaultdict[tuple[int, Side, str], list[marks.Mark]] = defaultdict(list)
    for mark in marks.marks(mirror, instrument.ticker):
        if mark.stop.participant == mirror.user.participant:
            groups[mark.price, mark.stop.side, mark.letters].append(mark)
    found = []
    for (price, side, letters), stops in groups.items():
        lots = sum(mark.stop.lots or lots_of(mark.stop) for mark in stops)
        found.append(
            Mark(price, side, f"{letters} {_terms(instrument, side, lots, price)}", (), tuple(stops))
        )
    return found


def position_marks(positions: list[Position], instrument: Instrument) -> list[Mark]:
    """Of the lots whose cost is known."""
    found = []
    for position in positions:
        if (average := position.average) is not None:
            lots, side = (
                position.lots(position.held.traded),
                Side.BUY if position.held.traded > 0 else Side.SELL,
            )
            text = tr("Position {lots} at {price}", lots=formats.number(lots), price=formats.number(average))
            found.append(Mark(float(average.scaleb(instrument.precision)), side, text))
    return found


def _terms(instrument: Instrument, side: Side, lots: int, price: int) -> str:
    return f"{wording.side(instrument, side)} {formats.number(lots)} × {formats.price(instrument, price)}"
