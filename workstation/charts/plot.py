"""A pyqtgraph plot in the workstation's colours and number formats."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QVBoxLayout, QWidget

from engine.protocol.instrument import Instrument
from workstation import formats
from workstation.theme import colours
from workstation.widgets.fields import set_tone


class Axis(pg.AxisItem):  # type: ignore[misc]
    """Only whole values are labelled: prices are plotted as the integers that they are."""

    def __init__(self, side: str, label: Callable[[int], str]) -> None:
        super().__init__(side, pen=colours.line, textPen=colours.muted)
        self._label = label
        self.setStyle(maxTickLevel=0, maxTextLevel=0)

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [self._label(round(value)) if abs(value - round(value)) < 1e-6 else "" for value in values]


class Plot(QWidget):
    """A line of figures above a plot."""

    def __init__(self, parent: QWidget, bottom: Callable[[int], str], right: Callable[[int], str]) -> None:
        super().__init__(parent)
        self.instrument: Instrument | None = None
        self.caption = QLabel(self, textFormat=Qt.TextFormat.PlainText, indent=4)
        self.caption.setMinimumWidth(1)
        set_tone(self.caption, "muted")
        axes = {"bottom": Axis("bottom", bottom), "right": Axis("right", right)}
        self.widget: Any = pg.PlotWidget(self, background=colours.base, axisItems=axes, enableMenu=False)
        self.item: Any = self.widget.getPlotItem()
        self.item.hideAxis("left")
        self.item.showAxis("right")
        self.item.hideButtons()
        self.item.disableAutoRange()
        self.item.showGrid(x=True, y=True, alpha=0.5)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(1)
        column.addWidget(self.caption)
        column.addWidget(self.widget, 1)

    def price(self, units: float) -> str:
        return formats.price(self.instrument, round(units)) if self.instrument else ""

    def add(self, item: Any) -> Any:
        self.item.addItem(item, ignoreBounds=True)
        return item
