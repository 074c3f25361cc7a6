"""What the risk panel's tables share."""

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

from PySide6.QtCore import QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHeaderView, QLabel, QWidget

from engine.client import Mirror
from engine.protocol.accounts import OUTSIDE, Delivery, Rate, Shortfall
from engine.protocol.directory import Account, Customer, Participant, Venue
from engine.protocol.solvency import Dated, Debt, Fund, Risk, Valuation, contributor, is_fund_account
from engine.protocol.trading import Balance
from workstation.context import Context
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.models.columns import Column
from workstation.session import Batch
from workstation.widgets.composite import Composite
from workstation.widgets.fields import Message, set_tone
from workstation.widgets.panel import Panel
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.timing import in_background

log = logging.getLogger(__name__)
T = TypeVar("T")
REST_MS, REST_PER_WORK = 400, 4
LEAST_NAME_CHARS = 20
# The records that a figure of risk can depend on.
OF_RISK = (
    Balance, Dated, Risk, Valuation, Rate, Delivery, Shortfall, Debt, Fund, Account, Participant, Customer,
    Venue,
)  # fmt: skip


def holder_of(mirror: Mirror, account: str) -> str:
    """The name of whoever an account belongs to, the house's own accounts too."""
    if account == OUTSIDE or is_fund_account(account):
        return name_of(mirror, contributor(account) or mirror.venue.code)
    return name_of(mirror, mirror.accounts[account].owner) if account in mirror.accounts else account


def banner(parent: QWidget) -> Message:
    """A line of totals, as high in any tone."""
    line = Message(parent)
    line.setIndent(6)
    line.setMinimumHeight(line.fontMetrics().height() + 12)
    return line


class Reckoner(Generic[T]):
    """Works out what a panel shows on another thread: one job at a time, and only while it is in view.

    After each it rests several times as long as the job took, so that a busy market cannot keep it running.
    `prepare` copies what the job needs, on the interface thread.
    """

    def __init__(
        self, panel: Panel, prepare: Callable[[], Callable[[], T]], show: Callable[[T], None]
    ) -> None:
        self._panel, self._prepare, self._show = panel, prepare, show
        self._stale = self._hurried = False
        self._began: float | None = None
        self._rest = QTimer(panel, singleShot=True)
        self._rest.timeout.connect(self._begin)

    def poke(self) -> None:
        self._stale = True
        if self._began is None and not self._rest.isActive():
            self._rest.start(0)

    def hurry(self) -> None:
        """The user is waiting."""
        self._stale = self._hurried = True
        if self._began is None:
            self._rest.start(0)

    def _begin(self) -> None:
        if self._stale and self._panel.isVisible():
            job = self._prepare()
            self._stale, self._hurried, self._began = False, False, time.monotonic()
            in_background(self._panel, job, self._done, self._failed)

    def _done(self, result: T) -> None:
        self._end()
        self._show(result)

    def _failed(self, error: Exception) -> None:
        self._end()
        log.error("The risk panel could not be worked out", exc_info=error)
        self._panel.context.focus.told.emit(tr("The risk panel is out of date: {cause}", cause=error))

    def _end(self) -> None:
        worked_ms, self._began = round((time.monotonic() - (self._began or 0)) * 1000), None
        self._rest.start(0 if self._hurried else max(REST_MS, REST_PER_WORK * worked_ms))


class Table(TablePanel[T]):
    """Its rows are handed to it. The `loose` column takes the room that the others leave."""

    def __init__(
        self,
        context: Context,
        title: str,
        columns: Sequence[Column[T]],
        placeholder: str,
        loose: int = 0,
        searched: bool = True,
    ) -> None:
        super().__init__(context, columns, placeholder)
        self._rows: Sequence[T] = ()
        self.heading = QLabel(title, self, margin=3)
        set_tone(self.heading, "heading")
        self.bar.insertWidget(0, self.heading)
        self.search.setVisible(searched)
        self.heading.setMinimumHeight(self.search.sizeHint().height() + 2)
        self.view.horizontalHeader().setStretchLastSection(False)
        self._loose = loose

    def records(self) -> Iterable[T]:
        return self._rows

    def absorb(self, batch: Batch) -> None:
        pass

    def show_rows(self, rows: Sequence[T]) -> None:
        self._rows = rows
        self.model.sync(rows)
        self._share_room()

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        super().resizeEvent(event)
        self._share_room()

    def _share_room(self) -> None:
        """On a narrow screen the table scrolls, since a few letters do not tell names apart."""
        header, modes = self.view.horizontalHeader(), QHeaderView.ResizeMode
        least = LEAST_NAME_CHARS * self.view.fontMetrics().horizontalAdvance("0")
        room = self.view.viewport().width() - header.length() + header.sectionSize(self._loose)
        header.setSectionResizeMode(self._loose, modes.Stretch if room >= least else modes.Interactive)
        if header.sectionSize(self._loose) < least:
            header.resizeSection(self._loose, least)


class Sheet(Composite):
    """A page of several tables, whose columns a saved layout keeps."""

    def options(self) -> dict[str, str]:
        return {str(place): part.options()["columns"] for place, part in enumerate(self.parts)}

    def restore(self, options: dict[str, str]) -> None:
        for place, part in enumerate(self.parts):
            part.restore({"columns": options.get(str(place), "")})


class ReckonedSheet(Sheet, Generic[T]):
    """One whose figures are worked out anew whenever the books change."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._reckoner = Reckoner(self, self._job, self._show)

    def reload(self) -> None:
        super().reload()
        self._reckoner.hurry()

    def absorb(self, batch: Batch) -> None:
        if batch.has(*OF_RISK):
            self._reckoner.poke()

    def came_into_view(self) -> None:
        self._reckoner.hurry()

    def _job(self) -> Callable[[], T]:
        raise NotImplementedError

    def _show(self, result: T, /) -> None:
        raise NotImplementedError
