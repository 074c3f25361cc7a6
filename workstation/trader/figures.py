"""What an order would come to, as far as the ticket has been filled in."""

from typing import NamedTuple

from engine.client import Mirror
from engine.protocol.directory import Instrument
from engine.protocol.terms import Side
from workstation import formats

NOTHING = "—"


class Figures(NamedTuple):
    value: str = NOTHING
    accrued: str = NOTHING
    fee: str = NOTHING
    collateral: str = NOTHING
    most_lots: str = NOTHING
    band: str = NOTHING


def figures(
    mirror: Mirror, instrument: Instrument, side: Side, account: str, price: int | None, lots: int
) -> Figures:
    """A price or lots of 0 are not yet known. A market order is reckoned at the edge of the band."""
    market, profile, shown = mirror.markets[instrument.ticker], mirror.profile(instrument), Figures()
    if market.low and market.high:
        shown = shown._replace(
            band=f"{formats.price(instrument, market.low)} – {formats.price(instrument, market.high)}"
        )
    bound = "" if price is not None else "≤ " if side is Side.BUY else "≥ "
    price = max(0, (market.high if side is Side.BUY else market.low) or 0 if price is None else price)
    asset, per_lot = instrument.cover(side, price, 1)
    covered = profile.collateral == "full" and (price > 0 or side is Side.SELL)
    if covered:
        shown = shown._replace(most_lots=formats.number(max(0, mirror.free(account, asset)) // per_lot))
    if lots <= 0:
        return shown
    if covered:
        goods = f"{formats.number(per_lot * lots)} {instrument.unit}"
        shown = shown._replace(collateral=formats.money(per_lot * lots, asset) if side is Side.BUY else goods)
    if not price:
        return shown
    value, currency = instrument.value(price, lots), instrument.currency
    return shown._replace(
        value=bound + formats.money(value, currency),
        accrued=formats.money(instrument.accrued * instrument.lot * lots, currency),
        fee=bound + formats.money(profile.fee(value, mirror.venue.day), currency),
    )
