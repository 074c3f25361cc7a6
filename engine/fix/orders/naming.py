"""Which order a 37 or an 11 stands for."""

import re
from collections.abc import Container
from itertools import pairwise

from engine.common.resources import later
from engine.fix.orders import comments, reports
from engine.fix.orders.book import Book
from engine.fix.orders.feed import Item
from engine.fix.orders.ledger import Ledger, Ticket, key_of
from engine.fix.orders.pacing import Job
from engine.fix.seat import Seat
from engine.protocol.clock import to_moscow
from engine.protocol.stops import Stop
from engine.protocol.trading import Order

_ORDER_ID = re.compile(r"(S?)([1-9][0-9]{0,17})")
_TAKEN_OVER = later("This order was placed through another gateway, and is reported here from now on")


class Names:
    def __init__(self, seat: Seat, ledger: Ledger, book: Book) -> None:
        self._seat, self._ledger, self._book = seat, ledger, book

    def ticket(self, order: str, name: str) -> Ticket | None:
        """By 37, which may be that of any active order that the user sees, or else by 11."""
        book, found = self._book, _ORDER_ID.fullmatch(order)
        if not found:
            ticket = self._named(name)
        elif (ticket := self._numbered(-int(found[2]) if found[1] else int(found[2]))) and ticket.successor:
            # Many systems keep the first 37 through amendments, and none knows the new one before the answer.
            named = self._named(name)
            if named and book.latest(named).key == book.latest(ticket).key:
                ticket = named
        return ticket and book.latest(ticket, same_id=True)

    def take_over(self, items: list[Item], pending: Container[str]) -> Job:
        """The user's open FIX orders that this folder does not know. No earlier fill is told again."""
        book = self._book
        records = {key_of(item): item for item in items if isinstance(item, Order | Stop)}
        for key, story in list(book.stories.items()):
            if not (story.record and story.is_live):
                continue
            name, secondary = comments.names_in(story.record.comment)
            if not name or name in pending or name in book.by_id or book.find(key):
                continue
            if _author(line := _lineage(story.record, records)) != self._seat.user:
                continue
            if ticket := book.adopt(key):
                ticket.id, ticket.secondary = name, secondary
                book.keep(ticket)
                # A resend of an earlier link would begin the order anew, and tell its fills twice.
                for record in line:
                    used, _ = comments.names_in(record.comment)
                    if used and record.user == self._seat.user:
                        self._ledger.note(to_moscow(record.time).toordinal(), used, key)
                more = [book.text(_TAKEN_OVER)]
                book.report(ticket, reports.STATUS, self._seat.time, more, self._ledger.fresh_execution())
            yield

    def _numbered(self, key: int) -> Ticket | None:
        if (active := self._seat.mirror.active_orders.get(key)) and active.stop:
            key = -active.stop
        story = self._book.stories.get(key)
        return self._book.find(key) or (self._book.adopt(key) if story and story.is_live else None)

    def _named(self, name: str) -> Ticket | None:
        if not name:
            return None
        day = self._seat.mirror.venue.day.toordinal()
        known = self._ledger.outcome(day, name) or self._ledger.outcome(day - 1, name)
        return self._book.by_id.get(name) or (self._book.find(known.key) if known else None)


def _lineage(record: Order | Stop, records: dict[int, Order | Stop]) -> list[Order | Stop]:
    """It and those that it has replaced, the newest first, as far as they are known."""
    line = [record]
    while old := records.get(record.replaces if isinstance(record, Order) else -record.replaces):
        line.append(record := old)
    return line


def _author(line: list[Order | Stop]) -> str:
    """Of the newest comment, which a colleague's amendment from a terminal keeps. Nobody, if not known."""
    for record, old in pairwise(line):
        if old.comment != record.comment:
            return record.user
    return "" if line[-1].replaces else line[-1].user
