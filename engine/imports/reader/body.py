"""Walks a sheet under its headings, and keeps the rows that are data."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from engine.imports.errors import Unreadable
from engine.imports.reader import furniture, spans
from engine.imports.reader.cells import Cell, Sheet, address
from engine.imports.reader.columns import Line
from engine.imports.reader.furniture import Furniture
from engine.imports.reader.groups import Groups
from engine.imports.reader.header import Header, single_row
from engine.imports.reader.headings import Heading
from engine.imports.reader.remarks import LeftOut
from engine.imports.text import texts

_DITTO_HINT = re.compile(rf"\t(?:{spans.DITTO})\t")
_LABEL_HINT = re.compile(r"[^\d\t]:")
# Headings have no cell that begins with a digit, and the columns' numbers have no word.
_PLAIN = re.compile(r"(?=.*\t-?\d).*?[^\W\d_]{2}")
_ANY_DIGIT = bytes.maketrans(b"123456789", b"000000000")
_MAX_SHAPES = 10_000


class Body:
    def __init__(self, header: Header, headings: Mapping[str, Heading], sheet: Sheet) -> None:
        self._header, self._headings, self._sheet = header, headings, sheet
        self._vocabulary = header.vocabulary
        self._sorter = furniture.Sorter(headings)
        self._merges = spans.Merges(sheet, headings, header.titles, header.bottom + 1)
        self._left_out = LeftOut(self._vocabulary.has_secrets)
        self._known = [heading.position for heading in headings.values()]
        self._required = [heading.position for heading in headings.values() if heading.column.required]
        self._header_rows = [_letters(row) for row in header.rows]
        self._above: Sequence[Cell] = ()
        self._in_other_table = False
        self._plain_shapes: set[bytes] = set()
        self._notes: list[tuple[int, str]] = []
        self._remarks: list[Unreadable] = []
        # The rows that took values from merges or by ditto marks, as the file has them.
        self.stored: dict[int, Sequence[Cell]] = {}
        self.groups = Groups(self._vocabulary, header.top)

    def read(self, lines: Iterable[Line]) -> list[Line]:
        data = list(self._data(lines))
        for number, note in self._notes:
            self._heed(number, note, amid=bool(data) and data[0][0] < number < data[-1][0])
        self._name_unheaded(data)
        return data

    def remarks(self, applied: Collection[int]) -> list[Unreadable]:
        """The titles in the `applied` rows were not left out after all."""
        return [*self._remarks, *(r for r in self._left_out.remarks() if r.row not in applied)]

    def _data(self, lines: Iterable[Line]) -> Iterator[Line]:
        unseen = self._sheet.hidden_rows | self._sheet.struck_rows
        top, bottom, merged = self._header.top, self._header.bottom, bool(self._sheet.merges)
        last = bottom
        for number, cells in lines:
            special = number <= bottom or number in unseen or self._in_other_table
            if not (special or (merged and self._merges.over(number))) and self._is_plain(cells):
                self._above, last = cells, number
                self.groups.data(number)
                yield number, cells
                continue
            row = [texts.shown(cell) for cell in cells]
            if not any(row) or top <= number <= bottom:
                continue
            if number < top:
                self._left_out.title(number, row)
                if number not in unseen:
                    self.groups.note(number, row)
                    self._notes.append((number, ", ".join(filter(None, row))))
                continue
            if number in unseen:
                hidden = number in self._sheet.hidden_rows
                (self._left_out.hidden if hidden else self._left_out.struck)(number, row)
                self._above = ()
                if self.groups.is_title(row):
                    self.groups.note(number, row, seen=False)
            elif kept := self._examined(number, cells, row, after_gap=number > last + 1):
                self._above = kept
                self.groups.data(number)
                yield number, kept
            last = number

    def _is_plain(self, cells: Sequence[Cell]) -> bool:
        """Most rows are plainly data, and a flow's million differ in little but their digits."""
        shown = [cell if isinstance(cell, str) else cell.shown for cell in cells]
        shape = "\t".join(shown).encode(errors="replace").translate(_ANY_DIGIT)
        if shape in self._plain_shapes:
            return True
        keys = [shown[position] for position in self._required if position < len(shown)]
        text = "\t".join(("", *map(texts.clean, shown), "")).lower()
        hinted = furniture.HINT.search(text) or _DITTO_HINT.search(text) or _LABEL_HINT.search(text)
        plain = len(keys) - keys.count("") > 1 and _PLAIN.match(text) is not None and not hinted
        if plain and len(self._plain_shapes) < _MAX_SHAPES:
            self._plain_shapes.add(shape)
        return plain

    def _examined(
        self, number: int, cells: Sequence[Cell], row: list[str], after_gap: bool
    ) -> Sequence[Cell]:
        """The row's cells with those that it borrows, or none if it is not data."""
        if self.groups.is_title(row):
            self._leave_out(number, row, Furniture.NOTE)
            return ()
        if self._repeats_headings(number, row, after_gap):
            self._in_other_table = False
            self._left_out.furniture(number, row, Furniture.HEADINGS)
            return ()
        if self._in_other_table:
            self._left_out.other_table(number, row)
            return ()
        merges = self._merges.over(number)
        across = any(merge.top == number and self._merges.crosses(merge) for merge in merges)
        borrows = any(merge.top < number for merge in merges) and any(
            row[position] for position in self._known if position < len(row)
        )
        filled = self._merges.filled(number, cells, merges) if merges else cells
        judged = [texts.shown(cell) for cell in filled] if borrows else row
        if kind := self._sorter.kind(judged, [texts.shown(cell) for cell in self._above], across):
            self._leave_out(number, row, kind)
            return ()
        if marks := spans.dittos([texts.shown(cell) for cell in filled], self._headings):
            filled = spans.repeated(filled, marks, self._above)
        if filled is not cells:
            self.stored[number] = cells
        return filled

    def _leave_out(self, number: int, row: list[str], kind: Furniture) -> None:
        self._left_out.furniture(number, row, kind)
        if kind is Furniture.NOTE:
            self._notes.append((number, ", ".join(filter(None, row))))
            self.groups.note(number, row)
        elif kind is Furniture.TOTAL:
            self.groups.interrupt()

    def _repeats_headings(self, number: int, row: list[str], after_gap: bool) -> bool:
        """Other headings begin another table. One of the same kind is refused, lest half be loaded."""
        if _letters(row) in self._header_rows:
            return True
        if any(text[:1].isdigit() for text in row):
            return False
        other = single_row(number, row, self._vocabulary)
        if (
            len(other.names) > 1
            and 2 * len(other.matches) >= sum(map(bool, row))
            and (after_gap or len(other.matches) > 2 or len(other.matches) == sum(map(bool, row)))
        ):
            if self._means_the_same(other):
                return True
            if not other.missing:
                raise Unreadable(
                    "A second table with other headings begins here: load it from a sheet or file of its own"
                ).at(number)
            self._in_other_table = True
        elif (after_gap or self._follows_note(number)) and self._above:
            figures = (h.position for h in self._headings.values() if h.column.has_figures)
            worded = any(row[position] for position in figures if position < len(row))
            self._in_other_table |= furniture.looks_like_headings(row, worded)
        return False

    def _follows_note(self, number: int) -> bool:
        return bool(self._notes) and self._notes[-1][0] == number - 1

    def _means_the_same(self, other: Header) -> bool:
        def meaning(headings: Mapping[str, Heading]) -> dict[str, object]:
            return {name: (h.position, h.unit, bool(h.fault)) for name, h in headings.items()}

        return meaning(other.headings()) == meaning(self._headings)

    def _heed(self, number: int, note: str, amid: bool) -> None:
        """A unit stated above or below the table holds for all of it. Amid the rows, it may not."""
        before = {name: heading.unit for name, heading in self._headings.items()}
        for heading in self._vocabulary.apply_title(note, list(self._headings.values())):
            if heading.unit == before[heading.column.name]:
                continue
            if amid:
                heading.fault = Unreadable(
                    "Row {row} states a unit for only some of the rows: put it in the heading", row=number
                )
            else:
                remark = Unreadable("The unit is taken from “{text}”", text=note)
                self._remarks.append(remark.at(number, heading.text))

    def _name_unheaded(self, data: Sequence[Line]) -> None:
        titles = self._header.titles
        blank = [position for position, title in enumerate(titles) if not title]
        first_rows: dict[int, int] = {}
        for number, cells in data:
            if blank or len(cells) > len(titles):
                for position in (*blank, *range(len(titles), len(cells))):
                    if position < len(cells) and position not in first_rows and texts.shown(cells[position]):
                        first_rows[position] = number
        for position, number in sorted(first_rows.items())[:20]:
            letter = address(number, position).rstrip("0123456789")
            remark = Unreadable("Column {letter} has data but no heading, and is not read", letter=letter)
            self._remarks.append(remark.at(number))


def _letters(row: Sequence[str]) -> list[str]:
    """A row as it compares with the headings: whatever its case and spacing, but with its signs."""
    kept = ["".join(text.casefold().split()) for text in row]
    while kept and not kept[-1]:
        kept.pop()
    return kept
