"""OpenDocument spreadsheets, zipped or flat. Each cell has both its value and the text that it shows."""

import re
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Cell
from engine.imports.workbooks import building
from engine.imports.workbooks.archive import Archive
from engine.imports.workbooks.building import Book, Draft, Text
from engine.imports.workbooks.formats import as_shown, format_of, hidden, moment, stored, worded
from engine.imports.workbooks.markup import MAX_DEPTH, Attributes, Reader, chunked

# A few bytes can ask for a filled row a million times.
MAX_REPEATED_ROWS = 50_000
_MARKUP = b"table-row>", b"office:value-type="
_CELLS = "table-cell", "covered-table-cell"
_GROUPS = "table-row-group", "table-column-group"
_SHAPES = {"frame", "custom-shape", "rect", "ellipse", "caption", "g", "line", "connector", "polygon", "path"}
_POINTS = {"pt": 1, "pc": 12, "in": 72, "cm": 28.35, "mm": 2.835, "px": 0.75}
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ERROR = re.compile(r"#[A-ZА-Я/0]+[!?]?|(Err|Ошибка):\d+")


def is_spreadsheet(archive: Archive) -> bool:
    if "mimetype" not in archive:
        return "content.xml" in archive and "META-INF/manifest.xml" in archive
    return b"opendocument.spreadsheet" in next(archive.chunks("mimetype"), b"")


def read(book: Book, archive: Archive) -> None:
    manifest = "META-INF/manifest.xml"
    if manifest in archive and b"encryption-data" in next(archive.chunks(manifest), b""):
        raise building.encrypted()
    book.survey(archive.chunks("content.xml"), *_MARKUP)
    document = _Document(book)
    for part in ("styles.xml", "settings.xml"):
        if part in archive:
            document.read(archive.chunks(part))
    document.read(archive.chunks("content.xml", again=True))


def read_flat(book: Book, content: bytes) -> None:
    book.survey(chunked(content), *_MARKUP)
    _Document(book).read(chunked(content))


class _Held(NamedTuple):
    """A cell that waits for the end of its row, which may be repeated."""

    position: int
    times: int
    cell: Cell
    runs: Text


class _Styles:
    """The one thing that matters of each style: whether it strikes text, or hides what it is set on."""

    def __init__(self, book: Book) -> None:
        self._book, self._key = book, ("", "")
        self._marked: dict[tuple[str, str], bool] = {}
        self._parents: dict[tuple[str, str], str] = {}

    def note(self, tag: str, attributes: Attributes) -> None:
        if tag == "style":
            self._book.count_item()
            self._key = attributes.get("family", ""), attributes.get("name", "")
            self._parents[self._key] = attributes.get("parent-style-name", "")
            self._marked.pop(self._key, None)
        elif strike := attributes.get("text-line-through-style") or attributes.get("text-line-through-type"):
            self._marked[self._key] = strike != "none"
        elif tag == "table-properties":
            self._marked[self._key] = attributes.get("display") == "false"
        elif size := attributes.get("row-height") or attributes.get("column-width"):
            tiny = size[-2:] in _POINTS and float(size[:-2]) * _POINTS[size[-2:]] < building.LEAST_HEIGHT
            self._marked[self._key] = tiny and attributes.get("use-optimal-row-height") != "true"

    def marks(self, family: str, name: str, otherwise: bool = False) -> bool:
        for _ in range(MAX_DEPTH):
            if not name or (family, name) in self._marked:
                break
            name = self._parents.get((family, name), "")
        return self._marked.get((family, name), otherwise)


