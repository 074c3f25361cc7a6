"""The one reader for any table that a user brings, as a workbook or as text in any usual dialect."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from engine.imports import sources, values
from engine.imports.errors import Unreadable
from engine.imports.reader.body import Body
from engine.imports.reader.cells import Cell, Sheet, address
from engine.imports.reader.columns import Column, Line
from engine.imports.reader.groups import Title
from engine.imports.reader.header import HEADER_SEARCH_ROWS, Header, find_header
from engine.imports.reader.headings import Heading, Vocabulary
from engine.imports.reader.remarks import MAX_ROW_REMARKS
from engine.imports.reader.rows import Row, Understood
from engine.imports.text import delimited, texts
from engine.imports.text.units import Unit
from engine.imports.workbooks.building import Lookout, too_long

__all__ = [
    "HEADER_SEARCH_ROWS",
    "Column",
    "Line",
    "Row",
    "Table",
    "Understood",
    "parse_table",
    "read_table",
    "readings",
]
# Nobody looks through more rows than this, so a longer table keeps no record of how each was understood.
MAX_PREVIEWED = 50_000
# A table may have this many rows of titles, totals and the like for each row that its limit allows.
FURNITURE_SHARE = 0.25


class Table:
    """`ignored` lists the headings that name no known column: one may be a misspelling.

    `sheet` is the one that was read, of the `sheets` that have data.
    `remarks` say what was left out or assumed.
    """

    def __init__(
        self, columns: Mapping[str, Heading], headings: Sequence[str], lines: Iterable[Line], delimiter: str
    ) -> None:
        self.columns, self.headings = dict(columns), list(headings)
        self.positions = {name: heading.position for name, heading in columns.items()}
        self.secrets = {name for name, heading in columns.items() if heading.column.secret}
        self.ignored = [h for i, h in enumerate(headings) if h and i not in self.positions.values()]
        self.sheet, self.sheets, self.remarks = "", list[str](), list[Unreadable]()
        self.stored: dict[int, Sequence[Cell]] = {}
        # By row and column, the titles that filled empty cells.
        self.titled: dict[tuple[int, str], Title] = {}
        self.figures: dict[tuple[str, Cell, bool], Decimal] = {}
        self.units: dict[tuple[str, Cell], Unit] = {}
        self.rows = [Row(self, number, cells) for number, cells in lines]
        self.is_previewed = len(self.rows) <= MAX_PREVIEWED
        self._delimiter = delimiter
        if delimiter:
            self._refuse_split_cells()

    @classmethod
    def of(
        cls, columns: Sequence[Column], names: Sequence[str], lines: Iterable[Line], delimiter: str = ""
    ) -> "Table":
        """From rows that another reader has already put under the columns' own names."""
        known = {column.name: column for column in columns}
        headings = {name: Heading(known.get(name, Column(name)), i, name) for i, name in enumerate(names)}
        return cls(headings, names, (line for line in lines if any(map(texts.shown, line[1]))), delimiter)

    @cached_property
    def decimal_marks(self) -> str:
        """The marks that may be taken as decimal in a number like `1,000`, going by the rest of the file."""
        numeric = [name for name, heading in self.columns.items() if heading.column.numeric]
        cells = {cell for row in self.rows for name in numeric if isinstance(cell := row.cell(name), str)}
        proven = {values.decimal_mark(values.split_figure(texts.clean(cell))[0]) for cell in cells} - {""}
        if proven:
            return proven.pop() if len(proven) == 1 else ""
        # A point is decimal in both languages. Semicolons part the columns because commas are decimal.
        return ".," if self._delimiter == ";" else "."

    def fill(self, over: Mapping[int, Sequence[Title]]) -> None:
        """Gives each row's empty cells the values of the titles over it, adding the columns that it lacks."""
        width = len(self.headings)
        for row in self.rows if over else ():
            # What stands under no heading must not pass for an added column.
            row.cells = row.cells[:width]
            for title in over.get(row.number, ()):
                name = title.column.name
                if name not in self.columns:
                    self.positions[name] = len(self.headings)
                    self.columns[name] = Heading(title.column, len(self.headings), title.label)
                    self.headings.append(title.label)
                if not texts.shown(row.cell(name)):
                    self.stored.setdefault(row.number, row.cells)
                    cells = [*row.cells, *[""] * (len(self.headings) - len(row.cells))]
                    cells[self.positions[name]] = title.value
                    row.cells, self.titled[row.number, name] = cells, title

    def sift_titles(self, harmless: Mapping[str, Callable[[str], object]]) -> None:
        """«Счёт: 40702…» above the headings speaks of the paper, and not of the rows' accounts.

        A title that is known to be `harmless` is dropped, unless it is the first of several groups.
        """
        titles = dict.fromkeys(self.titled.values())
        grouped = {title.column.name for title in titles if title.is_group}
        for title in titles:
            name, text = title.column.name, texts.shown(title.value)
            if name in grouped or name not in harmless or not harmless[name](text):
                continue
            for row in self.rows:
                if self.titled.get((row.number, name)) == title:
                    del self.titled[row.number, name]
                    row.cells = [
                        "" if i == self.positions[name] else cell for i, cell in enumerate(row.cells)
                    ]
            taken = str(_about_title(title).on(self.sheet))
            remark = Unreadable("The title's “{text}” is not recognised, and is not used", text=text)
            self.remarks = [each for each in self.remarks if str(each) != taken]
            self.remarks.append(remark.at(title.row, title.label).on(self.sheet))

    def _refuse_split_cells(self) -> None:
        """An unquoted `5010,50` in a file of commas shifts every later cell, and shows as a longer row."""
        width = len(self.headings)
        uneven = self._delimiter == "," and any(len(row.cells) <= width for row in self.rows)
        for row in self.rows:
            if len(row.cells) > width and (uneven or any(map(texts.shown, row.cells[width:]))):
                cause = Unreadable(
                    "{cells} cells stand under {headings} headings", cells=len(row.cells), headings=width
                )
                raise cause.at(row.number)


