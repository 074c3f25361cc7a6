"""Always in view: who am I, for whom, the trading phase, exchange time and the connection."""

import html

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QStatusBar, QWidget

from engine.client import LinkState
from engine.protocol.amounts import to_decimal
from engine.protocol.clock import SECOND
from engine.protocol.directory import Participant, User
from engine.protocol.terms import Phase
from engine.protocol.trading import Market
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import admission
from workstation.models.countdown import countdown
from workstation.session import Batch
from workstation.widgets.fields import set_tone
from workstation.widgets.timing import Throttle

FAST_TICK_MS = 200
CRAMPED_DIGITS = 150
_PHASE_TONES = {Phase.OPEN: "good", Phase.HALTED: "alarm", Phase.CLOSED: "warning"}


class Status(QStatusBar):
    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, sizeGripEnabled=False)
        self._context = context
        self.who, self.index, self.phase, self.clock, self.link = (
            QLabel(self, textFormat=Qt.TextFormat.PlainText, indent=8) for _ in range(5)
        )
        self.who.setMinimumWidth(1)
        self._whos = [""]
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setContentsMargins(0, 0, 6, 0)
        # Permanent, or a menu's status tip would hide it.
        self.addPermanentWidget(self.who, 1)
        for label in (self.index, self.phase, self.clock, self.link):
            self.addPermanentWidget(label)
        self._ticker = Throttle(self, 0, self._tick)
        self._ticker.setTimerType(Qt.TimerType.PreciseTimer)
        for signal in (
            context.session.status_changed,
            context.session.reloaded,
            context.focus.ticker_changed,
        ):
            signal.connect(self._refresh)
        context.session.changed.connect(self._absorb)
        self._refresh()
        self._tick()

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        super().resizeEvent(event)
        self.index.setVisible(not self._cramped)
        self._tick()

    def showEvent(self, event: QShowEvent, /) -> None:
        super().showEvent(event)
        self._show_who()

    @property
    def _cramped(self) -> bool:
        """Then the index and the date give their room to the user, the phase and the link."""
        return self.window().width() < CRAMPED_DIGITS * self.fontMetrics().horizontalAdvance("0")

    def _absorb(self, batch: Batch) -> None:
        if batch.has(Market, Participant, User):
            self._refresh()

    def _tick(self) -> None:
        now = self._context.session.now()
        moment = formats.moment(now)
        self.clock.setText(tr("{time} MSK", time=moment.partition(" ")[2] if self._cramped else moment))
        # Unless its size is fixed, a label's new text has the whole window laid out and painted again.
        self.clock.setFixedSize(
            self.clock.fontMetrics().size(0, self.clock.text()) + QSize(self.clock.indent() + 2, 0)
        )
        self._show_phase()
        self._show_who()
        self._ticker.start(
            (SECOND - now % SECOND) // 1000 + 5 if self._context.session.pace == 1 else FAST_TICK_MS
        )

    def _show_who(self) -> None:
        """In the longest words that fit."""
        if layout := self.layout():
            layout.activate()
        metrics, room = self.who.fontMetrics(), self.who.width() - 2 * self.who.indent()
        fitting = [
            text for text in self._whos if metrics.horizontalAdvance(text) <= room or not self.isVisible()
        ]
        self.who.setText(
            fitting[0] if fitting else metrics.elidedText(self._whos[-1], Qt.TextElideMode.ElideRight, room)
        )
        self.who.setToolTip(
            "" if self.who.text() == self._whos[0] else f"<p>{html.escape(self._whos[0])}</p>"
        )

    def _show_phase(self) -> None:
        mirror, now = self._context.mirror, self._context.session.now()
        market = mirror.markets.get(self._context.focus.ticker)
        if market is None:
            self.phase.clear()
            return
        parts = [f"{market.ticker}: {wording.name(market.phase).lower()}"]
        if left := countdown(mirror, market, now):
            parts.append(left)
        self.phase.setText(", ".join(parts))
        set_tone(self.phase, _PHASE_TONES.get(market.phase, "call" if market.phase.is_call else "warning"))
        index = mirror.indices.get(mirror.boards[mirror.instruments[market.ticker].board].section)
        self.index.setText(
            f"{index.name} {formats.number(to_decimal(index.value, 2))}" if index and index.weights else ""
        )

    def _refresh(self) -> None:
        mirror, status = self._context.mirror, self._context.session.status
        user, firm = mirror.user, mirror.participants.get(mirror.user.participant)
        barred = admission.mark(firm)
        place, marks = firm.name if firm else mirror.venue.name, [barred] if barred else []
        self._whos = [
            " · ".join([*parts, *marks])
            for parts in ([f"{wording.person(user)} ({user.code})", place], [user.code, place], [user.code])
        ]
        set_tone(self.who, "error" if barred else "")

        self._show_phase()

        texts = {
            LinkState.ONLINE: tr("● Connected"),
            LinkState.OFFLINE: tr("No link; reconnecting…"),
            LinkState.CLOSED: tr("Signed out"),
        }
        stranger = status.state is LinkState.OFFLINE and status.refusal
        self.link.setText(tr("No link; another engine answers") if stranger else texts[status.state])
        self.link.setToolTip(wording.refusal(status.refusal) if status.refusal else "")
        set_tone(self.link, "good" if status.state is LinkState.ONLINE else "alarm")
        self._show_who()
