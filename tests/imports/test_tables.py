import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from engine.imports import sources, values
from engine.imports.errors import Unreadable
from engine.imports.flow import COLUMNS, read_flow
from engine.imports.tables import parse_table

CLEAN = "action,id,side,price,quantity\norder,з1,B,5010.5,1200\norder,32637637580,S,5020,3\ncancel,з1,,,\n"
RUSSIAN = (
    "Заявки за день\r\n\r\nКол-во;ЦЕНА, руб.;Направление;Номер;Действие\r\n"
    "1 200;5\xa0010,50;Покупка;з1;Заявка\r\n;;;;\r\n3;5 020;продажа;32637637580;заявка\r\n;;;з1;Снятие\r\n"
)
CELLS = [["Поток"], [], ["action", "id", "side", "price", "quantity"], ["order", "з1", "buy", 5010.5, 1200.0]]
CELLS += [["order", 32637637580, "sell", "5020", 3], ["cancel", "з1"]]
EXPECTED = [
    ("order", "з1", "buy", Decimal("5010.5"), 1200),
    ("order", "32637637580", "sell", 5020, 3),
    ("cancel", "з1", "buy", None, 0),
]


def xlsx():
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    sheet = workbook.create_sheet("Second")
    for row in CELLS:
        sheet.append(row)
    workbook.save(content)
    return content.getvalue()


def xls():
    workbook, content = xlwt.Workbook(), io.BytesIO()
    sheet = workbook.add_sheet("Flow")
    for r, row in enumerate(CELLS):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    workbook.save(content)
    return content.getvalue()


FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251")
    },
    "tabs": CLEAN.replace(",", "\t").encode(),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "trailing commas": CLEAN.replace("\n", ",\n").replace("quantity,", "quantity").encode(),
    "quoted": CLEAN.replace("5010.5", '"5,010.50"').replace(",B,", ', "B" ,').encode(),
    "two files joined": CLEAN.replace("cancel", "action,id,side,price,quantity\ncancel").encode(),
    "russian": RUSSIAN.encode("cp1251"),
    "xlsx": xlsx(),
    "xls": xls(),
}


@pytest.fixture
def read(tmp_path):
    def steps(content):
        (tmp_path / "flow").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_flow(tmp_path / "flow").steps

    return steps


@pytest.mark.parametrize("form", FORMS)
def test_every_usual_form_reads_as_the_clean_file(read, form):
    assert [step[1:6] for step in read(FORMS[form])] == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "row 1: No row has the headings action, id, side, price, quantity"),
        ("action,id,side\n", "row 1: These columns are missing: price, quantity"),
        ("action,id,side,price,цена,quantity\n", "Two columns both mean “price”"),
        (CLEAN + "order,x,B,5010,50,7\n", "row 5: 6 cells stand under 5 headings"),
        (CLEAN + "order,x,B,abc,7\n", "row 5, column “price”: “abc” is not a number"),
        (CLEAN + "order,x,B,NaN,7\n", "“NaN” is not a number"),
        (CLEAN + "order,x,B,1,1.5\n", "1.5 is not a whole number"),
        (CLEAN + "order,x,B,1,1.000\n", "“1.000” could mean 1000 or 1"),
        (CLEAN + 'order,x,B,"27,800",1\n', "“27,800” could mean 27800 or 27.8"),
        (CLEAN + "order,x,B,1,\n", "row 5, column “quantity”: The cell is empty"),
        (CLEAN + "order,x,С,1,1\n", "“С” is none of"),
        (CLEAN + 'order,"x,B,1,1\norder,y,B,1,1\n', "row 5: A quotation mark is never closed"),
        (RUSSIAN + "1;5.020;S;y;order\r\n", "“5.020” could mean 5020 or 5.02"),
        (b"PK\x03\x04 not really", "The workbook is damaged"),
        (xls()[:600], "The workbook is damaged"),
        (b"\x89PNG\0\0\0\0\0", "neither a workbook nor text"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_file_is_explained(read, content, message):
    with pytest.raises(Unreadable) as error:
        read(content)
    assert message in str(error.value)


def test_the_rest_of_the_file_settles_a_three_place_decimal(read):
    assert read(RUSSIAN + "1;99,625;S;y;order\r\n")[-1].price == Decimal("99.625")
    assert read(CLEAN + "order,y,S,99.625,1\n")[-1].price == Decimal("99.625")


def test_an_unknown_heading_is_reported():
    assert parse_table("action,id,side,price,quantity,conditon\n", COLUMNS).ignored == ["conditon"]


def test_limits_are_refused_by_name(read, monkeypatch):
    monkeypatch.setattr(sources, "MAX_ROWS", 3)
    for content in (CLEAN, FORMS["xlsx"]):
        with pytest.raises(Unreadable, match="more than 3 rows"):
            read(content)
    monkeypatch.setattr(sources, "MAX_FILE_MEGABYTES", 1)
    with pytest.raises(Unreadable, match="larger than 1 MB"):
        read(b" " * (2**20 + 1))


def test_dates():
    assert values.parse_date("20.12.2026") == values.parse_date("2026-12-20 00:00:00") == date(2026, 12, 20)
    for doubtful in ("01/02/2026", "31.02.2026", "20.12", "20.12.2026 25:00"):
        with pytest.raises(Unreadable, match="not a date"):
            values.parse_date(doubtful)


@given(st.decimals(-(10**12), 10**12, places=2))
def test_a_number_reads_back_in_either_language(number):
    english = f"{number:,f}"
    for text in (f"{number:f}", english, english.replace(",", " ").replace(".", ",")):
        assert values.parse_number(text, marks="") == number


@given(st.sampled_from(list(FORMS.values())), st.integers(0, 400), st.binary(max_size=12))
def test_damage_gives_a_table_or_an_explanation(content, position, noise):
    try:
        rows = parse_table(content[:position] + noise + content[position + len(noise) :], COLUMNS).rows
    except Unreadable as error:
        explanation = str(error)
    else:
        explanation = f"{len(rows)} rows"
    assert explanation.isprintable()


@pytest.mark.parametrize("content", ["Уголь каменный".encode() + b"\xeb", "厚丁虎掸".encode("gbk")])
def test_another_encoding_is_not_taken_for_windows_1251(content):
    with pytest.raises(Unreadable, match="neither a workbook nor text"):
        sources.decode(content)


def test_an_exponent_is_taken_unless_it_has_lost_digits():
    assert [values.parse_number(text) for text in ("1,2345E+03", "5e-06")] == [
        Decimal("1234.5"),
        Decimal("0.000005"),
    ]
    with pytest.raises(Unreadable, match="not a number"):
        values.parse_number("1.23E+06")
