"""Keeps a table's rows where they are while the pointer is choosing among them."""

import time
from typing import Any

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QTableView

from workstation.models.table import RecordModel

# A pointer that has lain still for so long was left there, and must not keep the table out of order.
REST_MS = 4000
# A click so soon after a row moved was meant for the row that was there before.
REACTION_SECONDS = 0.5
_CLICKS = QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick


class SteadyRows(QObject):
    def __init__(self, view: QTableView, model: RecordModel[Any]) -> None:
        super().__init__(view)
        self._view, self._model = view, model
        self._y: int | None = None
        self._key: Any = None
        self._unsafe_until = 0.0
        self._ignoring = False
        self.rest = QTimer(self, singleShot=True)
        self.rest.timeout.connect(model.release)
        for signal in (model.rowsInserted, model.rowsRemoved, model.layoutChanged, model.modelReset):
            signal.connect(self._rows_changed)
        view.verticalScrollBar().valueChanged.connect(self._note_row)
        view.viewport().setMouseTracking(True)
        view.viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        kind = event.type()
        if kind is QEvent.Type.MouseMove and isinstance(event, QMouseEvent):
            self._y = round(event.position().y())
            self._note_row()
            if self._key is None:
                self._model.release()
            else:
                self._model.hold()
                self.rest.start(REST_MS)
            return self._ignoring
        if kind in (QEvent.Type.Leave, QEvent.Type.Hide) and self._y is not None:
            self._y, self._key, self._unsafe_until, self._ignoring = None, None, 0, False
            self.rest.start(0)
        elif kind in _CLICKS and self._y is not None:
            self._ignoring = time.monotonic() < self._unsafe_until
            if self._ignoring:
                # Or the Delete that follows would fall on whatever was selected before.
                self._view.clearSelection()
            self._model.hold()
            self.rest.start(REST_MS)
            return self._ignoring
        elif kind is QEvent.Type.MouseButtonRelease and self._ignoring:
            self._ignoring = False
            return True
        return False

    def _note_row(self) -> None:
        row = -1 if self._y is None else self._view.rowAt(self._y)
        self._key = self._model.key_at(row) if 0 <= row < self._model.size() else None

    def _rows_changed(self) -> None:
        before = self._key
        self._note_row()
        if before is not None and self._key != before:
            self._unsafe_until = time.monotonic() + REACTION_SECONDS
