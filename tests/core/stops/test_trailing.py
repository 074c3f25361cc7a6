"""Take-profits that share their extremes, against each one followed by itself."""

import random

import pytest

from engine.protocol.control import CutOffUser
from engine.protocol.stops import CancelStop, Gap
from tests.support.floor import BUY, MAKLER, SELL, X
from tests.support.stops import Stops


def fired_by(side, take, offset, prices):
    """The place of the price that fires it."""
    sign, best = 1 if side is SELL else -1, None
    for place, price in enumerate(prices):
        if best is None:
            best = price if sign * (price - take) >= 0 else None
        elif sign * (best - price) * 100_00 > offset.size * (best if offset.percent else 100_00):
            return place
        elif sign * (price - best) > 0:
            best = price
    return None


@pytest.mark.parametrize("seed", range(4))
def test_each_fires_on_the_trade_that_it_would_alone(seed):
    chance, s, price, prices, placed = random.Random(seed), Stops(), 100, [], {}
    # His stops are held, and so send nothing that could move the price.
    s.send(MAKLER, CutOffUser(X, "Проверка"))
    for step in range(300):
        if chance.random() < 0.4:
            offset = chance.choice([Gap(chance.randrange(15)), Gap(chance.randrange(15_00), True)])
            terms = chance.choice([BUY, SELL]), price + chance.randint(-4, 4), offset
            s.send(MAKLER, CutOffUser(X, "Проверка", cut_off=False))
            placed[s.place(terms[0], "take_profit", 1, take=terms[1], offset=offset)] = terms, len(prices)
            s.send(MAKLER, CutOffUser(X, "Проверка"))
        price = min(140, max(60, price + chance.randint(-3, 3)))
        prices.append(price)
        s.prints(price)
        for stop in [stop for stop in s.state.stops.values() if stop.state == "held"]:
            s.send(MAKLER, CancelStop(stop.number, reason="Проверено"))
        if step % 50 == 0:
            s.restart(from_snapshot=step % 100 == 0)
    got = {n: s.stop(n).trade - 1 - start if s.stop(n).trade else None for n, (_, start) in placed.items()}
    assert got == {n: fired_by(*terms, prices[start:]) for n, (terms, start) in placed.items()}
    assert sum(place is not None for place in got.values()) > 50
