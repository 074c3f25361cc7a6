"""Limits, obligations, futures and the special session, from the windows."""

from datetime import date, timedelta

import pytest

from engine.protocol.clearing import CloseOut, SetLine, SetRate
from engine.protocol.control import SetPhase
from engine.protocol.instrument import Future, Loan
from engine.protocol.setup import MoveFunds
from engine.protocol.terms import LoanKind, PhaseAction
from tests.support.bourse import MILLION, V, money
from tests.support.desk import cells, plain, toasts
from tests.support.floor import ADMIN, FIRM_Y, MAKLER, START, X, Y, Z
from tests.workstation.clearing_pages import explained, leave, page
from workstation.clearing.explain import Explanation


@pytest.fixture
def engine(bourse_engine):
    return bourse_engine


@pytest.mark.rule("SPVB 8.1(6)", "SPVB 8.1(13)")
def test_a_trader_sees_currency_limits_and_obligations_and_opens_them(seat, engine):
    leave(engine, V, 180_000)
    seat.open(MAKLER).keys.actions["makler.rate"].trigger()
    dialog = seat.dialog()
    seat.pick(dialog.currency, "USD")
    seat.fill(dialog, rate="90", reason="Курс дня")
    seat.finish(dialog)
    engine.client(X).sell("USD_TOM", 10, 91)
    window = seat.open(V, "USD_TOM")
    seat.fill(window.ticket, price="91", lots="20")
    # A lot bought at 91 has lost 1,000 ₽ at the rate of 90, and could lose 10% of 90,000 ₽ more.
    assert (window.ticket.most_lots.text(), plain(window.ticket.collateral.text())) == ("18", "200 000.00 ₽")
    assert "for 2026-12-22: 1 820 000.00 needed, 1 638 000.00 free" in plain(window.ticket.warning.text())
    seat.fill(window.ticket, lots="10\n")
    limits = page(seat, window, "Limits")
    assert explained(seat, limits, "800 000.00") == (
        ["1 800 000.00", "-1 000 000.00"],
        "Free: 800 000.00",
    )
    obligations = page(seat, window, "Obligations|by date")
    assert cells(obligations, "Day", "Asset", "Net", "Balance after") == [
        ("2026-12-22", "RUB", "-910 000.00", "-730 000.00"),
        ("2026-12-22", "USD", "10 000.00", "10 000.00"),
    ]
    assert explained(seat, obligations, "USD") == (["10 000.00"], "Net: 10 000.00")
    assert explained(seat, seat.panel(window, "balances"), "RUB") == (
        ["180 000.00", "-100 000.00"],
        "Free: 80 000.00",
    )


@pytest.mark.rule("SPB 13.9", "SPVB 8.1(3)", "SPVB 8.1(6)")
def test_limits_are_set_for_a_client_a_borrower_and_a_participant(seat, engine):
    window = seat.open(X, "DEP")
    limits = page(seat, window, "Limits")
    for button, typed in (
        ("Limit for a client…", "котел\t50000"),
        ("Limit for a borrower…", f"{FIRM_Y}\t3 000 000"),
    ):
        seat.button(limits, button)
        seat.submit(typed)
    seat.button(page(seat, seat.open(MAKLER), "Limits"), "Maximum limit…")
    seat.submit("икс\t9 000 000\t\tРешение")
    seat.turn_to(window)
    seat.click(window.ticket.sell)
    seat.fill(window.ticket, price="16,5", lots="5")
    assert (window.ticket.sell.text(), plain(window.ticket.accrued.text())) == ("Place", "15 821.92 ₽")
    seat.type("\n")
    seat.wait(lambda: window.mirror.orders)
    engine.client(Y).buy("DEP", 2, "16.5")
    expected = {
        ("Client's limit: buy", "50 000.00"),
        ("Maximum limit: sell", "4 000 000.00"),
        ("Agreed by ООО «Икс»", "1 000 000.00"),
    }
    seat.wait(lambda: expected <= set(cells(limits, "Kind", "Free")))
    assert explained(seat, limits, "Maximum limit: sell") == (
        ["9 000 000.00", "-3 000 000.00", "-2 000 000.00"],
        "Free: 4 000 000.00",
    )


