"""What became of the user's orders while the link was down or the workstation was closed."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Literal

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from engine.protocol.archive import MAX_SHEET_ROWS, Scope, SearchRegister
from engine.protocol.clock import to_moscow
from engine.protocol.directory import Record, Venue
from engine.protocol.messages import Answer
from engine.protocol.terms import OrderState, Side
from engine.protocol.trading import Fill, Order, Trade
from workstation import wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import phrases
from workstation.session import Batch
from workstation.widgets import dialogs

Register = Literal["orders", "trades"]
# Of the news, what fits in a notice. The rest is in the full list.
BRIEF_CHARS = 260
RETRY_MS = 5000
SAVE_MS = 2000


class Absence(QObject):
    """Tells it once, in one lasting notice. Staff see everyone's orders, so they say which are `mine`.

    A snapshot holds only today. What it lacks is asked of the registers.
    """

    def __init__(self, window: QWidget, context: Context, mine: Callable[[Order], bool] = bool) -> None:
        super().__init__(window)
        self._window, self._context, self._mine = window, context, mine
        self._session, self._mirror = context.session, context.mirror
        self._heading, self._lines, self._added = "", list[str](), list[str]()
        # The last trade and day that were seen. They are kept between runs, once they have been told.
        self._marks, key = context.preferences.values.told_until, context.user_key
        self._trade_key, self._day_key = f"{key}/trade", f"{key}/day"
        self._seen = self._marks.get(self._trade_key, self._newest_trade())
        today = self._mirror.venue.day
        day = self._marks.get(self._day_key, 0)
        self._day = date.fromordinal(day) if 0 < day < today.toordinal() else today
        # Still to be told: trades after a number, orders that were active, and where to look for them.
        self._after = self._seen
        self._trades: dict[object, Fill | Trade] = {}
        self._were_active: dict[int, Order] = {}
        self._orders: dict[int, Order] = {}
        self._to_ask: dict[Register, date] = {}
        self._owed = self._asking = self._cut_short = False
        self._signing_in = self._session.online
        self._saving = QTimer(self, singleShot=True, interval=SAVE_MS)
        self._saving.timeout.connect(context.preferences.save)

        self._session.reloading.connect(self._remember)
        self._session.went_back.connect(self._went_back)
        self._session.reloaded.connect(self._compare)
        self._session.status_changed.connect(self._catch_up)
        self._session.changed.connect(self._absorb)
        self._compare()

    def show_all(self) -> None:
        if lines := self._added + self._lines:
            details = "" if len(lines) <= dialogs.MOST_LISTED else "\n".join(lines)
            heading = self._heading or tr("In your absence…")
            dialogs.inform(self._window, dialogs.listing(heading, lines), details)
        else:
            dialogs.inform(self._window, tr("Nothing has happened to your orders in your absence"))

    def add(self, lines: list[str]) -> None:
        """For the full list: these have had notices of their own."""
        self._added = lines

    def take_over(self, old: "Absence") -> None:
        self._heading, self._lines, self._added = old._heading, old._lines, old._added

    def _remember(self) -> None:
        self._added = []
        active = self._mirror.active_orders.values()
        self._were_active |= {order.number: order for order in active if self._mine(order)}

    def _went_back(self) -> None:
        """The numbers of the lost trades may be used again."""
        self._seen = min(self._seen, self._newest_trade())

    def _compare(self) -> None:
        mirror = self._mirror
        if not self._owed:
            self._owed, self._after = True, self._seen
        self._take(mirror.fills.values())
        self._take(mirror.trades.values())
        self._seen = max(self._seen, self._newest_trade())
        # An order that is still active is watched live from now on.
        for number in self._were_active.keys() & mirror.active_orders.keys():
            del self._were_active[number]
        self._orders |= {n: mirror.orders[n] for n in self._were_active if n in mirror.orders}
        days = [to_moscow(o.time).date() for n, o in self._were_active.items() if n not in self._orders]
        if self._day < mirror.venue.day:
            self._to_ask.setdefault("trades", self._day)
            # A trade does not say who keyed its orders in.
            days += [self._day] if mirror.user.role.is_staff else []
        if days:
            self._to_ask["orders"] = min(*days, self._to_ask.get("orders", date.max))
        self._day = mirror.venue.day
        QTimer.singleShot(0, self, self._catch_up)

    def _absorb(self, batch: Batch) -> None:
        if batch.has(Fill, Trade, Venue):
            self._seen = max([self._seen, *map(_number, batch.of(Fill)), *map(_number, batch.of(Trade))])
            self._day = self._mirror.venue.day
            self._keep_marks()

    def _newest_trade(self) -> int:
        fills = (fill.trade for fill in self._mirror.fills.values())
        return max((*fills, *self._mirror.trades), default=0)

    def _take(self, records: Iterable[Record], after: int | None = None) -> None:
        for record in records:
            if isinstance(record, Order):
                self._orders[record.number] = record
            elif isinstance(record, Fill | Trade) and _number(record) > (
                self._seen if after is None else after
            ):
                self._trades[record.key] = record

    def _catch_up(self) -> None:
        if not self._owed or self._asking or not self._session.online:
            return
        if not self._to_ask:
            self._tell()
            return
        register, since = next(iter(self._to_ask.items()))
        yesterday = date.fromordinal(self._mirror.venue.day.toordinal() - 1)

        def answered(answer: Answer) -> None:
            self._asking = False
            if answer.refusal:
                QTimer.singleShot(RETRY_MS, self, self._catch_up)
                return
            del self._to_ask[register]
            self._take(answer.records, self._after)
            self._cut_short |= len(answer.records) >= MAX_SHEET_ROWS
            self._catch_up()

        self._asking = True
        self._session.send(SearchRegister(register, Scope(since, max(since, yesterday))), self, answered)

    def _tell(self) -> None:
        lines = phrases.traded(self._mirror, self._fills()) + self._ends()
        if self._cut_short:
            lines.append(tr("There may be more: the registers have it all"))
        heading = tr("Since you signed out:") if self._signing_in else tr("While the link was down:")
        self._trades, self._were_active, self._orders = {}, {}, {}
        self._owed = self._signing_in = self._cut_short = False
        self._keep_marks()
        if lines:
            self._heading, self._lines = heading, lines
            self._context.focus.insisted.emit(f"{heading} {_brief(lines)}", "")

    def _fills(self) -> list[Fill]:
        fills = []
        for record in sorted(self._trades.values(), key=_number):
            fills += [record] if isinstance(record, Fill) else self._own_sides(record)
        return fills

    def _own_sides(self, trade: Trade) -> list[Fill]:
        fills = []
        for side, party in ((Side.BUY, trade.buyer), (Side.SELL, trade.seller)):
            order = self._mirror.orders.get(party.order) or self._orders.get(party.order)
            if order and self._mine(order) and not trade.annulled:
                terms = trade.ticker, side, trade.price, trade.lots, trade.value, order.number, order.account
                fills.append(Fill(trade.number, trade.time, *terms, order.owner, tender=trade.tender))
        return fills

    def _ends(self) -> list[str]:
        """A filled order needs no line beside that of its trades."""
        lines = []
        for number, was in sorted(self._were_active.items()):
            now = self._orders.get(number)
            if was.ticker in self._mirror.instruments and not (now and now.state is OrderState.FILLED):
                fate = (
                    wording.outcome(now) if now else tr("Order {number} is no longer active", number=number)
                )
                lines.append(f"{fate} ({phrases.in_full(self._mirror, was)})")
        return lines

    def _keep_marks(self) -> None:
        if not self._owed:
            self._marks |= {self._trade_key: self._seen, self._day_key: self._day.toordinal()}
            if not self._saving.isActive():
                self._saving.start()


def _number(record: Fill | Trade) -> int:
    return record.trade if isinstance(record, Fill) else record.number


def _brief(lines: list[str]) -> str:
    shown = lines[:1]
    for line in lines[1:]:
        if sum(map(len, shown)) + len(line) > BRIEF_CHARS:
            more = tr("And {count} more: see “In your absence” in the menu", count=len(lines) - len(shown))
            return ". ".join([*shown, more])
        shown.append(line)
    return ". ".join(shown)
