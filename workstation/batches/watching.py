"""The trader's menu item and status-line button for a watched .tri file."""

import html
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QApplication, QMenu, QMessageBox, QToolButton

from workstation.i18n import tr
from workstation.shell.window import Window
from workstation.theme import colours
from workstation.widgets import dialogs

if TYPE_CHECKING:
    from workstation.batches.watcher import Watcher

WATCHER = "tri_watcher"
NAME_DIGITS = 16


class WatchControl(QObject):
    """A watch lasts as long as its session. It goes on behind a lock, and never starts by itself."""

    def __init__(self, window: Window, menu: QMenu) -> None:
        super().__init__(window)
        self._window, self._trouble = window, ""
        self._remembered = window.preferences.values.watched_files
        self.action = window.command(menu, "watch_file", tr("Watch a .tri file…"), "", self._toggle)
        self.button = QToolButton(window.status, autoRaise=True)
        self.button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.button.clicked.connect(self.action.trigger)
        window.status.insertPermanentWidget(1, self.button)
        self.button.hide()
        window.closed.connect(self._closed)
        self.watcher: Watcher | None = window.session.findChild(QObject, WATCHER)  # type: ignore[assignment]
        if self.watcher:
            self._adopt(self.watcher)
        elif (path := self._remembered.get(window.context.user_key)) and not _is_watched(path):
            self._remember("")
            text = tr("{path} is no longer watched. Start again in the Trading menu.", path=path)
            window.toasts.insist(text, WATCHER)

    def _adopt(self, watcher: "Watcher") -> None:
        """The watcher is the session's child, so a window that is built anew finds it."""
        self.watcher, watcher.owner = watcher, self
        watcher.setObjectName(WATCHER)
        watcher.changed.connect(self._show)
        watcher.remarked.connect(self._tell)
        watcher.asked.connect(self._ask)
        watcher.failed.connect(self._complain)
        self._show()

    def _closed(self) -> None:
        if self.watcher and self.watcher.owner is self:
            self.watcher.changed.disconnect(self._show)
            self.watcher.close()

    def _toggle(self) -> None:
        if self.watcher and self.watcher.path:
            self.watcher.stop()
        elif path := dialogs.ask_to_open(self._window, "*.tri"):
            self._start(path)

    def _start(self, path: Path) -> None:
        # Imported here, so that a launch does not wait for the readers of files.
        from workstation.batches.watcher import Watcher

        self._window.toasts.withdraw(WATCHER)
        watcher = self.watcher or Watcher(self._window.session, self._window.context.user_key)
        if watcher is not self.watcher:
            self._adopt(watcher)
        watcher.open(path)

    def _ask(self, lines: list[str]) -> None:
        if not (watcher := self.watcher):
            return
        if self._window.lock:
            watcher.close()
            return
        question = tr("Lines with no answer yet: {count}. They may be old. Send them now?", count=len(lines))
        box = dialogs.message_box(
            self._window, QMessageBox.Icon.Warning, dialogs.listing(question, [line[:160] for line in lines])
        )
        send = box.addButton(tr("Send them"), QMessageBox.ButtonRole.AcceptRole)
        skip = box.addButton(tr("Pass them over"), QMessageBox.ButtonRole.DestructiveRole)
        box.setDefaultButton(box.addButton(tr("Go back"), QMessageBox.ButtonRole.RejectRole))
        box.finished.connect(
            lambda: (
                watcher.begin(box.clickedButton() is send)
                if box.clickedButton() in (send, skip)
                else watcher.close()
            )
        )
        box.open()

    def _complain(self, cause: str) -> None:
        dialogs.inform(self._window, tr("The file is not watched. {cause}", cause=cause))

    def _tell(self, text: str) -> None:
        self._window.toasts.tell(text, f"{WATCHER}_line")

    def _show(self) -> None:
        watcher, window = self.watcher, self._window
        path, trouble = (watcher.path, watcher.trouble) if watcher else (None, "")
        self._remember(str(path or ""))
        self.action.setText(tr("Stop watching the .tri file") if path else tr("Watch a .tri file…"))
        self.button.setVisible(bool(path))
        if trouble != self._trouble:
            self._trouble = trouble
            window.toasts.withdraw(WATCHER)
            if trouble:
                window.toasts.alarm(tr("The watched file is held up. {cause}", cause=trouble), WATCHER)
        if watcher and path:
            metrics = self.button.fontMetrics()
            room = NAME_DIGITS * metrics.horizontalAdvance("0")
            name = metrics.elidedText(path.name, Qt.TextElideMode.ElideMiddle, room).replace("&", "&&")
            held = trouble or not window.session.online
            self.button.setText(
                tr("■ {name}: held up", name=name) if held else tr("■ Watching {name}", name=name)
            )
            colour = colours.error if held else colours.buy
            self.button.setStyleSheet(f"QToolButton {{ color: {colour.name()}; }}")
            lines = str(path), trouble, watcher.counts, tr("Click to stop watching")
            self.button.setToolTip("".join(f"<p>{html.escape(line)}</p>" for line in lines if line))

    def _remember(self, path: str) -> None:
        """Only so that the next launch can say that the file is not being served."""
        key = self._window.context.user_key
        if path != self._remembered.get(key, ""):
            self._remembered.pop(key, None)
            self._remembered.update({key: path} if path else {})
            self._window.preferences.save()


def _is_watched(path: str) -> bool:
    """By another window of this workstation."""
    controls = (window.findChild(WatchControl) for window in QApplication.topLevelWidgets())
    return any(control and control.watcher and str(control.watcher.path) == path for control in controls)
