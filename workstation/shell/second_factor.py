"""Setting up a second factor from a QR code, and turning it off."""

import io
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase, QPixmap
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLabel, QLineEdit, QPushButton, QWidget

from engine.client.credentials import make_factor, qr_text
from engine.protocol.messages import Answer
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.second_factor import DropSecondFactor, NewFactor, SetSecondFactor
from workstation import wording
from workstation.i18n import tr
from workstation.session import Session
from workstation.widgets import dialogs
from workstation.widgets.fields import BadField, needed_text

QR_PIXELS = 260


def qr_picture(text: str, ratio: float) -> QPixmap:
    """Black on white in any theme, and whole pixels to a module, or a camera may not read it."""
    import segno

    symbol, content, picture = segno.make_qr(text, error="m"), io.BytesIO(), QPixmap()
    symbol.save(content, kind="png", scale=max(3, int(QR_PIXELS * ratio // symbol.symbol_size()[0])))
    picture.loadFromData(content.getvalue())
    picture.setDevicePixelRatio(ratio)
    return picture


class _SetUpDialog(dialogs.FormDialog):
    fields: QFormLayout
    picture: QLabel
    secret: QLabel
    recovery_codes: QLabel
    save_codes: QPushButton
    kept: QCheckBox
    code: QLineEdit
    password: QLineEdit
    present_code: QLineEdit

    def __init__(self, parent: QWidget, exchange: str, user: str) -> None:
        super().__init__(parent, "second_factor", tr("Turn on"))
        self._factor, self._heading = make_factor(), f"{exchange}, {user}"
        secret, codes = self._factor.secret, self._factor.recovery_codes
        self.picture.setPixmap(qr_picture(qr_text(self._factor, exchange, user), self.devicePixelRatioF()))
        groups = [secret[start : start + 4] for start in range(0, len(secret), 4)]
        self.secret.setText(f"{' '.join(groups[:4])}\n{' '.join(groups[4:])}")
        self.recovery_codes.setText("\n".join(map("   ".join, zip(codes[::2], codes[1::2], strict=True))))
        for label in (self.secret, self.recovery_codes):
            font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
            font.setPointSizeF(self.font().pointSizeF() + 1)
            label.setFont(font)
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.save_codes.clicked.connect(self._save_codes)
        self.code.setFocus()
        self.setMinimumWidth(QR_PIXELS + self.fontMetrics().horizontalAdvance("0") * 70)

    def offer(self, factor: NewFactor) -> None:
        raise NotImplementedError

    def submit(self) -> None:
        if not self.kept.isChecked():
            raise BadField(self.kept, tr("Keep the recovery codes first: they are not shown again"))
        factor = replace(self._factor, code=needed_text(self.code))
        self.waiting = True
        self.message.say(tr("Waiting for the exchange…"), "muted")
        self.offer(factor)

    def failed(self, text: str, field: QLineEdit | None = None) -> None:
        self.waiting = False
        self.complain(text)
        (field or self.code).selectAll()
        (field or self.code).setFocus()

    def _save_codes(self) -> None:
        text = "\n".join([self._heading, *self._factor.recovery_codes, ""])

        def saved(news: str) -> None:
            self.kept.setChecked(True)
            self.message.say(news, "muted")

        dialogs.save(self, "recovery-codes.txt", lambda path: _write_private(path, text), saved)


def _write_private(path: Path, text: str) -> None:
    path.touch(0o600)
    path.write_text(text, "utf-8")


class FirstFactorDialog(_SetUpDialog):
    """For a user whose role requires one, before the exchange lets them in."""

    def __init__(
        self, parent: QWidget, exchange: str, user: str, sign_in: Callable[[NewFactor], None]
    ) -> None:
        super().__init__(parent, exchange, user)
        self._sign_in = sign_in
        for field in (self.password, self.present_code):
            self.fields.setRowVisible(field, False)
        self.message.say(wording.refusal(Refusal.of(Reason.SECOND_FACTOR_REQUIRED)), "muted")

    def offer(self, factor: NewFactor) -> None:
        self._sign_in(factor)


class SecondFactorDialog(_SetUpDialog):
    """For one who is signed in. It also replaces a factor, for a new phone or new recovery codes."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session.mirror.venue.name, session.mirror.user_code)
        self._session, self._replacing = session, session.mirror.user.has_second_factor
        self.fields.setRowVisible(self.present_code, self._replacing)
        if self._replacing:
            self.ok.setText(tr("Replace|factor"))
            self.message.say(
                tr("You have a second factor. This replaces it and its recovery codes."), "muted"
            )

    def submit(self) -> None:
        for field in (self.password, self.present_code) if self._replacing else (self.password,):
            needed_text(field)
        super().submit()

    def offer(self, factor: NewFactor) -> None:
        command = SetSecondFactor(self.password.text(), factor, self.present_code.text())
        self._session.send(command, self, self._answered)

    def _answered(self, answer: Answer) -> None:
        if answer.refusal is None:
            self.accept()
        elif answer.refusal.reason == Reason.WRONG_PASSWORD:
            self.failed(tr("Wrong password"), self.password)
        else:
            self.failed(wording.refusal(answer.refusal))


class DropFactorDialog(dialogs.CommandDialog):
    password: QLineEdit
    code: QLineEdit

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "drop_factor", tr("Turn off"))

    def build(self) -> DropSecondFactor:
        needed_text(self.password)
        return DropSecondFactor(self.password.text(), needed_text(self.code))
