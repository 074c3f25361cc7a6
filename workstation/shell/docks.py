"""A window's panels, each in a dock, and how Qt keeps their places."""

import itertools
import struct
from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QByteArray, QObject, QRect, QSize, Qt
from PySide6.QtWidgets import QMainWindow, QWidget

from workstation.context import Context
from workstation.i18n import tr
from workstation.preferences import Layout, PanelState
from workstation.session import Batch
from workstation.shell.dock import Dock
from workstation.widgets.panel import Panel
from workstation.widgets.timing import Throttle

# How Qt saves a dock that is in no area: as docked and shown, with no size.
_STRAY = b"\x01" + struct.pack(">4i", 0, -1, 0, 0)

# Notices keep off the panels where orders are keyed and the market is read.
_NEVER_COVERED = {"ticket", "desk", "tape", "depth", "ladder"}
_KEPT_WIDE = {"ticket", "desk", "depth"}
# In so many steps a panel is squeezed from the room that it needs to none.
SQUEEZES = 40


class PanelKind(NamedTuple):
    """`key` brings the panel forward. Of a kind that allows `several`, the user can open more.

    One that stands `apart` needs much room: it is hidden until wanted, and then floats.
    A `lazy` one is not built until then either, so it must have nothing to gather or tell while hidden.
    """

    title: str
    make: Callable[[Context], Panel]
    key: str = ""
    several: bool = False
    apart: bool = False
    lazy: bool = False


def _without_strays(layout: Layout) -> bytes:
    """Earlier releases saved so the panels that stand apart. Qt passes over a name that it does not know."""
    docks = layout.docks
    for name in layout.panels:
        saved, unknown = (each.encode("utf-16-be") + _STRAY for each in (name, name.upper()))
        docks = docks.replace(saved, unknown)
    return docks


def _squeezed(need: int, steps: int, spared: int) -> int:
    return round(need * min(1, (SQUEEZES - steps) / (SQUEEZES - spared)))


