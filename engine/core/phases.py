"""Opening, halting and closing trading; price bands; the change of day."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date

from msgspec.structs import replace

from engine.core import checks, matching
from engine.core.notices import notify
from engine.core.state import State, find
from engine.protocol import admission
from engine.protocol.amounts import plain
from engine.protocol.control import ResetBand, SetPhase
from engine.protocol.directory import Instrument, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Listing, NoticeKind, OrderState, Phase, PhaseAction, Side
from engine.protocol.trading import Market, Order

WHOLE_BAND = 10_000

# For each action: the phase that it leads to, and what is announced.
_STEPS = {
    PhaseAction.OPEN: (Phase.OPEN, NoticeKind.OPENED),
    PhaseAction.HALT: (Phase.HALTED, NoticeKind.HALTED),
    PhaseAction.RESUME: (Phase.OPEN, NoticeKind.RESUMED),
    PhaseAction.CLOSE: (Phase.CLOSED, NoticeKind.CLOSED),
}


def scope(state: State, section: str, ticker: str) -> tuple[str, list[str]]:
    """The name and the tickers of an instrument, else a section, else everything."""
    if ticker:
        ticker = find(state.instruments, ticker, Reason.UNKNOWN_INSTRUMENT).ticker
        return ticker, [ticker]
    if section:
        section = find(state.sections, section, Reason.UNKNOWN_SECTION).code
        return section, [ticker for ticker in state.instruments if state.section_of(ticker) == section]
    return "", list(state.instruments)


def end_orders(
    state: State, chosen: Callable[[Order], bool], outcome: OrderState, user: str = ""
) -> list[Order]:
    orders = [order for order in state.orders.values() if chosen(order)]
    return [matching.end(state, order, outcome, user) for order in orders]


def close(
    state: State, tickers: list[str], outcome: OrderState = OrderState.EXPIRED, user: str = ""
) -> list[Market]:
    """SPIMEX 9.19, SPB 8.6.3: orders end with the trading."""
    closing = set(tickers)
    end_orders(state, lambda order: order.ticker in closing, outcome, user)
    markets = [state.markets[ticker] for ticker in tickers if state.markets[ticker].phase is not Phase.CLOSED]
    return [state.emit(replace(market, phase=Phase.CLOSED)) for market in markets]


def set_phase(state: State, sender: User, command: SetPhase) -> list[Market]:
    checks.required(command.reason, "reason")
    subject, tickers = scope(state, command.section, command.ticker)
    before, (after, news) = command.action.applies_to, _STEPS[command.action]
    tickers = [
        ticker
        for ticker in tickers
        if state.markets[ticker].phase in before and state.instruments[ticker].listing is Listing.IN_FORCE
    ]
    if not tickers:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    notify(state, news, command.reason, subject=subject)
    if after is Phase.CLOSED:
        return close(state, tickers)
    return [state.emit(replace(state.markets[ticker], phase=after)) for ticker in tickers]


def with_band(market: Market, instrument: Instrument, base: int | None, band: int | None) -> Market:
    """SPVB-R 5.3, with the edges rounded inward to the tick."""
    if base is not None:
        admission.check_price_range(instrument.precision, base)
    if band is not None and not 0 < band < WHOLE_BAND:
        raise Refused(Reason.BAD_VALUE, field="band", value=plain(band, 2))
    low = high = None
    if base is not None and band is not None:
        step = WHOLE_BAND * instrument.tick
        low = -(-base * (WHOLE_BAND - band) // step) * instrument.tick
        high = base * (WHOLE_BAND + band) // step * instrument.tick
        if low > high:
            raise Refused(Reason.BAD_VALUE, field="band", value=plain(band, 2))
    return replace(market, base=base, band=band, low=low, high=high)


def reset_band(state: State, sender: User, command: ResetBand) -> list[Market]:
    """SPVB-R 5.6–5.7. Orders that could now trade only outside the band are annulled."""
    checks.required(command.reason, "reason")
    instrument = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT)
    market = state.emit(with_band(state.markets[instrument.ticker], instrument, command.base, command.band))
    low, high = market.low, market.high
    if low is None or high is None:
        notify(state, NoticeKind.BAND_LIFTED, command.reason, subject=market.ticker)
        return [market]

    def is_beyond(order: Order) -> bool:
        price = order.price or 0
        return order.ticker == market.ticker and (price > high if order.side is Side.BUY else price < low)

    end_orders(state, is_beyond, OrderState.ANNULLED, sender.code)
    edges = {"low": plain(low, instrument.precision), "high": plain(high, instrument.precision)}
    notify(state, NoticeKind.BAND_RESET, command.reason, "", market.ticker, **edges)
    return [market]


def start_day(state: State, day: date) -> None:
    """Close whatever was left open, and centre each band on the last trade."""
    close(state, list(state.instruments))
    for ticker, instrument in state.instruments.items():
        market, last = state.markets[ticker], state.totals(ticker).last
        if last is not None:
            # After a change of tick, a narrow band round that price may hold no price: the old one stays.
            with suppress(Refused):
                state.emit(with_band(market, instrument, last, market.band))
    for call in list(state.calls.values()):
        state.emit(replace(call, ended=True))
    state.emit(replace(state.venue, day=day))
