"""Dialogs for users: their powers of attorney, passwords, second factors and code words."""

from typing import cast

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from engine.protocol import setup
from engine.protocol.directory import User
from engine.protocol.messages import Answer
from engine.protocol.second_factor import RequireSecondFactor, ResetSecondFactor
from engine.protocol.terms import Role
from workstation import formats, wording
from workstation.admin.passwords import give_password
from workstation.i18n import tr
from workstation.models import choices
from workstation.session import Session
from workstation.shell.settings import repeated
from workstation.widgets import dialogs
from workstation.widgets.fields import choose, fill_combo, needed_text, typed_day
from workstation.widgets.picker import Picker

_ROLES = Role.TRADER, Role.OBSERVER, Role.OPERATOR, Role.MAKLER, Role.ADMIN


def reset_second_factor(parent: QWidget, session: Session, user: User) -> None:
    def done(answer: Answer) -> None:
        if answer.refusal:
            dialogs.inform(parent, wording.refusal(answer.refusal))

    question = tr(
        "Remove the second factor of {name}? Their sessions end, and the password alone then signs them in.",
        name=user.name,
    )
    dialogs.confirm(
        parent, question, tr("Reset"), lambda: session.send(ResetSecondFactor(user.code), parent, done)
    )


class RequireFactorDialog(dialogs.CommandDialog):
    roles: QVBoxLayout

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "require_factor")
        self.boxes: dict[Role, QCheckBox] = {}
        for role in _ROLES:
            users = [user for user in self.mirror.users.values() if user.role is role and not user.revoked]
            figures = {"count": sum(user.has_second_factor for user in users), "total": len(users)}
            box = QCheckBox(tr("{role} (set up: {count} of {total})", role=wording.name(role), **figures))
            box.setChecked(role in self.mirror.venue.second_factor_roles)
            self.roles.addWidget(box)
            self.boxes[role] = box
        self.roles.addStretch()

    def build(self) -> RequireSecondFactor:
        return RequireSecondFactor(tuple(role for role, box in self.boxes.items() if box.isChecked()))


class UserDialog(dialogs.CommandDialog):
    fields: QFormLayout
    name: QLineEdit
    role: QComboBox
    participant: Picker
    clients: QListWidget
    power_number: QLineEdit
    power_until: QLineEdit
    alias: QLineEdit
    officer: QCheckBox
    revoked: QCheckBox

    def __init__(self, parent: QWidget, session: Session, old: User | None = None) -> None:
        super().__init__(parent, session, "user")
        self._old, self._window = old, parent.window()
        fill_combo(self.role, [(role, wording.name(role)) for role in _ROLES])
        self.participant.choices = lambda: choices.participants(self.mirror)
        self.clients.setMaximumHeight(6 * self.fontMetrics().height())
        self.fields.setRowVisible(self.revoked, old is not None)
        if old:
            self._show(old)
        self._show_rows()
        self.role.currentIndexChanged.connect(self._show_rows)
        self.participant.changed.connect(self._show_rows)

    def build(self) -> setup.SaveUser:
        name, role = needed_text(self.name), Role(self.role.currentData())
        participant = (
            ""
            if role.is_staff
            else self.participant.needed()
            if role is Role.TRADER
            else self.participant.optional()
        )
        return setup.SaveUser(
            name,
            role,
            participant,
            self._ticked(),
            self.power_number.text(),
            typed_day(self.power_until),
            self.officer.isChecked(),
            self.alias.text() if participant else "",
            self.revoked.isChecked(),
            self._old.code if self._old else "",
        )

    def succeeded(self, answer: Answer) -> None:
        self.accept()
        if self._old is None:
            give_password(self._window, self.session, cast(User, answer.records[0]))

    def _ticked(self) -> tuple[str, ...]:
        items = map(self.clients.item, range(self.clients.count()))
        return tuple(
            i.data(Qt.ItemDataRole.UserRole) for i in items if i.checkState() is Qt.CheckState.Checked
        )

    def _show(self, old: User) -> None:
        self.name.setText(old.name)
        choose(self.role, old.role)
        self.participant.set_code(old.participant)
        self.power_number.setText(old.power_number)
        self.power_until.setText(formats.day(old.power_until) if old.power_until else "")
        self.alias.setText(old.alias)
        self.officer.setChecked(old.officer)
        self.revoked.setChecked(old.revoked)
        self.role.setEnabled(False)
        self.participant.setEnabled(False)

    def _show_rows(self) -> None:
        outsider = not Role(self.role.currentData()).is_staff
        ticked = self._ticked() if self.clients.count() else self._old.clients if self._old else ()
        self.clients.clear()
        for client in choices.clients(self.mirror, self.participant.code) if outsider else ():
            item = QListWidgetItem(str(client), self.clients)
            item.setData(Qt.ItemDataRole.UserRole, client.code)
            named = client.code in ticked
            item.setCheckState(Qt.CheckState.Checked if named else Qt.CheckState.Unchecked)
        for field in (self.participant, self.alias, self.officer):
            self.fields.setRowVisible(field, outsider)
        self.fields.setRowVisible(self.clients, self.clients.count() > 0)


class CodeWordDialog(dialogs.CommandDialog):
    summary: QLabel
    code_word: QLineEdit
    repeat: QLineEdit

    def __init__(self, parent: QWidget, session: Session, user: User) -> None:
        super().__init__(parent, session, "code_word")
        self._user = user
        self.summary.setText(f"{user.name} ({user.code})")

    def build(self) -> setup.SetCodeWord:
        return setup.SetCodeWord(self._user.code, repeated(self.code_word, self.repeat))
