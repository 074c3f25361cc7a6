from datetime import timedelta

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from engine.protocol.control import AnnulTrade, SetPhase
from engine.protocol.terms import PhaseAction
from tests.support.desk import cells, plain, toasts
from tests.support.floor import BUY, MAKLER, SELL, START, X, Y, Z
from workstation.trader.ladder import LOTS, MINE

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


@pytest.fixture
def others(engine):
    """Y bids and Z offers: 4 980 × 5, 4 990 × 10 | 5 010 × 7, 5 020 × 3."""
    buyer, seller = engine.client(Y), engine.client(Z)
    for lots, price in ((5, 4980), (10, 4990)):
        buyer.buy("COAL", lots, price)
    for lots, price in ((7, 5010), (3, 5020)):
        seller.sell("COAL", lots, price)
    return buyer, seller


@pytest.fixture
def window(seat, others):
    return seat.open(X)


@pytest.fixture
def ladder(seat, window):
    panel = seat.panel(window, "ladder")
    seat.wait(lambda: panel.view.centre)
    return panel


def spot(ladder, price, column):
    return ladder.view.cell(ladder.view.row_of(price), column).center()


def mine(window):
    return [(order.side, order.lots, order.price) for order in window.mirror.active_orders.values()]


def test_the_depth_shows_both_sides_marks_my_orders_and_fills_the_ticket(seat, window, engine):
    engine.client(X).buy("COAL", 2, 4990)
    view = seat.panel(window, "depth").view
    book = [(SELL, 5020, 3), (SELL, 5010, 7), (BUY, 4990, 12), (BUY, 4980, 5)]
    seat.wait(lambda: [level for _, level in sorted(view.shown().items())] == book)
    assert view.levels.own_lots(BUY, 4990) == 2

    seat.press("Up")
    seat.type("\n8")
    assert plain(window.ticket.send.text()) == "Buy 8 COAL at 5 020"


def test_grouping_never_shows_a_better_price_than_there_is(seat, window):
    depth = seat.panel(window, "depth")
    seat.pick(depth.group, "×5")
    seat.wait(lambda: sorted(depth.view.shown().values()) == [(BUY, 4950, 15), (SELL, 5050, 10)])


def test_one_click_is_off_until_switched_on(seat, window, ladder):
    seat.click(ladder.view, spot(ladder, 4970, LOTS[BUY]))
    assert (window.ticket.price.text(), window.ticket.lots.hasFocus(), mine(window)) == ("4970", True, [])
    seat.click(ladder.one_click)
    seat.click(ladder.view, spot(ladder, 5030, LOTS[SELL]))
    QTest.mouseDClick(ladder.view, LEFT, PLAIN, spot(ladder, 5030, LOTS[SELL]))
    seat.click(ladder.view, spot(ladder, 4970, LOTS[BUY]))
    seat.wait(lambda: mine(window) == [(SELL, 1, 5030), (BUY, 1, 4970)])


@pytest.mark.rule("SPIMEX 9.20")
def test_the_ladder_shows_my_place_and_drags_and_cancels(seat, window, ladder, engine):
    view = ladder.view
    engine.client(X).buy("COAL", 4, 4990)
    seat.wait(lambda: view.levels.own_lots(BUY, 4990) and view.own_text(BUY, 4990) == "4 #2")
    assert view.levels.places == {5: (1, 10)}

    QTest.mousePress(view, LEFT, PLAIN, spot(ladder, 4990, MINE[BUY]))
    QTest.mouseRelease(view, LEFT, PLAIN, spot(ladder, 4970, MINE[BUY]))
    assert "Move to 4 970?" in seat.answer("Move")
    seat.wait(lambda: view.levels.own_lots(BUY, 4970) and view.own_text(BUY, 4970) == "4 #1")
    seat.click(view, spot(ladder, 4970, MINE[BUY]))
    seat.answer("Cancel")
    seat.wait(lambda: mine(window) == [])


def test_the_ladder_stands_still_until_space_recentres_it(seat, ladder, others):
    view, (buyer, seller) = ladder.view, others
    assert view.centre == 5000
    buyer.buy("COAL", 11, 5200)
    seller.sell("COAL", 1, 5300)
    seat.wait(lambda: view.levels.best(SELL) == 5300 and dict(view.traded) == {5010: 7, 5020: 3})
    assert view.centre == 5000
    seat.press("Space")
    assert view.centre == 5250


