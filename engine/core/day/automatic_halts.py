"""Halts that begin by themselves: those planned ahead, and the one after a crash."""

from msgspec.structs import replace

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
