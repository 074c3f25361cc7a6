"""Choosing a call auction's price. Run from the checkout: python -m tests.benchmarks.auction

Every order has a price of its own and one in ten is a buy by sum, which is the slowest kind of book.
"""

import random
import statistics
import sys
import timeit

from engine.core.auctions import calls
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
    assert calls.indicative(stocks.state, "S").lots
    orders = list(stocks.state.orders.values())
    jobs = lambda: calls.indicative(stocks.state, "S"), lambda: sorted(orders, key=lambda o: o.price or 0)
    return [statistics.median(timeit.repeat(job, number=1, repeat=RUNS)) for job in jobs]


def main():
    """A plain sort of the same orders is n log n by nature, and outgrows the same processor caches."""
    seconds = {size: seconds_to_choose(size) for size in SIZES}
    for size, (ours, sort) in seconds.items():
        print(f"{size:>7,} orders: {ours:.3f} s, {ours / sort:.1f} times a sort of them")
    ratios = [ours / sort for ours, sort in seconds.values()]
    return seconds[100_000][0] > 0.5 or ratios[-1] > 1.25 * ratios[0]


if __name__ == "__main__":
    sys.exit(main())
