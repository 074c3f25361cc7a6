"""What an order would come to, as far as the ticket has been filled in."""

from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from engine.checks import admission, limits
from engine.client import Mirror
from engine.client.precheck import as_order
from engine.protocol.commands import PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Refused
from engine.protocol.terms import AccountKind, Side
from workstation import formats

NOTHING = "—"


class Figures(NamedTuple):
    value: str = NOTHING
    accrued: str = NOTHING
    fee: str = NOTHING
    collateral: str = NOTHING
    most_lots: str = NOTHING
    band: str = NOTHING


def figures(mirror: Mirror, instrument: Instrument, typed: PlaceOrder) -> Figures:
    """A price or lots of 0 are not yet known. A market order is reckoned at the edge of the band."""
    market, profile, shown = mirror.markets[instrument.ticker], mirror.profile(instrument), Figures()
    if market.low and market.high:
        shown = shown._replace(
            band=f"{formats.price(instrument, market.low)} – {formats.price(instrument, market.high)}"
        )
    buying, lots, currency = typed.side is Side.BUY, typed.lots, instrument.currency
    bound = "" if typed.price is not None else "≤ " if buying else "≥ "
    price = max(0, (market.high if buying else market.low) or 0 if typed.price is None else typed.price)
    if profile.collateral == "full":
        with suppress(Refused):
            shown = _with_cover(shown, mirror, instrument, replace(typed, price=price))
    if lots <= 0 or not price:
        return shown
    value, extra = instrument.value(price, lots), instrument.accrued * instrument.lot * lots
    if maturity := instrument.matures(mirror.calendar):
        extra = instrument.interest(value, price, instrument.settles, maturity)
    return shown._replace(
        value=bound + formats.money(value, currency),
        accrued=formats.money(extra, currency),
        fee=bound + formats.money(profile.fee(value, mirror.venue.day), currency),
    )


def _with_cover(shown: Figures, mirror: Mirror, instrument: Instrument, typed: PlaceOrder) -> Figures:
    account, order = admission.identify(mirror, instrument, as_order(typed, mirror.user), mirror.user)
    most = limits.most_lots(mirror, instrument, order)
    if most is None:
        return shown
    shown = shown._replace(most_lots=formats.number(most))
    if order.lots <= 0:
        return shown
    asset, needed, _ = limits.need(mirror, instrument, order)
    unit = asset if order.pledge else instrument.unit
    in_money = account.kind is AccountKind.MONEY
    return shown._replace(
        collateral=formats.money(needed, asset) if in_money else f"{formats.number(needed)} {unit}"
    )
