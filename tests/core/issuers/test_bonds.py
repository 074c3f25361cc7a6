"""Coupons and redemption. Every sum is worked out by hand from the terms in tests/support/issuers.py."""

from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from engine.checks.issuers import without_issuer
from engine.protocol.accounts import Contract
from engine.protocol.clearing import SetLine
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import AnnulTrade
from engine.protocol.instrument import Bond
from engine.protocol.issuers import CorporateAction, SetCoupon, WithdrawAction
from engine.protocol.refusals import Refused
from engine.protocol.setup import AddAccount, MoveFunds, SaveClient, SetListing
from engine.protocol.terms import AccountKind, Listing
from tests.support.bourse import FIRM_I, FIRM_V, FIRM_W, ISSUER, MILLION, V, W, goods, listed, loan, money
from tests.support.floor import ADMIN, BUY, MAKLER, SELL, TODAY
from tests.support.issuers import MATURITY, NOTE, SATURDAY, WEDNESDAY, Issuers

pytestmark = pytest.mark.rule("SPVB 1(12)")
TUESDAY, THURSDAY, MONDAY = date(2026, 12, 22), date(2026, 12, 24), date(2026, 12, 28)
SHORT = Bond(1000_00, date(2026, 12, 3), ((WEDNESDAY, 20_00),))


def refusal(call, *args):
    with pytest.raises(Refused) as caught:
        call(*args)
    return caught.value.refusal.reason


def test_a_bond_pays_each_coupon_once_and_then_its_par():
    b = Issuers()
    b.deal(W, V, 300, 100_00, "NOTE")
    # 18 of 20 days have accrued.
    v, w = 300 * 1018_00, 10 * MILLION - 300 * 1018_00
    b.on(TUESDAY)
    assert (b.cash(V), b.cash(W)) == (v, w)
    assert b.state.issues["NOTE"].outstanding == 2000
    b.on(WEDNESDAY)
    assert (b.cash(V), b.cash(W)) == (v + 34_000_00, w + 6_000_00)
    b.restart()
    b.on(SATURDAY)
    assert b.cash(W) == w + 6_000_00
    b.restart(from_snapshot=True)
    b.on(MONDAY)
    assert b.cash(W) == w + 6_900_00
    b.on(MATURITY)
    assert (b.cash(V), b.cash(W)) == (v + 1700 * 1027_00, w + 300 * 1027_00)
    assert b.cash(ISSUER) == 10 * MILLION - 2000 * 1027_00
    assert not any([b.held("NOTE"), b.state.corporate_actions, b.state.entitlements])
    assert {b.state.instruments[t].listing for t in ("NOTE", "NOTE_S1", "REPO_NOTE")} == {"ended"}
    assert refusal(b.order, W, BUY, 1, 100_00, "NOTE") == "not_in_force"


def test_days_that_the_engine_missed_are_paid_when_it_is_back():
    b = Issuers()
    b.on(date(2027, 2, 1), late=True)
    assert (b.cash(V), b.held("NOTE")) == (2000 * 1027_00, {})


def test_a_client_is_paid_on_its_own_account():
    b = Issuers()
    client = b.send(ADMIN, SaveClient(FIRM_W, "Клиент"))[0].code
    cash, bonds = (a.code for a in sorted(b.state.accounts_of[client], key=lambda a: a.kind != "money"))
    b.pay_in(bonds, "NOTE", 7)
    b.on(WEDNESDAY, late=True)
    assert (b.balance(cash).amount, b.cash(W)) == (140_00, 10 * MILLION)


def test_an_issuer_a_kopeck_short_pays_nobody_and_later_the_holders_of_record():
    b = Issuers(cash=40_000_00 - 1)
    b.on(WEDNESDAY)
    assert b.cash(V) == 0
    assert b.notices("income_unpaid") == [("", "NOTE", {"day": "2026-12-23"})]
    assert [(firm, figures["needed"]) for firm, _, figures in b.notices("issuer_owes")] == [
        (FIRM_I, "40000.00")
    ]
    assert b.state.issues["NOTE"].arrears == {1: 40_000_00}
    b.deal(W, V, 2000, 100_00, "NOTE")
    b.restart()
    b.pay_in(b.issuer, "RUB", 1)
    assert (b.cash(V), b.cash(W), b.cash(ISSUER)) == (2_040_000_00, 8 * MILLION, 0)


def test_what_an_issuer_gets_from_a_sale_pays_its_arrears_within_a_minute():
    b = Issuers(cash=0)
    b.on(WEDNESDAY)
    b.deal(W, ISSUER, 40, 100_00, "NOTE")
    b.go("11:01", 2)
    assert (b.cash(V), b.cash(W), b.cash(ISSUER)) == (40_000_00, 10 * MILLION - 40_000_00, 0)


