"""The statement of an account that has a million postings behind it.

The figures are CPU time. Run from the checkout: python -m tests.benchmarks.statement
"""

import sys
import tempfile
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from time import process_time

import msgspec

from engine.protocol.accounts import CLEARING_HOUSE, Posting
from engine.protocol.archive import Form, Report, Scope
from engine.protocol.clock import DAY, start_of
from engine.protocol.terms import Cause
from engine.reports import making
from engine.store.schema import open_checked, open_for_writing
from tests.support.floor import FIRM_X, TODAY
from tests.support.live import build_exchange

POSTINGS, DAYS, ACCOUNT = 1_000_000, 365, f"{FIRM_X}-M1"


def rows(first):
    """Straight into the register: only reading it is measured."""
    for n in range(POSTINGS):
        time = start_of(TODAY) + DAY + n * DAYS * DAY // POSTINGS
        sides = (ACCOUNT, CLEARING_HOUSE)[:: 1 if n % 2 else -1]
        terms = first + n, time, *sides, "RUB", 100_00, Cause.CLEARING, n
        yield *terms, msgspec.json.encode(Posting(*terms)).decode()


def main():
    last = TODAY + timedelta(days=DAYS)
    month = Report(Form.STATEMENT, Scope(last - timedelta(days=29), last, account=ACCOUNT))
    with tempfile.TemporaryDirectory() as folder:
        build_exchange(Path(folder) / "data")
        database = Path(folder) / "data" / "birzha.db"
        with closing(open_for_writing(database)) as db, db.atomic():
            (known,) = db.execute("SELECT max(number) FROM postings").fetchone()
            db.conn.executemany("INSERT INTO postings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows(known + 1))
        began = process_time()
        making.preview(database, month, 100)
        previewed = process_time()
        with closing(open_checked(database)) as db:
            count = making.write(db, month, Path(folder) / "month.csv")
        written = process_time()
    print(f"The last 30 days: previewed in {previewed - began:.1f} s")
    print(f"Their {count:,} rows as CSV: {written - previewed:.1f} s")
    return previewed - began > 5


if __name__ == "__main__":
    sys.exit(main())
