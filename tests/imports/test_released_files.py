"""Ordinary files that the first release read rightly load the same, if every word is known."""

import random
from decimal import Decimal

import pytest

from engine.imports import flow, orders, quik
from engine.imports.errors import Unreadable
from engine.imports.instruments import Defaults
from engine.imports.lists import ListKind, plan_list, read_list
from engine.server.profiles import read_profiles
from tests.support.floor import ADMIN, FIRM_X, FIRM_Y, X_CLIENT_2, X, mirror_of
from tests.support.office import FORMS, Error, Formula, Page

TRADER, ADMINISTRATOR, PROFILES = mirror_of(X), mirror_of(ADMIN), list(read_profiles().values())
ORDER = {"client": "", "account": "", "counterparty": "", "alias": "", "condition": "queue", "visible": None}
# For each kind: its headings, a row, and what that row means.
CLEAN = {
    "goods": (
        "Инструмент;Направление;Количество;Цена",
        "WAGON;Покупка;2;5010",
        ORDER | {"lots": 2, "price": 5010},
    ),
    "contracts": (
        "Инструмент;Направление;Количество;Цена",
        "FUT;S;3;50,05",
        ORDER | {"lots": 3, "price": 5005},
    ),
    "flow": (
        "Действие;Номер;Направление;Количество;Цена",
        "заявка;1;B;5;100",
        {"quantity": 5, "price": 100, "condition": "queue", "owner": ""},
    ),
    "sections": ("Код;Наименование", "LES;Лес", {"code": "LES", "name": "Лес"}),
    "boards": ("Код;Наименование;Секция;Правила", "B;Доски;ENERGY;spb", {"code": "B", "timetabled": False}),
    "instruments": (
        "Тикер;Наименование;Шаг;Лот;Цена;Единица",
        "EL;Ель;5;20;9000;т",
        {
            "board": "COALS",
            "kind": "goods",
            "tick": 5,
            "lot": 20,
            "base": 9000,
            "currency": "RUB",
            "delivers": "",
        },
    ),
    "participants": ("Наименование;ИНН", "Пень;7700000000", {"person": "7700000000", "region": 77}),
    "clients": (
        "Участник;Имя;ИНН",
        "ООО Игрек;Баня;7800000000",
        {"participant": FIRM_Y, "person": "7800000000"},
    ),
    "accounts": ("Владелец;Вид;Код", "Завод;товарный;Z-2", {"owner": X_CLIENT_2, "kind": "goods"}),
    "balances": ("Владелец;Актив;Сумма", "ООО Икс;RUB;1000", {"account": f"{FIRM_X}-M1", "amount": 1000_00}),
    "users": ("ФИО;Роль;Участник", "Пнёв;трейдер;ООО Икс", {"clients": (), "power_until": None}),
    "passwords": ("Пользователь;Пароль", f"{X};первый секрет", {"password": "первый секрет"}),
    "code-words": ("Пользователь;Кодовое слово", f"{X};шишка", {"code_word": "шишка"}),
}
LETTERHEAD = (
    "Счёт: 40702810900000012345|Счёт:;40702810900000012345 в АО «Банк»|Счёт: № 15 от 18.12.2026"
    "|Клиенты: все|Участник: все|Контрагент: АО «Биржа»"
    "|Контрагент: любой|Тип: заявка на бланке|Вид: реестр|Вид заявки: биржевая|Категория: новые"
    "|Условие: предоплата 100%|Режим: основной|Валюта: рубли РФ (643)|Действие: утвердить|Регион: Москва"
    "|Дата выпуска: 18.12.2026|Договор: № 15 от 01.02.2026"
    "|Инициатор: Иванов И.И.|Псевдоним: нет|Актив: разные|Работаем без НДС (УСН)|Курс в долларах 80"
    "|Подписал: Иванов И.И.|Получена: по факсу"
)
ASIDES = "(новая)|(по договору)|(на сегодня)|(утв.)|(биржевая)|(клиента)|(в заявке)"
# A heading as it is reworded, or a column that is added, with its cell.
_BATCH = [
    *(("Комментарий", cell) for cell in (Error(), Formula(), "=5+5 вагонов", "-//-", "###")),
    *(("Сумма", cell) for cell in (Error(), Formula())),
    ("Стоимость", "по договору"),
    ("Класс", "premium"),
    ("Действие", "исполнить"),
    ("Вид заявки", "биржевая"),
    ("Срок действия", "на сегодня"),
]
HABITS = {
    "goods": [
        *_BATCH,
        "Количество, вагонов",
        "Количество (нетто)",
        "Цена, т",
        ("Сумма без НДС", "566 704,92"),
        ("Сумма, тыс. руб.", "691,4"),
    ],
    "contracts": [*_BATCH, "Цена (без НДС)", ("Сумма (без НДС)", "150,15")],
    "flow": ["Цена, руб. без НДС", "Цена (шт)", ("Вид заявки", "биржевая"), ("Тип", "лимит")],
    "instruments": [
        *("Шаг (без НДС)", "Цена, т", ("Договор", "№ 15"), ("Виды заявок", "все")),
    ],
    "participants": [("ИНН/КПП", "7700000000/770101001")],
    "balances": ["Сумма (без НДС)", "Сумма, шт.", ("Примечание", Error()), ("Комментарий", Formula())],
}