def test_an_issuer_cannot_hide_its_money_in_orders_or_on_another_account():
    b = Issuers(cash=30_000_00)
    second = b.send(ADMIN, AddAccount(FIRM_I, AccountKind.MONEY))[0].code
    b.on(WEDNESDAY)
    order = b.send(ISSUER, PlaceOrder("ORE", BUY, 100_00, 300, account=b.issuer))[0]
    b.pay_in(second, "RUB", 10_000_00)
    assert (b.cash(V), order.number in b.state.orders) == (40_000_00, False)


def test_the_cover_of_an_issuers_trades_is_not_spent():
    b = Issuers(cash=40_000_00)
    b.on(TUESDAY)
    b.deal(ISSUER, V, 10, 100_00, "ORE_S2")
    b.on(WEDNESDAY)
    assert (b.cash(V), b.cash(ISSUER)) == (0, 40_000_00)


def test_an_unknown_coupon_waits_until_it_is_set():
    b = Issuers(replace(NOTE, coupons=((WEDNESDAY, None), (MATURITY, None))))
    b.on(THURSDAY, late=True)
    assert (b.cash(V), len(b.notices("coupon_unknown"))) == (0, 1)
    assert refusal(b.send, ADMIN, SetCoupon("NOTE", THURSDAY, 1, "Письмо")) == "no_unknown_coupon"
    assert refusal(b.send, ADMIN, SetCoupon("NOTE", WEDNESDAY, -1, "Письмо")) == "bad_value"
    b.send(ADMIN, SetCoupon("NOTE_S1", WEDNESDAY, 12_34, "Письмо"))
    assert b.cash(V) == 24_680_00
    assert b.state.instruments["NOTE_S1"].bond.coupons == ((WEDNESDAY, 12_34), (MATURITY, None))
    assert refusal(b.send, ADMIN, SetCoupon("NOTE", WEDNESDAY, 1, "Письмо")) == "no_unknown_coupon"


def test_with_no_issuer_a_bond_trades_and_only_payments_still_to_come_wait_for_one():
    old = replace(NOTE, issued=date(2026, 1, 1), coupons=((TODAY - timedelta(3), 50_00), *NOTE.coupons))
    b = Issuers(old, issuer="")
    assert "NOTE" in [bond.ticker for bond in without_issuer(b.state)]
    b.on(MONDAY, late=True)
    assert b.deal(W, V, 1, 100_00, "NOTE").value == 1002_67
    assert len(b.notices("no_issuer")) == 2
    first = min(b.state.corporate_actions)
    b.send(ADMIN, WithdrawAction(first, "Выплачен вне биржи"))
    b.send(ADMIN, replace(listed("NOTE", "SEC", "bond", bond=old, issuer=FIRM_I), existing=True))
    assert (b.cash(V), b.cash(ISSUER)) == (1002_67 + 6_000_00, 10 * MILLION - 6_000_00)


def test_a_bond_that_had_matured_before_is_delisted_and_pays_nothing():
    b = Issuers()
    bond = replace(SHORT, coupons=((TODAY - timedelta(3), 20_00),))
    b.events.append(b.state.emit(replace(b.state.instruments["NOTE"], bond=bond)))
    b.on(TUESDAY)
    assert (b.state.instruments["NOTE"].listing, b.cash(V), b.latest(CorporateAction)) == ("ended", 0, [])


def test_the_seller_of_a_trade_that_settles_on_the_coupons_day_keeps_the_coupon():
    b = Issuers()
    b.on(TUESDAY)
    assert b.deal(W, V, 100, 100_00, "NOTE_S1").accrued == 0
    b.on(THURSDAY)
    assert (b.cash(V), b.cash(W), b.held("NOTE")[W]) == (140_000_00, 10 * MILLION - 100_000_00, 100)


def test_a_buyer_whose_trade_is_settled_late_does_not_lose_the_coupon():
    b = Issuers()
    assert b.deal(W, V, 100, 100_00, "NOTE_S1").value == 101_900_00
    b.on(WEDNESDAY, late=True)
    b.clear("FUNDS")
    assert (b.cash(V), b.cash(W)) == (40_000_00 + 99_900_00, 10 * MILLION - 99_900_00)


def test_no_trade_is_made_that_would_settle_after_the_bond_is_gone():
    b = Issuers(SHORT)
    b.on(TUESDAY)
    assert refusal(b.order, W, BUY, 1, 100_00, "NOTE_S1") == "not_in_force"
    assert b.order(V, SELL, 1, 100_00, "NOTE").state == "active"


