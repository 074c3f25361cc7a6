"""What loading a file would do, row by row, before anything is sent."""

import hashlib
from collections import Counter
from collections.abc import Callable, Sized
from functools import partial
from typing import NamedTuple

import msgspec

from engine.imports.errors import Unreadable
from engine.imports.tables import Row, Table
from engine.protocol.messages import AnyCommand
from engine.protocol.refusals import Reason, Refusal, Refused

MAX_ENTRIES = 20_000
_REPEATS = {Reason.ALREADY_SENT, Reason.ALREADY_EXISTS, Reason.DOCUMENT_REPEATED, Reason.DOCUMENT_IN_TRAY}


def is_repeat(refusal: Refusal) -> bool:
    """Nothing is wrong with the row: it has been loaded before."""
    return refusal.reason in _REPEATS


class Entry(NamedTuple):
    """One with a `problem` is not sent; a `warning` stops nothing. `text` is the row, without secrets."""

    row: int
    text: str
    command: AnyCommand | None = None
    problem: Unreadable | Refusal | None = None
    warning: Refusal | None = None
    transaction: int = 0

    @property
    def is_repeat(self) -> bool:
        return isinstance(self.problem, Refusal) and is_repeat(self.problem)


class Plan(NamedTuple):
    entries: list[Entry]
    ignored_columns: list[str]


def check_length(rows: Sized) -> None:
    if len(rows) > MAX_ENTRIES:
        raise Unreadable("The file has more than {most} rows", most=MAX_ENTRIES)


def attempt(row: int, text: str, build: Callable[[], AnyCommand]) -> Entry:
    """A bad row costs only itself."""
    try:
        command = build()
        msgspec.convert(msgspec.to_builtins(command), type(command))
    except Unreadable as error:
        return Entry(row, text, problem=error.at(row))
    except Refused as error:
        return Entry(row, text, problem=error.refusal)
    except msgspec.ValidationError as error:
        return Entry(row, text, problem=Refusal.of(Reason.MALFORMED, detail=error))
    return Entry(row, text, command)


def plan_rows(
    table: Table, build: Callable[[Row], AnyCommand], text: Callable[[Row], str] | None = None
) -> Plan:
    """An entry for each row. Rows that hold secrets give their own `text`, and no more of them is shown."""
    entries = [attempt(row.number, (text or Row.summary)(row), partial(build, row)) for row in table.rows]
    return Plan(entries, table.ignored)


class Fingerprints:
    """Names a row by what it means, so that it is known again in a file that was re-saved or re-sorted.

    Equal rows of one file are counted, and so each keeps a name of its own.
    """

    def __init__(self) -> None:
        self._seen: Counter[str] = Counter()

    def of(self, *meaning: object) -> str:
        digest = hashlib.sha256(repr([str(part) for part in meaning]).encode()).hexdigest()[:20]
        self._seen[digest] += 1
        return f"{digest}.{self._seen[digest]}"
