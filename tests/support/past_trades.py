"""A long history for a chart, written straight into a stopped engine's register of trades."""

import sqlite3
from contextlib import closing


def add_past_trades(folder, rows):
    """Of (time, ticker, price, public, annulled), two lots each. Their numbers precede the engine's own."""
    numbered = [(number, *row) for number, row in enumerate(rows, -len(rows))]
    with closing(sqlite3.connect(folder / "birzha.db")) as db, db:
        columns = "number, time, ticker, price, public, annulled, lots"
        db.executemany(f"INSERT INTO trades ({columns}) VALUES (?, ?, ?, ?, ?, ?, 2)", numbered)
