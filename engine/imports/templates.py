"""Empty tables to fill in, with the headings that the readers know."""

from collections.abc import Sequence
from pathlib import Path

from engine.common.spreadsheets import replacing, write_csv
from engine.imports import flow, lists, orders
from engine.imports.tables import Column
from engine.imports.telling import Teller

SUFFIXES = ".xlsx", ".csv"
TEMPLATES: dict[str, Sequence[Column]] = {
    **{kind.value: columns for kind, columns in lists.COLUMNS.items()},
    "orders": orders.TRADERS_COLUMNS,
    "operator-orders": (*orders.TRADERS_COLUMNS, *orders.PAPER_COLUMNS),
    "flow": flow.COLUMNS,
}
_DATES = {"date", "valid until", "expiry", "coupons from"}
_ACRONYMS = {"инн", "кпп", "огрн", "фио", "isin"}


def write_template(path: Path, kind: str, teller: Teller) -> None:
    """A workbook, unless the name ends in .csv."""
    columns = TEMPLATES[kind]
    headings = [h.upper() if h in _ACRONYMS else h[0].upper() + h[1:] for h in map(teller.heading, columns)]
    with replacing(path) as unfinished:
        if path.suffix.lower() == ".csv":
            write_csv(unfinished, [headings])
        else:
            _write_workbook(unfinished, columns, headings, teller.tr("Data|sheet"))


def _write_workbook(path: Path, columns: Sequence[Column], headings: list[str], title: str) -> None:
    """All but figures and dates is formatted as text, or a code would lose its zeros and its last digits."""
    from openpyxl import Workbook
    from openpyxl.styles import Font, PatternFill

    workbook = Workbook()
    sheet = workbook.worksheets[0]
    sheet.title, sheet.freeze_panes = title, "A2"
    for position, (column, heading) in enumerate(zip(columns, headings, strict=True), start=1):
        cell = sheet.cell(1, position, heading)
        cell.font = Font(name="Calibri", size=11, bold=column.required)
        cell.fill = PatternFill("solid", fgColor="FFE699" if column.required else "EDEDED")
        whole = sheet.column_dimensions[cell.column_letter]
        whole.width = 36 if column.name == "name" else max(16, len(heading) + 3)
        if not (column.numeric or column.units or column.name in _DATES):
            whole.number_format = "@"
    workbook.save(path)
