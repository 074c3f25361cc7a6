"""Questions put to the registers. Each opens its own connection, so any thread may ask."""

from collections.abc import Sequence
from contextlib import closing
from datetime import date
from itertools import chain
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from engine.protocol.accounts import Posting
from engine.protocol.clock import DAY, MINUTE, MOSCOW_OFFSET, start_of
from engine.protocol.day import Price
from engine.protocol.desk import Action, Claim, Notice, Scan, Transfer, spellings
from engine.protocol.directory import Record
from engine.protocol.queries import MAX_BARS, MAX_HISTORY_ROWS, MAX_LOG_ROWS, ListCandles, SearchLog
from engine.protocol.quotes import Candles
from engine.protocol.solvency import Debt
from engine.protocol.tenders import Tender
from engine.protocol.terms import Role
from engine.protocol.trading import Order, Trade
from engine.store.schema import open_checked

R = TypeVar("R", bound=Record)
NOTICES_SHOWN = 1000
MAX_SEARCH_WORDS = 10
_END_OF_TIME = 2**63 - 1
# What became of a draft is the operators' business, whoever did it.
_OF_OPERATORS = "(role = ? OR json_extract(record, '$.draft'))"
_ON_THE_TAPE = "ticker = :ticker AND number <= :last AND public AND NOT annulled"
# It steps back a bar at a time by the index, so a page costs its own trades however long the gaps in it.
_BARS = f"""
    WITH RECURSIVE starts (time) AS (
        SELECT :before UNION ALL SELECT (
            SELECT (time + :offset) / :span * :span - :offset FROM trades
            WHERE {_ON_THE_TAPE} AND time < starts.time ORDER BY time DESC LIMIT 1
        ) FROM starts WHERE starts.time IS NOT NULL LIMIT :most + 1
    )
    SELECT start, opening.price, high, low, closing.price, volume, worth FROM (
        SELECT (time + :offset) / :span * :span - :offset AS start, min(number) AS first, max(number) AS last,
            max(price) AS high, min(price) AS low, total(lots) AS volume, total(1.0 * price * lots) AS worth
        FROM trades WHERE {_ON_THE_TAPE} AND time >= (SELECT min(time) FROM starts) AND time < :before
        GROUP BY start
    ) JOIN trades AS opening ON opening.number = first JOIN trades AS closing ON closing.number = last
    ORDER BY start
"""


class History:
    """Where a participant is asked for, None means every one."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def finished_orders(self, day: date, participant: str | None) -> list[Order]:
        where = "time >= ?1 AND state != 'active' AND (?2 IS NULL OR ?2 IN (participant, counterparty))"
        return self._newest(Order, "orders", where, [start_of(day), participant], MAX_HISTORY_ROWS, "time")

    def notices(self, participant: str | None) -> list[Notice]:
        where = "?1 IS NULL OR participant IN ('', ?1)"
        return self._newest(Notice, "notices", where, [participant], NOTICES_SHOWN)

    def transfers(self) -> list[Transfer]:
        return self._newest(Transfer, "transfers", "1", [], MAX_LOG_ROWS)

    def finished_tenders(self) -> list[Tender]:
        return self._newest(Tender, "tenders", "stage IN ('allocated', 'void')", [], MAX_LOG_ROWS)

    def tender(self, number: int) -> tuple[Tender | None, list[Order], list[Trade]]:
        """The auction is read first: once it is frozen, the bids that follow are final."""
        found = self._newest(Tender, "tenders", "number = ?", [number], 1)
        # The second test lets SQLite use the partial indexes.
        where = "tender = ? AND tender > 0"
        orders = self._newest(Order, "orders", f"{where} AND state != 'refused'", [number], -1)
        return next(iter(found), None), orders, self._newest(Trade, "trades", where, [number], -1)

    def postings(self, account: str, asset: str) -> list[Posting]:
        sides = (
            self._newest(Posting, "postings", f"{side} = ? AND asset = ?", [account, asset], MAX_LOG_ROWS)
            for side in ("source", "target")
        )
        return sorted(chain(*sides), key=lambda posting: posting.number)[-MAX_LOG_ROWS:]

    def debts(self, accounts: Sequence[str] | None) -> list[Debt]:
        """Those that the accounts owe and those that they bear, each with a limit of its own."""
        if accounts is None:
            return self._newest(Debt, "debts", "1", [], MAX_LOG_ROWS)
        among, codes = "IN (SELECT value FROM json_each(?1))", msgspec.json.encode(accounts).decode()
        parts = "SELECT 1 FROM json_each(record, '$.parts') AS part"
        borne = (
            f"account NOT {among} AND EXISTS ({parts} WHERE json_extract(part.value, '$.account') {among})"
        )
        found = (
            self._newest(Debt, "debts", where, [codes], MAX_LOG_ROWS) for where in (f"account {among}", borne)
        )
        return sorted(chain(*found), key=lambda debt: debt.number)

    def prices(self, ticker: str) -> list[Price]:
        return self._newest(Price, "prices", "ticker = ?", [ticker], MAX_LOG_ROWS, "day")

    def claims(self, owner: str, names: Sequence[str]) -> list[Claim]:
        """Each under the name that it was asked for by, however it was spelt when it was made."""
        spelt = {name: spellings(name) for name in names}
        wanted = msgspec.json.encode(list(chain(*spelt.values()))).decode()
        where = "owner = ? AND name IN (SELECT value FROM json_each(?))"
        found = {c.name: c for c in self._newest(Claim, "claims", where, [owner, wanted], -1) if not c.void}
        made = {name: [found[each] for each in ways if each in found] for name, ways in spelt.items()}
        return [replace(max(same, key=lambda c: c.time), name=name) for name, same in made.items() if same]

    def actions(self, search: SearchLog, role: Role | None) -> list[Action]:
        tests: list[tuple[str, object]] = [
            (_OF_OPERATORS if role is Role.OPERATOR else "role = ?", role and role.value),
            ("participant = ?", search.participant),
            ("time >= ?", search.since and start_of(search.since)),
            ("time < ?", search.until and start_of(search.until) + DAY),
            ("refused = ?", search.refused_only),
            *(("instr(words, ?)", word) for word in search.text.casefold().split()[:MAX_SEARCH_WORDS]),
        ]
        given = [(test, value) for test, value in tests if value]
        where = " AND ".join(test for test, _ in given) or "1"
        return self._newest(Action, "actions", where, [value for _, value in given], search.limit)

    def bars(self, query: ListCandles) -> list[Candles]:
        span, before = query.minutes * MINUTE, query.before or _END_OF_TIME
        with closing(open_checked(self._path)) as db:
            last = db.execute("SELECT max(number) FROM trades").fetchone()[0] or 0
            wanted = {"ticker": query.ticker, "span": span, "before": before, "last": last}
            bars = db.execute(_BARS, wanted | {"offset": MOSCOW_OFFSET, "most": MAX_BARS})
            return [Candles(query.ticker, query.minutes, last, tuple(bars))]

    def scan(self, digest: str) -> list[Scan]:
        with closing(open_checked(self._path)) as db:
            return [Scan(**row) for row in db.table("scans").rows_where("digest = ?", [digest])]

    def _newest(
        self, kind: type[R], table: str, where: str, values: list[object], limit: int, by: str = "rowid"
    ) -> list[R]:
        """The latest rows that fit, oldest first."""
        decode = msgspec.json.Decoder(kind).decode
        with closing(open_checked(self._path)) as db:
            rows = db.table(table).rows_where(where, values, f"{by} DESC, rowid DESC", "record", limit)
            return [decode(row["record"]) for row in rows][::-1]
