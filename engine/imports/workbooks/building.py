"""Gathers cells into sheets. The limits on size are kept here, so they hold for every form alike."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Cell, Flaw, Merge, Sheet, address

MAX_COLUMNS = 256
MAX_SHEETS = 1000
# An empty cell to the left of a filled one counts, as does each cell under a merge.
MAX_CELLS = 12_000_000
MAX_LETTERS = 100_000_000
# Excel's own limit is 32,767.
MAX_CELL_LETTERS = 2**17
MAX_RUNS = 1000
# Of styles, merges and whatever else a workbook lists.
MAX_ITEMS = 500_000
MAX_REMARKS = 100
# Enough to hold any table's headings.
TOP_ROWS = 100
# A row under this many points high, or a column under this many characters wide, shows nothing.
LEAST_HEIGHT, LEAST_WIDTH = 1.0, 0.2

UNCALCULATED = Flaw(
    "=…", Unreadable("The formula has no saved value. Open the file in a spreadsheet and save it again")
)
_STRUCK = Unreadable("The cell is struck through")


def damaged() -> Unreadable:
    return Unreadable("The workbook is damaged")


def cut_short() -> Unreadable:
    return Unreadable("The workbook is damaged: its end is missing. Copy or download it again")


def encrypted() -> Unreadable:
    return Unreadable("The file is encrypted with a password. Save a copy without one")


def too_intricate() -> Unreadable:
    return Unreadable("The workbook is too large or intricate to read. Copy the table into a new one")


def too_long(most: int) -> Unreadable:
    return Unreadable("The file has more than {most} rows", most=most)


def error_cell(shown: str) -> Flaw:
    shown = shown or "#N/A"
    return Flaw(shown, Unreadable("The cell shows the error {error}", error=shown))


def struck_through(cell: Cell) -> Flaw:
    return Flaw(cell if isinstance(cell, str) else cell.shown, _STRUCK)


class Text:
    """A cell's text, gathered from runs of which some may be struck through."""

    def __init__(self) -> None:
        self.text = ""
        self.struck = self.standing = False

    def add(self, run: str, struck: bool = False) -> None:
        self.text += run
        if len(self.text) > MAX_CELL_LETTERS:
            raise Unreadable("A cell has more than {most} characters", most=MAX_CELL_LETTERS)
        if run and not run.isspace():
            self.struck |= struck
            self.standing |= not struck


class Lookout(NamedTuple):
    """When a sheet passes so many `rows`, `judge` gets the tops of the sheets so far, and may refuse."""

    rows: int
    judge: Callable[[Sequence[Sheet]], None]


class Book:
    def __init__(self, most_rows: int, lookout: Lookout | None = None) -> None:
        self.most_rows, self.lookout = most_rows, lookout
        self.rows = self.cells = self.letters = self.items = 0
        self.drafts: list[Draft] = []

    def add(self, name: str, hidden: bool = False) -> "Draft":
        if len(self.drafts) == MAX_SHEETS:
            raise Unreadable("The workbook has more than {most} sheets", most=MAX_SHEETS)
        self.drafts.append(Draft(self, Sheet(name, hidden)))
        return self.drafts[-1]

    def survey(self, chunks: Iterable[bytes], row_end: bytes, value: bytes) -> None:
        """Counts filled rows and cells by their markup, a hundred times as fast as they can be read."""
        rows, cells, unended = 0, 0, b""
        for chunk in chunks:
            *ended, unended = (unended[-len(chunk) :] + chunk).split(row_end)
            rows += sum(value in row for row in ended)
            cells += chunk.count(value)
            if rows > self.most_rows:
                raise too_long(self.most_rows)
            self.check_cells(cells)

    def check_cells(self, more: int = 0) -> None:
        if self.cells + more > MAX_CELLS:
            raise Unreadable("The workbook has more than {most} cells", most=MAX_CELLS)

    def count_item(self) -> None:
        self.items += 1
        if self.items > MAX_ITEMS:
            raise too_intricate()

    def finished(self) -> list[Sheet]:
        """Exactly one visible sheet is active, if any is visible."""
        sheets = [draft.finished() for draft in self.drafts]
        visible = [sheet for sheet in sheets if not sheet.hidden]
        active = max(visible, key=lambda sheet: sheet.active, default=None)
        for sheet in sheets:
            sheet.active = sheet is active
        return sheets


