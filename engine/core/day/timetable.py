"""Boards that follow a timetable, and the Makler's changes to it (SPVB 2, SPB 7)."""

from collections.abc import Container

from msgspec.structs import replace

from engine.core.clearing import defaults, futures, section_clearing
from engine.core.day import phases
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.clock import MINUTE, start_of
from engine.protocol.control import SetTimetable, ShiftDay
from engine.protocol.day import Timetable, is_trading_day
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.periods import Period, check_periods, main_close, minutes, period_at, shifted
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Phase, Session
from engine.protocol.trading import Market


def minute_now(state: State) -> int:
    return (state.time - start_of(state.venue.day)) // MINUTE


def for_today(state: State, board: str, usual: tuple[Period, ...]) -> tuple[Period, ...]:
    calendar = state.calendar_for(state.boards[board].section)
    return usual if usual and is_trading_day(state.venue.day, calendar) else ()


def follow(state: State, timetable: Timetable, minute: int, late: bool = False) -> bool:
    """Move the board on if its period has changed. `late`: the engine was down then, so nothing may trade."""
    old, new = timetable.now, period_at(timetable.today, minute)
    if old != new:
        state.emit(replace(timetable, now=new))
    if (old and (old.phase, old.session)) == (new and (new.phase, new.session)):
        return False
    board = state.boards[timetable.board]
    tickers = phases.in_force(
        state, (t for t, listed in state.instruments.items() if listed.board == board.code)
    )
    ending = {t for t in tickers if new is None or new.session is not state.markets[t].session}
    for ticker in tickers:
        # A discrete auction that runs into the closing one becomes part of it.
        goes_on = ticker not in ending and new is not None and new.phase is Phase.CLOSING
        if state.markets[ticker].phase.is_call and not late and not goes_on:
            phases.uncross(state, ticker)
    more_today = any(minutes(period.end) > minute for period in timetable.today)
    phases.close(state, sorted(ending), keep_orders=board.profile.orders_last == "day" and more_today)
    for ticker in tickers:
        market = state.markets[ticker]
        if market.shut and (old is None or ticker in ending):
            market = state.emit(replace(market, shut=False))
        if new and not market.shut and not _has_day_off(state, market):
            if new.phase is Phase.PAUSED:
                futures.clearing_session(state, ticker)
            phases.enter(state, ticker, new.phase, new.session)
    if tickers and not late:
        notify(state, NoticeKind.PHASE, "", subject=board.code, phase=new.phase if new else Phase.CLOSED)
    if new is None and _is_over_for_today(state, board.section, minute):
        defaults.end_day(state, board.section)
    elif new is None and _is_between_currency_sessions(state, board.section):
        section_clearing.clear(state, board.section)
    return bool(tickers)


def put_off_second_session(state: State, section: str) -> None:
    """SPVB-R 2.3: after a special session, a board's second session starts later."""
    now = minute_now(state)
    for timetable in list(state.timetables.values()):
        board = state.boards[timetable.board]
        start, trading = board.profile.after_special, [p for p in timetable.today if p.phase is Phase.OPEN]
        if start and board.section == section:
            moved = {
                p: replace(p, start=start) for p in trading[1:] if now < minutes(p.start) < minutes(start)
            }
            if moved:
                today = (moved.get(period, period) for period in timetable.today)
                state.emit(replace(timetable, today=tuple(p for p in today if p.start < p.end)))
                notify(state, NoticeKind.TIMETABLE, "", subject=board.code)


def join(state: State, ticker: str) -> None:
    """An instrument that comes into force takes up its board's period at once."""
    period = phases.period_now(state, ticker)
    if period and phases.in_force(state, [ticker]) and not _has_day_off(state, state.markets[ticker]):
        phases.enter(state, ticker, period.phase, period.session)


def start(state: State, board: str) -> None:
    usual = state.boards[board].profile.timetable
    _put(state, Timetable(board, usual, for_today(state, board, usual)))


def set_timetable(state: State, sender: User, command: SetTimetable) -> list[Timetable]:
    fields.required(command.reason, "reason")
    board = find(state.boards, command.board, Reason.UNKNOWN_BOARD)
    check_periods(command.periods, board.profile.auction != "none")
    old = state.timetables.get(board.code) or Timetable(board.code)
    new = replace(
        old,
        usual=command.periods if command.usual else old.usual,
        today=command.periods if command.today else old.today,
    )
    if new == old:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    notify(state, NoticeKind.TIMETABLE, command.reason, subject=board.code)
    return [_put(state, new)]


