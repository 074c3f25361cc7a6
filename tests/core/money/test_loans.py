"""Continuous trading by rate, and the life of its contracts. A lot is a million."""

from datetime import date

import pytest

from engine.protocol.accounts import Contract
from engine.protocol.clearing import Recall, SetLine
from engine.protocol.control import AnnulTrade
from engine.protocol.terms import LoanKind
from engine.protocol.trading import Balance
from tests.support.bourse import ISSUER, MILLION, RICH, Bourse, V, goods, loan, money
from tests.support.floor import BUY, FIRM_X, FIRM_Y, FIRM_Z, MAKLER, SELL, X, Y, Z


@pytest.fixture
def bourse():
    made = Bourse(
        loan("CALL", "deposit", 0, form=LoanKind.DEMAND),
        loan("COMBI", "deposit", 30, form=LoanKind.COMBINED, early_rate=3_65),
        loan("MKP", "interbank", 3, settlement=1, margin=2000),
    )
    for lender in (Y, Z):
        made.send(lender, SetLine(FIRM_X, 100 * MILLION))
    return made


@pytest.mark.rule("SPVB 5.3.1(17)", "SPVB 5.3.2(4)", "SPVB 3.1(11)")
def test_to_buy_is_to_raise_money_at_the_lowest_rate_offered(bourse):
    bourse.order(Y, SELL, 10, 16_20, "DEP")
    bourse.order(Z, SELL, 10, 16_00, "DEP")
    assert bourse.balance(money(Y)).reserved == 10 * MILLION
    bourse.order(X, BUY, 15, 16_50, "DEP")
    assert bourse.trades == [(16_00, 10), (16_20, 5)]
    assert [bourse.balance(money(user)).amount - RICH for user in (X, Y, Z)] == [
        15 * MILLION,
        -5 * MILLION,
        -10 * MILLION,
    ]
    assert bourse.state.lines[FIRM_Z, FIRM_X, "RUB"].used == 10 * MILLION


@pytest.mark.rule("SPVB 8.1(6)")
def test_an_order_meets_only_those_with_whom_a_limit_is_left(bourse):
    bourse.send(Y, SetLine(FIRM_X, 3 * MILLION))
    for lender, rate in ((V, 15_00), (Y, 15_50), (Y, 15_60), (Z, 16_00)):
        bourse.order(lender, SELL, 2, rate, "DEP")
    assert bourse.refused_order(X, BUY, 1, 15_00, "DEP").reason == "no_line"
    refusal = bourse.refused_order(X, BUY, 104, 14_00, "DEP")
    assert (refusal.reason, refusal.figures) == (
        "no_agreed_limit",
        {"needed": "104000000.00", "free": "103000000.00"},
    )
    order = bourse.order(X, BUY, 10, 16_00, "DEP")
    assert bourse.trades == [(15_50, 2), (15_60, 1), (16_00, 2)]
    assert (order.state, order.refusal.reason, bourse.book(BUY, "DEP")) == ("killed", "no_line", [])


@pytest.mark.rule("SPVB 8.1(6)")
def test_bids_use_up_an_agreed_limit_too(bourse):
    bourse.send(ISSUER, SetLine(FIRM_X, 10 * MILLION))
    bourse.announce("deposit", "DEP", 100)
    bourse.bid(X, 8, 16_00)
    assert bourse.refusal(X, bourse.bidding(3, 16_00)).figures["free"] == "2000000.00"
    bourse.order(ISSUER, SELL, 5, 16_00, "DEP")
    assert bourse.order(X, BUY, 5, 16_00, "DEP").filled == 2


@pytest.mark.rule("SPVB 8.1(7)", "SPVB 4.1(9)")
def test_a_loan_for_tomorrow_holds_its_margin_starts_at_a_clearing_and_is_repaid_at_another(bourse):
    bourse.deal(X, Y, 73, 10_00, "MKP")
    assert bourse.balance(money(Y)) == Balance(money(Y), "RUB", RICH, outgoing=14_600_000_00)
    (contract,) = bourse.latest(Contract)
    # 73,000,000 ₽ at 10% earn 20,000 ₽ a day.
    assert (contract.start, contract.maturity, contract.interest) == (
        date(2026, 12, 22),
        date(2026, 12, 25),
        60_000_00,
    )
    states = []
    for days in (1, 2, 4, 5):
        bourse.morning(days)
        states.append((bourse.latest(Contract)[0].state, bourse.balance(money(Y)).amount - RICH))
    assert states == [
        ("pending", 0),
        ("running", -73 * MILLION),
        ("running", -73 * MILLION),
        ("repaid", 60_000_00),
    ]
    assert bourse.state.lines[FIRM_Y, FIRM_X, "RUB"].used == 0


def test_a_term_that_ends_on_a_day_off_runs_to_the_next_working_day(bourse):
    bourse.add(loan("FIVE", "credit", 5))
    bourse.deal(X, Y, 73, 10_00, "FIVE")
    assert [(c.maturity, c.interest) for c in bourse.latest(Contract)] == [
        (date(2026, 12, 28), 7 * 20_000_00)
    ]


@pytest.mark.rule("SPVB 5.3.1(6)", "SPVB 5.3.1(8)")
@pytest.mark.parametrize(("ticker", "earned"), [("CALL", 2 * 20_000_00), ("COMBI", 2 * 7_300_00)])
def test_the_lender_calls_a_deposit_back(bourse, ticker, earned):
    number, fixed = bourse.deal(X, Y, 73, 10_00, ticker).number, bourse.deal(X, Y, 1, 10_00, "DEP").number
    bourse.morning(2)
    for user, contract in ((X, number), (Y, fixed)):
        assert bourse.refusal(user, Recall(contract)).reason == "cannot_recall"
    bourse.send(Y, Recall(number))
    assert bourse.refusal(Y, Recall(number)).reason == "cannot_recall"
    bourse.clear("MONEY")
    assert bourse.balance(money(Y)).amount == RICH - MILLION + earned


@pytest.mark.rule("SPVB 4.1(6)", "SPVB 8.2(3)")
def test_a_repos_securities_go_back_only_against_the_money(bourse):
    bourse.deal(X, Y, 100, 16_50, "REPO")
    bourse.pay_in(money(X), "RUB", -RICH - 100 * MILLION)
    bourse.morning(7)
    bourse.clear("MONEY")
    assert bourse.latest(Contract)[0].state == "overdue"
    assert bourse.balance(goods(X), "BOND").amount == 1_000_000 - 111_112
    bourse.pay_in(money(X), "RUB", 100_316_438_36)
    bourse.clear("MONEY")
    assert bourse.latest(Contract)[0].state == "repaid"
    assert bourse.balance(goods(Y), "BOND") == Balance(goods(Y), "BOND", 1_000_000)
    assert bourse.balance(money(Y)).amount == RICH + 316_438_36


@pytest.mark.rule("SPVB 4.4(1)")
def test_annulling_a_loan_on_its_day_undoes_both_legs(bourse):
    before = dict(bourse.state.balances)
    bourse.send(MAKLER, AnnulTrade(bourse.deal(X, Y, 10, 16_50, "REPO").number, "Ошибка"))
    assert (bourse.state.balances, bourse.state.deliveries) == (before, {})
    assert (bourse.latest(Contract)[0].state, bourse.state.lines[FIRM_Y, FIRM_X, "RUB"].used) == (
        "annulled",
        0,
    )
