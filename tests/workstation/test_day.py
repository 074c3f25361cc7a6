"""Auctions, order types, official prices and the timetable, from the windows."""

from datetime import date, time

import pytest
from PySide6.QtCore import QDate, Qt

from engine.protocol.control import SetPhase, SetTimetable
from engine.protocol.instrument import Bond
from engine.protocol.periods import Period
from engine.protocol.setup import SaveParticipant
from engine.protocol.terms import HaltCause, InstrumentKind, Phase, PhaseAction
from tests.support.desk import cells, plain, toasts
from tests.support.floor import ADMIN, BUY, FIRM_X, MAKLER, OPERATOR, SELL, START, X, Y
from tests.support.stocks import board_commands, share_commands
from workstation.widgets.depth import middle_text


@pytest.fixture
def listed(engine):
    """Lists S under a rulebook, opens it, and returns the Makler's way to act on it."""

    def make(rulebook, **terms):
        admin, makler = engine.client(ADMIN), engine.client(MAKLER)
        for command in (*board_commands(rulebook), *share_commands(**terms)):
            admin.request(command)

        def act(action, **options):
            makler.request(SetPhase(PhaseAction(action), "Решение", ticker="S", **options))

        act("open")
        return act

    return make


def offered(combo):
    return [combo.itemData(row) for row in range(combo.count())]


@pytest.mark.rule("MOEX 1.13.2.2", "MOEX 1.16.5", "SPVB 3.2(4)")
def test_the_ticket_sends_each_type_of_order(seat, engine, listed):
    listed("moex")
    engine.client(ADMIN).request(SaveParticipant("Икс", code=FIRM_X, market_maker=True))
    engine.client(Y).sell("S", 50, 101)
    window = seat.open(X, "S")
    ticket = window.ticket
    seat.click(ticket.market_maker)
    for number, (kind, keys, caption) in enumerate(
        (
            ("Market", "3", "Buy 3 S at the market price"),
            ("Market by sum", "505", "Buy S for 505.00 ₽"),
            ("Iceberg", "99\n40\n4", "Buy 40 S at 99, showing 4"),
            ("Limit on close", "98\n7", "Buy 7 S at 98, on close"),
        ),
        start=2,
    ):
        seat.pick(ticket.order_type, kind)
        seat.press("F2")
        seat.type(keys)
        assert plain(ticket.send.text()).replace("\n", " ") == f"{caption}, as a market maker"
        seat.type("\n\n")
        seat.wait(lambda: f"Order {number}" in ticket.outcome.text())
    assert [(o.kind, o.filled, o.market_maker) for o in window.mirror.orders.values()] == [
        ("market", 3, True),
        ("by_sum", 5, True),
        ("iceberg", 0, True),
        ("limit_on_close", 0, True),
    ]
    seat.fill(ticket, instrument="coal\n")
    assert (ticket.market_maker.isChecked(), offered(ticket.order_type)) == (False, ["limit"])


@pytest.mark.rule("SPVB 5.1.3(5)", "MOEX 1.16.3.5")
def test_a_call_shows_only_my_orders_and_the_indicative_price_and_is_explained_afterwards(
    seat, engine, listed
):
    act, other = listed("moex"), engine.client(Y)
    window = seat.open(X, "S")
    seat.pick(window.ticket.condition, "Fill or kill")
    act("call_opening")
    seat.wait(lambda: "opening auction" in window.status.phase.text())
    seat.fill(window.ticket, price="102", lots="30\n")
    seat.wait(lambda: "FOK is not taken in a call" in window.ticket.outcome.text())
    seat.pick(window.ticket.condition, "Queue")
    seat.fill(window.ticket, lots="30\n")
    for side, lots, price in ((SELL, 30, 99), (SELL, 10, 102)):
        other.place("S", side, lots, price)
    engine.client("U77C00003T01").buy("S", 20, 100)
    depth = seat.panel(window, "depth").view
    seat.wait(lambda: middle_text(depth.instrument, depth.levels) == "Auction: 30 would trade at 102")
    assert list(depth.shown().values()) == [(BUY, 102, 30)]
    seat.wait(lambda: ("S", "", "102") in cells(window.docks["watch"].panel, "Ticker", "Bid", "Official"))

    act("uncross")
    auction = seat.panel(window, "auction")
    explained = "Price 102, lots 30. Of the greatest volumes, the least imbalance. Demand 30, supply 40"
    seat.wait(lambda: auction.plot and auction.plot.caption.text() == explained)
    assert auction.plot.curves[BUY].getData()[1].tolist() == [50, 50, 50, 50, 30, 30]
    seat.wait(lambda: cells(window.docks["tape"].panel, "Price", "Side") == [("102", "Auction")])


