"""Which parts serve each service."""

from collections.abc import Callable

from engine.fix.market.data import MarketData
from engine.fix.market.securities import Securities
from engine.fix.seat import Part, Seat, Service

_OWN: dict[Service, Callable[[Seat], Part]] = {}


def made_for(seat: Seat) -> list[Part]:
    own = [_OWN[seat.service](seat)] if seat.service in _OWN else []
    return [*own, MarketData(seat), Securities(seat)]
