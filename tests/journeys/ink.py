"""What a widget really draws as text, and where. It knows nothing of how the product fits its texts."""

from dataclasses import dataclass

from PySide6.QtCore import QPoint, QPointF, QRectF
from PySide6.QtGui import QFontMetricsF, QPaintDevice, QPaintEngine, QRegion
from PySide6.QtWidgets import QWidget


@dataclass
class Ink:
    """One line of text, in its widget's coordinates. `clip` is what the painter let through."""

    text: str
    box: QRectF
    clip: QRectF


class _Recorder(QPaintEngine):
    def __init__(self, area):
        super().__init__(QPaintEngine.PaintEngineFeature.AllFeatures)
        self.lines, self._area, self._pen_at = [], QRectF(area), None

    def drawTextItem(self, point, item):
        painter, text, metrics = self.painter(), item.text(), QFontMetricsF(item.font())
        transform, box = painter.combinedTransform(), QRectF()
        if word := text.strip():
            glyphs = metrics.tightBoundingRect(word)
            box = QRectF(point.x(), point.y() + glyphs.top(), item.width(), glyphs.height())
            before, _, after = text.partition(word)
            box.adjust(metrics.horizontalAdvance(before), 0, -metrics.horizontalAdvance(after), 0)
            box = transform.mapRect(box)
        clip = transform.mapRect(painter.clipBoundingRect()) if painter.hasClipping() else self._area
        last = self.lines[-1] if self.lines else None
        if last and (last.text, last.box) == (text, box):
            # Selected text is drawn twice, each time in part.
            last.clip |= clip
        elif last and last.clip == clip and (transform.map(point) - self._pen_at).manhattanLength() < 0.1:
            # A line comes in pieces where its font or underlining changes.
            last.text, last.box = last.text + text, last.box | box
        else:
            self.lines.append(Ink(text, box, clip))
        self._pen_at = transform.map(point + QPointF(item.width(), 0))

    def type(self):
        return QPaintEngine.Type.User

    def _pass(self, *_):
        return True

    begin = end = updateState = drawPath = drawPolygon = drawRects = drawLines = drawPoints = _pass
    drawEllipse = drawPixmap = drawTiledPixmap = drawImage = _pass


class _Sheet(QPaintDevice):
    def __init__(self, widget):
        super().__init__()
        self.recorder, kind = _Recorder(widget.rect()), QPaintDevice.PaintDeviceMetric
        self._metrics = {
            kind.PdmWidth: widget.width(),
            kind.PdmHeight: widget.height(),
            kind.PdmDepth: 32,
            kind.PdmDpiX: widget.logicalDpiX(),
            kind.PdmDpiY: widget.logicalDpiY(),
            kind.PdmDevicePixelRatioScaled: int(QPaintDevice.devicePixelRatioFScale()),
        }

    def paintEngine(self):
        return self.recorder

    def metric(self, metric):
        return self._metrics.get(metric, 1)


def ink_of(widget):
    """Without its children."""
    sheet = _Sheet(widget)
    QWidget.render(widget, sheet, QPoint(), QRegion(), QWidget.RenderFlag(0))
    return [line for line in sheet.recorder.lines if line.text.strip()]
