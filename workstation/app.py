"""The application: its look, and the windows that are signed in."""

import gc
import itertools
import signal
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QLibraryInfo, QLocale, QObject, QTimer, QTranslator, Signal
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from engine.common.resources import RESOURCES
from engine.protocol.terms import Role
from workstation.i18n import set_language
from workstation.preferences import PreferenceFile
from workstation.session import Session
from workstation.shell.sign_in import SignInDialog
from workstation.shell.window import Window
from workstation.theme import apply_theme

COLLECT_MS = 500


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

    def __init__(self, app: QApplication, preferences: PreferenceFile) -> None:
        super().__init__()
        self.app, self.preferences = app, preferences
        self.windows: list[Window] = []
        self.sign_in_dialog: SignInDialog | None = None
        self._qt_words = QTranslator(self)
        self._rebuilding = False
        app.setStyle("Fusion")
        app.setDesktopFileName("birzha")
        app.setWindowIcon(QIcon(str(RESOURCES / "icons" / "birzha.svg")))
        self._apply_preferences()

    def sign_in(self, connection_file: Path | None = None) -> SignInDialog:
        if self.sign_in_dialog is None:
            self.sign_in_dialog = dialog = SignInDialog(self.preferences, self.open)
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
        window.closed.connect(lambda: self._window_closed(window))
        self.window_opened.emit(window)
        window.show()
        return window

    def close(self) -> None:
        for window in list(self.windows):
            window.close()
        if self.sign_in_dialog:
            self.sign_in_dialog.reject()

    def run(self) -> None:
        """Until the last window closes, or the process is asked to stop."""
        self.app.setQuitOnLastWindowClosed(False)
        self.finished.connect(self.app.quit)
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: QTimer.singleShot(0, self, self.app.quit))
        # The timer also hands control to Python now and then, which is when a signal is noticed.
        collector = QTimer(self, interval=COLLECT_MS)
        collector.timeout.connect(_collector())
        collector.start()
        self.app.exec()
        self.close()

    def _apply_preferences(self) -> None:
        language = self.preferences.values.language
        set_language(language)
        QLocale.setDefault(QLocale(language))
        self.app.removeTranslator(self._qt_words)
        if self._qt_words.load(
            f"qtbase_{language}", QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
        ):
            self.app.installTranslator(self._qt_words)
        apply_theme(self.app, self.preferences.values)

    def _rebuild(self) -> None:
        """Each window is made anew in the new language or look. Its link stays up, and a lock stays on."""
        states = [
            (window.session, window.context.focus.ticker, window.lock is not None) for window in self.windows
        ]
        signing_in, self._rebuilding = self.sign_in_dialog is not None, True
        self.close()
        self._rebuilding = False
        self.preferences.save()
        self._apply_preferences()
        for session, ticker, locked in states:
            window = self.open(session, ticker)
            if locked:
                window.lock_screen()
        if signing_in:
            self.sign_in()

    def _change_language(self, dialog: SignInDialog) -> None:
        self.preferences.values.language = dialog.language.currentData()
        QTimer.singleShot(0, self, self._rebuild)

    def _window_closed(self, window: Window) -> None:
        if window in self.windows:
            self.windows.remove(window)
            if not self._rebuilding:
                window.session.close()
            self._finish_if_idle()

    def _sign_in_closed(self) -> None:
        self.sign_in_dialog = None
        self._finish_if_idle()

    def _finish_if_idle(self) -> None:
        if not (self.windows or self.sign_in_dialog or self._rebuilding):
            self.finished.emit()


def _collector() -> Callable[[], None]:
    """Python collects garbage on whichever thread trips it, and a Qt object must die on its own thread."""
    gc.disable()
    turns = itertools.count(1)

    def collect() -> None:
        turn = next(turns)
        gc.collect(2 if turn % 1200 == 0 else 1 if turn % 20 == 0 else 0)

    return collect
