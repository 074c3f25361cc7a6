"""A short list of terms to tick, as tall as its rows."""

from collections.abc import Collection, Iterable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from workstation import wording
from workstation.i18n import tr
from workstation.widgets.fields import BadField


class Ticks(QListWidget):
    """All of them ticked means no restriction, which is given as an empty list."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._items: dict[str, QListWidgetItem] = {}
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def offer(self, terms: Iterable[str]) -> None:
        """Members of one of the protocol's enums. If they are the same as before, the ticks stay."""
        if (terms := list(terms)) == list(self._items):
            return
        self.clear()
        self._items = {term: QListWidgetItem(wording.name(term), self) for term in terms}
        self.narrow(())
        self.setFixedHeight(len(terms) * self.sizeHintForRow(0) + 2 * self.frameWidth())
        self.setMinimumWidth(self.sizeHintForColumn(0) + 2 * self.frameWidth())

    def narrow(self, allowed: Collection[str]) -> None:
        for term, item in self._items.items():
            item.setCheckState(
                Qt.CheckState.Checked if term in allowed or not allowed else Qt.CheckState.Unchecked
            )

    def narrowed(self) -> list[str]:
        ticked = [term for term, item in self._items.items() if item.checkState() is Qt.CheckState.Checked]
        if not ticked:
            raise BadField(self, tr("tick at least one"))
        return [] if len(ticked) == len(self._items) else ticked
