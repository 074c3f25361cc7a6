"""A line of figures above a plot or a table. It needs no pyqtgraph."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLabel, QWidget

from workstation.widgets.fields import set_tone


class Caption(QLabel):
    """It wraps, and keeps the lines that it has once needed, so that the plot does not jump as it is read."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, textFormat=Qt.TextFormat.PlainText, indent=4, wordWrap=True)
        self.setMinimumWidth(1)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        set_tone(self, "muted")

    def setText(self, text: str, /) -> None:
        super().setText(text)
        self.setMinimumHeight(max(self.minimumHeight(), self.heightForWidth(self.width())))

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        if event.size().width() != event.oldSize().width():
            self.setMinimumHeight(0)
            self.setText(self.text())