def written(form, rows):
    if form != "text":
        return FORMS[form](Page(rows))
    shown = (
        [getattr(cell, "shown", "" if isinstance(cell, Formula) else cell) for cell in row] for row in rows
    )
    return "\r\n".join(map(";".join, shown)).encode("cp1251")


def dressed(kind, titles=(), habit=None, form="text"):
    head, row = (line.split(";") for line in CLEAN[kind][:2])
    if isinstance(habit, tuple):
        head, row = [*head, habit[0]], [*row, habit[1]]
    elif habit:
        head = [habit if habit.startswith(heading) else heading for heading in head]
    return written(form, [*(title.split(";") for title in titles), head, row])


def office_files(kind):
    """Each habit alone, and then among random lines of a letterhead."""
    chance, titles = random.Random(kind), LETTERHEAD.split("|")
    figures = [name for name in CLEAN[kind][0].split(";") if name in ("Количество", "Цена", "Сумма", "Лот")]
    habits = [*HABITS.get(kind, ()), *(f"{name} {aside}" for name in figures for aside in ASIDES.split("|"))]
    for title in titles:
        yield title, dressed(kind, [title])
    for habit in habits or [None] * 3:
        yield habit, dressed(kind, (), habit, "xlsx")
        some, form = chance.sample(titles, 3), chance.choice(["text", "xlsx", "xls"])
        yield (some, habit, form), dressed(kind, some, habit, form)


def plan(kind, content):
    if kind in ("goods", "contracts"):
        return orders.plan_orders(content, TRADER, orders.Cover())
    table = read_list(ListKind(kind), content)
    return plan_list(ListKind(kind), table, ADMINISTRATOR, Defaults("COALS", Decimal(1), 1), PROFILES)


def steps(content, folder):
    (folder / "flow").write_bytes(content)
    return flow.read_flow(folder / "flow").steps


@pytest.mark.parametrize("kind", CLEAN)
def test_an_ordinary_file_means_what_it_did(kind, tmp_path):
    meant = CLEAN[kind][2]
    for label, content in office_files(kind):
        if kind == "flow":
            (read,) = steps(content, tmp_path)
        else:
            (entry,) = plan(kind, content).entries
            assert entry.problem is None, (label, str(entry.problem))
            read = entry.command
        assert {name: getattr(read, name) for name in meant} == meant, label


@pytest.mark.parametrize(
    ("kind", "title", "habit", "words"),
    [
        (
            "goods",
            "Счёт: 40702810900000012345",
            None,
            "“40702810900000012345” is not recognised, and is not used",
        ),
        ("goods", "Клиент: ООО «Икс»", None, "is not used"),
        ("goods", "", "Количество, вагонов", "“вагон” is taken for lots of 69 т"),
        ("goods", "", ("Комментарий", Error()), "#N/A"),
        ("goods", "", ("Сумма", Error()), "The cell is not used"),
        ("contracts", "Цены указаны без НДС", None, "without VAT, and none is added"),
        ("participants", "", None, "check digit"),
    ],
)
def test_what_was_assumed_is_told(kind, title, habit, words):
    (entry,), reading = plan(kind, dressed(kind, [title], habit))
    said = " ".join(map(str, (*reading.remarks, *entry.warnings)))
    assert (entry.problem, words in said, "taken for the rows below" in said) == (None, True, False)


@pytest.mark.parametrize(
    ("kind", "title", "habit", "cause"),
    [
        ("goods", "Цены указаны без НДС", None, "Figures without VAT"),
        ("goods", "Клиент: ООО Ромашка", None, "no registered client"),
        ("goods", f"Счёт: {FIRM_X}-M9", None, "is not this owner's"),
        ("goods", "Тип: стоп-лимит", None, "is none of"),
        ("goods", "Условие: исполнить немедленно", None, "is none of"),
        ("goods", "Действие: отменить", None, "only places orders"),
        ("goods", "", ("Вид заявки", "продажа"), "contradicts"),
        ("goods", "", ("Ед. изм.", Error()), "error"),
        ("goods", "", ("Ссылка", Error()), "error"),
        ("instruments", "", "Цена без НДС", "Figures without VAT"),
        ("instruments", "Вид: облигации федерального займа", None, "is none of"),
        ("balances", "Счёт: X-9", None, "no account"),
    ],
)
def test_what_the_first_release_misread_is_refused(kind, title, habit, cause):
    assert cause in str(plan(kind, dressed(kind, [title], habit)).entries[0].problem)


