"""The keys below are those that the first release gave. With others, a batch sent then would go again."""

import io
from datetime import date

from openpyxl import Workbook

from engine.imports import lists, orders, quik
from engine.imports.instruments import Defaults
from engine.protocol.desk import Claim
from engine.protocol.setup import MoveFunds
from tests.support.floor import ADMIN, FIRM_X, FIRM_Y, NOW, OPERATOR, Floor, X, mirror_of
from tests.support.office import Page, xlsx

BATCH = """\
Товар;Операция;Количество, лотов;Цена, руб.;Цена лота;Тип;Сумма;Клиент;Условие;Номер;Ссылка;Видимая часть;№
COAL;Покупка;5;4 900;;;;;;;;;1
COAL;Покупка;5;4 900;;;24 500;;;;;;2
WAGON;Продажа;2;;345 690;;;Завод;FOK;з-1;Д-7;;3
FUT;Покупка;3;;;рыночная;;;;;;;4
FUT;Покупка;;;;на сумму;1 000,50;;;;;;5
FUT;Продажа;10;50,05;;;;;;и\u0306;;2;6
"""
KEYS = [
    "row:f01bf0a06878b7a17d34.1",
    "row:f01bf0a06878b7a17d34.2",
    "row:3e75b4c6a1c6d371b5fb.1",
    "row:492386230b019c191be5.1",
    "row:b3371d21ca2400259acc.1",
    "row:1d640e022aba23a70c95.1",
]


def keys(plan):
    return [entry.command.once if entry.command else str(entry.problem) for entry in plan.entries]


def test_a_batch_sent_by_the_first_release_is_still_known():
    mirror = mirror_of(X)
    plan = orders.plan_orders(BATCH.encode(), mirror, orders.Cover())
    assert keys(plan) == KEYS
    claims = [Claim(FIRM_X, key, number=number, time=NOW) for number, key in enumerate(KEYS, 1)]
    assert all(entry.is_repeat for entry in orders.with_repeats_marked(plan.entries, mirror, claims, False))


def test_the_format_of_a_cell_that_names_a_row_is_no_part_of_its_key():
    book, content = Workbook(), io.BytesIO()
    book.active.append(["ticker", "side", "lots", "price", "id", "reference", "document"])
    book.active.append(["COAL", "B", 1, 5000, 7, 12, 45])
    book.active.append(["COAL", "B", 1, 5000, 7.5, None, date(2026, 12, 21)])
    for cell in ("E2", "F2", "G2"):
        book.active[cell].number_format = "0000"
    book.save(content)
    plan = orders.plan_orders(content.getvalue(), mirror_of(OPERATOR), orders.Cover(FIRM_X, X, "9", NOW))
    assert keys(plan) == ["row:40fa62ceef69aafbfc78.1", "row:93bb1f5e4a3d401ff5aa.1"]


def test_transactions_sent_by_the_first_release_are_still_known():
    content = (
        "TRANS_ID=007;ACTION=NEW_ORDER;SECCODE=FUT;OPERATION=S;PRICE=50,05;QUANTITY=2;FIRM_ID=MC01\n"
        "TRANS_ID=8;ACTION=KILL_ALL_ORDERS"
    )
    assert keys(quik.plan_transactions(content, mirror_of(X), orders.Cover())) == ["tri:7", "tri:8"]


def test_deposits_under_a_merged_document_are_still_known():
    floor = Floor()
    # The first release saw the document in the top row only, and named the other row by its meaning.
    made = [
        *floor.send(ADMIN, MoveFunds(f"{FIRM_Y}-M1", "RUB", 500_00, "45")),
        *floor.send(ADMIN, MoveFunds(f"{FIRM_X}-M1", "RUB", 1000_00, "ROW-8f33a728ae7153c68980.1")),
    ]
    rows = [
        ["Счет", "Актив", "Сумма", "Документ"],
        [f"{FIRM_Y}-M1", "RUB", 500, "45"],
        [f"{FIRM_X}-M1", "RUB", 1000],
    ]
    mirror, kind = mirror_of(ADMIN), lists.ListKind.BALANCES
    table = lists.read_list(kind, xlsx(Page(rows, merges=["D2:D3"])))
    plan = lists.plan_list(kind, table, mirror, Defaults(), made)
    assert [entry.is_repeat for entry in plan.entries] == [True, True]
