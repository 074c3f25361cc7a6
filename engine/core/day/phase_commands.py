"""The Makler's hand on the day: opening, halting, resuming and closing, and calls."""

from msgspec.structs import replace

from engine.core.day import phases
from engine.core.state import State, fields
from engine.core.state.notices import notify
from engine.protocol.clock import MINUTE, next_minute, to_moscow
from engine.protocol.control import SetPhase
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import HaltCause, Phase, PhaseAction
from engine.protocol.trading import Market

_CALLS = {
    PhaseAction.CALL_OPENING: Phase.OPENING,
    PhaseAction.CALL_DISCRETE: Phase.DISCRETE,
    PhaseAction.CALL_CLOSING: Phase.CLOSING,
}


def set_phase(state: State, sender: User, command: SetPhase) -> list[Market]:
    action, reason = command.action, fields.required(command.reason, "reason")
    subject, tickers = phases.scope(state, command.section, command.ticker)
    if action in _CALLS or action is PhaseAction.UNCROSS:
        tickers = [ticker for ticker in tickers if state.profile(state.instruments[ticker]).auction != "none"]
        tickers = [ticker for ticker in tickers if not state.instruments[ticker].loan]
        if not tickers:
            raise Refused(Reason.NO_AUCTIONS)
    tickers = [ticker for ticker in phases.in_force(state, tickers) if state.markets[ticker].allows(action)]
    if not tickers:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    if action is PhaseAction.OPEN:
        notify(state, NoticeKind.OPENED, reason, subject=subject)
        for ticker in tickers:
            period = phases.period_now(state, ticker)
            scheduled = period.phase if period and period.phase is not Phase.PRE_TRADING else Phase.OPEN
            phases.enter(state, ticker, scheduled, period.session if period else None)
    elif action is PhaseAction.HALT:
        _halt(state, subject, tickers, command)
    elif action is PhaseAction.RESUME:
        _resume(state, subject, tickers, reason)
    elif action is PhaseAction.CLOSE:
        notify(state, NoticeKind.CLOSED, reason, subject=subject)
        phases.close(state, tickers, shut=True)
    elif action is PhaseAction.UNCROSS:
        phases.finish_calls(state, tickers)
        notify(state, NoticeKind.PHASE, reason, subject=subject, phase=state.markets[tickers[0]].phase)
    else:
        notify(state, NoticeKind.PHASE, reason, subject=subject, phase=_CALLS[action])
        for ticker in tickers:
            timed = action is PhaseAction.CALL_DISCRETE
            phases.enter(state, ticker, _CALLS[action], until=phases.call_end(state, ticker) if timed else 0)
    return [state.markets[ticker] for ticker in tickers]


def _halt(state: State, subject: str, tickers: list[str], command: SetPhase) -> None:
    if command.cause.is_breaker:
        raise Refused(Reason.BAD_VALUE, field="cause", value=command.cause)
    # A halt that ends by itself is not replaced by one that could be lifted sooner.
    free = [t for t in tickers if command.ticker or state.markets[t].cause in (None, HaltCause.TECHNICAL)]
    if not free:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    notify(state, NoticeKind.HALTED, command.reason, subject=subject)
    for ticker in free:
        phases.halt(state, ticker, command.cause)


def _resume(state: State, subject: str, tickers: list[str], reason: str) -> None:
    """SPVB App. 2(7): not from a breaker before its time. 6(7): from a fault, after a window for cancels."""

    def may_resume(market: Market) -> bool:
        named = subject == market.ticker
        return not (market.cause and market.cause.is_breaker) and (
            named or market.cause is not HaltCause.CORPORATE
        )

    markets = [state.markets[ticker] for ticker in tickers]
    if not any(map(may_resume, markets)):
        if not markets[0].until:
            raise Refused(Reason.NOTHING_TO_CHANGE)
        raise Refused(Reason.TOO_EARLY, ticker=tickers[0], time=f"{to_moscow(markets[0].until):%H:%M}")
    times = set()
    for market in filter(may_resume, markets):
        window = state.profile(state.instruments[market.ticker]).cancel_window_minutes * MINUTE
        if market.cause is HaltCause.TECHNICAL and window:
            times.add(state.emit(replace(market, until=next_minute(state.time + window))).until)
        else:
            phases.resume(state, market.ticker)
            times.add(0)
    for time in sorted(times):
        if time:
            notify(state, NoticeKind.RESUMING, reason, subject=subject, at=time)
        else:
            notify(state, NoticeKind.RESUMED, reason, subject=subject)
