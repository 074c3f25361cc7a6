"""Tables for spreadsheets. Numbers stay numbers, and no text can run as a formula."""

import csv
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

Cell = str | int | Decimal | date | None
Lines = Iterable[Sequence[Cell]]
XLSX_ROWS = 1_048_576
# For an order's number after a restore.
_LEAST_WIDTH = 14
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def as_text(cell: Cell, decimal_comma: bool) -> str:
    if isinstance(cell, str):
        # The apostrophe is how a spreadsheet is told that this is text.
        return (
            f"'{cell}"
            if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
            else cell
        )
    if isinstance(cell, Decimal):
        return f"{cell:f}".replace(".", "," if decimal_comma else ".")
    if isinstance(cell, date) and decimal_comma:
        return f"{cell:%d.%m.%Y %H:%M:%S}" if isinstance(cell, datetime) else f"{cell:%d.%m.%Y}"
    return "" if cell is None else str(cell)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Where to write, so that a file already there is replaced only by a whole one."""
    unfinished = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        yield unfinished
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def write_csv(path: Path, lines: Lines) -> None:
    """As Russian Excel expects: a byte-order mark, semicolons and decimal commas."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=";").writerows([as_text(cell, True) for cell in line] for line in lines)


def write_xlsx(
    path: Path, lines: Iterable[tuple[Sequence[Cell], bool]], widths: Sequence[int], headings_row: int = 1
) -> None:
    """Each line comes with whether it is bold. The rows down to the headings stay in view."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    workbook, bold_font = Workbook(write_only=True), Font(name="Calibri", size=11, bold=True)
    for number, (line, bold) in enumerate(lines):
        if number % XLSX_ROWS == 0:
            sheet = workbook.create_sheet()
            sheet.freeze_panes = None if number else f"A{headings_row + 1}"
            for position, width in enumerate(widths, start=1):
                sheet.column_dimensions[get_column_letter(position)].width = max(width, _LEAST_WIDTH)
        cells = []
        for value in line:
            cell = WriteOnlyCell(sheet)
            cell.value = _CONTROL_CHARACTERS.sub(" ", value) if isinstance(value, str) else value
            if isinstance(value, str):
                cell.data_type = "s"
            elif isinstance(value, Decimal):
                cell.number_format = f"#,##0.{'0' * len(f'{value:f}'.partition('.')[2])}".rstrip(".")
            elif isinstance(value, int):
                # The general format would show a long number as 1.77E+10.
                cell.number_format = "0"
            if bold:
                cell.font = bold_font
            if number + 1 == headings_row:
                cell.alignment = Alignment(wrap_text=True, vertical="top")
            cells.append(cell)
        sheet.append(cells)
    workbook.save(path)
