"""Text parted by tabs, semicolons, commas or bars, as numbered rows."""

import csv
import io
import re
from collections.abc import Iterator

from engine.imports.errors import Unreadable
from engine.imports.reader.columns import Line

# Excel reads such a first line, so programs that write for Excel put one in.
_DECLARED = re.compile(r'"?sep=([^\w\r\n"])"?[;,\t]*(?=[\r\n])', re.IGNORECASE)


def delimiters(text: str) -> str:
    """Those worth trying, the declared one first."""
    declared = _DECLARED.match(text)
    return "".join(dict.fromkeys((declared[1] if declared else "") + "\t;,|"))


def count_lines(text: str) -> int:
    return text.count("\n") + text.count("\r") - text.count("\r\n") + (not text.endswith(("\n", "\r")))


def lines(text: str, delimiter: str) -> Iterator[Line]:
    stream = io.StringIO(text, newline="")
    if declared := _DECLARED.match(text):
        stream.seek(declared.end())
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=delimiter != " ")
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(_has_swallowed_rows(cell, delimiter) for cell in cells):
                raise Unreadable("A quotation mark is never closed").at(number)
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise Unreadable("A cell is too long, or a quotation mark is never closed").at(number) from None


def _has_swallowed_rows(cell: str, delimiter: str) -> bool:
    """A heading that is wrapped after its comma has not."""
    return "\n" in cell and delimiter in re.sub(r", ?\r?\n(?=[^\r\n])", "", cell, count=1)
