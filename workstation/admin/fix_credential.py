"""A user's credential for FIX: made here, shown once, replaced or revoked."""

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QDialogButtonBox, QFormLayout, QLabel, QLineEdit, QPushButton, QWidget

from engine.client.credentials import make_fix_credential
from engine.protocol.directory import User
from engine.protocol.gateway import IssueFixCredential, RevokeFixCredential
from engine.protocol.messages import Answer
from workstation.i18n import tr
from workstation.session import Session
from workstation.widgets import dialogs


class FixCredentialDialog(dialogs.CommandDialog):
    fields: QFormLayout
    summary: QLabel
    standing: QLabel
    login: QLineEdit
    credential: QLineEdit

    def __init__(self, parent: QWidget, session: Session, user: User) -> None:
        verb = tr("Replace|credential") if user.has_fix_credential else tr("Issue|credential")
        super().__init__(parent, session, "fix_credential", verb)
        self._user, self._secret, self._revoking = user, make_fix_credential(), False
        self.summary.setText(f"{user.name} ({user.code})")
        self.standing.setText(
            tr("The user has one. Replacing or revoking it ends the sessions that use it.")
            if user.has_fix_credential
            else tr("The user has none.")
        )
        self.login.setText(user.code)
        self.credential.setPlaceholderText("•" * len(self._secret) if user.has_fix_credential else "")
        self.revoke = QPushButton(tr("Revoke|credential"), autoDefault=False)
        self.buttons.addButton(self.revoke, QDialogButtonBox.ButtonRole.ActionRole)
        self.revoke.setVisible(user.has_fix_credential)
        self.revoke.clicked.connect(self._ask_to_revoke)
        if user.has_fix_credential:
            # A stray Enter must not stop a broker's trading.
            self.cancel.setDefault(True)
            self.cancel.setFocus()

    def build(self) -> IssueFixCredential | RevokeFixCredential:
        if self._revoking:
            return RevokeFixCredential(self._user.code)
        return IssueFixCredential(self._user.code, self._secret)

    def submit(self) -> None:
        if self.credential.text():
            QGuiApplication.clipboard().setText(self._secret)
            self.message.say(tr("Copied|credential"), "good")
        else:
            self._revoking = False
            super().submit()

    def succeeded(self, answer: Answer) -> None:
        if self._revoking:
            self.accept()
            return
        self.credential.setText(self._secret)
        self.standing.setText(tr("It is not shown again: copy it now."))
        self.revoke.hide()
        self.ok.setText(tr("Copy"))
        self.ok.setDefault(True)
        self.cancel.setText(tr("Close"))
        self.credential.setFocus()
        self.credential.selectAll()

    def _ask_to_revoke(self) -> None:
        question = tr("Revoke the credential of {name}? The sessions that use it end.", name=self._user.name)
        if not self.waiting:
            dialogs.confirm(self, question, tr("Revoke|credential"), self._revoke, wary=True)

    def _revoke(self) -> None:
        self._revoking = True
        super().submit()
