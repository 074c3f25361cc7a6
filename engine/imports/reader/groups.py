"""Titles such as «Клиент: Завод», which give a column its value for the rows below them."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from engine.imports import values
from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Cell, Flaw
from engine.imports.reader.columns import Column
from engine.imports.reader.headings import Vocabulary
from engine.imports.text import qualifiers, texts

_LABEL = re.compile(r"(?:^|[\t;,]) *([^\W\d_][^\t;,:]{0,60}):")
_BLANK = re.compile(r"[-–—_ ]*")
# Above the headings, a bare date is that of the paper and not of its rows.
_PAPERS_DATE = values.words({True: "date|дата"})


class Title(NamedTuple):
    row: int
    column: Column
    label: str
    value: Cell
    is_group: bool


class Groups:
    """Told of each row in turn, from the top down. `over` has the titles above each row of data."""

    def __init__(self, vocabulary: Vocabulary, headings_row: int) -> None:
        self._vocabulary, self._headings_row = vocabulary, headings_row
        self._open: dict[str, Title] = {}
        self._last_data = 0
        self.over: dict[int, tuple[Title, ...]] = {}

    def is_title(self, row: Sequence[str]) -> bool:
        """It has nothing but labels and their values, so it is not data with a colon in one cell."""
        line = "\t".join(filter(None, row))
        pairs = list(_pairs(line)) if _LABEL.match(line) else []
        return any(self._column(*pair) for pair in pairs) and all("\t" not in value for _, value in pairs)

    def note(self, number: int, row: Sequence[str], seen: bool = True) -> None:
        """A row that is not data. One that is not `seen` is hidden or struck out."""
        is_group = number > self._headings_row
        titles = [
            Title(number, column, label, value.partition("\t")[0], is_group)
            for label, value in _pairs("\t".join(filter(None, row)))
            if (column := self._column(label, value)) and (is_group or values.fold(label) not in _PAPERS_DATE)
        ]
        if seen and not titles:
            self.interrupt()
        for title in titles:
            if earlier := self._open.pop(title.column.name, None):
                self.interrupt(within=earlier.row)
            if not _BLANK.fullmatch(texts.shown(title.value)):
                self._open[title.column.name] = title if seen else _in_doubt(title)

    def interrupt(self, within: int = 0) -> None:
        """A total, another note or the next outer group may have ended the groups that have rows."""
        for name, title in self._open.items():
            if title.is_group and within <= title.row < self._last_data:
                self._open[name] = _in_doubt(title)

    def data(self, number: int) -> None:
        self._last_data = number
        if self._open:
            self.over[number] = tuple(self._open.values())

    def _column(self, label: str, value: str) -> Column | None:
        column = self._vocabulary.exact(label)
        if column is None or column.individual or self._vocabulary.has_secrets:
            return None
        # «Цена: руб./т» and «Единица измерения: тыс. руб.» state the unit of figures, and fill nothing.
        if column.has_figures:
            return column if re.match(r"[-+(]?\d", value) else None
        stated = qualifiers.parse(value) if column.name in ("unit", "currency") else None
        if stated and (stated.unit.times != 1 or (column.name == "unit" and stated.unit.currency)):
            return None
        return column


def _pairs(line: str) -> Iterator[tuple[str, str]]:
    _, *parts = _LABEL.split(line[:2000])
    return zip(map(str.strip, parts[::2]), map(str.strip, parts[1::2]), strict=True)


def _in_doubt(title: Title) -> Title:
    text = texts.shown(title.value)
    cause = Unreadable(
        "“{text}” in row {row} may or may not be meant for this row: repeat the title, or fill the cell",
        text=f"{title.label}: {text}",
        row=title.row,
    )
    return title._replace(value=Flaw(text, cause))
