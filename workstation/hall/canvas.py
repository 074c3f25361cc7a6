"""Drawing on a sheet of a fixed height, which is scaled to the screen: any screen shows the same page."""

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QTextLayout, QTextOption

HEIGHT, LEAST_WIDTH = 768, 1366
LEAST_TYPE = 10
LEFT, RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


class Canvas:
    """`written` is each text as it came out."""

    def __init__(self, painter: QPainter, size: QSize) -> None:
        scale = min(size.height() / HEIGHT, size.width() / LEAST_WIDTH)
        self.width, self.height = size.width() / scale, size.height() / scale
        self.written: list[str] = []
        self.painter, self._font = painter, painter.font()
        painter.scale(scale, scale)

    def fill(self, box: QRectF, colour: QColor) -> None:
        self.painter.fillRect(box, colour)

    def write(
        self,
        box: QRectF,
        text: str,
        size: int,
        colour: QColor,
        side: Qt.AlignmentFlag = LEFT,
        bold: bool = False,
        least: int = LEAST_TYPE,
    ) -> None:
        """Smaller if it must be, down to the `least` size, and only then cut short."""
        if not text:
            return
        while size > least and self.length(text, size, bold) > box.width():
            size -= 1
        font = self._type(size, bold)
        if self.length(text, size, bold) > box.width():
            text = QFontMetricsF(font).elidedText(text, Qt.TextElideMode.ElideRight, box.width())
        self.painter.setFont(font)
        self.painter.setPen(colour)
        self.painter.drawText(box, side | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, text)
        self.written.append(text)

    def length(self, text: str, size: int, bold: bool = False) -> float:
        return QFontMetricsF(self._type(size, bold)).horizontalAdvance(text)

    def lines(self, text: str, size: int, width: float) -> list[str]:
        layout, option, found = QTextLayout(text, self._type(size, False)), QTextOption(), []
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        layout.setTextOption(option)
        # Qt counts in UTF-16, where an emoji is two.
        units = text.encode("utf-16-le")
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            start, end = line.textStart(), line.textStart() + line.textLength()
            found.append(units[2 * start : 2 * end].decode("utf-16-le").strip())
        layout.endLayout()
        return found

    def _type(self, size: int, bold: bool) -> QFont:
        font = QFont(self._font)
        font.setPixelSize(size)
        font.setBold(bold)
        # Hinted letters do not keep their widths when they are scaled.
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        return font
