"""The frame around one panel."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QRect, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QDockWidget, QMainWindow, QWidget

from workstation.i18n import tr
from workstation.theme import colours, faded
from workstation.widgets.panel import Panel
from workstation.widgets.screens import Scroller, keep_on_screen, room_for

HANDOVER_MS = 1000


class Veil(QWidget):
    """Dims a panel whose data is stale. Clicks pass through, so it can still be read and copied."""

    def __init__(self, dock: QDockWidget) -> None:
        super().__init__(dock)
        self._dock, self.dims = dock, True
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()

    def cover(self, covered: bool) -> None:
        self.setGeometry(self._dock.rect())
        # Watched only while covered: a filter costs a Python call for every event.
        (self._dock.installEventFilter if covered else self._dock.removeEventFilter)(self)
        self.setVisible(covered)
        self.raise_()

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() is QEvent.Type.Resize and isinstance(watched, QWidget):
            self.setGeometry(watched.rect())
        return False

    def paintEvent(self, event: QPaintEvent, /) -> None:
        metrics, text = self.fontMetrics(), tr("No link: this data is stale")
        # In the title bar, between the title and the buttons, where it covers no figure.
        title, buttons = metrics.horizontalAdvance(self._dock.windowTitle()) + 12, 3 * metrics.height()
        if metrics.horizontalAdvance(text) + 12 > self.width() - title - buttons:
            text = tr("No link|panel")
        width = metrics.horizontalAdvance(text) + 12
        strip = QRect(max(0, self.width() - buttons - width), 0, width, metrics.height() + 2)
        with QPainter(self) as painter:
            if self.dims:
                painter.fillRect(self.rect(), faded(colours.window, 110))
            painter.fillRect(strip, colours.warning)
            painter.setPen(colours.base)
            painter.drawText(strip, Qt.AlignmentFlag.AlignCenter, text)


class _TypeAhead(QObject):
    """A window manager is slow to hand over the keyboard. Keys typed meanwhile must not reach an order."""

    def __init__(self, dock: QDockWidget, left: QWidget) -> None:
        super().__init__(dock)
        self._dock = dock
        left.installEventFilter(self)
        QTimer.singleShot(HANDOVER_MS, self, self.deleteLater)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() is QEvent.Type.FocusOut or self._dock.isHidden():
            watched.removeEventFilter(self)
        elif event.type() is QEvent.Type.KeyPress:
            QApplication.sendEvent(self._dock.focusWidget() or self._dock, event)
            return True
        return False


class Dock(QDockWidget):
    """Its panel is built when it is first seen or asked for. Until then `built` is None."""

    def __init__(
        self, window: QMainWindow, name: str, kind: str, title: str, make: Callable[[], Panel]
    ) -> None:
        super().__init__(title, window)
        self.setObjectName(name)
        self.scroller = Scroller(self)
        self.setWidget(self.scroller)
        self.kind, self.veil, self._make = kind, Veil(self), make
        self.built: Panel | None = None
        self._options: dict[str, str] = {}
        self.placed = True
        self.on_close: Callable[[], None] = lambda: None
        self.visibilityChanged.connect(self._visibility_changed)
        self.topLevelChanged.connect(self._set_margins)

    @property
    def panel(self) -> Panel:
        return self.built or self.build()

    def build(self) -> Panel:
        panel = self.built = self._make()
        self.scroller.column.addWidget(panel)
        self.veil.dims = panel.dims_offline
        self._set_margins()
        panel.reload()
        panel.link_changed()
        if self._options:
            panel.restore(self._options)
        # Qt would show it only on its next turn, and a hidden widget cannot take the keyboard.
        panel.show()
        return panel

    def options(self) -> dict[str, str]:
        return self.built.options() if self.built else self._options

    def restore(self, options: dict[str, str]) -> None:
        self._options = options
        if self.built:
            self.built.restore(options)

    def needs(self) -> tuple[QSize, QSize]:
        """The room that is ample for its panel, and the least."""
        return (
            (self.built.ample_size(), self.built.minimumSizeHint())
            if self.built
            else (QSize(0, 0), QSize(0, 0))
        )

    def _set_margins(self) -> None:
        if self.built:
            self.built.setContentsMargins(*[2 * self.isFloating()] * 4)

    def keep_on_screen(self) -> None:
        """As when a monitor is unplugged, or the screen is smaller than last time."""
        if self.isFloating() and (window := self.parentWidget()):
            screen = QApplication.screenAt(self.geometry().center())
            if not QApplication.screenAt(self.geometry().topLeft()) and not screen:
                self.move(window.screen().availableGeometry().topLeft())
            elsewhere = screen and screen is not window.screen()
            room = screen.availableGeometry() if screen and elsewhere else room_for(window)
            # Qt cuts a saved size down to the screen's, which is no better.
            fills = not elsewhere and self.size().expandedTo(room.size() * 0.97) == self.size()
            if fills or self.size().boundedTo(room.size()) != self.size():
                # Not the whole screen, or it would hide the window's menus and status line.
                self.resize(self.size().boundedTo(room.size() * 0.85))
                self.move(room.center() - self.rect().center())
            keep_on_screen(self, room)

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
        if self.isFloating() and (left := QApplication.focusWidget()) and left.window() is not self:
            _TypeAhead(self, left)

    def closeEvent(self, event: QCloseEvent, /) -> None:
        super().closeEvent(event)
        self.on_close()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        # A floating dock is a window of its own, where unhandled keys would stop.
        if self.isFloating() and (window := self.parent()):
            QApplication.sendEvent(window, event)
        else:
            event.ignore()
