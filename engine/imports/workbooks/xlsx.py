""".xlsx and .xlsm, Transitional or Strict.

openpyxl streams either values or formulas but not both, and then no merges or hidden rows. It also refuses
what 1C writes. So the parts are read here.
"""

import posixpath
import re
from datetime import datetime
from functools import lru_cache
from itertools import chain
from typing import NamedTuple
from urllib.parse import unquote

from engine.imports.reader.cells import Cell
from engine.imports.workbooks import building
from engine.imports.workbooks.archive import Archive
from engine.imports.workbooks.building import Book, Draft, Text
from engine.imports.workbooks.formats import BUILT_IN, Format, format_of, moment, stored
from engine.imports.workbooks.markup import Attributes, Reader, is_on

MAX_STRINGS, MAX_STRINGS_MEGABYTES = 2_000_000, 64
_ADDRESS = re.compile(r"\$?([A-Za-z]{0,3})\$?(\d{0,9})")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


class _Style(NamedTuple):
    format: Format
    struck: bool


def workbook_part(archive: Archive) -> str:
    """The workbook's main part, or nothing if the archive is something else."""
    names = [target for kind, target in _links(Book(0), archive, "").values() if kind == "officeDocument"]
    for name in (*names, "xl/workbook.xml"):
        if name.lower().endswith("workbook.xml") or re.fullmatch(r"xl/.*\.xml", name):
            if name in archive:
                return name
            if name in names:
                raise building.damaged()
    return ""


def read(book: Book, archive: Archive, part: str) -> None:
    links = _links(book, archive, part)
    tags = _Tags(book, archive, part, "workbookPr", "workbookView", "calcPr", "sheet")
    # A sheet of macros has no part.
    listed = [
        (sheet, *links[sheet["id"]]) if sheet.get("id") else (sheet, "", "") for sheet in tags.all("sheet")
    ]
    parts = (archive.chunks(target) for _, kind, target in listed if kind == "worksheet")
    book.survey(map(_with_values_alike, chain.from_iterable(parts)), b"row>", b"</v>")
    shared = dict(links.values())
    styles, strings = (
        shared.get(kind, posixpath.join(posixpath.dirname(part), f"{kind}.xml"))
        for kind in ("styles", "sharedStrings")
    )
    workbook = _Workbook(
        _styles(book, archive, styles) if styles in archive else [],
        _SharedStrings(archive, strings).strings,
        mac=is_on(tags.first("workbookPr").get("date1904")),
        stale=is_on(tags.first("calcPr").get("fullCalcOnLoad")),
    )
    active = int(tags.first("workbookView").get("activeTab", 0))
    for index, (sheet, kind, target) in enumerate(listed):
        if kind != "worksheet":
            continue
        draft = book.add(_unescaped(sheet.get("name", "")), sheet.get("state", "visible") != "visible")
        draft.sheet.active = index == active
        _Cells(draft, workbook).read(archive.chunks(target, again=True))
        for extra_kind, extra in _links(book, archive, target).values():
            if extra_kind in ("comments", "drawing") and extra in archive:
                _Extras(draft).read(archive.chunks(extra))


def _with_values_alike(chunk: bytes) -> bytes:
    """A formula that gives nothing fills no cell, and text that is kept in its cell does."""
    return chunk.replace(b"<v></v>", b"").replace(b"</is>", b"</v>").replace(b"</x:v>", b"</v>")


class _Tags(Reader):
    """The wanted tags of a small part, in order, each after the path to it."""

    def __init__(self, book: Book, archive: Archive, part: str, *wanted: str) -> None:
        self._book, self._wanted = book, wanted
        self.found: list[tuple[list[str], str, Attributes]] = []
        self.read(archive.chunks(part))

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag in self._wanted and "cellStyleXfs" not in self.path:
            self._book.count_item()
            self.found.append((self.path[:3], tag, attributes))

    def all(self, wanted: str) -> list[Attributes]:
        return [attributes for _, tag, attributes in self.found if tag == wanted]

    def first(self, wanted: str) -> Attributes:
        return next(iter(self.all(wanted)), {})


