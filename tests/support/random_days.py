"""Seeded random commands of every type, and what must hold after each."""

from collections import Counter

from engine.protocol.commands import AmendOrder, CancelOrder, PlaceOrder
from engine.protocol.control import AnnulTrade, ResetBand, SetPhase
from engine.protocol.terms import Condition, PhaseAction, Side
from tests.support.floor import BUY, MAKLER, SELL, X_CLIENT_1, Y_CLIENT, X, Y, Z

# The two clients are one person.
OWNERS = (X, ""), (Y, ""), (Z, ""), (X, X_CLIENT_1), (Y, Y_CLIENT)


def random_command(chance, state, makler=0.06):
    middle, roll = state.markets["S"].base, chance.random()
    price, lots = max(1, middle + chance.randint(-6, 6)), chance.randint(1, 30)
    if roll < makler:
        phase = SetPhase(
            chance.choice([*PhaseAction, *[PhaseAction.UNCROSS, PhaseAction.RESUME, PhaseAction.OPEN] * 4]),
            "-",
            ticker="S",
        )
        other = [
            ResetBand("S", price, chance.choice([400, 2000]), "-"),
            AnnulTrade(state.counters["Trade"], "-"),
        ]
        return MAKLER, chance.choice([phase] * 8 + other)
    if state.orders and roll < 0.25:
        order = chance.choice(list(state.orders.values()))
        return order.user, chance.choice([CancelOrder(order.number), AmendOrder(order.number, price, lots)])
    (user, client), side = chance.choice(OWNERS), chance.choice(list(Side))
    terms = chance.choice(
        [{}] * 8
        + [
            {"price": None},
            {"visible": chance.randint(1, lots)},
            {"condition": Condition.IOC},
            {"condition": Condition.FOK},
        ]
        + [
            {"for_close": True},
            {"for_close": True, "price": None},
            {"price": None, "lots": 0, "budget": lots * 97_00},
        ]
    )
    return user, PlaceOrder("S", side, **{"price": price, "lots": lots, "client": client} | terms)


def check_market(state, totals):
    """`totals` is what there was of each asset at the start."""
    market, held, amounts = state.markets["S"], Counter(), Counter()
    queued = {side: [o for o in state.orders.values() if o.side is side and not o.for_close] for side in Side}
    if not market.call:
        # A market order stands for the edge of the band.
        bids = [order.price or market.high for order in queued[BUY]]
        asks = [order.price or market.low for order in queued[SELL]]
        assert not bids or not asks or max(bids) < min(asks)
    for side in Side:
        assert sum(state.books["S"][side].totals().values()) == sum(order.remaining for order in queued[side])
    for order in state.orders.values():
        if order.side is BUY:
            held[order.account, "RUB"] += order.budget or order.remaining * (order.price or order.cap) * 100
        else:
            held[order.account, "S"] += order.remaining
    for key, balance in state.balances.items():
        assert balance.reserved == held[key]
        amounts[balance.asset] += balance.amount
    assert amounts == totals


def totals_of(state):
    totals = Counter()
    for balance in state.balances.values():
        totals[balance.asset] += balance.amount
    return totals


def check_trades(orders, trades):
    traded, by_number = Counter(), {order.number: order for order in orders}
    for trade in trades:
        buy, sell = by_number[trade.buyer.order], by_number[trade.seller.order]
        assert buy.owner != sell.owner
        assert {buy.owner, sell.owner} != {X_CLIENT_1, Y_CLIENT}
        assert (sell.price or 0) <= trade.price <= (buy.price or buy.cap or trade.price)
        traded.update({buy.number: trade.lots, sell.number: trade.lots})
    assert {order.number: order.filled for order in orders if order.filled} == traded
    assert all(order.filled <= order.lots for order in orders if order.filled)
