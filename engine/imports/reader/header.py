"""Finds the row or rows of headings among the first lines of a sheet."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from engine.imports import sources
from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Merge, Sheet
from engine.imports.reader.columns import Line
from engine.imports.reader.headings import MAX_HEADING, Heading, Match, Vocabulary
from engine.imports.text import qualifiers, texts

HEADER_SEARCH_ROWS = 50
_MOST_ROWS = 4


@dataclass
class Header:
    """`rows` are its own, as text. `titles` has a heading for every position, known or not."""

    vocabulary: Vocabulary
    top: int
    bottom: int
    rows: list[list[str]]
    titles: list[str]
    matches: dict[int, Match]

    @property
    def names(self) -> set[str]:
        return {match.column.name for match in self.matches.values()}

    @property
    def missing(self) -> list[str]:
        return [name for name in self.vocabulary.required if name not in self.names]

    @property
    def is_certain(self) -> bool:
        """A form's «Наименование | ООО Икс» has every heading that some lists need, and is no table."""
        return not self.missing and len(self.names) > 1

    def headings(self) -> dict[str, Heading]:
        rivals = defaultdict(list)
        for position, match in self.matches.items():
            rivals[match.column.name].append(position)
        headings = {}
        for name, positions in rivals.items():
            best = min(self.matches[p].rank for p in positions)
            position, *others = (p for p in positions if self.matches[p].rank == best)
            if others:
                cause = Unreadable("Two columns both mean “{name}”", name=name)
                raise cause.at(self.top, self.titles[others[0]])
            headings[name] = self.vocabulary.heading(self.matches[position], position, self.titles[position])
        return headings


def find_header(lines: Iterator[Line], sheet: Sheet, vocabulary: Vocabulary) -> Header | None:
    head: list[tuple[int, list[str]]] = []
    try:
        for number, cells in itertools.islice(lines, HEADER_SEARCH_ROWS + _MOST_ROWS):
            row = [
                " ".join(texts.shown(cell).split())[: MAX_HEADING + 1]
                for cell in cells[: sources.MAX_COLUMNS]
            ]
            head += [(number, row)] if any(row) else []
    except Unreadable:
        # The delimiter may be the wrong one. If it is chosen, reading the rows reports this again.
        pass
    merges = [merge for merge in sheet.merges if head and merge.top <= head[-1][0]]
    found: list[Header] = []
    for start in range(len(head)):
        first = next((header for header in found if _is_beyond_doubt(header)), None)
        if first and head[start][0] > first.bottom:
            break
        header = _grown(head[start : start + _MOST_ROWS], merges, vocabulary)
        found += [header] if header.matches else []
    return max(found, key=_merit, default=None)


def single_row(number: int, row: list[str], vocabulary: Vocabulary) -> Header:
    return _stacked(number, number, [row], vocabulary)


def _is_beyond_doubt(header: Header) -> bool:
    """Then a wider table below it is a second one."""
    return header.is_certain and 2 * len(header.matches) > sum(map(bool, header.titles))


def _merit(header: Header) -> tuple[bool, int, bool, int]:
    """A title just above the headings is not one of their rows, unless it is all units over their columns."""
    top = {position: text for position, text in enumerate(header.rows[0]) if text}
    only_units = all(p > 0 and _suits(text, header.matches.get(p)) for p, text in top.items())
    known = sum(header.vocabulary.match(text) is not None for text in top.values())
    return not header.missing, len(header.names), only_units, known


def _suits(text: str, below: Match | None) -> bool:
    stated = qualifiers.parse(text)
    return bool(below and stated and below.column.has_figures and stated.unit.needs in below.column.units)


def _grown(head: Sequence[tuple[int, list[str]]], merges: Sequence[Merge], vocabulary: Vocabulary) -> Header:
    header = single_row(*head[0], vocabulary)
    for number, row in head[1:]:
        merged = any(m.left in header.matches and header.top <= m.top < number <= m.bottom for m in merges)
        if not _continues(header, row, merged, adjacent=number == header.bottom + 1):
            break
        header = _stacked(header.top, number, [*header.rows, row], vocabulary)
    return header


def _continues(header: Header, row: list[str], merged: bool, adjacent: bool) -> bool:
    """Whether a row is more of the headings. One cell that reads as data is enough to say no."""
    vocabulary, evidence = header.vocabulary, merged
    for position, text in enumerate(row):
        if not re.search(r"[^\s–—-]", text):
            continue
        above = header.matches.get(position)
        own = vocabulary.match(text)
        if above and above.column.has_figures:
            if texts.flaw(text) or (re.search(r"\d", text) and not (own or qualifiers.parse(text))):
                return False
            evidence |= adjacent or qualifiers.parse(text) is not None
        elif not adjacent:
            return False
        elif vocabulary.exact(f"{_at(header.titles, position)} {text}"):
            evidence = True
        elif above:
            if not (merged or re.fullmatch(r"\(.*\)", text) or (own and own.column == above.column)):
                return False
            evidence |= own is not None
        else:
            evidence |= own is not None and bool(header.missing)
    return evidence


def _stacked(top: int, bottom: int, rows: list[list[str]], vocabulary: Vocabulary) -> Header:
    """A merged heading leaves blanks to its right, and stands over those that have headings beneath."""
    titles, matches = [], {}
    previous: list[str] = [""] * len(rows)
    for position in range(max(map(len, rows))):
        stack = [_at(row, position) for row in rows]
        first = next((level for level, text in enumerate(stack) if text), 0)
        shared = first > 0 and any(previous[:first]) and any(previous[first:])
        previous = stack = previous[:first] + stack[first:] if shared else stack
        parts = list(dict.fromkeys(filter(None, stack)))
        titles.append(" ".join(parts))
        if match := vocabulary.match_stacked(parts):
            # «Клиент» over «код» and «наименование»: the first of them will do.
            spare = shared and not match.column.has_figures and not vocabulary.match(parts[-1])
            matches[position] = match._replace(loose=match.loose or spare)
    return Header(vocabulary, top, bottom, rows, titles, matches)


def _at(row: Sequence[str], position: int) -> str:
    return row[position] if position < len(row) else ""
