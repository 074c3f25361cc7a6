import random
from collections import Counter

import pytest

from engine.core.auctions import call_price
from engine.protocol.commands import CancelOrder
from engine.protocol.control import SetPhase
from engine.protocol.quotes import Depth
from engine.protocol.terms import Condition, PhaseAction
from engine.protocol.trading import Order, Trade
from engine.server import market_data
from tests.support.floor import BUY, FIRM_X, FIRM_Y, MAKLER, MONEY, SELL, X_CLIENT_1, X, Y, Z
from tests.support.naive_auction import naive_price
from tests.support.stocks import Stocks


def call(rulebook, bids, asks, kind="call_opening", **share):
    stocks = Stocks(rulebook, share)
    stocks.act(kind)
    for user, side, orders in ((X, BUY, bids), (Y, SELL, asks)):
        for price, lots in orders:
            stocks.order(user, side, lots, price)
    return stocks


def pairs(stocks):
    return [(trade.buyer.order, trade.seller.order, trade.lots) for trade in stocks.latest(Trade)]


@pytest.mark.rule("SPVB 5.1.3(6)", "MOEX 1.16.3.5")
@pytest.mark.parametrize(
    ("bids", "asks", "spvb", "moex"),
    [
        ([(102, 30), (100, 20)], [(99, 30), (102, 10)], (100, 30, "nearest"), (102, 30, "imbalance")),
        ([(103, 50)], [(99, 30)], (99, 30, "nearest"), (103, 30, "surplus_demand")),
        ([(102, 30)], [(98, 30)], (102, 30, "higher"), (102, 30, "higher")),
        ([(101, 30)], [(97, 50)], (101, 30, "nearest"), (97, 30, "surplus_supply")),
        ([(104, 30)], [(99, 30)], (99, 30, "nearest"), (99, 30, "nearest")),
        ([(101, 30), (99, 5)], [(101, 10)], (101, 10, "volume"), (101, 10, "volume")),
        ([(None, 7)], [(None, 5)], (100, 5, "market_only"), (None, 0, "not_crossed")),
        ([(99, 7)], [(101, 5)], (None, 0, "not_crossed"), (None, 0, "not_crossed")),
    ],
)
def test_each_rulebook_breaks_ties_its_own_way_and_says_which_step_chose(bids, asks, spvb, moex):
    for rulebook, expected in (("spvb", spvb), ("moex", moex)):
        stocks = call(rulebook, bids, asks)
        quote = market_data.quote(stocks.state, "S")
        assert (quote.indicative, quote.indicative_lots, stocks.trades) == (*expected[:2], [])
        stocks.act("uncross")
        assert (stocks.auction, stocks.market.phase) == (expected, "open")


