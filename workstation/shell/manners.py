"""What every widget of the application does otherwise than Qt would.

A filter on the application itself would cost a Python call for each event, so only these widgets are watched.
"""

from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDialog,
    QDockWidget,
    QMainWindow,
    QMessageBox,
    QProxyStyle,
    QSlider,
    QTabBar,
    QWidget,
)

from workstation.keys import take_key
from workstation.widgets.screens import keep_on_screen, scroll_if_long


class _Wheel(QObject):
    """The wheel scrolls what is behind a choice, unless the user has put the keyboard in that choice."""

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() is not QEvent.Type.Wheel or not isinstance(watched, QWidget):
            return False
        if watched.hasFocus() and not isinstance(watched, QTabBar):
            return False
        event.ignore()
        return True


class _Keys(QObject):
    def follow(self, old: QWidget | None, new: QWidget | None) -> None:
        if old:
            old.removeEventFilter(self)
        if new:
            new.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() is QEvent.Type.KeyPress and isinstance(event, QKeyEvent):
            return isinstance(watched, QWidget) and take_key(watched, event)
        return False


def _keep_floating_focus(dialog: QObject, opening: bool) -> None:
    """After a question asked in a floating panel, a window manager gives the keyboard to the main window."""
    if opening:
        active = QApplication.activeWindow()
        dialog.setProperty("asked_in", active.objectName() if isinstance(active, QDockWidget) else "")
    elif name := dialog.property("asked_in"):
        top = dialog
        while parent := top.parent():
            top = parent
        if (dock := top.findChild(QDockWidget, name)) and dock.isVisible():
            dock.activateWindow()


class _Dialogs(QObject):
    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.Hide) and not event.spontaneous():
            _keep_floating_focus(watched, event.type() is QEvent.Type.Show)
        if event.type() in (QEvent.Type.Show, QEvent.Type.Resize) and isinstance(watched, QDialog):
            if event.type() is QEvent.Type.Show and isinstance(watched, QMessageBox):
                scroll_if_long(watched)
            # Once Qt has placed it.
            QTimer.singleShot(0, watched, lambda: keep_on_screen(watched))
        return False


class Manners(QProxyStyle):
    """A style is shown each widget once, whoever made it."""

    def __init__(self, app: QApplication) -> None:
        super().__init__("Fusion")
        self._wheel, self._keys, self._dialogs = _Wheel(self), _Keys(self), _Dialogs(self)
        app.focusChanged.connect(self._keys.follow)

    def polish(self, target: Any, /) -> Any:
        if isinstance(target, QComboBox | QAbstractSpinBox | QSlider | QTabBar):
            target.installEventFilter(self._wheel)
            if target.focusPolicy() is Qt.FocusPolicy.WheelFocus:
                target.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            if isinstance(target, QTabBar) and isinstance(target.parent(), QMainWindow):
                # A crowded row of panels scrolls, rather than cut their names short.
                target.setElideMode(Qt.TextElideMode.ElideNone)
                target.setUsesScrollButtons(True)
        elif isinstance(target, QDialog):
            target.installEventFilter(self._dialogs)
        return super().polish(target)


def teach_manners(app: QApplication) -> None:
    if not app.property("mannered"):
        app.setProperty("mannered", True)
        app.setStyle(Manners(app))
