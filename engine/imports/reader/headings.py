"""Which column a heading names, and what else it says."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from engine.imports import values
from engine.imports.errors import Unreadable
from engine.imports.reader.columns import Column
from engine.imports.text import hints, qualifiers, units
from engine.imports.text.qualifiers import Qualifier
from engine.imports.text.units import NO_UNIT, Takes, Unit

MAX_HEADING = 300
_WORD = re.compile(r"[^\W_]+")


class Match(NamedTuple):
    """`rest` is what follows the known words. A `loose` match yields to another for the same column."""

    column: Column
    rest: str = ""
    loose: bool = False

    @property
    def rank(self) -> tuple[bool, bool]:
        """Of rivals the lowest is read, so a price with VAT comes before one without."""
        stated = qualifiers.parse(self.rest)
        return stated is not None and stated.vat is False, self.loose


@dataclass(slots=True)
class Heading:
    """A column as the file has it. With a `fault`, none of its figures can be read."""

    column: Column
    position: int
    text: str
    unit: Unit = NO_UNIT
    vat: bool | None = None
    fault: Unreadable | None = None
    advice: str = ""

    def qualify(self, qualifier: Qualifier | None, words: str) -> None:
        if qualifier is None:
            self.fault = Unreadable(
                "“{words}” is not understood, and may change what the figures mean", words=words
            )
            return
        if self.column.has_figures and qualifier.vat is not None and self.vat is not False:
            self.vat = qualifier.vat
        try:
            self.unit = self.unit_with(qualifier.unit, words)
        except Unreadable as error:
            self.fault = error

    def unit_with(self, stated: Unit, words: str) -> Unit:
        """The heading's unit together with one that is stated elsewhere."""
        unit = units.combine(self.unit, stated)
        # «руб.» against «тыс. руб.» is a contradiction, though «руб.» under «тыс.» is none.
        if unit is None or (self.unit.of and stated.of and self.unit.times != stated.times):
            raise Unreadable("“{words}” contradicts the unit given for the column", words=words)
        if unit.needs not in self.column.units:
            raise Unreadable("This column cannot be given in “{words}”", words=words)
        return unit


class Vocabulary:
    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self.required = [column.name for column in columns if column.required]
        self.has_secrets = any(column.secret for column in columns)
        self._spare = values.words({column: column.spare for column in columns if column.spare})
        self._known = self._spare | values.words(
            {column: f"{column.name}|{column.aliases}".rstrip("|") for column in columns}
        )

    def exact(self, text: str) -> Column | None:
        return self._known.get(values.fold(text[:MAX_HEADING]))

    def match(self, text: str) -> Match | None:
        """«Цена, руб.» and «Цена за лот» are the price. «Цена закрытия» is something else."""
        words = list(_WORD.finditer(text)) if len(text) <= MAX_HEADING else []
        for word in reversed(words[:8]):
            if column := self.exact(text[: word.end()]):
                rest = text[word.end() :]
                # Folding loses signs, and «Цена, $» differs from «Цена» by nothing else.
                signs = "".join(re.findall(r"[%$€£¥₽]", text[: word.end()]))
                if word is words[-1] or re.match(r"[\s.*]*(\(|,\s)", rest):
                    return Match(column, signs + rest, values.fold(text[: word.end()]) in self._spare)
                if column.has_figures and qualifiers.parse(rest):
                    return Match(column, signs + rest, loose=True)
        return None

    def match_stacked(self, parts: Sequence[str]) -> Match | None:
        """Of a heading on several rows: the most parts that make a known one, and then the lowest."""
        for length in range(len(parts), 0, -1):
            for start in range(len(parts) - length, -1, -1):
                if found := self.match(" ".join(parts[start : start + length])):
                    above = [part for part in parts[:start] if self._qualifies(part, found.column)]
                    rest = " ".join((*above, found.rest, *parts[start + length :]))
                    return found._replace(rest=rest)
        return None

    def heading(self, found: Match, position: int, text: str) -> Heading:
        heading = Heading(found.column, position, text)
        words = " ".join(re.sub(r"[()\[\]]", " ", found.rest).split()).strip(", ")
        # A heading may repeat itself in the other language.
        said = re.sub(r"[\w-]+", lambda w: "" if self._is_synonym(w[0], found.column) else w[0], found.rest)
        stated = qualifiers.parse(found.rest) or qualifiers.parse(said)
        if stated is None:
            stated = hints.beside_advice(said, found.column) if found.column.has_figures else Qualifier()
            heading.advice = words if stated and found.column.has_figures else ""
        elif Takes.PER_GOODS in found.column.units and stated.unit in (Unit("т"), Unit(units.PIECE)):
            # «Цена, т» is the price of a tonne.
            stated = stated._replace(unit=Unit(per=stated.unit.of))
        heading.qualify(stated, words)
        return heading

    def apply_title(self, title: str, headings: Sequence[Heading]) -> list[Heading]:
        """Gives the units that a title or a note states to the columns it speaks of, and returns those."""
        touched = []
        figures = [heading for heading in headings if heading.column.has_figures]
        for lead, stated in qualifiers.stated_in(title):
            if stated.unit == Unit("RUB"):
                continue
            named = [c for c in self.columns if c.has_figures and any(self._speaks_of(w, c) for w in lead)]
            kinds = _kinds_meant(stated, lead)
            meant = [h for h in figures if (h.column in named if named else h.column.units & kinds)]
            if kinds is Takes.MONEY and not named:
                # A count that may also be given as a sum of currency is not what «в тыс. руб.» is about.
                meant = [heading for heading in meant if heading.column.numeric]
            if not named and stated.unit.times == 1:
                meant = [heading for heading in meant if stated.unit.needs in heading.column.units] or meant
            if not (meant or named) and stated.unit.times != 1:
                meant = [heading for heading in figures if heading.column.numeric]
            bare_multiplier = stated.unit and not stated.unit.needs
            for heading in meant:
                heading.qualify(None if bare_multiplier and len(meant) > 1 else stated, title)
            touched += meant
        return touched

    def _qualifies(self, part: str, column: Column) -> bool:
        """Whether an upper heading bears on the figures, or only groups the columns."""
        found = self.match(part)
        return bool(found and found.column == column) or any(qualifiers.stated_in(part))

    def _is_synonym(self, word: str, column: Column) -> bool:
        return self.exact(word) == column and units.parse(word) is None

    def _speaks_of(self, word: str, column: Column) -> bool:
        """«Цены» and "prices" speak of «цена» and "price"."""
        stem = values.fold(word).rstrip("аыиоеяs")
        spellings = (
            values.fold(alias) for alias in (column.name, *f"{column.aliases}|{column.spare}".split("|"))
        )
        return len(stem) > 2 and any(alias.rstrip("аыиоеяs") == stem for alias in spellings)


def _kinds_meant(stated: Qualifier, lead: Sequence[str]) -> Takes:
    """The columns that a statement is about, when it names none."""
    unit = stated.unit
    if stated.vat is False:
        return Takes.NOTHING if {"комиссия", "сбор", "fee", "fees"} & set(lead) else Takes.MONEY
    if unit.currency or unit.per:
        return Takes.MONEY
    if unit.of == units.PERCENT:
        return Takes.NOTHING
    return Takes.LOTS | Takes.GOODS if unit.of else Takes.MONEY | Takes.LOTS | Takes.GOODS