class Docks(QObject):
    """The first panel of each kind always exists, under the kind's name; closing it only hides it."""

    def __init__(self, window: QMainWindow, context: Context, kinds: dict[str, PanelKind]) -> None:
        super().__init__(window)
        self._window, self._context, self.kinds = window, context, kinds
        self.by_name: dict[str, Dock] = {}
        self.stacked_on: dict[str, str] = {}
        self.refit = Throttle(self, 50, self.fit)
        for kind in kinds:
            self._create(kind, kind)
        context.session.reloaded.connect(self._reload)
        context.session.changed.connect(self._absorb)
        context.session.status_changed.connect(self._link_changed)

    def __getitem__(self, name: str) -> Dock:
        return self.by_name[name]

    def panels(self) -> dict[str, Panel]:
        """Those that have been built."""
        return {name: dock.built for name, dock in self.by_name.items() if dock.built}

    def open_another(self, kind: str) -> Dock:
        name = next(name for n in itertools.count(2) if (name := f"{kind}-{n}") not in self.by_name)
        dock = self._create(name, kind)
        dock.setFloating(True)
        dock.resize(self[kind].size().expandedTo(self._window.size() / 4))
        dock.move(self._window.geometry().center() - dock.rect().center())
        dock.bring_forward()
        return dock

    def set_apart(self, name: str) -> None:
        # Or Qt would save it as a stray.
        self._window.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, self[name])
        self[name].hide()
        self[name].setFloating(True)
        self[name].resize(self._window.size() * 0.82)
        self[name].placed = False

    def size(self, orientation: Qt.Orientation, shares: dict[str, int]) -> None:
        """In per cent of the window."""
        window = self._window
        whole = window.width() if orientation is Qt.Orientation.Horizontal else window.height()
        sizes = [whole * share // 100 for share in shares.values()]
        window.resizeDocks([self[name] for name in shares], sizes, orientation)

    def fit(self) -> None:
        """Each panel gets the room that it needs if the window has it.

        If not, a form gives up its height first and its width last: it is awkward to scroll sideways.
        """
        docks = list(self.by_name.values())
        needs = [dock.needs() for dock in docks]
        across = down = 0
        while layout := self._window.layout():
            for dock, (ample, least) in zip(docks, needs, strict=True):
                width = _squeezed(ample.width(), across, SQUEEZES // 2 if dock.kind in _KEPT_WIDE else 0)
                height = _squeezed(
                    ample.height(), down, 0 if ample.height() > least.height() else SQUEEZES // 3
                )
                dock.ask_for(QSize() if dock.isFloating() else QSize(width, height))
            layout.invalidate()
            over = layout.totalMinimumSize() - self._window.size()
            wider, higher = over.width() > 0 and across < SQUEEZES, over.height() > 0 and down < SQUEEZES
            if not (wider or higher):
                break
            across, down = across + wider, down + higher
        # Before the window's own turn, or a dock would still hold to its former least size.
        for each in (*docks, self._window):
            if layout := each.layout():
                layout.activate()

    def remove_extra(self) -> None:
        for name in self.by_name.keys() - self.kinds.keys():
            self._remove(name)

    def stack(self, *names: str) -> None:
        """As tabs, with the first on top."""
        for below, above in itertools.pairwise(names):
            self._window.tabifyDockWidget(self[below], self[above])
            self.stacked_on[above] = below
        self[names[0]].raise_()

    def move_onto(self, below: str, name: str) -> None:
        self._window.removeDockWidget(self[name])
        # Qt makes no tab of a dock that is in no area.
        self._window.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, self[name])
        self._window.tabifyDockWidget(self[below], self[name])
        self[name].show()

    def stack_of(self, name: str) -> list[str]:
        """The panel, and those that were stacked after it."""
        above = next((above for above, below in self.stacked_on.items() if below == name), None)
        return [name, *(self.stack_of(above) if above else [])]

    def capture(self) -> Layout:
        panels = {name: PanelState(dock.kind, dock.options()) for name, dock in self.by_name.items()}
        window = self._window
        geometry, docks = bytes(window.saveGeometry().data()), bytes(window.saveState().data())
        return Layout(geometry, docks, panels, window.isMaximized())

    def restore(self, layout: Layout) -> None:
        """Panels that this release lacks are passed over; those that the layout lacks join their stacks."""
        self.remove_extra()
        for name, state in layout.panels.items():
            if state.kind in self.kinds and name not in self.by_name and self.kinds[state.kind].several:
                self._create(name, state.kind)
            if name in self.by_name:
                self[name].restore(state.options)
        self._restore_docks(QByteArray(_without_strays(layout)))
        for name, below in list(self.stacked_on.items()):
            if name not in layout.panels and not self[below].isFloating():
                self.move_onto(below, name)
        for name, kind in self.kinds.items():
            if kind.apart and self[name].isVisibleTo(self._window):
                self[name].placed = True
        self.gather()

    def mend(self, layout: Layout) -> bool:
        """Earlier releases docked the panels that stand apart, ahead of all others, and saved them so."""

        def place(name: str) -> int:
            return layout.docks.find(struct.pack(">i", 2 * len(name)) + name.encode("utf-16-be"))

        first = min(
            (place(name) for name, kind in self.kinds.items() if not kind.apart and place(name) >= 0),
            default=0,
        )
        strays = [
            name
            for name, kind in self.kinds.items()
            if layout.maximized is None and kind.apart and not self[name].isFloating() and place(name) < first
        ]
        for name in strays:
            self._window.removeDockWidget(self[name])
            self.set_apart(name)
        return bool(strays)

    def quiet_room(self) -> tuple[QWidget, QRect]:
        """Where notices do least harm: in the lowest of the wide panels that may be covered.

        If a panel that stands apart hides that place, they go in that panel.
        """
        whole = self._window.rect().adjusted(0, 0, 0, -self._window.statusBar().height())
        rooms = [
            dock.geometry()
            for dock in self.by_name.values()
            if dock.kind not in _NEVER_COVERED and dock.isVisible() and not dock.isFloating()
        ]
        wide = [room for room in rooms if whole.intersects(room) and room.width() > whole.width() // 4]
        room = max(wide, key=lambda room: (room.bottom(), room.width()), default=whole)
        # Below its title and its buttons.
        host: QWidget = self._window
        room.setTop(room.top() + 4 * host.fontMetrics().height())
        for dock in self._apart_over(room):
            host, room = dock, dock.rect().adjusted(0, dock.height() // 2, 0, 0)
        return host, room

    def uncover(self, name: str) -> None:
        """So that nothing is keyed unseen. A panel that is hidden keeps what was keyed in it."""
        if not self[name].isFloating():
            place = self[name].geometry()
            for dock in self._apart_over(place.adjusted(place.width() // 4, 0, -place.width() // 4, 0)):
                dock.hide()

    def _apart_over(self, place: QRect) -> list[Dock]:
        on_screen = QRect(self._window.mapToGlobal(place.topLeft()), place.size())
        apart = (self[name] for name, kind in self.kinds.items() if kind.apart)
        return [d for d in apart if d.isFloating() and d.isVisible() and d.geometry().intersects(on_screen)]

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
        for dock in self.by_name.values():
            dock.keep_on_screen()

    def _restore_docks(self, saved: QByteArray) -> None:
        window, state = self._window, self._window.windowState()
        # For a maximized window that is not yet shown, Qt keeps a copy of the layout and applies it again
        # later. That loses any bar added in between.
        if not window.isVisible():
            window.setWindowState(Qt.WindowState.WindowNoState)
        window.restoreState(saved)
        window.setWindowState(state)

    def _create(self, name: str, kind: str) -> Dock:
        def make() -> Panel:
            self.refit.poke()
            return self.kinds[kind].make(self._context)

        title = f"{tr(self.kinds[kind].title)} {name.removeprefix(kind).lstrip('-')}".strip()
        dock = self.by_name[name] = Dock(self._window, name, kind, title, make)
        dock.topLevelChanged.connect(self.refit.poke)
        dock.dockLocationChanged.connect(self.refit.poke)
        dock.toggleViewAction().toggled.connect(self.refit.poke)
        if name != kind:
            dock.on_close = lambda: self._remove(name)
        self._window.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, dock)
        if not self.kinds[kind].lazy:
            dock.build()
        dock.veil.cover(not self._context.session.online)
        return dock

    def _remove(self, name: str) -> None:
        if dock := self.by_name.pop(name, None):
            if dock.built:
                dock.built.release()
            self._window.removeDockWidget(dock)
            # It lives until the event loop turns, and a new dock may want its name before then.
            dock.setObjectName("")
            dock.deleteLater()

    def _reload(self) -> None:
        for panel in self.panels().values():
            panel.reload()

    def _absorb(self, batch: Batch) -> None:
        for panel in self.panels().values():
            panel.absorb(batch)

    def _link_changed(self) -> None:
        for dock in self.by_name.values():
            dock.veil.cover(not self._context.session.online)
        for panel in self.panels().values():
            panel.link_changed()
