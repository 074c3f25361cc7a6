"""Having the engine make a document's file, and fetching it."""

from pathlib import Path
from typing import cast

from PySide6.QtCore import QObject, QTimer, Signal

from engine.common.spreadsheets import replacing
from engine.protocol.archive import DropReport, Job, MakeReport, ReadReport
from engine.protocol.messages import Answer
from workstation import formats, wording
from workstation.i18n import tr
from workstation.session import Session
from workstation.widgets.timing import in_background

POLL_MS = 150


class Download(QObject):
    """The file is written only once it has come whole."""

    # A text, and the per cent done if that is known.
    progressed = Signal(str, object)
    ended = Signal(str)

    def __init__(self, parent: QObject, session: Session, request: MakeReport, path: Path) -> None:
        super().__init__(parent)
        self._session, self._path, self._request = session, path, request
        self._job, self._content, self._cancelled = 0, bytearray(), False

    def start(self) -> None:
        self._session.send(self._request, self, self._answered)

    def cancel(self) -> None:
        self._cancelled = True

    def _read(self) -> None:
        self._session.send(ReadReport(self._job, len(self._content)), self, self._answered)

    def _answered(self, answer: Answer) -> None:
        if answer.refusal:
            self._end(wording.refusal(answer.refusal))
            return
        job = cast(Job, answer.records[0])
        self._job = job.number
        self._content += job.content
        if self._cancelled:
            self._end(tr("Cancelled|document"))
        elif job.size is None:
            self.progressed.emit(tr("Rows made: {count}", count=formats.number(job.rows)), None)
            QTimer.singleShot(POLL_MS, self, self._read)
        elif len(self._content) < job.size:
            self.progressed.emit(tr("Fetching…"), 100 * len(self._content) // job.size)
            self._read()
        else:
            in_background(
                self,
                self._write,
                lambda _: self._end(tr("Saved: {path}", path=self._path)),
                lambda error: self._end(tr("Could not save {path}: {cause}", path=self._path, cause=error)),
            )

    def _write(self) -> None:
        with replacing(self._path) as unfinished:
            unfinished.write_bytes(self._content)

    def _end(self, outcome: str) -> None:
        if self._job:
            self._session.send(DropReport(self._job))
        self.ended.emit(outcome)
        self.deleteLater()
