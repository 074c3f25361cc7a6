import pytest

from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder
from engine.protocol.terms import Condition, OrderState
from engine.protocol.trading import Order, Trade
from tests.support.floor import (
    BUY,
    FIRM_X,
    MONEY,
    SELL,
    X_CLIENT_1,
    X_CLIENT_2,
    X_LIMITED,
    Y_CLIENT,
    Floor,
    X,
    Y,
    Z,
)


def sellers(floor):
    return [trade.seller.order for trade in floor.latest(Trade)]


@pytest.mark.rule("SPIMEX 9.16")
def test_an_arriving_sell_trades_at_its_own_price(floor):
    floor.order(X, BUY, 10, 5100)
    floor.order(Y, SELL, 4, 5000)
    assert floor.trades == [(5000, 4)]
    assert floor.book(BUY) == [(5100, 6)]


@pytest.mark.rule("SPIMEX 9.16")
def test_an_arriving_buy_pays_each_sellers_price(floor):
    floor.order(Y, SELL, 4, 5020)
    floor.order(Z, SELL, 4, 5000)
    floor.order(X, BUY, 10, 5100)
    assert floor.trades == [(5000, 4), (5020, 4)]


@pytest.mark.rule("SPB 11.10")
def test_a_trade_is_at_the_resting_price(floor):
    floor.order(X, BUY, 10, 5100, "FUT")
    floor.order(Y, SELL, 4, 5000, "FUT")
    assert floor.trades == [(5100, 4)]


@pytest.mark.rule("SPIMEX 9.17")
def test_best_price_first_then_earliest(floor):
    dear, first, second = (
        floor.order(user, SELL, 5, price) for user, price in ((Y, 5010), (Z, 5000), (Y, 5000))
    )
    floor.order(X, BUY, 2, 5000)
    floor.order(X, BUY, 10, 5010)
    assert sellers(floor) == [first.number, first.number, second.number, dear.number]
    assert floor.trades == [(5000, 2), (5000, 3), (5000, 5), (5010, 2)]


@pytest.mark.rule("SPB 8.6")
def test_ioc_takes_what_there_is_and_leaves_nothing(floor):
    floor.order(Y, SELL, 4, 5000, "FUT")
    order = floor.order(X, BUY, 10, 5000, "FUT", condition=Condition.IOC)
    assert (order.state, order.filled, floor.book(BUY, "FUT")) == (OrderState.KILLED, 4, [])
    assert floor.money(FIRM_X) == (MONEY - 200_00, 0)


@pytest.mark.rule("SPIMEX 9.11", "SPB 8.6")
@pytest.mark.parametrize("ticker", ["COAL", "FUT"])
def test_fok_trades_whole_or_not_at_all(floor, ticker):
    floor.order(Y, SELL, 4, 5000, ticker)
    floor.order(Z, SELL, 4, 5010, ticker)
    assert floor.order(X, BUY, 9, 5010, ticker, condition=Condition.FOK).state is OrderState.KILLED
    assert floor.trades == []
    assert floor.order(X, BUY, 8, 5010, ticker, condition=Condition.FOK).state is OrderState.FILLED


@pytest.mark.rule("SPIMEX 9.11")
def test_spimex_has_no_ioc(floor):
    refusal = floor.refused_order(X, BUY, 1, 5000, condition=Condition.IOC)
    assert (refusal.reason, refusal.clause) == ("condition_not_allowed", "SPIMEX 9.11")


@pytest.mark.rule("SPIMEX 7.7", "SPB 9.11")
@pytest.mark.parametrize(("ticker", "clause"), [("COAL", "SPIMEX 7.7"), ("FUT", "SPB 9.11")])
def test_an_order_that_would_reach_its_owners_is_refused_whole(floor, ticker, clause):
    for user, price in ((Y, 5000), (X, 5010), (Z, 5020)):
        floor.order(user, SELL, 5, price, ticker)
    refusal = floor.refused_order(X, BUY, 12, 5020, ticker)
    assert (refusal.reason, refusal.clause, floor.trades) == ("self_trade", clause, [])
    assert floor.order(X, BUY, 5, 5020, ticker).state is OrderState.FILLED


