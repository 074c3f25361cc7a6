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
# These adjectives may change what a figure is for, or what it is counted in.
_WEIGHTY = (
    r"общ|полн|суммарн|итогов|совокупн|грязн|лотов|вагонн|штучн|удельн|валютн|долларов|условн|тысячн|миллионн"
    r"|отрицательн|дебетов|выводим|спис|месячн|годов"
)
_REWORDED = [
    (re.compile(phrase), word)
    for phrase, word in (
        (r"\b(1 ?)?(лот|lot) ?= ?\d+ ?\w+|\bлот\w* по \d+ ?\w+|\bшт\w*\.? лотов", "лот"),
        (r"\b(например|напр|пример|e\.g|for example)\b[.,: ]*\d[\d .,]*", " "),
        (r"\bпо (договор|заявк|сч[её]т|контракт|план|факт|прайс|спецификаци|выписк|уч[её]т)(у|е|и)\b", " "),
        (
            r"\bна (складе|сч[её]те|сегодня|утро|дату)\b|\bв (заявке|договоре|наличии)\b|[(,] ?ндс \d\d? ?%",
            " ",
        ),
        # An adjective with no noun after it speaks of the heading itself: «новая», «биржевая».
        (rf"\b(?!{_WEIGHTY})\w{{2,}}(ая|яя|ое|ее|ый)\b(?! ?\w)", " "),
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
    r"|нетто|утв|расч|согл|ориентир|прогноз|биржи|торгов|клиента|поставщика|продавца|покупателя|new|agreed"
    r"|exw|fca|fob|cpt|cif|dap|ddp"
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
    stated = qualifiers.parse(rest := re.sub(r"\w+", lambda w: "" if _ADVICE.fullmatch(w[0]) else w[0], said))
    if stated is None and not _LEADS_A_UNIT.search(said):
        words = units.words_of(rest)
        if len(words) >= _SHORTEST_SENTENCE and not any(map(units.parse, words)):
            return Qualifier()
    return stated
