"""What a session has taken from its broker and told it, in the session's own database."""

import sqlite3
from time import time_ns
from typing import NamedTuple

from msgspec import Struct, msgpack

from engine.fix.wire.message import Field
from engine.protocol.clock import DAY
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, PlaceOrder
from engine.protocol.stops import AmendStop, CancelStop, PlaceStop, Stop
from engine.protocol.terms import Side
from engine.protocol.trading import Fill, Order

KEPT_DAYS = 92
AnyCommand = PlaceOrder | AmendOrder | CancelOrder | CancelAll | PlaceStop | AmendStop | CancelStop
Reply = tuple[str, list[Field]]

_SCHEMA = (
    "TABLE IF NOT EXISTS order_marks (name TEXT PRIMARY KEY, value) WITHOUT ROWID",
    "TABLE IF NOT EXISTS order_intents (serial INTEGER PRIMARY KEY, intent BLOB)",
    "TABLE IF NOT EXISTS order_ids (day INTEGER, id TEXT, key INTEGER, reply BLOB, digest INTEGER,"
    " PRIMARY KEY (day, id)) WITHOUT ROWID",
    "TABLE IF NOT EXISTS order_tickets (key INTEGER PRIMARY KEY, open INTEGER, time INTEGER, ticket BLOB)",
    "INDEX IF NOT EXISTS open_tickets ON order_tickets (key) WHERE open",
    "TABLE IF NOT EXISTS order_fills (trade INTEGER, side TEXT, key INTEGER, time INTEGER, fill BLOB,"
    " PRIMARY KEY (trade, side)) WITHOUT ROWID",
    "TABLE IF NOT EXISTS order_outbox (reply BLOB)",
)


def key_of(record: Order | Stop) -> int:
    """Stops are numbered apart from orders, so theirs is negative."""
    return -record.number if isinstance(record, Stop) else record.number


def name_of(key: int) -> str:
    """Tag 37."""
    return str(key) if key > 0 else f"S{-key}"


class Ticket(Struct, array_like=True, gc=False):
    """An order as the broker has been told of it. A stop and all the orders that it sends are one ticket.

    `child` is the stop's latest order. `worth` is the sum of price × lots. `ending` is tag 39 once it is
    over. A `doomed` one is to be cancelled for a disconnection. `revivals` counts the restores of the
    exchange that have changed it.
    """

    key: int
    record: Order | Stop
    id: str
    secondary: str
    board: str
    precision: int
    quantity: int
    left: int
    traded: int = 0
    worth: int = 0
    last_trade: int = 0
    child: Order | None = None
    done_for_day: bool = False
    ending: str = ""
    successor: int = 0
    doomed: bool = False
    revivals: int = 0


class Cursor(Struct, frozen=True, array_like=True):
    """The highest numbers heard of. Nothing that was over before the time `first` is wanted."""

    first: int = 0
    order: int = 0
    stop: int = 0
    trade: int = 0
    notice: int = 0


class Intent(Struct, array_like=True, gc=False):
    """A request from its taking until its answer. All that it may cause comes after its `cursor`.

    It was `taken` at that exchange time and that reading of this machine's clock. `key` is the ticket that
    it changes. The `command` is written before it is asked, and never changes within one `attempt`.
    """

    serial: int
    day: int
    id: str
    kind: str
    fields: dict[int, str]
    taken: tuple[int, float]
    cursor: Cursor
    command: AnyCommand | None = None
    key: int = 0
    attempt: int = 0
    doomed: bool = False
    digest: int = 0

    @property
    def request_id(self) -> str:
        return f"fix{self.attempt}.{self.day}.{self.id}"


class Outcome(NamedTuple):
    """Of a request: the ticket that it concerned, and the reply if that was not the ticket's report."""

    key: int
    reply: Reply | None
    digest: int


_encode = msgpack.Encoder().encode
_ticket, _intent, _fill = (
    msgpack.Decoder(Ticket).decode,
    msgpack.Decoder(Intent).decode,
    msgpack.Decoder(Fill).decode,
)
_reply = msgpack.Decoder(Reply).decode