@pytest.mark.rule("SPVB 3.1(12)", "SPVB 5.1.2(4)")
def test_a_bond_in_the_ticket_and_at_the_operators_desk(seat, listed):
    bond = Bond(1000_00, date(2026, 6, 23), ((date(2026, 12, 22), 59_84),))
    listed("spvb", kind=InstrumentKind.BOND, bond=bond, precision=2, base=98_00, lot=10)
    desk = seat.open(OPERATOR).desk
    seat.type("игр\ns\ns2\n98,75\n1\n")
    assert "two lots. Price: ninety-eight point seven five percent of par." in desk.read_back.text()
    seat.pick(desk.order_type, "Market")
    assert "two lots. At the market price." in desk.read_back.text()
    seat.click(desk.send)
    window = seat.open(X, "S")
    depth = seat.panel(window, "depth").view
    seat.wait(lambda: middle_text(depth.instrument, depth.levels) == "Sell at the market: 2")
    seat.fill(window.ticket, price="98", lots="1")
    assert [plain(label.text()) for label in (window.ticket.value, window.ticket.accrued)] == [
        "10 395.10 ₽",
        "595.10 ₽",
    ]
    seat.type("\n")
    seat.wait(
        lambda: ("98.0000", "0.00") in cells(window.docks["positions"].panel, "Average", "Profit and loss")
    )


@pytest.mark.rule("SPVB App. 1")
def test_a_day_runs_by_itself_on_a_fast_clock_and_its_prices_are_there_after_a_restart(seat, engine, listed):
    listed("moex")
    periods = Period(time(10), time(11, 5)), Period(time(11, 5), time(11, 10), Phase.CLOSING)
    engine.client(MAKLER).request(SetTimetable("EQ", periods, "Короткий день", today=True))
    engine.client(Y).sell("S", 4, 104, for_close=True)
    engine.client(X).buy("S", 4, 104, for_close=True)
    window = seat.open(X, "S")
    assert window.status.phase.text().startswith("S: trading, 4:")
    engine.stop()
    engine.start(START, pace=300)
    seat.wait(lambda: window.mirror.markets["S"].phase == "closed")
    engine.kill()
    engine.start(START.replace(day=22, hour=9))
    seat.wait(lambda: window.mirror.venue.day.day == 22 and "starts in 59:" in window.status.phase.text())
    prices = seat.panel(window, "prices")
    row = "Closing price", "104", "The auction's price", "trades: 1 · lots: 4 · 416.00 ₽"
    seat.wait(lambda: row in cells(prices, "Kind", "Price", "Rule", "Inputs"))


@pytest.mark.rule("SPVB 2", "SPIMEX 13.6")
def test_the_makler_edits_the_timetable_the_day_and_the_calendar(seat, listed):
    listed("spvb")
    window = seat.open(MAKLER, "S")
    day = seat.panel(window, "day")
    seat.button(day, "Timetable…")
    dialog = seat.dialog()
    seat.pick(dialog.days, "From now on")
    seat.fill(dialog.rows[2], start="1630", end="16:40")
    seat.pick(dialog.rows[2].phase, "Closing auction")
    seat.submit(reason="Новое расписание")
    seat.button(day, "Delay or extend…")
    seat.pick(seat.dialog().change, "Extend")
    seat.submit(minutes="20", reason="Сбой")
    assert [(period.end, period.phase) for period, _ in day.timeline.bars("EQ")] == [
        (time(10), "pre_trading"),
        (time(16, 50), "open"),
        (time(17), "closing"),
    ]
    assert day.timeline.bars("EQ")[1][1].left() == day.timeline.x_of(10 * 60)

    seat.button(day, "Calendar…")
    dialog = seat.dialog()
    dialog.calendar.setSelectedDate(QDate(2026, 12, 31))
    assert dialog.summary.text() == "There is no trading on 2026-12-31: by the state calendar"
    seat.submit(reason="Конец года")
    assert "2026-12-31 is a trading day. Конец года" in toasts(window)


