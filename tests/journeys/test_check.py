"""Each kind of fault is planted, and the check must name it. The same widget with room must pass."""

from unittest.mock import Mock

import pytest
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import (
    QComboBox,
    QLabel,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QTabBar,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from tests.journeys import check, person, probe
from tests.support.interface import interface  # noqa: F401

WORDS, FIGURE = "Изменение заявки", "1\xa0250\xa0000"
ROOMY, TIGHT = 260, 40


class Painted(QWidget):
    """Two cells side by side, as in the ladder."""

    def __init__(self, width, flags=0, elide=False):
        super().__init__()
        self.cell, self.flags = QRect(TIGHT, 0, width, 20), Qt.AlignmentFlag.AlignRight.value | flags
        self.text = (
            self.fontMetrics().elidedText(FIGURE, Qt.TextElideMode.ElideRight, width) if elide else FIGURE
        )
        self.resize(350, 20)

    def paintEvent(self, event):
        with QPainter(self) as painter:
            painter.drawText(QRect(0, 0, TIGHT, 20), Qt.AlignmentFlag.AlignRight, "75")
            painter.drawText(self.cell, self.flags, self.text)


def sized(widget, width, height=30):
    widget.setFixedSize(width, height)
    return widget


def combo(width):
    box = QComboBox()
    box.addItem(WORDS)
    return sized(box, width)


def tabs(width):
    bar = QTabBar(elideMode=Qt.TextElideMode.ElideRight, usesScrollButtons=False)
    bar.addTab(WORDS)
    return sized(bar, width + 30)


def table(column, text="1", heading="Л", width=350):
    view = QTableWidget(1, 1)
    view.verticalHeader().hide()
    view.setWordWrap(False)
    view.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
    view.setHorizontalHeaderLabels([heading])
    view.setItem(0, 0, QTableWidgetItem(text))
    view.setColumnWidth(0, column)
    return sized(view, width, 100)


def in_parent(width):
    parent = sized(QWidget(), width)
    QLabel(WORDS, parent)
    return parent


PLANTS = {
    "label": lambda width: sized(QLabel(WORDS), width),
    "low label": lambda width: sized(QLabel(WORDS), ROOMY, width // 8),
    "lost lines": lambda width: sized(QLabel("да да да да да да", wordWrap=True), width, 20),
    "button": lambda width: sized(QPushButton(WORDS + "…"), width),
    "hashes": lambda width: QLabel(FIGURE if width == ROOMY else "###"),
    "combo": combo,
    "tab": tabs,
    "field": lambda width: sized(QLineEdit(FIGURE), width),
    "hint": lambda width: sized(QLineEdit(placeholderText=WORDS), width),
    "lost hint": lambda width: sized(QLineEdit(placeholderText=WORDS), width - 28),
    "cell": lambda width: table(width, FIGURE),
    "number in words": lambda width: table(width + 30, f"До {FIGURE} лотов"),
    "heading": lambda width: table(width, heading=WORDS),
    "figure at a table's edge": lambda width: table(100, FIGURE, width=width),
    "parent": in_parent,
    "painted": Painted,
    "painted and elided": lambda width: Painted(width, elide=True),
    "painted over": lambda width: Painted(width, Qt.TextFlag.TextDontClip.value),
}


@pytest.fixture
def faults_of(qtbot):
    def show(widget, corner=(20, 40)):
        window = sized(QWidget(objectName="stage"), 400, 200)
        widget.setObjectName("planted")
        widget.setParent(window)
        window.move(*corner)
        with qtbot.waitExposed(window):
            window.show()
        found = [fault for fault in check.faults() if "#stage" in fault]
        window.close()
        return found

    return show


@pytest.mark.parametrize("plant", PLANTS.values(), ids=PLANTS)
def test_clipped_text_is_found_and_named(faults_of, plant):
    assert faults_of(plant(ROOMY)) == []
    found = faults_of(plant(TIGHT))
    assert found
    assert all("#planted" in fault for fault in found)


def test_a_window_over_the_edge_is_found(faults_of, qapp):
    (fault,) = faults_of(QWidget(), corner=(qapp.primaryScreen().size().width() - 300, 40))
    assert "off the screen" in fault


def test_what_can_be_scrolled_to_and_long_words_in_a_cell_pass(faults_of):
    area = sized(QScrollArea(), 100, 80)
    area.setWidget(QLabel("\n".join([WORDS] * 12)))
    assert faults_of(area) == []
    assert faults_of(table(TIGHT * 2, WORDS)) == []
    assert faults_of(sized(QLineEdit(WORDS), TIGHT)) == []


@pytest.fixture
def seated(qtbot, tmp_path, monkeypatch):
    """A person whose probe looks into this process, at a window with two fields."""
    monkeypatch.setattr(person, "PATIENCE", 0)
    window, me = sized(QWidget(), 400, 200), person.Person("", None, tmp_path)
    qtbot.addWidget(window)
    window.price, window.lots = QLineEdit(window), QLineEdit(window)
    window.move(20, 40)
    with qtbot.waitActive(window):
        window.show()
        window.activateWindow()
    me.screen, me._ask = Mock(), lambda question, *arguments: probe.QUESTIONS[question](*arguments)
    with me.step("keying", focus="#price"):
        window.price.setFocus()
    return me, window


def test_focus_that_moves_by_itself_stops_the_journey(seated, tmp_path):
    me, window = seated
    with me.step("nothing happens"):
        pass
    with (
        pytest.raises(AssertionError, match=r"(?s)Step 3, a drop.*from .*#price to .*#lots"),
        me.step("a drop"),
    ):
        window.price.setEnabled(False)
    me.screen.photograph.assert_called_once_with(tmp_path / "step-3.png")


def test_clipping_after_a_step_fails_the_journey_at_its_end(seated):
    me, window = seated
    with me.step("a large size"):
        sized(window.lots, TIGHT).setText(FIGURE)
    window.lots.clear()
    with pytest.raises(pytest.fail.Exception, match=r"(?s)Step 2, a large size.*#lots: .* is cut"):
        me.finish()
