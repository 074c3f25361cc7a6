"""The strip that stays over a trader's window for as long as one of its owners is in default."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QToolBar

from engine.protocol.accounts import Shortfall
from engine.protocol.solvency import Debt
from workstation.clearing.claims import restriction, summary
from workstation.i18n import tr
from workstation.session import Session
from workstation.widgets.fields import set_tone
from workstation.widgets.timing import Throttle


class DefaultBanner(QLabel):
    def __init__(self, bar: QToolBar, session: Session, show_claims: Callable[[], None]) -> None:
        super().__init__(bar, textFormat=Qt.TextFormat.PlainText)
        self._bar, self._mirror = bar, session.mirror
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.setMinimumWidth(1)
        set_tone(self, "default")
        self.details = QPushButton(tr("Show|details"), bar)
        self.details.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.details.clicked.connect(lambda: show_claims())
        bar.addWidget(self)
        bar.addWidget(self.details)
        self._refresh = Throttle(self, 0, self._show_standing)
        session.changed.connect(lambda batch: self._refresh.poke() if batch.has(Shortfall, Debt) else None)
        session.reloaded.connect(self._refresh.poke)
        # A saved layout brings back whether the strip was shown at the time.
        bar.visibilityChanged.connect(lambda _: self._refresh.poke())
        self._show_standing()

    def _show_standing(self) -> None:
        owners = list(self._mirror.defaulters)
        self.setText(f"{restriction(self._mirror, owners)} {summary(self._mirror)}")
        self._bar.setVisible(bool(owners))
