"""Halts that begin and end by themselves: those planned ahead, and the one after a crash."""

from msgspec.structs import replace

from engine.checks import halts
from engine.core.auctions import tenders
from engine.core.day import phases
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.clock import MINUTE, next_minute, to_moscow
from engine.protocol.control import PlanHalt, WithdrawHalt
from engine.protocol.day import PlannedHalt
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import HaltCause, Phase

CANCEL_WINDOW_MINUTES = 15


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
        notify(state, NoticeKind.HALTED, planned.reason, subject=planned.ticker)
        phases.halt_security(state, planned.ticker, HaltCause.CORPORATE, planned.end)


def end_timed_halts(state: State) -> bool:
    """Returns whether any has ended."""
    ended = False
    for market in [market for market in state.markets.values() if market.cause]:
        if len(left := halts.still_on(market, state.time)) < len(halts.of(market)):
            ended = True
            if not phases.leave_halts(state, market.ticker, left).cause:
                notify(state, NoticeKind.RESUMED, "", subject=market.ticker)
    return ended


def halt_after_crash(state: State) -> None:
    """SPVB 6(7), SPB 14.9: a technical halt, in which orders can be cancelled, that ends by itself."""
    latest = 0
    for ticker in [ticker for ticker, market in state.markets.items() if market.phase is not Phase.CLOSED]:
        minutes = max(CANCEL_WINDOW_MINUTES, state.profile(state.instruments[ticker]).cancel_window_minutes)
        until = next_minute(state.time + minutes * MINUTE)
        # One that also waits for the Makler has no time to announce.
        if phases.halt(state, ticker, HaltCause.TECHNICAL, until).until:
            latest = max(latest, until)
    tenders.after_crash(state)
    if latest:
        notify(state, NoticeKind.AFTER_CRASH, "", at=latest)
