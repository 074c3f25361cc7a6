"""Which parts serve each service."""

from collections.abc import Callable

from engine.fix.market.data import MarketData
from engine.fix.market.securities import Securities
from engine.fix.orders.copies import DropCopy
from engine.fix.orders.trade_capture import TradeCapture
from engine.fix.orders.trading import Trading
from engine.fix.seat import Part, Seat, Service

_OWN: dict[Service, Callable[[Seat], Part]] = {
    Service.TRADING: Trading,
    Service.DROP_COPY: DropCopy,
    Service.TRADE_CAPTURE: TradeCapture,
}


def made_for(seat: Seat) -> list[Part]:
    return [_OWN[seat.service](seat), MarketData(seat), Securities(seat)]