class Draft:
    """A sheet being read. Its cells may come in any order."""

    def __init__(self, book: Book, sheet: Sheet) -> None:
        self.book, self.sheet = book, sheet
        self._rows: dict[int, list[Cell]] = {}
        # A bit for each struck position in a row.
        self._struck: dict[int, int] = {}
        self._merges: list[Merge] = []
        self._pictures = 0
        self._beyond = self._unlisted = 0
        self._first_beyond = 0, 0

    def put(self, row: int, position: int, cell: Cell, struck: bool = False, times: int = 1) -> None:
        """`times` repeats the cell to the right."""
        text = cell if isinstance(cell, str) else cell.shown
        if not text or text.isspace():
            return
        if row < 1 or position < 0:
            raise damaged()
        book, end = self.book, position + times
        if end > MAX_COLUMNS:
            first = max(position, MAX_COLUMNS)
            self._first_beyond = self._first_beyond if self._beyond else (row, first)
            self._beyond += end - first
            end = MAX_COLUMNS
            if position >= end:
                return
        cells = self._rows.get(row)
        if cells is None:
            cells = self._rows[row] = []
            book.rows += 1
            if book.rows > book.most_rows:
                raise too_long(book.most_rows)
            if book.lookout and len(self._rows) == book.lookout.rows + 1:
                book.lookout.judge([draft.top() for draft in book.drafts])
        if end > len(cells):
            book.cells += end - len(cells)
            book.check_cells()
            cells += [""] * (end - len(cells))
        cells[position:end] = [cell] * (end - position)
        book.letters += len(text) * (end - position)
        if book.letters > MAX_LETTERS:
            raise too_intricate()
        if struck:
            self._struck[row] = self._struck.get(row, 0) | (1 << end) - (1 << position)

    def put_text(self, row: int, position: int, cell: Cell, runs: Text, times: int = 1) -> None:
        """A cell whose strike is told by its runs of text. `100` struck beside `120` is neither."""
        if runs.struck and runs.standing:
            self.put(row, position, struck_through(cell), times=times)
        else:
            self.put(row, position, cell, runs.struck, times)

    def top(self) -> Sheet:
        return replace(self.sheet, rows=dict(sorted(islice(self._rows.items(), TOP_ROWS))))

    def hide_row(self, row: int) -> None:
        """Called once its cells are in, since only a filled row is remembered."""
        if row in self._rows:
            self.sheet.hidden_rows.add(row)

    def hide_columns(self, first: int, count: int = 1) -> None:
        self.book.count_item()
        self.sheet.hidden_columns.update(range(max(first, 0), min(first + count, MAX_COLUMNS)))

    def merge(self, row: int, position: int, down: int, across: int) -> None:
        if min(row, position + 1, down, across) >= 1 and down * across > 1:
            self.book.count_item()
            self._merges.append(Merge(row, position, row + down - 1, position + across - 1))

    def note(self, row: int, position: int, text: str) -> None:
        if text := " ".join(text.split()):
            self._remark(Unreadable("The note “{text}” is not read", text=text), row, position)

    def text_box(self, text: str) -> None:
        if text := " ".join(text.split()):
            self._remark(Unreadable("The text box “{text}” is not read", text=text))

    def picture(self) -> None:
        self._pictures += 1

    def finished(self) -> Sheet:
        sheet = self.sheet
        self._apply_merges()
        self._apply_strikes()
        sheet.rows = {number: self._rows[number] for number in sorted(self._rows)}
        if self._unlisted:
            self._tell(Unreadable("More remarks of this kind: {count}", count=self._unlisted))
        if self._pictures:
            self._tell(Unreadable("Pictures and charts are not read: {count}", count=self._pictures))
        if self._beyond:
            cause = Unreadable(
                "Cells beyond the first {most} columns are not read: {count}",
                most=MAX_COLUMNS,
                count=self._beyond,
            )
            self._tell(cause, *self._first_beyond)
        return sheet

    def _apply_merges(self) -> None:
        """Each is cut to the filled part of the sheet, and what it covers is emptied, as nobody sees it."""
        height, width = max(self._rows, default=0), max(map(len, self._rows.values()), default=0)
        for top, left, bottom, right in sorted(self._merges):
            bottom, right = min(bottom, height), min(right, width - 1)
            if top > bottom or left > right or (top, left) == (bottom, right):
                continue
            self.book.cells += (bottom - top + 1) * (right - left + 1)
            self.book.check_cells()
            self.sheet.merges.append(Merge(top, left, bottom, right))
            seen = self._rows.get(top, [])[left : left + 1]
            for row in filter(self._rows.__contains__, range(top, bottom + 1)):
                cells = self._rows[row]
                for position in range(left + (row == top), min(right + 1, len(cells))):
                    cell, cells[position] = cells[position], ""
                    if cell != "" and cell not in seen:
                        text = cell if isinstance(cell, str) else cell.shown
                        cause = Unreadable("“{text}” lies under a merged cell and is not read", text=text)
                        self._remark(cause, row, position)

    def _apply_strikes(self) -> None:
        """A row struck in full is crossed out. In one struck in part, nobody can say what is meant."""
        for row, bits in self._struck.items():
            cells = self._rows[row]
            filled = [position for position, cell in enumerate(cells) if cell != ""]
            struck = [position for position in filled if bits >> position & 1]
            if struck == filled:
                self.sheet.struck_rows.add(row)
            else:
                for position in struck:
                    cells[position] = struck_through(cells[position])

    def _remark(self, cause: Unreadable, row: int = 0, position: int = 0) -> None:
        if len(self.sheet.remarks) < MAX_REMARKS:
            self._tell(cause, row, position)
        else:
            self._unlisted += 1

    def _tell(self, cause: Unreadable, row: int = 0, position: int = 0) -> None:
        cause.on(self.sheet.name, address(row, position) if row else "")
        self.sheet.remarks.append(cause.at(row) if row else cause)
