"""The Makler's hand on the day: opening, halting, resuming and closing, and calls."""

from msgspec.structs import replace

from engine.checks import halts, securities
from engine.core.day import phases
from engine.core.state import State, fields
from engine.core.state.notices import notify
from engine.protocol.clock import MINUTE, next_minute, to_moscow
from engine.protocol.control import SetPhase
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import HaltCause, Phase, PhaseAction
from engine.protocol.trading import Halt, Market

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
    if action is PhaseAction.HALT:
        return _halt(state, subject, tickers, command)
    if action is PhaseAction.RESUME:
        return _resume(state, subject, tickers, command)
    tickers = [ticker for ticker in phases.in_force(state, tickers) if state.markets[ticker].allows(action)]
    if not tickers:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    if action is PhaseAction.OPEN:
        notify(state, NoticeKind.OPENED, reason, subject=subject)
        for ticker in tickers:
            period = phases.period_now(state, ticker)
            scheduled = period.phase if period and period.phase is not Phase.PRE_TRADING else Phase.OPEN
            phases.enter(state, ticker, scheduled, period.session if period else None)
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


def _halt(state: State, subject: str, tickers: list[str], command: SetPhase) -> list[Market]:
    """It lies over the halts that are on, so none of those can end it, nor it any of those."""
    if command.cause.is_breaker:
        raise Refused(Reason.BAD_VALUE, field="cause", value=command.cause)
    if command.ticker:
        tickers = securities.all_of(state.instruments, subject)
    running = [t for t in phases.in_force(state, tickers) if state.markets[t].phase is not Phase.CLOSED]
    if not any(state.markets[ticker].allows(PhaseAction.HALT) for ticker in running):
        raise Refused(Reason.NOTHING_TO_CHANGE)
    notify(state, NoticeKind.HALTED, command.reason, subject=subject)
    if command.ticker:
        return phases.halt_security(state, subject, command.cause)
    return [phases.halt(state, ticker, command.cause) for ticker in running]


def _resume(state: State, subject: str, tickers: list[str], command: SetPhase) -> list[Market]:
    """SPVB App. 2(7): not from a breaker before its time. 6(7): from a fault, after a window for cancels."""
    lifted = _lifted(state, phases.in_force(state, tickers), named=bool(command.ticker))
    if not lifted:
        is_repo = command.ticker and state.instruments[subject].loan
        if is_repo and (halted := [halt.security for halt in state.markets[subject].halts if halt.security]):
            raise Refused(Reason.HALTED, ticker=halted[0])
        timed = next((m for m in (state.markets[t] for t in tickers) if m.cause and m.until), None)
        if timed is None or timed.cause is HaltCause.TECHNICAL:
            raise Refused(Reason.NOTHING_TO_CHANGE)
        raise Refused(Reason.TOO_EARLY, ticker=timed.ticker, time=f"{to_moscow(timed.until):%H:%M}")
    markets = []
    for ticker, ending in lifted.items():
        window = state.profile(state.instruments[ticker]).cancel_window_minutes * MINUTE
        windows = (
            replace(halt, until=next_minute(state.time + window))
            for halt in ending
            if halt.cause is HaltCause.TECHNICAL and window
        )
        others = (halt for halt in halts.of(state.markets[ticker]) if halt not in ending)
        markets.append(phases.leave_halts(state, ticker, [*others, *windows]))
    # One that is still under a halt with no end has nothing to announce.
    for time in sorted({market.until if market.cause else 0 for market in markets if _will_trade(market)}):
        if time:
            notify(state, NoticeKind.RESUMING, command.reason, subject=subject, at=time)
        else:
            notify(state, NoticeKind.RESUMED, command.reason, subject=subject)
    return markets


def _will_trade(market: Market) -> bool:
    return not market.cause or market.until > 0


def _lifted(state: State, tickers: list[str], named: bool) -> dict[str, list[Halt]]:
    """The halts that the Makler's word ends, by ticker.

    A corporate one ends only by name. A security's ends for all its tickers at once, and not through a repo.
    """

    def may_end(halt: Halt) -> bool:
        runs_its_time = halt.cause.is_breaker or (halt.cause is HaltCause.TECHNICAL and halt.until > 0)
        return not runs_its_time and (named or halt.cause is not HaltCause.CORPORATE)

    if named and tickers and state.instruments[tickers[0]].kind.is_security:
        tickers = list(dict.fromkeys([*tickers, *securities.tickers_of(state.instruments, tickers[0])]))
    chosen = set(tickers)
    assets = {state.instruments[t].asset for t in tickers if state.instruments[t].kind.is_security}
    # One that the Makler has ended by closing the security is left only on its repos.
    left = {halt.security for t in tickers for halt in state.markets[t].halts if halt.security}
    assets |= {asset for asset in left if not any(h.security for h in state.markets[asset].halts)}
    found = {
        ticker: [
            halt
            for halt in halts.of(state.markets[ticker])
            if may_end(halt) and (halt.security in assets if halt.security else ticker in chosen)
        ]
        for ticker in dict.fromkeys([*tickers, *state.markets])
    }
    return {ticker: ending for ticker, ending in found.items() if ending}
