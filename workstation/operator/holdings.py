"""What a participant has open, as far as the person who speaks for it may know."""

from typing import NamedTuple

from engine.client import Mirror
from engine.protocol.commands import PlaceOrder
from engine.protocol.desk import Draft
from engine.protocol.directory import User
from engine.protocol.stops import Stop
from engine.protocol.trading import Order


class Holdings(NamedTuple):
    """With no `person`, all of the participant's."""

    mirror: Mirror
    participant: str
    person: User | None = None

    def orders(self) -> list[Order]:
        return [order for order in self.mirror.active_orders.values() if self.owns(order)]

    def drafts(self) -> list[Draft]:
        return [draft for draft in self.mirror.drafts.values() if draft.state.is_open and self.owns(draft)]

    def stops(self) -> list[Stop]:
        return [stop for stop in self.mirror.stops.values() if stop.state.is_open and self.owns(stop)]

    def offers(self) -> list[Order]:
        return [order for order in self.mirror.active_orders.values() if self.is_offered(order)]

    def owns(self, record: Order | Draft | Stop) -> bool:
        if isinstance(record, Order | Stop):
            return record.participant == self.participant and self._acts_for(record.client)
        terms = record.command if isinstance(record.command, PlaceOrder) else record.changes
        return record.command.participant == self.participant and self._acts_for(
            terms.client if terms else ""
        )

    def is_offered(self, order: Order) -> bool:
        if self.person:
            return order.is_addressed_to(self.person)
        return bool(self.participant) and order.counterparty == self.participant

    def _acts_for(self, client: str) -> bool:
        return self.person is None or self.person.acts_for(client)
