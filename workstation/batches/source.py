"""Where the preview's rows come from, and what is to be said of that file as a whole."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from engine.imports import sources
from engine.imports.plan import Plan

# From a file's content and the name of the chosen sheet, if any.
Reader = Callable[[bytes | str, str], Plan]
TABLE_FILES = "*.xlsx *.xlsm *.xls *.ods *.csv *.tsv *.txt *.htm *.html"


def from_clipboard() -> bytes | str:
    """A spreadsheet's plain text leaves a merged cell empty in all rows but the first. Its HTML does not."""
    data = QGuiApplication.clipboard().mimeData()
    html = data.html() if data else ""
    if re.search(r"<t[dh]\b[^<>]*\b(row|col)span", html, re.IGNORECASE):
        return html.encode("utf-8-sig", "replace")
    return (data.text() if data else "") or " "


def read(source: Path | bytes | str, reader: Reader, sheet: str) -> Plan:
    return reader(sources.read_bytes(source) if isinstance(source, Path) else source, sheet)


class Notes(QPlainTextEdit):
    """As tall as its text, up to a few lines. It takes no room while it has none."""

    def __init__(self, parent: QWidget, name: str, most_lines: int) -> None:
        super().__init__(parent, readOnly=True, tabChangesFocus=True)
        self._most_lines = most_lines
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.hide()

    def say(self, lines: Sequence[str]) -> None:
        self.setPlainText("\n".join(line[:1].upper() + line[1:] for line in lines))
        self.setVisible(bool(lines))
        self._fit()

    def event(self, event: QEvent, /) -> bool:
        handled = super().event(event)
        if event.type() is QEvent.Type.Resize:
            self._fit()
        return handled

    def _fit(self) -> None:
        metrics, margin = self.fontMetrics(), int(self.document().documentMargin())
        room = max(1, self.width() - 40)
        lines = self.toPlainText().splitlines()[: self._most_lines]
        count = min(self._most_lines, sum(metrics.horizontalAdvance(line) // room + 1 for line in lines))
        frame = self.contentsMargins()
        self.setFixedHeight(count * metrics.lineSpacing() + 2 * margin + frame.top() + frame.bottom() + 2)
