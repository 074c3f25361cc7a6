"""Who would bear the losses of those who fail, for moves either side of the one that is tried."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from engine.protocol.amounts import WHOLE, to_decimal
from engine.protocol.solvency import Bearer
from workstation import formats
from workstation.charts.plot import Plot
from workstation.i18n import tr
from workstation.theme import colours

TIERS = tuple(bearer for bearer in Bearer if bearer is not Bearer.EXCHANGE)
BARS_TO_THE_MOVE, USUAL_STEP = 5, 200


def colour_of(bearer: Bearer) -> QColor:
    """From calm to alarming, down the order of loss. The theme has too few hues for the last two."""
    violet, cyan = QColor("#a565d8"), QColor("#1fa3b5")
    hues = colours.muted, colours.accent, colours.buy, colours.warning, colours.error, violet, cyan
    return hues[TIERS.index(bearer)]


def per_cent(move: int) -> str:
    return f"{'+' if move > 0 else ''}{formats.number(to_decimal(move, 2).normalize())}%"


def moves_around(move: int) -> list[int]:
    """Up to twice as far either way, with the move itself among them."""
    reach = abs(move) or USUAL_STEP * BARS_TO_THE_MOVE
    steps = range(-2 * BARS_TO_THE_MOVE, 2 * BARS_TO_THE_MOVE + 1)
    return sorted(each for each in {reach * step // BARS_TO_THE_MOVE for step in steps} if each > -WHOLE)


class StressPlot(Plot):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, per_cent, formats.number)
        self.item.setMouseEnabled(x=False, y=False)
        self.item.showGrid(x=False, y=True)
        self.bars = {
            bearer: self.add(
                pg.BarGraphItem(x=[0], height=[0], width=1, brush=colour_of(bearer), pen=pg.mkPen(None))
            )
            for bearer in TIERS
        }
        self._tried = self.add(pg.InfiniteLine(pen=pg.mkPen(colours.text, style=Qt.PenStyle.DashLine)))
        self._calm = self.add(pg.TextItem(tr("Nobody fails in this range"), colours.muted, anchor=(0.5, 0.5)))
        self._calm.hide()
        self.caption.setText(tr("Losses of those who fail, ₽, by the size of the move"))

    def display(self, move: int, borne: Mapping[int, Counter[Bearer]]) -> None:
        moves = sorted(borne) or moves_around(0)
        step, floor = (moves[-1] - moves[0]) / (len(moves) - 1), np.zeros(len(moves))
        for bearer, bars in self.bars.items():
            heights = np.array([borne[each][bearer] / 100 if borne else 0 for each in moves])
            bars.setOpts(x=np.array(moves), y0=floor, height=heights, width=step * 0.8)
            floor = floor + heights
        top = max(float(floor.max()), 10) * 1.08
        self._tried.setPos(move)
        self._calm.setPos((moves[0] + moves[-1]) / 2, top / 2)
        self._calm.setVisible(bool(borne) and not floor.any())
        self.item.setRange(xRange=(moves[0] - step, moves[-1] + step), yRange=(0, top), padding=0)
