"""HTML, which sites and accounting programs save under the name .xls.

As in Excel, a page is one sheet: its tables stand one below another, and the text around them has rows too.
"""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from typing import NamedTuple

from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Cell, Flaw
from engine.imports.text.encodings import decode, doubts
from engine.imports.workbooks import building
from engine.imports.workbooks.building import Book, Text
from engine.imports.workbooks.formats import as_shown, format_of, hidden, stored
from engine.imports.workbooks.markup import CHUNK_BYTES, Attributes, chunked

MAX_DEPTH, MAX_TAG_LETTERS = 500, 2**20
_CHARSET = re.compile(rb"""<(?:meta|\?xml)[^>]{0,200}?(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.I)
_EMPTY = {"br", "col", "hr", "img", "input", "link", "meta", "area", "base", "wbr", "frame"}
_UNSEEN = {"script", "style", "title", "xml", "template", "select"}
_BLOCKS = {"br", "p", "div", "li", "caption", "hr", "h1", "h2", "h3", "h4", "h5", "h6"}
_GROUPS = "thead", "tbody", "tfoot", "colgroup"
_HIDES = re.compile(r"display\s*:\s*none|visibility\s*:\s*(hidden|collapse)", re.I)
_NO_SIZE = re.compile(r"(?<![\w-])(height|width)\s*:\s*0(\.0*)?(p[xt])?\s*(;|$)", re.I)
_FORMAT = re.compile(r"""mso-number-format\s*:\s*("(?:\\.|[^"\\])*"|'[^']*'|(?:\\.|[^;\\])*)""", re.I)
_ESCAPE = re.compile(r"\\([02][0-9A-Fa-f]{3}|.)")
_FIGURE = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d+)?", re.ASCII)
_ERROR = re.compile(r"#(N/A|Н/Д|(DIV/0|VALUE|REF|NUM|NULL|ДЕЛ/0|ЗНАЧ|ССЫЛКА|ЧИСЛО|ПУСТО)!|(NAME|ИМЯ)\?)")
_NESTED = Flaw("…", Unreadable("The cell holds another table"))


def read(book: Book, content: bytes) -> None:
    book.survey(map(bytes.lower, chunked(content)), b"<tr", b"<td")
    charset = _CHARSET.search(content[:CHUNK_BYTES])
    declared = charset[1].decode() if charset else ""
    text, page = decode(content, declared), _Page(book)
    try:
        for start in range(0, len(text), CHUNK_BYTES):
            page.feed(text[start : start + CHUNK_BYTES])
            if len(page.rawdata) > MAX_TAG_LETTERS:
                raise building.too_intricate()
    except AssertionError as error:
        raise building.damaged() from error
    page.finish()
    book.drafts[0].sheet.remarks += doubts(content, declared)


class _Open(NamedTuple):
    """An element that is not yet closed, and how it shows what is in it."""

    tag: str
    hidden: bool = False
    struck: bool = False
    unseen: bool = False


@dataclass
class _Cell:
    position: int
    attributes: Attributes
    style: str
    hidden: bool
    text: Text = field(default_factory=Text)
    unseen: Text = field(default_factory=Text)
    has_table: bool = False


@dataclass
class _Table:
    """`spans` has the top row, the width and the rows still to cover of each merge, by its position."""

    cells: list[_Cell] = field(default_factory=list)
    spans: dict[int, tuple[int, int, int]] = field(default_factory=dict)
    position: int = 0
    columns: int = 0
    in_cell: bool = False


