"""What the one reader makes of headings, cells, sheets and furniture, whoever asks."""

from datetime import date
from decimal import Decimal

import pytest

from engine.imports import lists, values
from engine.imports.errors import Unreadable
from engine.imports.lists import COLUMNS, ListKind
from engine.imports.tables import Column, parse_table
from engine.imports.text.units import Takes
from tests.support.office import BOOKS, FORMS, Error, Formatted, Page

GOODS = (
    Column("goods", "товар", required=True),
    Column("quantity", "количество", required=True, units=Takes.LOTS | Takes.GOODS),
    Column("price", "цена", numeric=True, units=Takes.MONEY | Takes.PER_LOT | Takes.PER_GOODS),
    Column("client", "клиент"),
)
FIRMS = (Column("name", "наименование", required=True), Column("inn", "инн"))
SECRETS = (Column("user", required=True), Column("password", required=True, secret=True))
HEAD = ["Товар", "Количество", "Цена", "Клиент"]
TOP = "Товар;Количество;Цена;Клиент\n"


def read(content, sheet=""):
    rows = parse_table(content, GOODS, sheet).rows
    return [(r.text("goods"), r.whole("quantity"), r.decimal("price"), r.text("client")) for r in rows]


def said(content, columns=GOODS):
    return "\n".join(map(str, parse_table(content, columns).remarks))


