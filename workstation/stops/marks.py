"""Where stops stand on a price axis, for the ladder and the chart."""

from typing import Literal, NamedTuple

from msgspec.structs import replace

from engine.client import Mirror
from engine.protocol.stops import Stop, StopKind, StopState, StopTerms
from workstation import formats
from workstation.i18n import tr
from workstation.stops.words import lots_of

Leg = Literal["stop", "take", "price"]


class Mark(NamedTuple):
    """`leg` is the field of the stop's terms that holds this price."""

    stop: Stop
    leg: Leg
    price: int

    @property
    def letters(self) -> str:
        if self.leg == "price":
            return tr("SO|standing order")
        return tr("SL|stop-limit") if self.leg == "stop" else tr("TP|take-profit")

    @property
    def label(self) -> str:
        lots = self.stop.lots or lots_of(self.stop)
        return f"{self.letters} {formats.number(lots)}" if lots else self.letters

    def moved_to(self, price: int) -> StopTerms:
        """A stop price takes its order's price along, so the distance between them stays."""
        terms = present_terms(self.stop)
        if self.leg == "stop" and terms.price is not None:
            terms = replace(terms, price=terms.price + price - self.price)
        return replace(terms, **{self.leg: price})


def present_terms(stop: Stop) -> StopTerms:
    """Those that an amendment starts from: lots that have been filled are not ordered again."""
    return replace(stop.terms, lots=lots_of(stop))


def open_stops(mirror: Mirror) -> list[Stop]:
    return [stop for stop in mirror.stops.values() if stop.state.is_open]


def marks(mirror: Mirror, ticker: str) -> list[Mark]:
    """A standing order that is on the market shows as the order that it is."""
    found = []
    for stop in open_stops(mirror):
        if stop.ticker == ticker and stop.state is not StopState.WORKING:
            legs: tuple[Leg, ...] = ("price",) if stop.kind is StopKind.STANDING else ("stop", "take")
            found += [Mark(stop, leg, price) for leg in legs if (price := getattr(stop.terms, leg))]
    return found
