"""A button that spells out what it will send."""

from PySide6.QtGui import QResizeEvent, QTextLayout
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

PADDING = 6
LEAST_LINES = 2


class SendButton(QPushButton):
    """Says all that it will send, on as many lines as that takes."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, autoDefault=False)
        self._words = ""
        self.setProperty("primary", True)
        # Its text must not widen the form.
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def say(self, words: str) -> None:
        self._words = words
        font = self.font()
        font.setBold(True)
        # The layout counts in UTF-16.
        layout, encoded, lines = QTextLayout(words, font), words.encode("utf-16-le"), []
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(self.width() - 2 * PADDING)
            start = 2 * line.textStart()
            lines.append(encoded[start : start + 2 * line.textLength()].decode("utf-16-le").strip())
        layout.endLayout()
        self.setText("\n".join(lines).replace("&", "&&"))
        self.setFixedHeight(max(LEAST_LINES, len(lines)) * self.fontMetrics().height() + PADDING + 2)

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        if event.size().width() != event.oldSize().width():
            self.say(self._words)
