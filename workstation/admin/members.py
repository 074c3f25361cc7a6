"""Dialogs for who trades: participants, clients, accounts, and money and goods in and out."""

from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLabel,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QSpinBox,
    QWidget,
)

from engine.protocol import setup, terms
from engine.protocol.amounts import MONEY_PRECISION
from engine.protocol.directory import Account, Customer, Participant, Restrictions
from engine.protocol.terms import AccountKind, OrderType, ParticipantKind
from workstation import wording
from workstation.admin import tax_number
from workstation.i18n import tr
from workstation.models import choices
from workstation.models.choices import Choice
from workstation.session import Session
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import BadField, NumberEdit, choose, fill_combo, needed_text
from workstation.widgets.picker import Picker

T = TypeVar("T")


class ParticipantDialog(CommandDialog):
    name: QLineEdit
    kind: QComboBox
    region: QSpinBox
    person: QLineEdit
    qualified: QCheckBox
    market_maker: QCheckBox
    cancels_older: QCheckBox
    initiator: QCheckBox

    def __init__(self, parent: QWidget, session: Session, old: Participant | None = None) -> None:
        super().__init__(parent, session, "participant")
        self._code, self._stored_person = (old.code, old.person) if old else ("", "")
        tax_number.watch(self.person, self.message)
        fill_combo(self.kind, [(kind, wording.name(kind)) for kind in ParticipantKind])
        choose(self.kind, old.kind if old else ParticipantKind.SECTION_MEMBER)
        self.region.setValue(int((old or self.mirror.venue).code[:2]))
        if old:
            self.name.setText(old.name)
            self.person.setText(old.person)
            self.region.setEnabled(False)
            self.qualified.setChecked(old.qualified)
            self.market_maker.setChecked(old.market_maker)
            self.initiator.setChecked(old.initiator)
            self.cancels_older.setChecked(old.cancels_older)

    def build(self) -> setup.SaveParticipant:
        kind = ParticipantKind(self.kind.currentData())
        return setup.SaveParticipant(
            needed_text(self.name),
            kind,
            self.region.value(),
            tax_number.entered(self.person, self._stored_person),
            self._code,
            self.qualified.isChecked(),
            self.market_maker.isChecked(),
            self.cancels_older.isChecked(),
            self.initiator.isChecked(),
        )


class ClientDialog(CommandDialog):
    participant: Picker
    name: QLineEdit
    person: QLineEdit
    qualified: QCheckBox

    def __init__(self, parent: QWidget, session: Session, old: Customer | None = None) -> None:
        super().__init__(parent, session, "client")
        self._code, self._stored_person = (old.code, old.person) if old else ("", "")
        tax_number.watch(self.person, self.message)
        self.participant.choices = lambda: choices.participants(self.mirror)
        self.participant.entered.connect(self.name.setFocus)
        if old:
            self.participant.set_code(old.participant)
            self.participant.setEnabled(False)
            self.qualified.setChecked(old.qualified)
            self.name.setText(old.name)
            self.person.setText(old.person)

    def build(self) -> setup.SaveClient:
        return setup.SaveClient(
            self.participant.needed(),
            needed_text(self.name),
            tax_number.entered(self.person, self._stored_person),
            self._code,
            self.qualified.isChecked(),
        )


class AccountDialog(CommandDialog):
    owner: Picker
    kind: QComboBox
    code: QLineEdit

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "account")
        clients = [Choice(client.code, client.name) for client in self.mirror.clients.values()]
        self.owner.choices = lambda: choices.participants(self.mirror) + clients
        self.owner.entered.connect(self.kind.setFocus)
        fill_combo(self.kind, [(kind, wording.name(kind)) for kind in AccountKind])

    def build(self) -> setup.AddAccount:
        return setup.AddAccount(
            self.owner.needed(), AccountKind(self.kind.currentData()), self.code.text().strip()
        )


