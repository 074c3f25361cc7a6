"""Seeded runs of orders, trades, cancels, annulments, clearings, auctions and restarts in every section.

What each account must hold is worked out here from its orders and trades, apart from the engine's running
sums.
"""

import math
import random
from collections import Counter
from datetime import date
from fractions import Fraction

import pytest
from msgspec.structs import replace

from engine.protocol.accounts import CLEARING_HOUSE, Delivery, Exposure, Position, Posting
from engine.protocol.clearing import (
    AnnounceSpecial,
    Clear,
    CloseOut,
    SetCap,
    SetLine,
    SetRate,
    TakeSpecialStep,
)
from engine.protocol.clock import MINUTE
from engine.protocol.commands import AmendOrder, CancelOrder, PlaceOrder
from engine.protocol.control import AnnulTrade, ResetBand
from engine.protocol.setup import MoveFunds
from engine.protocol.tenders import AnnounceTender, Schedule, TenderTerms
from engine.protocol.terms import Side, TenderKind
from engine.protocol.trading import Order, Trade
from tests.support.bourse import (
    FIRMS,
    ISSUER,
    MILLION,
    Bourse,
    V,
    W,
    future_command,
    fx_commands,
    goods,
    listed,
    money,
)
from tests.support.floor import ADMIN, BUY, FIRM_X, MAKLER, SELL, TODAY, X, Y, Z

TRADERS = X, Y, Z, V, W, ISSUER
# Middle price and tick.
PRICES = {
    "S": (100, 1),
    "S2": (100, 1),
    "ORE": (100, 1),
    "IDX": (1000, 5),
    "DEP": (16_00, 1),
    "REPO": (16_00, 1),
}
PRICES |= dict.fromkeys(("USD_TOD", "USD_TOM"), (90_0000, 2500))
SIZES = {
    "S": 9000,
    "S2": 40_000,
    "ORE": 90_000,
    "IDX": 40_000,
    "DEP": 3,
    "REPO": 3,
    "USD_TOD": 400,
    "USD_TOM": 400,
}


def opened():
    bourse = Bourse(
        listed("S", "SEC", "share", 0, base=100),
        listed("S2", "SEC", "share", 0, base=100, delivers="S", settlement=2, margin=2000),
        listed("ORE", "COALS", "goods", 0, settlement=1, margin=500, sell_margin=1000),
        future_command(date(2027, 1, 12)),
        *fx_commands(),
        rich=False,
    )
    bourse.send(MAKLER, SetRate("USD", 90_0000, "-"))
    bourse.send(MAKLER, SetCap(FIRM_X, 20 * MILLION, reason="-"))
    for user in TRADERS:
        bourse.pay_in(money(user), "RUB", 3 * MILLION)
        bourse.pay_in(money(user), "USD", 20_000_00)
        for asset in ("S", "ORE", "BOND"):
            bourse.pay_in(goods(user), asset, 50_000)
        for other in set(TRADERS) - {user}:
            bourse.send(user, SetLine(FIRMS[other], 4 * MILLION))
    return bourse


def new_order(chance, state):
    user, ticker, side = chance.choice(TRADERS), chance.choice(list(PRICES)), chance.choice(list(Side))
    middle, tick = PRICES[ticker]
    middle = state.markets[ticker].base if ticker == "IDX" else middle
    account = money(user) if ticker == "ORE" and chance.random() < 0.5 else ""
    order = PlaceOrder(
        ticker, side, middle + tick * chance.randint(-6, 6), chance.randint(1, SIZES[ticker]), account=account
    )
    for tender in state.tenders.values():
        if tender.terms.ticker == ticker and tender.stage == "collecting":
            return user, replace(order, tender=tender.number)
    return user, order


