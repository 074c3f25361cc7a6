"""The Makler's changes to the calendar: for all, for a section or for a currency (SPIMEX 9.2, SPVB 2(5))."""

from engine.core.changes import redating
from engine.core.day import calendar_gap, timetable
from engine.core.directory import listing
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.control import SetCalendarDay
from engine.protocol.day import CalendarDay, PartialDayOff, is_trading_day
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import Record, User
from engine.protocol.refusals import Reason, Refused


def set_calendar_day(state: State, sender: User, command: SetCalendarDay) -> list[Record]:
    reason, day = fields.required(command.reason, "reason"), command.day
    if day < state.venue.day:
        raise Refused(Reason.IN_THE_PAST)
    partial = command.section or command.currency
    record = _partial(state, command, reason) if partial else _whole(state, command, reason)
    before = {ticker: dict(state.calendar_of(each)) for ticker, each in state.instruments.items()}
    sections = _open_sections(state)
    state.emit(record)
    if isinstance(record, PartialDayOff):
        kind = NoticeKind.PARTIAL_DAY_OFF_LIFTED if command.trading else NoticeKind.PARTIAL_DAY_OFF
        notify(state, kind, reason, subject=record.section or record.currency, day=day)
    else:
        notify(state, NoticeKind.TRADING_DAY if command.trading else NoticeKind.DAY_OFF, reason, day=day)
    touched = {
        ticker: old
        for ticker, old in before.items()
        if is_trading_day(day, old) != is_trading_day(day, state.calendar_of(state.instruments[ticker]))
    }
    # First, since a board that closes is cleared.
    redating.redate(state, day, touched, reason)
    listing.wait_for_splits(state)
    if day == state.venue.day:
        timetable.follow_calendar(state, _open_sections(state) ^ sections, list(touched))
    calendar_gap.review(state)
    return [record]


def _open_sections(state: State) -> set[str]:
    return {code for code in state.sections if is_trading_day(state.venue.day, state.calendar_for(code))}


def _whole(state: State, command: SetCalendarDay, reason: str) -> CalendarDay:
    if is_trading_day(command.day, state.calendar) == command.trading:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    return CalendarDay(command.day, command.trading, reason)


def _partial(state: State, command: SetCalendarDay, reason: str) -> PartialDayOff:
    if command.section and command.currency:
        raise Refused(Reason.DOES_NOT_FIT, field="currency")
    section = command.section and find(state.sections, command.section, Reason.UNKNOWN_SECTION).code
    currency = command.currency and fields.currency(state, command.currency)
    record = PartialDayOff(command.day, section, currency, reason, lifted=command.trading)
    if (record.key in state.days_off) != command.trading:
        closed = not is_trading_day(command.day, state.calendar)
        raise Refused(Reason.DAY_OFF, day=command.day) if closed else Refused(Reason.NOTHING_TO_CHANGE)
    return record
