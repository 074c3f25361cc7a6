"""Choosing a call auction's price. Run from the checkout: python -m tests.benchmarks.auction

Every order has a price of its own and one in ten is a buy by sum, which is the slowest kind of book.
"""

import math
import random
import sys
import time

from engine.core import auctions
from engine.protocol.trading import Order
from tests.support.floor import BUY, FIRM_X, NOW, SELL, X
from tests.support.stocks import Stocks

SIZES, RUNS = (10_000, 100_000, 400_000), 5


def seconds_to_choose(size):
    stocks, chance = Stocks("moex", {"band": None}), random.Random(1)
    stocks.act("call_opening")
    for number, price in enumerate(chance.sample(range(10**6, 2 * 10**6), size), start=1):
        terms = (
            (BUY, None, 0) if number % 10 == 0 else (chance.choice((BUY, SELL)), price, chance.randint(1, 99))
        )
        budget = None if terms[1] else chance.randint(10**8, 10**9)
        stocks.state.apply(Order(number, NOW, "S", *terms, FIRM_X, X, budget=budget))
    times = []
    for _ in range(RUNS):
        began = time.perf_counter()
        assert auctions.indicative(stocks.state, "S").lots
        times.append(time.perf_counter() - began)
    return sorted(times)[RUNS // 2]


def main():
    seconds = {size: seconds_to_choose(size) for size in SIZES}
    for size, taken in seconds.items():
        print(
            f"{size:>7,} orders: {taken:.3f} s, {1e9 * taken / (size * math.log2(size)):.0f} ns per n log n"
        )
    return seconds[100_000] > 0.5


if __name__ == "__main__":
    sys.exit(main())
