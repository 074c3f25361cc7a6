"""Tables for spreadsheets. Numbers stay numbers, and no text can run as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from workstation import formats
from workstation.models.columns import Cell

Lines = Iterable[Sequence[Cell]]
XLSX_ROWS = 1_048_576
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def _as_text(cell: Cell, decimal_comma: bool) -> str:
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


def for_clipboard(lines: Lines) -> str:
    comma, text = "," in formats.bare(Decimal("0.5")), io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [_as_text(c, comma) for c in line] for line in lines
    )
    return text.getvalue()


def export(path: Path, lines: Lines) -> None:
    """XLSX or CSV, by the extension. A file already there is replaced only by a whole one."""
    unfinished = path.with_name(path.name + ".part")
    try:
        (_write_xlsx if path.suffix.lower() == ".xlsx" else _write_csv)(unfinished, lines)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _write_csv(path: Path, lines: Lines) -> None:
    """As Russian Excel expects: a byte-order mark, semicolons and decimal commas."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=";").writerows([_as_text(cell, True) for cell in line] for line in lines)


def _write_xlsx(path: Path, lines: Lines) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    for number, line in enumerate(lines):
        if number % XLSX_ROWS == 0:
            sheet = workbook.create_sheet()
            sheet.freeze_panes = "A2"
            for position in range(len(line)):
                sheet.column_dimensions[get_column_letter(position + 1)].width = 19
        cells = []
        for value in line:
            cell = WriteOnlyCell(sheet)
            cell.value = _CONTROL_CHARACTERS.sub(" ", value) if isinstance(value, str) else value
            if isinstance(value, str):
                cell.data_type = "s"
            elif isinstance(value, Decimal):
                cell.number_format = f"#,##0.{'0' * len(f'{value:f}'.partition('.')[2])}".rstrip(".")
            cells.append(cell)
        sheet.append(cells)
    workbook.save(path)
