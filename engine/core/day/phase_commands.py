"""The Makler's hand on the day: opening, halting, resuming and closing, calls, and planned halts."""

from msgspec.structs import replace

from engine.core.day import phases
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.clock import MINUTE, next_minute, to_moscow
from engine.protocol.control import PlanHalt, SetPhase, WithdrawHalt
from engine.protocol.day import PlannedHalt
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import HaltCause, Phase, PhaseAction
from engine.protocol.trading import Market

CANCEL_WINDOW_MINUTES = 15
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


def plan_halt(state: State, sender: User, command: PlanHalt) -> list[PlannedHalt]:
    """SPVB App. 2(1). It begins and ends on a whole minute."""
    reason = fields.required(command.reason, "reason")
    ticker = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT).ticker
    start, end = next_minute(command.start), next_minute(command.end)
    if start <= state.time:
        raise Refused(Reason.IN_THE_PAST)
    if end and end <= start:
        raise Refused(Reason.BAD_PERIOD, start=f"{to_moscow(start):%H:%M}")
    notify(state, NoticeKind.HALT_PLANNED, reason, subject=ticker, at=start)
    return [state.emit(PlannedHalt(state.next_number(PlannedHalt), state.time, ticker, start, end, reason))]


def withdraw_halt(state: State, sender: User, command: WithdrawHalt) -> list[PlannedHalt]:
    reason = fields.required(command.reason, "reason")
    if command.number not in state.planned_halts:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    planned = state.planned_halts[command.number]
    notify(state, NoticeKind.HALT_WITHDRAWN, reason, subject=planned.ticker, at=planned.start)
    return [state.emit(replace(planned, over=True))]


def begin_planned_halts(state: State) -> None:
    for planned in [halt for halt in state.planned_halts.values() if halt.start <= state.time]:
        state.emit(replace(planned, over=True))
        market = state.markets[planned.ticker]
        # It must not bring forward the end of a halt that is already on.
        until = max(market.until, planned.end) if market.until and planned.end else 0
        notify(state, NoticeKind.HALTED, planned.reason, subject=planned.ticker)
        phases.halt(state, planned.ticker, HaltCause.CORPORATE, until if market.cause else planned.end)


def halt_after_crash(state: State) -> None:
    """SPVB 6(7), SPB 14.9: a technical halt, in which orders can be cancelled, that ends by itself."""
    latest = 0
    for ticker, market in list(state.markets.items()):
        # A halt that waits for the Makler is left to him.
        if market.phase is Phase.CLOSED or (market.cause and not market.until):
            continue
        minutes = max(CANCEL_WINDOW_MINUTES, state.profile(state.instruments[ticker]).cancel_window_minutes)
        until = next_minute(state.time + minutes * MINUTE)
        latest = max(latest, until)
        if market.cause:
            state.emit(replace(market, until=max(market.until, until)))
        else:
            phases.halt(state, ticker, HaltCause.TECHNICAL, until)
    if latest:
        notify(state, NoticeKind.AFTER_CRASH, "", at=latest)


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
