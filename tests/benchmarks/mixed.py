"""The whole core on the mixed market, beside lightmatchingengine, in CPU time.

Run from the checkout: python -m tests.benchmarks.mixed [--commands N] [--profile FILE] [--scale] [--wire]

The peer gets every order that the core took, those that stops sent too, and every cancel. An amendment is a
cancel and an order to it, and an iceberg a plain order. It has no firms, cover, limits, fees, surveillance,
stops or clock, and is spared the commands that were refused. The ratio is its time over ours.
"""

import argparse
import cProfile
import hashlib
from collections import Counter
from time import process_time
from typing import NamedTuple

from lightmatchingengine import lightmatchingengine as peer
from msgspec import msgpack

from engine.common.process import calm_collector
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order, Trade
from tests.benchmarks import mixed_wire
from tests.benchmarks.mixed_flow import A_MINUTE, Flow, open_market
from tests.support.floor import BUY

COMMANDS, QUICK, RUNS = 45_000, 9_000, 3
HISTORY, TURNS = 15_000, 10


class Part(NamedTuple):
    """The opening, or the trading that is timed: our steps, the peer's, and every record that changed."""

    steps: list
    moves: list
    records: list


def rehearse(commands):
    flow, parts, seen = Flow(), [], set()
    for played in (flow.opening(), flow.trading(commands)):
        steps, events = zip(*played, strict=True)
        records = [record for each in events for record in each]
        parts.append(Part(steps, list(_for_the_peer(records, seen)), records))
    return flow.listing, *parts


def _for_the_peer(records, seen):
    """(number, ticker, price, lots, side, whether its rest goes). With no side, it is a cancel."""
    for order in records:
        if not isinstance(order, Order) or order.state is OrderState.REFUSED:
            continue
        if order.number not in seen:
            seen.add(order.number)
            # One that stopped at its owner's own order goes no further there either.
            lots = order.filled if order.refusal else order.lots
            side = peer.Side.BUY if order.side is BUY else peer.Side.SELL
            yield order.number, order.ticker, order.price or 0, lots, side, order.state is OrderState.KILLED
        elif order.state not in (OrderState.ACTIVE, OrderState.FILLED):
            yield order.number, order.ticker, 0, 0, None, True


def run_peer(opening, trading):
    """Its seconds, and the trades as it reports them."""
    engine, orders, trades = peer.LightMatchingEngine(), {}, []
    for part in (opening, trading):
        began = process_time()
        for number, ticker, price, lots, side, goes in part.moves:
            if side:
                orders[number], made = engine.add_order(ticker, price, lots, side)
                trades += made
            if goes and (order := orders[number]).leaves_qty:
                engine.cancel_order(order.order_id, ticker)
    seconds, numbers = process_time() - began, {order.order_id: number for number, order in orders.items()}
    return seconds, [(each.instmt, numbers[each.order_id], each.trade_qty) for each in trades]


def play(exchange, steps):
    handle, advance, began = exchange.handle, exchange.advance, process_time()
    for user, command, time, advances, _ in steps:
        if advances:
            advance(time)
        handle(user, command, time)
    return process_time() - began


def run_core(listing, opening, trading, profile=None):
    exchange = open_market(listing)
    play(exchange, opening.steps)
    seconds = profile.runcall(play, exchange, trading.steps) if profile else play(exchange, trading.steps)
    return seconds, list(exchange.state.trades.values())


def check_trades(records, ours, theirs):
    """Every order trades as many lots there as here, but in the shares, whose icebergs queue otherwise."""
    apart = {record.ticker for record in records if isinstance(record, Order) and record.visible}
    lots = Counter()
    for trade in ours:
        lots.update({(trade.ticker, party.order): trade.lots for party in (trade.buyer, trade.seller)})
    for ticker, number, traded in theirs:
        lots[ticker, number] -= traded
    differences = [left for (ticker, _), left in lots.items() if ticker not in apart]
    assert set(differences) == {0}


def describe(trading):
    kinds = Counter(type(step.command).__name__ for step in trading.steps)
    trades = {record.number: record for record in trading.records if isinstance(record, Trade)}
    fired = {record.stop for record in trading.records if isinstance(record, Order) and record.stop}
    refused = sum(not step.number for step in trading.steps) / len(trading.steps)
    flagged = sum(trade.flagged for trade in trades.values())
    return (
        f"{', '.join(f'{kind} {count:,}' for kind, count in kinds.most_common())}; {refused:.1%} refused; "
        f"{len(trades):,} trades, {flagged:,} flagged; {len(fired):,} stops fired"
    )


def core_vs_peer(rehearsal, say, runs=RUNS):
    """Each one's best of several runs in turn."""
    _, opening, trading = rehearsal
    records, count = opening.records + trading.records, len(trading.steps)
    say(f"  {describe(trading)}")
    say(f"  digest of {len(records):,} records: {hashlib.sha256(msgpack.encode(records)).hexdigest()[:16]}")
    times = []
    for _ in range(runs):
        with calm_collector():
            (theirs, their_trades), (ours, trades) = run_peer(opening, trading), run_core(*rehearsal)
        check_trades(records, trades, their_trades)
        times.append((theirs, ours))
    theirs, ours = map(min, zip(*times, strict=True))
    say(f"  a second: lightmatchingengine {count / theirs:,.0f}; our whole core {count / ours:,.0f}")
    return theirs / ours


def scale_10x():
    """The cost of a command with ten times the instruments, resting orders, stops and earlier commands.

    The two take turns, for ten minutes of the one's clock and one of the other's.
    """
    flows = Flow(), Flow(10)
    with calm_collector():
        for flow, times in zip(flows, (1, 10), strict=True):
            for played in (flow.opening(), flow.trading(HISTORY * times)):
                sum(1 for _ in played)
            flow.seconds = 0
        for flow in flows * TURNS:
            sum(1 for _ in flow.trading(A_MINUTE))
    return flows[1].seconds / flows[0].seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--commands", type=int, default=QUICK)
    parser.add_argument("--profile", metavar="FILE", help="write the timed commands' profile, for pstats")
    parser.add_argument("--scale", action="store_true", help="only the cost at ten times the size")
    parser.add_argument("--wire", action="store_true", help="only through a real engine")
    options = parser.parse_args()
    if options.scale:
        print(f"mixed_scale_10x {scale_10x():.3f}")
    elif options.wire:
        mixed_wire.throughput(rehearse(options.commands), print)
    elif options.profile:
        rehearsal, profile = rehearse(options.commands), cProfile.Profile()
        with calm_collector():
            run_core(*rehearsal, profile)
        profile.dump_stats(options.profile)
    else:
        print(f"mixed_core_vs_peer {core_vs_peer(rehearse(options.commands), print, 2):.3f}")


if __name__ == "__main__":
    main()
