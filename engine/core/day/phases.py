"""Moving an instrument from one phase to the next, whether the Makler, the timetable or a breaker asks."""

from collections.abc import Iterable

from msgspec.structs import replace

from engine.core.auctions import calls
from engine.core.clearing import close_outs, futures
from engine.core.matching import band_changes, endings
from engine.core.prices import bands, official
from engine.core.state import State, find
from engine.protocol.clock import MINUTE, next_minute
from engine.protocol.periods import Period
from engine.protocol.refusals import Reason
from engine.protocol.terms import HaltCause, Listing, OrderState, Phase, Session
from engine.protocol.trading import Market


def scope(state: State, section: str, ticker: str) -> tuple[str, list[str]]:
    """The name and the tickers of an instrument, else a section, else everything."""
    if ticker:
        ticker = find(state.instruments, ticker, Reason.UNKNOWN_INSTRUMENT).ticker
        return ticker, [ticker]
    if section:
        section = find(state.sections, section, Reason.UNKNOWN_SECTION).code
        return section, [ticker for ticker in state.instruments if state.section_of(ticker) == section]
    return "", list(state.instruments)


def in_force(state: State, tickers: Iterable[str]) -> list[str]:
    return [ticker for ticker in tickers if state.instruments[ticker].listing is Listing.IN_FORCE]


def period_now(state: State, ticker: str) -> Period | None:
    timetable = state.timetables.get(state.instruments[ticker].board)
    return timetable.now if timetable else None


def call_end(state: State, ticker: str) -> int:
    return next_minute(state.time) + state.profile(state.instruments[ticker]).call_minutes * MINUTE


def enter(state: State, ticker: str, phase: Phase, session: Session | None = None, until: int = 0) -> Market:
    """Any phase but closed. A halt outlasts it, and a book that is still in a call cannot trade."""
    market = state.markets[ticker]
    if market.cause:
        phase, until = Phase.HALTED, market.until
    elif market.only_side:
        phase = Phase.SPECIAL
    elif phase.is_call and state.instruments[ticker].loan:
        # A call would pair those who have agreed no limit.
        phase, until = Phase.PRE_TRADING, 0
    elif phase is Phase.OPEN and market.call:
        phase, until = market.call, call_end(state, ticker)
    if phase is Phase.CLOSING:
        calls.admit_closing_orders(state, ticker)
    session = session or market.session
    trading = phase is Phase.OPEN and session is Session.MAIN
    opened, call = market.opened or (state.time if trading else 0), phase if phase.is_call else market.call
    return state.emit(
        replace(market, phase=phase, session=session, until=until, call=call, opened=opened, shut=False)
    )


def halt(state: State, ticker: str, cause: HaltCause, until: int = 0) -> Market:
    market = state.markets[ticker]
    phase = Phase.CLOSED if market.phase is Phase.CLOSED else Phase.HALTED
    return state.emit(replace(market, phase=phase, cause=cause, since=state.time, until=until))


def resume(state: State, ticker: str) -> Market:
    """To where the timetable now stands."""
    market = state.emit(replace(state.markets[ticker], cause=None, since=0, until=0))
    period = period_now(state, ticker)
    return (
        enter(state, ticker, period.phase if period else Phase.OPEN)
        if market.phase is Phase.HALTED
        else market
    )


def uncross(state: State, ticker: str) -> None:
    """The phase is left for the caller to change. SPVB 5.1.5(9): a discrete auction sets new bands."""
    kind = state.markets[ticker].phase
    result, over = calls.uncross(state, ticker, kind)
    if over:
        market = state.emit(replace(state.markets[ticker], call=None))
        if kind is Phase.DISCRETE and result.lots and market.band:
            band_changes.announce_band(
                state, bands.recentred(market, state.instruments[ticker], result.price)
            )


def finish_calls(state: State, tickers: list[str]) -> None:
    """Uncross ahead of the timetable, or apart from it. A closing auction ends the session."""
    closing = {ticker for ticker in tickers if state.markets[ticker].phase is Phase.CLOSING}
    for ticker in tickers:
        uncross(state, ticker)
        if ticker not in closing:
            enter(state, ticker, Phase.OPEN)
    close(state, sorted(closing), shut=True)


def close(
    state: State,
    tickers: list[str],
    outcome: OrderState = OrderState.EXPIRED,
    user: str = "",
    *,
    shut: bool = False,
    keep_orders: bool = False,
) -> list[Market]:
    """End the session: fix its prices, and end its orders (SPVB 3.1(16), SPIMEX 9.19, SPB 8.6.3).

    `shut` keeps the timetable from opening it again before the next session.
    """
    running = [ticker for ticker in tickers if state.markets[ticker].phase is not Phase.CLOSED]
    if state.defaulters and not keep_orders:
        close_outs.before_close(state, running)
    for ticker in running:
        market = state.markets[ticker]
        if market.opened or state.trades_of[ticker]:
            official.at_close(state, ticker)
    if ending := {ticker for ticker in tickers if not keep_orders or state.markets[ticker].call}:
        endings.end_all(state, lambda order: order.ticker in ending and not order.tender, outcome, user)
    closed = []
    for market in (state.markets[ticker] for ticker in running):
        # A breaker's halt ends with the session. The Makler's waits for him, unless he is the one closing.
        lasts = market.cause is HaltCause.CORPORATE or (
            market.cause and not market.cause.is_breaker and not shut
        )
        kept = market if lasts else replace(market, cause=None, since=0, until=0)
        if kept.only_side:
            kept = bands.recentred(replace(kept, only_side=None), state.instruments[kept.ticker], None)
        closed.append(state.emit(replace(kept, phase=Phase.CLOSED, call=None, shut=shut, closed=state.time)))
        if market.opened or state.trades_of[market.ticker]:
            futures.at_close(state, market.ticker, last_session=not keep_orders)
    return closed
