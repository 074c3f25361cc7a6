"""Our book and our whole core beside lightmatchingengine, in one process and with the same trades."""

import itertools
import statistics
from time import perf_counter

from lightmatchingengine import lightmatchingengine as peer

from engine.common.process import calm_collector
from engine.core.state.book import BookSide
from engine.protocol.control import SetPhase
from engine.protocol.terms import Condition, PhaseAction, Side
from tests.benchmarks.flows import RESTING, as_commands, market_commands, seeded_flow
from tests.support.floor import ADMIN, BUY, MAKLER, NOW, SELL, Floor

RUNS, TURNS, HISTORY, TIMED = 3, 7, 50_000, 10_000


def run_peer(moves):
    """Each of these returns its seconds, and its trades as (price, lots)."""
    engine, orders, trades = peer.LightMatchingEngine(), {}, []
    sides, ioc = {BUY: peer.Side.BUY, SELL: peer.Side.SELL}, Condition.IOC
    began = perf_counter()
    for number, (side, price, lots, condition) in enumerate(moves):
        if side is None:
            engine.cancel_order(orders.pop(price), "FLOW")
            continue
        order, made = engine.add_order("FLOW", price, lots, sides[side])
        orders[number] = order.order_id
        if made:
            trades += [(each.trade_price, each.trade_qty) for each in made if each.order_id != order.order_id]
        if condition is ioc and order.leaves_qty:
            engine.cancel_order(order.order_id, "FLOW")
    return perf_counter() - began, trades


def run_book(moves):
    """As the core uses the book: walk what an order reaches, then change it."""
    bids, asks, resting, trades, queue = BookSide(Side.BUY), BookSide(Side.SELL), {}, [], Condition.QUEUE
    began = perf_counter()
    for number, (side, price, lots, condition) in enumerate(moves):
        if side is None:
            own, at = resting.pop(price)
            own.remove(price, at)
            continue
        own, other = (bids, asks) if side is BUY else (asks, bids)
        if other.is_reached(price):
            met = []
            for target, shown in other.parts(price):
                met.append((target, shown, min(shown, lots)))
                if not (lots := lots - met[-1][2]):
                    break
            for target, shown, taken in met:
                at = resting[target][1]
                trades.append((at, taken))
                other.put(target, at, shown - taken) if taken < shown else other.remove(target, at)
        if lots and condition is queue:
            own.put(number, price, lots)
            resting[number] = own, price
    return perf_counter() - began, trades


def open_market(tickers=("FLOW",), **terms):
    floor = Floor()
    for command in market_commands(tickers, **terms):
        floor.send(ADMIN, command)
    floor.send(MAKLER, SetPhase(PhaseAction.OPEN, "-"))
    return floor.exchange


def run_commands(exchange, commands):
    handle, began = exchange.handle, perf_counter()
    for user, command in commands:
        if handle(user, command, NOW).refusal:
            raise AssertionError(f"{command} was refused")
    return perf_counter() - began


def run_core(moves):
    exchange = open_market(base=statistics.median_low(move.price for move in moves if move.side))
    seconds = run_commands(exchange, list(as_commands(moves)))
    return seconds, [(trade.price, trade.lots) for trade in exchange.state.trades.values()]


def rates(moves):
    """Operations a second of the peer, the book and the core: each one's best of several runs in turn."""
    with calm_collector():
        runs = [[run(moves) for run in (run_peer, run_book, run_core)] for _ in range(RUNS)]
    assert runs[0][0][1] == runs[0][1][1] == runs[0][2][1] != []
    return [len(moves) / min(seconds for seconds, _ in each) for each in zip(*runs, strict=True)]


def scale_10x():
    """The base has 5,000 resting orders in one instrument of ten listed, after 50,000 commands. The other has
    50,000 resting in one of a hundred, after 500,000.
    """
    markets = []
    for times in (1, 10):
        exchange = open_market(["FLOW", *(f"T{n}" for n in range(10 * times - 1))])
        commands = as_commands(seeded_flow(RESTING * times))
        run_commands(exchange, itertools.islice(commands, (RESTING + HISTORY) * times))
        markets.append((exchange, commands))
    with calm_collector():
        runs = [
            [
                run_commands(exchange, list(itertools.islice(commands, TIMED)))
                for exchange, commands in markets
            ]
            for _ in range(TURNS)
        ]
    base, large = map(statistics.median, zip(*runs, strict=True))
    return large / base
