"""What a spreadsheet makes of our files."""

from openpyxl import load_workbook

from engine.common.spreadsheets import write_xlsx


def test_an_order_number_of_twelve_digits_is_shown_whole(tmp_path):
    write_xlsx(tmp_path / "a.xlsx", [(["No."], True), ([123_456_789_012], False)], [10])
    sheet = load_workbook(tmp_path / "a.xlsx").active
    assert (sheet["A2"].value, sheet["A2"].number_format) == (123_456_789_012, "0")
    assert sheet.column_dimensions["A"].width > 12
