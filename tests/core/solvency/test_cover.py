"""Covered, dated, and held is held: what an owner may order and take out."""

import pytest

from engine.checks.reckoning import spare
from engine.core.money import ledger
from engine.protocol.accounts import CLEARING_HOUSE, OUTSIDE, Move
from engine.protocol.commands import AmendOrder
from engine.protocol.control import AnnulTrade, ResetBand
from engine.protocol.solvency import CAPITAL
from engine.protocol.terms import Cause
from engine.protocol.trading import Order
from tests.core.solvency.scenes import Scene, coal, currency_scene, day, future, share
from tests.support.bourse import FIRM_V, ISSUER, MILLION, V, W, goods, loan, money
from tests.support.floor import BUY, MAKLER, SELL, X, Y, Z


def states(scene):
    return [order.state for order in scene.latest(Order) if order.participant == FIRM_V]


@pytest.mark.rule("SPB 9.3")
@pytest.mark.parametrize(
    ("margin", "side", "price", "roubles"),
    [
        (500, BUY, 1000, 20),
        (500, BUY, 1050, 40),
        (500, SELL, 950, 40),
        (100, BUY, 1000, 20),  # the band's edge is further than the margin
        (1000, SELL, 975, 50),  # 10 ₽ at once, and 40 ₽ of margin
    ],
)
def test_an_order_in_a_future_counts_at_its_own_price(margin, side, price, roubles):
    scene = Scene(future(margin=margin))
    scene.pay_in(money(V), "RUB", roubles * 100 - 1)
    assert scene.refused_order(V, side, 1, price, "IDX").figures["needed"] == f"{roubles}.00"
    scene.pay_in(money(V), "RUB", 1)
    scene.order(V, side, 1, price, "IDX")
    assert spare(scene.state, money(V), "RUB") == 0


@pytest.mark.parametrize(("first", "price"), [(BUY, 950), (SELL, 1050)])
def test_reversing_a_position_at_the_bands_edge_needs_60_roubles_in_all(first, price):
    scene = Scene(future(margin=500))
    scene.pay_in(money(V), "RUB", 59_99)
    scene.deal(*((V, X) if first is BUY else (X, V)), 1, 1000, "IDX")
    assert scene.refused_order(V, first.opposite, 2, price, "IDX").reason == "no_collateral"
    scene.pay_in(money(V), "RUB", 1)
    scene.order(V, first.opposite, 2, price, "IDX")


def test_a_loss_counts_at_once_and_a_gain_when_it_is_paid():
    scene = Scene(future(margin=500))
    scene.fund(V, 100)
    scene.fund(W, 100)
    scene.agree(V, W, 1, 1050, "IDX")
    scene.agree(W, V, 1, 950, "IDX")
    scene.take_all(money(V), 60_00)
    scene.take_all(money(W), 100_00)
    scene.clear("DERIV")
    assert (scene.cash(V), scene.in_default) == (0, set())
    scene.take_all(money(W), 40_00)


def test_an_amendment_is_checked_at_its_new_price():
    scene = Scene(future(margin=500))
    scene.fund(V, 30)
    order = scene.order(V, BUY, 1, 1000, "IDX")
    assert scene.refusal(V, AmendOrder(order.number, 1030, 1)).reason == "no_collateral"
    scene.send(V, AmendOrder(order.number, 1025, 1))
    scene.take_all(money(V), 0)


def test_goods_bought_above_the_mark_need_the_difference_too():
    scene = Scene(coal(1))
    scene.fund(V, 10_000)
    scene.deal(V, X, 10, 5200, "C1")
    scene.take_all(money(V), 10_000_00 - 10 * (200_00 + 500_00))


@pytest.mark.rule("SPVB 8.1(6)")
@pytest.mark.parametrize(("ticker", "other"), [("USD_TOD", "USD_TOM"), ("USD_TOM", "USD_TOD")])
def test_at_most_111_lots_fall_due_on_one_date_whatever_is_bought_for_another(ticker, other):
    scene = currency_scene()
    scene.fund(V, 1_000_000)
    assert scene.refused_order(V, SELL, 112, 90_0000, ticker).reason == "fx_limit"
    scene.deal(X, V, 111, 90_0000, ticker)
    scene.deal(V, Y, 111, 90_0000, other)
    assert scene.refused_order(V, SELL, 1, 90_0000, ticker).reason == "fx_limit"
    scene.take_all(money(V), 1_000_00)


