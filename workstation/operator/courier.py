"""Takes the desk's requests to the engine, one at a time, so that nothing can be sent twice."""

from collections.abc import Callable

from msgspec.structs import replace
from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QWidget

from engine.protocol.commands import AmendOrder, CorrectOrder, PlaceOrder
from engine.protocol.messages import Answer, Body
from engine.protocol.queries import Query
from engine.protocol.stops import AmendStop, PlaceStop
from workstation import wording
from workstation.i18n import tr
from workstation.operator.blank import Blank
from workstation.session import NOT_SENT
from workstation.widgets import confirming

_INPUT = {
    QEvent.Type.KeyPress,
    QEvent.Type.InputMethod,
    QEvent.Type.MouseButtonPress,
    QEvent.Type.MouseButtonRelease,
    QEvent.Type.MouseButtonDblClick,
    QEvent.Type.ContextMenu,
    QEvent.Type.Wheel,
    QEvent.Type.Drop,
}


class Courier(QObject):
    """While it is `busy` the form takes no input. Nothing is disabled, since that would move the focus."""

    def __init__(self, form: Blank) -> None:
        super().__init__(form)
        self._form, self._session, self._say = form, form.session, form.say
        self._pending: tuple[Body, Callable[[Answer], None]] | None = None
        self._overdue = QTimer(self, singleShot=True, interval=form.session.unknown_after_ms)
        self._overdue.timeout.connect(self._say_unknown)
        form.session.status_changed.connect(self._link_changed)

    @property
    def busy(self) -> bool:
        return self._pending is not None

    def send(self, body: Body, then: Callable[[Answer], None]) -> None:
        """Offline, `then` gets the refusal NOT_SENT at once."""
        if self.busy:
            return
        pending = self._pending = body, then
        self._freeze(True)
        self._say(tr("Sent; waiting for the exchange…"), "muted")
        if not isinstance(body, Query):
            self._overdue.start()
        self._session.send(
            body, self, lambda answer: self._finish(answer) if self._pending is pending else None
        )

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        moving = isinstance(event, QKeyEvent) and event.key() in (Qt.Key.Key_Tab, Qt.Key.Key_Backtab)
        return event.type() in _INPUT and not moving

    def _finish(self, answer: Answer) -> None:
        if self._pending is None:
            return
        (body, then), self._pending = self._pending, None
        self._overdue.stop()
        self._freeze(False)
        self._say("", "")
        warning = answer.refusal if confirming.is_warning(answer.refusal) else None
        if warning and isinstance(body, PlaceOrder | AmendOrder | CorrectOrder | PlaceStop | AmendStop):
            again = replace(body, confirmed=True)
            confirming.ask(
                self._form,
                [self._form.read_back.text(), wording.refusal(warning)],
                lambda: self.send(again, then),
                lambda: then(answer),
            )
        else:
            then(answer)

    def _freeze(self, frozen: bool) -> None:
        for field in self._form.findChildren(QWidget):
            if isinstance(field, QLineEdit | QComboBox | QAbstractButton):
                (field.installEventFilter if frozen else field.removeEventFilter)(self)

    def _link_changed(self) -> None:
        if self._pending and not self._session.online:
            if isinstance(self._pending[0], Query):
                # Only the look-up has left. Its order must not follow by itself, minutes later.
                self._finish(Answer("", refusal=NOT_SENT))
            else:
                self._say_unknown()

    def _say_unknown(self) -> None:
        self._say(
            tr(
                "The outcome is unknown: the exchange has not answered. Do not key it again;"
                " the answer will appear here when the link is back."
            ),
            "warning",
        )
