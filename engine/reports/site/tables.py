"""Whatever the site says is a table, which is shown on a page and given as CSV and JSON."""

import csv
import io
import re
from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Literal, NamedTuple

import msgspec

from engine.common.spreadsheets import as_text
from engine.protocol.clock import to_moscow
from engine.reports.document import Words
from engine.reports.site.output import digest

_PLAIN_NAME = re.compile(r"(?!(CON|PRN|AUX|NUL|COM\d|LPT\d)$)[A-Z0-9][A-Z0-9_-]{0,39}")
# With the marks that would turn the rest of a line backwards.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\u202a-\u202e\u2066-\u2069]")


class Term(NamedTuple):
    """Programs get its code, and people its words."""

    code: str
    words: Words


class Link(NamedTuple):
    """To a `page` of the reader's language. Only the page shows the `note`."""

    value: str | date
    page: str
    note: str = ""


Value = str | int | Decimal | date | time | Term | Link | None


class Field(NamedTuple):
    """A `group` is a heading over its rows, `data` is in the files alone, and `prose` keeps its lines."""

    key: str
    words: Words
    style: Literal["text", "prose", "number", "change", "group", "data"] = "text"


class Table(NamedTuple):
    """Its files are at `name`, if it has one."""

    name: str
    title: Words
    fields: Sequence[Field]
    rows: Sequence[Sequence[Value]]
    note: Words = ("", "")


def moment(time: int) -> datetime | None:
    return to_moscow(time).replace(microsecond=0) if time else None


def file_name(ticker: str) -> str:
    """Safe in a path and an address, and distinct even where a file system ignores case."""
    return ticker if _PLAIN_NAME.fullmatch(ticker) else f"x.{digest(ticker.encode())[:16]}"


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("", text)


def shown(value: Value, russian: bool) -> str:
    match value:
        case None:
            return ""
        case str():
            return printable(value)
        case int() | Decimal():
            grouped = f"{Decimal(value):,f}".replace("-", "−")
            return grouped.replace(",", "\xa0").replace(".", ",") if russian else grouped
        case Term():
            return printable(value.words[not russian])
        case Link():
            return shown(value.value, russian)
        case datetime():
            return f"{shown(value.date(), russian)} {value:%H:%M}"
        case date():
            return f"{value:%d.%m.%Y}" if russian else value.isoformat()
        case time():
            return f"{value:%H:%M}"


def as_csv(table: Table, russian: bool) -> bytes:
    """As a spreadsheet in that language expects: semicolons and decimal commas, or commas and points."""

    def cell(value: Value) -> str:
        value = value.value if isinstance(value, Link) else value
        plain = shown(value, russian) if isinstance(value, str | Term | time) else value
        return as_text(plain, russian)

    text = io.StringIO()
    # Every text is quoted: a spreadsheet that splits at the other sign must not find a formula inside one.
    writer = csv.writer(text, delimiter=";" if russian else ",", quoting=csv.QUOTE_ALL)
    writer.writerow(field.words[not russian] for field in table.fields)
    writer.writerows(map(cell, row) for row in table.rows)
    return text.getvalue().encode("utf-8-sig")


def as_json(table: Table) -> bytes:
    """A list of objects. Decimals are strings, so that none is rounded on its way."""

    def plain(value: Value) -> object:
        if isinstance(value, Term | Link):
            return value[0]
        return f"{value:f}" if isinstance(value, Decimal) else value

    keys = [field.key for field in table.fields]
    content = msgspec.json.encode([dict(zip(keys, map(plain, row), strict=True)) for row in table.rows])
    # It stays harmless if somebody pastes it into a page.
    for sign in "<>&\u2028\u2029":
        content = content.replace(sign.encode(), b"\\u%04x" % ord(sign))
    return content + b"\n"