UNKNOWN_TITLES = {
    "goods": "Счёт: клиентский|Счёт: 1002|Счёт: Завод основной|Счёт: 40702810900000012345 клиента|Счёт: любой"
    "|Условие: всё или снять|Условие: предоплата, иначе снять|Условие: IОC|Тип: по рынку|Тип: реестр отмен"
    "|Действие: не выставлять|Вид заявки: черновик|Клиент: разные|Клиент: все|Дата торгов: в понедельник"
    "|Цены без НДС, работаем по предоплате|Цены без НДС (доставка не облагается)|Курс и цены в долларах"
    "|Работаем с ценами без НДС|Курс ЦБ и цены в евро|Цены + НДС|Валюта: руб. (840)",
    "flow": "Тип: условная|Условие: снять",
    "users": "Действует до: конца месяца|Срок: до пятницы|Срок доверенности: 31 декабря|Клиенты: разные",
    "balances": "Счёт: клиентский|Счёт: 1002|Участник: ООО Ромашка",
    "boards": "Расписание: пн-пт",
    "participants": "Регион: Казань|Категория: гость|Квалифицированный: по заявлению",
    "instruments": "Вид: ОФЗ|Действует: с января|Для квалифицированных: только|Расчёты: завтра"
    "|Режим: для своих|Всё указано за лот",
}
_ADJECTIVES = "килограммовая|юаневая|безналоговая|копеечная|оптовая|нетто|НДС 20%|от 100 кг|1 лот = 69 т"
_KINDS = "снятие|отмена|условная|SL|FOK|РЕПО|индикативная|черновик"
UNKNOWN_HABITS = {
    "goods": [
        *(("Вид заявки", word) for word in _KINDS.split("|")),
        *(f"Цена ({words})" for words in _ADJECTIVES.split("|")),
        *("Цена, тыс. т", "Цена, млн шт", "Цена (по договору весь объём сразу)", "Количество, шт."),
        *(("Режим", Error()), ("Режим", "pseq"), ("Ед. изм.", "вагон"), ("Цена лота без НДС", "345 690")),
        *(("Сумма", "сто долларов"), ("Сумма, у.е.", "691 380"), ("Сумма, USD", Error())),
        ("Сумма без НДС", "690 000"),
    ],
    "contracts": ["Цена, руб./кг", "Цена за вагон"],
    "flow": [("Вид заявки", word) for word in _KINDS.split("|")],
    "balances": ["Сумма (юаневая)", "Сумма (заблокированная)", "Сумма (+ НДС)"],
    "instruments": [
        *(("Неустойка", "0,1% в день"), ("Срок отгрузки", "до 30 дней"), ("Толеранс отгрузки", "вагон")),
        *(("Срок", "30 дней"), ("Дисконт", "5"), ("Последний день торгов", "15.03.2027"), "Лот, шт."),
    ],
}


@pytest.mark.parametrize(
    ("kind", "titles", "habit"),
    [
        *((kind, [title], None) for kind, titles in UNKNOWN_TITLES.items() for title in titles.split("|")),
        *((kind, [], habit) for kind, habits in UNKNOWN_HABITS.items() for habit in habits),
    ],
)
def test_what_is_not_known_to_be_harmless_is_refused(kind, titles, habit, tmp_path):
    content = dressed(kind, titles, habit)
    try:
        loads = steps(content, tmp_path) if kind == "flow" else not plan(kind, content).entries[0].problem
    except Unreadable:
        loads = False
    assert not loads


def test_a_title_that_begins_like_a_rate_of_exchange_keeps_its_unit():
    (entry,) = plan("goods", dressed("goods", ["Курсовые цены в тыс. руб."]).replace(b"5010", b"5")).entries
    assert (entry.problem, entry.command.price) == (None, 5000)


def test_the_first_of_several_groups_is_no_letterhead():
    head, row, _ = CLEAN["goods"]
    content = "\n".join(["Счёт: 40702810900000012345", head, row, f"Счёт: {FIRM_X}-M1", row])
    assert [bool(entry.problem) for entry in plan("goods", content).entries] == [True, False]


def test_of_two_headings_for_one_column_the_plainer_is_read():
    content = "Товар;Операция;Лотов;Цена без НДС;Цена с НДС;Сумма;Стоимость\nWAGON;B;2;4107;5010;691380;7"
    (entry,), reading = plan("goods", content)
    assert (entry.problem, entry.command.price, reading.ignored) == (
        None,
        5010,
        ["Цена без НДС", "Стоимость"],
    )


def test_a_flows_letterhead_gives_no_owner_and_no_terms_of_a_cancel(tmp_path):
    head, row, _ = CLEAN["flow"]
    content = "\n".join(["Владелец: отдел продаж", "Операция: сверка", head, row, "снятие;1;;;"]).encode()
    assert [(step.action, step.owner) for step in steps(content, tmp_path)] == [("order", ""), ("cancel", "")]


@pytest.mark.parametrize("more", ["STRATEGY=grid", "Робот=1", "OPERATOR=ivan", "COMMENT=#N/A"])
def test_a_robots_own_fields_stop_no_transaction(more):
    line = f"TRANS_ID=1;ACTION=NEW_ORDER;SECCODE=FUT;OPERATION=B;PRICE=50;QUANTITY=1;{more}"
    entry = quik.plan_line(line, TRADER)
    assert (entry.problem, entry.command.price, entry.command.lots) == (None, 5000, 1)
