"""Friends who walk away while prices stand still, debtors who owe each other, and odd listings."""

from contextlib import suppress
from datetime import date
from itertools import count

import pytest
from msgspec import msgpack
from msgspec.structs import replace

from engine.checks import limits
from engine.core.money import ledger
from engine.protocol.base import MAX_PRICE
from engine.protocol.clearing import CloseOut
from engine.protocol.clock import to_moscow
from engine.protocol.instrument import Bond, Future
from engine.protocol.refusals import Refused
from engine.protocol.setup import SaveBoard, SetListing
from engine.protocol.solvency import CAPITAL, MoveFund
from engine.protocol.terms import Listing, Side
from engine.protocol.trading import Order, Trade
from engine.server.profiles import read_profiles
from tests.core.solvency.scenes import FAR, Scene, coal, currency_scene, day, future, share
from tests.support.bourse import FIRM_V, ISSUER, MILLION, V, W, goods, listed, loan, money
from tests.support.floor import ADMIN, BUY, MAKLER, SELL, X, Y

WITH_CAPITAL = MoveFund("RUB", 10 * MILLION, "1")


def repo_and_walk_away(scene, security):
    """Returns what the exchange has lost."""
    scene.pay_in(goods(V), security, 20_000)
    scene.fund(W, 1_000_000)
    scene.lend(W, V, 1, "R")
    scene.pay_in(goods(V), security, -ledger.means(scene.state, goods(V), security))
    scene.pay_in(money(V), "RUB", -ledger.means(scene.state, money(V), "RUB"))
    scene.morning(5)
    assert not scene.state.deliveries
    return 10 * MILLION - scene.state.funds[CAPITAL, "RUB"].amount


def repo(security):
    return loan("R", "repo", days=3, basket=(security,), discount=1000)


def test_the_fund_does_not_pay_for_a_fall_that_came_before_the_repo():
    scene = Scene(share(), repo("S"), WITH_CAPITAL)
    scene.pay_in(goods(Y), "S", 100)
    scene.deal(X, Y, 100, 82, "S")
    scene.go("11:30")
    assert repo_and_walk_away(scene, "S") == 0


def test_the_fund_does_not_pay_for_a_coupon():
    bond = Bond(1000_00, date(2026, 6, 23), ((day(2), 150_00), (date(2027, 6, 23), 150_00)))
    scene = Scene(listed("B", "SEC", "bond", 4, 100, base=100_0000, bond=bond), repo("B"), WITH_CAPITAL)
    assert repo_and_walk_away(scene, "B") == 0


def test_the_fund_does_not_pay_for_a_pledge_from_a_board_without_collateral():
    board = SaveBoard("FREE", "Без обеспечения", "FUNDS", replace(read_profiles()["spvb"], collateral="none"))
    assert repo_and_walk_away(Scene(board, share(board="FREE"), repo("S"), WITH_CAPITAL), "S") == 0


def test_the_fund_does_not_pay_for_a_fall_that_came_before_the_sale():
    scene = Scene(share(), share(0), WITH_CAPITAL)
    scene.pay_in(goods(W), "S", 10_100)
    scene.deal(X, W, 100, 50, "S")
    scene.go("11:30")
    scene.fund(V, 700_000)
    scene.agree(V, W, 10_000, 100, "S0")
    scene.pay_in(money(V), "RUB", -max(1, ledger.means(scene.state, money(V), "RUB")))
    scene.morning(3)
    assert scene.state.funds[CAPITAL, "RUB"].amount == 10 * MILLION


@pytest.mark.parametrize("ring", [(W, V), (W, V, ISSUER)])
def test_debtors_who_owe_each_other_do_not_pass_a_kopeck_round_for_ever(ring, monkeypatch):
    scene = Scene(*(loan(f"D{days}", "deposit", days=days) for days in (1, 2, 3)))
    scene.fund(W, 1_000_000)
    for days, (lender, borrower) in enumerate(zip(ring, (*ring[1:], W), strict=True), 1):
        scene.lend(lender, borrower, 1, f"D{days}")
    scene.pay_in(money(W), "RUB", -MILLION)
    post, calls = ledger.post, count()

    def bounded(*arguments):
        assert next(calls) < 1000
        post(*arguments)

    monkeypatch.setattr(ledger, "post", bounded)
    scene.morning(5)
    scene.pay_in(money(V), "RUB", 1)
    assert sum(map(scene.cash, ring)) == 1


def test_paying_with_the_days_proceeds_from_another_section_is_no_default():
    scene = Scene(share(), share(1), coal(1, margin=10_000))
    scene.pay_in(goods(V), "S", 5000)
    scene.deal(X, V, 5000, 100, "S1")
    scene.deal(V, Y, 100, 5000, "C1")
    scene.morning(2)
    assert "not_delivered" not in scene.told(V)
    assert (scene.in_default, scene.balance(goods(V), "COAL").amount) == (set(), 100)


