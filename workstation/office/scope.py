"""The row of fields that says which records are wanted."""

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QWidget

from engine.client import Mirror
from engine.protocol.archive import Scope
from engine.protocol.solvency import contributor
from workstation.forms import load_form
from workstation.i18n import tr
from workstation.models import choices
from workstation.models.choices import Choice
from workstation.office.today import Today
from workstation.widgets.fields import fill_combo, typed_day
from workstation.widgets.picker import Picker

FIELD_PADDING = 18


class ScopeBar(QWidget):
    since: QLineEdit
    until: QLineEdit
    section: QComboBox
    instrument: Picker
    participant: Picker
    client: Picker
    account: Picker

    changed = Signal()

    def __init__(self, parent: QWidget, mirror: Mirror) -> None:
        super().__init__(parent)
        self._mirror, row = mirror, QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(load_form("scope", self))
        self._today = Today(self.since, mirror)
        self.instrument.choices = lambda: [Choice(i.ticker, i.name) for i in mirror.instruments.values()]
        self.participant.choices = lambda: choices.participants(mirror)
        self.client.choices = lambda: [
            Choice(c.code, c.name)
            for c in mirror.clients.values()
            if self.participant.code in ("", c.participant)
        ]
        self.account.choices = self._accounts
        for field in (self.since, self.until, self.instrument, self.participant, self.client, self.account):
            widest = max(
                map(field.fontMetrics().horizontalAdvance, (field.placeholderText(), self.since.text()))
            )
            field.setMinimumWidth(widest + FIELD_PADDING)
        self.participant.setVisible(mirror.user.role.is_staff)
        typed = (field.textChanged for field in (self.since, self.until))
        for signal in (
            *typed,
            self.section.currentIndexChanged,
            self.instrument.changed,
            self.participant.changed,
            self.client.changed,
            self.account.changed,
        ):
            signal.connect(self.changed)
        self.ask_for_account(False)
        self.refresh()

    def ask_for_account(self, wanted: bool) -> None:
        """In place of a section and an instrument, since a statement has all of an account's movements."""
        self._by_account = wanted
        self.account.setVisible(wanted)
        for field in (self.section, self.instrument):
            field.setVisible(not wanted)

    def refresh(self) -> None:
        self._today.move_on(pinned=bool(self.until.text().strip()))
        fill_combo(
            self.section,
            [("", tr("All sections")), *((s.code, s.name) for s in self._mirror.sections.values())],
        )

    def scope(self) -> Scope:
        """Raises BadField."""
        since = typed_day(self.since) or self._mirror.venue.day
        clients = (self.client.code,) if self.client.optional() else ()
        scope = Scope(since, typed_day(self.until) or since, "", "", self.participant.optional(), clients)
        if self._by_account:
            return replace(scope, account=self.account.optional())
        return replace(scope, section=self.section.currentData(), ticker=self.instrument.optional())

    def _accounts(self) -> list[Choice]:
        mirror, firm, client = self._mirror, self.participant.code, self.client.code
        owners = {a.code: (a.participant, a.client) for a in mirror.accounts.values()}
        owners |= {account: (contributor(account), "") for account, _ in mirror.funds}
        return [
            Choice(code, choices.name_of(mirror, its_client or its_firm or mirror.venue.code))
            for code, (its_firm, its_client) in owners.items()
            if firm in ("", its_firm) and client in ("", its_client)
        ]
