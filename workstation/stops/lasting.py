"""How long a stop lasts, as the trader's form and the operator's both ask it."""

from datetime import date

from PySide6.QtWidgets import QComboBox, QLineEdit

from engine.protocol.stops import UNTIL_CANCELLED, StopKind
from workstation.widgets.fields import empty, typed_day

TODAY, TO_A_DATE, FOR_GOOD = "today", "date", "cancelled"


def needs_a_date(kind: StopKind, lasts: QComboBox) -> bool:
    return kind.can_outlast_the_day and lasts.currentData() == TO_A_DATE


def last_day(kind: StopKind, lasts: QComboBox, until: QLineEdit) -> date | None:
    """Nothing, for today only. Raises BadField."""
    if not kind.can_outlast_the_day or lasts.currentData() == TODAY:
        return None
    if lasts.currentData() == FOR_GOOD:
        return UNTIL_CANCELLED
    if (day := typed_day(until)) is None:
        raise empty(until)
    return day