def other_command(chance, state, trades):
    user, order = chance.choice(TRADERS), chance.choice([*state.orders.values(), None])
    kind, ticker = chance.choice([("placement", "S2"), ("buy_back", "S"), ("repo", "REPO")])
    plan = Schedule(state.time, 0, state.time + 20 * MINUTE, state.time + 25 * MINUTE)
    terms = TenderTerms(TenderKind(kind), ticker, state.venue.day, SIZES[ticker], plan, automatic=True)
    special = state.specials.get("FX")
    choices = [
        (MAKLER, Clear(chance.choice(list(state.sections)), "-")),
        (MAKLER, AnnulTrade(chance.choice([0, *list(trades)[-60:]]), "-")),
        (MAKLER, ResetBand("IDX", state.markets["IDX"].base, chance.choice([500, 2000]), "-")),
        (MAKLER, CloseOut(chance.choice([s.account for s in state.shortfalls.values()] or [""]), "-")),
        (MAKLER, TakeSpecialStep("FX", special.step, money(user)) if special else AnnounceSpecial("FX", "-")),
        (ADMIN, MoveFunds(money(user), "RUB", chance.randint(-2, 4) * MILLION, str(chance.random()))),
        (ISSUER, AnnounceTender(terms)),
    ]
    if order:
        choices += [
            (order.user, CancelOrder(order.number)),
            (order.user, AmendOrder(order.number, order.price, order.lots // 2)),
        ] * 3
    return chance.choice(choices)


def held_by(order):
    """(account, asset) and amount, by the terms of `opened`. Futures aside."""
    lots, price, buying = order.remaining, order.price, order.side is BUY
    by_money = order.account.endswith("M1")
    asset, amount = {
        "S": ("RUB", lots * price * 100) if buying else ("S", lots),
        "S2": ("RUB", lots * price * 20) if buying else ("S", lots),
        "ORE": ("RUB", lots * price * (5 if buying else 10)) if by_money else ("ORE", lots),
        "DEP": ("RUB", 0 if buying else lots * MILLION),
        "REPO": ("BOND", lots * 1112) if buying else ("RUB", lots * MILLION),
        "USD": ("fx RUB", lots * price * 10) if buying else ("fx USD", lots * 1000_00),
    }[order.ticker.partition("_")[0]]
    return (order.account, asset), amount


def recomputed(state, trades, orders):
    reserved, outgoing, incoming, open_lots, nets = Counter(), Counter(), Counter(), Counter(), Counter()
    for order in state.orders.values():
        if order.ticker == "IDX":
            open_lots[order.account, order.side] += order.remaining
        else:
            key, amount = held_by(order)
            reserved[key] += amount
    for trade in trades.values():
        buyer, seller, pending = trade.buyer, trade.seller, (trade.number, False) in state.deliveries
        if trade.ticker == "IDX" and not trade.annulled and state.instruments["IDX"].listing != "ended":
            nets.update({buyer.money_account: trade.lots, seller.money_account: -trade.lots})
        elif trade.ticker == "S2" and pending:
            outgoing.update(
                {(buyer.money_account, "RUB"): trade.value // 5, (seller.goods_account, "S"): trade.lots}
            )
            incoming.update(
                {(seller.money_account, "RUB"): trade.value // 5, (buyer.goods_account, "S"): trade.lots}
            )
        elif trade.ticker == "ORE" and pending:
            outgoing[buyer.money_account, "RUB"] += trade.value // 20
            outgoing.update(dict([held_by(replace(orders[seller.order], lots=trade.lots, filled=0))]))
        elif trade.ticker.startswith("USD") and pending:
            for party, sign in ((buyer, 1), (seller, -1)):
                incoming.update({(party.money_account, "fx USD"): sign * trade.lots * 1000_00})
                incoming.update({(party.money_account, "fx RUB"): -sign * trade.value})
        elif trade.ticker == "REPO" and (trade.number, True) in state.deliveries:
            outgoing[seller.goods_account, "BOND"] += math.ceil(trade.value / Fraction(900_00))
    market = state.markets["IDX"]
    margin = max(market.base * 4, 40 * (market.high - market.base), 40 * (market.base - market.low))
    for account in map(money, TRADERS):
        net, position = nets[account], state.positions.get((account, "IDX")) or Position(account, "IDX")
        assert position.net == net
        worst = max(abs(net + open_lots[account, BUY]), abs(net - open_lots[account, SELL]))
        reserved[account, "RUB"] += (worst - abs(net)) * margin
        outgoing[account, "RUB"] += abs(net) * margin + max(0, position.cost - net * market.base) * 40
    return reserved, outgoing, incoming


def check_holdings(state, posted, trades, orders):
    reserved, outgoing, incoming = recomputed(state, trades, orders)
    for key, balance in state.balances.items():
        assert (balance.amount, balance.reserved, balance.outgoing, balance.incoming) == (
            posted[key],
            reserved[key],
            outgoing[key],
            incoming[key],
        )
    for (account, asset), exposure in state.exposures.items():
        assert (exposure.reserved, exposure.net) == (
            reserved[account, f"fx {asset}"],
            incoming[account, f"fx {asset}"],
        )
    # The clearing house is flat in every asset, so variation margin sums to zero; and so it is in contracts.
    assert not any(amount for (account, _), amount in posted.items() if account == CLEARING_HOUSE)
    assert sum(position.net for position in state.positions.values()) == 0
    lent = Counter()
    for contract in state.contracts.values():
        lent[contract.lender.participant, contract.borrower.participant, "RUB"] += contract.principal * (
            not contract.state.is_over
        )
    assert all(line.used == lent[key] <= line.most for key, line in state.lines.items())
    cap = state.caps[FIRM_X, "RUB"]
    assert (cap.buying > 0) == any(o.participant == FIRM_X and o.side is BUY for o in state.orders.values())


def check_was_covered(order, before, exposures):
    """By the figures as they stood before it, which the last step had checked."""
    if order.ticker == "IDX":
        return
    (account, asset), needed = held_by(replace(order, filled=0))
    if asset.startswith("fx"):
        dollars, roubles = (
            exposures.get((account, code)) or Exposure(account, code) for code in ("USD", "RUB")
        )
        limit = 10 * (before[account, "RUB"].free + 90 * before[account, "USD"].free)
        in_roubles = limit + 2 * roubles.net + 90 * dollars.net - roubles.reserved
        assert needed <= (in_roubles if order.side is BUY else limit // 90 + dollars.net - dollars.reserved)
    elif needed:
        assert needed <= before[account, asset].free + (
            before[account, asset].incoming if order.ticker in ("S2", "ORE") else 0
        )


@pytest.mark.rule("SPVB 8.1", "SPB 11.3")
@pytest.mark.parametrize("seed", range(4))
def test_the_ledger_balances_and_every_hold_is_accounted_for(seed):
    bourse, chance = opened(), random.Random(seed)
    posted, trades, orders, read = Counter(), {}, {}, 0
    for _ in range(1800):
        roll, state = chance.random(), bourse.state
        before, exposures = dict(state.balances), dict(state.exposures)
        if roll < 0.012:
            bourse.morning((state.venue.day - TODAY).days + 1)
        elif roll < 0.018:
            bourse.restart(from_snapshot=roll < 0.016)
        else:
            bourse.advance(bourse.time + MINUTE)
            if len(bourse.events) == read and roll > 0.3:
                user, command = new_order(chance, state)
            else:
                user, command = other_command(chance, state, trades)
            earlier = trades.get(command.number) if isinstance(command, AnnulTrade) else None
            outcome = bourse.exchange.handle(user, command, bourse.time, False, earlier)
            bourse.events += outcome.events
            if isinstance(command, PlaceOrder) and not outcome.refusal:
                check_was_covered(outcome.results[0], before, exposures)
        for record in bourse.events[read:]:
            if isinstance(record, Posting):
                posted.update(
                    {
                        (record.target, record.asset): record.amount,
                        (record.source, record.asset): -record.amount,
                    }
                )
            elif isinstance(record, Trade | Order):
                (trades if isinstance(record, Trade) else orders)[record.number] = record
        read = len(bourse.events)
        check_holdings(bourse.state, posted, trades, orders)
    assert {trade.ticker for trade in trades.values()} == PRICES.keys()
    assert {posting.cause for posting in bourse.latest(Posting)} >= {"trade", "clearing", "variation"}
    assert any(trade.annulled for trade in trades.values())
    assert any(trade.tender for trade in trades.values())
    assert any(delivery.overdue for delivery in bourse.latest(Delivery))
