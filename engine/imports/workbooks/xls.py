""".xls, through xlrd. Its records are surveyed first, for what xlrd passes over or has no limit on."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import xlrd

from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Cell
from engine.imports.workbooks import building
from engine.imports.workbooks.building import Book, Draft, Text
from engine.imports.workbooks.formats import BUILT_IN, format_of, stored

# Excel 2 to 5 also wrote their records with no container.
SIGNATURES = (
    b"\x09\x00\x04\x00",
    b"\x09\x02\x06\x00",
    b"\x09\x04\x06\x00",
    b"\x09\x08\x08\x00",
    b"\x09\x08\x10\x00",
)

_BEGINNINGS, _END = (0x9, 0x209, 0x409, 0x809), 0xA
_PASSWORD, _CODE_PAGE, _WINDOW, _SHEET, _FORMULA, _NUMBERS = 0x2F, 0x42, 0x3D, 0x85, 0x6, 0xBD
_OBJECT, _TEXT_OBJECT, _CONTINUE, _NOTE, _UNCALCULATED = 0x5D, 0x1B6, 0x3C, 0x1C, 0x5E
_CELLS = {_FORMULA, _NUMBERS, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
# A calculation's id and the indexes of rows: spreadsheets write them, and libraries do not.
_SPREADSHEETS_OWN = {0x1C1, 0x20B, 0xD7}
# Names, links, blank cells, conditional formats and drawings: not needed of xlrd, which can choke on them.
_SKIPPED = {0x18, 0x1B8, 0x800, 0x201, 0xBE, 0x1B0, 0x1B1, 0xEC, _OBJECT, _TEXT_OBJECT, _NOTE}
_CHART, _PICTURE, _COMMENT = 0x5, 0x8, 0x19
# What xlrd spends on an empty row, in cells.
_ROW_COST = 20


@dataclass
class _Survey:
    """Of one sheet."""

    widths: dict[int, int] = field(default_factory=dict)
    valueless: set[tuple[int, int]] = field(default_factory=set)
    notes: list[tuple[int, int, str]] = field(default_factory=list)
    boxes: list[str] = field(default_factory=list)
    pictures: int = 0
    calculated: bool = False
    stale: bool = False


def read(book: Book, stream: bytes) -> None:
    content, offsets, active, codes = bytearray(stream), [], 0, set()
    for code, body in _records(content, 0):
        codes.add(code)
        if code == _PASSWORD:
            raise building.encrypted()
        if code == _WINDOW and len(body) >= 12:
            (active,) = struct.unpack_from("<H", body, 10)
        elif code == _SHEET:
            offsets.append(struct.unpack_from("<IxB", body))
    worksheets = [(index, offset) for index, (offset, kind) in enumerate(offsets) if kind == 0] or [(0, 0)]
    if len({offset for _, offset in worksheets}) < len(worksheets):
        raise building.damaged()
    surveys, cost = [], 0
    for _, offset in worksheets[: building.MAX_SHEETS + 1]:
        surveys.append(survey := _surveyed(book, content, offset))
        survey.calculated |= bool(codes & _SPREADSHEETS_OWN)
        cost += sum(survey.widths.values()) + _ROW_COST * max(survey.widths, default=0)
        book.check_cells(cost)
        if sum(len(each.widths) for each in surveys) > book.most_rows:
            raise building.too_long(book.most_rows)
    try:
        workbook = xlrd.open_workbook(
            file_contents=bytes(content),
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            # Older 1C names no code page.
            encoding_override=None if _CODE_PAGE in codes else "cp1251",
        )
        for number, ((index, _), survey) in enumerate(zip(worksheets, surveys, strict=False)):
            sheet = workbook.sheet_by_index(number)
            draft = book.add(sheet.name, bool(sheet.visibility))
            draft.sheet.active = index == active
            _fill(draft, workbook, sheet, survey)
            workbook.unload_sheet(number)
    except Unreadable:
        raise
    except Exception as error:
        # xlrd raises whatever it meets in a damaged file, down to a failed assertion.
        raise building.damaged() from error


def _records(content: bytearray, place: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that starts here, without its charts. The skipped ones are blanked for xlrd."""
    depth = 0
    while place + 4 <= len(content):
        code, size = struct.unpack_from("<HH", content, place)
        depth += (code in _BEGINNINGS) - (code == _END)
        if depth <= 0:
            return
        if code in _SKIPPED:
            content[place : place + 2] = b"\xff\x7f"
        if depth == 1:
            yield code, bytes(content[place + 4 : place + 4 + size])
        place += 4 + size
    raise building.cut_short()