class _Document(Reader):
    _draft: Draft

    def __init__(self, book: Book) -> None:
        self._book, self._styles = book, _Styles(book)
        self._active, self._is_naming_active = "", False
        self._in_table = self._in_cell = self._has_paragraph = False
        self._row = self._position = self._repeated = 0
        self._column_styles: list[str] = []
        self._folded: list[bool] = []
        self._row_attributes: Attributes = {}
        self._cell: Attributes = {}
        self._held: list[_Held] = []
        self._text, self._struck = Text(), [False]
        # The text of a note or a shape, and the depth at which that stands.
        self._aside, self._aside_depth = Text(), 0

    def start(self, tag: str, attributes: Attributes) -> None:
        if self._aside_depth:
            self._start_aside(tag)
        elif self._in_table and (tag == "annotation" or tag in _SHAPES):
            self._aside, self._aside_depth = Text(), len(self.path)
        elif self._in_cell:
            self._start_in_cell(tag, attributes)
        elif self._in_table:
            self._start_in_table(tag, attributes)
        elif tag == "table" and self.path[-1] == "spreadsheet":
            name = attributes.get("name", "")
            self._draft = self._book.add(name, self._styles.marks("table", attributes.get("style-name", "")))
            self._draft.sheet.active = self._active in (name, "")
            self._in_table, self._row, self._column_styles = True, 1, []
        elif tag == "config-item":
            self._is_naming_active = attributes.get("name") == "ActiveTable" and not self._active
        elif tag == "style" or self.path[-1] == "style":
            self._styles.note(tag, attributes)

    def text(self, text: str) -> None:
        if self._aside_depth:
            if "p" in self.path[self._aside_depth :] and "object" not in self.path:
                self._aside.add(text)
        elif self._in_cell and self.path[-1] not in _CELLS:
            self._text.add(text, self._struck[-1])
        elif self._is_naming_active:
            self._active, self._is_naming_active = text, False

    def end(self, tag: str) -> None:
        if self._aside_depth:
            if len(self.path) == self._aside_depth:
                self._aside_depth = 0
                if tag == "annotation":
                    self._draft.note(self._row, self._position, self._aside.text)
                else:
                    self._draft.text_box(self._aside.text)
        elif self._in_cell:
            if tag == "span":
                self._struck.pop()
            elif tag in _CELLS:
                self._end_cell()
        elif self._in_table:
            if tag == "table-row":
                self._end_row()
            elif tag in _GROUPS:
                self._folded.pop()
            elif tag == "table":
                self._in_table = False

    def _start_aside(self, tag: str) -> None:
        if tag == "p":
            self._aside.add(" ")
        elif tag == "image" and len(self.path) == self._aside_depth + 1:
            self._draft.picture()

    def _start_in_cell(self, tag: str, attributes: Attributes) -> None:
        self._has_paragraph |= tag == "p"
        if tag == "span":
            self._struck.append(
                self._styles.marks("text", attributes.get("style-name", ""), self._struck[-1])
            )
        elif tag == "s":
            self._text.add(" " * min(_count(attributes, "c"), building.MAX_CELL_LETTERS))
        elif tag == "tab":
            self._text.add("\t")
        elif tag == "line-break" or (tag == "p" and self._text.text):
            self._text.add("\n")

    def _start_in_table(self, tag: str, attributes: Attributes) -> None:
        if tag in _CELLS:
            self._in_cell, self._has_paragraph, self._cell, self._text = True, False, attributes, Text()
            style = attributes.get("style-name") or self._row_attributes.get("default-cell-style-name")
            style = style or "".join(self._column_styles[self._position : self._position + 1])
            self._struck = [self._styles.marks("table-cell", style)]
        elif tag == "table-row":
            self._row_attributes, self._position, self._held = attributes, 0, []
        elif tag == "table-column":
            first = len(self._column_styles)
            times = min(_count(attributes, "number-columns-repeated"), building.MAX_COLUMNS - first)
            self._column_styles += [attributes.get("default-cell-style-name", "")] * times
            if self._is_hidden(tag, attributes):
                self._draft.hide_columns(first, times)
        elif tag in _GROUPS:
            self._folded.append(attributes.get("display") == "false")

    def _is_hidden(self, family: str, attributes: Attributes) -> bool:
        return (
            attributes.get("visibility", "visible") != "visible"
            or any(self._folded)
            or self._styles.marks(family, attributes.get("style-name", ""))
        )

    def _end_cell(self) -> None:
        self._in_cell, times = False, _count(self._cell, "number-columns-repeated")
        if (cell := _cell(self._cell, self._text.text, self._has_paragraph)) != "":
            if not self._text.text:
                self._text.struck = self._struck[0]
            held = _Held(self._position, times, cell, self._text)
            if self._position < building.MAX_COLUMNS:
                self._held.append(held)
            else:
                self._draft.put(self._row, held.position, cell, times=times)
        spans = _count(self._cell, "number-rows-spanned"), _count(self._cell, "number-columns-spanned")
        self._draft.merge(self._row, self._position, *spans)
        self._position += times

    def _end_row(self) -> None:
        times = _count(self._row_attributes, "number-rows-repeated")
        if self._held:
            self._repeated += times - 1
            if self._repeated > MAX_REPEATED_ROWS:
                cause = Unreadable("Rows are repeated more than {most} times", most=MAX_REPEATED_ROWS)
                raise cause.on(self._draft.sheet.name).at(self._row)
            last = self._held[-1]
            self._book.check_cells(times * min(last.position + last.times, building.MAX_COLUMNS))
            is_hidden = self._is_hidden("table-row", self._row_attributes)
            for row in range(self._row, self._row + times):
                for held in self._held:
                    self._draft.put_text(row, held.position, held.cell, held.runs, held.times)
                if is_hidden:
                    self._draft.hide_row(row)
        self._row += times


def _count(attributes: Attributes, name: str) -> int:
    return min(max(int(attributes.get(name, 1)), 1), 2**31)


def _cell(attributes: Attributes, shown: str, is_drawn: bool) -> Cell:
    """A spreadsheet writes a paragraph even for a value that shows nothing. A library may write none."""
    kind = attributes.get("value-type", "")
    if kind == "error" or ("formula" in attributes and _ERROR.fullmatch(shown)):
        return building.error_cell(shown)
    if attributes.get("value") and kind != "string":
        return _figure(attributes["value"], shown, kind == "percentage", is_drawn)
    if day := attributes.get("date-value"):
        return moment(datetime.fromisoformat(day).replace(tzinfo=None))
    if clock := _DURATION.fullmatch(attributes.get("time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        span = timedelta(days, round(seconds, 3), hours=hours, minutes=minutes)
        return str(span if span.days else (datetime.combine(date.min, time()) + span).time())
    if truth := attributes.get("boolean-value"):
        return str(truth == "true")
    if "formula" in attributes and not is_drawn and "string-value" not in attributes:
        return building.UNCALCULATED
    text = attributes.get("string-value", "")
    return hidden(text) if is_drawn and not shown and text.strip() else shown or text


def _figure(value: str, shown: str, percent: bool, is_drawn: bool) -> Cell:
    number = stored(value)
    if number.is_finite() and not any(map(str.isdigit, shown)) and (shown.strip(" #") or is_drawn):
        return worded(number, shown.strip())
    return as_shown(number, shown, percent) or format_of("General%" if percent else "").number(number)
