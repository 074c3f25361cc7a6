"""A pyqtgraph plot in the workstation's colours and number formats, with a crosshair and limited zoom."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetrics, QPainter
from PySide6.QtWidgets import QVBoxLayout, QWidget

from engine.protocol.instrument import Instrument
from workstation import formats
from workstation.charts.caption import Caption
from workstation.charts.scales import marks
from workstation.theme import colours
from workstation.widgets.timing import Throttle

Span = tuple[float, float]
# The closest zoom still shows so many bars or ticks.
LEAST_IN_VIEW = 5
# How near the pointer must be to a line to take hold of it, in pixels.
REACH = 4


class Axis(pg.AxisItem):  # type: ignore[misc]
    """Only multiples of `unit` are labelled: prices are plotted as the integers that they are."""

    def __init__(self, side: str, name: Callable[[int], str], metrics: QFontMetrics) -> None:
        self.name, self.unit, self._metrics = name, 1, metrics
        # Below this the plot shows other things than the axis measures.
        self.floor = -math.inf
        super().__init__(side, pen=colours.line, textPen=colours.muted)
        self.setStyle(maxTickLevel=0, maxTextLevel=0, hideOverlappingLabels=True, tickAlpha=110)

    def snapped(self, value: float) -> int:
        return round(value / self.unit) * self.unit

    def labels(self) -> list[str]:
        size = self.height() if self.orientation == "right" else self.width()
        ((_, values),) = self.tickValues(self.range[0], self.range[1], size)
        return list(map(self.name, values))

    def relabel(self) -> None:
        """pyqtgraph keeps its labels until the range changes, though its places may mean other things."""
        if self.orientation == "right":
            width = self.widest(*self.range) + 10
            if width != self.fixedWidth:
                self.setWidth(width)
        self.picture = None
        self.update()

    def widest(self, low: float, high: float) -> int:
        samples = [self.snapped(max(0, low + (high - low) * part / 8)) for part in range(9)]
        return max(self._metrics.horizontalAdvance(self.name(value)) for value in samples)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[int, list[int]]]:
        line = self._metrics.height()
        apart = 1.15 * line if self.orientation == "right" else max(self.widest(low, high), 2 * line) + line
        values = marks(low, high, size / apart, self.unit)
        return [(values.step, [value for value in values if value >= self.floor and self.name(value)])]

    def generateDrawSpecs(self, painter: QPainter) -> Any:
        """pyqtgraph drops a label that crosses the edge, which for the first few candles is the only one."""
        specs = super().generateDrawSpecs(painter)
        if specs and not specs[2] and self.orientation == "bottom" and (labels := self.labels()):
            left = not specs[1] or specs[1][0][1].x() < self.width() / 2
            side = Qt.AlignmentFlag.AlignLeft if left else Qt.AlignmentFlag.AlignRight
            specs[2].append((QRectF(0, 2, self.width(), self._metrics.height()), side, labels[0]))
        return specs

    def tickStrings(self, values: list[int], scale: float, spacing: float) -> list[str]:
        return list(map(self.name, values))


class Plot(QWidget):
    """A line of figures above a plot. The wheel zooms it and a drag moves it, sideways only."""

    def __init__(self, parent: QWidget, bottom: Callable[[int], str], right: Callable[[int], str]) -> None:
        super().__init__(parent)
        self._instrument: Instrument | None = None
        # Whether the user has zoomed or moved it since it was last reset.
        self.moved = False
        self._subject: Hashable = None
        self._home: Span = 0, 1
        self._pointer: QPointF | None = None
        self._refit = Throttle(self, 0, self._view_changed)
        self.caption = Caption(self)
        self.bottom, self.right = (
            Axis("bottom", bottom, self.fontMetrics()),
            Axis("right", right, self.fontMetrics()),
        )
        axes = {"bottom": self.bottom, "right": self.right}
        self.widget: Any = pg.PlotWidget(self, background=colours.base, axisItems=axes, enableMenu=False)
        self.widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.item: Any = self.widget.getPlotItem()
        self.item.hideAxis("left")
        self.item.showAxis("right")
        self.item.hideButtons()
        self.item.disableAutoRange()
        self.item.showGrid(x=True, y=True, alpha=0.5)
        self.item.setMouseEnabled(x=True, y=False)
        self.crosshair = [self.add(pg.InfiniteLine(angle=angle, pen=colours.muted)) for angle in (90, 0)]
        self.readings = [self.add(pg.TextItem(color=colours.text, fill=colours.control)) for _ in axes]
        for item in (*self.crosshair, *self.readings):
            item.setZValue(10)
            item.hide()
        self.item.vb.sigRangeChangedManually.connect(self._moved_by_hand)
        self.item.vb.sigResized.connect(self._refit.poke)
        self.item.vb.sigYRangeChanged.connect(self.right.relabel)
        self.widget.scene().sigMouseMoved.connect(self._point)
        self.widget.viewport().installEventFilter(self)
        self.column = column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(1)
        column.addWidget(self.caption)
        column.addWidget(self.widget, 1)

    @property
    def instrument(self) -> Instrument | None:
        return self._instrument

    @instrument.setter
    def instrument(self, instrument: Instrument) -> None:
        """An axis of prices is labelled on this one's ticks."""
        if instrument != self._instrument:
            self._instrument = instrument
            for axis in (self.bottom, self.right):
                axis.unit = instrument.tick if axis.name == self.price else 1
            self._refit.poke()

    def price(self, units: float) -> str:
        return formats.price(self.instrument, round(units)) if self.instrument and units > 0 else ""

    def add(self, item: Any) -> Any:
        self.item.addItem(item, ignoreBounds=True)
        return item

    def frame(self, subject: Hashable, whole: Span, home: Span | None = None) -> None:
        """`whole` is as far as the user can go, and `home` is shown until they move it, or anew."""
        self._home = home or whole
        least = min(LEAST_IN_VIEW * self.bottom.unit, whole[1] - whole[0])
        self.item.setLimits(xMin=whole[0], xMax=whole[1], minXRange=least)
        if subject != self._subject:
            self._subject, self.moved = subject, False
            self.caption.setMinimumHeight(0)
        if not self.moved:
            self.item.setXRange(*self._home, padding=0)
        self._view_changed()

    def blank(self) -> None:
        """With nothing to show, both axes lie below zero, where they have no labels."""
        self.item.setYRange(-2, -1, padding=0)
        self.frame(None, (-2, -1))

    def reset(self) -> None:
        self.moved = False
        self.item.setXRange(*self._home, padding=0)
        self._view_changed()

    def fit(self) -> None:
        """Suit the height to what is now in view."""

    def pointed_at(self, place: int | None) -> None:
        """The crosshair has moved along the bottom axis, or has gone."""

    def misfits(self) -> list[str]:
        """The caption if it is cut, and the labels that are wider than the axis at the right."""
        width = self.fontMetrics().horizontalAdvance
        cut = [label for label in self.right.labels() if width(label) + 5 > self.right.width()]
        short = self.caption.heightForWidth(self.caption.width()) > self.caption.height()
        return [*cut, self.caption.text()] if short else cut

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() is QEvent.Type.MouseButtonDblClick and self.moved:
            self.reset()
        return False

    def leaveEvent(self, event: object, /) -> None:
        self._point(None)

    def _moved_by_hand(self) -> None:
        self.moved = True
        self._view_changed()

    def _view_changed(self) -> None:
        self.fit()
        self.bottom.relabel()
        self.right.relabel()
        self._point(self._pointer)

    def _point(self, position: QPointF | None) -> None:
        self._pointer, box = position, self.item.vb
        inside = position is not None and box.sceneBoundingRect().contains(position)
        for item in (*self.crosshair, *self.readings):
            item.setVisible(inside)
        if not inside:
            self.pointed_at(None)
            return
        point, ((left, right), (low, high)) = box.mapSceneToView(position), box.viewRange()
        x, y = self.bottom.snapped(point.x()), self.right.snapped(point.y())
        self.crosshair[0].setPos(x)
        self.crosshair[1].setPos(y)
        # Each reading hangs towards the middle, so that an edge never cuts it.
        for reading, text, place, anchor in (
            (
                self.readings[0],
                self.bottom.name(x),
                (min(max(x, left), right), low),
                (int(2 * x > left + right), 1),
            ),
            (
                self.readings[1],
                self.right.name(y) if y >= self.right.floor else "",
                (right, min(max(y, low), high)),
                (1, int(2 * y < low + high)),
            ),
        ):
            reading.setText(text)
            reading.setAnchor(anchor)
            reading.setPos(*place)
            reading.setVisible(bool(text))
        self.pointed_at(x)


def lots_label(lots: int) -> str:
    return formats.number(lots) if lots >= 0 else ""
