"""After the exchange has gone back, taking back what the broker was told of the time that is lost."""

from engine.common.resources import later
from engine.fix.orders import reports
from engine.fix.orders.book import Book
from engine.fix.orders.feed import Item, fills_of, is_live
from engine.fix.orders.ledger import Ledger, Ticket, key_of
from engine.fix.orders.pacing import Job
from engine.protocol.stops import Stop
from engine.protocol.terms import Side
from engine.protocol.trading import Fill, Order, Trade

REVIVED = later("The exchange has been restored to an earlier time; this is the order as it now stands")


def fills_in(items: list[Item]) -> dict[tuple[int, Side, int], Fill]:
    """With the time in the key, since a copy of an older folder gives out the lost numbers again."""
    fills = [item for item in items if isinstance(item, Fill)]
    fills += (fill for item in items if isinstance(item, Trade) for fill in fills_of(item))
    return {(fill.trade, fill.side, fill.time): fill for fill in fills}


def take_back(book: Book, ledger: Ledger, items: list[Item], since: int, now: int) -> Job:
    """`items` are all that the exchange now has since that time."""
    records = {(key_of(item), item.time): item for item in items if isinstance(item, Order | Stop)}
    standing = fills_in(items)
    told: dict[int, list[Fill]] = {}
    for key, fill in ledger.fills_since(since):
        told.setdefault(key, []).append(fill)
        stands = standing.get((fill.trade, fill.side, fill.time))
        if stands and fill.annulled and not stands.annulled and (ticket := book.find(key)):
            ledger.keep_fill(key, stands)
            _reinstate(book, book.latest(ticket), stands)
    # The newest first, so that an amendment is gone before the order that it replaced comes back.
    for key in sorted(ledger.tickets_since(since), key=abs, reverse=True):
        yield
        ticket = book.find(key)
        if ticket is None:
            continue
        record, was_open = records.get((key, ticket.record.time)), not ticket.ending
        lost = [fill for fill in told.get(key, ()) if (fill.trade, fill.side, fill.time) not in standing]
        if record is None and not (was_open or lost):
            continue
        child = ticket.child and records.get((ticket.child.number, ticket.child.time))
        has_lost_child = ticket.child is not None and child is None and ticket.child.time >= since
        ended_otherwise = record and not was_open and _ending(record) != _ending(ticket.record)
        child_is_back = child and is_live(child) and (ticket.done_for_day or not was_open)
        if record and not (lost or has_lost_child or ended_otherwise or child_is_back):
            continue
        ticket.revivals += 1
        ticket.ending, ticket.successor, ticket.done_for_day = "", 0, False
        for fill in reversed(lost):
            _undo(book, ledger, ticket, fill)
        if record is None:
            ticket.ending = reports.CANCELLED
            why = [(378, reports.BY_THE_EXCHANGE), book.text(reports.CHANGES[reports.LOST])]
            book.report(ticket, reports.CANCELLED, now, why)
        else:
            ticket.record, ticket.child = record, child if isinstance(child, Order) else None
            book.report(ticket, reports.RESTATED, now, [(378, reports.BY_THE_EXCHANGE), book.text(REVIVED)])
        book.keep(ticket)


def _ending(record: Order | Stop) -> tuple[str, int]:
    return record.state, record.ended


def _reinstate(book: Book, ticket: Ticket, fill: Fill) -> None:
    ticket.traded, ticket.worth = ticket.traded + fill.lots, ticket.worth + fill.lots * fill.price
    if not ticket.ending:
        ticket.quantity = ticket.traded + ticket.left
    elif ticket.traded == ticket.quantity:
        ticket.ending = reports.FILLED
    book.report_change(ticket, fill, reports.REINSTATED)
    book.keep(ticket)


def _undo(book: Book, ledger: Ledger, ticket: Ticket, fill: Fill) -> None:
    ticket.left, ticket.last_trade = ticket.left + fill.lots, fill.trade - 1
    ledger.drop_fill(fill)
    if fill.annulled:
        ticket.quantity = ticket.traded + ticket.left
    else:
        ticket.traded, ticket.worth = ticket.traded - fill.lots, ticket.worth - fill.lots * fill.price
        book.report_change(ticket, fill, reports.LOST)
