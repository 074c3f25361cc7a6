"""Signing in to a local or remote engine."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QPushButton

from engine.client import LinkState
from engine.protocol.codes import normalize
from engine.protocol.connection import BadConnectionFile, Connection
from engine.protocol.refusals import Reason
from engine.protocol.second_factor import NewFactor
from workstation import wording
from workstation.i18n import LANGUAGES, tr
from workstation.preferences import PreferenceFile, SavedConnection
from workstation.session import Session
from workstation.shell.second_factor import FirstFactorDialog
from workstation.shell.settings import repeated
from workstation.widgets import dialogs
from workstation.widgets.fields import BadField, choose, fill_combo, needed_text

# The link waits twice as long in each.
ROUNDS_ON_A_SLOW_LINE = 4
_OF_THE_CODE = Reason.CODE_REQUIRED, Reason.WRONG_CODE, Reason.CODE_USED


class SignInDialog(dialogs.FormDialog):
    fields: QFormLayout
    connections: QComboBox
    browse: QPushButton
    forget: QPushButton
    user: QLineEdit
    password: QLineEdit
    new_password: QLineEdit
    repeat: QLineEdit
    code: QLineEdit
    language: QComboBox

    def __init__(self, preferences: PreferenceFile, signed_in: Callable[[Session], object]) -> None:
        super().__init__(None, "sign_in", tr("Sign in"))
        self._preferences, self._saved, self._signed_in = (
            preferences,
            preferences.values.connections,
            signed_in,
        )
        self._session: Session | None = None
        self._failures = 0
        fill_combo(self.language, LANGUAGES.items())
        choose(self.language, preferences.values.language)
        self._set_up: FirstFactorDialog | None = None
        self._ask_no_more()
        self.user.textChanged.connect(self._ask_no_more)
        self.browse.clicked.connect(self._browse)
        self.forget.clicked.connect(self._forget)
        self.connections.currentIndexChanged.connect(self._connection_chosen)
        self.finished.connect(self._give_up)
        self.setMinimumWidth(self.minimumWidth() * 4 // 3)
        self._list_connections()

    def add_connection(self, path: Path) -> None:
        try:
            connection = Connection.read(path)
        except BadConnectionFile as error:
            self.complain(tr("{path} is not a usable connection file: {cause}", path=path, cause=error.cause))
            return
        known = next((saved for saved in self._saved if saved.connection == connection), None)
        self._put_first(known or SavedConnection(connection))
        self.message.say()
        self._list_connections()

    def submit(self) -> None:
        if not self._saved:
            raise BadField(self.browse, tr("Open the connection file that the exchange gave you"))
        needed_text(self.user)
        needed_text(self.password)
        self._connect()

    def _connect(self, new_factor: NewFactor | None = None) -> None:
        new_password = repeated(self.new_password, self.repeat) if self.new_password.isVisibleTo(self) else ""
        connection = self._saved[self.connections.currentIndex()].connection
        user, password, code = self.user.text().strip(), self.password.text(), self.code.text().strip()
        self._session, self._failures = Session(connection, user, password, new_password, code, new_factor), 0
        self._session.status_changed.connect(self._status_changed)
        self.waiting = True
        self.message.say(tr("Connecting to {address}…", address=", ".join(connection.addresses)), "muted")

    def _status_changed(self) -> None:
        session = self._session
        if session is None:
            return
        status, addresses = session.status, session.connection.addresses
        if status.state is LinkState.ONLINE:
            session.status_changed.disconnect(self._status_changed)
            self._session = None
            self._put_first(SavedConnection(session.connection, session.mirror.user_code))
            if self._set_up:
                self._set_up.accept()
            self._signed_in(session)
            self.accept()
            return
        self._failures += 1
        rounds = ROUNDS_ON_A_SLOW_LINE if status.timed_out else 1
        if status.state is LinkState.OFFLINE and self._failures < rounds * len(addresses):
            return
        self._give_up()
        if status.refusal is None:
            wrong_key = tr(
                "The engine at {address} is not the one in the connection file", address=", ".join(addresses)
            )
            self._tell(
                wrong_key
                if status.wrong_key
                else tr("No engine answers at {address}", address=", ".join(addresses))
            )
            return
        reason = status.refusal.reason
        if reason == Reason.SECOND_FACTOR_REQUIRED:
            self._lead_through_set_up(session.connection.exchange)
            return
        if reason == Reason.PASSWORD_CHANGE_REQUIRED:
            self._ask_for_new_password(True)
        elif reason == Reason.CODE_REQUIRED:
            self.fields.setRowVisible(self.code, True)
        self._tell(wording.refusal(status.refusal))
        if reason == Reason.CODE_REQUIRED:
            self.message.say(self.message.text(), "muted")
        field = self.password
        if reason in _OF_THE_CODE:
            field = self.code
        elif reason != Reason.WRONG_PASSWORD and self.new_password.isVisibleTo(self):
            field = self.new_password
        if not self._set_up:
            field.selectAll()
            field.setFocus()

    def _tell(self, trouble: str) -> None:
        if self._set_up:
            self.message.say()
            self._set_up.failed(trouble)
        else:
            self.complain(trouble)

    def _lead_through_set_up(self, exchange: str) -> None:
        self.message.say()
        self._set_up = FirstFactorDialog(self, exchange, normalize(self.user.text()), self._connect)
        self._set_up.finished.connect(self._set_up_closed)
        self._set_up.open()

    def _set_up_closed(self) -> None:
        self._set_up = None
        self._give_up()
        self.message.say()

    def _ask_no_more(self) -> None:
        """What one user was asked for is not asked of the next."""
        self._ask_for_new_password(False)
        self.fields.setRowVisible(self.code, False)
        self.code.clear()

    def _give_up(self) -> None:
        if self._session:
            self._session.close()
            self._session.deleteLater()
            self._session = None
        self.waiting = False

    def _ask_for_new_password(self, asked: bool) -> None:
        for field in (self.new_password, self.repeat):
            self.fields.setRowVisible(field, asked)

    def _put_first(self, entry: SavedConnection) -> None:
        self._saved[:] = [entry, *(saved for saved in self._saved if saved.connection != entry.connection)]
        self._preferences.save()

    def _list_connections(self) -> None:
        names = (f"{saved.connection.exchange} ({saved.connection.addresses[0]})" for saved in self._saved)
        fill_combo(self.connections, enumerate(names))
        self.connections.setCurrentIndex(0)
        self.forget.setEnabled(bool(self._saved))
        self._connection_chosen()

    def _connection_chosen(self) -> None:
        self.user.setText(self._saved[self.connections.currentIndex()].user if self._saved else "")
        (self.browse if not self._saved else self.password if self.user.text() else self.user).setFocus()

    def _browse(self) -> None:
        if path := dialogs.ask_to_open(self, "*.toml"):
            self.add_connection(path)

    def _forget(self) -> None:
        del self._saved[self.connections.currentIndex()]
        self._preferences.save()
        self._list_connections()
