"""Figures are whole and rows stand still, in a table on its own."""

import json
import random
from decimal import Decimal
from operator import itemgetter

import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QFont, QHelpEvent, QMouseEvent, QPainter
from PySide6.QtTest import QAbstractItemModelTester, QTest
from PySide6.QtWidgets import QApplication, QToolTip, QWidget

from tests.support.desk import PATIENCE_MS
from tests.support.floor import NOW
from workstation.charts.scales import marks
from workstation.models.columns import amount, serial, text, time
from workstation.models.table import RecordModel
from workstation.preferences import Preferences
from workstation.theme import apply_theme
from workstation.widgets import steady
from workstation.widgets.book_columns import BookColumns
from workstation.widgets.fitting import Ruler
from workstation.widgets.row_painter import paint_rows
from workstation.widgets.table_view import TableView

LEFT, NONE, PLAIN = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
SUM, SHOWN = Decimal("123456789012.000025"), "123\xa0456\xa0789\xa0012.000025"
REMARK = "<b>A remark</b> that is much too long for its column"


def make_model():
    columns = [
        serial("No.", itemgetter(0)),
        text("Remark", lambda row: REMARK, 10),
        time("Time", lambda row: NOW, with_date=True),
        amount("Weighted average", itemgetter(1), 3),
    ]
    return RecordModel(columns, itemgetter(0))


@pytest.fixture
def view(qtbot, qapp):
    apply_theme(qapp, Preferences())
    holder = QWidget()
    qtbot.addWidget(holder)
    view = TableView(make_model(), holder)
    view.setSortingEnabled(True)
    view.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    view.resize(700, 200)
    with qtbot.waitExposed(holder, timeout=PATIENCE_MS):
        holder.show()
    yield view
    holder.close()


def painted(view):
    texts = []

    class Recorder(QPainter):
        def drawText(self, *arguments):
            texts.append(arguments[-1])

    picture = view.viewport().grab()
    with Recorder(picture) as painter:
        paint_rows(painter, view, view.source, view.viewport().rect(), Ruler(view.font()))
    return texts


def point_at(view, row):
    spot = QPointF(10, view.rowViewportPosition(row) + 5)
    QApplication.sendEvent(view.viewport(), QMouseEvent(QEvent.Type.MouseMove, spot, spot, NONE, NONE, PLAIN))
    return spot.toPoint()


def numbers(model):
    return [model.key_at(row) for row in range(model.size())]


def test_columns_grow_from_saved_and_dragged_widths_and_words_get_a_tooltip(qtbot, view):
    view.arrange(json.dumps({"widths": dict.fromkeys(("No.", "Time", "Weighted average", "Remark"), 3)}))
    view.source.upsert([(1234567890123, SUM)])
    assert {"1234567890123", SHOWN, "Weighted average"} <= set(view.misfits())
    assert painted(view)[0] == "…"
    qtbot.waitUntil(lambda: not view.misfits(), timeout=PATIENCE_MS)
    assert {"1234567890123", SHOWN} <= set(painted(view))
    assert any(len(shown) == len("2026-12-21 11:00:00") and shown.endswith(":00") for shown in painted(view))
    view.setColumnWidth(3, 30)
    qtbot.waitUntil(lambda: SHOWN in painted(view), timeout=PATIENCE_MS)

    view.resize(view.columnViewportPosition(1) + 100, 200)
    spot = QPoint(view.columnViewportPosition(1) + 10, 5)
    QApplication.sendEvent(view.viewport(), QHelpEvent(QEvent.Type.ToolTip, spot, view.mapToGlobal(spot)))
    assert "&lt;b&gt;A remark&lt;/b&gt; that is much too long for its column" in QToolTip.text()
    QToolTip.hideText()


def test_the_edge_of_the_view_never_leaves_part_of_a_figure(qtbot, view):
    view.source.upsert([(1, SUM)])
    qtbot.waitUntil(lambda: not view.misfits(), timeout=PATIENCE_MS)
    view.resize(view.columnViewportPosition(3) + 60, 200)
    assert painted(view)[-1] == "…"
    qtbot.waitUntil(lambda: not view.misfits(), timeout=PATIENCE_MS)
    view.updateGeometries()
    view.horizontalScrollBar().setValue(10_000)
    assert painted(view)[-1] == SHOWN


def test_words_are_never_cut_inside_a_figure(qapp):
    ruler, whole = Ruler(qapp.font()), "Buy 125\xa0000 at 100,0025 by 21.12.2026"
    cuts = {ruler.elided(whole, room) for room in range(ruler.width(whole) + 1)}
    figures = {word for cut in cuts for word in cut.rstrip("…").split(" ") if word[:1].isdigit()}
    assert figures == {"125\xa0000", "100,0025", "21.12.2026"}


