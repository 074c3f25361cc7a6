"""The application: its look, and the windows that are signed in."""

import gc
import itertools
import signal
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLocale, QMetaMethod, QObject, QTimer, Signal
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from engine.common.resources import RESOURCES
from engine.protocol.terms import Role
from workstation.i18n import set_language, tr
from workstation.preferences import Layout, PreferenceFile
from workstation.qt_words import QtWords
from workstation.session import Session
from workstation.shell.carry import carry_focus, carry_over, carry_view
from workstation.shell.layouts import AS_LEFT
from workstation.shell.manners import teach_manners
from workstation.shell.sign_in import SignInDialog
from workstation.shell.window import Window
from workstation.theme import apply_theme

if TYPE_CHECKING:
    from workstation.hall.board import HallBoard

COLLECT_MS = 500
RETRY_MS = 300


def _window_class(role: Role) -> type[Window]:
    # Imported here, so that a trader does not wait for the staff's windows to load.
    if role is Role.OPERATOR:
        from workstation.operator.window import OperatorWindow

        return OperatorWindow
    if role is Role.MAKLER:
        from workstation.makler.window import MaklerWindow

        return MaklerWindow
    if role is Role.ADMIN:
        from workstation.admin.window import AdminWindow

        return AdminWindow
    from workstation.trader.window import TraderWindow

    return TraderWindow


