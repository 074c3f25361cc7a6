"""One row of a table, read cell by cell."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from engine.imports import values
from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Cell, Flaw, Number, address
from engine.imports.reader.headings import Heading
from engine.imports.text import qualifiers, texts, units
from engine.imports.text.units import NO_UNIT, Unit
from engine.imports.workbooks.building import UNCALCULATED
from engine.protocol.amounts import to_units

if TYPE_CHECKING:
    from engine.imports.tables import Table

T = TypeVar("T")
# A spreadsheet keeps 15 digits of a number, and puts zeros for the rest.
_LONGEST_KEPT = 10**15
_MAX_REMEMBERED = 50_000
_NOT_APPLICABLE = re.compile(r"[-–—]?|0([.,]0*)?\s*%?|нет|no|false|ложь", re.IGNORECASE)


class Understood(NamedTuple):
    heading: str
    shown: str
    taken: str


@dataclass(slots=True)
class Row:
    """Each reader returns None for an empty cell, and raises Unreadable naming the row and column.

    A cell that cannot be read is never taken for an empty one.
    """

    table: "Table"
    number: int
    cells: Sequence[Cell]
    warnings: tuple[Unreadable, ...] = ()
    _taken: dict[str, str] | None = None

    def cell(self, name: str) -> Cell:
        position = self.table.positions.get(name)
        return self.cells[position] if position is not None and position < len(self.cells) else ""

    def shown(self, name: str) -> str:
        """What the person sees, readable or not. A secret is not shown."""
        if name in self.table.secrets:
            return ""
        return texts.shown(self._stored(name)) or texts.shown(self.cell(name))

    def is_given(self, name: str) -> bool:
        """A dash or «нет» is how a form says that a column does not apply."""
        return not _NOT_APPLICABLE.fullmatch(self.shown(name))

    def is_from_title(self, name: str) -> bool:
        return (self.number, name) in self.table.titled

    def verbatim(self, name: str) -> str:
        """The stored value, whatever its format. Rows that were sent are known by it, so it cannot change."""
        cell = self._stored(name)
        if isinstance(cell, Number):
            return f"{cell.value:f}"
        return cell.strip() if isinstance(cell, str) else cell.shown

    def text(self, name: str) -> str:
        table = self.table
        position = table.positions.get(name)
        if position is None or position >= len(self.cells) or not (cell := self.cells[position]):
            return ""
        if name in table.secrets:
            return self._secret(name, cell)
        if isinstance(cell, str) and cell.isalnum():
            text = cell
        elif isinstance(cell, Number):
            text = texts.digits(cell)
        elif cause := texts.flaw(cell):
            raise self.blame(name, cause)
        else:
            text = texts.shown(cell)
        if table.is_previewed and name not in (self._taken or ()):
            self.take_as(name, text)
        return text

    def prose(self, name: str) -> str:
        """Text that decides nothing, so whatever it shows will do."""
        cell = self.cell(name)
        if cause := texts.flaw(cell):
            self.warn(name, cause)
            return "" if cell is UNCALCULATED else texts.shown(cell)
        return self.text(name)

    def is_without_vat(self, name: str) -> bool:
        return bool(self.shown(name)) and self.table.columns[name].vat is False

    def code(self, name: str) -> str:
        """Text in which every digit counts."""
        cell = self.cell(name)
        if isinstance(cell, Number) and abs(cell.value) >= _LONGEST_KEPT and cell.value % 10 == 0:
            self.read(name, lambda _: values.refuse_damaged(f"{cell.value.normalize():E}"))
        self.read(name, values.refuse_damaged)
        return self.text(name)

    def summary(self) -> str:
        """The cells under known headings, on one line."""
        return " · ".join(
            " ".join(text[:200].split()) for text in map(self.shown, self.table.positions) if text
        )

    def decimal(self, name: str) -> Decimal | None:
        """With any multiplier, such as «тыс.», applied."""
        return self._figure(name, whole=False)

    def unit(self, name: str) -> Unit:
        """The cell's own, together with its heading's. Its multiplier is already in the figure."""
        heading, cell = self.table.columns.get(name), self.cell(name)
        if (unit := self.table.units.get((name, cell))) is not None:
            return unit
        if heading is None or not self.text(name):
            return NO_UNIT
        try:
            unit = _unit(heading, cell)._replace(times=Decimal(1))
        except Unreadable as error:
            raise self.blame(name, error) from None
        if len(self.table.units) < _MAX_REMEMBERED:
            self.table.units[name, cell] = unit
        return unit

    def units(self, name: str, precision: int) -> int | None:
        """A decimal as an integer at a precision."""
        number = self.decimal(name)
        try:
            return None if number is None else to_units(number, precision)
        except ValueError:
            cause = Unreadable(
                "{number} has more than {most} decimal places", number=f"{number:f}", most=precision
            )
            raise self.blame(name, cause) from None

    def whole(self, name: str) -> int | None:
        number = self._figure(name, whole=True)
        return None if number is None else int(number)

    def day(self, name: str) -> date | None:
        day = self.read(name, values.parse_date)
        if day:
            self.take_as(name, f"{day.day:02}.{day.month:02}.{day.year:04}")
        return day

    def choice(self, name: str, choices: Mapping[str, T]) -> T | None:
        text = self.text(name)
        try:
            return values.parse_choice(text, choices) if text else None
        except Unreadable as error:
            raise self.blame(name, error) from None

    def need(self, name: str, value: T | None) -> T:
        if value is None or value == "":
            raise self.blame(name, Unreadable("The cell is empty"))
        return value

    def read(self, name: str, parse: Callable[[str], T]) -> T | None:
        text = self.text(name)
        try:
            value = parse(text) if text else None
        except Unreadable as error:
            raise self.blame(name, error) from None
        if type(value) is str and value:
            self.take_as(name, value)
        return value

    @property
    def understood(self) -> dict[str, Understood]:
        """The cells that have been read so far, in the file's order."""
        if not (taken := self._taken):
            return {}
        names = dict.fromkeys(name for name in (*self.table.positions, *taken) if name in taken)
        return {name: Understood(self._heading(name), self.shown(name), taken[name]) for name in names}

    def take_as(self, name: str, text: str) -> None:
        if self.table.is_previewed and name not in self.table.secrets:
            self._taken = self._taken or {}
            self._taken[name] = text

    def warn(self, name: str, cause: Unreadable) -> None:
        if all(str(self.blame(name, cause)) != str(earlier) for earlier in self.warnings):
            self.warnings += (self.blame(name, cause),)

    def blame(self, name: str, cause: Unreadable) -> Unreadable:
        position, sheet = self.table.positions.get(name), self.table.sheet
        cell = address(self.number, position) if sheet and position is not None else ""
        cell = "" if self.is_from_title(name) else cell
        return cause.at(self.number, self._heading(name)).on(sheet, cell)

    def _stored(self, name: str) -> Cell:
        """Before a merge, a ditto mark or a title gave it another cell's value."""
        return Row(self.table, self.number, self.table.stored.get(self.number, self.cells)).cell(name)

    def _heading(self, name: str) -> str:
        return self.table.columns[name].text if name in self.table.columns else name

    def _secret(self, name: str, cell: Cell) -> str:
        if isinstance(cell, Flaw):
            raise self.blame(
                name, Unreadable("The cell has no value: set its format to Text and type it again")
            )
        return cell.strip() if isinstance(cell, str) else texts.digits(cell)

    def _figure(self, name: str, whole: bool) -> Decimal | None:
        """Prices and sizes repeat, so each is worked out once."""
        cell, remembered = self.cell(name), self.table.figures
        if not cell:
            return None
        figure = remembered.get((name, cell, whole))
        if figure is None:
            if not self.text(name):
                return None
            try:
                figure = self._worked_out(self.table.columns[name], cell, whole)
            except Unreadable as error:
                raise self.blame(name, error) from None
            if len(remembered) < _MAX_REMEMBERED and isinstance(cell, str):
                remembered[name, cell, whole] = figure
        if self.table.is_previewed:
            self.take_as(name, f"{figure:f}")
        if isinstance(cell, Number) and cell.rounded:
            cause = Unreadable(
                "The cell shows {shown}, but holds {value}", shown=cell.shown, value=f"{cell.value:f}"
            )
            self.warn(name, cause)
        return figure

    def _worked_out(self, heading: Heading, cell: Cell, whole: bool) -> Decimal:
        unit = _unit(heading, cell)
        if isinstance(cell, Number):
            number = cell.value
        else:
            body = values.split_figure(texts.shown(cell))[0]
            marks = self.table.decimal_marks if values.is_two_ways(body) and not whole else ""
            number = values.parse_number(body, marks)
        if unit.times != 1:
            number = Decimal(f"{(number * unit.times).normalize():f}")
        if whole:
            values.as_whole(number)
        return number


def _unit(heading: Heading, cell: Cell) -> Unit:
    if heading.fault:
        raise heading.fault.copy()
    if isinstance(cell, Number):
        words = units.PERCENT if cell.percent and units.PERCENT not in cell.unit else cell.unit
    else:
        words = values.split_figure(texts.shown(cell))[1]
    if not words:
        return heading.unit
    stated = qualifiers.parse(words)
    # Stray marks beside a number are no unit, and not nothing either.
    if stated is None or stated.vat is False or not (stated.unit or stated.vat or isinstance(cell, Number)):
        if isinstance(cell, Number):
            raise Unreadable("This column cannot be given in “{words}”", words=words)
        raise Unreadable("“{text}” is not a number", text=texts.shown(cell))
    return heading.unit_with(stated.unit, words)
