"""Numbers, dates and words as people write them, in Russian or English."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from engine.imports.errors import Unreadable
from engine.protocol.terms import Condition, Side

T = TypeVar("T")
MAX_NUMBER_LENGTH = 40

_SPACES = re.compile(r"[\s'’]")
_PLAIN = re.compile(r"(\d+|\d{1,3}( \d{3})+)([.,]\d*)?|[.,]\d+", re.ASCII)
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?[eE]([+-]?\d{1,2})", re.ASCII)
_GROUPED = {
    ",": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", re.ASCII),
    ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?", re.ASCII),
}
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_FIGURE = re.compile(
    r"(?P<before>[^\d.,]*?(?:[^\W\d]\.)?)\s*(?P<body>[.,]?\d(?:[\d\s.,'’]*\d)?(?:[eE][+-]?\d+)?)"
    r"(?P<after>\D*|\D*[мm]3)"
)
_MONTHS = (
    *("янв(арь|аря)?|jan(uary)?", "фев(р|раль|раля)?|feb(ruary)?", "мар(т|та)?|mar(ch)?"),
    *("апр(ель|еля)?|apr(il)?", "ма[йя]|may", "июн[ья]?|june?", "июл[ья]?|july?", "авг(уст|уста)?|aug(ust)?"),
    *("сен(т|тябрь|тября)?|sep(t|tember)?", "окт(ябрь|ября)?|oct(ober)?"),
    *("ноя(б|брь|бря)?|nov(ember)?", "дек(абрь|абря)?|dec(ember)?"),
)
_DAY, _YEAR, _NAMED = r"(?P<day>\d{1,2})", r"(?P<year>\d{4}|\d\d)", r"(?P<month>[^\W\d]{3,9})"
_DATES = [
    re.compile(rf"{date}( ?(г|года?)\.?)?(,?[ t]([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?)?")
    for date in (
        rf"{_DAY}\.(?P<month>\d{{1,2}})\.{_YEAR}",
        rf"(?P<year>\d{{4}})[-./](?P<month>\d{{1,2}})[-./]{_DAY}",
        rf"[«\"]?{_DAY}[»\"]?[-. ]{_NAMED}\.?[-. ]{_YEAR}",
        rf"{_NAMED}\.? {_DAY},? (?P<year>\d{{4}})",
    )
]
# As in a spreadsheet, but with room for a long bond.
_LAST_SHORT_YEAR = 69


@lru_cache(maxsize=1024)
def fold(text: str) -> str:
    """A word or heading without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFC", text).casefold().replace("ё", "е"))


def words(meanings: Mapping[T, str]) -> dict[str, T]:
    """From `{meaning: "one|other"}` to a table for `parse_choice`."""
    return {fold(word): meaning for meaning, spellings in meanings.items() for word in spellings.split("|")}


# Cyrillic В is typed for the B that it looks like. С is left out: it looks like C, but sounds like S.
SIDES = words({Side.BUY: "B|В|buy|bid|покупка|купля|купить", Side.SELL: "S|sell|ask|продажа|продать"})
CONDITIONS = words(
    {
        Condition.QUEUE: "queue|day|put in queue|в очередь|поставить в очередь",
        Condition.IOC: "IOC|kill balance|снять остаток",
        Condition.FOK: "FOK|fill or kill|все или отклонить|все или ничего|полностью или отклонить",
    }
)
YES_NO = words({True: "yes|y|true|1|да|истина", False: "no|n|false|0|нет|ложь"})


def decimal_mark(text: str) -> str:
    """The decimal mark that this number proves its writer uses, if it proves any."""
    body = _SPACES.sub(" ", text.strip()).lstrip("+-−")
    if len(body) > MAX_NUMBER_LENGTH or _TWO_WAYS.fullmatch(body):
        return ""
    if _PLAIN.fullmatch(body):
        return "," if "," in body else "." if "." in body else ""
    return "." if _GROUPED[","].fullmatch(body) else "," if _GROUPED["."].fullmatch(body) else ""


def parse_number(text: str, marks: str = ".,") -> Decimal:
    """`5 010,50`, `5010.5` or `5,010.50`. In one like `1,000`, the mark must be among `marks`."""
    body = _SPACES.sub(" ", text.strip()).replace("−", "-")
    sign, body = (body[0], body[1:]) if body[:1] in ("+", "-") else ("", body)
    if len(body) <= MAX_NUMBER_LENGTH:
        if (doubtful := _TWO_WAYS.fullmatch(body)) and doubtful[1] not in marks:
            whole = body.replace(doubtful[1], "")
            fraction = f"{Decimal(body.replace(',', '.')).normalize():f}"
            raise Unreadable(
                "“{text}” could mean {whole} or {fraction}", text=text, whole=whole, fraction=fraction
            )
        # A spreadsheet's 1.23E+06 has lost its last digits; 1.2345E+03 and 5E-06 have not.
        scientific = _SCIENTIFIC.fullmatch(body)
        if _PLAIN.fullmatch(body) or (scientific and int(scientific[2]) <= len(scientific[1] or "")):
            return Decimal(sign + body.replace(" ", "").replace(",", "."))
        for separator, pattern in _GROUPED.items():
            if pattern.fullmatch(body):
                return Decimal(sign + body.replace(separator, "").replace(",", "."))
    refuse_damaged(text)
    if _is_like_date(text):
        raise Unreadable(
            "“{text}” is not a number but a date: set the cell's format to Number and type it again",
            text=text,
        )
    raise Unreadable("“{text}” is not a number", text=text)


