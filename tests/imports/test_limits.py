"""The limits on size hold for every form of workbook, in little memory."""

import tracemalloc

import pytest

from engine.imports import sources
from engine.imports.errors import Unreadable
from tests.support import bombs
from tests.support.office import FORMS, Page

REFUSED = bombs.refused(megabytes=20)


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


@pytest.mark.parametrize("form", [form for form in FORMS if form != "xls"])
def test_cells_beyond_the_last_column_are_named(form):
    (sheet,) = sources.read_sheets(FORMS[form](Page([["a"] * 258])))
    assert len(sheet.rows[1]) == 256
    assert "cell IW1: Cells beyond the first 256 columns are not read: 2" in str(*sheet.remarks)
