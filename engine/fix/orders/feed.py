"""The orders, stops and fills that a session has not heard of, whether it was away or is listening.

After each snapshot it reads the registers on from its cursor, and hands over all that was missed at once.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Literal, NamedTuple, Protocol

from msgspec.structs import replace

from engine.client.notifications import Snapshot
from engine.fix.orders.ledger import Cursor, Ledger, key_of
from engine.fix.orders.pacing import Job, Jobs
from engine.fix.seat import Seat
from engine.protocol.archive import MAX_SHEET_ROWS, Scope, SearchRegister
from engine.protocol.clock import SECOND, start_of, to_moscow
from engine.protocol.desk import Notice, NoticeKind
from engine.protocol.directory import Record
from engine.protocol.messages import Answer, Update
from engine.protocol.stops import Stop
from engine.protocol.terms import ACTIVE, BUY, SELL
from engine.protocol.trading import Fill, Order, Trade

Item = Order | Stop | Fill | Trade
Register = Literal["orders", "stops", "trades"]
_ITEMS = frozenset({Order, Stop, Fill, Trade})
_ANNULMENTS = NoticeKind.TRADE_ANNULLED, NoticeKind.ANNULLED_AFTER_SETTLEMENT
# The engine lets a user have 128 queries waiting.
QUERIES_AT_ONCE = 8


class Needs(NamedTuple):
    """The keys of orders and stops whose ends are yet to be told, and cursors to go back to."""

    unfinished: set[int]
    cursors: list[Cursor]


class Listener(Protocol):
    def needs(self) -> Needs: ...

    def catch_up(self, items: list[Item], restored: int) -> Job:
        """If `restored` is a time, the exchange has gone back, and these are all that it has since then."""

    def go_on(self) -> None:
        """It has caught up."""

    def follow(self, items: list[Item]) -> Job: ...


def is_live(record: Order | Stop) -> bool:
    return record.state.is_open if isinstance(record, Stop) else record.state is ACTIVE


def fills_of(trade: Trade) -> list[Fill]:
    """Both sides, which the staff get as one record."""
    aggressor = None if trade.phase.is_call else trade.aggressor
    return [
        Fill(
            trade.number, trade.time, trade.ticker, side, trade.price, trade.lots, trade.value, party.order,
            party.money_account if side is BUY else party.goods_account, party.client,
            other.participant if trade.addressed or trade.tender else "", trade.annulled, trade.accrued,
            trade.tender, trade.settles, trade.forced, trade.fee, aggressor=aggressor,
        )
        for side, party, other in ((BUY, trade.buyer, trade.seller), (SELL, trade.seller, trade.buyer))
    ]  # fmt: skip


def _number(item: Item) -> int:
    return item.trade if isinstance(item, Fill) else item.number


def _annulled_trade(record: Record) -> int:
    return int(record.figures["number"]) if isinstance(record, Notice) and record.kind in _ANNULMENTS else 0


class _Search:
    """One catching up. `found` are from the registers, and the `newer` records replace them."""

    def __init__(self, cursor: Cursor, unfinished: set[int], restored: int) -> None:
        self.cursor, self.unfinished, self.restored = cursor, unfinished, restored
        self.found: list[Item] = []
        self.newer: list[Record] = []
        self.unasked: list[SearchRegister] = []
        self.asked = 0
        # A live order is wanted with its fills and its stop.
        self.live: set[int] = set()

    def wants(self, item: Item) -> bool:
        cursor = self.cursor
        if isinstance(item, Order | Stop):
            key, heard = key_of(item), cursor.order if isinstance(item, Order) else cursor.stop
            is_new = item.number > heard and not 0 < item.ended < cursor.first
            return is_new or key in self.unfinished or key in self.live
        if item.annulled or (_number(item) > cursor.trade and item.time >= cursor.first):
            return True
        return isinstance(item, Fill) and item.order in self.live


class Feed:
    """What else depends on the order of the engine's news goes among its `jobs`."""

    def __init__(self, seat: Seat, ledger: Ledger, listener: Listener) -> None:
        self._seat, self._ledger, self._listener = seat, ledger, listener
        self.jobs = Jobs(seat.defer)
        self.cursor = self._kept = ledger.cursor() or Cursor()
        self._kept_at = 0
        self._search: _Search | None = None
        self._has_stopped = False

    @property
    def is_behind(self) -> bool:
        return self._search is not None

    def hear(self, news: Snapshot | Update) -> None:
        if not self._has_stopped:
            self.jobs.add(self._hear(news))

    def stop(self) -> None:
        """The next logon goes on from the cursor."""
        self._has_stopped, self._search = True, None
        self.jobs.abandon()

    def read_again(self, since: int) -> None:
        """For an order that was placed before this ledger knew of it."""
        self._begin(list(self._seat.mirror.active_orders.values()), Cursor(since))

    def _hear(self, news: Snapshot | Update) -> Job:
        if isinstance(news, Snapshot):
            self._note_history(news)
            self._begin(news.records, self.cursor)
        elif self._search:
            self._search.newer += (r for r in news.records if type(r) in _ITEMS or _annulled_trade(r))
            self._ask(self._search)
        else:
            items, cursor = _sifted(news.records, self.cursor)
            yield from self._listener.follow(items)
            self.cursor = cursor
            # One that lags only means more to read: it is the ledger that keeps things from being told twice.
            if news.time - self._kept_at > SECOND and cursor != self._kept:
                self._keep_cursor()

    def _note_history(self, snapshot: Snapshot) -> None:
        venue, ledger = self._seat.mirror.venue, self._ledger
        if not self.cursor.first:
            self.cursor = Cursor(start_of(venue.day))
            self._keep_cursor()
        elif (renamed := venue.history != ledger.mark("history")) or snapshot.went_back:
            # A copy of an older folder does not say how old it is.
            since = start_of(to_moscow(venue.restored_to).date()) if renamed and venue.restored_to else 0
            since = min(since, ledger.mark("last day"), ledger.mark("restored") or since)
            ledger.set_mark("restored", max(since, self.cursor.first))
        ledger.set_mark("history", venue.history)

    def _begin(self, records: Sequence[Record], cursor: Cursor) -> None:
        unfinished, cursors = self._listener.needs()
        if restored := self._ledger.mark("restored"):
            cursor = Cursor(restored)
        for earlier in cursors:
            cursor = Cursor(
                min(cursor.first, earlier.first),
                min(cursor.order, earlier.order),
                min(cursor.stop, earlier.stop),
                min(cursor.trade, earlier.trade),
                min(cursor.notice, earlier.notice),
            )
        search = self._search = _Search(cursor, unfinished, restored)
        for record in records:
            if isinstance(record, Order | Stop) and is_live(record):
                search.live |= {key_of(record), -record.stop if isinstance(record, Order) else 0}
        search.newer = [r for r in records if isinstance(r, Order | Stop | Fill | Trade) and search.wants(r)]
        missing = unfinished - {key_of(r) for r in search.newer if isinstance(r, Order | Stop)}
        recent = Scope(since=to_moscow(cursor.first).date())
        plans: tuple[tuple[Register, int, list[int]], ...] = (
            ("orders", cursor.order, [key - 1 for key in missing if key > 0]),
            ("stops", cursor.stop, [-key - 1 for key in missing if key < 0]),
            ("trades", cursor.trade, []),
        )
        for register, heard, older in plans:
            scope, after = (Scope(), min(heard, *older)) if older and heard else (recent, heard)
            search.unasked.append(SearchRegister(register, scope, after=after))
            if older and not heard:
                search.unasked.append(SearchRegister(register, Scope(until=recent.since), after=min(older)))
        # An earlier day's trade is in no snapshot, so only a notice tells of its annulment.
        shown = {_number(r) for r in search.newer if isinstance(r, Fill | Trade)}
        for notice in records:
            if isinstance(notice, Notice) and (trade := _annulled_trade(notice)):
                search.newer.append(notice)
                if notice.number > cursor.notice and notice.time >= cursor.first and trade not in shown:
                    shown.add(trade)
                    search.unasked.append(SearchRegister("trades", number=trade))
        self._ask(search)

    def _ask(self, search: _Search) -> None:
        while search.unasked and search.asked < QUERIES_AT_ONCE:
            query = search.unasked.pop()
            search.asked += 1
            self._seat.ask(query, partial(self._answered, search, query))

    def _answered(self, search: _Search, query: SearchRegister, answer: Answer) -> None:
        self.jobs.add(self._read(search, query, answer))

    def _read(self, search: _Search, query: SearchRegister, answer: Answer) -> Job:
        if search is not self._search:
            return
        search.asked -= 1
        if answer.refusal:
            # It is asked again at the next update, which comes within a second.
            search.unasked.append(query)
            return
        page = [r for r in answer.records if isinstance(r, Order | Stop | Fill | Trade)]
        search.found += filter(search.wants, page)
        if len(page) >= MAX_SHEET_ROWS:
            search.unasked.append(replace(query, after=max(map(_number, page))))
        self._ask(search)
        if not search.asked:
            yield from self._finish(search)

    def _finish(self, search: _Search) -> Job:
        if search.restored:
            self.cursor = Cursor(self.cursor.first)
        newest = {(type(record), record.key): record for record in (*search.found, *search.newer)}
        items, cursor = _sifted(newest.values(), self.cursor)
        items.sort(key=lambda item: (item.time, _number(item)))
        yield from self._listener.catch_up(items, search.restored)
        self.cursor, self._search, day = cursor, None, self._seat.mirror.venue.day
        self._keep_cursor()
        self._ledger.set_mark("restored", 0)
        self._ledger.set_mark("last day", start_of(day))
        self._ledger.prune(day.toordinal(), self._seat.time)
        self._listener.go_on()

    def _keep_cursor(self) -> None:
        self._kept, self._kept_at = self.cursor, self._seat.time
        self._ledger.keep_cursor(self.cursor)


def _sifted(records: Iterable[Record], cursor: Cursor) -> tuple[list[Item], Cursor]:
    """With the cursor that follows them."""
    items: list[Item] = []
    order, stop, trade, notice = cursor.order, cursor.stop, cursor.trade, cursor.notice
    for record in records:
        if type(record) is Order:
            order = max(order, record.number)
        elif type(record) is Fill or type(record) is Trade:
            trade = max(trade, _number(record))
        elif type(record) is Stop:
            stop = max(stop, record.number)
        else:
            if type(record) is Notice and record.kind in _ANNULMENTS:
                notice = max(notice, record.number)
            continue
        items.append(record)
    return items, Cursor(cursor.first, order, stop, trade, notice)
