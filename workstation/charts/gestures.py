"""What the pointer does on the price chart besides moving it: draws, and asks the dealer to trade."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from msgspec.structs import replace
from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QMenu

from engine.protocol.terms import Side
from workstation import wording
from workstation.charts.candles import CandlePlot
from workstation.charts.drawings import Grip
from workstation.i18n import tr
from workstation.models.bars import START
from workstation.models.price_marks import Mark
from workstation.preferences import Anchor
from workstation.widgets import dialogs

if TYPE_CHECKING:
    from workstation.charts.panels import CandlesPanel

LEFT = Qt.MouseButton.LeftButton


class _Hold(NamedTuple):
    """`by_handle`: by a label or a line's end. A sideways drag from anywhere else moves the chart."""

    what: Mark | Grip
    start: QPointF
    by_handle: bool


class Gestures(QObject):
    """No gesture sends anything by itself: it fills a ticket, or has the dealer ask."""

    def __init__(self, panel: "CandlesPanel", plot: CandlePlot) -> None:
        super().__init__(plot)
        self._panel, self._plot = panel, plot
        self._hold: _Hold | None = None
        self._dragging = False
        self._trend_from: Anchor | None = None
        self._viewport = plot.widget.viewport()
        self._viewport.installEventFilter(self)

    def call_off(self) -> None:
        plot = self._plot
        self._hold, self._dragging, self._trend_from = None, False, None
        if plot.held or plot.sketch:
            plot.held, plot.sketch = False, None
            self._panel.came_into_view()

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if isinstance(event, QContextMenuEvent):
            self.call_off()
            self._menu(self._plot.widget.mapToScene(event.pos())).popup(event.globalPos())
            return True
        if not isinstance(event, QMouseEvent):
            return False
        position = self._plot.widget.mapToScene(event.position().toPoint())
        if event.type() is QEvent.Type.MouseMove:
            return self._moved(position, LEFT in event.buttons())
        if event.button() is Qt.MouseButton.RightButton:
            return True
        if event.button() is LEFT and event.type() is QEvent.Type.MouseButtonPress:
            self._pressed(position)
        elif event.button() is LEFT and event.type() is QEvent.Type.MouseButtonRelease:
            self._released(position)
        return False

    def _pressed(self, position: QPointF) -> None:
        first = self._trend_from
        self.call_off()
        if first is None:
            self._hold = self._under(position)
            self._plot.held = bool(self._hold)
        elif (second := self._anchor(position)) and second != first:
            self._keep(trends=(*self._plot.setup.trends, (first, second)))

    def _moved(self, position: QPointF, pressed: bool) -> bool:
        """Whether the chart is to stay where it is."""
        plot = self._plot
        if not pressed:
            if self._hold:
                self.call_off()
            if self._trend_from and (to := self._anchor(position)):
                plot.sketch = replace(plot.setup, trends=(*plot.setup.trends, (self._trend_from, to)))
                plot.draw_lines()
            self._viewport.setCursor(self._cursor(self._under(position)))
        if not (hold := self._hold):
            return False
        if not self._dragging and self._has_left(hold, position):
            way = position - hold.start
            if not hold.by_handle and abs(way.x()) > abs(way.y()):
                self.call_off()
                return False
            self._dragging = True
        if self._dragging and isinstance(hold.what, Grip) and (to := self._anchor(position)):
            plot.sketch = hold.what.moved(plot.setup, to)
            plot.draw_lines()
        plot.widget.scene().sigMouseMoved.emit(position)
        return True

    def _released(self, position: QPointF) -> None:
        """Letting go outside the prices calls it off."""
        hold, dragged, price, to = self._hold, self._dragging, self._price(position), self._anchor(position)
        self.call_off()
        if hold is None:
            return
        if isinstance(hold.what, Grip):
            if dragged and to:
                self._panel.keep(hold.what.moved(self._plot.setup, to))
        elif dragged:
            if price and price != hold.what.price:
                self._move(hold.what, price)
        elif hold.by_handle and not self._has_left(hold, position):
            self._cancel(hold.what)

    def _move(self, mark: Mark, price: int) -> None:
        if (dealer := self._panel.dealer) and mark.orders:
            dealer.move(self._panel, list(mark.orders), price, ask=True)
        elif dealer:
            dealer.move_stops(self._panel, list(mark.stops), price, ask=True)

    def _cancel(self, mark: Mark) -> None:
        if (dealer := self._panel.dealer) and mark.orders:
            dealer.cancel(self._panel, list(mark.orders), ask=True)
        elif dealer:
            dealer.cancel_stops(self._panel, [each.stop for each in mark.stops], ask=True)

    def _under(self, position: QPointF) -> _Hold | None:
        if not self._price(position):
            return None
        lines, grip = self._plot.orders, self._plot.drawings.grip_at(position)
        if self._panel.dealer and (mark := lines.label_at(position)):
            return _Hold(mark, position, True)
        if grip and grip.end is not None:
            return _Hold(grip, position, True)
        if self._panel.dealer and (mark := lines.line_at(position)):
            return _Hold(mark, position, False)
        return _Hold(grip, position, False) if grip and not grip.trend else None

    def _cursor(self, under: _Hold | None) -> Qt.CursorShape:
        if self._trend_from:
            return Qt.CursorShape.CrossCursor
        if under is None:
            return Qt.CursorShape.ArrowCursor
        return Qt.CursorShape.PointingHandCursor if under.by_handle else Qt.CursorShape.SizeVerCursor

    @staticmethod
    def _has_left(hold: _Hold, position: QPointF) -> bool:
        return (position - hold.start).manhattanLength() > QApplication.startDragDistance() / 2

    def _price(self, position: QPointF) -> int | None:
        """On a tick. There is none outside the prices, or while the last instrument is still drawn."""
        plot, box = self._plot, self._plot.item.vb
        if plot.instrument is None or plot.instrument.ticker != self._panel.ticker:
            return None
        height = box.mapSceneToView(position).y()
        inside = box.sceneBoundingRect().contains(position) and height >= plot.right.floor
        return price if inside and (price := plot.right.snapped(height)) > 0 else None

    def _anchor(self, position: QPointF) -> Anchor | None:
        """At the nearest bar; with no bars, its time is zero."""
        price, bars, instrument = self._price(position), self._plot.bars, self._plot.instrument
        if not price or not instrument:
            return None
        place, count = round(self._plot.item.vb.mapSceneToView(position).x()), len(bars.table) if bars else 0
        time = int(bars.table[min(max(place, 0), count - 1), START]) if bars and count else 0
        return time, float(instrument.decimal(price))

    def _keep(self, **changes: object) -> None:
        self._panel.keep(replace(self._plot.setup, **changes))

    def _menu(self, position: QPointF) -> QMenu:
        panel, plot, menu = self._panel, self._plot, QMenu(self._panel)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        ticker, setup, price, anchor = panel.ticker, plot.setup, self._price(position), self._anchor(position)

        def add(text: str, run: Callable[[], object]) -> None:
            menu.addAction(text).triggered.connect(lambda: run() if panel.ticker == ticker else None)

        if price and anchor and plot.instrument:
            shown = plot.price(price)
            if dealer := panel.dealer:
                for side in Side:
                    text = tr("{side} at {price}…", side=wording.side(plot.instrument, side), price=shown)
                    add(text, partial(panel.context.focus.price_chosen.emit, ticker, side, price))
                for side in Side:
                    text = tr(
                        "Stop: {side} at {price}…", side=wording.side(plot.instrument, side), price=shown
                    )
                    add(text, partial(dealer.new_stop, panel, ticker, side, price))
                menu.addSeparator()
            add(tr("Level at {price}", price=shown), lambda: self._keep(levels=(*setup.levels, anchor[1])))
            if anchor[0]:
                add(tr("Trend line from here"), partial(self._begin_trend, anchor))
        if grip := plot.drawings.grip_at(position):
            add(tr("Remove this line"), lambda: panel.keep(grip.removed(setup)))
        if setup.levels or setup.trends:
            question = tr("Remove all levels and trend lines of {ticker}?", ticker=ticker)
            clear = partial(panel.keep, replace(setup, levels=(), trends=()), ticker)
            add(tr("Remove all lines…"), lambda: dialogs.confirm(panel, question, tr("Remove"), clear))
        menu.addSeparator()
        add(tr("Indicators…"), panel.choose_indicators)
        return menu

    def _begin_trend(self, anchor: Anchor) -> None:
        self._trend_from = anchor
        self._panel.setFocus()
