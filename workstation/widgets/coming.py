"""The table of announced changes. Whoever may announce one may withdraw it."""

from collections.abc import Iterable

from engine.protocol.changes import ChangeState, PendingChange, WithdrawChange
from engine.protocol.control import SetCalendarDay
from engine.protocol.day import CalendarDay, PartialDayOff
from engine.protocol.directory import Venue
from engine.protocol.messages import Body
from engine.protocol.terms import Role
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models import coming
from workstation.models.columns import Column, day, text
from workstation.models.coming import Coming
from workstation.session import Batch
from workstation.theme import colours
from workstation.widgets.reason import ReasonDialog
from workstation.widgets.table_panel import TablePanel


class ComingPanel(TablePanel[Coming]):
    def __init__(self, context: Context) -> None:
        columns: list[Column[Coming]] = [
            day(later("Takes effect on"), lambda row: row.day),
            text(later("Applies to"), lambda row: row.subject, 14),
            text(
                later("State"),
                lambda row: wording.name(row.state),
                12,
                lambda row: colours.warning if row.state is ChangeState.FAILED else None,
            ),
            text(later("What changes"), lambda row: row.text, 50),
        ]
        super().__init__(context, columns, tr("No changes have been announced"))
        if (role := context.mirror.user.role) in (Role.ADMIN, Role.MAKLER):
            self.add_row_action(
                tr("Withdraw the change…"),
                self._withdraw,
                lambda row: isinstance(row.record, PendingChange) == (role is Role.ADMIN),
            )

    def records(self) -> Iterable[Coming]:
        return coming.listed(self.mirror)

    def absorb(self, batch: Batch) -> None:
        if batch.has(PendingChange, CalendarDay, PartialDayOff, Venue):
            self.reload()

    def _withdraw(self, row: Coming) -> None:
        def make(reason: str, *_: str) -> Body:
            record = row.record
            if isinstance(record, PendingChange):
                return WithdrawChange(record.number, reason)
            if isinstance(record, PartialDayOff):
                return SetCalendarDay(record.day, True, reason, record.section, record.currency)
            return SetCalendarDay(record.day, not record.trading, reason)

        summary = f"{formats.day(row.day)}, {row.subject}. {row.text}"
        ReasonDialog(self, self.context, tr("Withdraw a change"), summary, make).open()
