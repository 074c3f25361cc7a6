"""A window's panels, each in a dock, and their saved layouts."""

import itertools
import struct
from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QByteArray, QEvent, QObject, QRect, Qt
from PySide6.QtGui import QCloseEvent, QGuiApplication, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QDockWidget, QMainWindow, QWidget

from workstation.context import Context
from workstation.i18n import tr
from workstation.preferences import Layout, PanelState
from workstation.session import Batch
from workstation.theme import colours, faded
from workstation.widgets.panel import Panel

# How Qt saves a dock that is in no area: as docked and shown, with no size.
_STRAY = b"\x01" + struct.pack(">4i", 0, -1, 0, 0)

# Notices keep off the panels where orders are keyed and the market is read.
_NEVER_COVERED = {"ticket", "desk", "tape", "depth", "ladder"}


class PanelKind(NamedTuple):
    """`key` brings the panel forward. Of a kind that allows `several`, the user can open more.

    One that stands `apart` needs much room: it is hidden until wanted, and then floats.
    """

    title: str
    make: Callable[[Context], Panel]
    key: str = ""
    several: bool = False
    apart: bool = False


class Veil(QWidget):
    """Dims a panel whose data is stale. Clicks pass through, so it can still be read and copied."""

    def __init__(self, panel: Panel) -> None:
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
        self.setWidget(panel)
        self.kind, self.panel, self.veil = kind, panel, Veil(panel)
        self.placed = True
        self.on_close: Callable[[], None] = lambda: None
        self.visibilityChanged.connect(self._visibility_changed)
        self.topLevelChanged.connect(lambda floating: panel.setContentsMargins(*[2 * floating] * 4))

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
            self.move(window.geometry().center() - self.rect().center())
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


def _without_strays(layout: Layout) -> bytes:
    """Earlier releases saved so the panels that stand apart. Qt passes over a name that it does not know."""
    docks = layout.docks
    for name in layout.panels:
        saved, unknown = (each.encode("utf-16-be") + _STRAY for each in (name, name.upper()))
        docks = docks.replace(saved, unknown)
    return docks


