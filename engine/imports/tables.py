"""The one reader for any table that a user brings: text in any usual dialect, .xlsx or .xls."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

from engine.imports import sources, values
from engine.imports.errors import Unreadable
from engine.imports.sources import Cell
from engine.imports.units import NO_UNIT, Takes, Unit
from engine.protocol.amounts import to_units

T = TypeVar("T")
HEADER_SEARCH_ROWS = 50
Line = tuple[int, Sequence[Cell]]


class Column(NamedTuple):
    """`aliases` are other headings, between bars. `numeric` columns show which decimal mark the file uses."""

    name: str
    aliases: str = ""
    required: bool = False
    numeric: bool = False
    units: Takes = Takes.NOTHING
    secret: bool = False


class Understood(NamedTuple):
    heading: str
    shown: str
    taken: str


class _Header(NamedTuple):
    row: int
    cells: Sequence[Cell]
    positions: dict[str, list[int]]


class Table:
    """`ignored` lists the headings that name no known column: one may be a misspelling."""

    def __init__(
        self, columns: Sequence[Column], header: _Header, lines: Iterable[Line], delimiter: str
    ) -> None:
        for name, positions in header.positions.items():
            if len(positions) > 1:
                raise Unreadable("Two columns both mean “{name}”", name=name).at(header.row)
        self.positions = {name: positions[0] for name, positions in header.positions.items()}
        self.headings = [_text(cell) for cell in header.cells]
        self.ignored = [h for i, h in enumerate(self.headings) if h and i not in self.positions.values()]
        self._numeric = [column.name for column in columns if column.numeric]
        self._delimiter = delimiter
        self.sheet, self.sheets, self.remarks = "", list[str](), list[Unreadable]()
        self.rows = [
            Row(self, number, cells)
            for number, cells in lines
            if number > header.row and any(map(_text, cells)) and cells != header.cells
        ]
        if delimiter:
            self._refuse_split_cells()

    @classmethod
    def of(
        cls, columns: Sequence[Column], names: Sequence[str], lines: Iterable[Line], delimiter: str = ""
    ) -> "Table":
        """From rows that another reader has already put under the columns' own names."""
        return cls(columns, _Header(0, names, {name: [i] for i, name in enumerate(names)}), lines, delimiter)

    @cached_property
    def decimal_marks(self) -> str:
        """The marks that may be taken as decimal in a number like `1,000`, going by the rest of the file."""
        cells = (row.cell(name) for row in self.rows for name in self._numeric)
        proven = {values.decimal_mark(cell) for cell in cells if isinstance(cell, str)} - {""}
        if proven:
            return proven.pop() if len(proven) == 1 else ""
        # A point is decimal in both languages. Semicolons part the columns because commas are decimal.
        return ".," if self._delimiter == ";" else "."

    def _refuse_split_cells(self) -> None:
        """An unquoted `5010,50` in a file of commas shifts every later cell, and shows as a longer row."""
        width = len(self.headings)
        uneven = self._delimiter == "," and any(len(row.cells) <= width for row in self.rows)
        for row in self.rows:
            if len(row.cells) > width and (uneven or any(map(_text, row.cells[width:]))):
                cause = Unreadable(
                    "{cells} cells stand under {headings} headings", cells=len(row.cells), headings=width
                )
                raise cause.at(row.number)


