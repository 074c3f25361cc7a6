"""Real windows on a real engine, driven by keys and clicks."""

import os

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QMessageBox, QToolButton

from tests.support.live import PASSWORD
from workstation.app import Workstation
from workstation.preferences import PreferenceFile
from workstation.session import Session

PATIENCE_MS = int(os.environ.get("BIRZHA_TEST_PATIENCE_MS", 30_000))
_NAMED_KEYS = {"\n": Qt.Key.Key_Return, "\t": Qt.Key.Key_Tab, "\x1b": Qt.Key.Key_Escape}


class Seat:
    """A person at one workstation. `keystrokes` counts every key that they press."""

    def __init__(self, qtbot, connection, preferences_path, language="en"):
        self.qtbot, self.connection, self.keystrokes = qtbot, connection, 0
        self.preferences = PreferenceFile(preferences_path)
        self.preferences.values.language = language
        self.workstation = Workstation(QApplication.instance(), self.preferences)

    def wait(self, condition):
        """Returns the condition's value once it has one."""
        found = []
        self.qtbot.waitUntil(lambda: bool(found.append(condition()) or found[-1]), timeout=PATIENCE_MS)
        return found[-1]

    def open(self, user, ticker="COAL", password=PASSWORD):
        session = Session(self.connection, user, password)
        self.wait(lambda: session.online)
        return self.turn_to(self.workstation.open(session, ticker))

    def turn_to(self, window):
        window.activateWindow()
        self.wait(lambda: QApplication.activeWindow() is window)
        return window

    def type(self, text):
        """Into whatever has the keyboard. Cyrillic letters come as the Russian layout sends them."""
        for letter in text:
            key = _NAMED_KEYS.get(letter) or ord(letter.upper())
            self._key(key, Qt.KeyboardModifier.NoModifier, "" if letter in _NAMED_KEYS else letter)

    def press(self, keys):
        combination = QKeySequence(keys)[0]
        if combination.key().value < 0x400 or combination.key().value >= 0x01000000:
            self.keystrokes += 1
            QTest.keyClick(self._target(), combination.key(), combination.keyboardModifiers())
        else:
            self._key(combination.key().value, combination.keyboardModifiers(), "")

    def fill(self, form, **fields):
        """Click into each field and type over what is there."""
        for name, text in fields.items():
            field = getattr(form, name)
            self.click(field)
            field.selectAll()
            self.press("Backspace")
            self.type(text)

    def click(self, widget, point=None):
        """As soon as it can be clicked."""
        self.wait(widget.isVisible)
        self.wait(widget.isEnabled)
        if widget.window() is not QApplication.activeWindow():
            self.turn_to(widget.window())
        left, plain = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        near_edge = widget.rect().center()
        near_edge.setX(8)
        QTest.mouseClick(widget, left, plain, point or near_edge)

    def pick(self, combo, text):
        """With the arrow keys."""
        row = self.wait(lambda: [row for row in range(combo.count()) if text in combo.itemText(row)])[0]
        combo.setFocus()
        for _ in range(abs(row - combo.currentIndex())):
            QTest.keyClick(combo, Qt.Key.Key_Down if row > combo.currentIndex() else Qt.Key.Key_Up)
        assert text in combo.currentText()

    def panel(self, window, name):
        self.turn_to(window).docks[name].bring_forward()
        QApplication.processEvents()
        return window.docks[name].panel

    def select(self, panel, text):
        """Click the first row that has a cell with this text."""
        (row,) = self.wait(lambda: [n for n, cells in enumerate(rows(panel)) if text in cells.values()][:1])
        column = next(c for c in range(panel.model.columnCount()) if not panel.view.isColumnHidden(c))
        panel.view.scrollTo(panel.model.index(row, column))
        self.click(panel.view.viewport(), panel.view.visualRect(panel.model.index(row, column)).center())

    def button(self, panel, text):
        self.click(next(button for button in panel.findChildren(QToolButton) if button.text() == text))

    def dialog(self, kind=QDialog):
        """The only one of its kind that is open. Qt lists windows in no order, so none is the newest."""

        def only():
            shown = [w for w in QApplication.topLevelWidgets() if isinstance(w, kind) and w.isVisible()]
            return len(shown) == 1 and shown[0]

        return self.turn_to(self.wait(only))

    def finish(self, dialog):
        """Press its main button, and wait for it to close."""
        with self.qtbot.waitSignal(dialog.accepted, timeout=PATIENCE_MS):
            self.click(dialog.ok)

    def submit(self, typed="", **fields):
        """Fill in the open dialog, go on typing, and finish it."""
        dialog = self.dialog()
        self.fill(dialog, **fields)
        self.type(typed)
        self.finish(dialog)

    def answer(self, button=None):
        """Click a message box's button, and return what the box said."""
        box = self.dialog(QMessageBox)
        text = plain(box.text())
        self.click(next(b for b in box.buttons() if b.text().replace("&", "") in (button or "OK", "ОК")))
        return text

    def _target(self):
        return QApplication.focusWidget() or QApplication.activeWindow()

    def _key(self, key, modifiers, text):
        self.keystrokes += 1
        target = self._target()
        for kind in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease):
            QApplication.sendEvent(target, QKeyEvent(kind, key, modifiers, text))


def plain(text):
    return text.replace("\xa0", " ")


def rows(panel):
    """The table as it is shown: a dictionary for each row, by the columns' English titles."""
    model = panel.model
    return [
        {column.title: plain(model.index(row, place).data()) for place, column in enumerate(model.columns)}
        for row in range(model.rowCount())
    ]


def cells(panel, *titles):
    return [tuple(row[title] for title in titles) for row in rows(panel)]


def toasts(window):
    return plain(" | ".join(toast.text() for toast in window.toasts.shown))
