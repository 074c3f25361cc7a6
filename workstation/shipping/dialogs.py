"""Keying a waybill, correcting one, and loading a file of them."""

from contextlib import suppress

from PySide6.QtWidgets import QCheckBox, QLabel, QLineEdit, QWidget

from engine.protocol.shipping import (
    QUANTITY_PRECISION,
    ConfirmShipment,
    CorrectShipment,
    Supply,
    Waybill,
    in_units,
)
from workstation import formats
from workstation.context import Context
from workstation.i18n import tr
from workstation.shipping import words
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import BadField, NumberEdit, empty, needed_text, show_row, typed_day


class WaybillDialog(CommandDialog):
    """A new one, or in place of a `wrong` one. It says what would be paid, which shows a slip at a glance."""

    summary: QLabel
    waybill: QLineEdit
    shipped_on: QLineEdit
    quantity: NumberEdit
    quantity_label: QLabel
    last: QCheckBox
    reason: QLineEdit
    payment: QLabel

    def __init__(
        self, parent: QWidget, context: Context, supply: Supply, wrong: Waybill | None = None
    ) -> None:
        title = tr("Correct a waybill") if wrong else ""
        super().__init__(parent, context.session, "waybill", "" if wrong else tr("Confirm and pay"), title)
        self._supply, self._wrong = supply, wrong
        self.summary.setText(words.summary(self.mirror, supply))
        unit = self.mirror.instruments[supply.ticker].unit
        self.quantity_label.setText(", ".join(filter(None, (tr("Quantity"), unit))))
        self.shipped_on.setText(formats.day(wrong.day if wrong else self.mirror.venue.day))
        show_row(self.reason, wrong is not None)
        if wrong:
            self.waybill.setText(wrong.number)
            self.waybill.setReadOnly(True)
            self.last.setChecked(wrong.last)
            self.quantity.set_value(in_units(wrong.quantity))
            self.quantity.selectAll()
        self._show_payment()
        self.quantity.textChanged.connect(self._show_payment)
        (self.quantity if wrong else self.waybill).setFocus()

    def build(self) -> ConfirmShipment | CorrectShipment:
        number, day = needed_text(self.waybill), typed_day(self.shipped_on)
        if day is None:
            raise empty(self.shipped_on)
        terms, last = (self._supply.number, number, day, self._quantity()), self.last.isChecked()
        if self._wrong:
            return CorrectShipment(*terms, needed_text(self.reason), last)
        return ConfirmShipment(*terms, last)

    def _now(self) -> tuple[Supply, int]:
        """The contract as it stands, and what its other waybills come to."""
        supply = self.mirror.supplies.get(self._supply.number, self._supply)
        return supply, supply.shipped - (self._wrong.quantity if self._wrong else 0)

    def _quantity(self) -> int:
        supply, others = self._now()
        return self.quantity.needed_within(QUANTITY_PRECISION, 0 if self._wrong else 1, supply.most - others)

    def _show_payment(self) -> None:
        (supply, others), due = self._now(), 0
        with suppress(BadField):
            due = supply.worth(others + self._quantity()) - supply.paid
        amount = words.money(self.mirror, supply, abs(due))
        if due > 0:
            self.payment.setText(tr("The buyer pays {amount}", amount=amount))
        elif due and self._wrong:
            self.payment.setText(tr("The seller returns {amount}", amount=amount))
        else:
            self.payment.setText(tr("A quantity of 0 strikes the waybill out") if self._wrong else "")


def load_waybills(parent: QWidget, context: Context) -> None:
    # Imported here, so that the panel does not wait for the readers of files.
    from engine.imports.lists import ListKind
    from workstation.batches.lists import ListImportDialog

    ListImportDialog(parent, context.session, ListKind.WAYBILLS).open()
