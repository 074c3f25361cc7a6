"""The button that attaches a scan to the paper in hand."""

from collections.abc import Callable
from pathlib import Path
from typing import cast

from PySide6.QtWidgets import QPushButton

from engine.protocol.base import MAX_SCAN_BYTES
from engine.protocol.desk import Scan
from engine.protocol.messages import Answer
from engine.protocol.queries import PutScan
from engine.protocol.refusals import Reason, Refusal
from workstation import wording
from workstation.i18n import tr
from workstation.session import Session
from workstation.widgets import dialogs
from workstation.widgets.timing import in_background


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_SCAN_BYTES + 1)


class Attachment:
    def __init__(self, button: QPushButton, session: Session, complain: Callable[[str], None]) -> None:
        self._button, self._session, self._complain = button, session, complain
        self.digest = ""
        # An upload that ends after its paper has been cleared must not attach to the next one.
        self.uploading: object | None = None
        button.clicked.connect(self._toggle)

    def drop(self) -> None:
        self.hold("")

    def hold(self, digest: str) -> None:
        self.digest, self.uploading = digest, None
        self._button.setText(tr("Remove the scan") if digest else tr("Scan…"))

    def _toggle(self) -> None:
        if self.digest or self.uploading:
            self.drop()
        elif path := dialogs.ask_to_open(self._button, "*.pdf *.png *.jpg *.jpeg *.tif *.tiff"):
            self._upload(path)

    def _upload(self, path: Path) -> None:
        self.uploading = mine = object()
        self._button.setText(tr("Sending…"))

        def failed(cause: str) -> None:
            if self.uploading is mine:
                self.drop()
                self._complain(cause)

        def stored(answer: Answer) -> None:
            if answer.refusal:
                failed(wording.refusal(answer.refusal))
            elif self.uploading is mine:
                self.hold(cast(Scan, answer.records[0]).digest)

        def send(content: bytes) -> None:
            if len(content) > MAX_SCAN_BYTES:
                failed(wording.refusal(Refusal.of(Reason.BAD_SCAN, megabytes=MAX_SCAN_BYTES // 2**20)))
            else:
                self._session.send(PutScan(content), self._button, stored)

        in_background(
            self._button,
            lambda: _read(path),
            send,
            lambda error: failed(tr("The file cannot be opened: {cause}", cause=error)),
        )
