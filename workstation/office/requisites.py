"""The administrator's form for the legal details of the exchange, a participant or a client."""

from typing import cast

from msgspec.structs import asdict
from PySide6.QtWidgets import QLineEdit, QWidget

from engine.checks import requisites
from engine.client import Mirror
from engine.protocol.directory import Customer, Participant
from engine.protocol.papers import LegalDetails, SaveRequisites
from engine.protocol.refusals import Refused
from workstation import wording
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.session import Session
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import BadField
from workstation.widgets.table_panel import TablePanel


def are_wanted(mirror: Mirror) -> bool:
    """The exchange has something to bill, and its invoices would not say where to pay."""
    return requisites.EXCHANGE not in mirror.requisites and bool(
        mirror.bills
        or mirror.dues
        or mirror.tariffs
        or any(firm.workplaces for firm in mirror.participants.values())
    )


def add_requisites(panel: TablePanel[Participant] | TablePanel[Customer]) -> None:
    panel.add_row_action(
        f"{tr('Legal details')}…", lambda owner: RequisitesDialog(panel, panel.session, owner.code).open()
    )


class RequisitesDialog(CommandDialog):
    def __init__(self, parent: QWidget, session: Session, owner: str = requisites.EXCHANGE) -> None:
        mirror = session.mirror
        whose = name_of(mirror, owner) if owner else mirror.venue.name
        super().__init__(parent, session, "requisites", title=f"{tr('Legal details')}: {whose}")
        self._owner, stored = owner, mirror.requisites.get(owner)
        self.edits: dict[str, QLineEdit] = {}
        for field, text in asdict(stored.details if stored else requisites.details_of(mirror, owner)).items():
            self.edits[field] = cast(QLineEdit, self.form.findChild(QLineEdit, field))
            self.edits[field].setText(text)
            self.edits[field].setCursorPosition(0)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 88)

    def build(self) -> SaveRequisites:
        details = requisites.tidied(
            LegalDetails(**{field: edit.text() for field, edit in self.edits.items()})
        )
        try:
            requisites.check(self.mirror, self._owner, details)
        except Refused as error:
            # Checked here too, to put the cursor in the field. The refusal names it already.
            fault = BadField(self, wording.refusal(error.refusal))
            fault.widget = self.edits[error.refusal.figures["field"]]
            raise fault from None
        return SaveRequisites(self._owner, details)
