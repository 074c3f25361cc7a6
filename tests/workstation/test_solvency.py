"""Spare, defaults and the guarantee fund, as a trader, an operator and the administrator see them."""

from datetime import timedelta

import pytest

from engine.protocol.clearing import Clear, SetRate
from engine.protocol.control import SetPhase
from engine.protocol.setup import AddAccount, MoveFunds
from engine.protocol.solvency import EndDefault, MoveFund
from engine.protocol.terms import AccountKind, PhaseAction
from tests.support.bourse import FIRM_V, V, goods, listed, money
from tests.support.desk import cells, plain, toasts
from tests.support.floor import ADMIN, FIRM_X, MAKLER, OPERATOR, START, X, Z
from tests.workstation.clearing_pages import explained, leave, page
from workstation.clearing.explain import Explanation


@pytest.fixture
def engine(bourse_engine):
    return bourse_engine


def opened(seat, panel, text):
    """Each line of the figure in that row, and their total."""
    seat.select(panel, text)
    seat.type("\n")
    dialog = seat.dialog(Explanation)
    found = cells(dialog, "What", "Amount"), plain(dialog.total.text())
    seat.type("\x1b")
    return found


def test_spare_opens_into_deposits_trades_and_orders_by_account_and_owner(seat, engine):
    admin, seller, trader = engine.client(ADMIN), engine.client(X), engine.client(V)
    leave(engine, V, 100_000)
    admin.request(AddAccount(FIRM_V, AccountKind.MONEY))
    admin.request(MoveFunds(f"{FIRM_V}-M2", "USD", 10_00, "in"))
    engine.client(MAKLER).request(SetRate("USD", 90_0000, "Курс"))
    own = {"account": money(V)}
    seller.sell("IDX", 1, 1000)
    trader.buy("IDX", 1, 1000, **own)
    trader.sell("IDX", 3, 1050, **own)
    trader.buy("USD_TOM", 2, 90, **own)
    trader.buy("COAL", 1, 5000, **own)
    spare = page(seat, seat.open(V), "Spare collateral")
    assert cells(spare, "Account", "Collateral, ₽", "Spare, ₽") == [
        ("All accounts", "100 900.00", "77 820.00"),
        (money(V), "100 000.00", "76 920.00"),
        (f"{FIRM_V}-M2", "900.00", "900.00"),
    ]
    # A contract needs 40 ₽. Long 1, a sell of 3 could leave 2 short: 80 ₽ in all.
    lines = [
        (f"{money(V)} · RUB", "100 000.00"),
        (f"{FIRM_V}-M2 · USD", "900.00"),
        ("Trade 1 · Buy 1 IDX at 1 000", "-40.00"),
        ("No. 3: Sell 3 IDX at 1 050", "-40.00"),
        ("No. 4: Buy 2 USD_TOM at 90.0000", "-18 000.00"),
        ("No. 5: Buy 1 COAL at 5 000", "-5 000.00"),
    ]
    assert opened(seat, spare, "All accounts") == (lines, "Spare, ₽: 77 820.00")
    assert opened(seat, spare, money(V)) == (lines[:1] + lines[2:], "Spare, ₽: 76 920.00")


