"""The ladder, the charts and the tables as the instrument, the client and the orders change."""

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QPainter, QPicture, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from engine.protocol.clock import to_moscow
from engine.protocol.commands import AmendOrder
from engine.protocol.control import SetPhase
from engine.protocol.setup import MoveFunds, SaveInstrument
from engine.protocol.terms import PhaseAction
from tests.support.desk import PATIENCE_MS, cells, plain, toasts
from tests.support.floor import ADMIN, BUY, FIRM_X, MAKLER, X, Y, Z
from workstation.trader.ladder import LOTS

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


@pytest.fixture
def window(seat):
    return seat.open(X)


def wheel(plot, notches):
    viewport = plot.widget.viewport()
    spot, turn = QPointF(viewport.rect().center()), QPoint(0, 120 if notches > 0 else -120)
    for _ in range(abs(notches)):
        state = Qt.MouseButton.NoButton, PLAIN, Qt.ScrollPhase.NoScrollPhase, False
        QApplication.sendEvent(
            viewport, QWheelEvent(spot, viewport.mapToGlobal(spot), QPoint(), turn, *state)
        )


def labels(axis):
    return list(map(plain, axis.labels()))


def test_the_books_show_huge_sizes_and_long_prices_whole(seat, window, engine):
    admin = engine.client(ADMIN)
    admin.request(SaveInstrument("EUR", "FUTS", "Евро", 6, 2500, base=100_002_500, in_force=True))
    admin.request(MoveFunds(f"{FIRM_X}-M1", "RUB", 10**12, "2"))
    engine.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Открытие"))
    engine.client(X).buy("EUR", 12_500_000, "100.0025")
    seat.wait(lambda: window.mirror.active_orders)
    window.context.focus.show("EUR")
    for name in ("depth", "ladder"):
        view = seat.panel(window, name).view
        seat.wait(lambda view=view: view.levels and view.levels.lots[BUY])
        view.setFixedWidth(330)
        view.grab()
        assert view.misfits() == []
    view.setFixedWidth(120)
    view.grab()
    assert "12\xa0500\xa0000" in view.misfits()
    assert "Bid: 12\xa0500\xa0000" in view.tip(view.row_of(100_002_500), LOTS[BUY])

    tape = seat.panel(window, "tape")
    hint = tape.fontMetrics().horizontalAdvance(tape.least.placeholderText())
    for width, wrapped in ((tape.minimumSizeHint().width(), True), (600, False)):
        tape.setFixedWidth(width)
        seat.wait(lambda wrapped=wrapped: (tape.least.y() > tape.side.geometry().bottom()) == wrapped)
        seat.wait(lambda: tape.least.width() > hint)
    for width in range(tape.minimumSizeHint().width(), 400, 7):
        tape.setFixedWidth(width)
        tape.layout().activate()
        assert tape.least.width() >= hint + 14


def test_one_click_sends_only_what_was_armed_for_this_instrument_and_client(seat, window, engine):
    ladder = seat.panel(window, "ladder")
    view = ladder.view

    def arm(lots):
        seat.wait(lambda: view.centre)
        assert (ladder.one_click.isChecked(), ladder.lots.text()) == (False, "1")
        seat.click(ladder.one_click)
        seat.fill(ladder, lots=lots)

    def buy():
        seat.click(view, view.cell(view.row_of(4990), LOTS[BUY]).center())

    arm("25")
    window.context.focus.show("WAGON")
    assert "the instrument has changed" in toasts(window)
    arm("25")
    seat.fill(window.ticket, client="нет такого")
    arm("25")
    buy()
    assert "choose the client" in toasts(window)
    seat.fill(window.ticket, client="")
    arm("25")
    for lots in ("0", "", "2.5", "-1"):
        seat.fill(ladder, lots=lots)
        buy()
        assert "Lots must be a whole number" in toasts(window)
    seat.fill(ladder, lots="2")
    buy()
    seat.wait(lambda: window.mirror.orders)
    assert [(order.ticker, order.lots) for order in window.mirror.orders.values()] == [("WAGON", 2)]