class _Reading(NamedTuple):
    """Text is a sheet with no name, and with nothing merged or hidden."""

    sheet: Sheet
    delimiter: str
    lines: Callable[[], Iterator[Line]]


def read_table(path: Path, columns: Sequence[Column], sheet: str = "") -> Table:
    return parse_table(sources.read_bytes(path), columns, sheet)


def readings(
    content: bytes | str, columns: Sequence[Column], sheet: str, most: int
) -> list[tuple[str, Callable[[], Iterator[Line]]]]:
    """The ways to take the content as rows: each visible sheet, or the text under each delimiter."""
    every = _readings(content, Vocabulary(columns), sheet, most)
    return [(reading.delimiter, reading.lines) for reading in _allowed(every, sheet)]


def parse_table(content: bytes | str, columns: Sequence[Column], sheet: str = "", most: int = 0) -> Table:
    """The table on the sheet that is asked for, or else on the active one, or else on another visible one.

    Reading stops as soon as it is known to have more rows than `most`, if that is given.
    """
    vocabulary = Vocabulary(columns)
    every = _readings(content, vocabulary, sheet, most)
    names = [reading.sheet.name for reading in every if reading.sheet.rows]
    name = ""
    try:
        reading, header = _chosen(every, sheet, vocabulary)
        name = reading.sheet.name
        if most and next(islice(_filled(reading), _with_furniture(most), None), None):
            raise too_long(most)
        table = _table(reading, header)
    except Unreadable as error:
        error.sheets = names
        raise error.on(name) from None
    table.sheet, table.sheets = name, names
    table.remarks = [
        *sources.doubts(content, quoted=not vocabulary.has_secrets),
        *_about_sheets(every, reading.sheet, bool(sheet)),
        *(remark.on(name) for remark in table.remarks),
    ]
    return table


def _readings(content: bytes | str, vocabulary: Vocabulary, asked: str, most: int) -> list[_Reading]:
    if isinstance(content, bytes) and sources.is_workbook(content):
        lookout = Lookout(_with_furniture(most), partial(_refuse_if_chosen, vocabulary, asked, most))
        sheets = sources.read_sheets(content, lookout if most else None)
        return [_Reading(sheet, "", sheet.lines) for sheet in sheets]
    text = content if isinstance(content, str) else sources.decode(content)
    if delimited.count_lines(text) > sources.MAX_ROWS:
        raise too_long(sources.MAX_ROWS)
    return [_Reading(Sheet(""), d, partial(delimited.lines, text, d)) for d in delimited.delimiters(text)]


def _with_furniture(most: int) -> int:
    return most + int(most * FURNITURE_SHARE)


def _filled(reading: _Reading) -> Iterator[Line]:
    return (line for line in reading.lines() if any(line[1]))


def _refuse_if_chosen(vocabulary: Vocabulary, asked: str, most: int, sheets: Sequence[Sheet]) -> None:
    """The last of the `sheets` is too long. That is no matter if another may have the table."""
    if not (asked or any(sheet.active for sheet in sheets)):
        return
    try:
        chosen, _ = _chosen([_Reading(sheet, "", sheet.lines) for sheet in sheets], asked, vocabulary)
    except Unreadable:
        return
    if chosen.sheet is sheets[-1]:
        raise too_long(most).on(chosen.sheet.name)


