"""The seeded flow: 45% orders that rest, 43% cancels and 12% orders that trade, with about 5,000 resting."""

import itertools
import math
import random
from collections import defaultdict
from typing import NamedTuple

from msgspec.structs import replace

from engine.protocol.clock import SECOND
from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.setup import MoveFunds, SaveBoard, SaveInstrument
from engine.protocol.terms import PhaseAction, Side
from engine.server.profiles import read_profiles
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, MAKLER, NOW, X, Y
from tests.support.trading_day import Office

RESTING, MIDDLE, SPREAD = 5_000, 100_000, 200
BUYER, SELLER = X, Y


class Move(NamedTuple):
    """With no side, it cancels the order that was move number `price`."""

    side: Side | None
    price: int
    lots: int = 0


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


def market_commands(ticker="FLOW"):
    """Fully covered and under surveillance, as a real board is."""
    if ticker == "FLOW":
        yield SaveBoard("BENCH", "Bench", "ENERGY", replace(read_profiles()["spimex"], trade_price="resting"))
        yield MoveFunds(f"{FIRM_X}-M1", "RUB", 10**14, "bench")
    yield SaveInstrument(ticker, "BENCH", "Flow", 2, 1, base=MIDDLE, band=1000, in_force=True)
    yield MoveFunds(f"{FIRM_Y}-G1", ticker, 10**12, "bench")


def as_commands(moves, first_order=1, ticker="FLOW"):
    """(user, command). Every order is accepted, so its number is known beforehand."""
    placed, numbers = {}, itertools.count(first_order)
    for number, (side, price, lots) in enumerate(moves):
        if side is None:
            user, order = placed.pop(price)
            yield user, CancelOrder(order)
        else:
            placed[number] = BUYER if side is BUY else SELLER, next(numbers)
            yield placed[number][0], PlaceOrder(ticker, side, price, lots)


def fill_day(data, orders=math.inf, commands=math.inf):
    """Run the flow straight into the store, 100 commands a second. Returns its first and last times."""
    office = Office(data)
    for command in market_commands():
        office.send(ADMIN, command)
    office.send(MAKLER, SetPhase(PhaseAction.OPEN, "-"))
    state = office.sequencer.state
    for count, (user, command) in enumerate(as_commands(seeded_flow()), start=1):
        assert office.sequencer.run(user, f"{count:032x}", command).refusal is None
        if count % 100 == 0:
            office.go(office.time + SECOND)
            if count >= commands or state.counters["Order"] >= orders:
                break
    office.store.close()
    return NOW, office.time
