"""Seeded runs of orders, trades, cancels, annulments, clearings, auctions and restarts in every section.

Whether enough is held is the adversary's question. This asks that nothing is held for no reason.
"""

import random
from collections import Counter
from datetime import date

import pytest
from msgspec.structs import replace

from engine.checks import obligations
from engine.checks.reckoning import Reckoning
from engine.protocol.accounts import CLEARING_HOUSE, Delivery, Posting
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
from engine.protocol.trading import Balance, Trade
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
from tests.support.floor import ADMIN, BUY, FIRM_X, MAKLER, TODAY, X, Y, Z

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
        for other in sorted(set(TRADERS) - {user}):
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


def check_nothing_else_is_held(state):
    bare = Reckoning(state)
    for order in state.orders.values():
        bare.add_order(order, -1)
    for delivery in state.deliveries.values():
        bare.add(obligations.of_delivery(delivery), -1)
    for p in state.positions.values():
        bare.add(obligations.of_contracts(p.account, p.ticker, p.net, -p.cost * 40), -1)
    for key, balance in state.balances.items():
        assert bare.balance(*key) == Balance(*key, balance.amount)
        assert bare.spare(*key) == balance.amount


def check_exposures(state):
    nets, reserved = Counter(), Counter()
    for order in state.orders.values():
        if order.ticker.startswith("USD"):
            asset, each = ("RUB", order.price * 10) if order.side is BUY else ("USD", 1000_00)
            reserved[order.account, asset] += order.remaining * each
    for delivery in state.deliveries.values():
        for move in delivery.moves if delivery.ticker.startswith("USD") and not delivery.returns else ():
            nets.update({(move.source, move.asset): -move.amount, (move.target, move.asset): move.amount})
    assert all(
        (each.net, each.reserved) == (nets[key], reserved[key]) for key, each in state.exposures.items()
    )


def check_holdings(state, posted):
    assert all(balance.amount == posted[key] for key, balance in state.balances.items())
    check_nothing_else_is_held(state)
    check_exposures(state)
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


@pytest.mark.rule("SPVB 8.1", "SPB 11.3")
@pytest.mark.parametrize("seed", range(3))
def test_the_ledger_balances_and_every_hold_is_accounted_for(seed):
    bourse, chance = opened(), random.Random(seed)
    posted, trades, read = Counter(), {}, 0
    for step in range(1500):
        roll, state = chance.random(), bourse.state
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
        for record in bourse.events[read:]:
            if isinstance(record, Posting):
                posted.update(
                    {
                        (record.target, record.asset): record.amount,
                        (record.source, record.asset): -record.amount,
                    }
                )
            elif isinstance(record, Trade):
                trades[record.number] = record
        read = len(bourse.events)
        if step % 5 == 0:
            check_holdings(bourse.state, posted)
    assert {trade.ticker for trade in trades.values()} == PRICES.keys()
    assert {posting.cause for posting in bourse.latest(Posting)} >= {"trade", "clearing", "variation"}
    assert any(trade.annulled for trade in trades.values())
    assert any(trade.tender for trade in trades.values())
    assert any(delivery.overdue for delivery in bourse.latest(Delivery))