class RestrictionsDialog(CommandDialog):
    summary: QLabel
    barred: QListWidget

    def __init__(self, parent: QWidget, session: Session, account: Account) -> None:
        super().__init__(parent, session, "restrictions")
        self._account, old = account.code, account.restrictions or Restrictions()
        self.summary.setText(f"{account.code}, {choices.name_of(self.mirror, account.owner)}")
        self._boards = {b: self._add(f"{tr('Board')}: {b}", b in old.boards) for b in self.mirror.boards}
        self._sessions = {
            s: self._add(f"{tr('Session')}: {wording.name(s)}", s in old.sessions) for s in terms.Session
        }
        self._types = {
            t: self._add(f"{tr('Type')}: {wording.name(t)}", t in old.order_types) for t in OrderType
        }
        self._auctions = self._add(tr("Call auctions"), old.auctions)
        self.barred.setMinimumHeight(16 * self.fontMetrics().height())

    def build(self) -> setup.RestrictAccount:
        barred = Restrictions(
            _ticked(self._boards),
            _ticked(self._sessions),
            _ticked(self._types),
            any(_ticked({True: self._auctions})),
        )
        return setup.RestrictAccount(self._account, barred)

    def _add(self, text: str, ticked: bool) -> QListWidgetItem:
        item = QListWidgetItem(text, self.barred)
        item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        return item


def _ticked(items: dict[T, QListWidgetItem]) -> tuple[T, ...]:
    return tuple(key for key, item in items.items() if item.checkState() is Qt.CheckState.Checked)


class TransferDialog(CommandDialog):
    """An amount of an asset in, or with a negative `sign` out."""

    account: Picker
    asset: Picker
    amount: NumberEdit
    document: QLineEdit
    comment: QLineEdit

    def __init__(
        self,
        parent: QWidget,
        session: Session,
        sign: int,
        account: str = "",
        asset: str = "",
        title: str = "",
    ) -> None:
        verb = tr("Deposit") if sign > 0 else tr("Withdraw")
        super().__init__(parent, session, "funds", verb, title or verb)
        self.sign = sign
        self.account.choices = self.holders
        self.asset.choices = lambda: self.assets() if self.account.code else []
        self.account.changed.connect(self.asset.take_the_only)
        for picker in (self.account, self.asset):
            picker.changed.connect(self._hint_at_units)
            picker.entered.connect(self._move_on)
        self.account.set_code(account)
        if asset:
            self.asset.set_code(asset)
        self._move_on()

    def holders(self) -> list[Choice]:
        raise NotImplementedError

    def assets(self) -> list[Choice]:
        """Of the holder that is chosen."""
        raise NotImplementedError

    def is_money(self) -> bool:
        raise NotImplementedError

    def signed_amount(self) -> int:
        amount = self.amount.needed_units(MONEY_PRECISION) if self.is_money() else self.amount.needed_whole()
        if amount <= 0:
            raise BadField(self.amount, tr("must be above zero"))
        return self.sign * amount

    def _hint_at_units(self) -> None:
        self.amount.setPlaceholderText(
            tr("In units, not lots") if self.account.code and not self.is_money() else ""
        )

    def _move_on(self) -> None:
        (self.amount if self.asset.code else self.asset if self.account.code else self.account).setFocus()


class FundsDialog(TransferDialog):
    def build(self) -> setup.MoveFunds:
        account, asset, amount = self.account.needed(), self.asset.needed(), self.signed_amount()
        return setup.MoveFunds(account, asset, amount, needed_text(self.document), self.comment.text())

    def holders(self) -> list[Choice]:
        return [
            Choice(a.code, f"{choices.name_of(self.mirror, a.owner)}, {wording.name(a.kind)}")
            for a in self.mirror.accounts.values()
        ]

    def assets(self) -> list[Choice]:
        if self.is_money():
            return [Choice(code) for code in self.mirror.currencies]
        return [
            Choice(i.ticker, i.name) for i in self.mirror.instruments.values() if i.is_held and not i.delivers
        ]

    def is_money(self) -> bool:
        return self.mirror.accounts[self.account.code].kind is AccountKind.MONEY
