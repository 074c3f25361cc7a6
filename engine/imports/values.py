"""Numbers, dates and words as people write them, in Russian or English."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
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


def fold(text: str) -> str:
    """A word or heading without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold().replace("ё", "е"))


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
    raise Unreadable("“{text}” is not a number", text=text)


def as_whole(number: Decimal) -> int:
    if number != number.to_integral_value():
        raise Unreadable("{number} is not a whole number", number=f"{number:f}")
    return int(number)


def parse_whole(text: str) -> int:
    return as_whole(parse_number(text, marks=""))


def parse_date(text: str) -> date:
    """`20.12.2026` or `2026-12-20`. With slashes the day and month could be either way round."""
    day_first = re.fullmatch(r"(\d{1,2})\.(\d{1,2})\.(\d{4})([ T]0?0:00(:00)?)?", text.strip(), re.ASCII)
    year_first = re.fullmatch(r"(\d{4})-(\d{1,2})-(\d{1,2})([ T]0?0:00(:00)?)?", text.strip(), re.ASCII)
    try:
        if day_first:
            return date(*map(int, day_first.groups()[2::-1]))
        if year_first:
            return date(*map(int, year_first.groups()[:3]))
    except ValueError:
        pass
    raise Unreadable("“{text}” is not a date like 20.12.2026 or 2026-12-20", text=text)


def parse_moment(text: str, today: date) -> datetime:
    """`10:15`, `1015` or `10:15:30`, perhaps after a date. The result has no zone."""
    day, _, clock = text.strip().replace("T", " ").rpartition(" ")
    match = re.fullmatch(r"([01]?\d|2[0-3])[:.]?([0-5]\d)(?::([0-5]\d))?", clock, re.ASCII)
    if match is None:
        raise Unreadable("“{text}” is not a time like 10:15", text=text)
    hour, minute, second = (int(part or 0) for part in match.groups())
    return datetime.combine(parse_date(day) if day else today, time(hour, minute, second))


def parse_choice(text: str, choices: Mapping[str, T]) -> T:
    if fold(text) not in choices:
        # A meaning may be anything, a whole rulebook too, so it is compared and never hashed.
        meanings = list(choices.values())
        firsts = (word for place, word in enumerate(choices) if meanings.index(meanings[place]) == place)
        expected = ", ".join(firsts)
        raise Unreadable("“{text}” is none of: {expected}", text=text, expected=expected)
    return choices[fold(text)]