def _links(book: Book, archive: Archive, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part that this one refers to."""
    folder, name = posixpath.split(part)
    listing, links = posixpath.join(folder, "_rels", f"{name}.rels"), {}
    for _, _, link in _Tags(book, archive, listing, "Relationship").found if listing in archive else ():
        target = posixpath.normpath(posixpath.join(folder, link.get("Target", "").replace("\\", "/")))
        target = (target if target in archive else unquote(target)).lstrip("/")
        links[link.get("Id", "")] = link.get("Type", "").rpartition("/")[2], target
    return links


def _styles(book: Book, archive: Archive, part: str) -> list[_Style]:
    codes = {str(number): code for number, code in BUILT_IN.items()}
    fonts, struck, styles = -1, set(), []
    for path, tag, attributes in _Tags(book, archive, part, "numFmt", "font", "strike", "xf").found:
        match path[-1], tag:
            case "numFmts", "numFmt":
                codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")
            case "fonts", "font":
                fonts += 1
            case "fonts", "strike" if is_on(attributes.get("val", "1")):
                struck.add(str(fonts))
            case "cellXfs", "xf":
                styles.append((attributes.get("numFmtId", "0"), attributes.get("fontId", "0")))
    return [_Style(format_of(codes.get(number, "")), font in struck) for number, font in styles]


class _Strings(Reader):
    """Gathers the runs of a string, without its phonetic hints. A run with no font has its cell's."""

    runs: list[tuple[str, bool | None]]
    _struck: bool | None = None

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag in ("r", "si", "is"):
            self._struck = None
            if tag != "r":
                self.runs = []
        elif tag == "rPr":
            self._struck = False
        elif tag == "strike":
            self._struck = is_on(attributes.get("val", "1"))

    def text(self, text: str) -> None:
        if self.path[-1] == "t" and self.path[-2] != "rPh":
            if self.runs and self.runs[-1][1] == self._struck:
                text = self.runs.pop()[0] + text
            self.runs.append((text, self._struck))
            if len(text) > building.MAX_CELL_LETTERS or len(self.runs) > building.MAX_RUNS:
                raise building.too_intricate()

    def string(self) -> "_String":
        if len(self.runs) == 1 and self.runs[0][1] is None:
            return _unescaped(self.runs[0][0])
        return tuple(self.runs)


_String = str | tuple[tuple[str, bool | None], ...]


class _SharedStrings(_Strings):
    def __init__(self, archive: Archive, part: str) -> None:
        self.runs = []
        self.strings: list[_String] = []
        if part in archive:
            if archive.size(part) > MAX_STRINGS_MEGABYTES * 2**20:
                raise building.too_intricate()
            self.read(archive.chunks(part))

    def end(self, tag: str) -> None:
        if tag == "si":
            self.strings.append(self.string())
            if len(self.strings) > MAX_STRINGS:
                raise building.too_intricate()


class _Workbook(NamedTuple):
    """`stale` says that the program that wrote it left the formulas for Excel to work out."""

    styles: list[_Style]
    strings: list[_String]
    mac: bool
    stale: bool


class _Cells(_Strings):
    def __init__(self, draft: Draft, workbook: _Workbook) -> None:
        self._draft, self._workbook, self.runs = draft, workbook, []
        self._row, self._position = 0, -1
        self._hidden = self._is_formula = False
        self._cell: Attributes = {}
        self._value: str | None = None
        self._plain = _Style(format_of(""), False)
        # Most figures come again and again, and one object then serves them all.
        self._number = lru_cache(maxsize=4096)(
            lambda form, value: form.number(stored(value), workbook.mac, midnight=True)
        )

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._cell, self._value, self._is_formula, self.runs = attributes, None, False, []
            row, self._position = _place(attributes["r"]) if "r" in attributes else (0, self._position + 1)
            self._row = row or self._row
        elif tag == "v":
            self._value = ""
        elif tag == "f":
            self._is_formula = True
        elif tag == "row" and self.path[-1] == "sheetData":
            self._row, self._position = int(float(attributes.get("r", self._row + 1))), -1
            low = float(attributes.get("ht") or "inf") < building.LEAST_HEIGHT
            self._hidden = (low and is_on(attributes.get("customHeight"))) or is_on(attributes.get("hidden"))
        elif tag == "col" and "min" in attributes:
            if (
                is_on(attributes.get("hidden"))
                or float(attributes.get("width") or "inf") < building.LEAST_WIDTH
            ):
                first = int(attributes["min"])
                self._draft.hide_columns(first - 1, int(attributes.get("max", first)) - first + 1)
        elif tag == "mergeCell":
            corner, _, opposite = attributes["ref"].partition(":")
            (top, left), (bottom, right) = _place(corner), _place(opposite or corner)
            self._draft.merge(top, left, bottom - top + 1, right - left + 1)
        else:
            super().start(tag, attributes)

    def text(self, text: str) -> None:
        if self.path[-1] == "v":
            self._value = (self._value or "") + text
            if len(self._value) > building.MAX_CELL_LETTERS:
                raise building.too_intricate()
        else:
            super().text(text)

    def end(self, tag: str) -> None:
        if tag == "c":
            styles, index = self._workbook.styles, int(self._cell.get("s") or 0)
            self._put(self._cell.get("t", "n"), styles[index] if 0 <= index < len(styles) else self._plain)
        elif tag == "row" and self._hidden:
            self._draft.hide_row(self._row)

    def _put(self, kind: str, style: _Style) -> None:
        value = self._value
        cell: Cell
        if self._is_formula and not self.runs and self._is_unsaved(kind):
            cell = building.UNCALCULATED
        elif kind in ("s", "str", "inlineStr"):
            string = self._workbook.strings[int(value)] if kind == "s" and value else value or self.string()
            if not isinstance(string, str):
                runs = Text()
                for run, struck in string:
                    runs.add(run, style.struck if struck is None else struck)
                self._draft.put_text(
                    self._row, self._position, style.format.text(_unescaped(runs.text)), runs
                )
                return
            cell = style.format.text(string)
        elif not value or value.isspace():
            cell = building.error_cell("") if kind == "e" else ""
        elif kind == "e":
            cell = building.error_cell(value)
        elif kind == "b":
            cell = str(is_on(value))
        elif kind == "d":
            cell = (
                moment(datetime.fromisoformat(value.rstrip("Z")), True) if "-" in value else value.strip("TZ")
            )
        else:
            try:
                cell = self._number(style.format, value)
            except ValueError:
                # Some programs write text where they promise a number.
                cell = value
        self._draft.put(self._row, self._position, cell, style.struck)

    def _is_unsaved(self, kind: str) -> bool:
        """A saved empty string has its type. A library that cannot calculate writes nothing, or a zero."""
        if self._value is None or (self._workbook.stale and self._value == "0"):
            return True
        return not self._value and kind != "str"


class _Extras(Reader):
    """A sheet's notes, or its drawings."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._text, self._address = draft, Text(), ""

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag in ("comment", "sp"):
            self._text, self._address = Text(), attributes.get("ref", "")
        elif tag in ("pic", "graphicFrame"):
            self._draft.picture()
        elif tag == "p":
            self._text.add(" ")

    def text(self, text: str) -> None:
        if self.path[-1] == "t":
            self._text.add(text)

    def end(self, tag: str) -> None:
        if tag == "comment":
            self._draft.note(*_place(self._address.partition(":")[0]), self._text.text)
        elif tag == "sp":
            self._draft.text_box(self._text.text)


def _place(address: str) -> tuple[int, int]:
    match = _ADDRESS.fullmatch(address)
    if match is None:
        raise building.damaged()
    column = 0
    for letter in match[1].upper():
        column = column * 26 + ord(letter) - ord("@")
    return int(match[2] or 0), column - 1


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text
