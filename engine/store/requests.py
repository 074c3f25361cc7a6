"""Which entry ran a request, if any has. Asked before every command, so it seldom looks at the table."""

import sqlite3
from collections.abc import Iterable

from engine.store.journal import Entry, Journal
from engine.store.scribe import Scribe

_LAST_ID = "\U0010ffff" * 65
_NEXT = "SELECT request, batch, place FROM requests WHERE user = ? AND request >= ? ORDER BY request LIMIT 1"


class Requests:
    def __init__(self, writer: sqlite3.Connection, scribe: Scribe, journal: Journal) -> None:
        self._writer, self._scribe, self._journal = writer, scribe, journal
        # Those that are not yet in the table; and for each user, a span of ids that none there has.
        self._recent: dict[tuple[str, str], Entry] = {}
        self._unused: dict[str, tuple[str, str]] = {}

    def add(self, entry: Entry) -> None:
        self._recent[entry.user, entry.request] = entry

    def note_registered(self, entries: Iterable[Entry]) -> None:
        recent, spans = self._recent, self._unused
        for entry in entries:
            user, request = entry.user, entry.request
            recent.pop((user, request), None)
            if (span := spans.get(user)) and span[0] <= request < span[1]:
                spans[user] = request + "\0", span[1]

    def find(self, user: str, request: str) -> Entry | None:
        if recent := self._recent.get((user, request)):
            return recent
        # A client's ids count up, so one look at the table usually answers for all that it will send.
        if (span := self._unused.get(user)) and span[0] <= request < span[1]:
            return None
        with self._scribe.reading:
            found, batch, place = self._writer.execute(_NEXT, (user, request)).fetchone() or (_LAST_ID, 0, 0)
            if found == request:
                return self._journal.entry(batch, place)
        self._unused[user] = request, found
        return None
