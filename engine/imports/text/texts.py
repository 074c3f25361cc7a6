"""A cell's text, without what only a program sees in it."""

import re
import unicodedata

from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Cell, Flaw, Number

_UNSEEN = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad")
# Two ways to stop a spreadsheet from taking 007 for a number.
_GUARDED = re.compile(r"""="([^"]*)"|'([^']*)""")
_ERROR = re.compile(
    r"#(N/A|Н/Д)!?|#(NAME|ИМЯ)\?|#{3,}|Err:5\d\d|Ошибка:5\d\d"
    r"|#(DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC|ERROR|ДЕЛ/0|ЗНАЧ|ССЫЛКА|ЧИСЛО|ПУСТО|ПЕРЕНОС|ВЫЧИСЛ)!",
    re.IGNORECASE,
)
_FORMULA = re.compile(r"=[-+(\s]*(\$?[A-Za-z]{1,3}\$?\d|[\w.]+[(!]|R\[?-?\d*\]?C|'.+'!|[\d.,]+ ?[-+*/^])")


def clean(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_UNSEEN))
    text = text.strip()
    if text.startswith(("=", "'")) and (guarded := _GUARDED.fullmatch(text)):
        return (guarded[1] or guarded[2] or "").strip()
    return text


def shown(cell: Cell) -> str:
    return clean(cell) if isinstance(cell, str) else cell.shown


def digits(number: Number) -> str:
    """A number that serves as a code: with its leading zeros, and otherwise whatever its format."""
    return number.shown if re.fullmatch(r"0\d[\d -]*", number.shown) else f"{number.value:f}"


def flaw(cell: Cell) -> Unreadable | None:
    """Saved as text, a spreadsheet's errors and formulas are still not values."""
    if not isinstance(cell, str):
        return cell.cause.copy() if isinstance(cell, Flaw) else None
    text = clean(cell)
    if text.startswith("###") and _ERROR.fullmatch(text):
        return Unreadable("“{text}” hides the value: widen the column and save again", text=text)
    if _ERROR.fullmatch(text):
        return Unreadable("“{text}” is a spreadsheet's error, not a value", text=text)
    if _FORMULA.match(text):
        return Unreadable("“{text}” is a formula: put its value in the cell", text=text)
    return None