@pytest.mark.rule("SPB 11.3", "SPB 11.4")
def test_a_debtor_and_those_who_bear_its_loss_see_it_through_a_night(seat, engine):
    admin, makler, seller, buyer = map(engine.client, (ADMIN, MAKLER, X, Z))
    leave(engine, V, 500)
    for firm, amount in ((FIRM_V, 30_00), ("", 50_00), (FIRM_X, 40_00)):
        admin.request(MoveFund("RUB", amount, "1", firm))
    debtor = seat.open(V, "IDX")
    assert not debtor.banner.isVisible()
    seller.sell("IDX", 12, 1000)
    engine.client(V).buy("IDX", 12, 1000)
    # 12 contracts lose 28 ticks of 2 ₽: 672 ₽. Of the 172 ₽ unpaid, the fund bears 120 ₽.
    for price in (950, 905, 860):
        seller.sell("IDX", 1, price)
        buyer.buy("IDX", 1, price)
        makler.request(Clear("DERIV", "Клиринг"))
    seat.wait(lambda: "owes 172.00 RUB. Pay by the close on 2026-12-22" in toasts(debtor))
    assert [toast.grave for toast in debtor.toasts.shown if "owes" in toast.text()] == [True]
    seat.wait(lambda: "Вэ may only reduce risk. Margin call: 412.80 RUB" in plain(debtor.banner.text()))
    seat.fill(debtor.ticket, price="860", lots="1")
    assert "may only reduce risk" in debtor.ticket.warning.text()

    engine.kill()
    engine.start(START + timedelta(days=1))
    seat.wait(lambda: debtor.session.online and debtor.mirror.venue.day.day == 22)
    seat.click(debtor.banner.details)
    claims = debtor.docks["clearing"].panel.pages["Calls and debts"]
    assert sorted(cells(claims, "Kind", "Lacking", "Make good by")) == [
        ("Debt 1", "172.00", "2026-12-22"),
        ("Margin call", "412.80", "2026-12-22"),
    ]
    assert opened(seat, claims, "Margin call") == ([("Position of 12 in IDX", "412.80")], "Lacking: 412.80")
    assert explained(seat, claims, "Debt 1") == (["30.00", "50.00", "40.00", "52.00"], "Lacking: 172.00")

    creditor = seat.open(X)
    assert not creditor.banner.isVisible()
    owed = page(seat, creditor, "Owed to you")
    assert sorted(cells(owed, "Kind", "Still owed")) == [
        ("Contribution to the fund", "40.00"),
        ("Withheld gains", "52.00"),
    ]
    assert explained(seat, page(seat, creditor, "Guarantee fund"), "RUB") == (
        ["40.00", "-40.00"],
        "Balance: 0.00",
    )

    operator = seat.open(OPERATOR)
    seat.fill(operator.desk, participant="вэ\t")
    assert "Вэ may only reduce risk" in operator.banner.text()
    debtor.layouts.save("In default")
    engine.client(ADMIN).request(MoveFunds(money(V), "RUB", 600_00, "in"))
    seat.wait(lambda: not debtor.banner.isVisible() and "reduce risk" not in operator.banner.text())
    debtor.docks.restore(seat.preferences.values.layouts["trader"]["In default"])
    seat.wait(lambda: not debtor.banner.isVisible())


@pytest.mark.rule("SPB 11.4")
def test_a_position_that_the_deadline_closes_is_shown_as_forced(seat, engine):
    leave(engine, V, 500)
    makler, seller = engine.client(MAKLER), engine.client(X)
    for buyer, lots, price in ((V, 12, 1000), (Z, 1, 950)):
        seller.sell("IDX", lots, price)
        engine.client(buyer).buy("IDX", lots, price)
    makler.request(Clear("DERIV", "Клиринг"))
    engine.kill()
    engine.start(START + timedelta(days=1))
    window, makler = seat.open(V, "IDX"), engine.client(MAKLER)
    for action in (PhaseAction.OPEN, PhaseAction.CLOSE):
        makler.request(SetPhase(action, "По расписанию"))
    orders, fills = seat.panel(window, "orders"), seat.panel(window, "fills")
    seat.wait(lambda: cells(orders, "Side", "Lots", "Remark") == [("Sell", "12", "Entered by the exchange")])
    seat.wait(lambda: cells(fills, "Lots", "State") == [("12", "Forced")] and not window.banner.isVisible())


