"""QUIK's MOVE_ORDERS: one or two orders at new prices."""

from typing import NamedTuple

from engine.client import Mirror
from engine.imports import flow, orders, values
from engine.imports.errors import Unreadable
from engine.imports.tables import Row
from engine.protocol.codes import normalize
from engine.protocol.commands import AmendOrder, CancelOrder
from engine.protocol.terms import Side
from engine.protocol.trading import Order

_KEEP, _CHANGE, _MATCH = "0", "1", "2"
_MODES = values.words({mode: mode for mode in (_KEEP, _CHANGE, _MATCH)})


class _Move(NamedTuple):
    order: Order
    price: int
    lots: int


def commands(row: Row, mirror: Mirror, participant: str) -> list[AmendOrder | CancelOrder]:
    """In the order in which they must go."""
    mode = row.need("MODE", row.choice("MODE", _MODES))
    moves = [_move(row, "FIRST", mode, mirror, participant)]
    if any(row.decimal(f"SECOND_ORDER_{name}") for name in ("NUMBER", "NEW_PRICE", "NEW_QUANTITY")):
        moves.append(_move(row, "SECOND", mode, mirror, participant))
        if moves[0].order.number == moves[1].order.number:
            raise row.blame(
                "SECOND_ORDER_NUMBER", Unreadable("{name} is given twice", name=moves[0].order.number)
            )
        if _would_meet(moves[0], moves[1].order):
            moves.reverse()
    if mode == _MATCH and any(move.lots != move.order.remaining for move in moves):
        return [CancelOrder(move.order.number) for move in moves]
    # Where the size is to stay, a fill on the way must not be ordered anew.
    return [
        AmendOrder(order.number, price, lots, None if mode == _CHANGE else lots)
        for order, price, lots in moves
    ]


def _move(row: Row, which: str, mode: str, mirror: Mirror, participant: str) -> _Move:
    key, price, quantity = (f"{which}_ORDER_{name}" for name in ("NUMBER", "NEW_PRICE", "NEW_QUANTITY"))
    number = row.need(key, row.whole(key) or None)
    order = orders.active_order(mirror, participant, number)
    instrument = mirror.instruments[order.ticker]
    orders.check_board(row, "CLASSCODE", mirror, instrument)
    if normalize(row.text("SECCODE")) not in ("", order.ticker):
        raise row.blame("SECCODE", flow.unlike_order(number))
    lots = order.remaining if mode == _KEEP else row.need(quantity, row.whole(quantity))
    return _Move(order, row.need(price, row.units(price, instrument.precision)), lots)


def _would_meet(move: _Move, other: Order) -> bool:
    """A two-sided quote that moves far would trade with its own other half, unless that goes first."""
    if other.price is None or other.side is move.order.side or other.ticker != move.order.ticker:
        return False
    return move.price >= other.price if move.order.side is Side.BUY else move.price <= other.price
