"""Tells the words after a heading that only advise the typist from those that may be a unit."""

import re

from engine.imports.reader.columns import Column
from engine.imports.text import qualifiers, units
from engine.imports.text.qualifiers import Qualifier
from engine.imports.text.units import Takes

_BOUND = (
    r"\b(не (менее|более|меньше|больше|выше|ниже)|мин(имум)?|макс(имум)?|кратн\w+|шаг|от|до"
    r"|min(imum)?|max(imum)?|at (least|most)|up to|multiples? of|step)\b\.?|[<>≤≥]=?"
)
_REWORDED = [
    (re.compile(phrase), word)
    for phrase, word in (
        (r"\b(1 ?)?(лот|lot) ?= ?\d+ ?\w+|\bлот\w* по \d+ ?\w+|\bшт\w*\.? лотов", "лот"),
        (r"\b(например|напр|пример|e\.g|for example)\b[.,: ]*\d[\d .,]*", " "),
        (r"\b(на |as (of|at) )?\d+[./-]\d+[./-]\d+( ?г\b\.?)?|\bна (начало|конец)( \w+)?", " "),
        (r"%\s*(от|of)\b[^()]*", "%"),
        (rf"({_BOUND})( ?\d+([.,]\d+)?)?", " "),
        (r"\(\s*(гр(афа|\.) ?)?\d\d?\s*\)", " "),
        (r"\bв валюте( (инструмента|актива|сч[её]та|торгов|цены))?\b|\b(в лоте|in a lot)\b", " "),
        (r"\bбез (пробелов|копеек|разделителей|знака)|\bндс не облагается|\bчерез (запятую|точку)", " "),
        (r"\bфранко[- ][^(),]*|\b(заполня\w+|см\.|see\b)( \w+)?", " "),
        (r"\bруб\w*[., ]+коп\w*", "руб"),
        (r"(минус|отрицательн\w+|negative|-)\W*(to |это )?(вывод|списание|withdraw\w*)", " "),
        (r"\b(покупк|ввод)\w*/(продаж|вывод)\w*|\bbuy/sell|\+/-|[№#?!±+=]|/\W*$", " "),
    )
]
_ADVICE = re.compile(
    r"(не)?обязательн\w+|required|optional|лимит\w*|limit|заявки|order|цел\w+|число\w*|number|integer|whole"
    r"|цифрами|пусто|для|рыночн\w+|empty|blank|for|market|если|есть|if|any|всего|total|айсберга?|iceberg"
    r"|(предельн|стартов|начальн|желаем|базов|текущ|последн|планов|стандартн|минимальн|максимальн)\w+"
    r"|(входящ|исходящ|свободн|доступн|справочн|вчера|сегодня)\w*|план|факт|размер"
    r"|к|покупк\w|продаж\w|закрытия|ввод|плюс|positive|to|deposit"
    r"|bid|ask|buy|sell|last|close|opening|closing|decimal|size|no|points|пункт(ы|ов|ах)"
    r"|exw|fca|fob|cpt|cif|dap|ddp"
)
# Whose figure it is, or where it comes from. They count only where every other word is understood.
_ASIDE = re.compile(
    r"\b((нов|биржев|договорн|согласованн|утвержд[её]нн|расч[её]тн|фактическ)(ая|ое|ый)|утв|согл|расч|new|agreed"
    r"|биржи|торгов|клиента|поставщика|продавца|покупателя"
    r"|по (договору|заявке|сч[её]ту|плану|факту|прайсу|спецификации|выписке)"
    r"|на (складе|сч[её]те|сегодня|утро|дату)|в (заявке|договоре|наличии))\b"
)
# «В мешках», «за партию», «/уп.» and «×1000» are units, whatever stands around them.
_LEADS_A_UNIT = re.compile(r"\b(в|за|по|на|без|in|per|for|each|without|ндс|vat)\b|[/×^\d]")
# These turn a figure's sign, or make a price that of the whole row.
_TURNS_THE_SIGN = re.compile(r"вывод|списа|withdraw|debit")
_OF_THE_WHOLE = re.compile(r"\b(всего|итого|total|общ\w+)\b")
_SHORTEST_SENTENCE = 3


def beside_advice(text: str, column: Column) -> Qualifier | None:
    """What the words say of the figures. None if they may name a unit, but no known one."""
    said = " ".join(text.casefold().split())
    for phrase, word in _REWORDED:
        said = phrase.sub(word, said)
    if _TURNS_THE_SIGN.search(said) or (Takes.PER_GOODS in column.units and _OF_THE_WHOLE.search(said)):
        return None
    # A net weight is the weight, but a net price may be one without VAT.
    aside = _ASIDE.sub(" ", re.sub(r"\bнетто\b", " ", said) if Takes.GOODS in column.units else said)
    stated = qualifiers.parse(rest := _without_advice(said)) or qualifiers.parse(_without_advice(aside))
    if stated is None and not _LEADS_A_UNIT.search(said):
        words = units.words_of(rest)
        if len(words) >= _SHORTEST_SENTENCE and not any(map(units.parse, words)):
            return Qualifier()
    return stated


def _without_advice(said: str) -> str:
    return re.sub(r"\w+", lambda word: "" if _ADVICE.fullmatch(word[0]) else word[0], said)