def shift_day(state: State, sender: User, command: ShiftDay) -> list[Timetable]:
    """SPIMEX 13.6, SPB 14.6, SPVB 2(3): a delay, an extension or an early close. All boards move, or none."""
    fields.required(command.reason, "reason")
    named = command.board and find(state.boards, command.board, Reason.UNKNOWN_BOARD).code
    timetables = [t for t in state.timetables.values() if t.today and named in ("", t.board)]
    if not timetables or not (command.opening or command.closing):
        raise Refused(Reason.NOTHING_TO_CHANGE)
    moved = [replace(timetable, today=_shifted(state, timetable, command)) for timetable in timetables]
    for timetable in moved:
        notify(state, NoticeKind.TIMETABLE, command.reason, subject=timetable.board)
    return [_put(state, timetable) for timetable in moved]


def follow_calendar(state: State, sections: Container[str], tickers: list[str]) -> None:
    """Today has become a day off, or a trading day, for these. A board that is run by hand is left alone."""
    for old in list(state.timetables.values()):
        if state.boards[old.board].section in sections:
            _put(state, replace(old, today=for_today(state, old.board, old.usual)))
    for ticker in (ticker for ticker in tickers if phases.period_now(state, ticker)):
        if state.markets[ticker].phase is Phase.CLOSED:
            if not state.markets[ticker].shut:
                join(state, ticker)
        elif _currency_is_off(state, ticker):
            phases.close(state, [ticker])


def _has_day_off(state: State, market: Market) -> bool:
    """It stays closed while its board trades, unless the Makler has opened it by hand."""
    return bool(state.days_off) and market.phase is Phase.CLOSED and _currency_is_off(state, market.ticker)


def _currency_is_off(state: State, ticker: str) -> bool:
    currencies = state.instruments[ticker].currencies
    return any((state.venue.day, "", currency) in state.days_off for currency in currencies)


def _is_over_for_today(state: State, section: str, minute: int) -> bool:
    periods = (
        p for t in state.timetables.values() if state.boards[t.board].section == section for p in t.today
    )
    markets = (state.markets[ticker] for ticker in phases.scope(state, section, "")[1])
    return all(minutes(p.end) <= minute for p in periods) and all(m.phase is Phase.CLOSED for m in markets)


def _is_between_currency_sessions(state: State, section: str) -> bool:
    """SPVB-R 2.3: the first session is settled before the special or the second one."""
    running = any(t.now for t in state.timetables.values() if state.boards[t.board].section == section)
    tickers = phases.scope(state, section, "")[1]
    return not running and any(state.instruments[ticker].is_margined_fx for ticker in tickers)


def _put(state: State, timetable: Timetable) -> Timetable:
    follow(state, state.emit(timetable), minute_now(state))
    return state.timetables[timetable.board]


def _shifted(state: State, timetable: Timetable, command: ShiftDay) -> tuple[Period, ...]:
    profile, now = state.boards[timetable.board].profile, minute_now(state)
    periods = shifted(timetable.today, command.opening, command.closing)
    check_periods(periods, auctions=True)
    before, after = (
        [p for p in each if (p.phase, p.session) == (Phase.OPEN, Session.MAIN)]
        for each in (timetable.today, periods)
    )
    begun, over = now >= minutes(before[0].start), not after or now >= minutes(before[-1].end)
    if (command.opening and begun) or (command.closing and (over or now > minutes(after[-1].end))):
        raise Refused(Reason.IN_THE_PAST)
    close = main_close(periods)
    if command.closing > 0 and profile.latest_close and close and close > profile.latest_close:
        raise Refused(Reason.TOO_LATE, time=f"{profile.latest_close:%H:%M}")
    if command.opening and timetable.now:
        # A period that is under way is lengthened, not begun again.
        running = timetable.now
        place = next(
            (n for n, p in enumerate(periods) if (p.phase, p.session) == (running.phase, running.session)), 0
        )
        periods = (
            *timetable.today[:place],
            replace(periods[place], start=running.start),
            *periods[place + 1 :],
        )
    return periods
