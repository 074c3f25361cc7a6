"""What the operator always has in view: for whom she acts, and what waits in the tray."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLabel, QMenuBar, QSizePolicy, QToolButton, QWidget

from engine.protocol.accounts import Shortfall
from engine.protocol.desk import Call, Draft
from engine.protocol.solvency import Debt
from engine.protocol.terms import DraftState
from workstation.clearing.claims import restriction
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.session import Batch, Session
from workstation.widgets.fields import set_tone
from workstation.widgets.timing import Throttle


class Banner(QLabel):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, textFormat=Qt.TextFormat.PlainText)
        self._mirror, self._code = session.mirror, ""
        self._call: Call | None = None
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.setMinimumWidth(1)
        self._again = Throttle(self, 0, self._show)
        session.changed.connect(self._absorb)
        session.reloaded.connect(self._again.poke)

    def show_acting(self, participant: str, call: Call | None) -> None:
        self._code, self._call = participant, call
        self._show()

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        if event.size().width() != event.oldSize().width():
            self._again.poke()

    def _absorb(self, batch: Batch) -> None:
        if batch.has(Shortfall, Debt):
            self._again.poke()

    def _show(self) -> None:
        code, call, mirror = self._code, self._call, self._mirror
        parts = [tr("Acting for {name}, {code}", name=name_of(mirror, code), code=code)]
        if call:
            parts.append(
                tr("on the phone: {caller}, {phone}", caller=name_of(mirror, call.caller), phone=call.phone)
            )
        failed = [owner for owner in mirror.defaulters if mirror.accounts_of[owner][0].participant == code]
        if failed:
            parts.append(restriction(mirror, failed))
        set_tone(self, "default" if failed else "acting" if code else "idle")
        self.setText(" · ".join(parts) if code else tr("Acting for nobody. Take a paper or a call."))
        if code and self.isVisible() and self.sizeHint().width() > self.width():
            self.setText("\n".join(parts))


class TrayCount(QToolButton):
    """It stays, unlike a notice, for as long as anything waits."""

    def __init__(self, bar: QMenuBar, session: Session) -> None:
        super().__init__(bar, autoRaise=True)
        self._bar, self._mirror = bar, session.mirror
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        session.changed.connect(self._absorb)
        session.reloaded.connect(self._count)
        self._count()

    def _absorb(self, batch: Batch) -> None:
        if batch.has(Draft):
            self._count()

    def _count(self) -> None:
        drafts = [draft for draft in self._mirror.drafts.values() if draft.state.is_open]
        waiting = sum(draft.state is DraftState.NEEDS_APPROVAL for draft in drafts)
        mine = sum(draft.awaits(self._mirror.user_code) for draft in drafts)
        parts = [tr("In the tray: {count}", count=len(drafts))]
        parts += [tr("await approval: {count}", count=waiting)] if waiting else []
        parts += [tr("you can approve: {count}", count=mine)] if mine else []
        font = self.font()
        font.setBold(bool(waiting))
        self.setFont(font)
        self.setText(" · ".join(parts))
        # A menu bar measures its corner only when it is set.
        self._bar.setCornerWidget(self)
