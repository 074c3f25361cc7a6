"""Whether a clearing of futures grows in step with the contracts and the resting orders.

Run from the checkout: python -m tests.benchmarks.clearing
"""

import random
import statistics
import sys
from datetime import date
from time import perf_counter

from engine.common.process import calm_collector
from engine.protocol.clearing import Clear
from engine.protocol.instrument import Future
from engine.protocol.setup import SaveParticipant, SaveUser
from engine.protocol.terms import Role
from tests.support.bourse import RICH, Bourse, listed
from tests.support.floor import ADMIN, BUY, MAKLER, SELL

CONTRACTS, ORDERS, FIRMS, RUNS, TARGET = 8, 2_000, 20, 5, 15


def busy_market(times):
    """Every firm holds a position in every contract, and the orders are spread over them all."""
    tickers, chance = [f"F{n}" for n in range(CONTRACTS * times)], random.Random(1)
    terms = {"base": 1000, "band": 1000, "margin": 1000, "future": Future(date(2027, 3, 15), 2_00)}
    bourse, users = Bourse(*(listed(ticker, "FUTS", "future", 0, 5, **terms) for ticker in tickers)), []
    for number in range(FIRMS):
        firm = bourse.send(ADMIN, SaveParticipant(f"Фирма {number}"))[0].code
        users.append(bourse.send(ADMIN, SaveUser("Трейдер", Role.TRADER, firm))[0].code)
        bourse.pay_in(f"{firm}-M1", "RUB", RICH)
    for ticker in tickers:
        for buyer, seller in zip(users[::2], users[1::2], strict=True):
            bourse.order(seller, SELL, 10, 1000, ticker)
            bourse.order(buyer, BUY, 10, 1000, ticker)
    for _ in range(ORDERS * times):
        side, away = chance.choice([BUY, SELL]), 5 * chance.randint(4, 15)
        bourse.order(
            chance.choice(users), side, 1, 1000 + (away if side is SELL else -away), chance.choice(tickers)
        )
    return bourse, users, tickers


def clearing_seconds(bourse, users, tickers, price):
    """Each price has moved, so every position is paid and every order's cover reckoned anew."""
    for ticker in tickers:
        bourse.order(users[1], SELL, 1, price, ticker)
        bourse.order(users[0], BUY, 1, price, ticker)
    began = perf_counter()
    cleared = bourse.send(MAKLER, Clear("DERIV", "-"))
    seconds = perf_counter() - began
    assert [each.price for each in cleared] == [price] * len(tickers)
    assert len(bourse.state.orders) == ORDERS * len(tickers) // CONTRACTS
    return seconds


def main():
    markets = busy_market(1), busy_market(10)
    with calm_collector():
        runs = [[clearing_seconds(*market, 1005 - run % 2 * 10) for market in markets] for run in range(RUNS)]
    small, large = map(statistics.median, zip(*runs, strict=True))
    print(f"A clearing: {small:.3f} s, and {large:.3f} s at ten times the size: ×{large / small:.1f}")
    return large / small > TARGET


if __name__ == "__main__":
    sys.exit(main())
