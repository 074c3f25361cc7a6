"""Each form of workbook gives the cells that a person sees in it."""

import io
import random
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from engine.imports.errors import Unreadable
from engine.imports.lists import ListKind, read_list
from engine.imports.quik import plan_transactions
from engine.imports.reader.cells import Flaw, Merge, Number
from engine.imports.sources import decode, is_workbook, read_sheets
from tests.support import office
from tests.support.bombs import edited
from tests.support.office import BOOKS, FORMS, Error, Formatted, Formula, Page, unzipped, zipped

every_form = pytest.mark.parametrize("write", FORMS.values(), ids=FORMS)
every_book = pytest.mark.parametrize("write", BOOKS.values(), ids=BOOKS)
PLAIN = Page([["имя", "цена"], ["Ромашка", 5010]])


def only(content):
    assert is_workbook(content)
    (sheet,) = read_sheets(content)
    return sheet


def shown(sheet):
    return {row: [getattr(cell, "shown", cell) for cell in cells] for row, cells in sheet.lines()}


@every_form
def test_a_number_comes_with_what_its_format_shows(write):
    cases = {
        Formatted(0.05, "0%", "5%"): Number(5, "5%", percent=True),
        Formatted(98.5, '0.00" %"', "98,50 %"): Number(Decimal("98.5"), "98.50 %", percent=True),
        Formatted(27400000123, "0" * 12, "027400000123"): Number(27400000123, "027400000123"),
        Formatted(138, '0" т"', "138 т"): Number(138, "138 т", unit="т"),
        Formatted(5010, "#,##0.00\\ [$₽-419]", "5 010,00 ₽"): Number(5010, "5010.00 ₽", unit="₽"),
        Formatted(5, '0" м3"', "5 м3"): Number(5, "5 м3", unit="м3"),
        Formatted(27400, "000-000", "027-400"): Number(27400, "027-400"),
        Formatted(-1500, "#,##0_);[Red](#,##0)", "(1,500)"): Number(-1500, "-1500"),
        Formatted(5010.5, "0", "5011"): Number(Decimal("5010.5"), "5011", rounded=True),
        Formatted(5000, '0," тыс. руб."', "5 тыс. руб."): Number(5, "5 тыс. руб.", unit="тыс. руб."),
        Formatted(2500000, '0.0,,"M"', "2.5M"): Number(Decimal("2.5"), "2.5M", unit="млн"),
        Formatted(0, "0;-0;;@", ""): Number(0, "0"),
        Formatted(0.1 + 0.2, "General", "0,3"): Number(Decimal("0.3"), "0.3"),
    }
    assert only(write(Page([list(cases)]))).rows == {1: list(cases.values())}


@every_form
def test_an_unreadable_cell_is_never_an_empty_one(write):
    cases = {
        Error("#DIV/0!"): "shows the error #DIV/0!",
        Formula(): "no saved value",
        Formatted(7, ";;;", ""): "hides its value, 7",
        Formatted(5000, "0,", "5"): "shows 5 but holds 5000",
    }
    for cell, cause in zip(only(write(Page([list(cases)]))).rows[1], cases.values(), strict=True):
        assert isinstance(cell, Flaw)
        assert cause in str(cell.cause)


@every_form
def test_a_saved_formula_is_its_value_even_if_that_is_empty(write):
    page = Page([[Formula(saved=""), Formula(saved=0), Formula(saved="да"), Formula(saved=2)]])
    assert shown(only(write(page))) == {1: ["", "0", "да", "2"]}


def test_a_zero_that_a_library_left_for_excel_to_work_out_is_no_value():
    content = office.xlsx(Page([[Formula(saved=0), Formula(saved=""), 0]]))
    content = edited(content, "xl/workbook.xml", "</sheets>", '</sheets><calcPr fullCalcOnLoad="1"/>')
    assert [type(cell) for cell in only(content).rows[1]] == [Flaw, str, Number]


@pytest.mark.parametrize("form", [*BOOKS, "xlsx 1904", "xls 1904"])
def test_dates_times_and_truths_are_text(form):
    page = Page([[date(2026, 12, 20), datetime.fromisoformat("2026-12-20 10:15:30"), time(10, 15), True]])
    content = BOOKS[form](page) if form in BOOKS else BOOKS[form.split()[0]](page, mac=True)
    day, *rest = only(content).rows[1]
    assert [day.removesuffix(" 00:00:00"), *rest] == ["2026-12-20", "2026-12-20 10:15:30", "10:15:00", "True"]


@every_form
def test_merges_notes_and_what_is_hidden_or_struck_are_passed_on(write):
    rows = [["a", None, "c"], [], ["d", "e", "f"], [None, "g", "h"], ["i", "j", "k"]]
    sheet = only(
        write(
            Page(
                rows,
                merges=["A1:B1", "A3:A4"],
                hidden_rows={4},
                hidden_columns="C",
                struck_rows={5},
                notes={"B3": "не срочно"},
            )
        )
    )
    assert sheet.rows == {1: ["a", "", "c"], 3: ["d", "e", "f"], 4: ["", "g", "h"], 5: ["i", "j", "k"]}
    assert sheet.merges == [Merge(1, 0, 1, 1), Merge(3, 0, 4, 0)]
    assert (sheet.hidden_rows, sheet.hidden_columns, sheet.struck_rows) == ({4}, {2}, {5})
    assert [(remark.cell, remark.figures) for remark in sheet.remarks] == [("B3", {"text": "не срочно"})]