class Ledger:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._run = database.execute
        for statement in _SCHEMA:
            self._run(f"CREATE {statement}")

    def mark(self, name: str) -> int:
        row = self._run("SELECT value FROM order_marks WHERE name = ?", (name,)).fetchone()
        return int(row[0]) if row else 0

    def set_mark(self, name: str, value: int | bytes) -> None:
        self._run("INSERT OR REPLACE INTO order_marks VALUES (?, ?)", (name, value))

    def next_serial(self) -> int:
        """Begun from the clock, since a broker may have had the low ones from another data folder."""
        self.set_mark("serial", serial := (self.mark("serial") or time_ns() // 1000) + 1)
        return serial

    def fresh_execution(self) -> str:
        """Tag 17 of a report that tells of no event."""
        return f"G{self.next_serial()}"

    def cursor(self) -> Cursor | None:
        row = self._run("SELECT value FROM order_marks WHERE name = 'cursor'").fetchone()
        return msgpack.decode(row[0], type=Cursor) if row else None

    def keep_cursor(self, cursor: Cursor) -> None:
        self.set_mark("cursor", _encode(cursor))

    def intents(self) -> list[Intent]:
        return [_intent(blob) for (blob,) in self._run("SELECT intent FROM order_intents ORDER BY serial")]

    def keep_intent(self, intent: Intent) -> None:
        self._run("INSERT OR REPLACE INTO order_intents VALUES (?, ?)", (intent.serial, _encode(intent)))

    def settle(self, intent: Intent, key: int, reply: Reply | None) -> None:
        self._run("DELETE FROM order_intents WHERE serial = ?", (intent.serial,))
        self.note(intent.day, intent.id, key, reply, intent.digest)

    def note(self, day: int, name: str, key: int, reply: Reply | None = None, digest: int = 0) -> None:
        row = day, name, key, reply and _encode(reply), digest
        self._run("INSERT OR REPLACE INTO order_ids VALUES (?, ?, ?, ?, ?)", row)

    def outcome(self, day: int, name: str) -> Outcome | None:
        query = "SELECT key, reply, digest FROM order_ids WHERE day = ? AND id = ?"
        row = self._run(query, (day, name)).fetchone()
        return Outcome(row[0], row[1] and _reply(row[1]), row[2]) if row else None

    def ticket(self, key: int) -> Ticket | None:
        row = self._run("SELECT ticket FROM order_tickets WHERE key = ?", (key,)).fetchone()
        return _ticket(row[0]) if row else None

    def open_tickets(self) -> list[Ticket]:
        return [_ticket(blob) for (blob,) in self._run("SELECT ticket FROM order_tickets WHERE open")]

    def tickets_since(self, time: int) -> list[int]:
        """The keys of those that are open, or have changed since then."""
        return [key for (key,) in self._run("SELECT key FROM order_tickets WHERE open OR time >= ?", (time,))]

    def keep_ticket(self, ticket: Ticket, time: int) -> None:
        row = ticket.key, 0 if ticket.ending else 1, time, _encode(ticket)
        self._run("INSERT OR REPLACE INTO order_tickets VALUES (?, ?, ?, ?)", row)

    def fill(self, trade: int, side: Side) -> tuple[int, Fill] | None:
        """As it was last told, with its ticket's key."""
        query = "SELECT key, fill FROM order_fills WHERE trade = ? AND side = ?"
        row = self._run(query, (trade, side.value)).fetchone()
        return (row[0], _fill(row[1])) if row else None

    def fills_since(self, time: int) -> list[tuple[int, Fill]]:
        rows = self._run("SELECT key, fill FROM order_fills WHERE time >= ? ORDER BY trade", (time,))
        return [(key, _fill(blob)) for key, blob in rows]

    def keep_fill(self, key: int, fill: Fill) -> None:
        row = fill.trade, fill.side.value, key, fill.time, _encode(fill)
        self._run("INSERT OR REPLACE INTO order_fills VALUES (?, ?, ?, ?, ?)", row)

    def drop_fill(self, fill: Fill) -> None:
        self._run("DELETE FROM order_fills WHERE trade = ? AND side = ?", (fill.trade, fill.side.value))

    def post(self, reply: Reply) -> None:
        self._run("INSERT INTO order_outbox VALUES (?)", (_encode(reply),))

    def collect(self, most: int) -> list[Reply]:
        """Takes the oldest out of the outbox."""
        rows = self._run("SELECT rowid, reply FROM order_outbox ORDER BY rowid LIMIT ?", (most,)).fetchall()
        if rows:
            self._run("DELETE FROM order_outbox WHERE rowid <= ?", (rows[-1][0],))
        return [_reply(blob) for _, blob in rows]

    def prune(self, day: int, time: int) -> None:
        """Once a day, after all that was missed has been told."""
        if self.mark("pruned") != day:
            self.set_mark("pruned", day)
            self._run("DELETE FROM order_ids WHERE day < ?", (day - 1,))
            self._run("DELETE FROM order_tickets WHERE NOT open AND time < ?", (time - KEPT_DAYS * DAY,))
            self._run("DELETE FROM order_fills WHERE time < ?", (time - KEPT_DAYS * DAY,))
