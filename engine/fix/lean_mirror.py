"""A mirror that does not grow with the day's trading."""

from collections.abc import Iterable

from engine.client.mirror import Mirror
from engine.protocol.accounts import Contract, Delivery
from engine.protocol.desk import Call, Correction, Draft, Notice
from engine.protocol.directory import Record
from engine.protocol.oversight import Alert
from engine.protocol.shipping import Supply
from engine.protocol.stops import Stop
from engine.protocol.trading import Fill, Offer, Trade

_PILING_UP = Alert, Call, Contract, Correction, Delivery, Draft, Fill, Notice, Offer, Stop, Supply, Trade


class LeanMirror(Mirror):
    """Of orders it keeps only `active_orders`."""

    def __init__(self) -> None:
        super().__init__()
        for kind in _PILING_UP:
            del self.tables[kind]

    def apply(self, records: Iterable[Record]) -> None:
        super().apply(records)
        self.orders.clear()
