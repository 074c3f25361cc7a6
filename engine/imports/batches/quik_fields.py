"""The fields of a QUIK transaction, under their English names and the Russian ones of «карман транзакций»."""

import difflib
import re
from enum import Enum, auto
from typing import NamedTuple

from engine.imports import values
from engine.imports.errors import Unreadable

MAX_LINE = 4000
STOP_FIELDS = (
    *("STOP_ORDER_KIND", "STOPPRICE", "STOPPRICE2", "MARKET_STOP_LIMIT", "MARKET_TAKE_PROFIT"),
    *("OFFSET", "OFFSET_UNITS", "SPREAD", "SPREAD_UNITS"),
    *("LINKED_ORDER_PRICE", "KILL_IF_LINKED_ORDER_PARTLY_FILLED"),
    *("BASE_ORDER_KEY", "USE_BASE_ORDER_BALANCE", "ACTIVATE_IF_BASE_ORDER_PARTLY_FILLED"),
)
MOVE_FIELDS = tuple(
    f"{which}_ORDER_{name}"
    for which in ("FIRST", "SECOND")
    for name in ("NUMBER", "NEW_PRICE", "NEW_QUANTITY")
)
FIELDS = {
    "TRANS_ID": "",
    "ACTION": "",
    "CLASSCODE": "Класс",
    "SECCODE": "Инструмент",
    "ACCOUNT": "Торговый счет",
    "CLIENT_CODE": "Код клиента",
    "OPERATION": "К/П",
    "TYPE": "Тип",
    "PRICE": "Цена",
    "QUANTITY": "Количество|Лоты",
    "VISIBLE": "Видимое количество",
    "EXECUTION_CONDITION": "Условие исполнения|Тип по остатку",
    "MARKET_MAKER_ORDER": "Заявка маркет-мейкера",
    "CARRY_OVER": "Переносить заявку",
    "EXPIRY_DATE": "Дата экспирации",
    "ORDER_KEY": "Номер заявки|Номер",
    "COMMENT": "",
    # One field for the client and a comment, as the stock and the futures markets name it.
    "BROKERREF": "Примечание|Комментарий",
    **dict.fromkeys((*STOP_FIELDS, "STOP_ORDER_KEY", *MOVE_FIELDS, "MODE"), ""),
}
_NAMES = values.words({name: f"{name}|{russian}".rstrip("|") for name, russian in FIELDS.items()})
# What every order here is anyway.
_USUAL = {
    values.fold(name): {values.fold(value) for value in usual.split("|")}
    for name, usual in {"Тип по цене": "по разным ценам", "Тип ввода значения цены": "по цене|цена"}.items()
}
_BLANK = re.compile(r"0*([.,]0+)?|no|нет", re.IGNORECASE)
_HARMLESS = values.words(
    {
        True: "FIRM_ID|Фирма|CHECK_LIMITS|Проверять лимит цены|Код внешнего пользователя|OPERATOR|COMMENTS"
        "|STRATEGY|REPORT|Стратегия|Робот|Сигнал|Источник|Автор|Трейдер|Оператор|Пользователь|Метка|Заметка"
    }
)
# Of other stop orders, negotiated deals, repo and group cancellations.
_WEIGHTY = re.compile(
    r"STOP|OFFSET|SPREAD|LINKED|BASE_|ACTIV|TAKE_PROFIT|PARTNER|SETTLE|REPO|RATE|PRICE|QUANTITY|QTY|VOLUME"
    r"|VALUE|DISCOUNT|CURR|MATCHREF|LARGE_TRADE|FOR_ACCOUNT|FIRST_|SECOND_|EXPIR|[А-Я]"
)


class Action(Enum):
    ORDER = auto()
    ICEBERG = auto()
    KILL = auto()
    KILL_ALL = auto()
    STOP = auto()
    KILL_STOP = auto()
    KILL_ALL_STOPS = auto()
    MOVE = auto()


ACTIONS = values.words(
    {
        Action.ORDER: "NEW_ORDER|Ввод заявки",
        Action.ICEBERG: "Ввод айсберг-заявки",
        Action.KILL: "KILL_ORDER|Снятие заявки|Снять заявку|Снятие заявки по номеру",
        Action.KILL_ALL: "KILL_ALL_ORDERS",
        Action.STOP: "NEW_STOP_ORDER",
        Action.KILL_STOP: "KILL_STOP_ORDER",
        Action.KILL_ALL_STOPS: "KILL_ALL_STOP_ORDERS",
        Action.MOVE: "MOVE_ORDERS",
    }
)


class Unsupported(Unreadable):
    pass


def unhonoured(name: str, value: str) -> Unsupported:
    return Unsupported(
        "{name}={value} is not supported, and would change the meaning", name=name, value=value
    )


class Pair(NamedTuple):
    """As it was written."""

    name: str
    value: str


class Transaction(NamedTuple):
    """`known` is by the names of `FIELDS`."""

    known: dict[str, Pair]
    others: list[Pair]
    fault: Unreadable | None

    def value(self, name: str) -> str:
        return self.known[name].value if name in self.known else ""

    def refuse(self, *names: str) -> None:
        """Any of these fields that is filled in."""
        for name in names:
            if not is_blank(self.value(name)):
                raise unhonoured(*self.known[name])

    def unhonoured(self) -> list[Pair]:
        """The other fields that would make it another order. A misspelt name is among them."""
        return [pair for pair in self.others if _matters(pair)]


def is_blank(value: str) -> bool:
    """QUIK writes every field of its form, and those not in use as nothing, zero or no."""
    return _BLANK.fullmatch(value) is not None


def parse_line(line: str) -> Transaction:
    if len(line) > MAX_LINE:
        return Transaction({}, [], Unreadable("The line is longer than {most} characters", most=MAX_LINE))
    known, others, fault = dict[str, Pair](), list[Pair](), None
    for part in filter(None, map(str.strip, line.split(";"))):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        pair, folded = Pair(name, value), values.fold(name)
        if not equals:
            fault = Unreadable("“{text}” is not of the form NAME=value", text=part)
        elif folded not in _NAMES:
            others += [] if values.fold(value) in _USUAL.get(folded, ()) else [pair]
        elif known.setdefault(_NAMES[folded], pair).value != value:
            fault = Unreadable("{name} is given twice", name=name)
    return Transaction(known, others, fault)


def _matters(pair: Pair) -> bool:
    folded = values.fold(pair.name)
    if is_blank(pair.value) or folded in _HARMLESS:
        return False
    return bool(_WEIGHTY.search(pair.name.upper()) or difflib.get_close_matches(folded, _NAMES, 1, 0.8))
