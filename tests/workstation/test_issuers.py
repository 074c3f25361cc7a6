"""Bonds and shares from the windows, against a real engine."""

from datetime import date, timedelta

import pytest

from engine.protocol.control import SetPhase
from engine.protocol.holdings import ListHoldings
from engine.protocol.instrument import Bond
from engine.protocol.setup import MoveFunds
from engine.protocol.tenders import Result, Tender, TenderTerms
from engine.protocol.terms import PhaseAction, TenderKind
from tests.support.bourse import FIRM_I, ISSUER, V, W, goods, listed
from tests.support.desk import PATIENCE_MS, cells, plain
from tests.support.floor import ADMIN, MAKLER, START, TODAY
from workstation.tenders import words

TOMORROW = TODAY + timedelta(1)


@pytest.fixture
def engine(bourse_engine):
    return bourse_engine


def list_security(engine, ticker, kind, **terms):
    admin = engine.client(ADMIN)
    admin.request(listed(ticker, "SEC", kind, base=100_00, **terms))
    admin.request(MoveFunds(goods(V), ticker, 100, "Зачисление"))
    engine.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Открытие"))


def shows(seat, panel, ticker, titles, *expected):
    def check():
        assert [row[1:] for row in cells(panel, "Ticker", *titles) if row[0] == ticker] == list(expected)

    seat.qtbot.waitUntil(check, timeout=PATIENCE_MS)


def holding(engine, user, asset):
    (held,) = (each for each in engine.client(user).request(ListHoldings()) if each.asset == asset)
    return held.traded, held.cost, held.brought, held.realised


def tomorrow(engine):
    engine.stop()
    engine.start(START + timedelta(days=1))


def test_a_bond_gets_its_issuer_shows_what_is_coming_and_is_redeemed(seat, engine):
    list_security(engine, "NOTE", "bond", bond=Bond(1000_00, TODAY, ((TOMORROW, 20_00),)))
    engine.client(V).sell("NOTE", 30, 99)
    engine.client(W).buy("NOTE", 30, 99)
    admin = seat.open(ADMIN)
    while "name the issuer of" in (advice := admin.advice.text()):
        seat.click(admin.next_step)
        dialog = seat.dialog()
        seat.fill(dialog, issuer=FIRM_I)
        seat.finish(dialog)
        seat.wait(lambda: admin.advice.text() != advice)
    assert admin.mirror.instruments["NOTE"].issuer == FIRM_I

    titles = "Event|issuer", "On each", "Quantity", "Amount", "State"
    income = seat.panel(seat.open(W), "income")
    shows(seat, income, "NOTE", titles, ("Redemption", "1 020.00", "30", "30 600.00", "To come"))
    # What an issuer owes is counted on the minute.
    engine.stop()
    engine.start(START + timedelta(minutes=5))
    owed = seat.panel(seat.open(ISSUER), "income")
    shows(seat, owed, "NOTE", titles, ("Redemption", "1 020.00", "100", "-102 000.00", "To come"))

    tomorrow(engine)
    shows(seat, income, "NOTE", titles)
    # Bought at 990 and repaid at par.
    assert holding(engine, W, "NOTE") == (0, 0, 0, 300_00)
    notices = engine.client(W).mirror.notices.values()
    assert [n.figures["needed"] for n in notices if n.kind == "income_paid"] == ["30600.00"]


def test_the_administrator_enters_a_split_and_a_dividend_and_calls_one_off(seat, engine):
    list_security(engine, "ORE", "share", issuer=FIRM_I)
    engine.client(V).sell("ORE", 30, 100)
    engine.client(W).buy("ORE", 30, 100)
    assert holding(engine, W, "ORE") == (30, 3000_00, 0, 0)
    panel = seat.panel(seat.open(ADMIN), "income")
    seat.button(panel, "Split…")
    seat.fill(dialog := seat.dialog(), ticker="ORE", day=str(TOMORROW), old="1", new="10", reason="Решение")
    seat.finish(dialog)
    seat.button(panel, "Dividend…")
    seat.fill(dialog := seat.dialog(), ticker="ORE", day="2026-12-26", income="0.125", reason="Решение")
    seat.finish(dialog)
    split = "2026-12-22", "Split: 10 for 1", "", "To come"
    titles = "Date|payment", "Event|issuer", "On each", "State"
    shows(seat, panel, "ORE", titles, split, ("2026-12-28", "Dividend", "0.125", "To come"))
    seat.select(panel, "Dividend")
    seat.button(panel, "Call off…")
    seat.fill(dialog := seat.dialog(), reason="Ошибка")
    seat.finish(dialog)
    shows(seat, panel, "ORE", titles, split, ("2026-12-28", "Dividend", "0.125", "Called off"))

    seat.select(panel, "Coupon, not yet set")
    seat.button(panel, "Set a coupon…")
    seat.fill(dialog := seat.dialog(), income="45.5", reason="Письмо")
    seat.finish(dialog)
    shows(seat, panel, "BOND", ("Date|payment", "On each"), ("2027-06-21", "45.50"), ("2027-12-20", ""))

    tomorrow(engine)
    assert (holding(engine, W, "ORE"), holding(engine, V, "ORE")) == ((300, 3000_00, 0, 0), (0, 0, 700, 0))


def test_the_yield_shows_in_the_watch_the_ticket_and_an_auctions_results(seat, engine):
    """1,100 ₽ in a year: 10% at par, 1,100 / 880 at 88, and 1,100 / 800 at 80."""
    list_security(engine, "YEAR", "bond", bond=Bond(1000_00, TODAY, ((date(2027, 12, 21), 100_00),)))
    window = seat.open(W, "YEAR")
    shows(seat, seat.panel(window, "watch"), "YEAR", ("Yield, %",), ("10.00",))
    seat.fill(window.ticket, price="88")
    seat.wait(lambda: plain(window.ticket.bond_yield.text()) == "25.00 %")

    def results(kind, ticker, cutoff, average):
        result = Result(cutoff=cutoff, average=average, lots=1, value=1)
        tender = Tender(1, 0, TenderTerms(kind, ticker, TODAY, 1), FIRM_I, "", result=result)
        return [plain(value) for caption, value in words.outcome(window.mirror, tender) if "Yield" in caption]

    assert results(TenderKind.PLACEMENT, "YEAR", 80_00, 88_00) == ["37.50 %", "25.00 %"]
    # Two coupons of 49.86 ₽, each for 182 days: 1.04986 ^ (365 / 182) − 1.
    assert results(TenderKind.COUPON, "BOND", 10_0000, 10_0000) == ["10.25 %"]