class Workstation(QObject):
    window_opened = Signal(object)
    finished = Signal()

    def __init__(self, app: QApplication, preferences: PreferenceFile, hall: bool = False) -> None:
        """With `hall`, a sign-in opens the hall board and nothing else."""
        super().__init__()
        # Before any link has a thread. Python collects garbage on whichever thread trips it, and a Qt object
        # that dies on another thread can deadlock with this one. `run` collects on a timer.
        gc.disable()
        self.app, self.preferences = app, preferences
        self.windows: list[Window] = []
        self.boards: dict[Session, HallBoard] = {}
        self._signed_in = self.open_board if hall else self.open
        self.sign_in_dialog: SignInDialog | None = None
        self._qt_words = QtWords(self)
        self._rebuilding = False
        self._retry = QTimer(self, interval=RETRY_MS)
        self._retry.timeout.connect(self._rebuild)
        teach_manners(app)
        app.setDesktopFileName("birzha")
        app.setWindowIcon(QIcon(str(RESOURCES / "icons" / "birzha.svg")))
        self._apply_preferences()

    def sign_in(self, connection_file: Path | None = None) -> SignInDialog:
        if self.sign_in_dialog is None:
            self.sign_in_dialog = dialog = SignInDialog(self.preferences, self._signed_in)
            dialog.language.currentIndexChanged.connect(lambda: self._change_language(dialog))
            dialog.finished.connect(self._sign_in_closed)
        if connection_file:
            self.sign_in_dialog.add_connection(connection_file)
        self.sign_in_dialog.show()
        self.sign_in_dialog.activateWindow()
        return self.sign_in_dialog

    def open(self, session: Session, ticker: str = "") -> Window:
        window = _window_class(session.mirror.user.role)(session, self.preferences, ticker)
        self.windows.append(window)
        window.preferences_changed.connect(lambda: QTimer.singleShot(0, self, self._rebuild))
        window.sign_in_wanted.connect(self.sign_in)
        if hall_wanted := getattr(window, "hall_wanted", None):
            hall_wanted.connect(lambda: self.open_board(session))
        window.closed.connect(lambda: self._window_closed(window))
        self.window_opened.emit(window)
        window.show()
        return window

    def open_board(self, session: Session) -> "HallBoard":
        """It need not be online yet. A session has one board, which closes with its window if it has one."""
        from workstation.hall.board import HallBoard

        if session not in self.boards:
            self.boards[session] = HallBoard(session)
            self.boards[session].closed.connect(lambda: self._board_closed(session))
        board = self.boards[session]
        board.showFullScreen()
        board.activateWindow()
        return board

    def close(self) -> None:
        self._retry.stop()
        for board in list(self.boards.values()):
            board.close()
        for window in list(self.windows):
            window.close_at_once()
        if self.sign_in_dialog:
            self.sign_in_dialog.reject()

    def run(self) -> None:
        """Until the last window closes, or the process is asked to stop."""
        self.app.setQuitOnLastWindowClosed(False)
        self.finished.connect(self.app.quit)
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: QTimer.singleShot(0, self, self._stop))
        # The timer also hands control to Python now and then, which is when a signal is noticed.
        collector = QTimer(self, interval=COLLECT_MS)
        collector.timeout.connect(_collector())
        collector.start()
        self.app.exec()
        self.close()

    def _stop(self) -> None:
        # Qt would close floating panels before the layout is saved, and let a window ask first.
        self.close()
        self.app.quit()

    def _apply_preferences(self) -> None:
        language = self.preferences.values.language
        set_language(language)
        QLocale.setDefault(QLocale(language))
        self._qt_words.speak(language)
        apply_theme(self.app, self.preferences.values)

    def _rebuild(self) -> None:
        """Each window is made anew in the new language or look, and takes over all that the old one held."""
        self.preferences.save()
        if any(window.is_busy() for window in self.windows):
            if not self._retry.isActive():
                for window in self.windows:
                    window.toasts.insist(
                        tr(
                            "The preferences will apply once dialogs are closed and the exchange has answered"
                        ),
                        "preferences",
                    )
            self._retry.start()
            return
        self._retry.stop()
        self._rebuilding, active = True, self.app.activeWindow()
        layouts = {window: window.layouts.present() for window in self.windows}
        self._apply_preferences()
        # The last to be shown gets the keyboard.
        for old in sorted(self.windows, key=lambda window: window is active):
            self._replace(old, layouts[old])
        if old_dialog := self.sign_in_dialog:
            old_dialog.reject()
            twins = carry_over(old_dialog.form, self.sign_in().form)
            carry_focus(twins, old_dialog.focusWidget())
        self._rebuilding = False

    def _replace(self, old: Window, layout: Layout) -> None:
        old.toasts.withdraw("preferences")
        focused = self.app.focusWidget()
        if not any(dock.isAncestorOf(focused) for dock in old.docks.by_name.values() if focused):
            focused = old.focusWidget()
        self.preferences.values.layouts[old.mirror.user.role.value][AS_LEFT] = layout
        _disconnect_all(old.session)
        new = self.open(old.session, old.context.focus.ticker)
        twins = [
            twin
            for name, panel in old.docks.panels().items()
            for twin in carry_over(panel, new.docks[name].panel)
        ]
        new.take_over(old)
        carry_view(twins)
        carry_focus(twins, focused)
        if old.lock:
            new.lock_screen()
        old.close_at_once()

    def _change_language(self, dialog: SignInDialog) -> None:
        self.preferences.values.language = dialog.language.currentData()
        QTimer.singleShot(0, self, self._rebuild)

    def _window_closed(self, window: Window) -> None:
        if window in self.windows:
            self.windows.remove(window)
            if not self._rebuilding:
                if board := self.boards.pop(window.session, None):
                    board.close()
                window.session.close()
            self._finish_if_idle()

    def _board_closed(self, session: Session) -> None:
        if self.boards.pop(session, None) and all(window.session is not session for window in self.windows):
            session.close()
            self._finish_if_idle()

    def _sign_in_closed(self) -> None:
        self.sign_in_dialog = None
        self._finish_if_idle()

    def _finish_if_idle(self) -> None:
        if not (self.windows or self.boards or self.sign_in_dialog or self._rebuilding):
            self.finished.emit()


def _disconnect_all(session: Session) -> None:
    """A lambda is not disconnected when the panel that made it dies."""
    meta = session.metaObject()
    for method in map(meta.method, range(meta.methodOffset(), meta.methodCount())):
        name = bytes(method.name().data()).decode()
        public = method.methodType() is QMetaMethod.MethodType.Signal and not name.startswith("_")
        if public and session.isSignalConnected(method):
            getattr(session, name).disconnect()


def _collector() -> Callable[[], None]:
    turns = itertools.count(1)

    def collect() -> None:
        turn = next(turns)
        gc.collect(2 if turn % 1200 == 0 else 1 if turn % 20 == 0 else 0)

    return collect
