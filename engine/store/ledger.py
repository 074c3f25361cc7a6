"""One account's side of the `postings` register, read by its indexes alone."""

from bisect import bisect_left
from collections.abc import Iterator
from heapq import merge
from typing import NamedTuple

from sqlite_utils import Database

from engine.protocol.terms import Cause

_SIDES = "source", "target"


class Movement(NamedTuple):
    """A transfer has its `document`, and a trade's posting the trade's `lots` and `price`."""

    number: int
    credit: bool
    time: int
    amount: int
    cause: str
    reference: int
    ticker: str
    document: str | None
    lots: int | None
    price: int | None


def numbers_between(db: Database, start: int, end: int) -> range:
    """Postings are numbered in the order of their times, which have no index of their own."""
    (last,) = db.execute("SELECT coalesce(max(number), 0) FROM postings").fetchone()

    def time_of(number: int) -> int:
        query = "SELECT time FROM postings WHERE number >= ? ORDER BY number LIMIT 1"
        return int(db.execute(query, [number]).fetchone()[0])

    first, after = (bisect_left(range(last + 1), time, key=time_of, lo=1) for time in (start, end))
    return range(first, after)


def assets_of(db: Database, account: str) -> list[str]:
    """All that it ever held. One step through the index for each, however many postings there are."""
    found = set[str]()
    for side in _SIDES:
        query, asset = f"SELECT min(asset) FROM postings WHERE {side} = ? AND asset > ?", ""
        while asset := db.execute(query, [account, asset]).fetchone()[0]:
            found.add(asset)
    return sorted(found)


def turnover(db: Database, account: str, asset: str, numbers: range) -> tuple[int, int]:
    """Debits and credits."""

    def total(side: str) -> int:
        # In halves, since years of turnover can pass SQLite's 64 bits though no balance does.
        query = f"SELECT sum(amount >> 32), sum(amount & 0xFFFFFFFF) FROM postings AS p WHERE {_own(side)}"
        high, low = db.execute(query, [account, asset, numbers.start, numbers.stop]).fetchone()
        return int(high or 0) * 2**32 + int(low or 0)

    return total("source"), total("target")


def movements(db: Database, account: str, asset: str, numbers: range) -> Iterator[Movement]:
    """In order, and read only as far as they are asked for."""

    def of(side: str) -> Iterator[Movement]:
        query = f"""SELECT p.number, {side == "target"}, p.time, p.amount, cause, reference,
            coalesce(json_extract(p.record, '$.ticker'), ''), json_extract(f.record, '$.document'),
            lots, price FROM postings AS p
            LEFT JOIN transfers AS f ON cause = '{Cause.TRANSFER}' AND f.number = reference
            LEFT JOIN trades AS t ON cause IN ('{Cause.TRADE}', '{Cause.ANNULMENT}') AND t.number = reference
            WHERE {_own(side)} ORDER BY p.number"""
        return map(Movement._make, db.execute(query, [account, asset, numbers.start, numbers.stop]))

    return merge(*map(of, _SIDES))


def _own(side: str) -> str:
    return f"p.{side} = ? AND p.asset = ? AND p.number >= ? AND p.number < ?"