@pytest.mark.rule("SPVB 1(16)", "SPVB 6(7)", "SPVB 6(11)")
def test_the_makler_is_shown_his_deadlines_and_told_when_one_passes(seat, engine, listed):
    listed("spvb")
    window = seat.open(MAKLER, "S")
    deadlines = window.docks["deadlines"].panel
    seat.press("Ctrl+2")
    seat.pick(seat.dialog().cause, "technical")
    seat.submit(scope="s\n", reason="Сбой")
    assert [(at[11:16], what.rpartition(" (")[2]) for at, what in cells(deadlines, "Time", "What")] == [
        ("11:30", "SPVB 1(16))"),
        ("15:00", "SPVB 6(11))"),
    ]
    engine.stop()
    engine.start(START.replace(minute=31))
    seat.wait(lambda: "own halt must end" in toasts(window) and window.session.online)
    seat.turn_to(window)
    seat.press("Ctrl+3")
    seat.submit(reason="Исправлено")
    assert [(at[11:16], what) for at, what in cells(deadlines, "Time", "What")] == [
        ("11:47", "The halt ends: a technical fault")
    ]
    assert window.mirror.markets["S"].cause is HaltCause.TECHNICAL


@pytest.mark.rule("SPVB App. 2(1)", "SPB App. 1(12)", "SPVB 5.1.3(3)")
def test_the_makler_plans_a_halt_sets_a_price_and_holds_an_auction(seat, listed):
    listed("spvb")
    window = seat.open(MAKLER, "S")
    seat.button(window.docks["day"].panel, "Plan a halt…")
    seat.submit(start="23.12.2026 10:00", reason="Конвертация")
    deadlines = window.docks["deadlines"].panel
    seat.select(deadlines, "2026-12-23 10:00:00")
    seat.button(deadlines, "Withdraw the halt…")
    seat.submit(reason="Отменена")
    window.keys.actions["makler.call_discrete"].trigger()
    seat.submit(reason="Колебания")
    assert cells(deadlines, "What") == [("The auction ends: discrete auction",)]
    window.keys.actions["makler.price"].trigger()
    seat.submit(instrument="fut\t", price="51,5", reason="Оценка")
    assert "FUT, by the exchange's decision: settlement price 51.50" in toasts(window)


@pytest.mark.rule("MOEX 1.9.21", "SPVB-R 5.3")
def test_the_administrator_lists_a_bond_makes_an_index_and_bars_an_account(seat, listed):
    listed("spvb")
    window = seat.open(ADMIN)
    seat.press("F2")
    dialog = seat.dialog()
    seat.pick(dialog.board, "EQ")
    seat.pick(dialog.kind, "Bond")
    seat.click(dialog.qualified_only)
    dialog.coupons.setPlainText("22.12.2026\t59,84\n22.06.2027\t59,84\n")
    seat.submit(ticker="B1", name="Облигация", tick="0.01", base="98", par="1000", issued="23.06.2026")
    bond, market = window.mirror.instruments["B1"], window.mirror.markets["B1"]
    assert (bond.accrued, bond.qualified_only, market.low, market.high) == (59_51, True, 93_10, 102_90)

    sections = seat.panel(window, "sections")
    seat.select(sections, "STOCKS")
    seat.button(sections, "Index…")
    seat.click(seat.dialog().weights["S"])
    seat.type("1")
    seat.submit(name="Индекс")
    assert plain(seat.open(X, "S").status.index.text()) == "Индекс 1 000.00"

    accounts = seat.panel(window, "accounts")
    seat.select(accounts, f"{FIRM_X}-M1")
    seat.button(accounts, "Restrictions…")
    barred = seat.dialog().barred
    barred.setFocus()
    barred.setCurrentItem(barred.findItems("Board: EQ", Qt.MatchFlag.MatchExactly)[0])
    seat.press("Space")
    seat.submit()
    assert window.mirror.accounts[f"{FIRM_X}-M1"].restrictions.boards == ("EQ",)
