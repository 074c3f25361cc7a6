"""A table is a short list of columns; sorting, copying and export follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Generic, TypeVar

from PySide6.QtGui import QColor

from engine.common.spreadsheets import Cell
from engine.protocol.clock import to_moscow
from workstation import formats

T = TypeVar("T")
Colour = Callable[[T], QColor | None]


@dataclass(frozen=True)
class Column(Generic[T]):
    """`title` is English, and names the column in saved layouts. `chars` is its usual width."""

    title: str
    value: Callable[[T], Any]
    chars: int
    show: Callable[[Any], str] = str
    export: Callable[[Any], Cell] = lambda value: value
    numeric: bool = False
    colour: Colour[T] | None = None
    hidden: bool = False

    def text(self, row: T) -> str:
        value = self.value(row)
        return "" if value is None else self.show(value)

    def cell(self, row: T) -> Cell:
        value = self.value(row)
        return None if value is None else self.export(value)


def text(
    title: str, value: Callable[[T], str], chars: int, colour: Colour[T] | None = None, hidden: bool = False
) -> Column[T]:
    return Column(title, value, chars, colour=colour, hidden=hidden)


def amount(
    title: str,
    value: Callable[[T], Decimal | int | None],
    chars: int,
    colour: Colour[T] | None = None,
    hidden: bool = False,
) -> Column[T]:
    return Column(title, value, chars, formats.number, numeric=True, colour=colour, hidden=hidden)


def serial(title: str, value: Callable[[T], int | None], hidden: bool = False) -> Column[T]:
    """A number that names something, and so has no groups."""
    return Column(title, value, 6, numeric=True, hidden=hidden)


def time(
    title: str, value: Callable[[T], int | None], with_date: bool = False, hidden: bool = False
) -> Column[T]:
    show, chars = (formats.moment, 17) if with_date else (formats.clock, 7)
    return Column(title, value, chars, show, _local, hidden=hidden)


def day(title: str, value: Callable[[T], date | None]) -> Column[T]:
    return Column(title, value, 10, formats.day)


def _local(stamp: int) -> datetime:
    return to_moscow(stamp).replace(tzinfo=None, microsecond=0)