def test_listing_another_ticker_moves_no_mark():
    scene = Scene(share(), repo("S"))
    scene.pay_in(goods(V), "S", 11_112)
    scene.fund(W, 1_000_000)
    scene.lend(W, V, 1, "R")
    scene.add(share(2, base=50))
    scene.take_all(money(V), MILLION)


def test_an_absurd_price_makes_no_record_that_cannot_be_sent():
    scene = Scene(listed("IDX", "FUTS", "future", 0, 1, base=1, margin=1000, future=Future(FAR, 10_000_00)))
    scene.deal(X, Y, 5000, 1, "IDX")
    scene.morning(1)
    with suppress(Refused):
        scene.jump(MAX_PRICE)
    scene.morning(3)
    assert msgpack.encode(scene.events)


def test_a_purchase_and_the_repo_that_pays_for_it_settle_together_across_sections():
    scene = Scene(share(), share(0), loan("R", "repo", basket=("S",), discount=1000, settlement=0))
    scene.timetabled("MM", "SEC")
    scene.pay_in(goods(X), "S", 11_112)
    scene.fund(V, 300_000)
    scene.deal(V, X, 11_112, 100, "S0")
    scene.lend(Y, V, 1, "R")
    scene.go("20:00")
    assert (scene.cash(V), scene.told(V) & {"not_delivered"}) == (300_000_00 + MILLION - 1_111_200_00, set())


@pytest.mark.rule("SPIMEX 19.8")
def test_a_forfeit_passes_along_a_chain_from_one_section_to_another():
    scene = Scene(share(), share(0), coal(0, margin=10_000))
    scene.timetabled("COALS", "SEC")
    scene.pay_in(goods(V), "S", 5000)
    scene.fund(W, 100_000)
    scene.deal(W, V, 5000, 100, "S0")
    scene.deal(V, Y, 100, 5000, "C0")
    scene.go("20:00", days=1)
    assert scene.ended == [(5000, money(W), money(V), 100_000_00), (100, money(V), money(Y), 100_000_00)]


def test_a_forfeit_is_not_changed_under_trades_that_are_made():
    scene = Scene(coal(5))
    trade = scene.deal(X, Y, 10, 5000, "C5")
    scene.send(ADMIN, SetListing("C5", Listing.SUSPENDED))
    assert scene.refusal(ADMIN, replace(coal(5, forfeit=10_000), existing=True)).figures == {
        "field": "forfeit",
        "trade": str(trade.number),
    }


def test_one_code_does_not_name_both_a_currency_and_a_future():
    assert currency_scene().refusal(ADMIN, future("USD")).reason == "already_exists"


@pytest.mark.rule("SPB 11.4")
@pytest.mark.parametrize(("bid", "closed_at"), [(845, 845), (810, 850)])
def test_a_ruined_account_is_not_closed_into_a_friends_bid_at_the_bands_edge(bid, closed_at):
    scene = Scene(future(), WITH_CAPITAL)
    scene.fund(V, 4000)
    scene.deal(V, X, 100, 1000, "IDX")
    scene.jump(850)
    scene.decide(850)
    scene.order(Y, BUY, 100, bid, "IDX")
    scene.send(MAKLER, CloseOut(money(V), "Неисполнение"))
    assert scene.trades[-1] == (closed_at, 100)


def test_a_close_out_at_midnight_belongs_to_the_day_that_ends_and_only_closing_lots_are_offered():
    scene = Scene(future())
    scene.fund(V, 4000)
    scene.deal(V, X, 100, 1000, "IDX")
    scene.jump(950)
    closing = Order(0, 0, "IDX", SELL, 950, 1, FIRM_V, V, account=money(V))
    most = (
        limits.most_lots(scene.state, scene.state.instruments["IDX"], replace(closing, side=s)) for s in Side
    )
    assert list(most) == [0, 100]
    scene.decide(950)
    scene.go("11:00", days=1)
    scene.go("11:00", days=2, late=True)
    (forced,) = (trade for trade in scene.latest(Trade) if trade.forced)
    assert to_moscow(forced.time).date() == day(1)


@pytest.mark.rule("SPB 11.4", "SPB App. 1(6)")
def test_a_price_set_by_decision_overrules_the_trades_before_it():
    scene = Scene(future())
    scene.fund(V, 500)
    scene.deal(V, X, 12, 1000, "IDX")
    scene.jump(860)
    assert scene.refused_order(V, SELL, 12, 820, "IDX").figures["price"] == "860"
    assert [trade.price for trade in scene.send(MAKLER, CloseOut(money(V), "Неисполнение"))] == [860]
    scene.morning(1)
    assert scene.settlement_price() == 860


def test_a_price_set_by_decision_revalues_a_pledge_at_once():
    scene = Scene(share(), repo("S"))
    scene.pay_in(goods(V), "S", 11_112)
    scene.lend(X, V, 1, "R")
    scene.decide(60, "S")
    # 11,112 shares at 60 ₽, less half of the discount, are 633,384 ₽.
    assert [contract.margin for contract in scene.state.contracts.values()] == [MILLION - 633_384_00]
