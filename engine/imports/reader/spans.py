"""Cells that take their value from another: merged ones, and ditto marks."""

import re
from collections.abc import Mapping, Sequence

from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Cell, Flaw, Merge, Sheet, address
from engine.imports.reader.headings import Heading
from engine.imports.text import texts
from engine.imports.text.units import Takes

DITTO = r"""[-–—]* ?(?://|["«»“”„〃]{1,2}|'') ?[-–—]*|то ?же(?: самое)?\.?|ditto|same as above"""
_IS_DITTO = re.compile(DITTO, re.IGNORECASE)


class Merges:
    """Asked about each row in turn, from the top down."""

    def __init__(
        self, sheet: Sheet, headings: Mapping[str, Heading], titles: Sequence[str], top: int
    ) -> None:
        self._sheet, self._titles = sheet, titles
        self._columns = {heading.position: heading.column for heading in headings.values()}
        self._waiting = sorted((merge for merge in sheet.merges if merge.top >= top), reverse=True)
        self._open: list[Merge] = []

    def over(self, number: int) -> list[Merge]:
        """Those that give this row a value."""
        while self._waiting and self._waiting[-1].top <= number:
            merge = self._waiting.pop()
            self._open += [merge] if texts.shown(self._value(merge)) and self._covered(merge) else []
        self._open = [merge for merge in self._open if merge.bottom >= number]
        # Only a damaged file has merges that overlap, and it must not cost rows times merges.
        del self._open[len(self._columns) :]
        return self._open

    def crosses(self, merge: Merge) -> bool:
        """It has one value for two columns."""
        first, *others = self._covered(merge)
        return bool(others or any(self._titles[merge.left : first]))

    def filled(self, number: int, cells: Sequence[Cell], merges: Sequence[Merge]) -> list[Cell]:
        row = [*cells, *[""] * (max(self._columns) + 1 - len(cells))]
        own = [column for position, column in self._columns.items() if texts.shown(row[position])]
        # One record on two lines must not become two records.
        continued = not any(column.required or column.has_figures for column in own)
        for merge in merges:
            value = self._value(merge)
            span = f"{address(merge.top, merge.left)}:{address(merge.bottom, merge.right)}"
            if self.crosses(merge):
                cause = Unreadable("The cells {span} are merged across columns: unmerge them", span=span)
                value = Flaw(texts.shown(value), cause)
            elif continued and merge.top < number:
                cause = Unreadable(
                    "The cells {span} are merged, and this row may only continue the one above", span=span
                )
                value = Flaw(texts.shown(value), cause)
            elif merge.top < number and Takes.LOTS in self._columns[self._covered(merge)[0]].units:
                cause = Unreadable(
                    "The cells {span} are merged, and the figure may be for each row or for all together",
                    span=span,
                )
                value = Flaw(texts.shown(value), cause)
            for position in self._covered(merge):
                row[position] = value
        return row

    def _covered(self, merge: Merge) -> list[int]:
        return sorted(position for position in self._columns if merge.left <= position <= merge.right)

    def _value(self, merge: Merge) -> Cell:
        cells = self._sheet.rows.get(merge.top, ())
        return cells[merge.left] if merge.left < len(cells) else ""


def dittos(row: Sequence[str], headings: Mapping[str, Heading]) -> dict[int, str]:
    """The marks in a row, by position."""
    positions = (h.position for h in headings.values() if not h.column.secret and h.position < len(row))
    return {position: row[position] for position in positions if _IS_DITTO.fullmatch(row[position])}


def repeated(cells: Sequence[Cell], marks: Mapping[int, str], above: Sequence[Cell]) -> list[Cell]:
    row = list(cells)
    for position, mark in marks.items():
        cause = Unreadable("“{text}” repeats the cell above, which is empty or left out", text=mark)
        given = position < len(above) and texts.shown(above[position])
        row[position] = above[position] if given else Flaw(mark, cause)
    return row
