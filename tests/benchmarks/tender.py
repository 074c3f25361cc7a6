"""Allocating an auction's bids. Run from the checkout: python -m tests.benchmarks.tender

Every bid wins something, so each makes a trade: 9,000 at 200 prices, and 1,000 non-competitive.
"""

import random
import statistics
import sys
from time import perf_counter

from engine.checks.allocation import allocate
from engine.protocol.tenders import AllocateTender
from tests.support.bourse import ISSUER, Bourse, V, W
from tests.support.floor import X, Y, Z

BIDS, RUNS = 10_000, 5


def seconds_to_allocate():
    bourse, chance = Bourse(), random.Random(1)
    bourse.announce("placement", "BOND", 500_000, non_competitive=True)
    for count in range(BIDS):
        user = chance.choice((X, Y, Z, V, W))
        if count % 10:
            bourse.bid(user, chance.randint(1, 99), chance.randrange(98_0000, 100_0000, 100))
        else:
            bourse.bid(user, 0, None, budget=chance.randint(50_000_00, 150_000_00))
    bourse.move("frozen")
    bids, began = list(bourse.state.orders.values()), perf_counter()
    allocate(bourse.tender.terms, bourse.state.instruments["BOND"], bids, 98_0000, 500_000)
    previewed = perf_counter()
    bourse.send(ISSUER, AllocateTender(1, 98_0000, 500_000))
    done = perf_counter()
    assert len(bourse.trades) == BIDS
    return previewed - began, done - previewed


def main():
    preview, whole = map(statistics.median, zip(*(seconds_to_allocate() for _ in range(RUNS)), strict=True))
    print(f"{BIDS:,} bids: the preview takes {preview:.3f} s; with trades and postings, {whole:.3f} s")
    return whole > 1


if __name__ == "__main__":
    sys.exit(main())
