"""The main window that every role's window builds on."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QCloseEvent, QGuiApplication, QKeyEvent, QResizeEvent, QScreen
from PySide6.QtWidgets import QMainWindow, QMenu, QTabWidget, QToolBar

from engine.client import LinkState
from engine.protocol.clock import DAY
from engine.protocol.desk import Notice, NoticeKind
from engine.protocol.directory import User, Venue
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason
from workstation import wording
from workstation.context import Context, Focus
from workstation.i18n import tr
from workstation.keys import KeyMap
from workstation.models import choices
from workstation.preferences import PreferenceFile
from workstation.session import Batch, Session
from workstation.shell.docks import Docks, PanelKind
from workstation.shell.lock import Lock
from workstation.shell.second_factor import DropFactorDialog, SecondFactorDialog
from workstation.shell.settings import KeysDialog, PasswordDialog, PreferencesDialog
from workstation.shell.status import Status
from workstation.shell.toasts import Toasts
from workstation.widgets import dialogs
from workstation.widgets.name_dialog import NameDialog

ACROSS, DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
USUAL_SIZE, FRAME = QSize(1366, 768), QSize(16, 48)
_AS_LEFT = ""
# How far back a desk that has never shown a notice looks for grave ones.
MISSED_DAYS = 4
_OF_A_DEFAULT = {
    NoticeKind.MARGIN_CALL,
    NoticeKind.NOT_DELIVERED,
    NoticeKind.DEADLINE,
    NoticeKind.DEBT,
    NoticeKind.CLOSED_OUT,
    NoticeKind.COLLATERAL_TAKEN,
    NoticeKind.FORFEIT_OWED,
    NoticeKind.TRADE_ENDED,
    NoticeKind.CONTRACT_ENDED,
    NoticeKind.PLEDGE_FELL,
    NoticeKind.RETURN_DUE,
    NoticeKind.LOSS_BORNE,
}


def room_on(screen: QScreen) -> QSize | None:
    """Offscreen, a picture may be of any size."""
    return None if QGuiApplication.platformName() == "offscreen" else screen.availableSize()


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
        self._layouts = preferences.values.layouts.setdefault(self._role.value, {})
        self._owes_factor = False
        self._online_only: list[QAction] = []
        self._first_notice = self._last_notice = max(self.mirror.notices, default=0)
        self._history = self.mirror.venue.history

        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"{wording.person(self.mirror.user)} — {self.mirror.venue.name}")
        self.setStatusBar(self.status)
        self.setDockOptions(QMainWindow.DockOption.AllowNestedDocks | QMainWindow.DockOption.AllowTabbedDocks)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.South)
        self._take_size(USUAL_SIZE * max(1, preferences.values.font_size / 9))
        self.docks = Docks(self, self.context, self.panel_kinds())
        self._build_menus()
        self._usual_layout()
        if _AS_LEFT in self._layouts:
            self.docks.restore(self._layouts[_AS_LEFT])

        self.context.focus.told.connect(self.toasts.tell)
        self.context.focus.insisted.connect(self.toasts.insist)
        self.context.focus.withdrawn.connect(self.toasts.withdraw)
        self.context.focus.tender_chosen.connect(lambda: self.docks["tender"].bring_forward())
        self.tabifiedDockWidgetActivated.connect(self.toasts.place)
        session.changed.connect(self._absorb)
        session.went_back.connect(self._went_back)
        session.reloaded.connect(self._reloaded)
        QTimer.singleShot(0, self, self._on_first_turn)
        session.status_changed.connect(self._link_changed)
        if isinstance(app := QGuiApplication.instance(), QGuiApplication):
            app.screenRemoved.connect(self.docks.gather)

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

    def command(
        self, menu: QMenu, name: str, text: str, key: str, run: Callable[[], object], online: bool = False
    ) -> QAction:
        """A menu item with a key that the user can change. One that is `online` needs the link."""
        action = QAction(text, self)
        action.triggered.connect(lambda: None if self.lock else run())
        # A panel that is brought forward would cover them.
        action.triggered.connect(self.toasts.place)
        # On the window too, so that its key works from a floating panel.
        self.addAction(action)
        menu.addAction(action)
        self.keys.add(f"{self._role.value}.{name}", action, key)
        if online:
            action.setEnabled(self.session.online)
            self._online_only.append(action)
        return action

    def add_bar(self) -> QToolBar:
        """A strip under the menu that cannot be moved or hidden."""
        bar = QToolBar(self, movable=False)
        bar.setObjectName("bar")
        bar.toggleViewAction().setVisible(False)
        self.addToolBar(bar)
        return bar

    def size_docks(self, orientation: Qt.Orientation, **shares: int) -> None:
        """In per cent of the window."""
        whole = self.width() if orientation is ACROSS else self.height()
        sizes = [whole * share // 100 for share in shares.values()]
        self.resizeDocks([self.docks[name] for name in shares], sizes, orientation)

    def split(self, first: str, second: str, orientation: Qt.Orientation) -> None:
        self.splitDockWidget(self.docks[first], self.docks[second], orientation)

    def save_layout(self, name: str = _AS_LEFT) -> None:
        # Locking hides the floating panels, and has saved the layout first.
        if not self.lock:
            self._layouts[name] = self.docks.capture()
            self.preferences.save()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.toasts.clear()
        elif not self.keys.trigger(event):
            event.ignore()

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        self.toasts.place()
        if self.lock:
            self.lock.setGeometry(self.rect())

    def closeEvent(self, event: QCloseEvent, /) -> None:
        self.save_layout()
        for dock in self.docks.by_name.values():
            dock.panel.release()
        self.closed.emit()

    def _take_size(self, wanted: QSize) -> None:
        """On a small screen the title bar would push the status line off it."""
        room = room_on(self.screen())
        if room and wanted.boundedTo(room - FRAME) != wanted:
            self.resize(wanted.boundedTo(room - FRAME))
            self.setWindowState(Qt.WindowState.WindowMaximized)
        else:
            self.resize(wanted)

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

        panels = self.menuBar().addMenu(tr("Panels"))
        for name, kind in self.docks.kinds.items():
            self.command(panels, f"show_{name}", tr(kind.title), kind.key, self.docks[name].bring_forward)
        if several := {name: kind for name, kind in self.docks.kinds.items() if kind.several}:
            panels.addSeparator()
            more = panels.addMenu(tr("Open one more"))
            for name, kind in several.items():
                more.addAction(tr(kind.title), partial(self.docks.open_another, name))
        self.layout_menu = self.menuBar().addMenu(tr("Layouts"))
        self.layout_menu.aboutToShow.connect(self._list_layouts)
        self._list_layouts()

    def _list_layouts(self) -> None:
        menu, names = self.layout_menu, sorted(self._layouts.keys() - {_AS_LEFT})
        menu.clear()
        menu.addAction(tr("The usual layout"), self._usual_layout)
        for name in names:
            menu.addAction(name.replace("&", "&&"), partial(self.docks.restore, self._layouts[name]))
        menu.addSeparator()
        menu.addAction(tr("Save as…"), lambda: NameDialog(self, tr("Layouts"), self.save_layout).open())
        for name in names:
            menu.addAction(
                tr("Delete “{name}”", name=name.replace("&", "&&")), partial(self._delete_layout, name)
            )

    def _delete_layout(self, name: str) -> None:
        del self._layouts[name]
        self.preferences.save()

    def _usual_layout(self) -> None:
        self.docks.remove_extra()
        for dock in self.docks.by_name.values():
            dock.setFloating(False)
            self.removeDockWidget(dock)
        first = self.docks[next(iter(self.docks.kinds))]
        self.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, first)
        self.docks.set_apart()
        for name, dock in self.docks.by_name.items():
            dock.setVisible(not self.docks.kinds[name].apart)
        self.arrange()

    def lock_screen(self) -> None:
        self.save_layout()
        self.lock = Lock(self, self.session)
        self.lock.opened.connect(self._unlocked)
        self.toasts.muted = True
        self.toasts.place()

    def _unlocked(self) -> None:
        self.lock, self.toasts.muted = None, False
        self.toasts.place()

    def _focus_on_something(self) -> None:
        if self.context.focus.ticker not in self.mirror.instruments:
            self.context.focus.show(
                min((choice.code for choice in choices.instruments(self.mirror)), default="")
            )

    def _absorb(self, batch: Batch) -> None:
        self._show_notices(batch.of(Notice))
        if batch.has(User, Venue):
            self._mind_second_factor()
        if batch.has(Instrument):
            self._focus_on_something()

    def _reloaded(self) -> None:
        """What was announced while the link was down is shown now."""
        self._show_notices(sorted(self.mirror.notices.values(), key=lambda notice: notice.number))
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
            self.toasts.insist(advice, "second factor")
        elif not self._owes_factor:
            self.toasts.withdraw("second factor")

    def _show_notices(self, notices: list[Notice]) -> None:
        fresh = [notice for notice in notices if notice.number > self._last_notice]
        self._last_notice = max((notice.number for notice in fresh), default=self._last_notice)
        self._tell(fresh)

    def _on_first_turn(self) -> None:
        """What went badly while the user was signed out is told now."""
        self.docks.keep_above()
        user = self.mirror.user.code
        since = self.preferences.values.told_until.get(user, self.session.now() - MISSED_DAYS * DAY)
        known = sorted(self.mirror.notices.values(), key=lambda notice: notice.number)
        self._tell(
            [n for n in known if self._is_grave(n) and n.time > since and n.number <= self._first_notice]
        )

    def _went_back(self) -> None:
        """The numbers of notices have gone back too."""
        news = [notice for notice in self.mirror.notices.values() if notice.kind is NoticeKind.WENT_BACK]
        self._last_notice = max(self.mirror.notices, default=0)
        if news and self.mirror.venue.history != self._history:
            self._tell(
                [notice for notice in self.mirror.notices.values() if notice.number >= news[-1].number]
            )
        else:
            self.toasts.alarm(
                tr("The exchange has gone back to an earlier state. Check your orders and trades")
            )
        self._history = self.mirror.venue.history

    def _tell(self, notices: list[Notice]) -> None:
        user, told = self.mirror.user, self.preferences.values.told_until
        # A close brings a notice for every instrument, which must not crowd out one of a default.
        for notice in sorted(notices, key=self._is_grave)[-10:]:
            personal = notice.participant == user.participant
            lasting = personal or notice.kind is NoticeKind.ANNOUNCEMENT
            show, text = self.toasts.insist if lasting else self.toasts.tell, wording.notice(notice)
            if not personal and (firm := self.mirror.participants.get(notice.participant)):
                text = tr("To {firm}: {text}", firm=firm.name, text=text)
            (self.toasts.alarm if self._is_grave(notice) else show)(text)
            told[user.code] = max(told.get(user.code, 0), notice.time)

    def _is_grave(self, notice: Notice) -> bool:
        own = notice.kind in _OF_A_DEFAULT and notice.participant == self.mirror.user.participant
        return own or notice.kind is NoticeKind.WENT_BACK

    def _link_changed(self) -> None:
        for action in self._online_only:
            action.setEnabled(self.session.online)
        if self.session.status.state is LinkState.CLOSED and (refusal := self.session.status.refusal):
            causes: dict[str, str] = {
                Reason.WRONG_PASSWORD: tr("Your password has been changed or reset"),
                Reason.CODE_REQUIRED: tr("Sign in again, with your second factor"),
            }
            cause = causes.get(refusal.reason) or wording.refusal(refusal)
            dialogs.inform(self, tr("The exchange has signed you out. {cause}", cause=cause))