def _surveyed(book: Book, content: bytearray, offset: int) -> _Survey:
    survey, texts = _Survey(), dict[int, str]()
    kind = shape = letters = 0
    for code, body in _records(content, offset):
        if code in _CELLS:
            row, position = struct.unpack_from("<HH", body)
            width = position + (len(body) // 6 - 1 if code == _NUMBERS else 1)
            survey.widths[row] = max(survey.widths.get(row, 0), width)
            if code == _FORMULA and (body[6:14] == bytes(8) or (body[6], body[12:14]) == (3, b"\xff\xff")):
                survey.valueless.add((row, position))
        elif code == _OBJECT and body[:2] == b"\x15\0":
            book.count_item()
            kind, shape = struct.unpack_from("<HH", body, 4)
            survey.pictures += kind in (_CHART, _PICTURE)
        elif code == _TEXT_OBJECT:
            (letters,) = struct.unpack_from("<H", body, 10)
        elif code == _CONTINUE and letters and body:
            text, letters = body[1:].decode("utf-16-le" if body[0] else "latin-1", "replace"), 0
            if kind == _COMMENT:
                texts[shape] = text
            else:
                survey.boxes.append(text)
        elif code == _NOTE and len(body) >= 8:
            book.count_item()
            row, position, _, shape = struct.unpack_from("<4H", body)
            survey.notes.append((row + 1, position, texts.get(shape, "…")))
        survey.calculated |= code in _SPREADSHEETS_OWN
        survey.stale |= code == _UNCALCULATED
    return survey


def _fill(draft: Draft, workbook: Any, sheet: Any, survey: _Survey) -> None:
    def is_struck(font: int) -> bool:
        return font < len(workbook.font_list) and bool(workbook.font_list[font].struck_out)

    # xlrd fills in the built-in formats as an American Excel has them, in dollars.
    codes = {key: form.format_str or "" for key, form in workbook.format_map.items()}
    american = xlrd.formatting.std_format_strings
    codes |= {key: code for key, code in BUILT_IN.items() if codes.get(key, "") in ("", american.get(key))}
    styles = [(format_of(codes.get(xf.format_key, "")), is_struck(xf.font_index)) for xf in workbook.xf_list]
    cell: Cell
    for row in filter(sheet.row_len, range(sheet.nrows)):
        for position, (kind, value) in enumerate(
            zip(sheet.row_types(row), sheet.row_values(row), strict=True)
        ):
            if kind in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            index = sheet.cell_xf_index(row, position)
            form, struck = styles[index] if index < len(styles) else (format_of(""), False)
            if (row, position) in survey.valueless and (
                survey.stale or (value == "" and not survey.calculated)
            ):
                cell = building.UNCALCULATED
            elif kind == xlrd.XL_CELL_ERROR:
                cell = building.error_cell(xlrd.error_text_from_code.get(value, ""))
            elif kind == xlrd.XL_CELL_BOOLEAN:
                cell = str(bool(value))
            elif kind != xlrd.XL_CELL_TEXT:
                cell = form.number(stored(value), bool(workbook.datemode))
            elif fonts := sheet.rich_text_runlist_map.get((row, position)):
                runs, start = Text(), 0
                for end, font in (*fonts[: building.MAX_RUNS], (len(value), 0)):
                    runs.add(value[start:end], struck)
                    start, struck = end, is_struck(font)
                draft.put_text(row + 1, position, form.text(value), runs)
                continue
            else:
                cell = form.text(value)
            draft.put(row + 1, position, cell, struck)
    _lay_out(draft, sheet, survey)


def _lay_out(draft: Draft, sheet: Any, survey: _Survey) -> None:
    for row, look in sheet.rowinfo_map.items():
        if look.hidden or (look.height < 20 * building.LEAST_HEIGHT and look.height_mismatch):
            draft.hide_row(row + 1)
    for position, look in sheet.colinfo_map.items():
        if look.hidden or look.width < 256 * building.LEAST_WIDTH:
            draft.hide_columns(position)
    for top, bottom, left, right in sheet.merged_cells:
        draft.merge(top + 1, left, bottom - top, right - left)
    for note in survey.notes:
        draft.note(*note)
    for text in survey.boxes:
        draft.text_box(text)
    for _ in range(survey.pictures):
        draft.picture()
