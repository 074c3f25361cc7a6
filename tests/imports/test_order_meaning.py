"""Units, and fields that contradict each other, in batches, QUIK's transactions and flows."""

import random
from decimal import Decimal

import pytest

from engine.imports import orders, quik
from engine.imports.errors import Unreadable
from engine.imports.flow import read_flow
from engine.protocol.commands import CancelOrder
from engine.protocol.trading import Order
from tests.support.floor import BUY, FIRM_X, FIRM_Y, NOW, OPERATOR, X_CLIENT_1, X_CLIENT_2, X, Y, mirror_of

TRADER, DESK = mirror_of(X), mirror_of(OPERATOR)
POCKET = (
    "TRANS_ID=1;CLASSCODE=FUTS;ACTION=Ввод заявки;К/П=Купля;Тип=Лимитная;Класс=FUTS;Инструмент=FUT;"
    "Цена=50,05;Лоты=2;"
)


def row(headings, cells, ticker="WAGON"):
    content = f"Инструмент;Направление;{headings}\n{ticker};Покупка;{cells}"
    (entry,) = orders.plan_orders(content, TRADER, orders.Cover()).entries
    return entry


def line(text, mirror=TRADER):
    (entry,) = quik.plan_transactions(text.encode("cp1251"), mirror, orders.Cover()).entries
    return entry


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Количество, т;Цена, руб./т", "138;5010"),
        ("Количество (кг);Цена, руб./кг", "138 000;5,01"),
        ("Количество, тыс. т;Цена, тыс. руб.", "0,138;5,01"),
        ("Количество;Цена (за лот)", "2;345 690"),
        ("Количество;Цена", "138 т;5 010,00 ₽"),
        ("Количество;Ед. изм.;Цена;Валюта", "138;тонна;5010;руб."),
        ("Лотов;Ед. изм.;Цена", "2;т;5010"),
        ("Количество;Цена;Сумма;Режим торгов;Срок действия", "2;5010;691 380,00;Уголь;21.12.2026"),
    ],
)
def test_two_wagons_of_69_tonnes_at_5010_however_they_are_counted(headings, cells):
    entry = row(headings, cells)
    assert (entry.problem, entry.command.lots, entry.command.price) == (None, 2, 5010)
    assert entry.command.once == row("Количество;Цена", "2;5010").command.once


def test_any_tonnage_is_its_own_number_of_wagons_or_is_refused():
    chance = random.Random(69)
    for tonnes in [*chance.sample(range(1, 2000), 40), *range(69, 700, 69)]:
        entry = row("Количество, т;Цена", f"{tonnes};5010")
        assert entry.problem if tonnes % 69 else entry.command.lots * 69 == tonnes


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Количество, т;Цена", "100;5010", "100 is not a whole number of lots of 69 т"),
        ("Количество, шт;Цена", "138;5010", "WAGON is not counted in “шт”"),
        ("Количество;Цена, руб./шт.", "2;345690", "WAGON is not counted in “шт”; its lot is 69 т"),
        ("Количество, л;Цена", "2;5010", "not counted in “л”"),
        ("Количество;Цена без НДС", "2;5010", "“Цена без НДС”: Figures without VAT"),
        ("Количество;Цена (+ НДС 22%)", "2;5010", "is not understood"),
        ("Количество;Цена (новая, + НДС 22%)", "2;5010", "is not understood"),
        ("Количество;Цена;Сумма без НДС", "2;5010;691380", "Figures without VAT"),
        ("Количество;Цена;Сумма без НДС", "2;5010;8213", "come to 691380.00, not 8213"),
        ("Объём, руб.;Цена", "691380;5010", "not counted in “RUB”"),
        ("Количество;Цена, USD", "2;5010", "WAGON trades in RUB, not in USD"),
        ("Количество;Цена;Валюта", "2;5010;евро", "not in EUR"),
        ("Количество;Цена, руб./л", "2;5010", "not counted in “л”"),
        ("Количество;Цена", "2;50%", "not in per cent"),
        ("Количество;Цена (за лот)", "2;5010", "must be 69 times"),
        ("Количество;Ед. изм.;Цена", "138000;кг;5010", "per кг or per т"),
        ("Количество, т;Ед. изм.;Цена, руб./т", "138;кг;5010", "given in т"),
        ("Количество, т;Цена;Видимая часть", "138;5010;1", "needs a unit too"),
        ("Количество;Цена;Сумма", "138;5010;691380", "come to 47705220.00, not 691380"),
        ("Количество;Цена;Тип;Сумма", "2;;рыночная;1000", "has no sum"),
        ("Количество;Цена;Тип;Видимая часть", "2;5010;лимитная;1", "Only an iceberg"),
        ("Количество;Цена;Режим", "2;5010;FUTS", "trades on the board COALS"),
        ("Количество;Цена", "-2;5010", "cannot be negative"),
        ("Количество;Цена;Действие", "2;5010;Снять", "only places orders"),
        ("Количество;Цена;Действие", "2;5010;Продать", "only places orders"),
        ("Количество;Цена;Стоп-цена", "2;5010;5000", "Stop orders"),
        ("Количество;Цена;Срок действия", "2;5010;25.12.2026", "its trading day only"),
        ("Количество;Цена;Счёт", f"2;5010;{X_CLIENT_1}-M1", "is not this owner's"),
        ("Количество;Цена;Клиент;Счёт", f"2;5010;{X_CLIENT_2};{X_CLIENT_1}-M1", "is not this owner's"),
    ],
)
def test_a_row_that_cannot_be_honoured_says_why(headings, cells, cause):
    assert cause in str(row(headings, cells).problem)


