"""What an order would come to, as far as the ticket has been filled in."""

from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from engine.checks import admission, limits
from engine.checks.reckoning import Reckoning
from engine.client import Mirror
from engine.client.precheck import as_order
from engine.protocol.accounts import HOME_CURRENCY, Cap, Rate, Shortfall
from engine.protocol.commands import PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Refused
from engine.protocol.solvency import Dated, Debt, Risk, Valuation
from engine.protocol.terms import Side
from engine.protocol.trading import Balance, Order
from workstation import formats
from workstation.issuers.yields import yield_at

NOTHING = "—"
# Any of these can change what an order needs, or whether it may be sent.
COVER_RECORDS = Balance, Dated, Risk, Valuation, Cap, Rate, Shortfall, Debt


class Figures(NamedTuple):
    value: str = NOTHING
    accrued: str = NOTHING
    fee: str = NOTHING
    collateral: str = NOTHING
    most_lots: str = NOTHING
    band: str = NOTHING
    bond_yield: str = NOTHING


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
    if (found := yield_at(mirror, instrument, price)) is not None:
        # A higher price is a lower yield.
        limit = "" if typed.price is not None else "≥ " if buying else "≤ "
        shown = shown._replace(bond_yield=f"{limit}{formats.number(found)}\xa0%")
    if lots <= 0 or not price:
        return shown
    value, extra = instrument.value(price, lots), instrument.accrued * instrument.lot * lots
    if maturity := instrument.matures(mirror.calendar_of(instrument)):
        extra = instrument.interest(value, price, instrument.settles, maturity)
    return shown._replace(
        value=bound + formats.money(value, currency),
        accrued=formats.money(extra, currency),
        fee=bound + formats.money(profile.fee(value, mirror.venue.day), currency),
    )


def _with_cover(shown: Figures, mirror: Mirror, instrument: Instrument, typed: PlaceOrder) -> Figures:
    _, order = admission.identify(mirror, instrument, as_order(typed, mirror.user), mirror.user)
    most = limits.most_lots(mirror, instrument, order)
    if most is None:
        return shown
    cover = cover_of(mirror, instrument, order) if order.lots > 0 else NOTHING
    return shown._replace(most_lots=formats.number(most), collateral=cover)


def cover_of(mirror: Mirror, instrument: Instrument, order: Order, replaced: Order | None = None) -> str:
    """What the order would take from its account's spare. Raises Refused."""
    asset, needed, _ = limits.need(mirror, instrument, order, replaced)
    if instrument.is_margined_fx:
        # There `need` speaks in terms of the limit, of all that the order would pay.
        reckoning = Reckoning(mirror)
        if replaced:
            reckoning.add_order(replaced, -1)
        before = reckoning.required(order.account)
        reckoning.add_order(order)
        asset, needed = HOME_CURRENCY, reckoning.required(order.account) - before
    if asset in mirror.currencies:
        return formats.money(needed, asset)
    return f"{formats.number(needed)} {asset if order.pledge else instrument.unit}"
