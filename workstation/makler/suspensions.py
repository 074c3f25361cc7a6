"""Suspending a participant, wholly or in part, and lifting its suspensions one by one."""

from PySide6.QtWidgets import QComboBox, QLabel, QLineEdit, QWidget

from engine.checks import eligibility
from engine.protocol.control import RestoreParticipant, SuspendParticipant
from engine.protocol.directory import Participant
from engine.protocol.modes import Mode, Operation, Suspension
from engine.protocol.trading import Order
from workstation import wording
from workstation.i18n import tr
from workstation.session import Session
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import fill_combo, needed_text


class SuspendDialog(CommandDialog):
    summary: QLabel
    section: QComboBox
    mode: QComboBox
    operation: QComboBox
    reach: QLabel
    reason: QLineEdit

    def __init__(self, parent: QWidget, session: Session, firm: Participant) -> None:
        super().__init__(parent, session, "suspension", tr("Suspend"))
        self._firm = firm.code
        self.summary.setText(tr("{name} can place no orders that fit all three choices.", name=firm.name))
        sections = [(s.code, f"{s.code} · {s.name}") for s in self.mirror.sections.values()]
        fill_combo(self.section, [("", tr("Every section")), *sections])
        fill_combo(self.mode, [("", tr("Every mode")), *((each, wording.name(each)) for each in Mode)])
        kinds = ((each, wording.name(each)) for each in Operation)
        fill_combo(self.operation, [("", tr("Every operation")), *kinds])
        for combo in (self.section, self.mode, self.operation):
            combo.currentIndexChanged.connect(self._count_orders)
        self._count_orders()
        self.reason.setFocus()

    def build(self) -> SuspendParticipant:
        scope = self._scope()
        reason = needed_text(self.reason)
        return SuspendParticipant(self._firm, reason, scope.section, scope.mode, scope.operation)

    def _scope(self) -> Suspension:
        mode, operation = self.mode.currentData(), self.operation.currentData()
        return Suspension(
            self.section.currentData(),
            Mode(mode) if mode else None,
            Operation(operation) if operation else None,
        )

    def _count_orders(self) -> None:
        mirror, scope = self.mirror, self._scope()

        def is_reached(order: Order) -> bool:
            ticker, mode = order.ticker, eligibility.mode_of(mirror.markets[order.ticker], order)
            return eligibility.stops(
                scope, mirror.section_of(ticker), mirror.instruments[ticker], mode, order
            )

        own = (order for order in mirror.active_orders.values() if order.participant == self._firm)
        count = sum(map(is_reached, own))
        self.reach.setText(tr("Active orders to be annulled: {count}. Such drafts go too.", count=count))


class RestoreDialog(CommandDialog):
    summary: QLabel
    which: QComboBox
    reason: QLineEdit

    def __init__(self, parent: QWidget, session: Session, firm: Participant) -> None:
        super().__init__(parent, session, "restoration", tr("Restore"))
        self._firm = firm.code
        self.summary.setText(tr("{name} keeps any suspension that is not lifted.", name=firm.name))
        each_one = [(str(each), wording.suspension(each)) for each in firm.suspensions]
        fill_combo(self.which, [*each_one, ("", tr("All of them"))] if len(each_one) > 1 else each_one)
        (self.which if len(each_one) > 1 else self.reason).setFocus()

    def build(self) -> RestoreParticipant:
        chosen = self.which.currentData()
        only = Suspension.read(chosen) if chosen else None
        return RestoreParticipant(self._firm, needed_text(self.reason), only)
