"""The frame around one panel."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QCloseEvent, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QDockWidget, QMainWindow, QWidget

from workstation.i18n import tr
from workstation.theme import colours, faded
from workstation.widgets.panel import Panel
from workstation.widgets.screens import Scroller, keep_on_screen, room_for


class Veil(QWidget):
    """Dims a panel whose data is stale. Clicks pass through, so it can still be read and copied."""

    def __init__(self, panel: QWidget) -> None:
        super().__init__(panel)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()

    def cover(self, covered: bool) -> None:
        panel = self.parent()
        if isinstance(panel, QWidget):
            self.setGeometry(panel.rect())
            # Watched only while covered: a filter costs a Python call for every event.
            (panel.installEventFilter if covered else panel.removeEventFilter)(self)
        self.setVisible(covered)
        self.raise_()

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() is QEvent.Type.Resize and isinstance(watched, QWidget):
            self.setGeometry(watched.rect())
        return False

    def paintEvent(self, event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), faded(colours.window, 110))
            strip = self.rect().adjusted(0, self.height() - self.fontMetrics().height() - 4, 0, 0)
            painter.fillRect(strip, colours.warning)
            painter.setPen(colours.base)
            painter.drawText(strip, Qt.AlignmentFlag.AlignCenter, tr("No link: this data is stale"))


class Dock(QDockWidget):
    def __init__(self, window: QMainWindow, name: str, kind: str, title: str, panel: Panel) -> None:
        super().__init__(title, window)
        self.setObjectName(name)
        self.scroller = Scroller(self)
        self.scroller.column.addWidget(panel)
        self.setWidget(self.scroller)
        self.kind, self.panel, self.veil = kind, panel, Veil(self.scroller)
        self.placed = True
        self.on_close: Callable[[], None] = lambda: None
        self.visibilityChanged.connect(self._visibility_changed)
        self.topLevelChanged.connect(lambda floating: panel.setContentsMargins(*[2 * floating] * 4))

    def keep_on_screen(self) -> None:
        """As when a monitor is unplugged, or the screen is smaller than last time."""
        if self.isFloating() and (window := self.parentWidget()):
            screen = QApplication.screenAt(self.geometry().center())
            if not QApplication.screenAt(self.geometry().topLeft()) and not screen:
                self.move(window.screen().availableGeometry().topLeft())
            elsewhere = screen and screen is not window.screen()
            keep_on_screen(self, screen.availableGeometry() if screen and elsewhere else room_for(window))

    def ask_for(self, least: QSize) -> None:
        """With less room than its panel needs, it scrolls."""
        line = self.fontMetrics().height()
        self.scroller.setMinimumSize(least.expandedTo(QSize(4 * line, 2 * line)))

    def paintEvent(self, event: QPaintEvent, /) -> None:
        super().paintEvent(event)
        if self.isFloating():
            # Or it would melt into the window behind it.
            with QPainter(self) as painter:
                painter.setPen(colours.accent)
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def _visibility_changed(self, visible: bool) -> None:
        if visible:
            self.panel.came_into_view()

    def bring_forward(self) -> None:
        if not self.placed and (window := self.parentWidget()):
            self.placed = True
            self.resize((window.size() * 0.82).expandedTo(self.panel.ample_size() + QSize(8, 32)))
            self.move(window.geometry().center() - self.rect().center())
        self.keep_on_screen()
        self.show()
        self.raise_()
        self.activateWindow()
        self.panel.setFocus()

    def closeEvent(self, event: QCloseEvent, /) -> None:
        super().closeEvent(event)
        self.on_close()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        # A floating dock is a window of its own, where unhandled keys would stop.
        if self.isFloating() and (window := self.parent()):
            QApplication.sendEvent(window, event)
        else:
            event.ignore()
