"""The trader's positions, carried from day to day, and their results."""

from collections import Counter
from collections.abc import Callable, Iterable

from engine.checks.holdings import as_cleared
from engine.protocol.accounts import Delivery
from engine.protocol.accounts import Position as FuturesPosition
from engine.protocol.day import Price
from engine.protocol.directory import Customer
from engine.protocol.holdings import Holding, ListHoldings
from engine.protocol.instrument import Instrument
from engine.protocol.messages import Answer
from engine.protocol.quotes import Quote
from engine.protocol.refusals import Reason
from engine.protocol.trading import Balance, Fill, Market
from workstation import formats
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, text
from workstation.models.positions import Key, Position, positions
from workstation.models.registers import price_of, signed_colour
from workstation.session import Batch
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import client_filter, instrument_filter
from workstation.widgets.timing import Throttle

ASK_MS, REVALUE_MS = 200, 500


def _result(title: str, value: Callable[[Position], int | None]) -> Column[Position]:
    return amount(
        title,
        lambda p: None if (sum_ := value(p)) is None else formats.roubles(sum_),
        10,
        lambda p: signed_colour(value(p) or 0),
    )


class PositionsPanel(TablePanel[Position]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror
        columns: list[Column[Position]] = [
            text(later("Instrument"), lambda p: p.instrument.ticker, 10),
            text(later("Client"), lambda p: name_of(mirror, p.client), 10),
            amount(later("Bought"), lambda p: p.lots(p.held.bought), 7),
            amount(later("Sold"), lambda p: p.lots(p.held.sold), 7),
            amount(
                later("Position"),
                lambda p: p.lots(p.held.quantity),
                7,
                lambda p: signed_colour(p.held.quantity),
            ),
            amount(later("Of unknown cost"), lambda p: p.lots(p.held.brought) or None, 7),
            amount(later("Average"), lambda p: p.average, 10),
            amount(later("Last"), lambda p: price_of(mirror, p.instrument.ticker, p.mark), 8),
            _result(later("Realised"), lambda p: p.realised),
            _result(later("Unrealised"), lambda p: p.unrealised),
            _result(later("Profit and loss"), lambda p: p.result),
            text(later("Account"), lambda p: p.held.account, 16),
            text(later("Currency"), lambda p: p.instrument.currency, 4),
        ]
        super().__init__(context, columns, tr("No positions"))
        self.add_filter(lambda: instrument_filter(mirror), self._is_in)
        self.add_filter(lambda: client_filter(mirror), lambda position, client: position.client == client)
        self._folded: list[Holding] = []
        self._moved: dict[Key, int] = {}
        # What Clearing showed when the engine was last asked, and whether a trade has come since.
        self._asked_at: Counter[Key] = Counter()
        self._stale, self._waiting = True, False
        self._ask_soon = Throttle(self, ASK_MS, self._ask)
        self._revalue = Throttle(self, REVALUE_MS, self._show)

    def records(self) -> Iterable[Position]:
        return positions(self.mirror, self._folded, self._moved)

    def reload(self) -> None:
        self.refresh_filters()
        self._stale, self._waiting = True, False
        # The link counts as up only after the snapshot.
        self._ask_soon.poke()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Instrument, Customer):
            self.refresh_filters()
        self._stale |= batch.has(Fill)
        if batch.has(Fill, Balance, Delivery, FuturesPosition):
            self._ask_soon.poke()
        if self._folded and batch.has(Quote, Price, Market, Instrument, Customer):
            self._revalue.poke()

    def _is_in(self, position: Position, ticker: str) -> bool:
        return position.held.asset == self.mirror.instruments[ticker].asset

    def _ask(self) -> None:
        cleared = as_cleared(self.mirror)
        if self.session.online and not self._waiting and (self._stale or cleared != self._asked_at):
            self._asked_at, self._stale, self._waiting = cleared, False, True
            self.session.send(ListHoldings(), self, self._answered)

    def _answered(self, answer: Answer) -> None:
        self._waiting = False
        self._stale |= answer.refusal is not None and answer.refusal.reason == Reason.BUSY
        self._ask_soon.poke()
        if answer.refusal:
            return
        self._folded = [held for held in answer.records if isinstance(held, Holding)]
        folded, cleared = {held.key: held.quantity for held in self._folded}, as_cleared(self.mirror)
        for key in folded.keys() | cleared.keys() | self._moved.keys():
            # One that changed while the question was on its way cannot be compared; the next answer will do.
            if cleared[key] == self._asked_at[key]:
                self._moved[key] = cleared[key] - folded.get(key, 0)
        self._show()

    def _show(self) -> None:
        self.model.sync(list(self.records()))
