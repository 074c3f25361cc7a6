"""Positions are carried from day to day, and agree with Clearing."""

from datetime import timedelta

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from engine.protocol.control import AnnulTrade, SetPhase
from engine.protocol.holdings import ListHoldings
from engine.protocol.setup import MoveFunds
from engine.protocol.terms import PhaseAction
from tests.support.desk import PATIENCE_MS, cells, plain, toasts
from tests.support.floor import ADMIN, FIRM_X, MAKLER, START, X_CLIENT_1, X_LIMITED, X, Y, Z
from tests.workstation.clearing_pages import page

FIGURES = "Position", "Of unknown cost", "Average", "Realised", "Unrealised", "Profit and loss"


@pytest.fixture
def engine(bourse_engine):
    return bourse_engine


def deal(engine, buyer, seller, ticker, lots, price):
    engine.client(seller).sell(ticker, lots, price)
    engine.client(buyer).buy(ticker, lots, price)


def morning(engine, days):
    engine.stop()
    engine.start(START + timedelta(days=days))
    engine.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Открытие"))


def shows(seat, panel, ticker, *figures):
    def own():
        rows = cells(panel, "Instrument", "Client", *FIGURES)
        return [row[2:] for row in rows if row[:2] == (ticker, "")]

    def check():
        assert own() == ([figures] if figures else [])

    seat.qtbot.waitUntil(check, timeout=PATIENCE_MS)


def test_a_future_bought_today_and_sold_tomorrow_is_flat(seat, engine):
    window = seat.open(X, "IDX")
    positions = seat.panel(window, "positions")
    deal(engine, X, Y, "IDX", 3, 1000)
    shows(seat, positions, "IDX", "3", "", "1 000.00", "0.00", "0.00", "0.00")

    morning(engine, 1)
    shows(seat, positions, "IDX", "3", "", "1 000.00", "", "0.00", "0.00")
    deal(engine, Y, X, "IDX", 2, 1010)
    # Two ticks of 2 ₽ on each contract.
    shows(seat, positions, "IDX", "1", "", "1 000.00", "8.00", "4.00", "12.00")
    futures = page(seat, window, "Futures")
    seat.wait(lambda: cells(futures, "Position") == [("1",)])

    # It expires on the 24th, with no trade to close it.
    engine.stop()
    engine.start(START + timedelta(days=4))
    shows(seat, positions, "IDX")
    seat.pick(positions.period, "All time")
    shows(seat, positions, "IDX", "0", "", "", "12.00", "0.00", "12.00")
    assert plain(positions.plot.caption.text()) == "Result by 25.12.26: 12.00 ₽"


def test_a_deposit_is_held_at_no_made_up_cost_and_an_annulment_rewrites_the_past(seat, engine):
    positions = seat.panel(seat.open(X), "positions")
    shows(seat, positions, "COAL", "10 000", "10 000", "", "", "", "")
    deal(engine, X, Y, "COAL", 10, 5000)
    deal(engine, X, Y, "COAL", 10, 5100)
    deal(engine, Y, X, "COAL", 5, 5200)
    # The average is 5 050: 5 × 150 realised, and 15 × 150 more at the last price.
    # Fees are 0.06% of 127,000 less VAT.
    shows(seat, positions, "COAL", "10 015", "10 000", "5 050.00", "750.00", "2 250.00", "2 937.54")

    morning(engine, 1)
    engine.client(MAKLER).request(AnnulTrade(1, "Ошибка"))
    engine.client(ADMIN).request(MoveFunds(f"{FIRM_X}-G1", "COAL", -10_000, "2"))
    deal(engine, Y, X, "COAL", 1, 5150)
    # Left are 5 at 5 100. One is sold 50 higher, and four stand 50 higher.
    # All five stood at 5 200 last night, so the day has lost 250, and a fee of 2.53.
    shows(seat, positions, "COAL", "4", "", "5 100.00", "50.00", "200.00", "-252.53")
    seen = engine.client(X_LIMITED).request(ListHoldings())
    assert {held.account for held in seen} == {f"{X_CLIENT_1}-M1", f"{X_CLIENT_1}-G1"}


