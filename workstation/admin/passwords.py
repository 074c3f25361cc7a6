"""One-time passwords: made here, shown once, and replaced by their users at the first sign-in."""

import secrets
from collections import deque
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtWidgets import QDialogButtonBox, QPushButton, QWidget

from engine.client import Mirror
from engine.imports.lists import ListKind
from engine.protocol.directory import User
from engine.protocol.messages import Answer
from engine.protocol.setup import ResetPassword
from workstation import printer, wording
from workstation.batches.lists import ListImportDialog
from workstation.i18n import later, tr
from workstation.models.choices import firm_of
from workstation.models.columns import Column, text
from workstation.models.export import export
from workstation.models.table import RecordModel
from workstation.pdf import Printed
from workstation.session import Session
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.table_view import TableView

# Without those that are misread from paper: 0 and o, 1, i and l.
_LETTERS, _DIGITS, _LENGTH = "abcdefghjkmnpqrstuvwxyz", "23456789", 12


def new_password() -> str:
    """It begins with a letter, so that no spreadsheet takes it for a number."""
    return secrets.choice(_LETTERS) + "".join(secrets.choice(_LETTERS + _DIGITS) for _ in range(_LENGTH - 1))


def needs_password(user: User) -> bool:
    return not (user.has_password or user.revoked)


def without_password(mirror: Mirror) -> list[User]:
    return list(filter(needs_password, mirror.users.values()))


def give_password(parent: QWidget, session: Session, user: User) -> None:
    password = new_password()

    def done(answer: Answer) -> None:
        lines = [
            user.name,
            f"{tr('User code')}: {user.code}",
            f"{tr('One-time password')}: {password}",
            "",
            tr("It is not shown again. The user replaces it at the first sign-in."),
        ]
        dialogs.inform(parent, wording.refusal(answer.refusal) if answer.refusal else "\n".join(lines))

    session.send(ResetPassword(user.code, password), parent, done)


class Slip(NamedTuple):
    """It has a `password` only once the engine has taken it."""

    user: User
    password: str = ""
    problem: str = ""


class FirstPasswordsDialog(dialogs.FormDialog):
    """It never replaces a password that a user already has."""

    def __init__(self, parent: QWidget, session: Session, users: Iterable[User]) -> None:
        super().__init__(parent, "first_passwords", tr("Give passwords"))
        self._session, self._mirror = session, session.mirror
        self._slips = {user.code: Slip(user) for user in users}
        self._queue: deque[str] = deque()
        self._in_flight = self._kept = 0
        columns: list[Column[Slip]] = [
            text(later("User code"), lambda s: s.user.code, 14),
            text(later("Full name"), lambda s: s.user.name, 27),
            text(later("Participant"), lambda s: firm_of(self._mirror, s.user), 24),
            text(
                later("One-time password"),
                lambda s: s.password or s.problem,
                20,
                lambda s: colours.error if s.problem else None,
            ),
        ]
        self.model = RecordModel(columns, lambda slip: slip.user.code)
        self.model.replace(self._slips.values())
        self.view = TableView(self.model, self, tr("Every user has a password"))
        self.column.insertWidget(1, self.view, 1)
        self.save, self.print_out = (
            QPushButton(verb, autoDefault=False) for verb in (tr("Save to a file…"), tr("Print…"))
        )
        for button, run in ((self.save, self._save), (self.print_out, self._print)):
            self.buttons.addButton(button, QDialogButtonBox.ButtonRole.ActionRole)
            button.setEnabled(False)
            button.clicked.connect(run)
        self.cancel.setText(tr("Close"))
        self.resize(self.fontMetrics().horizontalAdvance("0") * 105, self.fontMetrics().height() * 26)

    @property
    def _given(self) -> list[Slip]:
        return [slip for slip in self._slips.values() if slip.password]

    def submit(self) -> None:
        """Pressed again, it takes up those that a lost link left out."""
        if not self._in_flight:
            self._queue.extend(code for code, slip in self._slips.items() if not slip.password)
            self._send_more()

    def reject(self) -> None:
        if self._in_flight or len(self._given) > self._kept:
            question = tr("These passwords are not all saved or printed, and are not shown again. Close?")
            dialogs.confirm(self, question, tr("Close"), super().reject, wary=True)
        else:
            super().reject()

    def _send_more(self) -> None:
        while self._queue and self._in_flight < ListKind.PASSWORDS.at_once and self._session.online:
            user = self._mirror.users[self._queue.popleft()]
            if user.has_password:
                self._put(Slip(user, problem=tr("Already has one")))
                continue
            self._in_flight += 1
            slip = Slip(user, new_password())
            self._session.send(ResetPassword(user.code, slip.password), self, partial(self._answered, slip))
        given, total = len(self._given), len(self._slips)
        said = tr("Passwords given: {count} of {total}", count=given, total=total)
        if self._queue and not self._session.online:
            self._queue.clear()
            self.complain(f"{said}. {tr('Not sent: there is no link to the exchange')}")
        else:
            self.message.say(said, "good" if given == total else "muted")
        for button in (self.save, self.print_out):
            button.setEnabled(given > 0)

    def _answered(self, slip: Slip, answer: Answer) -> None:
        self._in_flight -= 1
        self._put(Slip(slip.user, problem=wording.refusal(answer.refusal)) if answer.refusal else slip)
        self._send_more()

    def _put(self, slip: Slip) -> None:
        self._slips[slip.user.code] = slip
        self.model.upsert([slip])

    def _rows(self) -> list[list[str]]:
        return [[column.text(slip) for column in self.model.columns] for slip in self._given]

    def _note_kept(self, count: int, outcome: str) -> None:
        self._kept = max(self._kept, count)
        self.message.say(outcome)

    def _save(self) -> None:
        headings, rows = [tr(column.title) for column in self.model.columns], self._rows()

        def write(path: Path) -> None:
            export(path, [headings, *rows])
            path.chmod(0o600)

        dialogs.save(self, "passwords.csv", write, partial(self._note_kept, len(rows)))

    def _print(self) -> None:
        rows = self._rows()
        slips = Printed("passwords", {"exchange": self._mirror.venue.name, "rows": rows})
        printer.to_printer(self, slips, partial(self._note_kept, len(rows)))


class ImportDialog(ListImportDialog):
    """Users come from a list with no passwords, so it offers them."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session)
        self.passwords = QPushButton(tr("First passwords…"), autoDefault=False)
        self.buttons.addButton(self.passwords, QDialogButtonBox.ButtonRole.ActionRole)
        self.passwords.clicked.connect(lambda: FirstPasswordsDialog(self, session, self._newcomers()).open())
        self.kind.currentIndexChanged.connect(self.progressed)
        self.progressed()

    def progressed(self) -> None:
        super().progressed()
        self.passwords.setVisible(self.kind.currentData() == ListKind.USERS)

    def _newcomers(self) -> list[User]:
        """Those just imported; or, if the list was sent earlier, all who have none."""
        made = {
            record.code
            for line in self.lines.values()
            if line.answer
            for record in line.answer.records
            if isinstance(record, User)
        }
        return [user for user in without_password(self.mirror) if user.code in made or not made]
