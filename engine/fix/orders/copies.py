"""What only listens, as drop copy does: to all that the user may see, telling each thing once."""

from engine.client.notifications import Snapshot
from engine.fix.orders import comments, reports, restores
from engine.fix.orders.book import Book
from engine.fix.orders.feed import Feed, Item, Needs
from engine.fix.orders.ledger import Ledger
from engine.fix.orders.pacing import Job, at_once
from engine.fix.seat import Seat
from engine.fix.wire.message import Message
from engine.protocol.messages import Update
from engine.protocol.terms import FILLED
from engine.protocol.trading import Fill, Order


class Copy:
    kinds = frozenset[str]()

    def __init__(self, seat: Seat) -> None:
        self._seat, self._ledger = seat, Ledger(seat.database)
        self._feed = Feed(seat, self._ledger, self)

    def take(self, message: Message) -> None:
        """It takes no kind."""

    def hear(self, news: Snapshot | Update) -> None:
        self._feed.hear(news)

    def leave(self, logged_out: bool) -> None:
        self._feed.stop()

    def needs(self) -> Needs:
        return Needs(set(), [])

    def catch_up(self, items: list[Item], restored: int) -> Job:
        raise NotImplementedError

    def follow(self, items: list[Item]) -> Job:
        raise NotImplementedError

    def go_on(self) -> None:
        """Nothing waits for it."""

    def _is_news(self, fill: Fill) -> bool:
        """Of one that the ledger lacks. An annulment may be of a trade that it never had, or has pruned."""
        cursor = self._feed.cursor
        return not fill.annulled or (fill.trade > cursor.trade and fill.time >= cursor.first)


class DropCopy(Copy):
    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self._book = Book(seat, self._ledger, seat.send)

    def needs(self) -> Needs:
        return Needs(self._book.unfinished(), [])

    def catch_up(self, items: list[Item], restored: int) -> Job:
        if restored:
            yield from restores.take_back(self._book, self._ledger, items, restored, self._seat.time)
        yield from self.follow(items)

    def follow(self, items: list[Item]) -> Job:
        book = self._book
        touched, fills = book.take(items)
        for key, story in touched.items():
            yield
            if key not in book.stories:
                continue
            if ticket := book.open.get(key):
                yield from book.telling(ticket)
            elif (record := story.record) and not self._is_told(key, record.time):
                yield from book.telling(book.announce(record, *comments.names_in(record.comment)))
        book.forget_all()
        for fill in fills:
            yield
            if not book.annul(fill):
                self._tell_alone(fill)

    def _is_told(self, key: int, time: int) -> bool:
        ticket = self._ledger.ticket(key)
        return ticket is not None and ticket.record.time == time

    def _tell_alone(self, fill: Fill) -> None:
        """Its order is older than this copy, and so is known only by the fill."""
        account = self._seat.mirror.accounts.get(fill.account)
        whose = account.participant if account else "", "", fill.client, fill.account
        order = Order(fill.order, 0, fill.ticker, fill.side, fill.price, fill.lots, *whose, state=FILLED)
        ticket = self._book.new_ticket(order, "", "")
        ticket.ending = reports.FILLED
        if self._is_news(fill):
            at_once(self._book.tell_fills(ticket, [fill]))
        elif fill.annulled:
            self._book.take_back(ticket, fill, ticket.key)
        if self._book.find(ticket.key) is None:
            self._book.keep(ticket)
