"""Seeded random days: the invariants hold, and the records alone rebuild the state."""

import random
from collections import Counter

import pytest

from engine.core.state import State
from engine.protocol import control
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, DeclineOffer, PlaceOrder
from engine.protocol.setup import MoveFunds, SaveParticipant
from engine.protocol.terms import Condition, Side
from engine.protocol.trading import Order, Trade
from tests.support import random_days
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    GOODS,
    MAKLER,
    MONEY,
    NOW,
    SELL,
    X_CLIENT_1,
    Y_CLIENT,
    Floor,
    X,
    Y,
    Z,
)
from tests.support.stocks import Stocks

LOT = {"COAL": 1, "WAGON": 69, "FUT": 1}
KOPECKS_PER_PRICE_UNIT = {"COAL": 100, "WAGON": 100, "FUT": 1}


def random_command(chance, orders):
    user, roll = chance.choice([X, Y, Z]), chance.random()
    price, lots = chance.randrange(4950, 5060, 10), chance.choice([1, 2, 5, 9, 30, 400])
    if orders and roll < 0.3:
        order = chance.choice(orders)
        amend = order.user, AmendOrder(order.number, price, lots)
        return chance.choice(
            [(order.user, CancelOrder(order.number)), amend, (user, DeclineOffer(order.number))]
        )
    if roll > 0.98:
        return chance.choice(
            [(user, CancelAll()), (MAKLER, control.AnnulTrade(chance.randint(1, 99), "Ошибка"))]
        )
    options = chance.choice(
        [{}] * 5 + [{"client": X_CLIENT_1}, {"counterparty": FIRM_X}, {"counterparty": FIRM_Y}]
    )
    condition = chance.choice([Condition.QUEUE] * 6 + [Condition.IOC, Condition.FOK])
    return user, PlaceOrder(
        chance.choice(list(LOT)), chance.choice(list(Side)), price, lots, condition, **options
    )


def play(seed, check=lambda floor: None):
    floor, chance = Floor(), random.Random(seed)
    for _ in range(700):
        user, command = random_command(chance, list(floor.state.orders.values()))
        floor.events += floor.exchange.handle(user, command, NOW).events
        check(floor)
    return floor


def check_invariants(floor):
    held, totals = Counter(), Counter()
    for order in floor.state.orders.values():
        units = order.remaining * LOT[order.ticker]
        if order.side is BUY:
            held[order.account, "RUB"] += units * order.price * KOPECKS_PER_PRICE_UNIT[order.ticker]
        else:
            held[order.account, order.ticker] += units
    for key, balance in floor.state.balances.items():
        assert balance.reserved == held[key]
        assert balance.reserved <= max(balance.amount, 0)
        totals[balance.asset] += balance.amount
    assert totals == {"RUB": 6 * MONEY, **dict.fromkeys(LOT, 6 * GOODS)}
    for ticker in LOT:
        bids, asks = floor.book(BUY, ticker), floor.book(SELL, ticker)
        assert not bids or not asks or bids[0][0] < asks[0][0]


@pytest.mark.rule("SPVB 8.1")
@pytest.mark.parametrize("seed", range(6))
def test_nothing_is_made_or_lost_and_every_order_is_covered(seed):
    floor = play(seed, check_invariants)
    traded = Counter()
    for trade in floor.latest(Trade):
        traded.update({trade.buyer.order: trade.lots, trade.seller.order: trade.lots})
    assert len(floor.trades) > 50
    assert {order.number: order.filled for order in floor.latest(Order) if order.filled} == traded


@pytest.mark.parametrize("seed", range(3))
def test_the_same_commands_give_the_same_records_and_those_rebuild_the_state(seed):
    floor = play(seed)
    assert play(seed).events == floor.events
    for records in (floor.events, list(floor.state.records())):
        rebuilt = State()
        for record in records:
            rebuilt.apply(record)
        assert list(rebuilt.records()) == list(floor.state.records())
        for ticker in LOT:
            assert rebuilt.totals(ticker) == floor.state.totals(ticker)
            for side in Side:
                parts = [list(state.books[ticker][side].parts(None)) for state in (rebuilt, floor.state)]
                assert parts[0] == parts[1]


@pytest.mark.rule("SPVB 5.1.2(8)", "MOEX 1.9.10", "SPB 9.11", "SPIMEX 7.7")
@pytest.mark.parametrize("rulebook", ["spimex", "spb", "spvb", "moex"])
@pytest.mark.parametrize("seed", range(3))
def test_under_each_rulebook_no_book_is_left_crossed_no_lot_lost_and_nobody_trades_with_itself(
    rulebook, seed
):
    stocks, chance = Stocks(rulebook), random.Random(seed)
    stocks.send(ADMIN, MoveFunds(f"{Y_CLIENT}-G1", "S", 10**6, "1"))
    stocks.send(ADMIN, SaveParticipant("Икс", code=FIRM_X, cancels_older=True))
    totals = random_days.totals_of(stocks.state)
    for _ in range(2000):
        stocks.advance(stocks.time + 7 * 10**6)
        stocks.events += stocks.exchange.handle(
            *random_days.random_command(chance, stocks.state), stocks.time
        ).events
        random_days.check_market(stocks.state, totals)
    random_days.check_trades(stocks.latest(Order), stocks.latest(Trade))
    if rulebook == "spimex":
        # 7.8 refuses the whole of an order that reaches such a pair, so fewer trade.
        pairs = {frozenset((t.buyer.owner, t.seller.owner)) for t in stocks.latest(Trade)}
        assert pairs.isdisjoint(frozenset((FIRM_X, client)) for client in (X_CLIENT_1, Y_CLIENT))
    assert len(stocks.trades) > (50 if rulebook == "spimex" else 100)

    rebuilt = State()
    for record in stocks.state.records():
        rebuilt.apply(record)
    for side in Side:
        assert list(rebuilt.books["S"][side].parts(None)) == list(stocks.state.books["S"][side].parts(None))
