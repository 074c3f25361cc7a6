"""Publishing a quarter, half and a whole year of trading, and refreshing the site after one more day.

Run from the checkout: python -m tests.benchmarks.publishing
"""

import logging
import random
import sys
import tempfile
from datetime import timedelta
from pathlib import Path
from time import process_time

from engine.protocol.clock import MINUTE
from engine.protocol.commands import PlaceOrder
from engine.protocol.periods import is_working_day
from engine.protocol.setup import MoveFunds, SaveInstrument
from tests.support.disclosure import Disclosing, contents, publish
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, SELL, TODAY, X, Y
from tests.support.live import build_exchange

SIZES, INSTRUMENTS, TRADES_A_DAY = (62, 125, 250), 20, 200
TICKERS = [f"GOOD{number}" for number in range(INSTRUMENTS)]


def listing():
    yield MoveFunds(f"{FIRM_X}-M1", "RUB", 10**13, "bench")
    for ticker in TICKERS:
        yield SaveInstrument(ticker, "COALS", f"Товар {ticker}", 0, 1, unit="т", base=5000, in_force=True)
        yield MoveFunds(f"{FIRM_Y}-G1", ticker, 10**8, ticker)


def trading_days(office):
    """Yields after each close."""
    chance, prices = random.Random(1), dict.fromkeys(TICKERS, 5000)
    office.act("close")
    for days in (days for days in range(1, 500) if is_working_day(TODAY + timedelta(days=days))):
        office.morning(days)
        for number in range(TRADES_A_DAY):
            if number % INSTRUMENTS == 0:
                office.go(office.time + 7 * MINUTE)
            ticker, lots = chance.choice(TICKERS), chance.randint(1, 50)
            prices[ticker] += chance.randint(-12, 12)
            for user, side in ((Y, SELL), (X, BUY)):
                order = PlaceOrder(ticker, side, prices[ticker], lots, confirmed=True)
                assert office.sequencer.run(user, f"bench.{days:03}.{number:03}", order).refusal is None
        office.act("close")
        office.store.snapshot(office.sequencer.state)
        yield


def timed(data, site):
    began = process_time()
    written = publish(data, site).files.written
    return process_time() - began, len(written)


def main(folder):
    # The year runs past the calendar's decrees, of which the engine would warn each day.
    logging.disable(logging.WARNING)
    data, each_day = folder / "data", []
    build_exchange(data)
    office = Disclosing(data)
    office.do(ADMIN, *listing())
    for days, _ in zip(range(1, SIZES[-1] + 2), trading_days(office), strict=False):
        if days in SIZES:
            site = folder / f"site-{days}"
            seconds, files = timed(data, site)
            megabytes = sum(map(len, contents(site).values())) / 2**20
            each_day.append(seconds / days)
            print(f"{days} days: {seconds:.1f} s of CPU, {files:,} files, {megabytes:.0f} MB")
    seconds, files = timed(data, site)
    print(f"A refresh after one more day: {seconds:.1f} s of CPU, {files} files")
    office.store.close()
    return each_day[-1] > 1.5 * each_day[0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