class _Page(HTMLParser):
    def __init__(self, book: Book) -> None:
        super().__init__()
        self._draft = book.add("")
        self._draft.sheet.active = True
        self._open, self._tables = [_Open("")], list[_Table]()
        self._rules: dict[str, str] = {}
        self._loose, self._row = Text(), 0
        self._has_table = self._has_frames = False
        self._hidden_cells: list[tuple[int, int, Cell]] = []
        self._shown_columns: set[int] = set()

    def finish(self) -> None:
        if self._tables:
            raise building.cut_short()
        if self._has_frames and not self._row:
            raise Unreadable("This web page keeps its sheets in other files. Save the workbook as .xlsx")
        if not self._has_table:
            raise Unreadable("This is a web page (HTML) with no table in it")
        self._end_line()
        # A page hides a column by hiding every cell of it.
        columns = self._draft.sheet.hidden_columns
        columns |= {position for _, position, _ in self._hidden_cells} - self._shown_columns
        for row, position, cell in self._hidden_cells:
            if position not in columns:
                self._draft.put(row, position, hidden(cell if isinstance(cell, str) else cell.shown))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value or "" for name, value in attrs}
        self._close_before(tag)
        style, outer = self._style(tag, attributes), self._open[-1]
        hides = "hidden" in attributes or bool(style and _HIDES.search(style))
        if tag in ("tr", "col"):
            hides |= "0" in (attributes.get("height"), attributes.get("width")) or bool(
                _NO_SIZE.search(style)
            )
        table = self._tables[-1] if self._tables else None
        self._has_frames |= tag == "frameset"
        if tag == "table":
            self._end_line()
            if table and table.in_cell:
                table.cells[-1].has_table = True
            self._tables.append(_Table())
            self._has_table = True
        elif table and tag in ("td", "th"):
            self._start_cell(table, attributes, style, hides)
        elif table and tag == "col":
            if hides or (outer.tag == "colgroup" and outer.hidden):
                self._draft.hide_columns(table.columns, _count(attributes, "span"))
            table.columns += _count(attributes, "span")
        elif tag == "img":
            self._draft.picture()
        elif tag == "input" and attributes.get("type", "text") in ("text", "number"):
            self.handle_data(attributes.get("value", ""))
        elif tag in _BLOCKS:
            self._break_line()
        if tag not in _EMPTY:
            struck = outer.struck or tag in ("s", "strike", "del") or "line-through" in style
            self._open.append(_Open(tag, outer.hidden or hides, struck, outer.unseen or tag in _UNSEEN))
            if len(self._open) > MAX_DEPTH:
                raise building.too_intricate()

    def handle_endtag(self, tag: str) -> None:
        if tag in ("body", "html"):
            while len(self._open) > 1:
                self._close()
        elif tag in (*_GROUPS, "table", "tr", "td", "th"):
            self._close_up_to((tag,), ("table",))
        else:
            self._close_up_to((tag,), ("table", "td", "th"))

    def handle_data(self, data: str) -> None:
        element, table = self._open[-1], self._tables[-1] if self._tables else None
        if element.tag == "style":
            self._learn(data)
        elif element.tag == "comment" and table and table.in_cell:
            # LibreOffice's note.
            table.cells[-1].attributes["title"] = data
        elif element.unseen:
            return
        elif table and table.in_cell:
            cell = table.cells[-1]
            # A hidden row or cell keeps its text. What is hidden inside a cell that shows is no part of it.
            text = cell.unseen if element.hidden and not cell.hidden else cell.text
            text.add(re.sub(r"[ \t\r\n]+", " ", data), element.struck)
        elif not element.hidden and (self._loose.text or not data.isspace()):
            self._loose.add(re.sub(r"\s+", " ", data), element.struck)

    def _close_before(self, tag: str) -> None:
        """HTML lets these ends, and the start of a row, go unwritten."""
        if not self._tables:
            if tag == "p":
                self._close_up_to(("p",), ("div",))
        elif tag in ("td", "th"):
            self._close_up_to(("td", "th"), ("tr", "table"))
            self._close_up_to(("colgroup",), ("tr", "table"))
            if not self._depth_of(("tr",), ("table",)):
                self._open.append(self._open[-1]._replace(tag="tr"))
        elif tag == "tr":
            self._close_up_to(("tr", "colgroup", "caption"), ("table",))
        elif tag in _GROUPS:
            self._close_up_to(("tr", "caption"), ("table",))
            self._close_up_to(_GROUPS, ("table",))

    def _depth_of(self, tags: tuple[str, ...], fence: tuple[str, ...]) -> int:
        for depth in range(len(self._open) - 1, 0, -1):
            if self._open[depth].tag in tags:
                return depth
            if self._open[depth].tag in fence:
                break
        return 0

    def _close_up_to(self, tags: tuple[str, ...], fence: tuple[str, ...]) -> None:
        if depth := self._depth_of(tags, fence):
            while len(self._open) > depth:
                self._close()

    def _close(self) -> None:
        element = self._open.pop()
        if element.tag in _BLOCKS:
            self._break_line()
        elif not self._tables:
            return
        elif element.tag in ("td", "th"):
            self._tables[-1].in_cell = False
        elif element.tag == "tr":
            self._end_row(self._tables[-1], element.hidden)
        elif element.tag == "table":
            for position, (top, across, _) in self._tables.pop().spans.items():
                self._draft.merge(top, position, self._row - top + 1, across)

    def _break_line(self) -> None:
        if self._tables and self._tables[-1].in_cell:
            self._tables[-1].cells[-1].text.add("\n")
        else:
            self._end_line()

    def _end_line(self) -> None:
        if self._loose.text.strip():
            self._row += 1
            self._draft.put_text(self._row, 0, self._loose.text.strip(), self._loose)
        self._loose = Text()

    def _start_cell(self, table: _Table, attributes: Attributes, style: str, hides: bool) -> None:
        while table.position in table.spans:
            table.position += table.spans[table.position][1]
        table.cells.append(_Cell(table.position, attributes, style, hides or self._open[-1].hidden))
        table.position += _count(attributes, "colspan")
        table.in_cell = True
        if len(table.cells) > 100 * building.MAX_COLUMNS:
            raise building.too_intricate()

    def _end_row(self, table: _Table, is_hidden: bool) -> None:
        self._end_line()
        self._row += 1
        is_alone = not any(cell.text.text.strip() for cell in table.cells)
        is_hidden |= bool(table.cells) and all(cell.hidden for cell in table.cells)
        for cell in table.cells:
            value = _NESTED if cell.has_table and not is_alone else _value(cell)
            self._draft.put_text(self._row, cell.position, value, cell.text)
            if value != "" and not is_hidden and cell.position < building.MAX_COLUMNS:
                if cell.hidden:
                    self._draft.book.count_item()
                    self._hidden_cells.append((self._row, cell.position, value))
                elif len(table.cells) > 1:
                    self._shown_columns.add(cell.position)
            self._draft.note(self._row, cell.position, cell.attributes.get("title", ""))
            down, across = _count(cell.attributes, "rowspan"), _count(cell.attributes, "colspan")
            if down * across > 1 and cell.position < building.MAX_COLUMNS:
                table.spans[cell.position] = self._row, across, down
        if is_hidden:
            self._draft.hide_row(self._row)
        for position, (top, across, left) in list(table.spans.items()):
            table.spans[position] = top, across, left - 1
            if left == 1:
                del table.spans[position]
                self._draft.merge(top, position, self._row - top + 1, across)
        table.cells, table.position = [], 0

    def _style(self, tag: str, attributes: Attributes) -> str:
        """Its own declarations, and then those of the rules that name its class, id or tag alone."""
        selectors = [
            f"{prefix}.{name}" for name in attributes.get("class", "").split() for prefix in (tag, "")
        ]
        selectors += [f"#{attributes.get('id')}", tag]
        rules = [self._rules[selector] for selector in selectors[:50] if selector in self._rules]
        return ";".join(filter(None, [attributes.get("style", ""), *rules]))

    def _learn(self, css: str) -> None:
        depth = 0
        for piece in re.sub(r"<!--|-->|/\*[^*]*\*/", "", css).split("}"):
            *heads, body = piece.split("{")
            # What stands within @media is for some other device, such as a printer.
            if len(heads) == 1 and not depth:
                for selector in map(str.strip, heads[0].split(",")):
                    self._draft.book.count_item()
                    self._rules[selector] = f"{body};{self._rules.get(selector, '')}"[:2000]
            depth = max(depth + len(heads) - 1, 0)


