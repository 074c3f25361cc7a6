"""What the words beside a heading, or in a title, say about a column's figures."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from engine.imports.text import units
from engine.imports.text.units import NO_UNIT, Unit

_WITH_VAT = re.compile(
    r"\b(с( уч[её]том)?|вкл(\.|ючая)?|в т\. ?ч\.|в том числе|with|inc(l\.?|luding)?) ?(ндс|vat)\b( ?\d+ ?%)?"
)
_WITHOUT_VAT = re.compile(r"\b(без( уч[её]та)?|without|net of|ex(cl\.?|cluding)?)[ -]?(ндс|vat)\b")
_PLUS_VAT = re.compile(r"(\bплюс|\bplus|\+) ?(ндс|vat)\b")
# A seller who pays no VAT has no other price than the one without it.
_EXEMPT = re.compile(r"работаем без ндс,? \(?(усн|есхн)\)?\.?", re.IGNORECASE)
_LONGEST_PHRASE = 6
# These have a unit's words in them, and say nothing of the table: a firm's name, a figure's own label,
# what is bought, how it travels, and a rate of exchange.
_BESIDE_THE_POINT = re.compile(
    r"\b(ооо|[озпн]?ао|ип|тд|llc|jsc) ?([«\"“][^»\"”]*|[^\W\d]+)"
    r"|^(?!.*(изм|\bцены\b|\bсуммы\b|prices|amounts|unit))"
    r"[^\W\d][^:;]*[^\d\s](: ?|, (?!20\d\d$))-?\d[\d ]*([.,]\d+)?$"
    r"|\bв (акци[ию]|бумаг[иу])\b|\b(поставка|доставка|отгрузка) в (вагон|цистерн)\w*"
    r"|^курс в (долларах|евро|юанях) \d+([.,]\d+)?$"
)


class Qualifier(NamedTuple):
    """`vat` is None where nothing is said of it."""

    unit: Unit = NO_UNIT
    vat: bool | None = None


def parse(text: str) -> Qualifier | None:
    """None unless every word is understood."""
    text, vat = _vat_apart(text)
    unit = units.parse(text)
    return None if unit is None else Qualifier(unit, vat)


def stated_in(title: str) -> Iterator[tuple[list[str], Qualifier]]:
    """Each statement like «цены в тыс. руб.», with the words that lead up to it."""
    text, vat = _vat_apart(title[:500])
    if (vat is False or _PLUS_VAT.search(text)) and not _EXEMPT.fullmatch(title.strip()):
        yield units.words_of(text), Qualifier(vat=False)
    lead: list[str] = []
    text = _BESIDE_THE_POINT.sub(" ", text)
    # A sum («лимит 5 млн руб.») and a person's initials state no unit. A date is no sum.
    text = re.sub(r"\d+[./-]\d+[./-]\d+( ?г\b\.?)?|\b20\d\d\b( ?г\b\.?)?|(?<=\w\w) т\. ?р\.", " ", text)
    text = re.sub(r"\bед(\.|иниц\w+) ?изм\w*\.?|\bunits?( of measure)?(?=:)", "измерения", text)
    for clause in re.split(r"[:;()]|,(?!\d)", text):
        words, start = units.words_of(clause), 0
        while start < len(words):
            length, unit = _phrase(words, start, lead)
            if unit:
                yield lead, Qualifier(unit)
            lead = [] if unit else [*lead, *words[start : start + length]]
            start += length


def _phrase(words: list[str], start: int, lead: list[str]) -> tuple[int, Unit]:
    """How many words from `start` on go together, and the unit if they state one."""
    for end in range(min(len(words), start + _LONGEST_PHRASE), start, -1):
        phrase = words[start:end]
        unit = units.parse(" ".join(phrase))
        if not unit:
            continue
        led = phrase[0] in ("в", "in", "за", "per")
        counted = start > 0 and words[start - 1].isdigit() and not led
        initial = all(len(word) == 1 and word.isalpha() for word in phrase) and "измерения" not in lead
        # «Тысяча» amid other words is only a word.
        scaled = unit.times != 1 and (bool(unit.needs) or phrase[0] in ("тыс", "млн", "млрд", "000", "000s"))
        meant = led or scaled or len(phrase) == len(words)
        if meant and not (counted or initial or phrase[0].isdigit() or units.DAY in (unit.of, unit.per)):
            return end - start, unit
        return end - start, NO_UNIT
    return 1, NO_UNIT


def _vat_apart(text: str) -> tuple[str, bool | None]:
    text, without = _WITHOUT_VAT.subn(" ", " ".join(text.casefold().split()))
    text, included = _WITH_VAT.subn(" ", text)
    return text, False if without else True if included else None
