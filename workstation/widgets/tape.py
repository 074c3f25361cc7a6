"""The tape (лента сделок)."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QToolButton

from engine.protocol.quotes import Print
from engine.protocol.terms import Side
from workstation import wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.columns import Column, amount, serial, text, time
from workstation.models.registers import price_of
from workstation.models.tape import Rows, TapeModel
from workstation.session import Batch
from workstation.theme import colours
from workstation.widgets.fields import BadField, NumberEdit, choose, fill_combo
from workstation.widgets.panel import Panel
from workstation.widgets.table_view import TableView
from workstation.widgets.timing import Throttle

REFRESH_MS = 130


class TapePanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.model = TapeModel(self._columns(), self.session.tape)
        self.view = TableView(self.model, self, tr("No trades yet"))
        self.view.told.connect(context.focus.told)
        self.view.filtered_out = self._filtered_out
        self.view.unfiltered.connect(self._clear_filters)
        self.scope, self.side = QComboBox(self), QComboBox(self)
        fill_combo(self.scope, [("linked", tr("Chosen")), ("all", tr("All")), ("mine", tr("Mine"))])
        fill_combo(self.side, [("", tr("Both sides")), *((side, wording.name(side)) for side in Side)])
        self.scope.setToolTip(tr("The chosen instrument's trades, all of them, or mine alone"))
        self.least = NumberEdit(self)
        self.least.setPlaceholderText(tr("Lots from"))
        self.paused = QToolButton(self)
        self.paused.setSizePolicy(self.least.sizePolicy())
        for widget in (self.scope, self.side, self.least):
            self.bar.addWidget(widget)
        self.least.setMinimumWidth(self.fontMetrics().horizontalAdvance(tr("Lots from")) + 16)
        self.column.addWidget(self.view, 1)
        self.column.addWidget(self.paused)
        self.setFocusProxy(self.view)
        self._refresh = Throttle(self, REFRESH_MS, self._catch_up)
        self._revision = self.session.tape.revision
        for signal in (self.scope.currentIndexChanged, self.side.currentIndexChanged, self.least.textChanged):
            signal.connect(self.reload)
        context.focus.ticker_changed.connect(self.reload)
        self.paused.clicked.connect(self.view.scrollToTop)
        self.view.verticalScrollBar().valueChanged.connect(self._refresh.poke)

    def reload(self) -> None:
        scope, side, least = self.scope.currentData(), self.side.currentData(), 0
        with suppress(BadField):
            least = min(self.least.needed_whole(), 2**62)
        ticker, fills = self.session.tape.ticker_id(self.context.focus.ticker), self.mirror.fills

        def accepts(rows: Rows) -> NDArray[np.bool_]:
            chosen: NDArray[np.bool_] = rows["lots"] >= max(least, 0)
            if side:
                chosen &= rows["buy"] == (side == Side.BUY)
                chosen &= ~rows["auction"]
            if scope == "linked":
                chosen &= rows["ticker"] == ticker
            elif scope == "mine":
                chosen &= np.isin(rows["number"], [number for number, _ in fills])
            return chosen

        self.model.set_filter(accepts)
        self.view.setColumnHidden(2, scope == "linked")
        self.paused.hide()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Print):
            self._refresh.poke()

    def options(self) -> dict[str, str]:
        return {
            "scope": self.scope.currentData(),
            "side": self.side.currentData(),
            "least": self.least.text(),
        }

    def restore(self, options: dict[str, str]) -> None:
        choose(self.scope, options.get("scope"))
        choose(self.side, options.get("side"))
        self.least.setText(options.get("least", ""))

    def _filtered_out(self) -> bool:
        return bool(
            self.side.currentData() or self.least.text().strip() or self.scope.currentData() == "mine"
        )

    def _clear_filters(self) -> None:
        self.least.clear()
        choose(self.side, "")
        if self.scope.currentData() == "mine":
            choose(self.scope, "linked")

    def _catch_up(self) -> None:
        scrolled_back = self.view.verticalScrollBar().value() > 0
        if scrolled_back:
            self.paused.setText(
                tr("Paused; new trades: {count}. Back to the top", count=len(self.model.waiting()))
            )
        else:
            self.model.catch_up()
        self.paused.setVisible(scrolled_back)
        if self._revision != self.session.tape.revision:
            self._revision = self.session.tape.revision
            self.model.repaint()

    def _columns(self) -> list[Column[Print]]:
        mirror = self.mirror

        def colour(trade: Print) -> QColor:
            return (
                colours.muted
                if trade.annulled
                else colours.accent
                if trade.auction
                else colours.of(trade.aggressor)
            )

        def side(trade: Print) -> str:
            return (
                tr("Annulled")
                if trade.annulled
                else tr("Auction")
                if trade.auction
                else wording.name(trade.aggressor)
            )

        def mine(trade: Print) -> str:
            return "●" if any((trade.number, own) in mirror.fills for own in Side) else ""

        return [
            serial(later("No."), lambda p: p.number, hidden=True),
            time(later("Time"), lambda p: p.time),
            text(later("Instrument"), lambda p: p.ticker, 9),
            amount(later("Price"), lambda p: price_of(mirror, p.ticker, p.price), 6, colour),
            amount(later("Lots"), lambda p: p.lots, 4),
            text(later("Side"), side, 6, colour),
            text(later("Mine|trade"), mine, 2, lambda p: colours.accent),
        ]
