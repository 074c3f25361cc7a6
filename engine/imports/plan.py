"""What loading a file would do, row by row, before anything is sent."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Sequence, Sized
from functools import partial
from typing import NamedTuple

import msgspec

from engine.imports.errors import Unreadable
from engine.imports.tables import Row, Table, Understood
from engine.imports.workbooks.building import too_long
from engine.protocol.messages import AnyCommand
from engine.protocol.refusals import Reason, Refusal, Refused

MAX_ENTRIES = 20_000
_REPEATS = {Reason.ALREADY_SENT, Reason.ALREADY_EXISTS, Reason.DOCUMENT_REPEATED, Reason.DOCUMENT_IN_TRAY}


def is_repeat(refusal: Refusal) -> bool:
    """Nothing is wrong with the row: it has been loaded before."""
    return refusal.reason in _REPEATS


class Entry(NamedTuple):
    """One with a `problem` is not sent; `warnings` stop nothing. `text` is the row, without secrets.

    `understood` has the cells that were taken as something other than they show.
    The commands in `then` follow `command` one by one, until one is refused.
    """

    row: int
    text: str
    command: AnyCommand | None = None
    problem: Unreadable | Refusal | None = None
    warnings: tuple[Unreadable | Refusal, ...] = ()
    transaction: int = 0
    understood: tuple[Understood, ...] = ()
    then: tuple[AnyCommand, ...] = ()

    @property
    def is_repeat(self) -> bool:
        return isinstance(self.problem, Refusal) and is_repeat(self.problem)


class Reading(NamedTuple):
    """What is to be said of a file as a whole: its unused headings, its sheets, and what was left out."""

    ignored: Sequence[str] = ()
    sheet: str = ""
    sheets: Sequence[str] = ()
    remarks: Sequence[Unreadable] = ()

    @classmethod
    def of(cls, table: Table) -> "Reading":
        return cls(table.ignored, table.sheet, table.sheets, table.remarks)


class Plan(NamedTuple):
    entries: list[Entry]
    reading: Reading = Reading()


def check_length(rows: Sized) -> None:
    if len(rows) > MAX_ENTRIES:
        raise too_long(MAX_ENTRIES)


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
    entries = [plan_row(row, build, text) for row in table.rows]
    return Plan(entries, Reading.of(table))


def plan_row(row: Row, build: Callable[[Row], AnyCommand], text: Callable[[Row], str] | None = None) -> Entry:
    entry = attempt(row.number, (text or Row.summary)(row), partial(build, row))
    if isinstance(entry.problem, Unreadable) and not entry.problem.sheet:
        entry.problem.on(row.table.sheet)
    understood = () if text else tuple(filter(differs, row.understood.values()))
    return entry._replace(warnings=tuple(row.warnings), understood=understood)


def differs(cell: Understood) -> bool:
    """In more than case, spacing, the decimal mark and the zeros that end a fraction."""
    return cell.shown != cell.taken and _bare(cell.shown) != _bare(cell.taken)


def _bare(text: str) -> str:
    text = "".join(text.casefold().split()).replace(",", ".")
    # Three places could be thousands, so there the reading is worth showing.
    return text.rstrip("0").rstrip(".") if re.fullmatch(r"-?\d+\.(\d{1,2}|\d{4,})", text) else text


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