@pytest.mark.rule("SPVB 8.1(12)")
@pytest.mark.parametrize(("ticker", "covered"), [("S", False), ("S1", False), ("S2", True), ("S3", True)])
def test_what_arrives_covers_what_leaves_that_day_or_later(ticker, covered):
    scene = Scene(share(), share(1), share(2), share(3))
    scene.fund(V, 100_000)
    scene.pay_in(goods(X), "S", 1000)
    scene.deal(V, X, 1000, 100, "S2")
    if covered:
        scene.order(V, SELL, 1000, 100, ticker)
    assert scene.refused_order(V, SELL, 1, 100, ticker).figures["asset"] == "S"


def test_two_tickers_of_one_asset_draw_on_one_balance():
    scene = Scene(coal(1), coal(5))
    scene.pay_in(goods(V), "COAL", 100)
    scene.order(V, SELL, 60, 5000, "COAL")
    scene.deal(X, V, 30, 5000, "C5")
    assert scene.refused_order(V, SELL, 11, 5000, "C1").figures == {
        "asset": "COAL",
        "day": "2026-12-22",
        "needed": "11",
        "free": "10",
    }
    scene.take_all(goods(V), 10, "COAL")


@pytest.mark.rule("SPVB 8.1(13)")
def test_a_receipt_raises_a_limit_by_its_own_sum_and_no_more():
    scene = Scene(share(), share(1), coal(5))
    scene.pay_in(goods(V), "S", 1000)
    scene.deal(X, V, 1000, 100, "S1")
    # 100,000 ₽ buys 20 t. Taken as cover at 10%, it would carry 200 t.
    assert scene.refused_order(V, BUY, 21, 5000, "C5").reason == "no_collateral"
    scene.order(V, BUY, 20, 5000, "C5")
    scene.take_all(money(V), 0)


def test_a_refusal_names_the_asset_the_date_the_need_and_what_there_was():
    scene = Scene(coal(5))
    scene.fund(V, 4_999)
    refusal = scene.refused_order(V, BUY, 10, 5000, "C5")
    assert str(refusal).startswith("Not enough RUB for 2026-12-28: 5000.00 needed, 4999.00 free")


def test_what_secures_one_kind_of_trade_secures_no_other():
    scene = currency_scene(future(), coal(5))
    scene.fund(V, 9_539)
    scene.deal(V, X, 1, 90_0000, "USD_TOM")
    scene.deal(V, X, 1, 5000, "C5")
    assert scene.refused_order(V, BUY, 1, 1000, "IDX").figures["free"] == "39.00"
    scene.take_all(money(V), 39_00)


@pytest.mark.rule("SPIMEX 9.13")
@pytest.mark.parametrize(("ticker", "lots", "price"), [("C5", 900, 5000), ("IDX", 11_250, 1000)])
def test_a_clearing_does_not_pay_with_the_cover_of_something_else(ticker, lots, price):
    scene = Scene(coal(1), coal(5), future())
    scene.fund(V, 500_000)
    scene.deal(V, X, lots, price, ticker)
    scene.deal(V, Y, 100, 5000, "C1")
    scene.morning(2)
    assert (scene.cash(V), scene.balance(goods(V), "COAL").amount) == (500_000_00, 0)
    assert scene.in_default == {FIRM_V}


@pytest.mark.rule("SPVB 4.1(6)")
@pytest.mark.parametrize("settlement", [None, 0])
def test_a_lender_can_neither_sell_nor_take_out_the_pledge(settlement):
    scene = Scene(share(), share(2), loan("R", "repo", basket=("S",), discount=1000, settlement=settlement))
    scene.pay_in(goods(V), "S", 11_112)
    scene.fund(W, 1_000_000)
    scene.lend(W, V, 1, "R")
    assert scene.refused_order(W, SELL, 1, 100, "S2").reason == "no_collateral"
    scene.morning(1)
    assert scene.balance(goods(W), "S").amount == 11_112
    scene.take_all(goods(W), 0, "S")


