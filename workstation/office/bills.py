"""Bills, and the administrator's payments, workplaces and tariffs."""

from datetime import date
from typing import cast

from PySide6.QtWidgets import QLineEdit, QWidget

from engine.protocol.amounts import MONEY_PRECISION, WHOLE, to_decimal
from engine.protocol.billing import (
    MOST_DAYS,
    WITHHELD,
    Bill,
    Payment,
    Prices,
    RecordPayment,
    SetTariffs,
    SetWorkplaces,
    prices_in,
)
from engine.protocol.directory import Participant
from engine.protocol.terms import ParticipantKind, Role, Workplace
from workstation import formats
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, day, serial, text
from workstation.office.search import RegisterPanel
from workstation.theme import colours
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import NumberEdit, needed_text, typed_day
from workstation.widgets.panel import Panel


def _document(payment: Payment) -> str:
    return tr("Exchange fee withheld") if payment.document == WITHHELD else payment.document


def bills_page(context: Context) -> Panel:
    mirror = context.mirror

    def is_late(bill: Bill) -> bool:
        return bill.unpaid > 0 and bill.due < mirror.venue.day

    columns: list[Column[Bill]] = [
        serial(later("No."), lambda b: b.number),
        text(later("Month"), lambda b: f"{b.month:%Y-%m}", 8),
        text(later("Participant"), lambda b: name_of(mirror, b.participant), 28),
        amount(later("Amount"), lambda b: formats.roubles(b.total), 14),
        amount(
            later("Unpaid"),
            lambda b: formats.roubles(b.unpaid),
            14,
            lambda b: colours.error if is_late(b) else None,
        ),
        text(later("Currency"), lambda b: b.currency, 4),
        day(later("Due by"), lambda b: b.due),
        amount(later("Late interest charged"), lambda b: formats.roubles(b.interest), 10),
        text(later("Payments"), lambda b: ", ".join(map(_document, b.payments)), 20),
    ]
    panel = RegisterPanel(context, "bills", Bill, columns, scoped=False)
    panel.view.placeholder = tr("Bills are issued as each month ends")
    if mirror.user.role is Role.ADMIN:
        panel.add_row_action(
            tr("Payment…"), lambda bill: PaymentDialog(panel, context, bill).open(), lambda b: b.unpaid > 0
        )
        panel.add_action(tr("Tariffs…"), lambda: TariffsDialog(panel, context).open())
    return panel


class PaymentDialog(CommandDialog):
    amount: NumberEdit
    paid_on: QLineEdit
    document: QLineEdit

    def __init__(self, parent: QWidget, context: Context, bill: Bill) -> None:
        super().__init__(parent, context.session, "payment")
        self._number = bill.number
        self.amount.set_value(formats.roubles(bill.unpaid))
        self.paid_on.setText(formats.day(self.mirror.venue.day))
        self.document.setFocus()

    def build(self) -> RecordPayment:
        amount, paid_on = (
            self.amount.needed_units(MONEY_PRECISION),
            typed_day(self.paid_on) or self.mirror.venue.day,
        )
        return RecordPayment(self._number, paid_on, amount, needed_text(self.document))


class _ByWorkplace(CommandDialog):
    """A form that begins with a number for each kind of workplace."""

    def __init__(self, parent: QWidget, context: Context, form: str) -> None:
        super().__init__(parent, context.session, form)
        self.kinds = {
            kind: cast(NumberEdit, self.form.findChild(NumberEdit, kind.value)) for kind in Workplace
        }


class WorkplacesDialog(_ByWorkplace):
    def __init__(self, parent: QWidget, context: Context, firm: Participant) -> None:
        super().__init__(parent, context, "workplaces")
        self._firm = firm.code
        for kind, field in self.kinds.items():
            field.set_value(firm.workplaces.get(kind))

    def build(self) -> SetWorkplaces:
        return SetWorkplaces(
            self._firm, {kind: field.within(0, 0, 10_000) or 0 for kind, field in self.kinds.items()}
        )


class TariffsDialog(_ByWorkplace):
    fine_unit: NumberEdit
    late: NumberEdit
    days: NumberEdit
    vat: NumberEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context, "tariffs")
        prices = prices_in(self.mirror.tariffs.values(), date.max)
        for kind, field in self.kinds.items():
            field.set_value(formats.roubles(prices.workplaces[kind]))
        self.fine_unit.set_value(formats.roubles(prices.fine_unit))
        self.late.set_value(to_decimal(prices.late, 2))
        self.add_column("membership_fees")
        self.membership = {
            kind: cast(NumberEdit, self.findChild(NumberEdit, kind.value)) for kind in ParticipantKind
        }
        for member, fee in prices.membership.items():
            self.membership[member].set_value(formats.roubles(fee))
        self.days.set_value(prices.days)
        self.vat.set_value(None if prices.vat is None else to_decimal(prices.vat, 2))

    def build(self) -> SetTariffs:
        sums = [
            field.within(MONEY_PRECISION, 0, 10**12) or 0 for field in (*self.kinds.values(), self.fine_unit)
        ]
        fees = {kind: field.within(MONEY_PRECISION, 0, 10**12) for kind, field in self.membership.items()}
        prices = Prices(
            dict(zip(Workplace, sums, strict=False)),
            sums[-1],
            self.late.within(2, 0, WHOLE) or 0,
            {kind: fee for kind, fee in fees.items() if fee},
            self.days.needed_within(0, 1, MOST_DAYS),
            self.vat.within(2, 0, WHOLE),
        )
        return SetTariffs(prices)
