"""A document is a heading and one table, whose rows are read once, as they are written out."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any, Literal, NamedTuple

from engine.common.spreadsheets import Cell
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import MONEY_PRECISION, to_decimal
from engine.protocol.archive import Sheet

# Russian, and English.
Words = tuple[str, str]


class Column(NamedTuple):
    """`width` is in characters."""

    russian: str
    english: str
    width: int
    numeric: bool = False


TOTAL = "Итого", "Total"
OWNER = Column("Код Участника торгов", "Participant", 13), Column("Код Клиента", "Client", 13)


class Row(NamedTuple):
    """A heading's one cell runs across the page. A CSV file has no headings or totals, so each plain row
    repeats in `context` what the headings above it say.
    """

    cells: Sequence[Cell]
    kind: Literal["row", "heading", "total"] = "row"
    context: Sequence[Cell] = ()


class Document(NamedTuple):
    form: str
    title: str
    lines: list[str]
    columns: Sequence[Column]
    rows: Iterable[Row]
    russian: bool
    signature: str
    context: Sequence[Column] = ()

    def headings(self, columns: Sequence[Column]) -> list[str]:
        return [column.russian if self.russian else column.english for column in columns]

    def text(self, cell: Cell, column: Column) -> str:
        """For reading. As in the exchanges' own papers, a figure that is lacking is a dash."""
        if cell is None:
            return "-" if column.numeric else ""
        if isinstance(cell, Decimal) or (isinstance(cell, int) and column.numeric):
            grouped = (f"{cell:,}" if isinstance(cell, int) else f"{cell:,f}").replace(",", "\xa0")
            return grouped.replace(".", ",") if self.russian else grouped
        return f"{cell:%d.%m.%Y}" if isinstance(cell, date) and self.russian else " ".join(str(cell).split())

    def texts(self, row: Row) -> list[str]:
        if row.kind == "heading":
            return [" ".join(str(row.cells[0]).split())]
        return [self.text(cell, column) for cell, column in zip(row.cells, self.columns, strict=True)]

    def sheet(self, most: int) -> Sheet:
        rows = [(row.kind, tuple(self.texts(row))) for row in islice(self.rows, most + 1)]
        return Sheet(
            self.title,
            (*filter(None, [self.form]), *self.lines),
            tuple(self.headings(self.columns)),
            tuple(column.numeric for column in self.columns),
            tuple(rows[:most]),
            len(rows) <= most,
            self.signature,
        )


class Totals:
    """Sums of some columns, kept apart by currency."""

    def __init__(self, width: int, *places: int) -> None:
        self._width, self._places = width, places
        self._sums: dict[str, list[Any]] = {}

    def add(self, currency: str, cells: Sequence[Cell]) -> None:
        sums = self._sums.setdefault(currency, [0] * len(self._places))
        for index, place in enumerate(self._places):
            # A zero counts too, for its decimal places.
            if isinstance(cell := cells[place], int | Decimal):
                sums[index] += cell

    def take(self, caption: str) -> Iterator[Row]:
        """And start again."""
        taken, self._sums = self._sums, {}
        for currency, sums in taken.items():
            cells: list[Cell] = [
                caption if currency == HOME_CURRENCY else f"{caption}, {currency}",
                *[""] * (self._width - 1),
            ]
            for place, total in zip(self._places, sums, strict=True):
                cells[place] = total
            yield Row(cells, "total")


def money(minor_units: int) -> Decimal:
    return to_decimal(minor_units, MONEY_PRECISION)
