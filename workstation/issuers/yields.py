"""A bond's yield as its board reckons it."""

from decimal import Decimal

from engine.checks.yields import yield_to_maturity
from engine.client import Mirror
from engine.protocol.instrument import Instrument


def yield_at(mirror: Mirror, instrument: Instrument, price: int | None) -> Decimal | None:
    if not (instrument.bond and price):
        return None
    return yield_to_maturity(instrument, price, mirror.profile(instrument).unknown_coupon == "last_known")