@pytest.mark.rule("SPIMEX 19.8")
def test_a_failed_delivery_is_shown_with_its_deadline_and_then_its_forfeit(seat, engine):
    admin, makler = engine.client(ADMIN), engine.client(MAKLER)
    terms = {"base": 1000, "band": 500, "settlement": 0, "margin": 2000, "forfeit": 500}
    admin.request(listed("OIL", "SEC", "goods", 0, **terms))
    admin.request(MoveFunds(goods(X), "OIL", 10, "in"))
    makler.request(SetPhase(PhaseAction.OPEN, "Открытие"))
    leave(engine, V, 400)
    buyer, seller = seat.open(V), seat.open(X)
    engine.client(X).sell("OIL", 2, 1000)
    engine.client(V).buy("OIL", 2, 1000)
    makler.request(Clear("FUNDS", "Клиринг"))
    assert opened(seat, page(seat, buyer, "Calls and debts"), "Not delivered") == (
        [("Trade 1 · OIL · 2026-12-21", "2 000.00"), ("What the clearing could use", "-400.00")],
        "Lacking: 1 600.00",
    )
    waiting = page(seat, seller, "Obligations|by date")
    seat.wait(lambda: set(cells(waiting, "State")) == {("Overdue, until 2026-12-22",)})
    makler.request(EndDefault(money(V), "Не оплатил"))
    seat.wait(lambda: "Lots not settled: 2; forfeit due to you: 100.00 RUB" in toasts(seller))
    owed = page(seat, seller, "Owed to you")
    seat.wait(lambda: cells(owed, "Kind", "Still owed", "Received|sum") == [("Forfeit", "0.00", "100.00")])
    seat.wait(lambda: not buyer.banner.isVisible())


def test_the_administrator_sets_up_the_fund_and_the_capital(seat, engine):
    window = seat.open(ADMIN)
    for typed in ("capital\nrub\n1 000 000\t1", "икс\nrub\n50 000,50\t2"):
        seat.turn_to(window)
        seat.press("F8")
        seat.submit(typed)
    fund = seat.panel(window, "fund")
    seat.select(fund, "ООО «Икс»")
    seat.button(fund, "Withdraw…")
    dialog = seat.dialog()
    seat.type("60000\t3\n")
    seat.wait(lambda: "60 000.00 needed, 50 000.50 free" in plain(dialog.message.text()))
    seat.fill(dialog, amount="10000")
    seat.finish(dialog)
    expected = [("The exchange's capital", "1 000 000.00"), ("ООО «Икс»", "40 000.50")]
    seat.wait(lambda: cells(fund, "Owner", "Balance") == expected)
    seat.select(fund, "ООО «Икс»")
    seat.type("\n")
    assert [row.item.amount for row in seat.wait(seat.dialog(Explanation).postings.rows)] == [
        -10_000,
        50_000.5,
    ]
    seat.type("\x1b")
    assert cells(seat.panel(window, "transfers"), "Account", "Amount")[:3] == [
        (f"*FUND:{FIRM_X}", "-10 000.00"),
        (f"*FUND:{FIRM_X}", "50 000.50"),
        ("*CAPITAL", "1 000 000.00"),
    ]


@pytest.mark.rule("SPIMEX 19.8")
def test_an_instrument_is_given_a_forfeit_and_keeps_it_when_renamed(seat, engine):
    window = seat.open(ADMIN)
    seat.press("F2")
    dialog = seat.dialog()
    assert dialog.forfeit.isHidden()
    seat.pick(dialog.settlement, "S2")
    seat.fill(dialog, ticker="OIL", name="Нефть", tick="1", lot="1", base="1000", margin="20", forfeit="2,5")
    seat.finish(dialog)
    panel = seat.panel(window, "instruments")
    seat.select(panel, "OIL")
    seat.button(panel, "Change…")
    seat.fill(dialog := seat.dialog(), name="Мазут")
    seat.finish(dialog)
    seat.wait(lambda: window.mirror.instruments["OIL"].name == "Мазут")
    assert window.mirror.instruments["OIL"].forfeit == 2_50