def test_rows_wait_while_the_pointer_chooses(qtbot, view, monkeypatch):
    model = view.source
    model.upsert([(1, 1), (2, 2), (3, 3)])
    spot = point_at(view, 1)
    model.upsert([(4, 4)])
    model.remove([3])
    assert numbers(model) == [3, 2, 1, 4]
    QTest.mouseClick(view.viewport(), LEFT, PLAIN, spot)
    view.selectAll()
    assert [number for number, _ in view.selected()] == [2, 1, 4]
    QTest.mouseClick(view.viewport(), LEFT, PLAIN, spot)
    QApplication.sendEvent(view.viewport(), QEvent(QEvent.Type.Leave))
    qtbot.waitUntil(lambda: numbers(model) == [4, 2, 1], timeout=PATIENCE_MS)
    assert view.selected() == [(2, 2)]

    # Under a pointer that was left lying the rows do move, and a click that comes with the move takes none.
    monkeypatch.setattr(steady, "REST_MS", 0)
    monkeypatch.setattr(steady, "REACTION_SECONDS", 3600)
    point_at(view, 1)
    qtbot.waitUntil(lambda: not model.held, timeout=PATIENCE_MS)
    model.upsert([(5, 5)])
    QTest.mouseClick(view.viewport(), LEFT, PLAIN, spot)
    assert (numbers(model), view.selected()) == ([5, 4, 2, 1], [])


@pytest.mark.parametrize("seed", range(5))
def test_a_held_model_moves_nothing_and_ends_as_a_plain_sort_would(qapp, seed):
    chance, model, truth = random.Random(seed), make_model(), {}
    QAbstractItemModelTester(model, QAbstractItemModelTester.FailureReportingMode.Warning, model)
    model.set_filter(lambda row: row[1] % 4 > 0)
    model.sort(3, Qt.SortOrder.DescendingOrder if seed % 2 else Qt.SortOrder.AscendingOrder)
    for _ in range(12):
        model.hold()
        for _ in range(4):
            before, key = numbers(model), chance.randrange(12)
            if chance.random() < 0.3:
                truth.pop(key, None)
                model.remove([key])
            else:
                truth[key] = chance.randrange(20)
                model.upsert([(key, truth[key])])
            assert numbers(model)[: len(before)] == before
            assert sorted(model.rows()) == sorted(row for row in truth.items() if row[1] % 4)
        model.release()
        wanted = sorted(((value, key) for key, value in truth.items() if value % 4), reverse=bool(seed % 2))
        assert numbers(model) == [key for _, key in wanted]


@pytest.mark.parametrize("points", [9, 16])
def test_a_book_gives_every_figure_room_or_at_least_the_price(qapp, points):
    font, texts = QFont(qapp.font().family(), points), ["125 000", "1 000 000 000", "100,002500", "7", "5"]
    columns = BookColumns([3, 5, 5, 5, 3], 2, font, 1)
    for column, figure in enumerate(texts):
        columns.note(column, figure, figure)
    for width in range(100, 700, 13):
        layout = columns.lay_out(width)
        rooms = [right - left - 5 for left, right in zip(layout.edges, layout.edges[1:], strict=False)]
        fits = [bool(columns.font_for(*cell, layout)) for cell in zip(texts, rooms, strict=True)]
        assert layout.edges[-1] == width
        assert all(fits) if width >= 260 else fits[2]


def test_axis_labels_are_round_on_the_tick_and_enough():
    assert list(marks(4935, 5065, 7, 10)) == [4940, 4960, 4980, 5000, 5020, 5040, 5060]
    chance = random.Random(1)
    for _ in range(500):
        tick, low = chance.choice([1, 3, 5, 10, 25, 2500, 7000]), chance.uniform(0, 10**9)
        high = low + tick * 10 ** chance.uniform(1, 7)
        found = marks(low, high, 8, tick)
        assert 4 <= len(found) <= 9
        assert all(low <= value <= high and value % tick == 0 for value in found)


def test_a_column_that_a_saved_layout_does_not_name_stands_in_its_usual_place(view):
    def table(*titles, hidden=""):
        columns = [text(title, str, 5, hidden=title == hidden) for title in titles]
        return TableView(RecordModel(columns, str, view), view.parentWidget())

    for old in (table("Ticker", "Phase"), table("Ticker", "Yield, %", "Phase", hidden="Yield, %")):
        new = table("Ticker", "Yield, %", "Phase")
        new.arrange(old.arrangement())
        assert [new.horizontalHeader().visualIndex(place) for place in range(3)] == [0, 1, 2]
        assert not new.isColumnHidden(1)
