"""A sheet of cells as the person sees it, whatever form the file has."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from engine.imports.errors import Unreadable


class Number(NamedTuple):
    """A workbook's number stays a number, so that no decimal mark has to be worked out for it.

    `value` is in the terms that the cell shows: 5 for `5%` and for `5 тыс.`, but never rounded.
    `shown` keeps leading zeros, has a decimal point, and does not group the digits.
    `unit` is the format's own text, and `rounded` says that the format shows fewer digits than `value` has.
    """

    value: Decimal
    shown: str
    percent: bool = False
    unit: str = ""
    rounded: bool = False


class Flaw(NamedTuple):
    """A cell that is not empty and has no value to take, such as #N/A. `shown` is never empty."""

    shown: str
    cause: Unreadable


# Dates, times and booleans are text, the first two in ISO form.
Cell = str | Number | Flaw


class Merge(NamedTuple):
    """Row numbers from 1 and column positions from 0, both ends included. The top left cell has the value."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    """`rows` has only the rows with something in them, in order, each up to its last filled cell.

    Rows count from 1, and columns are positions in a row, from 0.
    `remarks` name what else a person sees on the sheet: notes, text boxes and pictures.
    """

    name: str
    hidden: bool = False
    active: bool = False
    rows: dict[int, Sequence[Cell]] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck_rows: set[int] = field(default_factory=set)
    remarks: list[Unreadable] = field(default_factory=list)

    def lines(self) -> Iterator[tuple[int, Sequence[Cell]]]:
        return iter(self.rows.items())


def address(row: int, position: int) -> str:
    """`C7` for row 7 and position 2."""
    letters = ""
    position += 1
    while position:
        position, letter = divmod(position - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
