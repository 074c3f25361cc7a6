"""An instrument's day as an order flow for `birzha replay`. Only the journal has the exact sequence."""

from collections.abc import Iterator, Sequence

from engine.checks.identifiers import person_key
from engine.common.spreadsheets import Cell
from engine.protocol.clock import DAY, start_of
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Condition, OrderState, Phase
from engine.protocol.trading import Market, Order
from engine.reports.document import Column, Document, Row
from engine.reports.source import Source
from engine.store.journal import Journal

_COLUMNS = [
    Column(name, name, 14)
    for name in ("action", "id", "side", "price", "quantity", "condition", "owner", "visible")
]
_WITHDRAWN = OrderState.CANCELLED, OrderState.AMENDED, OrderState.ANNULLED, OrderState.EXPIRED


def order_flow(source: Source) -> Document:
    """It leaves out what a flow cannot say: addressed orders, bids, orders by sum and those for the close."""
    if not source.scope.ticker:
        raise Refused(Reason.REQUIRED, field="ticker")
    return source.document(("", ""), ("Поток заявок", "Order flow"), _COLUMNS, map(Row, _steps(source)))


def _steps(source: Source) -> Iterator[Sequence[Cell]]:
    ticker, start, end = source.scope.ticker, start_of(source.since), start_of(source.since) + DAY
    journal, placed, calling = Journal(source.db), set[int](), False
    for entry in journal.entries(after=journal.last_batch_before(start)):
        if entry.time >= end:
            return
        for record in entry.events if entry.time >= start else ():
            if getattr(record, "ticker", "") != ticker:
                continue
            if isinstance(record, Order) and _is_in_a_flow(record):
                if record.number not in placed:
                    placed.add(record.number)
                    yield _order(source, record)
                elif record.state in _WITHDRAWN:
                    yield "cancel", record.number, *[""] * 6
            elif isinstance(record, Market) and calling != bool(record.call):
                calling = not calling
                if calling or record.phase is not Phase.CLOSED:
                    yield "call" if calling else "uncross", *[""] * 7


def _is_in_a_flow(order: Order) -> bool:
    special = order.counterparty or order.tender or order.for_close or order.budget is not None
    return not special and order.state is not OrderState.REFUSED


def _order(source: Source, order: Order) -> Sequence[Cell]:
    known = source.clients.get(order.client) or source.participants[order.participant]
    condition = "" if order.condition is Condition.QUEUE else order.condition.upper()
    price = source.price(order.ticker, order.price)
    return (
        "order",
        order.number,
        order.side[0].upper(),
        "" if price is None else price,
        order.lots,
        condition,
        person_key(known.person) or known.code,
        order.visible or "",
    )