def test_a_position_is_given_its_cost_reversed_and_closed_once(seat, engine):
    window, x, y = seat.open(X, "IDX"), engine.client(X), engine.client(Y)
    positions = seat.panel(window, "positions")
    deal(engine, X, Y, "IDX", 3, 1000)
    shows(seat, positions, "IDX", "3", "", "1 000.00", "0.00", "0.00", "0.00")
    seat.select(positions, "IDX")
    seat.button(positions, "Close")
    seat.wait(lambda: "no order to trade against" in toasts(window))

    resting = x.sell("IDX", 2, 1020)
    y.buy("IDX", 4, 1000), y.buy("IDX", 50, 995), y.sell("IDX", 50, 1010)
    seat.wait(lambda: (depth := window.mirror.depths.get("IDX")) and len(depth.asks) == 2)
    seat.button(positions, "Protect…")
    seat.finish(seat.dialog())
    (stop,) = seat.wait(lambda: list(window.mirror.stops.values()))
    assert (stop.side, stop.lots) == ("sell", 3)
    seat.button(positions, "Reverse")
    assert f"No. {resting.number}" in seat.answer("Reverse")
    # Four go at 1,000 and two at 995: short three at 996.67, and a tick is 2 ₽.
    shows(seat, positions, "IDX", "-3", "", "996.67", "0.00", "2.00", "2.00")
    assert (window.mirror.active_orders, window.mirror.stops[stop.number].state) == ({}, "cancelled")

    close = next(action for action in positions.view.actions() if action.text() == "Close")
    close.trigger(), close.trigger()
    seat.answer("Close the position")
    close.trigger()
    shows(seat, positions, "IDX", "0", "", "", "-16.00", "0.00", "-16.00")
    assert (len(window.mirror.orders), close.isEnabled()) == (4, False)

    positions.search.setText(f"COAL {FIRM_X}-G1")
    seat.wait(lambda: positions.model.rowCount() == 1)
    total = "What has no known cost or price is left out; such rows: 1"
    seat.wait(lambda: plain(positions.total.text()) == total)
    seat.select(positions, "COAL")
    seat.button(positions, "Give the cost…")
    dialog = seat.dialog()
    seat.fill(dialog, price="4900")
    seat.finish(dialog)
    deal(engine, Y, Z, "COAL", 1, 5000)
    shows(seat, positions, "COAL", "10 000", "", "4 900.00", "", "1 000 000.00", "1 000 000.00")
    assert plain(positions.total.text()) == "Result: 1 000 000.00 ₽"


def test_goods_held_by_an_offer_are_closed_on_a_board_without_ioc_and_other_days_are_shown(seat, engine):
    window = seat.open(X, "COAL")
    positions = seat.panel(window, "positions")
    deal(engine, X, Y, "COAL", 10, 5000)
    offer = engine.client(X).sell("COAL", 5, 5100)
    engine.client(Y).buy("COAL", 20, 4990)
    shows(seat, positions, "COAL", "10 010", "10 000", "5 000.00", "0.00", "0.00", "-24.59")
    seat.select(positions, "10 010")
    seat.wait(lambda: (depth := window.mirror.depths.get("COAL")) and depth.bids)
    seat.press("Tab")
    assert positions.search.hasFocus()

    seat.button(positions, "Protect…")
    assert plain(seat.dialog().windowTitle()) == "Protect the position: 10 010 COAL"
    seat.dialog().reject()
    seat.button(positions, "Reverse")
    assert "IOC" not in seat.wait(lambda: toasts(window))
    seat.button(positions, "Close")
    assert f"No. {offer.number}" in seat.answer("Close the position")
    seat.wait(
        lambda: [(o.price, o.remaining) for o in window.mirror.active_orders.values()] == [(4990, 9990)]
    )

    first = START.date() - timedelta(3)
    QTest.keyClick(positions.period, Qt.Key.Key_End)
    seat.fill(dialog := seat.dialog(), since=first.isoformat())
    seat.finish(dialog)
    assert positions.feed.period == ListHoldings(first, START.date())
    positions.period.activated.emit(positions.period.currentIndex())
    seat.finish(seat.dialog())
    assert positions.feed.period == ListHoldings(first, START.date())
    QTest.keyClick(positions.period, Qt.Key.Key_Home)
    assert positions.period.itemText(positions.period.count() - 1) == "Other days…"