@pytest.mark.rule("SPB 11.3", "SPB 11.4")
def test_variation_margin_a_margin_call_and_a_close_out(seat, engine):
    leave(engine, V, 500)
    window, makler = seat.open(V, "IDX"), seat.open(MAKLER)
    for buyer, lots, price in ((V, 12, 1000), (Z, 1, 950)):
        engine.client(X).sell("IDX", lots, price)
        engine.client(buyer).buy("IDX", lots, price)
    futures = page(seat, window, "Futures")
    seat.wait(
        lambda: cells(futures, "Position", "Margin", "Variation so far") == [("12", "480.00", "-240.00")]
    )
    assert cells(window.docks["fills"].panel, "Counterparty") == [("Clearing house",)]
    seat.turn_to(makler).keys.actions["makler.clear"].trigger()
    seat.submit("deriv\nДневной клиринг")
    seat.wait(lambda: "must bring 196.00 RUB" in toasts(window))
    seat.wait(lambda: cells(futures, "Last variation") == [("-240.00",)])
    seat.select(futures, "IDX")
    seat.type("\n")
    dialog = seat.dialog(Explanation)
    assert cells(dialog, "What", "Amount") == [("Position of 12 in IDX", "456.00")]
    assert [row.item.amount for row in seat.wait(dialog.postings.rows)] == [-240]
    seat.type("\x1b")

    engine.client(MAKLER).request(CloseOut(money(V), "Не внёс"))
    seat.wait(lambda: cells(futures, "Position") == [("0",)] and not window.banner.isVisible())


@pytest.mark.rule("SPVB 5.2.2")
def test_the_makler_is_led_through_the_special_session(seat, engine):
    leave(engine, V, 400_000)
    engine.client(MAKLER).request(SetRate("USD", 90_0000, "Курс"))
    engine.client(ADMIN).request(MoveFunds(money(Y), "USD", 5_000_00, "in"))
    engine.client(ADMIN).request(MoveFunds(money(Z), "USD", 3_000_00, "in"))
    engine.client(X).buy("USD_TOD", 20, 90)
    engine.client(V).sell("USD_TOD", 20, 90)
    window = seat.open(MAKLER)
    window.keys.actions["makler.special"].trigger()
    panel = seat.turn_to(window.docks["special"]).panel
    seat.wait(
        lambda: [(row.value.lots, row.value.limit) for row in panel.uncovered.rows()] == [(20, 100_0000)]
    )
    seat.click(panel.proceed)
    seat.submit("Не поставил валюту")
    seat.wait(lambda: "It starts in" in panel.guidance.text() and not panel.proceed.isEnabled())
    engine.kill()
    engine.start(START + timedelta(minutes=20))

    def confirm(step, lots):
        seat.wait(lambda: panel.proceed.isEnabled() and f"▶ {step}" in plain(panel.steps.text()))
        seat.wait(lambda: [row.value.lots for row in panel.deals.rows() if not row.done] == lots)
        seat.click(panel.proceed)
        assert f"Trades to make: {len(lots)}" in seat.answer("Confirm")
        seat.wait(lambda: f"▶ {step}" not in plain(panel.steps.text()))

    confirm(1, [])
    # Of these it can deliver three.
    engine.client(Z).sell("USD_TOD", 8, 95)
    confirm(2, [3])
    seat.fill(panel, bank="игрек\t")
    confirm(3, [5])
    confirm(4, [12])
    seat.wait(lambda: "is over" in panel.guidance.text() and len(panel.deals.rows()) == 3)


@pytest.mark.rule("SPVB 5.3.1(8)")
def test_the_administrator_lists_a_deposit_and_a_future_and_the_lender_calls_the_deposit_back(seat, engine):
    admin = seat.open(ADMIN)
    for board, kind, choices, fields in (
        (
            "MM",
            "Deposit",
            {"loan_kind": "Combined"},
            {"ticker": "COMBI", "lot": "1000", "days": "30", "early_rate": "3,65"},
        ),
        (
            "FUTS",
            "Future",
            {},
            {"ticker": "F2", "base": "50", "margin": "12,5", "expiry": "15.03.2027", "tick_value": "1"},
        ),
    ):
        seat.turn_to(admin)
        seat.press("F2")
        dialog = seat.dialog()
        for name, text in ({"board": board, "kind": kind} | choices).items():
            seat.pick(getattr(dialog, name), text)
        seat.fill(dialog, name="Новый", tick="0.01", **fields)
        if kind == "Future":
            seat.click(dialog.capped)
        seat.finish(dialog)
    listed = admin.mirror.instruments
    assert (listed["COMBI"].loan, listed["F2"].future, listed["F2"].margin) == (
        Loan(30, LoanKind.COMBINED, 3_65),
        Future(date(2027, 3, 15), 1_00, capped=True),
        1250,
    )
    engine.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Открытие"))
    engine.client(X).request(SetLine(FIRM_Y, MILLION))
    engine.client(X).sell("COMBI", 7, 16)
    engine.client(Y).buy("COMBI", 7, 16)
    contracts = page(seat, seat.open(X), "Contracts")
    seat.select(contracts, "7 000.00")
    seat.button(contracts, "Call back…")
    assert "3.65%" in seat.answer("Call back")
    seat.wait(lambda: cells(contracts, "Maturity") == [("2026-12-21",)])