def test_the_tape_marks_the_aggressor_and_my_trades_and_filters(seat, window, others, engine):
    others[1].sell("COAL", 6, 4990)
    engine.client(X).buy("COAL", 2, 5010)
    tape = seat.panel(window, "tape")
    shown = "Price", "Lots", "Side", "Mine|trade"
    seat.wait(lambda: cells(tape, *shown) == [("5 010", "2", "Buy", "●"), ("4 990", "6", "Sell", "")])
    seat.fill(tape, least="3")
    assert cells(tape, "Lots") == [("6",)]
    engine.client(MAKLER).request(AnnulTrade(1, "Ошибка"))
    seat.wait(lambda: cells(tape, "Side") == [("Annulled",)])


def test_the_tape_pauses_while_scrolled_back(seat, window, others):
    buyer, seller = others
    seller.sell("COAL", 100, 5000)
    for _ in range(60):
        buyer.buy("COAL", 1, 5000)
    tape = seat.panel(window, "tape")
    seat.wait(lambda: tape.model.rowCount() == 60)
    seat.press("PgDown")
    seat.press("PgDown")
    seat.wait(tape.paused.isVisible)
    buyer.buy("COAL", 9, 5000)
    seat.wait(lambda: "new trades: 1" in tape.paused.text())
    assert tape.model.rowCount() == 60
    seat.click(tape.paused)
    seat.wait(lambda: cells(tape, "Lots")[0] == ("9",))


def test_the_chart_joins_earlier_days_to_the_live_tape(seat, engine, others):
    others[0].buy("COAL", 10, 5020)
    engine.stop()
    engine.start(START + timedelta(days=1))
    engine.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Утро"))
    window = seat.open(X)
    chart = seat.panel(window, "chart")
    seat.pick(chart.span, "1 day")
    seat.wait(lambda: chart.bars and chart.bars.span > 10**10)
    seller, me = engine.client(Z), engine.client(X)
    for lots, price in ((1, 5100), (3, 5060)):
        seller.sell("COAL", lots, price)
        me.buy("COAL", lots, price)
    me.buy("COAL", 1, 4900)

    # (1 × 5 100 + 3 × 5 060) / 4 = 5 070; the day before, (7 × 5 010 + 3 × 5 020) / 10 = 5 013.
    today = "O 5 100 H 5 100 L 5 060 C 5 060 Lots 4 Average 5 070"
    seat.wait(lambda: chart.plot and today in " ".join(chart.plot.caption.text().split()))
    assert chart.plot.average.getData()[1].tolist() == [5013, 5070]
    seat.wait(lambda: chart.plot.order_lines.getData()[1].tolist() == [4900, 4900])
    assert chart.plot.trade_marks[BUY].getData()[1].tolist() == [5100, 5060]


def test_cumulative_depth_and_the_heat_map_draw_the_book(seat, window):
    cumulative = seat.panel(window, "cumulative")
    seat.wait(
        lambda: cumulative.plot and cumulative.plot.curves[BUY].getData()[1].tolist() == [0, 10, 10, 15]
    )
    heat = seat.panel(window, "heat")
    seat.wait(lambda: heat.plot and heat.plot.image.image is not None)
    seat.wait(lambda: heat.plot.image.image[-1].tolist() == [5, 10, 0, -7, -3])


def test_search_finds_an_instrument_and_linked_panels_follow_but_pinned_ones_stay(seat, window):
    pinned = window.docks.open_another("depth").panel
    seat.click(pinned.pin)
    seat.turn_to(window)
    seat.press("F3")
    seat.type("вагон\n")
    assert [window.docks[name].panel.ticker for name in ("depth", "chart", "depth-2")] == [
        "WAGON",
        "WAGON",
        "COAL",
    ]
    assert window.ticket.instrument.code == "WAGON"


def test_a_price_alert_fires_once(seat, window, others):
    alerts = seat.panel(window, "alerts")
    seat.button(alerts, "Add…")
    seat.dialog()
    seat.type("5020\n")
    others[0].buy("COAL", 7, 5010)
    seat.wait(lambda: len(window.session.tape.rows) == 1)
    assert "Price alert" not in toasts(window)
    others[0].buy("COAL", 1, 5020)
    seat.wait(lambda: "Price alert: COAL traded at 5 020" in toasts(window))
    assert cells(alerts) == []
    assert window.toasts.shown[0].contentsRect().height() >= window.fontMetrics().height()
