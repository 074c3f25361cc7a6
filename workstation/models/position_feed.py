"""Keeps the user's positions up to date, for all the panels of a window that show them."""

from collections import Counter

from PySide6.QtCore import QObject, Signal

from engine.checks.holdings import as_cleared
from engine.protocol.accounts import Delivery
from engine.protocol.accounts import Position as FuturesPosition
from engine.protocol.directory import Customer, Venue
from engine.protocol.holdings import GivenCost, Holding, ListHoldings
from engine.protocol.instrument import Instrument
from engine.protocol.messages import Answer
from engine.protocol.quotes import Quote
from engine.protocol.refusals import Reason
from engine.protocol.terms import Role
from engine.protocol.trading import Balance, Fill, Market
from workstation.context import Context
from workstation.models.positions import Key, Position, positions
from workstation.session import Batch, Session
from workstation.widgets.timing import Throttle

ASK_MS, ASK_PERIOD_MS, REVALUE_MS = 200, 2000, 500


class PositionFeed(QObject):
    """Of today, or of a `period`. `rows` are empty until the engine has `answered`."""

    changed = Signal()

    def __init__(self, parent: QObject, session: Session, period: ListHoldings | None = None) -> None:
        super().__init__(parent)
        self._session, self._mirror, self.period = session, session.mirror, period or ListHoldings()
        self.rows: list[Position] = []
        self.answered = False
        self._folded: list[Holding] = []
        self._moved: dict[Key, int] = {}
        # What Clearing showed when the engine was last asked, and whether a trade has come since.
        self._asked_at: Counter[Key] = Counter()
        self._stale, self._waiting = True, False
        self._ask_soon = Throttle(self, ASK_PERIOD_MS if period else ASK_MS, self._ask)
        self._revalue = Throttle(self, REVALUE_MS, self._show)
        if self._mirror.user.role in (Role.TRADER, Role.OBSERVER):
            session.reloaded.connect(self._reload)
            session.changed.connect(self._absorb)
            if period:
                self._ask()
            self._ask_soon.poke()

    @property
    def is_current(self) -> bool:
        return self.period.until is None or self.period.until >= self._mirror.venue.day

    def in_ticker(self, ticker: str, client: str | None) -> list[Position]:
        """The open ones that this ticker would add to or close: of a client, of the firm, or of all."""
        shown = self._mirror.instruments.get(ticker)
        return [
            row
            for row in self.rows
            if shown and (row.held.asset, row.instrument.currency) == (shown.asset, shown.currency)
            if row.held.quantity and client in (None, row.client)
        ]

    def _reload(self) -> None:
        self._stale, self._waiting = True, False
        # The link counts as up only after the snapshot.
        self._ask_soon.poke()

    def _absorb(self, batch: Batch) -> None:
        tickers = {held.ticker for held in self._folded} if batch.has(Market) else ()
        self._stale |= batch.has(Fill, GivenCost, Venue) or any(m.ticker in tickers for m in batch.of(Market))
        if self._stale or batch.has(Balance, Delivery, FuturesPosition):
            self._ask_soon.poke()
        if self._folded and batch.has(Quote, Market, Instrument, Customer):
            self._revalue.poke()

    def _ask(self) -> None:
        cleared = as_cleared(self._mirror)
        if self._session.online and not self._waiting and (self._stale or cleared != self._asked_at):
            self._asked_at, self._stale, self._waiting = cleared, False, True
            self._session.send(self.period, self, self._answered)

    def _answered(self, answer: Answer) -> None:
        self._waiting = False
        self._stale |= answer.refusal is not None and answer.refusal.reason == Reason.BUSY
        self._ask_soon.poke()
        if answer.refusal:
            return
        self._folded, self.answered = [held for held in answer.records if isinstance(held, Holding)], True
        folded, cleared = {held.key: held.quantity for held in self._folded}, as_cleared(self._mirror)
        for key in folded.keys() | cleared.keys() | self._moved.keys():
            # One that changed while the question was on its way cannot be compared; the next answer will do.
            if cleared[key] == self._asked_at[key]:
                self._moved[key] = cleared[key] - folded.get(key, 0)
        self._show()

    def _show(self) -> None:
        self.rows = positions(self._mirror, self._folded, self._moved if self.is_current else None)
        self.changed.emit()


def feed_of(context: Context) -> PositionFeed:
    """The window's feed of today."""
    return context.focus.findChild(PositionFeed) or PositionFeed(context.focus, context.session)