@pytest.mark.rule("SPVB 5.1.3(6)", "MOEX 1.16.3.5", "MOEX 1.13.2.8")
@pytest.mark.parametrize("seed", range(4))
def test_prices_equal_a_brute_force_search(seed):
    chance, steps = random.Random(seed), set()
    for _ in range(1500):
        bids, asks = (
            [
                (chance.choice([None, *range(95, 106)]), chance.randint(1, 3))
                for _ in range(chance.randrange(6))
            ]
            for _ in "ba"
        )
        sums, reference = (
            [chance.randrange(50, 400) for _ in range(chance.choice([0, 0, 2]))],
            chance.randint(94, 106),
        )
        lots = [Counter(price for price, size in side for _ in range(size)) for side in (bids, asks)]
        curves = call_price.Curves(*lots, lambda price: sum(money // price for money in sums))
        for method, choice in (
            ("spvb", call_price.nearest(curves, reference)),
            ("moex", call_price.least_imbalance(curves, reference)),
            ("mean", call_price.mean(curves)),
        ):
            assert choice[1:] == naive_price(bids, asks, method, reference, sums), (method, bids, asks, sums)
            steps.add(choice.step)
    assert len(steps) == 8


@pytest.mark.rule("SPVB 5.1.3(5)")
def test_a_call_shows_no_book_takes_cancels_and_refuses_what_cannot_wait():
    stocks = call("moex", [(102, 30)], [(98, 30), (99, 5)])
    quote = market_data.quote(stocks.state, "S")
    assert (market_data.depth(stocks.state, "S"), quote.bid, quote.ask) == (Depth("S"), None, None)
    assert stocks.send(Y, CancelOrder(3))[0].state == "cancelled"
    assert stocks.refused_order(Z, BUY, 1, 100, condition=Condition.IOC).reason == "must_queue"
    for price in (102, None):
        assert stocks.refused_order(X, SELL, 1, price).reason == "self_trade"
    assert stocks.order(X, SELL, 1, 103).state == "active"


@pytest.mark.rule("MOEX 1.9.10")
def test_one_person_cannot_cross_itself_in_a_call_through_two_brokers():
    stocks = call("moex", [], [])
    stocks.order(X, SELL, 1, 100, client=X_CLIENT_1)
    assert stocks.refused_order(Y, BUY, 1, 100, client="77C000020001").reason == "self_trade"


@pytest.mark.rule("MOEX 1.13.2.8")
def test_resting_orders_join_and_sides_pair_off_market_first_then_by_price_and_time():
    stocks = Stocks("moex")
    stocks.order(X, BUY, 40, 100, visible=5)
    stocks.order(Z, BUY, 10, 100)
    stocks.act("call_opening")
    for side, lots, price in ((BUY, 3, 101), (BUY, 2, None), (SELL, 20, 100), (SELL, 4, None)):
        stocks.order(Z if side is BUY else Y, side, lots, price)
    stocks.act("uncross")
    # The iceberg counts in full, keeps its place, and shows a whole part again.
    assert pairs(stocks) == [(4, 6, 2), (3, 6, 2), (3, 5, 1), (1, 5, 19)]
    assert list(stocks.state.books["S"][BUY].places([100], 9).values()) == [(1, 0, 0), (2, 1, 5)]


@pytest.mark.rule("SPVB 5.1.2(4)")
@pytest.mark.parametrize(("rulebook", "left"), [("spvb", [6]), ("moex", [])])
def test_an_unfilled_market_order_stays_under_spvb_alone(rulebook, left):
    stocks = call(rulebook, [(None, 10)], [(100, 4)])
    stocks.act("uncross")
    assert [order.remaining for order in stocks.state.orders.values()] == left
    assert stocks.money(FIRM_X) == (MONEY - 400_00, 150_00 * sum(left))


@pytest.mark.rule("MOEX 1.16.3.5")
def test_a_buy_by_sum_has_its_lots_worked_out_at_each_price():
    stocks = call("moex", [], [(90, 3), (110, 9)], lot=10)
    stocks.order(X, BUY, 0, None, budget=5000_00)
    # At 90 the sum buys 5 lots but only 3 are offered; at 110 it buys 45 shares, which is 4 lots.
    stocks.act("uncross")
    assert (stocks.auction, stocks.money(FIRM_X)) == ((110, 4, "volume"), (MONEY - 4400_00, 0))


@pytest.mark.rule("MOEX 1.16.5")
def test_orders_for_the_close_wait_unseen_and_keep_their_time():
    stocks = Stocks("moex")
    stocks.order(X, BUY, 5, 100, for_close=True)
    stocks.order(Y, SELL, 8, 100)
    stocks.order(Y, BUY, 1, None, for_close=True)
    stocks.act("call_discrete")
    stocks.act("uncross")
    assert (stocks.trades, stocks.book(BUY, "S")) == ([], [])
    stocks.act("call_closing")
    stocks.order(Z, BUY, 5, 100)
    stocks.act("uncross")
    assert pairs(stocks) == [(1, 2, 5), (4, 2, 3)]
    own_cross = next(order for order in stocks.latest(Order) if order.number == 3)
    assert (own_cross.refusal.reason, stocks.market.phase, stocks.money(FIRM_Y)[1]) == (
        "self_trade",
        "closed",
        0,
    )


@pytest.mark.rule("SPVB 5.1.3(7)", "SPVB 5.1.3(8)", "SPVB 5.1.5(9)")
def test_an_spvb_discrete_auction_repeats_until_it_trades_and_then_sets_new_bands():
    stocks = call("spvb", [(120, 1)], [(120, 5)], "call_discrete")
    assert (stocks.go("11:10"), stocks.auction) == ("discrete", (None, 0, "too_few"))
    stocks.order(Z, BUY, 1, 120)
    assert stocks.go("11:19") == "discrete"
    assert (stocks.go("11:20"), stocks.auction) == ("open", (120, 2, "volume"))
    assert (stocks.market.low, stocks.market.high) == (60, 180)


@pytest.mark.rule("MOEX 1.13.2.8")
def test_moex_reopens_at_the_mean_after_a_discrete_auction_that_set_no_price():
    stocks = call("moex", [(110, 1)], [(95, 1)], "call_discrete", tick=5)
    assert (stocks.go("11:10"), stocks.auction) == ("open", (103, 1, "mean"))


@pytest.mark.rule("SPVB 6(7)")
def test_a_call_that_is_halted_stays_hidden_and_resumes_as_a_call():
    stocks = call("moex", [(101, 5)], [(99, 5)])
    stocks.act("halt")
    assert market_data.depth(stocks.state, "S") == Depth("S")
    assert stocks.act("resume")[0].phase == "opening"
    stocks.go("11:10")
    assert stocks.trades == [(101, 5)]


@pytest.mark.parametrize("rulebook", ["spimex", "spb"])
def test_a_rulebook_without_auctions_refuses_a_call(rulebook):
    assert (
        Stocks(rulebook).refusal(MAKLER, SetPhase(PhaseAction.CALL_OPENING, "-", ticker="S")).reason
        == "no_auctions"
    )
