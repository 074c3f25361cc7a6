"""A title such as «Клиент: Завод» fills its column for the rows below, or they are refused."""

import pytest

from engine.imports import orders
from engine.imports.lists import COLUMNS, ListKind
from engine.imports.tables import parse_table
from tests.support.floor import FIRM_X, FIRM_Y, X_CLIENT_1, X_CLIENT_2, X, mirror_of
from tests.support.lists import Registry
from tests.support.office import FORMS, Page

TRADER = mirror_of(X)
HEAD, ORDER = "Инструмент;Направление;Количество;Цена", "WAGON;Покупка;2;5010"


@pytest.fixture(params=["text", "xlsx", "ods"])
def write(request):
    if request.param == "text":
        return lambda *rows: "\n".join(rows).encode()
    return lambda *rows: FORMS[request.param](Page([row.split(";") for row in rows]))


def batch(content):
    return orders.plan_orders(content, TRADER, orders.Cover())


def clients(content):
    return ["refused" if entry.problem else entry.command.client for entry in batch(content).entries]


@pytest.mark.parametrize("title", ["Клиент: Завод", "Клиент:;Завод", f"Код клиента:;{X_CLIENT_2}"])
def test_each_group_of_orders_goes_to_its_client(write, title):
    content = write(HEAD, ORDER, title, ORDER, ORDER, "Клиент: Котельная", ORDER, "Клиент: —", ORDER)
    assert clients(content) == ["", X_CLIENT_2, X_CLIENT_2, X_CLIENT_1, ""]


def test_a_title_yields_to_the_rows_own_cell_and_the_preview_names_it(write):
    content = write("Клиент: Завод", f"{HEAD};Клиент", f"{ORDER};", f"{ORDER};Котельная")
    assert clients(content) == [X_CLIENT_2, X_CLIENT_1]
    (remark,) = batch(content).reading.remarks
    assert "row 1, column “Клиент”: “Завод” is taken for the rows below" in str(remark)


def test_an_unknown_client_refuses_its_rows(write):
    assert clients(write(HEAD, ORDER, "Клиент: Никто", ORDER)) == ["", "refused"]


@pytest.mark.parametrize("line", ["Итого;;2", "Собственные заявки", "Участник: ООО Икс"])
def test_rows_after_what_may_end_the_group_are_refused(write, line):
    first, second = batch(write(HEAD, "Участник: ООО Икс", "Клиент: Завод", ORDER, line, ORDER)).entries
    assert (first.problem, first.command.client) == (None, X_CLIENT_2)
    assert "may or may not be meant for this row" in str(second.problem)


def test_a_hidden_title_is_neither_applied_nor_passed_over():
    page = Page([row.split(";") for row in (HEAD, ORDER, "Клиент: Завод", ORDER)], hidden_rows={3})
    assert clients(FORMS["xlsx"](page)) == ["", "refused"]


@pytest.mark.parametrize(
    "title",
    [
        "Дата: 18.12.2026",
        "Номер: 15",
        "Примечание: срочно",
        "Сумма: 1 000 000",
        "Цена: руб./т",
        "Валюта: руб.",
        "Клиент: ______",
        "Участник: ООО Икс",
        "Участник: общество «Икс» (Москва)",
    ],
)
def test_a_letterhead_changes_no_order(title):
    (entry,), (plain,) = batch(f"{title}\n{HEAD}\n{ORDER}").entries, batch(f"{HEAD}\n{ORDER}").entries
    assert (entry.problem, entry.command) == (None, plain.command)


def test_a_colon_in_a_cell_of_data_makes_no_title(write):
    assert clients(write(f"Примечание;{HEAD}", f"Клиент: Завод;{ORDER}", f";{ORDER}")) == ["", ""]


def test_a_list_of_clients_is_grouped_by_participant(write):
    content = write("Наименование;Участник", "Участник: ООО Икс", "Баня;", "Участник: ООО Игрек", "Депо;")
    commands = [entry.command for entry in Registry().plan("clients", content).entries]
    assert [(each.participant, each.name) for each in commands] == [(FIRM_X, "Баня"), (FIRM_Y, "Депо")]


def test_a_cell_under_no_heading_is_not_taken_for_the_added_column():
    content = FORMS["xlsx"](
        Page([["Наименование", "ИНН"], ["Баня", "", "50"], ["Регион: 78"], ["Депо", "", "50"]])
    )
    table = parse_table(content, COLUMNS[ListKind.PARTICIPANTS])
    assert [(row.text("name"), row.text("region")) for row in table.rows] == [("Баня", ""), ("Депо", "78")]
