"""The price chart under the pointer: trading, drawing, and scrolling back."""

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu, QMessageBox

from engine.protocol.clock import DAY, MINUTE
from engine.protocol.stops import PlaceStop, StopKind, StopTerms
from tests.support.desk import plain
from tests.support.floor import BUY, NOW, SELL, X_OBSERVER, X, Y, Z
from tests.support.past_trades import add_past_trades
from workstation.models.bars import START
from workstation.preferences import ChartSetup, Indicators, PreferenceFile

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class Hand:
    def __init__(self, seat, window):
        self.seat, self.chart = seat, seat.panel(window, "chart")
        self.plot = seat.wait(lambda: self.chart.plot)
        self.viewport = self.plot.widget.viewport()
        seat.wait(lambda: self.plot.bars and len(self.plot.bars.table))

    def at(self, price, place=None):
        place = sum(self.plot.item.viewRange()[0]) / 2 if place is None else place
        return self.plot.widget.mapFromScene(self.plot.item.vb.mapViewToScene(QPointF(place, price)))

    def texts(self):
        return sorted(map(plain, self.plot.orders.texts()))

    def label(self, text):
        self.seat.wait(lambda: text in self.texts())
        self.plot.widget.grab()
        found = next(each for each in self.plot.orders._labels if plain(each.toPlainText()) == text)
        return self.plot.widget.mapFromScene(found.sceneBoundingRect().center())

    def drag(self, start, end):
        QTest.mousePress(self.viewport, LEFT, PLAIN, start)
        for point in ((start + end) / 2, end):
            QTest.mouseMove(self.viewport, point)
        QTest.mouseRelease(self.viewport, LEFT, PLAIN, end)

    def menu(self, point, choice=None):
        reason = QContextMenuEvent.Reason.Mouse
        QApplication.sendEvent(
            self.viewport, QContextMenuEvent(reason, point, self.viewport.mapToGlobal(point))
        )
        menu = next(menu for menu in self.chart.findChildren(QMenu) if menu.isVisible())
        actions = {plain(action.text()): action for action in menu.actions() if action.text()}
        if choice:
            QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(actions[choice]).center())
        else:
            menu.close()
        return list(actions)


def asking():
    return any(isinstance(w, QMessageBox) and w.isVisible() for w in QApplication.topLevelWidgets())


def test_the_chart_trades_only_when_it_is_meant_to(seat, engine):
    me = engine.client(X)
    for price, buyer in ((4950, engine.client(Y)), (5050, engine.client(Y)), (5000, me)):
        engine.client(Z).sell("COAL", 2, price)
        buyer.buy("COAL", 2, price)
    me.request(PlaceStop("COAL", SELL, StopTerms(StopKind.STOP_LIMIT, 2, 4960, 4940)))
    window = seat.open(X)
    hand = Hand(seat, window)
    seat.wait(lambda: hand.texts() == ["Position 2 at 5 000.00", "SL Sell 2 × 4 960"])

    hand.menu(hand.at(4980), "Buy at 4 980…")
    seat.turn_to(window).ticket.lots.setFocus()
    seat.type("3\n")
    label = hand.label("Buy 3 × 4 980")
    for point in (hand.at(5030), hand.at(4980), hand.label("Position 2 at 5 000.00")):
        seat.click(hand.viewport, point)
    hand.drag(hand.at(5030), hand.at(4990))
    hand.drag(hand.at(4980), hand.at(4990) + QPoint(80, 0))
    hand.drag(label, QPoint(label.x(), -30))
    QTest.mousePress(hand.viewport, LEFT, PLAIN, label)
    hand.chart.setFocus()
    seat.press("Esc")
    QTest.mouseRelease(hand.viewport, LEFT, PLAIN, label)
    assert not asking()

    hand.drag(hand.at(4980), hand.at(5020))
    assert "Move to 5 020?" in seat.answer("Move")
    seat.click(hand.viewport, hand.label("Buy 3 × 5 020"))
    seat.answer("Cancel")
    seat.wait(lambda: len(hand.texts()) == 2)
    hand.drag(hand.label("SL Sell 2 × 4 960"), hand.at(4970))
    assert "4 950" in seat.answer("Move")
    seat.click(hand.viewport, hand.label("SL Sell 2 × 4 970"))
    seat.answer("Cancel")
    seat.wait(lambda: len(hand.texts()) == 1)
    hand.menu(hand.at(5040), "Stop: Buy at 5 040…")
    assert seat.dialog().fields.stop.text() == "5040"
    orders = sorted(window.mirror.orders.values(), key=lambda order: order.number)
    assert [(order.side, order.price) for order in orders] == [(BUY, 5000), (BUY, 4980), (BUY, 5020)]


def test_lines_and_indicators_are_kept_and_history_comes_as_one_scrolls(seats, engine):
    times = [NOW - day * DAY + n * MINUTE for day in (40, 5, 4, 3) for n in range(450)]
    engine.stop()
    add_past_trades(
        engine.folder.path, [(time, "COAL", 4950 + n % 11 * 10, 1, 0) for n, time in enumerate(times)]
    )
    engine.start()
    seat = seats(engine.connection)
    hand = Hand(seat, seat.open(X_OBSERVER))
    chart, plot = hand.chart, hand.plot
    assert len(chart.bars.table) == 1000

    hand.menu(hand.at(5030), "Level at 5 030")
    seat.wait(lambda: plot.setup.levels)
    hand.drag(hand.at(5030), hand.at(5040))
    seat.wait(lambda: plot.setup.levels == (5040,))
    hand.menu(hand.at(4960, 950), "Trend line from here")
    seat.click(hand.viewport, hand.at(5000, 970))
    seat.wait(lambda: plot.setup.trends)
    hand.drag(hand.at(5000, 970), hand.at(5020, 980))
    seat.click(chart.indicators)
    dialog = seat.dialog()
    for name in ("simple", "rsi", "macd", "volume_by_price"):
        seat.click(dialog.ticks[name])
    dialog.fields["simple"][0].setText("1")
    seat.click(dialog.ok)
    assert "from 2 to 500" in dialog.message.text()
    dialog.fields["simple"][0].setText("11")
    seat.finish(dialog)
    # Any eleven closes running are 4 950, 4 960 … 5 050 in some order.
    seat.wait(lambda: "SMA 11: 5 000" in [plain(text) for text, _ in plot.studies.readings(-1)])

    plot.item.setXRange(200, 270, padding=0)
    plot.item.vb.sigRangeChangedManually.emit([True, False])
    seat.wait(lambda: chart.bars.complete)
    assert chart.bars.table[:, START].tolist() == times
    assert plot.item.viewRange()[0] == pytest.approx([1000, 1070])

    chosen = Indicators((11,), rsi=14, macd=(12, 26, 9), volume_by_price=True)
    setup = ChartSetup(chosen, (5040,), (((times[1750], 4960), (times[1780], 5020)),))
    assert list(PreferenceFile(seat.preferences.path).values.charts.values()) == [{"COAL": setup}]
    seat.workstation.close()
    seat = seats(engine.connection)
    hand = Hand(seat, seat.open(X_OBSERVER))
    assert (hand.plot.setup, len(hand.plot.studies.readings(-1))) == (setup, 3)
    hand.menu(hand.at(5040, 940), "Remove this line")
    seat.wait(lambda: hand.plot.setup.levels == ())
    assert not [text for text in hand.menu(hand.at(5000)) if "Buy" in text or "Sell" in text]
    hand.chart.context.focus.show("FUT")
    seat.wait(lambda: hand.plot.setup == ChartSetup())
