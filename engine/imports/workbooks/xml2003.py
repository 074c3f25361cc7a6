"""Excel 2003's XML Spreadsheet, which reporting programs often save under the name .xls."""

from datetime import datetime

from engine.imports.reader.cells import Cell
from engine.imports.workbooks import building
from engine.imports.workbooks.building import Book, Draft, Text
from engine.imports.workbooks.formats import format_of, moment, stored
from engine.imports.workbooks.markup import Attributes, Reader, chunked, is_on


def read(book: Book, content: bytes) -> None:
    book.survey(chunked(content), b"Row>", b"Data>")
    _Workbook(book).read(chunked(content.lstrip()))


class _Workbook(Reader):
    _draft: Draft

    def __init__(self, book: Book) -> None:
        self._book, self._active = book, 0
        # Each style's format, and whether it strikes the text.
        self._styles, self._style = {"Default": ("", False)}, "Default"
        self._row = self._position = self._column = 0
        self._column_styles: dict[int, str] = {}
        self._row_attributes: Attributes = {}
        self._cell: Attributes = {}
        self._kind, self._text, self._note, self._look = "", Text(), Text(), ("", False)

    def start(self, tag: str, attributes: Attributes) -> None:
        match self.path[-1], tag:
            case "Row", "Cell" if "Worksheet" in self.path:
                self._position = int(attributes.get("Index", self._position + 1)) - 1
                self._cell, self._kind, self._text, self._note = attributes, "", Text(), Text()
                style = attributes.get("StyleID") or self._row_attributes.get("StyleID")
                self._look = self._looks(style or self._column_styles.get(self._position, ""))
            case "Cell", "Data":
                self._kind = attributes.get("Type", "String")
            case "Table", "Row":
                self._row = int(attributes.get("Index", self._row + 1))
                self._row_attributes, self._position = attributes, 0
            case "Table", "Column" if "Worksheet" in self.path:
                first, times = int(attributes.get("Index", self._column + 1)) - 1, _span(attributes, "Span")
                self._column = first + times
                for position in range(max(first, 0), min(self._column, building.MAX_COLUMNS)):
                    self._column_styles[position] = attributes.get("StyleID", "")
                self._book.count_item()
                if _is_hidden(attributes, "Width"):
                    self._draft.hide_columns(first, times)
            case _, "Worksheet":
                self._draft = self._book.add(attributes.get("Name", ""))
                self._draft.sheet.active = len(self._book.drafts) - 1 == self._active
                self._row, self._column, self._column_styles = 0, 0, {}
            case "Styles", "Style":
                self._book.count_item()
                self._style = attributes.get("ID", "")
                self._styles[self._style] = self._looks(attributes.get("Parent", ""))
            case "Style", "NumberFormat":
                self._styles[self._style] = attributes.get("Format", ""), self._looks(self._style)[1]
            case "Style", "Font":
                self._styles[self._style] = (
                    self._looks(self._style)[0],
                    is_on(attributes.get("StrikeThrough")),
                )

    def text(self, text: str) -> None:
        if "Comment" in self.path:
            self._note.add(text)
        elif "Data" in self.path:
            self._text.add(text, self._look[1] or "S" in self.path)
        elif self.path[-1] == "ActiveSheet":
            self._active = int(text)
        elif self.path[-1] == "Visible" and "Worksheet" in self.path:
            self._draft.sheet.hidden = "Hidden" in text

    def end(self, tag: str) -> None:
        if "Worksheet" not in self.path:
            return
        if (self.path[-1], tag) == ("Row", "Cell"):
            across = _span(self._cell, "MergeAcross")
            self._draft.put_text(self._row, self._position, self._value(), self._text)
            self._draft.merge(self._row, self._position, _span(self._cell, "MergeDown"), across)
            self._draft.note(self._row, self._position, self._note.text)
            self._position += across
        elif (self.path[-1], tag) == ("Table", "Row"):
            if _is_hidden(self._row_attributes, "Height"):
                self._draft.hide_row(self._row)
            self._row += _span(self._row_attributes, "Span") - 1

    def _looks(self, style: str) -> tuple[str, bool]:
        return self._styles.get(style, self._styles["Default"])

    def _value(self) -> Cell:
        text, form = self._text.text, format_of(self._look[0])
        if "Formula" in self._cell and not text and self._kind != "String":
            return building.UNCALCULATED
        try:
            match self._kind:
                case "Number":
                    return form.number(stored(text))
                case "DateTime":
                    when = datetime.fromisoformat(text.strip())
                    return moment(when) if when.year >= 1900 else str(when.time())
                case "Boolean":
                    return str(is_on(text))
                case "Error":
                    return building.error_cell(text)
        except ValueError:
            # Some programs write text where they promise a number or a date.
            return text
        return form.text(text)


def _span(attributes: Attributes, name: str) -> int:
    return max(int(attributes.get(name) or 0), 0) + 1


def _is_hidden(attributes: Attributes, size: str) -> bool:
    return is_on(attributes.get("Hidden")) or float(attributes.get(size) or "inf") < building.LEAST_HEIGHT
