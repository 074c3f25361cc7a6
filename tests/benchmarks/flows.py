"""The seeded flow: 45% orders that rest, 43% cancels and 12% orders that trade, with about 5,000 resting."""

import itertools
import math
import random
from collections import defaultdict
from typing import NamedTuple

from msgspec.structs import replace

from engine.imports.flow import FlowAction, read_flow
from engine.protocol.clock import SECOND
from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.setup import MoveFunds, SaveBoard, SaveInstrument
from engine.protocol.terms import Condition, PhaseAction, Side
from engine.server.profiles import read_profiles
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, MAKLER, NOW, SELL, X_CLIENT_1, X_CLIENT_2, X, Y
from tests.support.live import ROOT
from tests.support.trading_day import Office

RESTING, MIDDLE, SPREAD = 5_000, 100_000, 200
REAL_DAY = ROOT.parent / "shared" / "data" / "moex-sngr-2018-10-05.flow.csv"
# (user, client) of each side. Over the wire one trader sends both, or they would not arrive in their order.
TWO_FIRMS = {BUY: (X, ""), SELL: (Y, "")}
ONE_BROKER = {BUY: (X, X_CLIENT_1), SELL: (X, X_CLIENT_2)}


class Move(NamedTuple):
    """With no side, it cancels the order that was move number `price`."""

    side: Side | None
    price: int
    lots: int = 0
    condition: Condition = Condition.QUEUE


def seeded_flow(resting=RESTING, seed=1):
    """Endless. It keeps a plain book of its own, so as to cancel only what is still there."""
    chance, queues, live, places = random.Random(seed), defaultdict(dict), [], {}

    def forget(number):
        place, last = places.pop(number), live.pop()
        if last[0] != number:
            live[place], places[last[0]] = last, place

    for number in itertools.count():
        side, roll = chance.choice(list(Side)), chance.random()
        sign = 1 if side is BUY else -1
        # The shares lean a little, whichever way keeps the book at its size.
        lean = 0.03 if len(live) < resting else -0.03
        if number < resting or roll < 0.45 + lean:
            price, lots = MIDDLE - sign * chance.randint(1, SPREAD), chance.randint(1, 50)
            queues[price][number], places[number] = lots, len(live)
            live.append((number, price))
            yield Move(side, price, lots)
        elif roll < 0.88:
            target, price = chance.choice(live)
            del queues[price][target]
            forget(target)
            yield Move(None, target)
        else:
            price = next(p for step in range(1, SPREAD + 1) if queues[p := MIDDLE + sign * step])
            first, left = next(iter(queues[price].items()))
            lots = min(left, chance.randint(1, 8))
            queues[price][first] -= lots
            if lots == left:
                del queues[price][first]
                forget(first)
            yield Move(side, price, lots)


def real_flow():
    """A day of a Moscow Exchange future, or nothing if the file is not there."""
    moves, places = [], {}
    for step in read_flow(REAL_DAY).steps if REAL_DAY.exists() else ():
        if step.action is FlowAction.CANCEL:
            moves.append(Move(None, places[step.id]))
        else:
            places[step.id] = len(moves)
            moves.append(Move(step.side, int(step.price), step.quantity, step.condition))
    return moves


def market_commands(tickers=("FLOW",), base=MIDDLE, seats=TWO_FIRMS):
    """Fully covered, banded, charged for and under surveillance, as a real board is."""
    profile = replace(read_profiles()["spimex"], trade_price="resting", conditions=tuple(Condition))
    if seats is ONE_BROKER:
        # Every trade would be a cross trade.
        profile = replace(profile, surveillance=replace(profile.surveillance, cross=False))
    yield SaveBoard("BENCH", "Bench", "ENERGY", profile)
    yield MoveFunds(f"{seats[BUY][1] or FIRM_X}-M1", "RUB", 10**14, "bench")
    for ticker in tickers:
        yield SaveInstrument(ticker, "BENCH", "Flow", 2, 1, base=base, band=2000, in_force=True)
        yield MoveFunds(f"{seats[SELL][1] or FIRM_Y}-G1", ticker, 10**12, f"bench {ticker}")


def as_commands(moves, numbers=None, ticker="FLOW", seats=TWO_FIRMS):
    """(user, command). Every order is accepted, so `numbers` can tell its number beforehand."""
    placed, numbers = {}, numbers or itertools.count(1)
    for place, (side, price, lots, condition) in enumerate(moves):
        if side is None:
            user, order = placed.pop(price)
            yield user, CancelOrder(order)
        else:
            user, client = seats[side]
            placed[place] = user, next(numbers)
            yield user, PlaceOrder(ticker, side, price, lots, condition, client, confirmed=True)


def fill_day(data, orders=math.inf, commands=math.inf):
    """Run the flow straight into the store, 100 commands a second. Returns its first and last times."""
    office = Office(data)
    for command in market_commands():
        office.send(ADMIN, command)
    office.send(MAKLER, SetPhase(PhaseAction.OPEN, "-"))
    state = office.sequencer.state
    for count, (user, command) in enumerate(as_commands(seeded_flow()), start=1):
        assert office.sequencer.run(user, f"bench.{count:08x}", command).refusal is None
        if count % 100 == 0:
            office.go(office.time + SECOND)
            office.store.tend_snapshot(state)
            if count >= commands or state.counters["Order"] >= orders:
                break
    office.store.close()
    return NOW, office.time
