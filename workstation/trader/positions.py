"""The trader's positions, carried from day to day, and their results."""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from typing import TYPE_CHECKING, Self

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QSplitter

from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.directory import Customer, Venue
from engine.protocol.holdings import ListHoldings
from engine.protocol.instrument import Instrument
from workstation import formats
from workstation.charts.caption import Caption
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, text
from workstation.models.position_feed import PositionFeed, feed_of
from workstation.models.positions import Position, running_result
from workstation.models.registers import price_of, signed_colour
from workstation.session import Batch
from workstation.trader.closing import Closer
from workstation.trader.dealer import Dealer
from workstation.trader.position_dialogs import CostDialog, PeriodDialog
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import client_filter, instrument_filter

if TYPE_CHECKING:
    from workstation.trader.result_plot import ResultPlot

# Before any exchange's first day.
LONG_AGO = date(1970, 1, 2)
_PERIODS: dict[str, Callable[[date], date | None]] = {
    later("Today"): lambda today: None,
    later("This week"): lambda today: today - timedelta(today.weekday()),
    later("This month"): lambda today: today.replace(day=1),
    later("This year"): lambda today: today.replace(month=1, day=1),
    later("All time"): lambda today: LONG_AGO,
}


def _money(title: str, value: Callable[[Position], int | None]) -> Column[Position]:
    return amount(
        title,
        lambda p: None if (sum_ := value(p)) is None else formats.roubles(sum_),
        10,
        lambda p: signed_colour(value(p) or 0),
    )


