"""The tax number in a participant's or a client's form."""

from PySide6.QtWidgets import QLineEdit

from engine.checks.identifiers import Fault, tax_number_fault
from engine.imports.registry.firms import complaint
from workstation import wording
from workstation.i18n import tr
from workstation.widgets.fields import BadField, Message


def watch(field: QLineEdit, message: Message) -> None:
    """Warns of a wrong check digit as it is typed, and of a wrong length once it is. Neither stops Save."""

    def warn(*faults: Fault) -> None:
        fault = tax_number_fault(field.text())
        if fault and fault in faults:
            message.say(wording.unreadable(complaint(fault, field.text())), "warning")

    def edited() -> None:
        message.say()
        warn(Fault.CHECK_DIGIT)

    field.textEdited.connect(edited)
    field.editingFinished.connect(lambda: warn(Fault.CHECK_DIGIT, Fault.LENGTH))


def entered(field: QLineEdit, stored: str) -> str:
    """A number that was taken before is not judged again."""
    fault = None if field.text() == stored else tax_number_fault(field.text())
    if fault is Fault.LOST_ZERO:
        raise BadField(
            field, tr("the leading zero is missing; a foreign number takes its country's letters first")
        )
    if fault and fault.is_damage:
        raise BadField(field, tr("a spreadsheet has rounded this number; type it in full"))
    return field.text()
