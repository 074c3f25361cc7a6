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


def _broker(presence: Presence) -> str:
    gateway = presence.gateway
    return " · ".join(filter(None, (gateway.service or "FIX", gateway.address))) if gateway else ""


def _cancels_on_loss(presence: Presence) -> str:
    return tr("Yes") if presence.gateway and presence.gateway.cancels_on_loss else ""


class PresencePanel(TablePanel[Presence]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror
        columns: list[Column[Presence]] = [
            text(later("User code"), lambda p: p.user, 13),
            text(later("Full name"), lambda p: name_of(mirror, p.user), 21),
            text(later("Role"), lambda p: wording.name(mirror.users[p.user].role), 13),
            text(later("Participant"), lambda p: firm_of(mirror, mirror.users[p.user]), 21),
            time(later("Since"), lambda p: p.since),
            text(later("Address"), lambda p: p.address, 13),
            text(later("FIX service and broker's address"), _broker, 30),
            text(later("Cancel on disconnect"), _cancels_on_loss, 6, hidden=True),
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