def test_the_chart_follows_its_subject_and_its_zoom_has_limits(seat, window, engine):
    for price in (4980, 5030):
        engine.client(Z).sell("COAL", 1, price)
        engine.client(Y).buy("COAL", 1, price)
    me = engine.client(X)
    for lots, price in ((3, 4970), (4, 4970), (9, 4600)):
        me.buy("COAL", lots, price)
    chart = seat.panel(window, "chart")
    plot = seat.wait(lambda: chart.plot)
    seat.wait(lambda: list(map(plain, plot.orders.texts())) == ["Buy 7 × 4 970", "▼ Buy 9 × 4 600"])
    assert len(labels(plot.right)) >= 4
    assert all(label.endswith("0") for label in labels(plot.right))
    assert labels(plot.bottom)[0].startswith("11:0")
    plot.widget.scene().sigMouseMoved.emit(plot.item.vb.mapViewToScene(QPointF(0, 5004)))
    assert (plot.crosshair[1].value(), plain(plot.readings[1].toPlainText())) == (5000, "5 000")

    home, viewport = plot.item.viewRange()[0], plot.widget.viewport()
    wheel(plot, -30)
    assert plot.item.viewRange()[0] == pytest.approx(home)
    for reset in (
        lambda: seat.click(chart.reset),
        lambda: (chart.setFocus(), seat.press("Home")),
        lambda: QTest.mouseDClick(viewport, LEFT, PLAIN, viewport.rect().center()),
    ):
        wheel(plot, 30)
        left, right = plot.item.viewRange()[0]
        assert right - left == pytest.approx(5)
        reset()
        assert plot.item.viewRange()[0] == pytest.approx(home)

    seat.pick(chart.span, "1 day")
    seat.wait(lambda: labels(plot.bottom) == ["21.12"])
    window.context.focus.show("FUT")
    seat.wait(lambda: "50.00" in labels(plot.right))
    assert (labels(plot.bottom), plot.orders.texts()) == ([], [])
    assert all(49.5 < float(label) < 50.5 for label in labels(plot.right))
    seat.wait(lambda: not plot.misfits())


def test_the_selection_follows_an_amendment_and_filters_say_what_they_hide(seat, window, engine):
    me = engine.client(X)
    me.buy("COAL", 3, 4900)
    me.buy("COAL", 4, 4910)
    orders = seat.panel(window, "orders")
    for choice, old, price in (("All states", 1, 4920), ("Active", 3, 4930)):
        seat.pick(orders.state_filter, choice)
        if old == 1:
            seat.select(orders, "4 900")
        me.request(AmendOrder(old, price, 3))
        seat.wait(lambda price=price: [order.price for order in orders.view.selected()] == [price])

    seat.pick(orders.instrument_filter, "FUT")
    with seat.qtbot.waitSignal(window.session.reloaded, timeout=PATIENCE_MS):
        engine.restart()
    seat.wait(orders.view.clear_filters.isVisible)
    assert orders.view.empty_text() == "Nothing matches the search or the filters"
    assert (orders.instrument_filter.currentText(), orders.state_filter.currentText()) == ("FUT", "Active")
    seat.click(orders.view.clear_filters)
    assert len(cells(orders)) == 4

    watch = seat.panel(window, "watch")
    seat.pick(watch.scope, "Энергоносители")
    seat.press("F3")
    seat.type("fut\n")
    assert (window.context.focus.ticker, watch.scope.currentText()) == ("FUT", "Энергоносители")


def test_the_first_candle_has_its_time_under_it(seat, window, engine):
    chart = seat.panel(window, "chart")
    engine.client(Y).sell("COAL", 1, 5000)
    bought = engine.client(X).buy("COAL", 1, 5000)
    chart.setFixedWidth(300)
    axis = chart.plot.item.getAxis("bottom")
    seat.wait(axis.labels)
    picture = QPicture()
    with QPainter(picture) as painter:
        _, _, drawn = axis.generateDrawSpecs(painter)
    assert [text[-5:] for _, _, text in drawn] == [f"{to_moscow(bought.time):%H:%M}"]
