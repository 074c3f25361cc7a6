"""Tells the totals, signatures and other furniture of a printed form from its data."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto

from engine.imports.reader.headings import Heading


class Furniture(Enum):
    TOTAL = auto()
    SIGNATURE = auto()
    FOOTER = auto()
    NUMBERS = auto()
    HEADINGS = auto()
    NOTE = auto()


_TOTAL = r"итого?|всего|подытог|(общий|промежуточный) итог|в том числе|(sub|grand )?-?totals?"
_POST = (
    r"((ген(\.|еральный)|финансовый|коммерческий|исполнительный|зам(\.|еститель)) ?)?директора?|руководитель"
    r"|(гл(\.|авный) ?)?бухгалтер|начальник|исполнитель|исп\.|ответственный|подпис[ьи]|составила?|проверила?"
    r"|сдала?|приняла?|утверждаю|согласовано|уполномоченный представитель"
    r"|(general |managing )?director|(chief )?accountant|signature|signed|(prepared|checked|approved) by"
)
_FOOTER = (
    r"(стр(\.|аница)?|лист|page) ?№? ?\d+( ?(из|of|/) ?\d+)?|- ?\d+ ?-"
    r"|(продолжение|окончание)( таблицы.*| на .*)?|continued"
    r"|(дата (печати|формирования|составления)|(отч[её]т )?сформирован[оа]?|напечатано|printed|generated)"
    r"( on| at)?(:.*| \d.*)?"
)
_INITIALS = r"\w\. ?\w\."
_IS_TOTAL = re.compile(
    rf"({_TOTAL})(\W*|:.*| ?\(.*| [\d\s.,]+\w{{0,12}}\.?| (по|за|на|for|by) .*|( \w+){{1,3}}:.*)"
    r"|(итого|всего)( \w+){1,2} \d.*"
)
_MAY_BE_TOTAL = re.compile(rf"({_TOTAL})\b.*|.+ (итог|total)")
_IS_SIGNATURE = re.compile(
    rf"({_POST})( (отдела|организации|предприятия|участника)\b.*|\W*|:.*|\b.*({_INITIALS}|__).*)"
    r"|м\. ?п\.?|место печати|\((подпись|расшифровка|должность).*"
)
_IS_FOOTER = re.compile(_FOOTER)
_IS_NOTE = re.compile(r"(примечани[ея]|прим\.|внимание|notes?|nb)( ?[:.!].*)?|(\*+|#|//) ?\w+\W+\w.*|.*:")
# Every row that any of these can match has this in it, and it is far quicker to look for.
HINT = re.compile(
    rf"\t[ (]*(?:{_TOTAL}|{_POST}|{_FOOTER}|м\. ?п|место|примеч|прим\.|внимание|note|nb|[*#]|//)"
    r"| итог| total|___"
)
_COMMON_HEADINGS = re.compile(
    r"№.*|банк|бик|кпп|огрн|адрес|телефон|должность|дата|сумма|остаток|сч[её]т|валюта|фио|количество|цена"
    r"|bank|address|phone|e-?mail|position|date|amount|balance|account|currency|quantity|price"
)
_LETTER = re.compile(r"[^\W\d_]")


class Sorter:
    def __init__(self, headings: Mapping[str, Heading]) -> None:
        columns = {heading.position: heading.column for heading in headings.values()}
        self._known = set(columns)
        self._required = {p for p, column in columns.items() if column.required}
        self._worded = {p for p, column in columns.items() if not column.has_figures}
        self._secret = {p for p, column in columns.items() if column.secret}

    def kind(self, row: Sequence[str], above: Sequence[str], merged_across: bool) -> Furniture | None:
        """None for data. A row in doubt is data: there it meets a refusal, and is not passed over."""
        filled = {p: " ".join(text[:500].casefold().split()) for p, text in enumerate(row) if text}
        open_cells = {p: text for p, text in filled.items() if p not in self._secret}
        if _are_column_numbers(list(filled.values())):
            return Furniture.NUMBERS
        if all(re.fullmatch(r"[-=_*–—+ ]{3,}", text) for text in filled.values()):
            return Furniture.FOOTER
        if labelled := self._by_label(open_cells, complete=self._required <= filled.keys()):
            return labelled
        if not filled.keys() & self._known:
            return Furniture.NOTE
        if len(filled) == 1 and open_cells:
            ((position, text),) = open_cells.items()
            if merged_across or _IS_NOTE.fullmatch(text) or self._is_prose(text, position, above):
                return Furniture.NOTE
        return None

    def _by_label(self, cells: Mapping[int, str], complete: bool) -> Furniture | None:
        worded = [p for p, text in cells.items() if _LETTER.search(text)]
        # A firm has a tax number, whatever it is called.
        identified = any(re.fullmatch(r"\d{9,}(/\d+)?", cells.get(p, "")) for p in self._worded)
        if complete and identified:
            return None
        for position, text in cells.items():
            leads = position in worded[:1] or len(cells) == 1
            if not (leads or position in self._required):
                continue
            others = {p for p in worded if p != position} & self._worded
            if _IS_TOTAL.fullmatch(text) or (not complete and leads and _MAY_BE_TOTAL.fullmatch(text)):
                # In English it may well be a ticker or an order's name.
                plain = text.isascii() and ":" not in text
                if len(others) < (1 if plain and text == "total" else 2):
                    return Furniture.TOTAL
            elif "___" in text and re.search(r"(^|\W)___|___(\W|$)", text) and not (complete and others):
                return Furniture.SIGNATURE
            elif leads and not (complete and (others & self._required or self._secret)):
                if _IS_SIGNATURE.fullmatch(text) and len(others & self._required) < 2:
                    return Furniture.SIGNATURE
                if _IS_FOOTER.fullmatch(text) and len(others & self._required) < 2:
                    return Furniture.FOOTER
                if not complete and len(cells) == 2 and _IS_NOTE.fullmatch(text):
                    return Furniture.NOTE
            elif (
                leads and _IS_SIGNATURE.fullmatch(text) and re.search(rf"___|{_INITIALS}", self._rest(cells))
            ):
                return Furniture.SIGNATURE
        return None

    def _rest(self, cells: Mapping[int, str]) -> str:
        return " ".join(cells.get(position, "") for position in sorted(self._required)[1:])

    def _is_prose(self, text: str, position: int, above: Sequence[str]) -> bool:
        """Not a name with the rest of its row forgotten, nor a row typed with another delimiter."""
        if len(self._required) < 2 or (position < len(above) and " " in above[position]):
            return False
        mistyped = re.search(r"[;|]|,\S.*,|\d \d+$", text)
        return len(re.findall(r"[^\W\d_]{2,}", text)) > 1 and " " in text and not mistyped


def looks_like_headings(row: Sequence[str], words_for_figures: bool) -> bool:
    """Of a table that is none of this reader's business."""
    filled = [text.casefold() for text in row if text]
    common = sum(_COMMON_HEADINGS.fullmatch(text.partition(",")[0]) is not None for text in filled)
    return len(filled) > 1 and (common > 0 if words_for_figures else 2 * common >= max(len(filled), 3))


def _are_column_numbers(cells: Sequence[str]) -> bool:
    """1 2 3, perhaps after the letters that official forms give their first columns."""
    numbers = [text for place, text in enumerate(cells) if text != "абв"[place : place + 1]]
    return len(cells) > 1 and bool(numbers) and numbers == [str(n + 1) for n in range(len(numbers))]
