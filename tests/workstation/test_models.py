import random
import sys

import pyqtgraph
from PySide6.QtCore import QObject, QPersistentModelIndex, Qt
from PySide6.QtTest import QAbstractItemModelTester

from engine.protocol.quotes import Print
from engine.protocol.terms import Side
from workstation.models.choices import Choice, search
from workstation.models.columns import amount
from workstation.models.table import RecordModel
from workstation.models.tape import Tape, TapeModel


def test_the_installed_qt_and_pyqtgraph_work_together_and_keep_their_references():
    """PySide6 6.12.0 lost a reference to None on each void call, and soon aborted."""
    plot, thing, before = pyqtgraph.PlotWidget(), QObject(), sys.getrefcount(None)
    for _ in range(2000):
        thing.setObjectName("a")
    assert sys.getrefcount(None) > before - 1000
    plot.plot([0, 1], [0, 1], pen=pyqtgraph.mkPen("r", width=3))
    image = plot.grab().toImage()
    assert any(image.pixelColor(image.width() // 2, y).name() == "#ff0000" for y in range(image.height()))


def test_a_table_stays_sorted_and_a_held_row_stays_itself_whatever_arrives(qtmodeltester, qtlog):
    chance, truth = random.Random(7), {}
    model = RecordModel(
        [amount("Key", lambda row: row[0], 4), amount("Value", lambda row: row[1], 4)], lambda row: row[0]
    )
    tester = QAbstractItemModelTester(model, QAbstractItemModelTester.FailureReportingMode.Warning)
    model.set_filter(lambda row: row[1] != 0)
    model.upsert([(-1, 5)])
    held = QPersistentModelIndex(model.index(0, 0))
    for _ in range(150):
        descending = chance.random() < 0.5
        model.sort(1, Qt.SortOrder.DescendingOrder if descending else Qt.SortOrder.AscendingOrder)
        batch = {chance.randrange(30): chance.choice([None, *range(10)]) for _ in range(chance.randrange(6))}
        truth |= batch
        model.upsert(batch.items())
        shown = [row for row in [*truth.items(), (-1, 5)] if row[1] != 0]
        assert list(model.rows()) == sorted(shown, key=lambda row: (row[1] or 0, row[0]), reverse=descending)
        assert model.row_at(held.row()) == (-1, 5)
    assert (tester.model(), qtlog.records) == (model, [])
    qtmodeltester.check(model)


def test_the_tape_takes_a_repeated_print_once_and_grows_past_its_first_array(qtmodeltester):
    tape = Tape()
    model = TapeModel([amount("No.", lambda trade: trade.number, 4)], tape)
    for start in (1, 900, 1800):
        tape.extend([Print(number, 0, "A", 1, 1, Side.BUY) for number in range(start, start + 1000)])
        model.catch_up()
    assert [trade.number for trade in model.rows()] == list(range(2799, 0, -1))
    qtmodeltester.check(model)


def test_search_puts_a_whole_code_first_and_forgives_the_layout_and_lookalikes():
    choices = [Choice("XCOAL", "Шлак"), Choice("COAL-D", "Уголь Д"), Choice("COAL", "Уголь берёзовый")]
    assert [choice.code for choice in search(choices, "соаl")] == ["COAL", "COAL-D", "XCOAL"]
    assert [choice.code for choice in search(choices, "eujkm ,thtp")] == ["COAL"]