@dataclass(slots=True)
class Row:
    """Each reader returns None for an empty cell, and raises Unreadable naming the row and column."""

    table: Table
    number: int
    cells: Sequence[Cell]
    warnings: list[Unreadable] = field(default_factory=list)
    understood: dict[str, Understood] = field(default_factory=dict)

    def unit(self, name: str) -> Unit:
        return NO_UNIT

    def shown(self, name: str) -> str:
        return self.text(name)

    def take_as(self, name: str, text: str) -> None:
        self.understood[name] = Understood(name, self.shown(name), text)

    def warn(self, name: str, cause: Unreadable) -> None:
        self.warnings.append(self.blame(name, cause))

    def cell(self, name: str) -> Cell:
        position = self.table.positions.get(name)
        return self.cells[position] if position is not None and position < len(self.cells) else ""

    def text(self, name: str) -> str:
        return _text(self.cell(name))

    def summary(self) -> str:
        """The cells under known headings, on one line."""
        return " · ".join(
            " ".join(text[:200].split()) for text in map(self.text, self.table.positions) if text
        )

    def decimal(self, name: str) -> Decimal | None:
        cell = self.cell(name)
        if isinstance(cell, Decimal):
            return cell
        return self.read(
            name, lambda text: values.parse_number(text.removesuffix("%"), self.table.decimal_marks)
        )

    def units(self, name: str, precision: int) -> int | None:
        """A decimal as an integer at a precision."""
        number = self.decimal(name)
        try:
            return None if number is None else to_units(number, precision)
        except ValueError:
            cause = Unreadable(
                "{number} has more than {most} decimal places", number=f"{number:f}", most=precision
            )
            raise self.blame(name, cause) from None

    def whole(self, name: str) -> int | None:
        cell = self.cell(name)
        return self.read(
            name, (lambda _: values.as_whole(cell)) if isinstance(cell, Decimal) else values.parse_whole
        )

    def day(self, name: str) -> date | None:
        return self.read(name, values.parse_date)

    def choice(self, name: str, choices: Mapping[str, T]) -> T | None:
        return self.read(name, lambda text: values.parse_choice(text, choices))

    def need(self, name: str, value: T | None) -> T:
        if value is None or value == "":
            raise self.blame(name, Unreadable("The cell is empty"))
        return value

    def read(self, name: str, parse: Callable[[str], T]) -> T | None:
        text = self.text(name)
        try:
            return parse(text) if text else None
        except Unreadable as error:
            raise self.blame(name, error) from None

    def blame(self, name: str, cause: Unreadable) -> Unreadable:
        position = self.table.positions.get(name)
        return cause.at(self.number, name if position is None else self.table.headings[position])


def read_table(path: Path, columns: Sequence[Column], sheet: str = "") -> Table:
    return parse_table(sources.read_bytes(path), columns, sheet)


def readings(content: bytes | str) -> list[tuple[str, Callable[[], Iterator[Line]]]]:
    """The ways to take the content as rows: each sheet of a workbook, or the text under each delimiter."""
    if isinstance(content, bytes) and sources.is_workbook(content):
        return [("", _numbered(sheet)) for sheet in sources.read_sheets(content)]
    text = content if isinstance(content, str) else sources.decode(content)
    return [(delimiter, _delimited(text, delimiter)) for delimiter in "\t;,|"]


def parse_table(content: bytes | str, columns: Sequence[Column], sheet: str = "") -> Table:
    """The table under the first row that has every required heading."""
    candidates = readings(content)
    required = [column.name for column in columns if column.required]
    headers = [(header, *candidate) for candidate in candidates for header in _headers(candidate[1], columns)]
    if not headers:
        raise Unreadable("No row has the headings {names}", names=", ".join(required)).at(1)
    header, delimiter, lines = max(
        headers, key=lambda found: (set(required) <= found[0].positions.keys(), len(found[0].positions))
    )
    if missing := [name for name in required if name not in header.positions]:
        raise Unreadable("These columns are missing: {names}", names=", ".join(missing)).at(header.row)
    return Table(columns, header, lines(), delimiter)


def _text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:f}"


def _numbered(sheet: sources.Grid) -> Callable[[], Iterator[Line]]:
    return lambda: enumerate(sheet, start=1)


def _delimited(text: str, delimiter: str) -> Callable[[], Iterator[Line]]:
    def lines() -> Iterator[Line]:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                if number > sources.MAX_ROWS:
                    raise Unreadable("The file has more than {most} rows", most=sources.MAX_ROWS)
                # A quote that is never closed swallows the rows below it.
                if reader.line_num > number and any(delimiter in cell and "\n" in cell for cell in cells):
                    raise Unreadable("A quotation mark is never closed").at(number)
                yield number, cells
                number = reader.line_num + 1
        except csv.Error:
            raise Unreadable("A cell is too long, or a quotation mark is never closed").at(number) from None

    return lines


def _headers(lines: Callable[[], Iterator[Line]], columns: Sequence[Column]) -> Iterator[_Header]:
    known = values.words({column.name: f"{column.name}|{column.aliases}".rstrip("|") for column in columns})
    try:
        for number, cells in itertools.islice(lines(), HEADER_SEARCH_ROWS):
            positions: dict[str, list[int]] = {}
            for position, cell in enumerate(cells[: sources.MAX_COLUMNS]):
                # `Цена, руб.` and `Price (RUB)` are the price.
                heading, bare = values.fold(_text(cell)), values.fold(re.split(r"[(]|, ", _text(cell))[0])
                if name := known.get(heading) or known.get(bare):
                    positions.setdefault(name, []).append(position)
            if positions:
                yield _Header(number, cells, positions)
    except Unreadable:
        # The delimiter may be the wrong one. If it is chosen, reading the rows reports this again.
        return