def _count(attributes: Attributes, name: str) -> int:
    digits = re.match(r"\s*(\d{1,9})", attributes.get(name, ""))
    # A row span of 0 reaches the end of the table.
    return (int(digits[1]) or (2**31 if name == "rowspan" else 1)) if digits else 1


def _value(cell: _Cell) -> Cell:
    attributes, text = cell.attributes, re.sub(r" ?\n[\n ]*", "\n", cell.text.text).strip()
    if _ERROR.fullmatch(text) or "x:err" in attributes:
        return building.error_cell(text)
    # Excel and LibreOffice keep the exact number beside the text.
    exact = attributes.get("x:num") or attributes.get("sdval", "")
    if _FIGURE.fullmatch(exact):
        if number := as_shown(stored(exact), text):
            return number
        if not text:
            return format_of(";;;").number(stored(exact))
    if not text and "x:fmla" in attributes and "x:str" not in attributes:
        return building.UNCALCULATED
    if not text and cell.unseen.text.strip():
        return hidden(cell.unseen.text.strip())
    if _FIGURE.fullmatch(text) and (declared := _FORMAT.search(cell.style)):
        code = _ESCAPE.sub(_unescaped, declared[1].strip("\"' "))
        if code.lower() not in ("@", "general", ""):
            return format_of(code).number(stored(text))
    return text


def _unescaped(escape: re.Match[str]) -> str:
    return escape[1] if len(escape[1]) == 1 else chr(int(escape[1], 16))
