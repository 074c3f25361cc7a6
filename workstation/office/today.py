"""A date field that starts at today."""

from PySide6.QtWidgets import QLineEdit

from engine.client import Mirror
from workstation import formats


class Today:
    """Keeps the field at the exchange's day through a night, unless the user has typed another."""

    def __init__(self, field: QLineEdit, mirror: Mirror) -> None:
        self._field, self._mirror, self._day = field, mirror, mirror.venue.day
        field.setText(formats.day(self._day))

    def move_on(self, pinned: bool = False) -> bool:
        """Whether it moved. It is `pinned` as the start of a range that has an end."""
        old, self._day = self._day, self._mirror.venue.day
        moves = old != self._day and self._field.text() == formats.day(old) and not pinned
        if moves:
            self._field.setText(formats.day(self._day))
        return moves
