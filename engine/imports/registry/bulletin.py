"""SPIMEX's bulletin of a day's trading (form СЭТ-БТ), read as a list of instruments."""

from collections.abc import Iterable, Sequence
from itertools import islice

from engine.imports import sources, values
from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Cell, Sheet
from engine.imports.tables import HEADER_SEARCH_ROWS, Column, Line, Table

_UNIT_TITLE = "Единица измерения:"
_HEADINGS = values.words(
    {
        "ticker": "Код инструмента",
        "name": "Наименование инструмента",
        "basis": "Базис поставки",
        "base": "Рыночная",
    }
)
_SHORT_UNITS = {"метрическая тонна": "т", "килограмм": "кг", "декалитр": "дал", "кубический метр": "м³"}


def is_bulletin(head: Sequence[str]) -> bool:
    return any(text.startswith(_UNIT_TITLE) for text in head) and "рыночная" in map(values.fold, head)


def from_workbook(content: bytes, columns: Sequence[Column], asked: str) -> Table:
    """The bulletin on the sheet asked for, or else on the active one, or else on another visible one."""
    sheets = [sheet for sheet in sources.read_sheets(content) if sheet.rows]

    def merit(sheet: Sheet) -> tuple[bool, ...]:
        cells = (cell for _, cells in islice(sheet.lines(), HEADER_SEARCH_ROWS) for cell in cells)
        fits = is_bulletin([cell.strip() for cell in cells if isinstance(cell, str)])
        return fits, sheet.name.casefold() == asked.casefold(), not sheet.hidden, sheet.active

    read = max(sheets, key=merit)
    table, unseen = from_lines(read.lines(), columns), read.hidden_rows | read.struck_rows
    table.sheet, table.sheets = read.name, [sheet.name for sheet in sheets]
    table.remarks += [
        *(
            Unreadable("{ticker} is hidden or struck out, and is left out", ticker=row.shown("ticker")).at(
                row.number
            )
            for row in table.rows
            if row.number in unseen
        ),
        *(
            Unreadable("The sheet “{name}” also has data, and is not read", name=name)
            for name in table.sheets
            if name != read.name
        ),
        *read.remarks,
    ]
    table.rows = [row for row in table.rows if row.number not in unseen]
    return table


def from_lines(lines: Iterable[Line], columns: Sequence[Column], delimiter: str = "") -> Table:
    """Each unit of measure has a block of its own: a title, two rows of headings, goods, and a total."""
    unit, positions, past_title = "", dict[str, int](), False
    goods, remarks, unused = list[Line](), list[Unreadable](), dict[str, None]()
    for number, cells in lines:
        texts = [" ".join((cell if isinstance(cell, str) else cell.shown).split()) for cell in cells]
        first = next(filter(None, texts), "")
        found = {_HEADINGS[text]: i for i, text in enumerate(map(values.fold, texts)) if text in _HEADINGS}
        if first.startswith(_UNIT_TITLE):
            unit = first.removeprefix(_UNIT_TITLE).strip()
        elif found:
            positions, past_title = positions | found, True
            unused |= dict.fromkeys(text for text in texts if text and values.fold(text) not in _HEADINGS)
        elif first and "ticker" in positions and not first.startswith("Итого"):
            goods.append((number, [*_picked(cells, positions), _SHORT_UNITS.get(unit.lower(), unit)]))
        elif first:
            positions = {}
            # What stands above the first headings is the form's title.
            if past_title:
                text = " ".join(filter(None, texts))
                remarks.append(Unreadable("Left out of the bulletin: “{text}”", text=text).at(number))
    table = Table.of(columns, (*_HEADINGS.values(), "unit"), goods, delimiter)
    table.ignored = list(unused)
    table.remarks += remarks
    return table


def _picked(cells: Sequence[Cell], positions: dict[str, int]) -> list[Cell]:
    places = (positions.get(name, len(cells)) for name in _HEADINGS.values())
    return [cells[place] if place < len(cells) and cells[place] != "-" else "" for place in places]
