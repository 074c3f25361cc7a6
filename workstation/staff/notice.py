"""The date on which a change takes effect, with a warning if its notice is short."""

from collections.abc import Iterable
from datetime import date

from PySide6.QtWidgets import QLabel, QLineEdit

from engine.checks import notice
from engine.client import Mirror
from engine.protocol.instrument import Instrument
from workstation import formats
from workstation.i18n import tr
from workstation.widgets.fields import BadField, set_tone, typed_day


def show_notice(label: QLabel, mirror: Mirror, day: date | None) -> None:
    usual = notice.usual_day(mirror)
    short = notice.is_established(mirror) and (day is None or day < usual)
    label.setText(tr("Short notice: five working days end on {day}", day=formats.day(usual)) if short else "")
    set_tone(label, "warning")


def watch_notice(
    field: QLineEdit, label: QLabel, mirror: Mirror, usual: bool, about: Iterable[Instrument]
) -> None:
    """If notice is `usual` for this change, five working days are offered once the exchange has traded.

    They are not if a future would have expired by then.
    """

    def typed() -> None:
        try:
            show_notice(label, mirror, typed_day(field))
        except BadField:
            label.clear()

    day = notice.usual_day(mirror)
    if usual and notice.is_established(mirror):
        field.textChanged.connect(typed)
        if not any(each.future and each.future.expiry < day for each in about):
            field.setText(formats.day(day))
        typed()
