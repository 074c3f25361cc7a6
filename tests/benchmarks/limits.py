"""Whether checking an order slows as an account's open orders and unsettled trades grow.

Run from the checkout: python -m tests.benchmarks.limits
"""

import sys
import timeit

from engine.core.entry import orders
from engine.protocol.clearing import SetCap, SetLine, SetRate
from engine.protocol.commands import PlaceOrder
from tests.support.bourse import Bourse, future_command, fx_commands, goods, listed, money
from tests.support.floor import BUY, FIRM_X, MAKLER, SELL, X, Y

BASE, CHECKS, RUNS = 2_000, 2_000, 9
PRICES = {"BOND": 99_0000, "S2": 100, "USD_TOM": 90_0000, "IDX": 1000, "DEP": 16_00}


def busy_account(size):
    """X has so many open orders, and as many trades, in each instrument. It is under a cap too."""
    bourse = Bourse(
        listed("S2", "SEC", "share", 0, settlement=2, margin=2000), *fx_commands(), future_command()
    )
    bourse.send(MAKLER, SetRate("USD", 90_0000, "-"))
    bourse.send(MAKLER, SetCap(FIRM_X, 10**15, reason="-"))
    bourse.send(Y, SetLine(FIRM_X, 10**15))
    bourse.pay_in(goods(Y), "S2", size)
    for user in (X, Y):
        bourse.pay_in(money(user), "RUB", 10**14)
    for ticker, price in PRICES.items():
        for _ in range(size):
            bourse.order(Y, SELL, 1, price, ticker)
            bourse.order(X, BUY, 1, price, ticker)
            bourse.order(X, BUY, 1, price - bourse.state.instruments[ticker].tick, ticker)
    return bourse.state


def microseconds(state, ticker):
    order = PlaceOrder(ticker, BUY, PRICES[ticker], 1)
    return timeit.timeit(lambda: orders.examine(state, state.users[X], order), number=CHECKS) / CHECKS * 1e6


def main():
    states, worst = (busy_account(BASE), busy_account(10 * BASE)), 0
    for ticker in PRICES:
        small, large = map(
            min, zip(*([microseconds(state, ticker) for state in states] for _ in range(RUNS)), strict=True)
        )
        worst = max(worst, large / small)
        print(f"{ticker:>8}: {small:.1f} µs, and {large:.1f} µs at ten times the size: ×{large / small:.2f}")
    return worst > 1.3


if __name__ == "__main__":
    sys.exit(main())