class PositionsPanel(TablePanel[Position]):
    def __init__(self, context: Context, dealer: Dealer | None = None) -> None:
        mirror = context.mirror
        columns: list[Column[Position]] = [
            text(later("Instrument"), lambda p: p.instrument.ticker, 10),
            text(later("Client"), lambda p: name_of(mirror, p.client), 10),
            amount(
                later("Position"),
                lambda p: p.lots(p.held.quantity),
                7,
                lambda p: signed_colour(p.held.quantity),
            ),
            _money(later("Profit and loss"), lambda p: p.result),
            amount(later("Average"), lambda p: p.average, 10),
            amount(later("Last"), lambda p: price_of(mirror, p.instrument.ticker, p.mark), 8),
            _money(later("Unrealised"), lambda p: p.unrealised),
            amount(later("Of unknown cost"), lambda p: p.lots(p.held.brought) or None, 7),
            _money(later("Realised"), lambda p: p.realised),
            _money(later("Revaluation"), lambda p: p.held.revalued or None),
            _money(later("Fees|result"), lambda p: -p.held.fees or None),
            _money(later("Coupons, dividends"), lambda p: p.held.income or None),
            _money(later("Accrued|result"), lambda p: p.held.interest or None),
            _money(later("Variation margin"), lambda p: p.held.variation or None),
            _money(later("Outside the result"), lambda p: p.held.unpriced or None),
            amount(later("Bought"), lambda p: p.lots(p.held.bought), 7),
            amount(later("Sold"), lambda p: p.lots(p.held.sold), 7),
            text(later("Account"), lambda p: p.held.account, 16),
            text(later("Currency"), lambda p: p.instrument.currency, 4),
        ]
        super().__init__(context, columns, tr("No positions"))
        self.feed = self._today = feed_of(context)
        self.feed.changed.connect(self._show)
        self.plot: ResultPlot | None = None
        self.total = Caption(self)
        # With a parent from the start, or the table would lose its place in the order of Tab.
        self._halves = QSplitter(Qt.Orientation.Horizontal, self, childrenCollapsible=False)
        self._halves.addWidget(self.view)
        self.column.addWidget(self._halves, 1)
        self.column.addWidget(self.total)
        self.setTabOrder(self.view, self.search)
        self.add_filter(lambda: instrument_filter(mirror), self._is_in)
        self.add_filter(lambda: client_filter(mirror), lambda position, client: position.client == client)
        self.period = QComboBox(self, sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.period.addItems([*map(tr, _PERIODS), tr("Other days…")])
        self.period.currentIndexChanged.connect(self._period_chosen)
        self.period.activated.connect(self._ask_for_days)
        self.bar.addWidget(self.period)
        self.view.selectionModel().selectionChanged.connect(self._selected)
        if dealer:
            self._add_actions(dealer)

    def records(self) -> Iterable[Position]:
        return self.feed.rows

    def reload(self) -> None:
        self.refresh_filters()
        self._period_chosen()
        self._show()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Instrument, Customer):
            self.refresh_filters()
        if batch.has(Venue):
            self._period_chosen()

    def refilter(self) -> None:
        super().refilter()
        self._sum_up()

    def take_over(self, old: Self) -> None:
        if old.period.currentIndex() == len(_PERIODS) and old.feed.period.since and old.feed.period.until:
            self._show_days(old.feed.period.since, old.feed.period.until)

    def _add_actions(self, dealer: Dealer) -> None:
        closer = Closer(self, self.context)

        def is_open(row: Position) -> bool:
            return bool(row.whole_lots) and self.feed.is_current

        def protect(row: Position) -> None:
            # The average says nothing of lots whose cost is unknown.
            average = None if row.held.brought else row.average
            dealer.protect(self, row.instrument.ticker, row.client, row.held.account, row.whole_lots, average)

        self.add_row_action(tr("Close|position"), closer.close, is_open)
        self.add_row_action(tr("Reverse|position"), lambda row: closer.close(row, reverse=True), is_open)
        self.add_row_action(tr("Protect…"), protect, is_open)
        self.add_row_action(
            tr("Give the cost…"),
            lambda row: CostDialog(self, self.session, row).open(),
            lambda row: row.held.deposits,
        )

    def _is_in(self, position: Position, ticker: str) -> bool:
        return position.held.asset == self.mirror.instruments[ticker].asset

    def _selected(self) -> None:
        # Its book gives the price that would close it.
        rows = self.view.selected()
        self.session.follow(self, rows[0].instrument.ticker if len(rows) == 1 else "")
        self._sum_up()

    def _period_chosen(self) -> None:
        if self.period.currentIndex() < len(_PERIODS):
            self.period.setItemText(len(_PERIODS), tr("Other days…"))
            self._follow(
                ListHoldings(list(_PERIODS.values())[self.period.currentIndex()](self.mirror.venue.day))
            )

    def _ask_for_days(self, place: int) -> None:
        if place == len(_PERIODS):
            dialog = PeriodDialog(self, self.mirror.venue.day, self.feed.period, self._show_days)
            dialog.rejected.connect(self._name_the_period)
            dialog.open()

    def _name_the_period(self) -> None:
        """The list must not name a period that the table does not show."""
        if self.feed.period.until is None:
            starts = [start(self.mirror.venue.day) for start in _PERIODS.values()]
            self.period.setCurrentIndex(
                starts.index(self.feed.period.since) if self.feed.period.since in starts else 0
            )

    def _show_days(self, since: date, until: date) -> None:
        self.period.setItemText(len(_PERIODS), f"{formats.day(since)} – {formats.day(until)}")
        self._follow(ListHoldings(max(since, LONG_AGO), max(until, LONG_AGO)))

    def _follow(self, period: ListHoldings) -> None:
        if period == self.feed.period:
            return
        self.feed.changed.disconnect(self._show)
        if self.feed is not self._today:
            self.feed.deleteLater()
        self.feed = PositionFeed(self, self.session, period) if period.since else self._today
        self.feed.changed.connect(self._show)
        if period.since and self.plot is None:
            # pyqtgraph is slow to load, and most launches never show this plot.
            from workstation.trader import result_plot

            self.plot = result_plot.ResultPlot(self)
            self._halves.addWidget(self.plot)
            self._halves.setSizes([20_000, 10_000])
        if self.plot:
            self.plot.setVisible(period.since is not None)
        self._show()

    def _show(self) -> None:
        self.model.sync(self.feed.rows)
        self._sum_up()

    def _sum_up(self) -> None:
        """Of the rows that the filters let through. Currencies are never added together."""
        rows = list(self.model.rows())
        totals = Counter[str]()
        for row in rows:
            if row.result is not None:
                totals[row.instrument.currency] += row.result
        sums = "; ".join(formats.money(total, currency) for currency, total in sorted(totals.items()))
        words = [tr("Result: {sums}", sums=sums)] if totals else []
        if partial := sum(row.is_partial for row in rows):
            words.append(tr("What has no known cost or price is left out; such rows: {count}", count=partial))
        self.total.setText(". ".join(words) if self.feed.answered else tr("Waiting for the exchange…"))
        if self.plot and (since := self.feed.period.since):
            chosen = [row.instrument.currency for row in self.view.selected()]
            currency = next(
                iter(chosen or ([] if HOME_CURRENCY in totals else sorted(totals))), HOME_CURRENCY
            )
            own = (row for row in rows if row.instrument.currency == currency)
            until = self.feed.period.until or self.mirror.venue.day
            self.plot.display(running_result(own, since if since > LONG_AGO else None, until), currency)
