"""Units of measure, as headings, titles, cells and number formats give them."""

import re
import unicodedata
from decimal import Decimal
from enum import Flag, auto
from functools import lru_cache
from typing import NamedTuple

PERCENT, LOT, DAY, PIECE = "%", "lot", "day", "шт"
# «Единица»: whatever the instrument is counted in.
OWN = "unit"


class Takes(Flag):
    """The units that a column may be given in. Its reader must look at `Row.unit` for those it admits."""

    NOTHING = 0
    MONEY = auto()
    PERCENT = auto()
    LOTS = auto()
    GOODS = auto()
    DAYS = auto()
    PER_LOT = auto()
    PER_GOODS = auto()


class Unit(NamedTuple):
    """«тыс. руб. за тонну» is of RUB, per т, times 1000."""

    of: str = ""
    per: str = ""
    times: Decimal = Decimal(1)

    def __bool__(self) -> bool:
        return self != NO_UNIT

    def __str__(self) -> str:
        return f"{self.of}/{self.per}" if self.per else self.of

    @property
    def currency(self) -> str:
        return self.of if self.of in _CURRENCIES else ""

    @property
    def needs(self) -> Takes:
        kinds = {"": Takes.NOTHING, PERCENT: Takes.PERCENT, LOT: Takes.LOTS, DAY: Takes.DAYS}
        needs = Takes.MONEY if self.currency else kinds.get(self.of, Takes.GOODS)
        return needs | {"": Takes.NOTHING, LOT: Takes.PER_LOT}.get(self.per, Takes.PER_GOODS)


NO_UNIT = Unit()
_CURRENCIES = {
    "RUB": r"₽|р|руб|рубл(ь|я|и|ей|ях)|rub|rur|sur|ro?ubles?",
    "USD": r"\$|usd|долл|доллар(а|ы|ов|ах)?|dollars?",
    "EUR": r"€|eur|евро|euros?",
    "CNY": r"¥|cny|rmb|юан(ь|я|и|ей|ях)|yuan",
    "GBP": r"£|gbp",
    "KZT": r"₸|kzt|тенге",
    "BYN": "byn",
    "CHF": "chf",
    "HKD": "hkd",
    "JPY": "jpy",
    "AED": "aed",
    "TRY": "₺|try",
}
_MEASURES = {
    PERCENT: r"%|проц|процент(а|ы|ов|ах)?|percent|pct",
    LOT: r"лот(а|ы|ов|ах|е)?|lots?",
    DAY: r"дн|день|дн(я|и|ей|ях)|сут|суток|days?",
    OWN: r"ед|единиц(а|ы|у|ах)?|units?",
    PIECE: r"шт|штук(а|и|у|ах)?|pcs?|pieces?|акци(я|и|й|ю|ях)|бумаг(а|и|у|ах)?|shares?",
    "т": r"т|тн|тонн(а|ы|у|ах)?|t|mt|tons?|tonnes?",
    "ц": r"ц|центнер(а|ы|ов|ах)?",
    "кг": r"кг|килограмм(а|ы|ов|ах)?|kg|kilograms?",
    "г": r"г|гр|грамм(а|ы|ов|ах)?|g|grams?",
    "л": r"л|литр(а|ы|ов|ах)?|l|lit(re|er)s?",
    "дал": r"дал|декалитр(а|ы|ов|ах)?",
    "м³": r"м3|m3|кубометр(а|ы|ов|ах)?",
    "вагон": r"ваг|вагон(а|ы|ов|ах)?|wagons?",
    "цистерна": r"цистерн(а|ы|у|ах)?",
    "баррель": r"барр|баррел(ь|я|и|ей|ях)|bbl|barrels?",
    "контракт": r"контракт(а|ы|ов|ах)?|contracts?",
}
_KOPECK = r"коп|копе(йка|йки|ек|йках)|kope(c?k)s?"
_TIMES = {
    3: r"тыс|тысяч(а|и|у|ах)?|thousands?|ths|thsd|000s?",
    6: r"млн|миллион(а|ы|ов|ах)?|millions?|mln|mn",
    9: r"млрд|миллиард(а|ы|ов|ах)?|billions?|bn",
}
_WORDS = [
    *((re.compile(spelt), Unit(of)) for of, spelt in (_CURRENCIES | _MEASURES).items()),
    *((re.compile(spelt), Unit(times=Decimal(10**power))) for power, spelt in _TIMES.items()),
    (re.compile(_KOPECK), Unit("RUB", times=Decimal("0.01"))),
]
_PHRASES = [
    (re.compile(phrase), word)
    for phrase, word in (
        (r"\bт\. ?р(уб)?\b", "тыс руб"),
        (r"\bкуб(\.|ическ\w+| ) ?м(етр\w*)?\b|\bм\.? ?куб\b", "м3"),
        (r"\bper cent\b|% ?p\.? ?a\b", "%"),
        (r"(?<=%) ?(от номинала|номинала|of par|of face value|per annum)\b", ""),
        (r"\bus ?\$", "usd"),
        (r"\bед(\.|иниц\w*) ?(изм\w*|товара)", "ед"),
        (r"\b(за|per|/) ?(1|один|одну|one)(?![\d.,])", r"\1 "),
    )
]
_PER = {"за", "per", "/"}
_IDLE = re.compile(r"в|in|of|us|сша|рф|рос|российск\w+|метрическ\w+|metric|календарн\w+|годовых|количество")
_SIZES = {"т": ("г", 10**6), "ц": ("г", 10**5), "кг": ("г", 1000), "дал": ("л", 10), "м³": ("л", 1000)}


def words_of(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text).casefold()
    for phrase, word in _PHRASES:
        text = phrase.sub(word, text)
    return re.findall(r"[^\W_]+|[^\w\s.,;:()\[\]«»\"'’*–—-]", text)


@lru_cache(maxsize=1024)
def parse(text: str) -> Unit | None:
    """None unless every word is part of one unit."""
    unit, dividing = NO_UNIT, False
    for word in words_of(text):
        if word in _PER:
            dividing = True
        elif not _IDLE.fullmatch(word):
            found = next((meant for spelt, meant in _WORDS if spelt.fullmatch(word)), None)
            if found is None or (dividing and (found.times != 1 or found.currency)):
                return None
            joined = combine(unit, Unit(per=found.of) if dividing and found.of else found)
            if joined is None or (unit.times != 1 and found.times != 1):
                return None
            # «руб. коп.» heads a sum written in two parts, and is not kopecks.
            if unit.of and found.of and found.times != 1:
                return None
            unit, dividing = joined, False
    return None if dividing else unit


def combine(one: Unit, other: Unit) -> Unit | None:
    """What two statements about one figure say together, or None if they disagree."""
    if any(a and b and a != b for a, b in ((one.of, other.of), (one.per, other.per))):
        return None
    if 1 not in (one.times, other.times) and one.times != other.times:
        return None
    return Unit(one.of or other.of, one.per or other.per, other.times if one.times == 1 else one.times)


def canonical(text: str) -> str:
    """`руб.` is RUB and `тонна` is т. A word that is no known unit stays as it is."""
    unit = parse(text)
    return unit.of if unit and unit == Unit(unit.of) else text.strip()


def ratio(given: str, wanted: str) -> Decimal | None:
    """How many of an instrument's unit, `wanted`, make one of `given`. None if they do not compare."""
    wanted = canonical(wanted) or PIECE
    if given in (OWN, wanted):
        return Decimal(1)
    (base, size), (other_base, other_size) = (_SIZES.get(unit, (unit, 1)) for unit in (given, wanted))
    return Decimal(size) / other_size if base == other_base else None