@every_book
def test_each_sheet_says_whether_it_is_hidden_or_active(write):
    pages = (
        Page([[1]], "Образец", True),
        Page([[2]], "Пн"),
        Page([[3]], "Вт", active=True),
        Page([[4]], "X", "very"),
    )
    assert [(s.name, s.hidden, s.active, shown(s)[1]) for s in read_sheets(write(*pages))] == [
        ("Образец", True, False, ["1"]),
        ("Пн", False, False, ["2"]),
        ("Вт", False, True, ["3"]),
        ("X", True, False, ["4"]),
    ]


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
def test_a_value_under_a_merge_is_named_and_not_taken(form):
    sheet = only(FORMS[form](Page([["Икс", 1], ["Игрек", 2]], merges=["A1:A2"])))
    assert shown(sheet)[2] == ["", "2"]
    assert "cell A2: “Игрек” lies under a merged cell" in str(*sheet.remarks)


def test_a_workbook_from_openpyxl_with_rows_of_no_height_and_text_struck_in_part():
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append([CellRichText(TextBlock(InlineFont(strike=True), "100"), " 120"), "=1+1"])
    workbook.active.append(["a", 5])
    workbook.active["B2"].font = openpyxl.styles.Font(strike=True)
    workbook.active.row_dimensions[2].height = 0.1
    workbook.active.column_dimensions["B"].width = 0.1
    workbook.save(content)
    sheet = only(content.getvalue())
    assert [[type(cell) for cell in cells] for _, cells in sheet.lines()] == [[Flaw, Flaw], [str, Flaw]]
    assert (sheet.hidden_rows, sheet.hidden_columns, sheet.struck_rows) == ({2}, {1}, set())


def test_a_workbook_needs_no_styles_and_no_addresses():
    parts = unzipped(office.xlsx(PLAIN))
    del parts["xl/styles.xml"], parts["[Content_Types].xml"]
    for address in ("A1", "B1", "A2", "B2", "1", "2"):
        parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(f' r="{address}"', "")
    content = zipped({name.replace("/", "\\"): part for name, part in parts.items()})
    assert shown(only(content)) == {1: ["имя", "цена"], 2: ["Ромашка", "5010"]}


def test_an_empty_paragraph_in_an_ods_is_what_a_formula_or_a_format_gave():
    content = office.ods(Page([[Formula(saved=""), Formatted("тайна", ";;;", "")]]))
    content = edited(content, "content.xml", '1" office:value-type="string"', '1"')
    empty, concealed = only(content).rows[1]
    assert (empty, str(concealed.cause)) == ("", "The cell's format hides its value, тайна")


def test_what_an_ods_repeats_is_there_each_time():
    content = edited(
        office.ods(Page([["a"]])),
        "content.xml",
        "<table:table-row table:v",
        '<table:table-row table:number-rows-repeated="2" table:v',
    )
    content = edited(content, "content.xml", "cell office:", 'cell table:number-columns-repeated="3" office:')
    assert only(content).rows == {1: ["a"] * 3, 2: ["a"] * 3}


def test_a_page_is_read_as_a_browser_shows_it():
    page = """<html><meta charset=koi8-r><style>.off {display: none} @media print {.on {display:none}}</style>
        <h1>Заявки</h1><script>"<td>"</script>
        <table><tr><th>имя<th class=off>код<th class=on>доля
        <tr><td>А &amp;\n  Б<span class=off>1</span><td class=off>7<td style='mso-number-format:"0%"'>0.05
        <tr class=off><td>В<td>8<td>#Н/Д</table>
        <table><td>Г<br>Д<td style="display:none">9<td hidden>3</table>"""
    sheet = only(page.encode("koi8-r"))
    assert list(shown(sheet).values()) == [
        ["Заявки"], ["имя", "код", "доля"], ["А & Б", "7", "5%"], ["В", "8", "#Н/Д"], ["Г\nД", "9", "3"],
    ]  # fmt: skip
    assert (sheet.hidden_rows, sheet.hidden_columns) == ({4}, {1})
    assert [type(sheet.rows[row][2]) for row in (3, 4, 5)] == [Number, Flaw, Flaw]


def renamed_stream(name):
    entry = "Workbook".encode("utf-16-le").ljust(64, b"\0")
    return office.xls(PLAIN).replace(entry, name.encode("utf-16-le").ljust(64, b"\0"))


