"""What only advises the typist stops no file that the first release loaded. What may be a unit does."""

import pytest

from engine.imports import orders
from engine.imports.errors import Unreadable
from engine.imports.flow import read_flow
from engine.imports.lists import COLUMNS, ListKind
from engine.imports.tables import parse_table
from tests.support.floor import X, mirror_of

TRADER = mirror_of(X)


def batch(headings, cells, title=""):
    content = f"{title}\nТовар;Операция;{headings}\nWAGON;Покупка;{cells}"
    return orders.plan_orders(content, TRADER, orders.Cover())


def terms(plan):
    (entry,) = plan.entries
    return str(entry.problem) if entry.problem else (entry.command.lots, entry.command.price)


def amount(heading, title=""):
    table = parse_table(f"{title}\nАктив;{heading}\nRUB;7", COLUMNS[ListKind.BALANCES])
    return table.rows[0].decimal("amount")


@pytest.mark.parametrize(
    "headings",
    [
        "Количество (не менее 1);Цена (макс.)",
        "Количество (мин. 1 лот);Цена (шаг 10 руб.)",
        "Qty (no. of lots);Price (e.g. 5000)",
        "Лотов, шт.;Цена, руб. коп.",
        "Количество (3);Цена (франко-вагон станция отправления)",
        "Объем (стандартных лотов);Цена (согласовать с финансовым отделом)",
    ],
)
def test_advice_in_a_heading_changes_no_figure(headings):
    assert terms(batch(headings, "2;5010")) == (2, 5010)


def test_advice_is_named_and_a_unit_amid_it_is_honoured():
    plan = batch("Количество (кратно 69 т);Цена (не выше)", "138;5010")
    assert terms(plan) == (2, 5010)
    assert [remark.column for remark in plan.reading.remarks] == ["Цена (не выше)"]


@pytest.mark.parametrize("words", ["у.е.", "x1000", "всего", "за одну полную партию", "макс., гривен"])
def test_what_may_be_a_unit_is_refused_by_name(words):
    assert f"“{words}” is not understood" in terms(batch(f"Количество;Цена ({words})", "2;5010"))


def test_a_column_of_withdrawals_is_never_deposited():
    assert amount("Сумма (+ ввод, - вывод)") == amount("Остаток (на 21.12.2026)") == 7
    with pytest.raises(Unreadable, match="“вывод” is not understood"):
        amount("Сумма (вывод)")


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("ООО «Миллион»", 7),
        ("Магазин Тысяча мелочей", 7),
        ("Остаток лимита, тыс. руб.: 500", 7),
        ("Лимит, млн руб.;2 000", 7),
        ("Единица измерения: тыс. руб.;384", 7000),
        ("Остатки ООО «Миллион», тыс. руб.", 7000),
        ("Остатки в тысячах", 7000),
    ],
)
def test_a_title_scales_the_figures_only_if_it_speaks_of_them(title, expected):
    assert amount("Сумма", title) == expected


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((name, "-") for name in ("Сумма", "Стоп-цена", "Ед. изм.", "Валюта", "Режим", "Срок действия")),
        ("Валюта", "643"),
        ("Срок действия", "до конца торговой сессии"),
        ("Вид заявки", "Безадресная"),
        ("Тип;Вид заявки", "лимитная;Покупка"),
        ("Класс", "3"),
    ],
)
def test_a_checked_column_that_contradicts_nothing_stops_nothing(heading, cell):
    assert terms(batch(f"Количество;Цена;{heading}", f"2;5010;{cell}", "Поставка в вагонах")) == (2, 5010)


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("Вид заявки", "Продажа", "contradicts"),
        ("Вид заявки", "рыночная", "A market order has no price"),
        ("Вид заявки", "адресная", "The cell is empty"),
        ("Режим", "FUTS", "trades on the board COALS"),
    ],
)
def test_one_that_does_is_refused(heading, cell, cause):
    assert cause in terms(batch(f"Количество;Цена;{heading}", f"2;5010;{cell}"))


def test_a_cancel_may_have_dashes_or_what_was_left_of_its_order(tmp_path):
    path = tmp_path / "flow.csv"
    path.write_text("action,id,side,price,quantity\norder,1,B,10,5\ncancel,1,B,10,3\ncancel,1,-,-,-\n")
    flow = read_flow(path)
    assert [step.action for step in flow.steps] == ["order", "cancel", "cancel"]
    assert [remark.row for remark in flow.reading.remarks] == [3]


def test_a_firm_after_an_empty_row_begins_no_other_table():
    content = "Наименование (полное);Регион (код)\nРаз;77\n\nБанк;\nТри;78"
    table = parse_table(content, COLUMNS[ListKind.PARTICIPANTS])
    assert [row.whole("region") for row in table.rows] == [77, None, 78]
    content = "Наименование;Вид\nРаз;Член биржи\n\nБанк;Член биржи"
    assert len(parse_table(content, COLUMNS[ListKind.PARTICIPANTS]).rows) == 2