@pytest.mark.parametrize(
    ("above", "cell", "price", "unit"),
    [
        ("Товар;Количество;Цена, руб.", "5 010,50", "5010.5", "RUB"),
        ("goods;quantity;Price (RUB)", "RUB 5,010.50", "5010.5", "RUB"),
        ("Товар;Количество;Цена, $", "7", "7", "USD"),
        ("Товар;Количество;Цена (лимитная)", "7р.", "7", "RUB"),
        ("Товар;Количество;Цена, тыс. руб. за тонну, с НДС", "5,01", "5010", "RUB/т"),
        ("Товар;Количество;Цена за 1 лот", "7", "7", "/lot"),
        ("Товар;Количество;Цена, коп.", "250", "2.5", "RUB"),
        ('Товар,Количество,"Цена,\nруб."', "7", "7", "RUB"),
        ("Товар;Количество;Цена\n;лотов;руб./т\n1;2;3", "7", "7", "RUB/т"),
        ("Товар;Заявка;\n;Количество;Цена\n;;млн руб.", "1,5", "1500000", "RUB"),
        (";;тыс. руб.\nТовар;Количество;Цена", "7", "7000", "RUB"),
        ("Заявки на 21.12.2026 г. (в тыс. руб.)\n\nТовар;Количество;Цена", "7", "7000", "RUB"),
        ("Заявки за день, лимит 5 млн руб., г. Тверь, Иванов Т. Р.\nТовар;Количество;Цена", "7", "7", ""),
        ("Единица измерения:;тыс. руб.\nТовар;Количество (1 лот = 69 т);Цена", "7", "7000", "RUB"),
        ("sep=;\nТовар;Количество;Цена", "(1\xa0000,50 ₽)", "-1000.5", "RUB"),
        ("Товар;Количество;Цена", "12,5-", "-12.5", ""),
        ("Товар;Количество;Цена", "-$5", "-5", "USD"),
        ("Товар;Количество;Цена", "'5\u200b010", "5010", ""),
        ("Товар;Количество;Цена", "5 тыс. руб.", "5000", "RUB"),
    ],
)
def test_a_unit_counts_wherever_it_is_stated(above, cell, price, unit):
    delimiter = ";" if ";" in above else ","
    (row,) = parse_table(f"{above}\n" + delimiter.join(("COAL", "2", cell)), GOODS).rows
    assert (row.whole("quantity"), row.decimal("price"), str(row.unit("price"))) == (2, Decimal(price), unit)
    assert row.understood["price"].taken in (price, f"{price}0")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Товар;Количество;Цена (общая)\nA;1;5", "“общая” is not understood"),
        ("Товар;Количество;Цена (условные единицы)\nA;1;5", "is not understood"),
        ("Товар;Количество;Цена (за партию)\nA;1;5", "“за партию” is not understood"),
        ("Товар;Количество;Цена, руб. за 100 кг\nA;1;5", "is not understood"),
        ("Товар;Количество, %\nA;1", "row 1, column “Количество, %”: This column cannot be given in “%”"),
        ("Товар;Количество;Цена;\n;;мин;макс\nA;1;5;6", "Two columns both mean “price”"),
        ("Товар;Количество;Цена, руб.\nA;1;$5", "“$” contradicts"),
        ("Товар;Количество;Цена, тыс. руб.\nA;1;5 руб.", "contradicts"),
        (TOP + "A;1;5%", "cannot be given in “%”"),
        (TOP + "A;1;5;#Н/Д", "row 2, column “Клиент”: “#Н/Д” is a spreadsheet's error"),
        (TOP + "A;1;####", "widen the column"),
        (TOP + "A;1;=A1*2", "is a formula"),
        (TOP + "A;1;7,70E+11", "format to Text"),
        (TOP + "A;1;10.май", "not a number but a date"),
        (TOP + "A;1;5-6", "is not a number"),
        (TOP + "A;1;5;\nB;1;5;-//-", "repeats the cell above, which is empty"),
        (TOP + "A;1;5\nЦены в тыс. руб.\nB;1;5", "Row 3 states a unit for only some"),
        (TOP + "A;1;5\n\nТовар;Цена;Количество\nB;5;1", "row 4: A second table"),
        (TOP + "A;1;5\nТовар;Количество;Цена, USD;Клиент\nB;5;1", "row 3: A second table"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(content, cause):
    with pytest.raises(Unreadable) as error:
        read(content)
    assert cause in str(error.value)


def test_furniture_is_left_out_and_listed():
    furniture = [
        *("Уголь каменный", "Итого по углю;3;;", "Страница 1 из 2", TOP.upper().strip(), "1;2;3;4"),
        *("Всего заявок: 2", "Директор;________;Иванов И.И.", "М.П.", "* цены уточняются", "Total;3"),
    ]
    content = "\n".join(["Реестр", TOP + "A;1;5;Завод", *furniture, "то же;2;6;-//-"])
    assert read(content) == [("A", 1, 5, "Завод"), ("A", 2, 6, "Завод")]
    assert [remark.row for remark in parse_table(content, GOODS).remarks] == [1, *range(4, 14)]


def test_a_firm_is_data_whatever_it_is_called():
    firms = ["Итого-Сервис;", "Всего понемногу;", "Всего по 100;7712345671", "Директор-Плюс;", "АО Итог;"]
    other = ["Итого: 5;", "Главный бухгалтер;Петрова А.А.", "", "Банк;БИК", "Первый;044525000"]
    table = parse_table("\n".join(["Наименование;ИНН", *firms, *other]), FIRMS)
    assert [row.text("name") for row in table.rows] == [firm.split(";")[0] for firm in firms]
    assert [remark.row for remark in table.remarks] == [7, 8, 10, 11]


def test_a_role_beside_initials_is_no_signature():
    table = parse_table("Роль;ФИО\nтрейдер;Иванов И.И.\nмаклер;Петров П.П.", COLUMNS[ListKind.USERS])
    assert (len(table.rows), table.remarks) == (2, [])


def test_a_title_gives_each_unit_to_its_own_column():
    (row,) = parse_table("Единица измерения: т\nЦены за лот\n" + TOP + "A;1;5", GOODS).rows
    assert (str(row.unit("quantity")), str(row.unit("price"))) == ("т", "/lot")


def test_a_borrowed_value_does_not_change_what_a_row_is_known_by():
    page = Page([HEAD, ["A", 1, 5, "Завод"], ["B", 1, 5], ["C", 1, 5, "-//-"]], merges=["D2:D3"])
    rows = parse_table(BOOKS["xlsx"](page), GOODS).rows
    assert [row.text("client") for row in rows] == ["Завод"] * 3
    assert [row.verbatim("client") for row in rows] == ["Завод", "", "-//-"]
    assert rows[2].understood["client"] == ("Клиент", "-//-", "Завод")


def test_data_under_no_heading_is_named():
    assert "row 2: Column C has data but no heading" in said("Товар;Количество;;Цена\nA;1;срочно;5")


def test_a_secret_stays_as_typed_and_is_never_quoted():
    typed = ["#N/A", "=A1*2", "'007", "то же", "и\u0306\xa0\u200bод", "Итого: 5", "________"]
    content = "early;hush1\nuser;password\n" + "".join(f"u{n};{word}\n" for n, word in enumerate(typed))
    table = parse_table(content + "Итого;hush2", SECRETS)
    assert [row.text("password") for row in table.rows] == typed
    assert "hush" not in " ".join(map(str, table.remarks))
    assert [(row.summary(), row.understood) for row in table.rows] == [(f"u{n}", {}) for n in range(7)]


@pytest.mark.parametrize("form", FORMS)
def test_merges_give_a_value_down_and_are_refused_across(form):
    rows = [
        ["Товар", "Заявка", None, "Клиент"],
        [None, "Количество", "Цена"],
        ["Уголь"],
        ["A", 1, 5, "Завод"],
    ]
    merges = ["A1:A2", "B1:C1", "D1:D2", "A3:D3", "D4:D5"]
    rows.append(["B", 2, 6])
    assert read(FORMS[form](Page(rows, merges=merges))) == [("A", 1, 5, "Завод"), ("B", 2, 6, "Завод")]
    with pytest.raises(Unreadable, match=r"B6:C6 are merged across"):
        read(FORMS[form](Page([*rows, ["C", 3]], merges=[*merges, "B6:C6"])))


@pytest.mark.parametrize("form", BOOKS)
def test_a_workbook_is_read_as_it_shows(form):
    write = BOOKS[form]
    rows = [HEAD, ["A", 1, 5, Formatted(7, "000", "007")], ["B", 9, 9], ["C", 9, 9]]
    today = Page(rows, "Today", active=True, hidden_rows={3}, struck_rows={4}, hidden_columns="C")
    old, sample = Page([HEAD, ["Old", 9, 9]], "Old"), Page([HEAD, ["Sample", 9, 9]], "Sample", hidden=True)
    book = write(sample, old, today)
    assert read(book) == [("A", 1, 5, "007")]
    assert parse_table(book, GOODS).rows[0].verbatim("client") == "7"
    for word in ("hidden sheet “Sample”", "“Old” also", "filtered: B", "through: C", "column is hidden"):
        assert word in said(book)
    assert read(book, "old") == [("Old", 9, 9, "")]
    cover = Page([["Заявки на понедельник"]], "Cover", active=True)
    assert "“Cover” has no such table, so “Old” is read" in said(write(cover, old))
    for content, sheet, cause in [
        (write(cover, sample), "", "only on the hidden sheet “Sample”"),
        (book, "Other", "The workbook has: Sample, Old, Today"),
        (write(Page([HEAD, ["A", 1, 5, Error()]], "S")), "", "sheet “S”, cell D2, column “Клиент”"),
        (write(Page([HEAD, ["A", 1, date(2026, 5, 10)]])), "", "not a number but a date"),
        (write(Page([HEAD, ["A", 1, Formatted(0.05, "0%", "5%")]])), "", "cannot be given in “%”"),
    ]:
        with pytest.raises(Unreadable, match=cause):
            read(content, sheet)


@pytest.mark.parametrize(
    "text",
    [
        *("31.12.27", "31.12.2027 г.", "31.12.2027 23:59:59", "«31» декабря 2027 года"),
        *("31-Dec-27", "December 31, 2027", "2027-12-31T18:00:00", "31 дек. 2027г"),
    ],
)
def test_a_date_as_offices_write_it(text):
    assert values.parse_date(text) == date(2027, 12, 31)


@pytest.mark.parametrize("form", FORMS)
def test_an_amount_merged_over_two_accounts_is_not_paid_twice(form):
    page = Page([["Счет", "Актив", "Сумма"], ["A", "RUB", 100], ["B", "RUB"]], merges=["C2:C3"])
    first, second = parse_table(FORMS[form](page), lists.COLUMNS[lists.ListKind.BALANCES]).rows
    assert first.decimal("amount") == 100
    with pytest.raises(Unreadable, match=r"C2:C3 are merged.*for all together"):
        second.decimal("amount")