def test_a_row_of_another_firm_does_not_go_under_the_covering_paper():
    content = f"ticker;side;lots;price;participant\nCOAL;B;1;5000;{FIRM_Y}\nCOAL;B;1;5000;{FIRM_X}"
    own, other = orders.plan_orders(content, DESK, orders.Cover(FIRM_Y, Y, "9", NOW)).entries
    assert own.problem is None
    assert f"The row is for {FIRM_X}, but the batch is from {FIRM_Y}" in str(other.problem)


@pytest.mark.parametrize(
    ("more", "terms"),
    [
        ("Тип по цене=По разным ценам;Тип ввода значения цены=Цена;Объем заявки=0.00", {}),
        ("Переносить заявку=Нет;Дата экспирации=20261221;Код внешнего пользователя=", {}),
        ("Тип по остатку=Снять остаток", {"condition": "ioc"}),
        (f"Примечание={X_CLIENT_2}//срочно", {"client": X_CLIENT_2, "comment": "срочно"}),
        (f"Комментарий={X_CLIENT_2}", {"client": X_CLIENT_2}),
        ("Комментарий=12 от 21/12", {"comment": "12 от 21/12"}),
        (f"Торговый счёт={FIRM_X}-M1;Комментарий={FIRM_X}-M1//робот", {"comment": "робот"}),
    ],
)
def test_the_pockets_russian_fields_are_read(more, terms):
    entry = line(POCKET + more)
    expected = {
        "side": BUY,
        "price": 5005,
        "lots": 2,
        "condition": "queue",
        "client": "",
        "comment": "",
    } | terms
    assert entry.problem is None
    assert {name: getattr(entry.command, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (POCKET.replace("Лимитная", "Рыночная"), "column “Цена”: A market order has no price"),
        (POCKET.replace("Класс=FUTS", "Класс=COALS"), "Класс is given twice"),
        (POCKET + "Переносить заявку=Да", "its trading day only"),
        (POCKET + "EXPIRY_DATE=GTC", "its trading day only"),
        (POCKET + "Тип ввода значения цены=По доходности", "would change the meaning"),
        (POCKET + "Тип по цене=По одной цене", "would change the meaning"),
        (POCKET + "STOPPRICE=49", "STOPPRICE=49 is not supported"),
        (POCKET + "EXECUTION_CONDITON=FILL_OR_KILL", "would change the meaning"),
        (POCKET + "Видимое количество=1", "Only an iceberg"),
        (POCKET + "MARKET_MAKER_ORDER=YES", "market maker"),
        (POCKET + "Примечание=10452", "10452"),
        (POCKET + f"CLIENT_CODE={X_CLIENT_1};Примечание={X_CLIENT_2}/", "two clients"),
        ("TRANS_ID=1;ACTION=KILL_ALL_ORDERS;COMMENT=робот", "would change the meaning"),
        ("TRANS_ID=1;ACTION=KILL_ALL_ORDERS;SECCODE=FUT;CLASSCODE=COALS", "trades on the board FUTS"),
        ("TRANS_ID=1;ACTION=NEW_NEG_DEAL", "NEW_NEG_DEAL is not supported"),
    ],
)
def test_a_field_that_would_make_it_another_transaction_is_refused(text, cause):
    assert cause in str(line(text).problem)


def test_a_cancel_may_repeat_its_orders_terms_but_give_no_others():
    mirror = mirror_of(X)
    mirror.active_orders[7] = Order(7, NOW, "FUT", BUY, 5005, 2, FIRM_X, X)
    cancel = "TRANS_ID=2;CLASSCODE=FUTS;ACTION=Снятие заявки;Номер заявки=7;"
    assert line(cancel + "Инструмент=FUT;К/П=Купля;Количество=2", mirror).command == CancelOrder(7)
    for other in ("Инструмент=COAL", "К/П=Продажа", "Количество=1", "Цена=51", f"CLIENT_CODE={X_CLIENT_1}"):
        assert "Order 7 has other terms" in str(line(cancel + other, mirror).problem)


def test_a_flow_refuses_what_contradicts_itself(tmp_path):
    def steps(rows):
        headings = "action;id;side;price;quantity;type;visible\norder;a;B;10 руб.;5 т;;\n"
        (tmp_path / "flow.csv").write_text(headings + rows, "utf-8")
        return read_flow(tmp_path / "flow.csv").steps

    read = steps("cancel;a;B;10;5;;\norder;b;S;0;1;market;\norder;c;S;11;3;iceberg;1")
    assert [(s.price, s.quantity) for s in read] == [(Decimal(10), 5), (None, 0), (None, 1), (Decimal(11), 3)]
    for rows, cause in {
        "cancel;a;;;2;;": "Order a has other terms",
        "uncross;;;10;;;": "has no terms",
        "order;b;S;10;1;market;": "A market order has no price",
        "order;b;S;;1;limit;": "The cell is empty",
        "order;b;S;10;2;limit;1": "Only an iceberg",
        "order;b;S;10;1;stop;": "is none of",
        "order;b;S;10 USD;1;;": "both RUB and USD",
        "order;b;S;10;1 кг;;": "both т and кг",
    }.items():
        with pytest.raises(Unreadable, match=f"row 3.*{cause}"):
            steps(rows)
