"""The modes and order types that a specification allows (SPVB 3.1(10)). An empty list allows all."""

from engine.protocol.instrument import Instrument
from engine.protocol.modes import Mode
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import OrderType
from engine.protocol.trading import Order


def allows_mode(instrument: Instrument, mode: Mode) -> bool:
    return not instrument.modes or mode in instrument.modes


def allows_type(instrument: Instrument, kind: OrderType) -> bool:
    return not instrument.order_types or kind in instrument.order_types


def check_mode(instrument: Instrument, mode: Mode) -> None:
    if not allows_mode(instrument, mode):
        raise Refused(Reason.MODE_NOT_LISTED, ticker=instrument.ticker)


def check_allowed(instrument: Instrument, mode: Mode, order: Order) -> None:
    """The bids that an auction takes are set by its own terms."""
    check_mode(instrument, mode)
    if mode is not Mode.TENDER and not allows_type(instrument, order.kind):
        raise Refused(Reason.TYPE_NOT_LISTED, ticker=instrument.ticker)
