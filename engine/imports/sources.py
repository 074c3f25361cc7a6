"""From a file's bytes to text, or to a workbook's rows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

from engine.imports.errors import Unreadable

MAX_FILE_MEGABYTES = 100
MAX_UNPACKED_MEGABYTES = 500
MAX_ROWS = 1_100_000
MAX_COLUMNS = 256

# A workbook's number stays a number, so that no decimal mark has to be worked out for it.
Cell = str | Decimal
Grid = list[list[Cell]]

_UNLIKELY = re.compile("[ЂЃѓЉЊЌЋЏђљњќћџЎўЈјЅѕҐґ¤¦¬¶µ‚†‡‰‹›]")
_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_MEGABYTES * 2**20 + 1)
    except OSError as error:
        raise Unreadable("The file cannot be opened: {cause}", cause=error.strerror) from error
    if len(content) > MAX_FILE_MEGABYTES * 2**20:
        raise Unreadable("The file is larger than {most} MB", most=MAX_FILE_MEGABYTES)
    return content


def decode(content: bytes) -> str:
    """UTF-16 or UTF-8 where the bytes say so, and otherwise Windows-1251."""
    head = content[:200]
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        encodings = ["utf-16"]
    elif b"\0" in head:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8-sig"] if head.startswith(b"\xef\xbb\xbf") else ["utf-8", "cp1251"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text and (encoding != "cp1251" or _could_be_russian(text)):
            return text.replace("\ufeff", "").rstrip("\x1a")
    raise Unreadable("This is neither a workbook nor text in UTF-8, UTF-16 or Windows-1251")


def _could_be_russian(text: str) -> bool:
    """Almost any bytes decode as Windows-1251, but another encoding then gives signs that nobody types."""
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 10 * len(_UNLIKELY.findall(text)) <= beyond_ascii


def is_workbook(content: bytes) -> bool:
    return content.startswith((_XLSX, _XLS))


def read_sheets(content: bytes) -> list[Grid]:
    try:
        sheets = _xlsx_sheets(content) if content.startswith(_XLSX) else _xls_sheets(content)
        return [_bounded(sheet) for sheet in sheets]
    except (Unreadable, KeyboardInterrupt):
        raise
    except BaseException as error:
        # The parsers raise whatever they meet in a damaged file, down to a Rust panic.
        raise Unreadable("The workbook is damaged or protected: {cause}", cause=error) from error


def _xlsx_sheets(content: bytes) -> Iterator[Iterable[list[Cell]]]:
    # Imported here: it takes a fifth of a second, and most runs open no workbook.
    import openpyxl

    if (
        sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        > MAX_UNPACKED_MEGABYTES * 2**20
    ):
        raise Unreadable("The file is larger than {most} MB", most=MAX_UNPACKED_MEGABYTES)
    with warnings.catch_warnings(action="ignore"):
        # Streamed, so that one stray cell in the far corner does not allocate the whole sheet.
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()
        yield (
            [_cell(cell.value, "%" in (cell.number_format or "")) for cell in row[:MAX_COLUMNS]]
            for row in sheet.iter_rows()
        )


def _xls_sheets(content: bytes) -> Iterator[Iterable[list[Cell]]]:
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for name in workbook.sheet_names:
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        yield ([_cell(value) for value in row] for row in rows)


def _bounded(rows: Iterable[list[Cell]]) -> Grid:
    grid: Grid = []
    for row in rows:
        if len(grid) == MAX_ROWS:
            raise Unreadable("The file has more than {most} rows", most=MAX_ROWS)
        grid.append(row)
    return grid


def _cell(value: object, percent: bool = False) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A spreadsheet keeps 15 digits; the rest is binary noise, as in 0.1 + 0.2.
        number = Decimal(value) if isinstance(value, int) else Decimal(f"{value:.15g}")
        if number.is_finite():
            return number * 100 if percent else number
    return "" if value is None else str(value)
