"""An auction's terms as captions and values, in as many columns as the width takes."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from workstation.widgets.fields import set_tone
from workstation.widgets.snug_area import SnugArea

MOST_COLUMNS = 4
LEAST_LINES = 3
GAP, GUTTER = 8, 20
# A longer value is prose, and has a line to itself.
SHORT_CHARS = 36


class TermsGrid(SnugArea):
    def __init__(self) -> None:
        self._sheet = QWidget()
        super().__init__(self._sheet, LEAST_LINES)
        self.rows: list[tuple[str, str]] = []
        self._labels: list[tuple[QLabel, QLabel]] = []
        self._columns = 0
        self._grid = QGridLayout(self._sheet)
        self._grid.setContentsMargins(6, 2, 6, 4)
        self._grid.setHorizontalSpacing(GAP)
        self._grid.setVerticalSpacing(1)

    def display(self, rows: list[tuple[str, str]]) -> None:
        if rows == self.rows:
            return
        for label in (label for pair in self._labels for label in pair):
            self._grid.removeWidget(label)
            label.hide()
            label.deleteLater()
        self.rows, self._labels, self._columns = rows, [self._pair(*row) for row in rows], 0
        self._arrange()

    def sizeHint(self) -> QSize:
        tall = self._sheet.heightForWidth(self.viewport().width())
        return QSize(0, tall if tall > 0 else self._sheet.sizeHint().height())

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        super().resizeEvent(event)
        self._arrange()

    def _pair(self, *texts: str) -> tuple[QLabel, QLabel]:
        caption, value = (QLabel(text, self._sheet, textFormat=Qt.TextFormat.PlainText) for text in texts)
        set_tone(caption, "muted")
        caption.setAlignment(Qt.AlignmentFlag.AlignTop)
        value.setWordWrap(len(value.text()) > SHORT_CHARS)
        value.setContentsMargins(0, 0, GUTTER - GAP, 0)
        return caption, value

    def _arrange(self) -> None:
        short = [pair for pair in self._labels if not pair[1].wordWrap()]
        room = self.width() - self.verticalScrollBar().sizeHint().width() - 2 * GAP
        count = next((n for n in range(MOST_COLUMNS, 1, -1) if _width(_columns(short, n)) <= room), 1)
        if count == self._columns:
            return
        self._columns, columns = count, _columns(short, count)
        for label in (label for pair in self._labels for label in pair):
            self._grid.removeWidget(label)
        for place in range(MOST_COLUMNS):
            self._grid.setColumnStretch(2 * place + 1, int(place < count))
        for place, column in enumerate(columns):
            for row, (caption, value) in enumerate(column):
                self._grid.addWidget(caption, row, 2 * place)
                self._grid.addWidget(value, row, 2 * place + 1)
        prose = (pair for pair in self._labels if pair[1].wordWrap())
        for row, (caption, value) in enumerate(prose, start=len(columns[0])):
            self._grid.addWidget(caption, row, 0)
            self._grid.addWidget(value, row, 1, 1, 2 * count - 1)
        self.updateGeometry()


def _columns(pairs: list[tuple[QLabel, QLabel]], count: int) -> list[list[tuple[QLabel, QLabel]]]:
    """Read downwards, so that terms that belong together stay together."""
    tall = -(-len(pairs) // count)
    return [pairs[place * tall : (place + 1) * tall] for place in range(count)]


def _width(columns: list[list[tuple[QLabel, QLabel]]]) -> int:
    return sum(
        GAP + max((pair[part].sizeHint().width() for pair in column), default=0)
        for column in columns
        for part in (0, 1)
    )