FOREIGN = {
    "encrypted xlsx": (renamed_stream("EncryptedPackage"), "encrypted with a password"),
    "encrypted xls": (
        office.xls(PLAIN).replace(b"\xe1\0\2\0", b"\x2f\0\2\0", 1),
        "encrypted with a password",
    ),
    "encrypted ods": (
        zipped(unzipped(office.ods(PLAIN)) | {"META-INF/manifest.xml": "<manifest:encryption-data/>"}),
        "encrypted with a password",
    ),
    "doc": (renamed_stream("WordDocument"), r"a document \(Word\)"),
    "docx": (zipped({"word/document.xml": ""}), r"a document \(Word\)"),
    "xlsb": (zipped({"xl/workbook.bin": ""}), "the form .xlsb"),
    "pdf": (b"%PDF-1.4\n", r"a document \(PDF\)"),
    "zip": (zipped({"orders.csv": "a;b"}), "an archive"),
    "page": (b"<html><p>Sign in</p></html>", "no table in it"),
}


@pytest.mark.parametrize("kind", FOREIGN)
def test_what_is_no_workbook_is_named_and_not_called_damaged(kind):
    content, cause = FOREIGN[kind]
    with pytest.raises(Unreadable, match=cause):
        read_sheets(content) if is_workbook(content) else decode(content)


@every_form
def test_a_file_cut_short_says_so(write):
    content = write(Page([["Ромашка", number] for number in range(50)]))
    with pytest.raises(Unreadable, match="its end is missing"):
        read_sheets(content[: len(content) * 2 // 3])


@every_form
def test_a_mangled_file_is_read_or_refused(write):
    dice = random.Random(17)
    sound = write(
        Page(
            [["a", Formatted(1.5, "0.0%", "150%")], [date(2026, 1, 2), Error()]],
            merges=["A3:B4"],
            notes={"A1": "x"},
        )
    )

    def mangled(content):
        place = dice.randrange(len(content))
        return content[:place] + bytes([dice.choice(b'\0\xff09-"<a ')]) + content[place + 1 :]

    for _ in range(150):
        content = mangled(sound)
        if sound.startswith(b"PK") and dice.random() < 0.7:
            parts = unzipped(sound)
            name = dice.choice(list(parts))
            content = zipped(parts | {name: mangled(parts[name].encode())})
        with suppress(Unreadable):
            assert all(
                isinstance(c, str | Number | Flaw)
                for s in read_sheets(content)
                for _, r in s.lines()
                for c in r
            )


NAMES = "ООО Ромашка", "Иванов Пётр Ильич", "АО «Северная верфь»", "Торговый дом Заря", "уголь каменный"
SHORT_WORDS = "ООО ЗАО ИП Иван Юг Уфа Дон Лес да шт Икс Ока Ли Цой ТЭК Баня Ель Луч сад уголь ЛУКОЙЛ"


@pytest.mark.parametrize("encoding", ["cp1251", "koi8-r", "cp866", "mac-cyrillic"])
def test_a_cyrillic_code_page_is_read_rightly_or_refused(encoding):
    texts = [f"name\n{name}\n".encode(encoding, "ignore") for name in NAMES]
    assert decode(b"".join(texts)) == b"".join(texts).decode(encoding)
    for content in texts:
        with suppress(Unreadable):
            assert decode(content) == content.decode(encoding)


@pytest.mark.parametrize("encoding", ["koi8-r", "cp866", "mac-cyrillic"])
@pytest.mark.parametrize("kind", ["participants", "instruments"])
def test_one_word_in_a_rare_code_page_is_never_misread_in_silence(kind, encoding):
    for word in SHORT_WORDS.split():
        with suppress(Unreadable):
            table = read_list(ListKind(kind), f"name;ticker\n{word};A".encode(encoding))
            told = any("save the file as UTF-8" in str(remark) for remark in table.remarks)
            assert told or [row.text("name") for row in table.rows] == [word]


def test_a_doubt_shows_both_readings_but_no_secret_and_russian_headings_leave_none():
    def said(kind, content):
        return " ".join(map(str, read_list(ListKind(kind), content).remarks))

    both = "“ппп” may be “ООО” in KOI8-R"
    assert both in said("participants", "name\nООО".encode("koi8-r"))
    assert both in said("participants", "<table><tr><td>name<tr><td>ООО</table>".encode("koi8-r"))
    assert both in str(*plan_transactions("COMMENT=ООО".encode("koi8-r"), None, None).reading.remarks)
    assert said("passwords", "user;password\nU;ООО".encode("koi8-r")).startswith("“…” may be “…”")
    assert said("participants", "Наименование\nООО".encode("cp1251")) == ""
    assert said("participants", "name\nООО".encode()) == ""


@pytest.mark.parametrize(
    "text",
    ["ООО", "ПАО ФСК ЕЭС", "т", "№ 5", "ТОВ Київхліб", "кВт·ч", "ЖКХ;МТС;ГСМ", "ЭнергоТЭК", "Южный", "В"],
)
def test_short_or_odd_text_in_windows_1251_stays_so(text):
    assert decode(text.encode("cp1251")) == text
