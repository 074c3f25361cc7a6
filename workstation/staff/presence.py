"""Who is connected."""

from collections.abc import Iterable

from engine.protocol.desk import Presence
from engine.protocol.messages import Answer
from engine.protocol.queries import ListSessions
from workstation import wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import firm_of, name_of
from workstation.models.columns import Column, text, time
from workstation.session import Batch
from workstation.widgets.table_panel import TablePanel

REFRESH_MS = 2000


def cancels_on_loss(presence: Presence) -> bool:
    return presence.gateway is not None and presence.gateway.cancels_on_loss


class PresencePanel(TablePanel[Presence]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror
        columns: list[Column[Presence]] = [
            text(later("User code"), lambda p: p.user, 13),
            text(later("Full name"), lambda p: name_of(mirror, p.user), 27),
            text(later("Role"), lambda p: wording.name(mirror.users[p.user].role), 13),
            text(later("Participant"), lambda p: firm_of(mirror, mirror.users[p.user]), 26),
            time(later("Since"), lambda p: p.since),
            text(later("Address"), lambda p: p.address, 14),
            text(later("FIX service"), lambda p: (p.gateway.service or "FIX") if p.gateway else "", 11),
            text(later("Broker's address"), lambda p: p.gateway.address if p.gateway else "", 18),
            text(later("Cancel on disconnect"), lambda p: tr("Yes") if cancels_on_loss(p) else "", 6),
        ]
        super().__init__(context, columns, tr("Nobody is connected"))
        self.startTimer(REFRESH_MS)

    def records(self) -> Iterable[Presence]:
        return list(self.model.rows())

    def absorb(self, batch: Batch) -> None:
        """Sessions are not broadcast: they are asked for while the panel is in view."""

    def came_into_view(self) -> None:
        self._ask()

    def timerEvent(self, event: object, /) -> None:
        if not self.visibleRegion().isEmpty():
            self._ask()

    def _ask(self) -> None:
        self.session.send(ListSessions(), self, self._answered)

    def _answered(self, answer: Answer) -> None:
        if not answer.refusal:
            self.model.sync(
                [r for r in answer.records if isinstance(r, Presence) and r.user in self.mirror.users]
            )
