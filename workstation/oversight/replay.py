"""Replay for disputes: any instrument's book, tape, stops and phase at any past instant."""

from collections.abc import Iterable
from functools import partial
from typing import TypeVar, cast

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QLabel, QLineEdit, QPushButton, QSlider

from engine.protocol.archive import Form, GetInstant, Instant, MakeReport, Report, Scope
from engine.protocol.clock import DAY, SECOND, start_of, to_moscow
from engine.protocol.directory import Numbered
from engine.protocol.messages import Answer
from engine.protocol.terms import Side
from workstation import formats, wording
from workstation.context import Context
from workstation.forms import load_form
from workstation.i18n import later, tr
from workstation.models import registers
from workstation.models.choices import Choice
from workstation.models.columns import Column, amount
from workstation.office.download import Download
from workstation.office.today import Today
from workstation.oversight.story import add_story
from workstation.session import Batch
from workstation.stops.columns import stop_columns
from workstation.widgets import dialogs
from workstation.widgets.composite import Composite, split
from workstation.widgets.fields import BadField, typed_day, typed_moment
from workstation.widgets.picker import Picker
from workstation.widgets.table_panel import TablePanel

_BOOK = "No.", "Time", "Participant", "Price"
_TAPE = {"No.", "Time", "Price", "Lots", "Buyer", "Seller", "Remark"}
T = TypeVar("T", bound=Numbered)


class _Rows(TablePanel[T]):
    """In the order given."""

    def __init__(self, context: Context, columns: list[Column[T]], title: str) -> None:
        self._rows: list[T] = []
        self._places: dict[int, int] = {}
        place: Column[T] = Column(
            later("Rank"), lambda row: self._places[row.number], 3, numeric=True, hidden=True
        )
        super().__init__(context, [place, *columns], tr("Nothing"))
        self.bar.insertWidget(0, QLabel(title, self))

    def display(self, rows: Iterable[T]) -> None:
        self.model.replace(())
        self._rows = list(rows)
        self._places = {row.number: place for place, row in enumerate(self._rows)}
        self.model.replace(self._rows)

    def records(self) -> Iterable[T]:
        return self._rows

    def absorb(self, batch: Batch) -> None:
        """The past does not change."""


class ReplayPanel(Composite):
    instrument: Picker
    day: QLineEdit
    clock: QLineEdit
    phase: QLabel
    slider: QSlider
    export: QPushButton

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        mirror = self.mirror
        self._wanted: GetInstant | None = None
        self._waiting, self._dawn = False, 0
        self.column.addWidget(load_form("replay", self))
        columns = [column for column in registers.order_columns(mirror, True) if column.title in _BOOK]
        columns.append(amount(later("Lots left"), lambda order: order.remaining, 7))
        columns += [
            column
            for column in registers.order_columns(mirror, True)
            if column.title in ("Counterparty", "Remark")
        ]
        self.bids, self.asks = (self.part(_Rows(context, columns, wording.name(side))) for side in Side)
        self.tape = self.part(
            _Rows(context, [c for c in registers.trade_columns(mirror) if c.title in _TAPE], tr("Tape"))
        )
        self.stops = self.part(_Rows(context, stop_columns(mirror, True), tr("Open stops")))
        for side in (self.bids, self.asks):
            add_story(side, lambda order: order.number)
        add_story(self.tape, lambda trade: max(trade.buyer.order, trade.seller.order))
        book = split(Qt.Orientation.Horizontal, (self.bids, 1), (self.asks, 1))
        self.column.addWidget(split(Qt.Orientation.Vertical, (book, 3), (self.tape, 2), (self.stops, 2)), 1)
        self.stops.hide()
        self.setFocusProxy(self.slider)
        self.instrument.choices = lambda: [Choice(i.ticker, i.name) for i in mirror.instruments.values()]
        self._today = Today(self.day, mirror)
        self.slider.setPageStep(60)
        for signal in (self.instrument.changed, self.day.editingFinished):
            signal.connect(self._open_day)
        self.clock.returnPressed.connect(self._go_to_clock)
        self.slider.valueChanged.connect(lambda second: self._go(self._dawn + (second + 1) * SECOND - 1))
        self.export.clicked.connect(self._export)

    def reload(self) -> None:
        super().reload()
        self._move_on()

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        self._move_on()

    def _move_on(self) -> None:
        if self._today.move_on():
            self._open_day()

    def came_into_view(self) -> None:
        if not self.instrument.code:
            self.instrument.set_code(self.context.focus.ticker)

    def _open_day(self) -> None:
        try:
            dawn = start_of(typed_day(self.day) or self.mirror.venue.day)
        except BadField as error:
            self.phase.setText(str(error))
            return
        if (self.instrument.code, dawn) != (self._wanted and self._wanted.ticker, self._dawn):
            self._dawn = dawn
            self._go(dawn + DAY - 1)

    def _go_to_clock(self) -> None:
        try:
            if time := typed_moment(self.clock, to_moscow(self._dawn).date()):
                self._go(time + SECOND - 1)
        except BadField as error:
            self.phase.setText(str(error))

    def _go(self, time: int) -> None:
        """One question is out at a time, and the next is for wherever the slider is by then."""
        self._wanted = GetInstant(self.instrument.code, max(0, time)) if self.instrument.code else None
        if self._wanted and not self._waiting:
            self._waiting = True
            self.session.send(self._wanted, self, partial(self._answered, self._wanted))

    def _answered(self, asked: GetInstant, answer: Answer) -> None:
        self._waiting = False
        if answer.refusal:
            self.phase.setText(wording.refusal(answer.refusal))
        else:
            self._display(cast(Instant, answer.records[0]), settled=asked is self._wanted)
        if self._wanted and asked is not self._wanted:
            self._go(self._wanted.time)

    def _display(self, instant: Instant, settled: bool) -> None:
        for table, side in ((self.bids, Side.BUY), (self.asks, Side.SELL)):
            table.display(order for order in instant.orders if order.side is side)
        self.tape.display(reversed(instant.trades))
        self.stops.display(instant.stops)
        # Once shown it stays, so that the tables do not jump under the slider.
        if instant.stops:
            self.stops.show()
        market, instrument = instant.market, self.mirror.instruments[instant.ticker]
        band = (
            f"{formats.price(instrument, market.low)} – {formats.price(instrument, market.high)}"
            if market.low and market.high
            else ""
        )
        self.phase.setText(" · ".join(filter(None, (wording.name(market.phase), band))))
        if settled and not self.slider.isSliderDown():
            first, last, now = (
                (time - self._dawn) // SECOND for time in (instant.first, instant.last, instant.time)
            )
            with QSignalBlocker(self.slider):
                self.slider.setRange(first - 1, last)
                self.slider.setValue(now)
        self.clock.setText(
            formats.clock(
                min(instant.time, instant.last) if instant.time == self._dawn + DAY - 1 else instant.time
            )
        )

    def _export(self) -> None:
        day, ticker = to_moscow(self._dawn).date(), self.instrument.code
        if ticker and (path := dialogs.ask_to_save(self, f"{ticker}-{day}.flow.csv")):
            download = Download(
                self, self.session, MakeReport(Report(Form.FLOW, Scope(day, ticker=ticker)), "csv"), path
            )
            download.ended.connect(self.context.focus.told)
            download.start()