class Docks(QObject):
    """The first panel of each kind always exists, under the kind's name; closing it only hides it."""

    def __init__(self, window: QMainWindow, context: Context, kinds: dict[str, PanelKind]) -> None:
        super().__init__(window)
        self._window, self._context, self.kinds = window, context, kinds
        self.by_name: dict[str, Dock] = {}
        self._stacked_on: dict[str, str] = {}
        for kind in kinds:
            self._create(kind, kind)
        context.session.reloaded.connect(self._reload)
        context.session.changed.connect(self._absorb)
        context.session.status_changed.connect(self._link_changed)

    def __getitem__(self, name: str) -> Dock:
        return self.by_name[name]

    def open_another(self, kind: str) -> Dock:
        name = next(name for n in itertools.count(2) if (name := f"{kind}-{n}") not in self.by_name)
        dock = self._create(name, kind)
        dock.setFloating(True)
        dock.resize(self[kind].size().expandedTo(self._window.size() / 4))
        dock.move(self._window.geometry().center() - dock.rect().center())
        dock.bring_forward()
        return dock

    def set_apart(self) -> None:
        for name, kind in self.kinds.items():
            if kind.apart:
                # Or Qt would save it as a stray.
                self._window.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, self[name])
                self[name].hide()
                self[name].setFloating(True)
                self[name].resize(self._window.size() * 0.82)
                self[name].placed = False

    def remove_extra(self) -> None:
        for name in self.by_name.keys() - self.kinds.keys():
            self._remove(name)

    def stack(self, *names: str) -> None:
        """As tabs, with the first on top."""
        for below, above in itertools.pairwise(names):
            self._window.tabifyDockWidget(self[below], self[above])
            self._stacked_on[above] = below
        self[names[0]].raise_()

    def capture(self) -> Layout:
        panels = {name: PanelState(dock.kind, dock.panel.options()) for name, dock in self.by_name.items()}
        return Layout(
            bytes(self._window.saveGeometry().data()), bytes(self._window.saveState().data()), panels
        )

    def restore(self, layout: Layout) -> None:
        """Panels that this release lacks are passed over; those that the layout lacks join their stacks."""
        self.remove_extra()
        for name, state in layout.panels.items():
            if state.kind in self.kinds and name not in self.by_name and self.kinds[state.kind].several:
                self._create(name, state.kind)
            if name in self.by_name:
                self[name].panel.restore(state.options)
        self._window.restoreGeometry(QByteArray(layout.geometry))
        self._restore_docks(QByteArray(_without_strays(layout)))
        for name, below in self._stacked_on.items():
            if name not in layout.panels and not self[below].isFloating():
                self._window.removeDockWidget(self[name])
                self._window.tabifyDockWidget(self[below], self[name])
                self[name].show()
        self.gather()

    def quiet_room(self) -> QRect:
        """Where notices do least harm: in the lowest of the wide panels that may be covered."""
        whole = self._window.rect().adjusted(0, 0, 0, -self._window.statusBar().height())
        rooms = [
            dock.geometry()
            for dock in self.by_name.values()
            if dock.kind not in _NEVER_COVERED and dock.isVisible() and not dock.isFloating()
        ]
        wide = [room for room in rooms if whole.intersects(room) and room.width() > whole.width() // 4]
        return max(wide, key=lambda room: (room.bottom(), room.width()), default=whole)

    def keep_above(self) -> None:
        """One that was shown before its window is not tied to it, and a window manager would bury it."""
        for dock in self.by_name.values():
            if dock.isFloating() and dock.isVisible():
                dock.hide()
                dock.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
                dock.show()
                dock.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating, False)
                self._window.activateWindow()

    def gather(self) -> None:
        """Bring back any floating panel whose title bar is on no screen, as when a monitor is unplugged."""
        for dock in self.by_name.values():
            if dock.isFloating() and not QGuiApplication.screenAt(dock.geometry().topLeft()):
                room = QGuiApplication.primaryScreen().availableGeometry()
                dock.resize(dock.size().boundedTo(room.size() * 0.9))
                dock.move(room.center() - dock.rect().center())

    def _restore_docks(self, saved: QByteArray) -> None:
        window, state = self._window, self._window.windowState()
        # For a maximized window that is not yet shown, Qt keeps a copy of the layout and applies it again
        # later. That loses any bar added in between.
        if not window.isVisible():
            window.setWindowState(Qt.WindowState.WindowNoState)
        window.restoreState(saved)
        window.setWindowState(state)

    def _create(self, name: str, kind: str) -> Dock:
        panel = self.kinds[kind].make(self._context)
        title = f"{tr(self.kinds[kind].title)} {name.removeprefix(kind).lstrip('-')}".strip()
        dock = self.by_name[name] = Dock(self._window, name, kind, title, panel)
        if name != kind:
            dock.on_close = lambda: self._remove(name)
        self._window.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, dock)
        panel.reload()
        panel.link_changed()
        dock.veil.cover(not self._context.session.online)
        return dock

    def _remove(self, name: str) -> None:
        if dock := self.by_name.pop(name, None):
            dock.panel.release()
            self._window.removeDockWidget(dock)
            # It lives until the event loop turns, and a new dock may want its name before then.
            dock.setObjectName("")
            dock.deleteLater()

    def _reload(self) -> None:
        for dock in self.by_name.values():
            dock.panel.reload()

    def _absorb(self, batch: Batch) -> None:
        for dock in self.by_name.values():
            dock.panel.absorb(batch)

    def _link_changed(self) -> None:
        for dock in self.by_name.values():
            dock.veil.cover(not self._context.session.online)
            dock.panel.link_changed()