@pytest.mark.rule("SPIMEX 7.7")
def test_one_person_through_two_brokers_is_one_owner(floor):
    floor.order(X, SELL, 1, 5000, client=X_CLIENT_1)
    assert floor.refused_order(Y, BUY, 1, 5000, client=Y_CLIENT).reason == "self_trade"


@pytest.mark.rule("SPIMEX 7.8")
def test_a_participant_cannot_trade_with_its_client_but_two_clients_can(floor):
    floor.order(X, SELL, 1, 5000, client=X_CLIENT_1)
    assert floor.refused_order(X, BUY, 1, 5000).reason == "own_client_trade"
    floor.order(X, BUY, 1, 5000, client=X_CLIENT_2)
    assert floor.trades == [(5000, 1)]


@pytest.mark.rule("SPB 9.11")
def test_spb_lets_a_participant_meet_its_client_and_may_allow_self_trades(floor):
    floor.order(X, SELL, 1, 5000, "FUT", client=X_CLIENT_1)
    assert floor.order(X, BUY, 1, 5000, "FUT").state is OrderState.FILLED
    lenient = Floor(self_trade="allow")
    lenient.order(X, SELL, 1, 5000, "FUT")
    assert lenient.order(X, BUY, 1, 5000, "FUT").state is OrderState.FILLED
    assert lenient.money(FIRM_X) == (MONEY, 0)


@pytest.mark.rule("SPIMEX 9.20")
def test_an_amendment_loses_its_place(floor):
    first, second = floor.order(Y, SELL, 5, 5000), floor.order(Z, SELL, 5, 5000)
    (new,) = floor.send(Y, AmendOrder(first.number, 5000, 4))
    floor.order(X, BUY, 6, 5000)
    assert sellers(floor) == [second.number, new.number]
    assert (new.replaces, floor.latest(Order)[0].state) == (first.number, OrderState.AMENDED)


@pytest.mark.rule("SPIMEX 9.20")
def test_a_refused_amendment_leaves_the_order_in_its_place(floor):
    first = floor.order(Y, SELL, 5, 5000)
    floor.order(Z, SELL, 5, 5000)
    assert floor.refusal(Y, AmendOrder(first.number, 5005, 5)).reason == "off_tick"
    floor.order(X, BUY, 1, 5000)
    assert sellers(floor) == [first.number]
    refusal = floor.refusal(Y, AmendOrder(first.number, 5010, 5, remaining=5))
    assert (refusal.reason, refusal.figures["lots"]) == ("order_changed", "4")


@pytest.mark.rule("SPB 9.2")
def test_a_cancel_removes_what_is_left_once(floor):
    order = floor.order(X, BUY, 10, 5000)
    floor.order(Y, SELL, 3, 5000)
    (cancelled,) = floor.send(X, CancelOrder(order.number))
    assert (cancelled.state, cancelled.filled, floor.book(BUY)) == (OrderState.CANCELLED, 3, [])
    assert floor.refusal(X, CancelOrder(order.number)).reason == "unknown_order"


@pytest.mark.rule("SPIMEX 4.4")
def test_cancel_all_reaches_only_what_the_sender_may_and_names(floor):
    own, clients = floor.order(X, BUY, 1, 4900), floor.order(X, BUY, 1, 4900, client=X_CLIENT_1)
    selling, future = floor.order(X, SELL, 1, 5100), floor.order(X, BUY, 1, 4900, "FUT")
    others = floor.order(Y, BUY, 1, 4900)

    def cancelled(user, **filters):
        return [order.number for order in floor.send(user, CancelAll(**filters))]

    assert cancelled(X_LIMITED) == [clients.number]
    assert cancelled(X, side=SELL) == [selling.number]
    assert cancelled(X, ticker="FUT") == [future.number]
    assert cancelled(X) == [own.number]
    assert list(floor.state.orders) == [others.number]