@pytest.mark.parametrize(("price", "gain"), [(99_00, 1_100_00), (101_00, -900_00)])
def test_a_trade_still_unsettled_at_redemption_leaves_each_side_as_if_it_had_settled(price, gain):
    """The buyer would have paid the price and 19 ₽ of accrued interest, and got 1,020 ₽."""
    b = Issuers(SHORT)
    b.deal(W, V, 100, price, "NOTE_S1")
    b.on(WEDNESDAY, late=True)
    assert (b.cash(W), b.cash(V)) == (10 * MILLION + gain, 2_040_000_00 - gain)
    assert not any([b.state.deliveries, b.state.debts, b.state.risks])


def test_a_pledge_pays_its_borrower_and_its_par_repays_the_repo():
    b = Issuers()
    b.deal(V, W, 1, 36_50, "REPO_NOTE")
    assert b.held("NOTE")[W] == 1228
    b.on(WEDNESDAY)
    assert (b.cash(V), b.cash(W)) == (MILLION + 40_000_00, 9 * MILLION)
    b.on(MATURITY, late=True)
    # 1,000 ₽ a day, for eight days.
    assert (b.cash(V), b.cash(W)) == (2000 * 1027_00 - 8_000_00, 10 * MILLION + 8_000_00)
    assert b.latest(Contract)[-1].state == "repaid"
    assert not any([b.state.deliveries, b.held("NOTE"), b.state.lines[FIRM_W, FIRM_V, "RUB"].used])


def test_an_issuer_who_pledged_its_own_bonds_must_repay_the_lender_to_redeem_them():
    b = Issuers(SHORT, cash=2_040_000_00)
    b.pay_in(goods(ISSUER), "NOTE", 1000)
    b.send(W, SetLine(FIRM_I, MILLION))
    b.deal(ISSUER, W, 1, 36_50, "REPO_NOTE")
    b.on(WEDNESDAY, late=True)
    assert (b.cash(V), b.held("NOTE")[W]) == (0, 1228)
    b.pay_in(b.issuer, "RUB", 2_000_00)
    assert (b.cash(V), b.cash(W), b.cash(ISSUER)) == (2_040_000_00, 10 * MILLION + 2_000_00, 0)


@pytest.mark.parametrize(("ticker", "price"), [("REPO_NOTE", 36_50), ("NOTE_S1", 100_00)])
def test_par_is_not_changed_under_a_repo_or_an_unsettled_sale(ticker, price):
    b = Issuers()
    trade = b.deal(*((V, W) if ticker == "REPO_NOTE" else (W, V)), 1, price, ticker)
    b.send(ADMIN, SetListing("NOTE", Listing.SUSPENDED))
    same = replace(listed("NOTE", "SEC", "bond", base=100_00, bond=NOTE, issuer=FIRM_I), existing=True)
    refused = b.refusal(ADMIN, replace(same, bond=replace(NOTE, par=100_00)))
    assert str(refused) == f"The field “par” cannot change until trade {trade.number} is settled"
    b.send(ADMIN, replace(same, bond=replace(NOTE, coupons=((MATURITY, 27_00),))))
    assert b.state.instruments["NOTE"].bond.coupons == ((MATURITY, 27_00),)


def test_a_repo_that_has_not_begun_is_called_off():
    b = Issuers(SHORT)
    b.add(loan("LATER", "repo", basket=("NOTE", "ORE"), discount=2000, settlement=3))
    b.order(W, SELL, 1, 10_00, "LATER")
    b.order(V, BUY, 1, 10_00, "LATER", pledge="NOTE")
    b.on(WEDNESDAY, late=True)
    assert (b.latest(Contract)[-1].state, b.cash(V), b.state.deliveries) == ("annulled", 2_040_000_00, {})
    assert b.state.instruments["LATER"].listing == "in_force"


def test_par_is_not_paid_on_bonds_that_were_taken_away_meanwhile():
    b = Issuers(SHORT, cash=0)
    b.on(WEDNESDAY, late=True)
    b.send(ADMIN, MoveFunds(goods(V), "NOTE", -500, "Списание"))
    b.pay_in(b.issuer, "RUB", 3 * MILLION)
    assert b.balance(money(V)).amount == 2000 * 20_00 + 1500 * 1000_00


def test_a_trade_cannot_be_annulled_once_its_bonds_are_redeemed():
    b = Issuers(SHORT)
    trade = b.deal(W, V, 1, 100_00, "NOTE")
    b.on(WEDNESDAY, late=True)
    outcome = b.exchange.handle(MAKLER, AnnulTrade(trade.number, "Ошибка"), b.time, earlier_trade=trade)
    assert outcome.refusal.reason == "recast_since"
