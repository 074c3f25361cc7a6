"""The base of the clearing panel's pages."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from PySide6.QtWidgets import QDialog

from engine.protocol.directory import Record
from workstation.context import Context
from workstation.i18n import tr
from workstation.models.columns import Column
from workstation.session import Batch
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.timing import Throttle

T = TypeVar("T")
REFRESH_MS = 400


class Derived(TablePanel[T]):
    """Rows that are worked out from the mirror, anew when records of `kinds` come, and only while in view."""

    def __init__(
        self,
        context: Context,
        columns: Sequence[Column[T]],
        placeholder: str,
        rows: Callable[[], Iterable[T]],
        *kinds: type[Record],
    ) -> None:
        super().__init__(context, columns, placeholder)
        self._rows, self._kinds = rows, kinds
        self._refresh = Throttle(self, REFRESH_MS, self.came_into_view)

    def records(self) -> Iterable[T]:
        return self._rows()

    def absorb(self, batch: Batch) -> None:
        if batch.has(*self._kinds) and not self.visibleRegion().isEmpty():
            self._refresh.poke()

    def came_into_view(self) -> None:
        self.model.sync(list(self._rows()))

    def explains(self, explain: Callable[[T], QDialog]) -> None:
        self.view.opened.connect(
            self.add_row_action(tr("How it is made up"), lambda row: explain(row).open()).trigger
        )
