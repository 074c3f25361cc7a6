"""Participants and clients in a list: their tax numbers, and whether each has been met before."""

from typing import Generic, TypeVar

from engine.checks import identifiers
from engine.checks.identifiers import Fault, Named, name_key, person_key
from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Number
from engine.imports.tables import Row

T = TypeVar("T")
TAX_NUMBER = "tax number"


def complaint(fault: Fault, text: str) -> Unreadable:
    if fault is Fault.LOST_ZERO:
        return Unreadable(
            "“{text}” has lost its leading zero: make the cell text and type 0{text}."
            " If it is a foreign number, put the country's letters before it",
            text=identifiers.tax_number(text),
        )
    if fault.is_damage:
        return Unreadable(
            "A spreadsheet has rounded “{text}”: make the cell text and type the number again in full",
            text=text,
        )
    if fault is Fault.CHECK_DIGIT:
        return Unreadable("The check digit of “{text}” is wrong: compare it with the papers", text=text)
    return Unreadable(
        "“{text}” is not a Russian tax number, which has 10 or 12 digits: is a leading zero lost?", text=text
    )


def tax_number(row: Row) -> str:
    number = identifiers.tax_number(row.text(TAX_NUMBER))
    if row.shown(TAX_NUMBER):
        row.take_as(TAX_NUMBER, number or "—")
    return number


def check_tax_number(row: Row) -> None:
    """Damage refuses the row. Any other fault only warns, since not every number is Russian."""
    text = row.text(TAX_NUMBER)
    if fault := identifiers.tax_number_fault(text, isinstance(row.cell(TAX_NUMBER), Number)):
        if fault.is_damage:
            raise row.blame(TAX_NUMBER, complaint(fault, text))
        row.warn(TAX_NUMBER, complaint(fault, text))


class Firms(Generic[T]):
    """Finds the twin that the engine would refuse, without going through every firm for every row."""

    def __init__(self) -> None:
        self._by_person: dict[tuple[str, str], T] = {}
        # The first of each name that has a number, and the first that has none.
        self._by_name: dict[tuple[str, str], dict[bool, tuple[Named, T]]] = {}

    def add(self, broker: str, firm: Named, value: T) -> None:
        if key := person_key(firm.person):
            self._by_person.setdefault((broker, key), value)
        self._by_name.setdefault((broker, name_key(firm.name)), {}).setdefault(bool(key), (firm, value))

    def twin(self, broker: str, firm: Named) -> T | None:
        if (found := self._by_person.get((broker, person_key(firm.person)))) is not None:
            return found
        namesakes = self._by_name.get((broker, name_key(firm.name)), {}).values()
        return next((value for other, value in namesakes if identifiers.is_same_firm(firm, other)), None)
