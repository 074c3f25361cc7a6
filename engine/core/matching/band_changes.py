"""Putting a new band in force, and annulling the orders that it leaves out (SPVB-R 5.6–5.7)."""

from msgspec.structs import replace

from engine.core.matching import endings
from engine.core.money import cover
from engine.core.prices import bands
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.amounts import plain
from engine.protocol.control import ResetBand
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason
from engine.protocol.terms import OrderState, Phase, Side
from engine.protocol.trading import Market, Order


def reset_band(state: State, sender: User, command: ResetBand) -> list[Market]:
    fields.required(command.reason, "reason")
    instrument = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT)
    market = bands.with_band(state.markets[instrument.ticker], instrument, command.base, command.band)
    cover.check_bearable(state, instrument, market.base or 0)
    return [announce_band(state, market, command.reason, sender.code)]


def announce_band(state: State, market: Market, reason: str = "", user: str = "") -> Market:
    """SPVB-R 5.6–5.7. Orders that could now trade outside the band, or past their cover, are annulled."""
    old, low, high = state.markets[market.ticker], market.low, market.high
    # SPB App. 1(8.3): only a band that is changed during a settlement period holds its price.
    in_period = old.phase not in (Phase.CLOSED, Phase.PRE_TRADING, Phase.PAUSED)
    if in_period and old.first_band is None and old.low and old.high:
        market = replace(market, first_band=(old.low, old.high))
    state.emit(market)
    book, precision = state.books[market.ticker], state.instruments[market.ticker].precision

    def is_beyond(order: Order) -> bool:
        if order.price is None:
            # One that rests facing limit orders does so only because the old band kept them apart.
            facing = not market.call and not order.for_close and book[order.side.opposite].best() is not None
            return facing or (order.cap is not None and (high is None or high > order.cap))
        return order.price > (high or order.price) if order.side is Side.BUY else order.price < (low or 0)

    beyond = [o for o in endings.active_in(state, [market.ticker]) if not o.tender and is_beyond(o)]
    endings.end_all(state, beyond, OrderState.ANNULLED, user)
    if low is None or high is None:
        notify(state, NoticeKind.BAND_LIFTED, reason, subject=market.ticker)
    else:
        edges = {"low": plain(low, precision), "high": plain(high, precision)}
        notify(state, NoticeKind.BAND_RESET, reason, "", market.ticker, **edges)
    return market
