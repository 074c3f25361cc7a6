"""The limits on size hold for every form of workbook, in little memory."""

import tracemalloc

import pytest

from engine.imports import sources
from engine.imports.errors import Unreadable
from engine.imports.tables import Column, parse_table
from engine.imports.workbooks.building import Draft
from tests.support import bombs
from tests.support.office import BOOKS, FORMS, Formula, Page, xlsx

REFUSED = bombs.refused(megabytes=20)
NAMES = [Column("name", required=True)]


@pytest.fixture
def read():
    def within_memory(content):
        tracemalloc.start()
        try:
            return sources.read_sheets(content)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            assert peak < 30 * 2**20

    return within_memory


@pytest.mark.parametrize("name", REFUSED)
def test_a_bomb_is_refused(read, name):
    make, cause = REFUSED[name]
    with pytest.raises(Unreadable, match=cause):
        read(make())


@pytest.mark.parametrize("name", bombs.HARMLESS)
def test_a_far_cell_or_a_vast_merge_adds_no_rows_between(name):
    (sheet,) = sources.read_sheets(bombs.HARMLESS[name]())
    assert [cells[0] for _, cells in sheet.lines()] in (["a", "c"], ["a", "c", ""])
    assert all(merge.bottom <= 2 and merge.right <= 1 for merge in sheet.merges)


@pytest.mark.parametrize("form", FORMS)
def test_rows_are_counted_in_every_form(form, monkeypatch):
    monkeypatch.setattr(sources, "MAX_ROWS", 3)
    assert len(sources.read_sheets(FORMS[form](Page([["a"]] * 3)))[0].rows) == 3
    with pytest.raises(Unreadable, match="more than 3 rows"):
        sources.read_sheets(FORMS[form](Page([["a"]] * 4)))


@pytest.fixture
def cells_read(monkeypatch):
    cells, put = [], Draft.put
    monkeypatch.setattr(Draft, "put", lambda *given, **more: (cells.append(given[3]), put(*given, **more)))
    return cells


@pytest.mark.parametrize("form", BOOKS)
def test_too_many_rows_or_cells_are_refused_before_any_is_read(form, monkeypatch, cells_read):
    content = BOOKS[form](Page([["a"]] * 1500, "One"), Page([[1, 2]] * 1500, "Two"))
    for limit, most in (("sources.MAX_ROWS", 2999), ("workbooks.building.MAX_CELLS", 4400)):
        with monkeypatch.context() as patch:
            patch.setattr(f"engine.imports.{limit}", most)
            with pytest.raises(Unreadable, match=f"more than {most} "):
                sources.read_sheets(content)
    assert cells_read == []


def test_formulas_that_give_nothing_are_no_rows(monkeypatch):
    monkeypatch.setattr(sources, "MAX_ROWS", 3)
    assert len(sources.read_sheets(xlsx(Page([["a"]] + [[Formula(saved="")]] * 9)))[0].rows) == 1


@pytest.mark.parametrize("form", FORMS)
def test_a_table_is_read_no_further_than_its_own_limit(form, cells_read):
    with pytest.raises(Unreadable, match="more than 80 rows"):
        parse_table(FORMS[form](Page([["name"], *[["a"]] * 500])), NAMES, most=80)
    assert len(cells_read) == 101


@pytest.mark.parametrize("form", BOOKS)
def test_a_long_sheet_does_not_stop_another_from_being_read(form):
    long, short = Page([["name"], *[["a"]] * 150], "Long"), Page([["name"], ["b"]], "Short", active=True)
    for content in (BOOKS[form](long, short), BOOKS[form](short, long)):
        assert [row.text("name") for row in parse_table(content, NAMES, most=80).rows] == ["b"]
        with pytest.raises(Unreadable, match=r"“Long”.*more than 80 rows"):
            parse_table(content, NAMES, "Long", most=80)


def test_blank_lines_of_text_are_not_a_tables_rows():
    assert len(parse_table("name;note\n" + "a;\n" * 80 + ";\n" * 500, NAMES, most=80).rows) == 80
    with pytest.raises(Unreadable, match="more than 80 rows"):
        parse_table("name\n" + "a\n" * 500, NAMES, most=80)


@pytest.mark.parametrize("form", [form for form in FORMS if form != "xls"])
def test_cells_beyond_the_last_column_are_named(form):
    (sheet,) = sources.read_sheets(FORMS[form](Page([["a"] * 258])))
    assert len(sheet.rows[1]) == 256
    assert "cell IW1: Cells beyond the first 256 columns are not read: 2" in str(*sheet.remarks)