def refuse_damaged(text: str) -> None:
    """A spreadsheet writes a long number as 7.70E+11, and the other digits are then gone."""
    match = re.fullmatch(r"-?\d(?:[.,](\d+))?[eE]\+(\d{1,2})", text.strip(), re.ASCII)
    if match and int(match[2]) > len(match[1] or ""):
        raise Unreadable(
            "“{text}” is not a number in full: the spreadsheet has cut it short. "
            "Set the cell's format to Text and type it again",
            text=text,
        )


def split_figure(text: str) -> tuple[str, str]:
    """`(1 000,50 ₽)` is the number `-1 000,50` and the unit `₽`. Any other text comes back whole."""
    if _PLAIN.fullmatch(text):
        return text, ""
    match = _FIGURE.fullmatch(text) if len(text) <= 2 * MAX_NUMBER_LENGTH else None
    if match is None or _is_like_date(text):
        return text, ""
    around = re.sub("[−–]", "-", f"{match['before']}#{match['after']}")
    signs = re.sub(r"[^-+()#]", "", around).replace("#()", "#")
    if signs not in ("#", "+#", "-#", "#-", "(#)"):
        return text, ""
    unit = re.sub(r"[-+()]", " ", around).replace("#", " ", 1).strip()
    return ("" if signs in ("#", "+#") else "-") + match["body"], "" if unit in (".", ",") else unit


def is_two_ways(text: str) -> bool:
    return _TWO_WAYS.fullmatch(text.lstrip("+-−")) is not None


def as_whole(number: Decimal) -> int:
    if number != number.to_integral_value():
        raise Unreadable("{number} is not a whole number", number=f"{number:f}")
    return int(number)


def parse_whole(text: str) -> int:
    return as_whole(parse_number(text, marks=""))


def parse_date(text: str) -> date:
    """`20.12.2026`, `20.12.26 г.`, `20 декабря 2026` or `2026-12-20`, with any time of day after it.

    With slashes the day and month could be either way round.
    """
    spelt = " ".join(text.casefold().split())
    if match := next(filter(None, (pattern.fullmatch(spelt) for pattern in _DATES)), None):
        year = int(match["year"])
        if len(match["year"]) == 2:
            year += 2000 if year <= _LAST_SHORT_YEAR else 1900
        with suppress(ValueError):
            return date(year, _month(match["month"]) or int(match["month"]), int(match["day"]))
    raise Unreadable("“{text}” is not a date like 20.12.2026 or 2026-12-20", text=text)


def _month(word: str) -> int:
    return next((number for number, spelt in enumerate(_MONTHS, 1) if re.fullmatch(spelt, word)), 0)


def _is_like_date(text: str) -> bool:
    """A spreadsheet that expects a decimal comma turns 10.5 into «10.май»."""
    spelt = text.strip().casefold()
    short = re.fullmatch(r"\d{1,2}[-. ]([^\W\d]+)\.?|([^\W\d]+)[-. ]\d{2,4}", spelt)
    return bool(_month(short[1] or short[2])) if short else any(date.fullmatch(spelt) for date in _DATES)


def parse_moment(text: str, today: date) -> datetime:
    """`10:15`, `1015` or `10:15:30`, perhaps after a date. The result has no zone."""
    day, _, clock = re.sub(r"(?<=\d)T", " ", text.strip()).rpartition(" ")
    match = re.fullmatch(r"([01]?\d|2[0-3])[:.]?([0-5]\d)(?::([0-5]\d))?", clock, re.ASCII)
    if match is None:
        raise Unreadable("“{text}” is not a time like 10:15", text=text)
    hour, minute, second = (int(part or 0) for part in match.groups())
    return datetime.combine(parse_date(day.rstrip(", ")) if day else today, time(hour, minute, second))


def parse_choice(text: str, choices: Mapping[str, T]) -> T:
    if (word := fold(text)) not in choices:
        # A meaning may be anything, a whole rulebook too, so it is compared and never hashed.
        meanings = list(choices.values())
        firsts = (word for place, word in enumerate(choices) if meanings.index(meanings[place]) == place)
        expected = ", ".join(firsts)
        raise Unreadable("“{text}” is none of: {expected}", text=text, expected=expected)
    return choices[word]
