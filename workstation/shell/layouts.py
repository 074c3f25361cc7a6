"""A window's size and the places of its panels: the usual ones, as they were left, or saved by name."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QByteArray, QObject, QSize, Qt
from PySide6.QtWidgets import QMainWindow

from workstation.i18n import tr
from workstation.preferences import Layout, PreferenceFile
from workstation.shell.docks import Docks
from workstation.widgets.name_dialog import NameDialog
from workstation.widgets.screens import ANY_ROOM, FRAME, keep_on_screen, room_for

AS_LEFT = ""
# A window lower than so many lines of text has room for two rows of panels, not three.
CRAMPED_LINES = 42
# There each of these becomes a tab of the panel that it is paired with.
_FOLDED = {
    "chart": "watch",
    "collateral": "theirs",
    "boards": "sections",
    "day": "watch",
    "deadlines": "orders",
}


def take_size(window: QMainWindow, wanted: QSize, maximized: bool = False) -> None:
    """On a small screen the title bar would push the status line off it."""
    room = room_for(window).marginsRemoved(FRAME).size()
    if maximized or wanted.boundedTo(room) != wanted:
        # So that the panels are laid out once, for the size that they will have.
        window.resize(wanted if room_for(window) is ANY_ROOM else room)
        window.setWindowState(Qt.WindowState.WindowMaximized)
    else:
        window.resize(wanted)


class Layouts(QObject):
    """`arrange` puts the docks in their usual places, and may `share` the room among them."""

    def __init__(
        self,
        window: QMainWindow,
        docks: Docks,
        preferences: PreferenceFile,
        role: str,
        arrange: Callable[[], None],
    ) -> None:
        super().__init__(window)
        self._window, self._docks, self._preferences, self._arrange = window, docks, preferences, arrange
        self._saved = preferences.values.layouts.setdefault(role, {})
        self._shares: list[tuple[Qt.Orientation, dict[str, int]]] = []
        self._held: Layout | None = None
        self.menu = window.menuBar().addMenu(tr("Layouts"))
        self.menu.aboutToShow.connect(self._list)
        self._list()

    def start(self) -> None:
        self._lay_out_as_usual()
        if AS_LEFT in self._saved:
            self._restore(self._saved[AS_LEFT])

    def share(self, orientation: Qt.Orientation, **shares: int) -> None:
        """In per cent of the window."""
        self._shares.append((orientation, shares))

    def present(self) -> Layout:
        return self._held or self._docks.capture()

    def save(self, name: str = AS_LEFT) -> None:
        self._saved[name] = self.present()
        self._preferences.save()

    def hold(self) -> None:
        """Until `let_go`, this stays the present one: locking hides the floating panels."""
        self._held = self._docks.capture()

    def let_go(self) -> None:
        self._held = None

    def _restore(self, layout: Layout) -> None:
        # Qt refuses the geometry of a screen of quite another width, and then the window keeps its own.
        self._window.restoreGeometry(QByteArray(layout.geometry))
        if not self._window.isVisible():
            take_size(self._window, self._window.size(), self._window.isMaximized() or bool(layout.maximized))
        keep_on_screen(self._window)
        self._docks.restore(layout)
        if self._docks.mend(layout):
            self._share_out()
        self._docks.fit()

    def _list(self) -> None:
        menu, names = self.menu, sorted(self._saved.keys() - {AS_LEFT})
        menu.clear()
        menu.addAction(tr("The usual layout"), self._lay_out_as_usual)
        for name in names:
            menu.addAction(name.replace("&", "&&"), partial(self._restore, self._saved[name]))
        menu.addSeparator()
        menu.addAction(tr("Save as…"), lambda: NameDialog(self._window, tr("Layouts"), self.save).open())
        for name in names:
            menu.addAction(tr("Delete “{name}”", name=name.replace("&", "&&")), partial(self._delete, name))

    def _delete(self, name: str) -> None:
        del self._saved[name]
        self._preferences.save()

    def _lay_out_as_usual(self) -> None:
        self._docks.remove_extra()
        self._docks.stacked_on.clear()
        for dock in self._docks.by_name.values():
            dock.setFloating(False)
            self._window.removeDockWidget(dock)
        first = self._docks[next(iter(self._docks.kinds))]
        self._window.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, first)
        for name, kind in self._docks.kinds.items():
            if kind.apart:
                self._docks.set_apart(name)
            else:
                self._docks[name].show()
        self._shares.clear()
        self._arrange()
        if self._window.height() < CRAMPED_LINES * self._window.fontMetrics().height():
            self._fold()
        self._docks.fit()
        self._share_out()

    def _fold(self) -> None:
        """Fewer panels in view, each large enough to work in."""
        # Only beside the ticket is the tape in the way.
        folded = _FOLDED | ({"tape": "depth"} if "ticket" in self._docks.kinds else {})
        for name, host in folded.items():
            if {name, host} <= self._docks.kinds.keys():
                for moved in self._docks.stack_of(name):
                    self._docks.move_onto(host, moved)
                self._docks[host].raise_()
        for _, shares in self._shares:
            for name in shares.keys() & folded.keys():
                if folded[name] in self._docks.kinds:
                    freed = shares.pop(name)
                    if folded[name] in shares:
                        shares[folded[name]] += freed * 2 // 3

    def _share_out(self) -> None:
        for orientation, shares in self._shares:
            self._docks.size(orientation, shares)
