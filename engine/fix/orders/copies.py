"""Drop copy and trade capture: all that the user may see, whoever placed it, each thing told once."""

from engine.client.notifications import Snapshot
from engine.fix.orders import reports, restores
from engine.fix.orders.book import Book
from engine.fix.orders.feed import Feed, Item, Needs, fills_of
from engine.fix.orders.ledger import Ledger, name_of
from engine.fix.orders.pacing import Job
from engine.fix.orders.reports import ANNULLED, LOST, REINSTATED
from engine.fix.seat import Seat
from engine.fix.texts import worded
from engine.fix.wire import stamps
from engine.fix.wire.message import Field, Message
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.clock import to_moscow
from engine.protocol.messages import Update
from engine.protocol.terms import BUY, FILLED
from engine.protocol.trading import Fill, Order, Trade

# TrdType (828).
REGULAR, NEGOTIATED, TRANSFER = 0, 1, 3


class _Copy:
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


class DropCopy(_Copy):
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
                book.tell(ticket)
            elif (record := story.record) and not self._is_told(key, record.time):
                book.begin(record, *reports.names_in(record.comment))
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
            self._book.tell_fills(ticket, [fill])
        elif fill.annulled:
            self._book.take_back(ticket, fill, ticket.key)
        if self._book.find(ticket.key) is None:
            self._book.keep(ticket)


class TradeCapture(_Copy):
    """A participant gets a report for each of its own sides, and the staff one with both."""

    def catch_up(self, items: list[Item], restored: int) -> Job:
        if restored:
            standing = restores.fills_in(items)
            changed: dict[tuple[int, str], list[Fill]] = {}
            for _, fill in self._ledger.fills_since(restored):
                now = standing.get((fill.trade, fill.side, fill.time))
                if now is None:
                    self._ledger.drop_fill(fill)
                    if not fill.annulled:
                        changed.setdefault((fill.trade, LOST), []).append(fill)
                elif fill.annulled and not now.annulled:
                    self._ledger.keep_fill(0, now)
                    changed.setdefault((fill.trade, REINSTATED), []).append(now)
            for (_, change), sides in changed.items():
                for some in [sides] if self._seat.mirror.user.role.is_staff else [[side] for side in sides]:
                    self._report(some, {}, change)
        yield from self.follow(items)

    def follow(self, items: list[Item]) -> Job:
        orders = {item.number: item for item in items if isinstance(item, Order)}
        for item in items:
            if not isinstance(item, Fill | Trade):
                continue
            yield
            sides = [item] if isinstance(item, Fill) else fills_of(item)
            told = self._ledger.fill(sides[0].trade, sides[0].side)
            before = told[1] if told and told[1].time == item.time else None
            if before and before.annulled >= item.annulled:
                continue
            if before is None and self._is_news(sides[0]):
                self._report(sides, orders, "")
            if item.annulled:
                self._report(sides, orders, ANNULLED)
            for fill in sides:
                self._ledger.keep_fill(0, fill)

    def _report(self, sides: list[Fill], orders: dict[int, Order], change: str) -> None:
        fill, mirror = sides[0], self._seat.mirror
        instrument = mirror.instruments[fill.ticker]
        name = reports.execution_id(fill) if len(sides) == 1 else str(fill.trade)
        own, undone = f"{name}-{change}" if change else name, change in (ANNULLED, LOST)
        text = reports.CHANGES.get(change, reports.FORCED if fill.forced else "")
        fields: list[Field] = [(571, own), (487, 1 if undone else 0)]
        if undone:
            fields.append((572, name))
        # A future's every trade names the clearing house, whose code begins with an asterisk.
        is_named = fill.counterparty and not fill.counterparty.startswith("*")
        fields += [
            (828, TRANSFER if fill.forced else NEGOTIATED if is_named else REGULAR),
            (150, reports.TRADE_CANCEL if undone else reports.TRADE),
            (880, fill.trade),
            (17, own),
            (570, "N"),
            (55, fill.ticker),
            (32, fill.lots),
            (31, plain(fill.price, instrument.precision)),
            (75, f"{to_moscow(fill.time):%Y%m%d}"),
            (60, stamps.write(fill.time)),
        ]
        if fill.settles:
            fields.append((64, f"{fill.settles:%Y%m%d}"))
        fields.append((552, len(sides)))
        for side in sides:
            fields += self._side(side, orders.get(side.order) or mirror.active_orders.get(side.order))
            fields += (15, instrument.currency), (336, instrument.board)
            fields.append((381, plain(side.value, MONEY_PRECISION)))
            if side.accrued:
                fields.append((159, plain(side.accrued, MONEY_PRECISION)))
            if text:
                fields.append((58, worded(text, self._seat.russian)))
        self._seat.send("AE", fields)

    def _side(self, fill: Fill, order: Order | None) -> list[Field]:
        fields: list[Field] = [(54, "1" if fill.side is BUY else "2")]
        if order and order.stop:
            fields += (37, name_of(-order.stop)), (198, fill.order)
        else:
            fields.append((37, fill.order))
        if order:
            fields += (
                (tag, name)
                for tag, name in zip((11, 526), reports.names_in(order.comment), strict=True)
                if name
            )
        account = self._seat.mirror.accounts.get(fill.account)
        people = (order.trader, order.operator) if order else ()
        return [
            *fields,
            *reports.parties(fill.client, account.participant if account else "", *people),
            (1, fill.account),
        ]
