"""The main window that every role's window builds on."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Self, cast

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QCloseEvent, QGuiApplication, QKeyEvent, QResizeEvent, QScreen
from PySide6.QtWidgets import QDialog, QLayout, QMainWindow, QMenu, QTabWidget, QToolBar

from engine.client import LinkState
from engine.protocol.directory import User, Venue
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason
from engine.protocol.tenders import Tender
from workstation import wording
from workstation.context import Context, Focus
from workstation.i18n import tr
from workstation.keys import KeyMap
from workstation.models import choices
from workstation.preferences import PreferenceFile
from workstation.session import NOT_SENT, Batch, Session
from workstation.shell.docks import Docks, PanelKind
from workstation.shell.herald import Herald
from workstation.shell.layouts import Layouts, take_size
from workstation.shell.lock import Lock
from workstation.shell.second_factor import DropFactorDialog, SecondFactorDialog
from workstation.shell.settings import KeysDialog, PasswordDialog, PreferencesDialog
from workstation.shell.status import Status
from workstation.shell.toasts import Toasts
from workstation.widgets import dialogs
from workstation.widgets.screens import keep_on_screen
from workstation.widgets.timing import Throttle

if TYPE_CHECKING:
    from workstation.tenders.room import RoomPanel

ACROSS, DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
USUAL_SIZE, LEAST_SIZE = QSize(1366, 768), QSize(480, 320)


class Window(QMainWindow):
    preferences_changed = Signal()
    sign_in_wanted = Signal()
    closed = Signal()

    def __init__(self, session: Session, preferences: PreferenceFile, ticker: str = "") -> None:
        super().__init__()
        self.session, self.mirror, self.preferences = session, session.mirror, preferences
        self.context = Context(session, preferences, Focus(self))
        self.context.focus.show(ticker)
        self._focus_on_something()
        self.lock: Lock | None = None
        self.keys = KeyMap(preferences.values.keys)
        self.toasts = Toasts(self, lambda: self.docks.quiet_room())
        self.status = Status(self, self.context)
        self._role = self.mirror.user.role
        self._owes_factor = False
        self._ask_before_closing = True

        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"{wording.person(self.mirror.user)} — {self.mirror.venue.name}")
        self.setStatusBar(self.status)
        self.setDockOptions(QMainWindow.DockOption.AllowNestedDocks | QMainWindow.DockOption.AllowTabbedDocks)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.South)
        # The panels are fitted to the window, and never push it off the screen.
        cast(QLayout, self.layout()).setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self.setMinimumSize(LEAST_SIZE)
        take_size(self, USUAL_SIZE * max(1, preferences.values.font_size / 9))
        self.docks = Docks(self, self.context, self.panel_kinds())
        self._build_menus()
        self.layouts = Layouts(self, self.docks, preferences, self._role.value, self.arrange)
        self.layouts.start()

        self.context.focus.told.connect(self.toasts.tell)
        self.context.focus.insisted.connect(self.toasts.insist)
        self.context.focus.withdrawn.connect(self.toasts.withdraw)
        self.context.focus.tender_chosen.connect(self._enter_tender)
        self.docks.refit.timeout.connect(self.toasts.place)
        self.tabifiedDockWidgetActivated.connect(self.toasts.place)
        session.changed.connect(self._absorb)
        self._herald = Herald(self, self.context, self.toasts)
        session.reloaded.connect(self._reloaded)
        QTimer.singleShot(0, self, self._on_first_turn)
        session.status_changed.connect(self._link_changed)
        self._screens_changed = Throttle(self, 200, self._keep_on_screen)
        if isinstance(app := QGuiApplication.instance(), QGuiApplication):
            app.screenRemoved.connect(self._screens_changed.poke)
            app.screenAdded.connect(self._watch_screen)
            for screen in app.screens():
                self._watch_screen(screen)

    def panel_kinds(self) -> dict[str, PanelKind]:
        raise NotImplementedError

    def arrange(self) -> None:
        """Put the docks where they stand until the user moves them."""
        raise NotImplementedError

    def add_menus(self) -> None:
        """The role's own."""

    def fixed_keys(self) -> str:
        """For the help sheet: the keys that work inside panels."""
        return tr("In a table: arrows and Shift select, Ctrl+C copies, the menu key lists what can be done.")

    def unsaved(self) -> str:
        """What to ask before the user closes the window, if something keyed would be lost."""
        return ""

    def is_busy(self) -> bool:
        """With something that a window built anew could not take over."""
        return self.session.awaits_answer or any(each.isVisible() for each in self.findChildren(QDialog))

    def take_over(self, old: Self) -> None:
        """What a window that is built anew must remember, beside its panels."""
        self.toasts.take_over(old.toasts)

    def close_at_once(self) -> None:
        self._ask_before_closing = False
        self.close()

    def command(
        self, menu: QMenu, name: str, text: str, key: str, run: Callable[[], object], online: bool = False
    ) -> QAction:
        """A menu item with a key that the user can change. One that is `online` needs the link."""
        action = QAction(text, self)
        action.triggered.connect(lambda: self._run(run, online))
        # A panel that is brought forward would cover them.
        action.triggered.connect(self.toasts.place)
        # On the window too, so that its key works from a floating panel.
        self.addAction(action)
        menu.addAction(action)
        self.keys.add(f"{self._role.value}.{name}", action, key)
        return action

    def _run(self, run: Callable[[], object], online: bool) -> None:
        if self.lock:
            return
        if online and not self.session.online:
            self.toasts.tell(wording.refusal(NOT_SENT), "not_sent")
        else:
            run()

    def add_bar(self) -> QToolBar:
        """A strip under the menu that cannot be moved or hidden."""
        bar = QToolBar(self, movable=False)
        bar.setObjectName("bar")
        bar.toggleViewAction().setVisible(False)
        self.addToolBar(bar)
        return bar

    def split(self, first: str, second: str, orientation: Qt.Orientation) -> None:
        self.splitDockWidget(self.docks[first], self.docks[second], orientation)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.toasts.clear()
        elif not self.keys.trigger(event):
            event.ignore()

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        self.docks.fit()
        # Once more when Qt has done: a dock that was just restored shrinks only then.
        self.docks.refit.poke()
        self.toasts.place()
        if self.lock:
            self.lock.setGeometry(self.rect())

    def closeEvent(self, event: QCloseEvent, /) -> None:
        if self._ask_before_closing and (question := self.unsaved()):
            event.ignore()
            # Behind the lock it is not for a passer-by to discard, or to read.
            if not self.lock:
                dialogs.confirm(self, question, tr("Sign out"), self.close_at_once, wary=True)
            return
        self.layouts.save()
        # One that hid only as the window is destroyed would look for its panel there, and crash.
        for dialog in self.findChildren(QDialog):
            dialog.hide()
        for panel in self.docks.panels().values():
            panel.release()
        self.closed.emit()

    def _enter_tender(self, tender: Tender) -> None:
        cast("RoomPanel", self.docks["tender"].panel).enter(tender)
        self.docks["tender"].bring_forward()

    def _build_menus(self) -> None:
        own, values = self.menuBar().addMenu(tr("Workstation")), self.preferences.values
        apply = self.preferences_changed.emit
        self.command(
            own, "preferences", tr("Preferences…"), "", lambda: PreferencesDialog(self, values, apply).open()
        )
        self.command(
            own,
            "keys",
            tr("Keys…"),
            "F1",
            lambda: KeysDialog(self, self.keys, self.fixed_keys(), self.preferences.save).open(),
        )
        self.command(
            own,
            "password",
            tr("Change password…"),
            "",
            lambda: PasswordDialog(self, self.session).open(),
            True,
        )
        self.command(
            own,
            "factor",
            f"{tr('Second factor')}…",
            "",
            lambda: SecondFactorDialog(self, self.session).open(),
            True,
        )
        self._drop_factor = self.command(
            own,
            "drop_factor",
            f"{tr('Turn the second factor off')}…",
            "",
            lambda: DropFactorDialog(self, self.session).open(),
            True,
        )
        self._mind_second_factor()
        self.command(own, "lock", tr("Lock the screen"), "Ctrl+L", self.lock_screen)
        own.addSeparator()
        self.command(own, "sign_in", tr("Sign in in a new window…"), "", self.sign_in_wanted.emit)
        self.command(own, "sign_out", tr("Sign out"), "Ctrl+Q", self.close)
        self.add_menus()

        # One menu of them all would not fit a small screen.
        panels, apart = self.menuBar().addMenu(tr("Panels")), self.menuBar().addMenu(tr("Windows|menu"))
        for name, kind in self.docks.kinds.items():
            menu = apart if kind.apart else panels
            self.command(menu, f"show_{name}", tr(kind.title), kind.key, self.docks[name].bring_forward)
        if several := {name: kind for name, kind in self.docks.kinds.items() if kind.several}:
            panels.addSeparator()
            more = panels.addMenu(tr("Open one more"))
            for name, kind in several.items():
                more.addAction(tr(kind.title), partial(self.docks.open_another, name))

    def lock_screen(self) -> None:
        self.layouts.hold()
        self.layouts.save()
        self.lock = Lock(self, self.session)
        self.lock.opened.connect(self._unlocked)
        self.toasts.muted = True
        self.toasts.place()

    def _unlocked(self) -> None:
        self.lock, self.toasts.muted = None, False
        self.layouts.let_go()
        self.toasts.place()

    def _focus_on_something(self) -> None:
        if self.context.focus.ticker not in self.mirror.instruments:
            self.context.focus.show(
                min((choice.code for choice in choices.instruments(self.mirror)), default="")
            )

    def _absorb(self, batch: Batch) -> None:
        if batch.has(User, Venue):
            self._mind_second_factor()
        if batch.has(Instrument):
            self._focus_on_something()

    def _reloaded(self) -> None:
        self._focus_on_something()
        self._mind_second_factor()

    def _mind_second_factor(self) -> None:
        has, required = (
            self.mirror.user.has_second_factor,
            self._role in self.mirror.venue.second_factor_roles,
        )
        self._drop_factor.setVisible(has and not required)
        owed, self._owes_factor = self._owes_factor, required and not has
        if self._owes_factor and not owed:
            advice = tr("Your role now needs a second factor. Set it up in the Workstation menu.")
            self.toasts.insist(advice, "second_factor")
        elif not self._owes_factor:
            self.toasts.withdraw("second_factor")

    def _on_first_turn(self) -> None:
        self._keep_on_screen()
        self.docks.keep_above()
        self._herald.tell_missed()

    def _watch_screen(self, screen: QScreen) -> None:
        screen.availableGeometryChanged.connect(self._screens_changed.poke)

    def _keep_on_screen(self) -> None:
        keep_on_screen(self)
        self.docks.gather()

    def _link_changed(self) -> None:
        if self.session.online:
            self.toasts.withdraw("not_sent")
        if self.session.status.state is LinkState.CLOSED and (refusal := self.session.status.refusal):
            causes: dict[str, str] = {
                Reason.WRONG_PASSWORD: tr("Your password has been changed or reset"),
                Reason.CODE_REQUIRED: tr("Sign in again, with your second factor"),
            }
            cause = causes.get(refusal.reason) or wording.refusal(refusal)
            dialogs.inform(self, tr("The exchange has signed you out. {cause}", cause=cause))