@pytest.mark.rule("SPVB 4.1(6)", "SPVB 4.4")
@pytest.mark.parametrize("repo_first", [True, False])
def test_a_lender_whose_resale_is_uncovered_does_not_get_to_use_the_pledge(repo_first):
    scene = Scene(share(), share(3), loan("R", "repo", days=20, basket=("S",), discount=1000))
    scene.pay_in(goods(V), "S", 11_112)
    scene.pay_in(goods(Y), "S", 1000)
    scene.fund(W, 2_000_000)
    if repo_first:
        scene.lend(W, V, 1, "R")
    bought = scene.deal(W, Y, 1000, 100, "S3")
    scene.deal(X, W, 1000, 100, "S3")
    if not repo_first:
        scene.lend(W, V, 1, "R")
    scene.send(MAKLER, AnnulTrade(bought.number, "Ошибка"))
    scene.morning(4)
    assert [contract.state for contract in scene.state.contracts.values()] == ["running"]
    assert (scene.balance(goods(W), "S").amount, scene.balance(goods(X), "S").amount) == (11_112, 0)


@pytest.mark.rule("SPVB 8.1(1)")
@pytest.mark.parametrize(("currency", "rate"), [("USD", 72), ("EUR", 95)])
def test_a_new_rate_annuls_what_it_uncovers_and_no_more(currency, rate):
    scene = currency_scene()
    scene.pay_in(money(V), "USD", 10_000_00)
    scene.order(V, BUY, 45, 100_0000, "EUR_TOM")
    scene.order(V, BUY, 45, 100_0000, "EUR_TOM")
    scene.rate(currency, rate)
    assert (states(scene), scene.in_default) == (["active", "annulled"], set())


@pytest.mark.parametrize("change", ["band", "price"])
def test_a_new_band_or_price_annuls_what_it_uncovers(change):
    scene = Scene(future(margin=500))
    scene.fund(V, 40)
    scene.order(V, BUY, 1, 1000, "IDX")
    scene.order(V, BUY, 1, 1000, "IDX")
    if change == "band":
        scene.send(MAKLER, ResetBand("IDX", 1000, 1000, "Коридор"))
    else:
        scene.jump(980)
    assert states(scene) == ["active", "annulled"]


@pytest.mark.rule("SPVB 5.1.4(6)")
@pytest.mark.parametrize(("owned", "pledged"), [(20_000, [13_889]), (13_888, [])])
def test_an_early_bid_pledges_at_the_price_of_the_auctions_day(owned, pledged):
    scene = Scene(share(), loan("R", "repo", basket=("S",), discount=1000))
    scene.pay_in(goods(V), "S", owned)
    scene.fund(ISSUER, 1_000_000)
    scene.announce("repo", "R", 1, day=day(2))
    scene.bid(V, 1, 16_00)
    scene.decide(80, "S")
    scene.morning(2)
    if pledged:
        scene.allocate(16_00)
    else:
        assert states(scene) == ["annulled"]
    # 1,000,000 / (80 × 0.9), rounded up.
    assert [contract.pledged for contract in scene.state.contracts.values()] == pledged


@pytest.mark.parametrize(
    "moves",
    [
        [Move(money(W), money(Z), "RUB", 1)],
        [Move(money(V), OUTSIDE, "RUB", 460_01)],
        [Move(OUTSIDE, money(V), "RUB", -460_01)],
        [Move(money(V), money(Z), "RUB", 300_00), Move(money(V), money(Y), "RUB", 300_00)],
        [Move(goods(V), goods(Z), "COAL", 1)],
        [Move(CLEARING_HOUSE, money(Z), "RUB", 1)],
        [Move(money(X), money(Z), "RUB", MILLION), Move(CAPITAL, money(Z), "RUB", 1)],
    ],
)
def test_the_ledger_itself_refuses_to_overdraw_or_to_spend_what_is_held(moves):
    scene = Scene(future(), coal(1))
    scene.fund(V, 1000)
    scene.pay_in(goods(V), "COAL", 5)
    scene.deal(V, X, 1, 1000, "IDX")
    scene.order(V, BUY, 1, 5000, "C1")
    scene.order(V, SELL, 5, 5000, "COAL")
    before = list(scene.state.records())
    with pytest.raises(ledger.Overdraft):
        ledger.post(scene.state, moves, Cause.CLEARING, 1)
    assert list(scene.state.records()) == before
    ledger.post(scene.state, [Move(money(V), money(W), "RUB", 460_00)], Cause.CLEARING, 1)
    assert scene.cash(W) == 460_00
