"""An issuer in league with a holder, against a bystander or the guarantee fund."""

from datetime import timedelta

import pytest

from engine.protocol.accounts import Posting
from engine.protocol.control import AnnulTrade, SetCalendarDay
from engine.protocol.issuers import AnnounceDividend
from engine.protocol.solvency import Debt, MoveFund
from tests.support.bourse import MILLION, V, W, goods, money
from tests.support.floor import ADMIN, MAKLER, TODAY
from tests.support.issuers import MATURITY, WEDNESDAY, Issuers

TUESDAY = TODAY + timedelta(1)


def live(b, first, days):
    for n in range(days):
        b.on(first + timedelta(n), late=True)


def borrow_and_leave(b, ticker):
    b.send(ADMIN, MoveFund("RUB", MILLION, "1", ""))
    b.deal(V, W, 1, 10_00, ticker)
    b.pay_in(money(V), "RUB", -MILLION)


def test_a_dividend_that_is_never_paid_does_not_cheapen_a_purchase():
    b = Issuers(cash=0)
    b.deal(W, V, 1000, 100_00, "ORE_S2")
    b.send(ADMIN, AnnounceDividend("ORE", TUESDAY, 90_000000, "Решение"))
    live(b, TUESDAY, 3)
    assert (b.cash(V), b.held("ORE")[W]) == (100_000_00, 1000)
    b.pay_in(b.issuer, "RUB", 2 * MILLION)
    assert b.cash(V) == 100_000_00 + 19_003 * 90_00 + 2000 * 20_00
    assert b.cash(W) == 10 * MILLION - 100_000_00 + 90_000_00
    b.restart()


def test_the_fund_does_not_answer_for_a_pledge_that_fell_by_a_dividend():
    b = Issuers(cash=0)
    borrow_and_leave(b, "REPO_ORE")
    b.send(ADMIN, AnnounceDividend("ORE", TUESDAY, 90_000000, "Решение"))
    live(b, TUESDAY, 4)
    assert b.latest(Debt)
    assert not [each for each in b.latest(Posting) if each.cause == "loss"]


def test_a_bond_that_is_not_redeemed_repays_no_loan():
    b = Issuers(cash=0)
    b.pay_in(goods(V), "ORE", -20_003)
    borrow_and_leave(b, "REPO_NOTE")
    live(b, MATURITY, 3)
    (debt,) = b.state.debts.values()
    assert debt.owed > MILLION
    assert b.held("NOTE").get(W) is None
    assert not [each for each in b.latest(Posting) if each.cause == "loss"]
    b.pay_in(b.issuer, "RUB", 3 * MILLION)
    assert not b.state.debts
    assert b.cash(W) > 10 * MILLION


@pytest.mark.parametrize(("ticker", "lots"), [("NOTE", 100), ("ORE", 1000)])
def test_an_annulment_does_not_leave_the_buyer_its_income(ticker, lots):
    b = Issuers()
    trade = b.deal(W, V, lots, 100_00, ticker)
    b.send(ADMIN, AnnounceDividend("ORE", WEDNESDAY, 5_000000, "Решение"))
    b.on(WEDNESDAY, late=True)
    outcome = b.exchange.handle(MAKLER, AnnulTrade(trade.number, "Ошибка"), b.time, False, trade)
    assert outcome.refusal.reason == "recast_since"


@pytest.mark.rule("SPVB 4.1(9)")
def test_a_day_off_that_moves_a_sale_across_a_coupon_does_not_pay_the_seller_twice():
    b = Issuers()
    b.deal(W, V, 100, 100_00, "NOTE_S1")
    b.send(MAKLER, SetCalendarDay(TUESDAY, False, "Выходной"))
    live(b, WEDNESDAY, 2)
    # 19 of the coupon's 20 days had accrued, and the coupon on the 100 bonds is the buyer's.
    assert b.cash(V) == 100 * 1019_00 + 1900 * 20_00
    assert b.balance(goods(W), "NOTE").amount == 100


@pytest.mark.rule("SPVB 4.1(9)")
def test_a_sale_that_is_brought_forward_across_a_coupon_does_not_give_it_away():
    b = Issuers()
    b.send(MAKLER, SetCalendarDay(TUESDAY, False, "Выходной"))
    b.deal(W, V, 100, 100_00, "NOTE_S1")
    b.send(MAKLER, SetCalendarDay(TUESDAY, True, "Рабочий"))
    live(b, TUESDAY, 2)
    assert b.cash(V) == 100 * 1000_00 + 2000 * 20_00
    assert b.cash(W) == 10 * MILLION - 100 * 1000_00
