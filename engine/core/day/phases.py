"""Moving an instrument from one phase to the next, whether the Makler, the timetable or a breaker asks."""

from collections.abc import Iterable

from msgspec.structs import replace

from engine.checks import halts, securities
from engine.core.auctions import calls
from engine.core.clearing import close_outs, futures
from engine.core.matching import band_changes, barred, endings, uncovered
from engine.core.prices import bands, official
from engine.core.state import State, find
from engine.protocol.clock import MINUTE, next_minute
from engine.protocol.periods import Period
from engine.protocol.refusals import Reason
from engine.protocol.terms import HaltCause, Listing, OrderState, Phase, Session
from engine.protocol.trading import Halt, Market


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
    if market.phase is Phase.CLOSED:
        market = _with_halts_of_security(state, market)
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
    market = state.emit(
        replace(market, phase=phase, session=session, until=until, call=call, opened=opened, shut=False)
    )
    barred.review_market(state, ticker)
    return market


def halt(state: State, ticker: str, cause: HaltCause, until: int = 0, security: str = "") -> Market:
    """Beside any halt that is already on."""
    market = halts.adding(state.markets[ticker], Halt(cause, state.time, until, security))
    return state.emit(replace(market, phase=Phase.CLOSED if market.phase is Phase.CLOSED else Phase.HALTED))


def halt_security(state: State, ticker: str, cause: HaltCause, until: int = 0) -> list[Market]:
    """SPVB App. 2(1): under each of its tickers, and in repos. Any other instrument halts alone."""
    instrument = state.instruments[ticker]
    security = instrument.asset if instrument.kind.is_security else ""
    tickers = dict.fromkeys([ticker, *securities.all_of(state.instruments, ticker)])
    halted = [halt(state, each, cause, until, security) for each in tickers]
    annul_pledges(state, ticker)
    return halted


def annul_pledges(state: State, ticker: str) -> None:
    """A repo with a wider basket goes on, so its orders and bids that pledge this security cannot stay."""
    pledged = securities.tickers_of(state.instruments, ticker)
    orders = endings.active_in(state, state.repos.difference(securities.repos_of(state.instruments, ticker)))
    uncovered.annul_orders(state, [o for o in orders if o.pledge and o.pledge.asset in pledged], "")


def leave_halts(state: State, ticker: str, left: Iterable[Halt]) -> Market:
    """With none left it resumes, where the timetable now stands."""
    market = state.emit(halts.under(state.markets[ticker], left))
    if market.cause or market.phase is not Phase.HALTED:
        return market
    period = period_now(state, ticker)
    return enter(state, ticker, period.phase if period else Phase.OPEN)


def _with_halts_of_security(state: State, market: Market) -> Market:
    """A ticker or a repo that was listed or closed during its security's halt cannot open ahead of it."""
    instrument = state.instruments[market.ticker]
    basket = instrument.loan.basket if instrument.loan else ()
    assets = {state.instruments[ticker].asset for ticker in basket} or {instrument.asset}
    own = state.markets.get(assets.pop()) if len(assets) == 1 else None
    for each in own.halts if own else ():
        market = halts.adding(market, each) if each.security else market
    return market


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
    ending = {ticker for ticker in tickers if not keep_orders or state.markets[ticker].call}
    endings.end_all(state, [o for o in endings.active_in(state, ending) if not o.tender], outcome, user)
    closed = []
    for market in (state.markets[ticker] for ticker in running):
        kept = halts.under(market, halts.past_the_close(market, shut))
        if kept.only_side:
            kept = bands.recentred(replace(kept, only_side=None), state.instruments[kept.ticker], None)
        closed.append(state.emit(replace(kept, phase=Phase.CLOSED, call=None, shut=shut, closed=state.time)))
        if market.opened or state.trades_of[market.ticker]:
            futures.at_close(state, market.ticker, last_session=not keep_orders)
    return closed
