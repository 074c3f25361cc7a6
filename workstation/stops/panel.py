"""The table of the firm's stops."""

from collections.abc import Iterable

from PySide6.QtCore import Qt

from engine.protocol.commands import CancelAll
from engine.protocol.directory import Customer
from engine.protocol.instrument import Instrument
from engine.protocol.stops import AmendStop, CancelStop, PlaceStop, Stop
from engine.protocol.terms import Side
from workstation.context import Context
from workstation.i18n import tr
from workstation.session import Batch
from workstation.stops import words
from workstation.stops.columns import stop_columns
from workstation.trader.dealer import Dealer
from workstation.widgets.fields import Message
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import client_filter, instrument_filter


def is_open(stop: Stop) -> bool:
    return stop.state.is_open and stop.number > 0


class StopsPanel(TablePanel[Stop]):
    """Without a dealer it only shows. Under the table, the selected stop is spelled out."""

    def __init__(self, context: Context, dealer: Dealer | None) -> None:
        mirror = context.mirror
        columns = stop_columns(mirror, unknown=self._is_unknown)
        super().__init__(context, columns, tr("No stop orders"), newest_first=True)
        self._unknown: list[Stop] = []
        self.sentence = Message(self)
        self.sentence.setContentsMargins(6, 2, 6, 2)
        self.column.addWidget(self.sentence)
        states = [("", tr("All states")), ("open", tr("Open|stops")), ("ended", tr("Ended|stops"))]
        self.add_filter(lambda: states, lambda stop, state: stop.state.is_open == (state == "open"))
        self.add_filter(lambda: instrument_filter(mirror), lambda stop, ticker: stop.ticker == ticker)
        self.add_filter(lambda: client_filter(mirror), lambda stop, client: stop.client == client)
        self.session.unknown_changed.connect(self._show_unknown)
        self.view.selectionModel().selectionChanged.connect(self._spell_out)
        if dealer is None:
            return
        self.add_action(tr("New stop…"), lambda: dealer.new_stop(self, context.focus.ticker, Side.SELL))
        self.amend = self.add_row_action(tr("Amend"), lambda stop: dealer.amend_stop(self, stop), is_open)
        self.cancel = self.add_rows_action(
            tr("Cancel|orders"), lambda stops: dealer.cancel_stops(self, stops), is_open
        )
        self.cancel.setShortcut(Qt.Key.Key_Delete)
        self.cancel.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.view.opened.connect(self.amend.trigger)

    def records(self) -> Iterable[Stop]:
        self._unknown = self._unanswered()
        return [*self.mirror.stops.values(), *self._unknown]

    def absorb(self, batch: Batch) -> None:
        if stops := batch.of(Stop):
            heirs = {s.replaces: s.number for s in stops if s.replaces and not self.model.knows(s.number)}
            selected = [stop.number for stop in self.view.selected()]
            self.model.upsert(stops)
            if heirs.keys() & selected:
                self.view.select_keys([heirs.get(number, number) for number in selected])
            self._spell_out()
        if batch.has(Instrument, Customer):
            self.refresh_filters()

    def _spell_out(self) -> None:
        chosen = [stop for stop in self.view.selected() if stop.ticker in self.mirror.instruments]
        say = words.sentence if chosen and chosen[0].state.is_open else words.fate
        self.sentence.say(say(self.mirror, chosen[0]) if len(chosen) == 1 else "")

    def _is_unknown(self, stop: Stop) -> bool:
        bodies = (sent.body for sent in self.session.unknown.values())
        return stop.number < 0 or (
            stop.state.is_open
            and any(
                (isinstance(body, CancelAll) and body.stops)
                or (isinstance(body, CancelStop | AmendStop) and body.number == stop.number)
                for body in bodies
            )
        )

    def _show_unknown(self) -> None:
        self.model.remove(stop.number for stop in self._unknown)
        self._unknown = self._unanswered()
        self.model.upsert(self._unknown)
        self.model.repaint()

    def _unanswered(self) -> list[Stop]:
        me = self.mirror.user
        return [
            Stop(serial, time, s.ticker, s.side, s.terms, s.terms.lots, me.participant, me.code, s.client)
            for serial, (s, time, _, _) in self.session.unknown.items()
            if isinstance(s, PlaceStop)
        ]
