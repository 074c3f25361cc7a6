"""The list of what was left out of a table, or assumed about it."""

from engine.imports.errors import Unreadable
from engine.imports.reader.furniture import Furniture

MAX_ROW_REMARKS = 200


class LeftOut:
    """Rows that are not read. Where there are secrets, any cell may be one, so none is quoted."""

    def __init__(self, has_secrets: bool) -> None:
        self._has_secrets = has_secrets
        self._remarks: list[Unreadable] = []
        self._unlisted = 0

    def remarks(self) -> list[Unreadable]:
        more = Unreadable("More rows are left out: {count}", count=self._unlisted)
        return [*self._remarks, more] if self._unlisted else self._remarks

    def title(self, number: int, row: list[str]) -> None:
        self._add(number, Unreadable("Left out, above the headings: {text}", text=self._quoted(row)))

    def hidden(self, number: int, row: list[str]) -> None:
        self._add(number, Unreadable("Left out, hidden or filtered: {text}", text=self._quoted(row)))

    def struck(self, number: int, row: list[str]) -> None:
        self._add(number, Unreadable("Left out, struck through: {text}", text=self._quoted(row)))

    def other_table(self, number: int, row: list[str]) -> None:
        self._add(number, Unreadable("Left out, part of another table: {text}", text=self._quoted(row)))

    def furniture(self, number: int, row: list[str], kind: Furniture) -> None:
        text = self._quoted(row)
        remarks = {
            Furniture.TOTAL: Unreadable("Left out, a total: {text}", text=text),
            Furniture.SIGNATURE: Unreadable("Left out, a signature: {text}", text=text),
            Furniture.FOOTER: Unreadable("Left out, a page's footer: {text}", text=text),
            Furniture.NUMBERS: Unreadable("Left out, the columns' numbers: {text}", text=text),
            Furniture.HEADINGS: Unreadable("Left out, the headings again: {text}", text=text),
            Furniture.NOTE: Unreadable("Left out, a title or a note: {text}", text=text),
        }
        self._add(number, remarks[kind])

    def _quoted(self, row: list[str]) -> str:
        return "…" if self._has_secrets else " · ".join(filter(None, row))

    def _add(self, number: int, remark: Unreadable) -> None:
        if len(self._remarks) < MAX_ROW_REMARKS:
            self._remarks.append(remark.at(number))
        else:
            self._unlisted += 1