def _allowed(every: Sequence[_Reading], asked: str) -> list[_Reading]:
    if not asked:
        return sorted((r for r in every if not r.sheet.hidden), key=lambda r: not r.sheet.active)
    named = [r for r in every if r.sheet.name == asked] or [
        r for r in every if texts.clean(r.sheet.name).casefold() == texts.clean(asked).casefold()
    ]
    if named:
        return named
    if names := ", ".join(reading.sheet.name for reading in every if reading.sheet.name):
        raise Unreadable("There is no sheet “{name}”. The workbook has: {names}", name=asked, names=names)
    raise Unreadable("There is no sheet “{name}”: this is text, not a workbook", name=asked)


def _chosen(every: Sequence[_Reading], asked: str, vocabulary: Vocabulary) -> tuple[_Reading, Header]:
    def headed(some: Iterable[_Reading]) -> list[tuple[_Reading, Header]]:
        return [(r, header) for r in some if (header := find_header(r.lines(), r.sheet, vocabulary))]

    def merit(found: tuple[_Reading, Header]) -> tuple[bool, bool, bool, int]:
        reading, header = found
        # One known heading with others beside it may be a line of a cover page.
        certain = header.is_certain or sum(map(bool, header.titles)) == 1 or len(reading.sheet.rows) > 5
        active = reading.sheet.active and not header.missing and certain
        return not header.missing, active, header.is_certain, len(header.names)

    allowed = _allowed(every, asked)
    best = max(headed(allowed), key=merit, default=None)
    if best and not best[1].missing:
        return best
    for reading, header in headed(r for r in every if r.sheet.hidden and not asked):
        if not header.missing:
            raise Unreadable(
                "The table is only on the hidden sheet “{name}”: unhide it, or choose it by name",
                name=reading.sheet.name,
            )
    if best:
        cause = Unreadable("These columns are missing: {names}", names=", ".join(best[1].missing))
        raise cause.at(best[1].top).on(best[0].sheet.name)
    cause = Unreadable("No row has the headings {names}", names=", ".join(vocabulary.required))
    raise cause.at(1).on(allowed[0].sheet.name if allowed else "")


def _table(reading: _Reading, header: Header) -> Table:
    sheet, headings = reading.sheet, header.headings()
    body = Body(header, headings, sheet)
    table = Table(headings, header.titles, body.read(reading.lines()), reading.delimiter)
    table.stored = body.stored
    for heading in headings.values():
        remarks = []
        if heading.fault and heading.column.required and heading.column.has_figures:
            cell = address(header.top, heading.position) if sheet.name else ""
            raise heading.fault.at(header.top, heading.text).on(sheet.name, cell)
        if heading.position in sheet.hidden_columns:
            remarks.append(Unreadable("The column is hidden, and is read all the same"))
        if heading.advice and not heading.fault and not heading.unit:
            remarks.append(Unreadable("“{words}” is taken to change no figure", words=heading.advice))
        if heading.vat:
            remarks.append(Unreadable("The figures include VAT, and are taken as they stand"))
        elif heading.vat is False:
            remarks.append(Unreadable("The figures are without VAT, and none is added"))
        table.remarks += [remark.at(header.top, heading.text) for remark in remarks]
    table.fill(body.groups.over)
    applied = dict.fromkeys(title for title in table.titled.values() if isinstance(title.value, str))
    table.remarks += map(_about_title, list(applied)[:MAX_ROW_REMARKS])
    table.remarks += body.remarks({title.row for title in applied})
    if sheet.remarks and header.vocabulary.has_secrets:
        table.remarks.append(Unreadable("The sheet has notes or drawings, which are not read"))
    else:
        table.remarks += sheet.remarks
    return table


def _about_title(title: Title) -> Unreadable:
    remark = Unreadable("“{text}” is taken for the rows below that give none", text=title.value)
    return remark.at(title.row, title.label)


def _about_sheets(every: Sequence[_Reading], read: Sheet, asked: bool) -> Iterator[Unreadable]:
    if read.hidden:
        yield Unreadable("The sheet “{name}” is hidden, and is read as you asked", name=read.name)
    for sheet in (reading.sheet for reading in every if reading.sheet.name and reading.sheet is not read):
        if sheet.active and not (asked or sheet.hidden):
            yield Unreadable(
                "The active sheet “{name}” has no such table, so “{read}” is read",
                name=sheet.name,
                read=read.name,
            )
        elif sheet.rows and sheet.hidden:
            yield Unreadable("The hidden sheet “{name}” has data, and is not read", name=sheet.name)
        elif sheet.rows:
            yield Unreadable("The sheet “{name}” also has data, and is not read", name=sheet.name)
