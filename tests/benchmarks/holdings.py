"""What positions cost the engine: `python -m tests.benchmarks.holdings [TRADES]`."""

import random
import sys
import time
from datetime import date, timedelta

from msgspec.structs import replace
from sqlite_utils import Database

from engine.protocol.clock import start_of
from engine.protocol.desk import Notice, NoticeKind
from engine.protocol.holdings import ListHoldings
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Side
from engine.protocol.trading import Party, Trade
from engine.reports.holdings import Holdings
from engine.store import registers
from engine.store.journal import Entry
from engine.store.schema import MIGRATIONS

FIRST, DAYS, TICKERS, FIRMS = date(2026, 1, 1), 250, 20, 50
LAST = FIRST + timedelta(DAYS - 1)


def main(count):
    db, chance = Database(memory=True), random.Random(1)
    for migrate in MIGRATIONS:
        migrate(db)
    parties = [Party(0, f"F{n}", f"F{n}-M1", f"F{n}-G1") for n in range(FIRMS)]

    def write(*records):
        registers.write(db, [(1, [Entry(0, list(records))])])

    def trade(number):
        moment = start_of(FIRST + timedelta(min(DAYS - 1, number * DAYS // count))) + number
        price, lots = chance.randint(900, 1100), chance.randint(1, 9)
        terms = f"T{chance.randrange(TICKERS)}", price, lots, price * lots, Side.BUY
        return Trade(number, moment, *terms, *chance.sample(parties, 2), fee=1)

    write(*(Instrument(f"T{n}", "B", "", 2, 1) for n in range(TICKERS)), first := trade(1))
    for start in range(2, count + 1, 10_000):
        write(*map(trade, range(start, min(start + 10_000, count + 1))))
    holdings = Holdings()

    def ask(what, since=None):
        began = time.process_time()
        assert holdings.of(db, ["F0-G1"], LAST, ListHoldings(since))
        print(f"{what}: {(time.process_time() - began) * 1000:,.1f} ms of CPU")

    ask(f"First question after a start, {count:,} trades")
    write(*map(trade, range(count + 1, count + 101)))
    ask("Today, after 100 more trades")
    ask(f"{DAYS} days, with the plot", FIRST)
    write(replace(first, annulled=True), Notice(1, first.time, NoticeKind.TRADE_ANNULLED, "", first.ticker))
    ask("After an annulment")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200_000)
