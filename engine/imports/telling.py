"""What a file was taken for, in the user's language. The dialog and the command line say the same."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from engine.common.resources import cited
from engine.imports.errors import Unreadable
from engine.protocol.refusals import Refusal
from engine.wording.language import in_language

if TYPE_CHECKING:
    from engine.imports.plan import Reading
    from engine.imports.tables import Column, Understood


class Teller(NamedTuple):
    russian: bool = False

    def tr(self, text: str, /, **figures: object) -> str:
        return in_language(text, self.russian).format_map(figures)

    def heading(self, column: "Column") -> str:
        russian = (alias for alias in column.aliases.split("|") if not alias.isascii())
        return next(russian, column.name) if self.russian else column.name

    def unreadable(self, error: Unreadable, with_row: bool = True, columns: Sequence["Column"] = ()) -> str:
        return ": ".join(filter(None, [self.place(error, with_row), self.cause(error, columns)]))

    def place(self, error: Unreadable, with_row: bool = True, known_sheet: str = "") -> str:
        parts = [self.tr("sheet “{name}”", name=error.sheet)] if error.sheet not in ("", known_sheet) else []
        if error.cell:
            parts.append(self.tr("cell {address}", address=error.cell))
        elif error.row and with_row:
            parts.append(self.tr("row {number}", number=error.row))
        parts += [self.tr("column “{name}”", name=error.column)] if error.column else []
        return ", ".join(parts)

    def cause(self, error: Unreadable, columns: Sequence["Column"] = ()) -> str:
        """Columns that it names are called by their headings in this language."""
        headings, figures = {column.name: self.heading(column) for column in columns}, dict(error.figures)
        for key in figures.keys() & {"name", "names"}:
            figures[key] = ", ".join(headings.get(name, name) for name in figures[key].split(", "))
        return self.tr(error.wording, **figures)

    def refusal(self, refused: Refusal, columns: Sequence["Column"] = ()) -> str:
        """A field is called what its column is."""
        figures = dict(refused.figures)
        if column := next((each for each in columns if each.name == figures.get("field")), None):
            figures["field"] = self.heading(column)
        sentence = self.tr(refused.wording, **figures)
        return f"{sentence} ({cited(refused.clause, self.russian)})" if refused.clause else sentence

    def preface(self, reading: "Reading") -> list[str]:
        """Which sheet was read, and all that was left out or assumed."""
        lines = [self.tr("the sheet “{name}” was read", name=reading.sheet)] if reading.sheet else []
        if reading.ignored:
            lines.append(self.tr("these columns are not used: {names}", names=", ".join(reading.ignored)))
        for remark in reading.remarks:
            lines.append(
                ": ".join(filter(None, [self.place(remark, True, reading.sheet), self.cause(remark)]))
            )
        return [" ".join(line.split()) for line in lines]


def changes(understood: Iterable["Understood"]) -> str:
    """Each cell beside what it was taken as."""
    return " ".join("; ".join(f"{u.heading}: {u.shown[:200]} → {u.taken[:200]}" for u in understood).split())
