"""When an auction with one initiator may end its collection and trade (SPVB 2(1), 6; SPVB-R 2.3)."""

from datetime import date

from engine.checks import halts
from engine.core.state import State
from engine.protocol.clock import DAY, MINUTE, next_minute, start_of
from engine.protocol.periods import Period, instant, period_at
from engine.protocol.refusals import Reason, Refused
from engine.protocol.tenders import Schedule, Tender, TenderTerms
from engine.protocol.terms import Phase, TenderKind

GRACE = 10 * MINUTE
_NOT_TRADING = Phase.CLOSED, Phase.PRE_TRADING, Phase.PAUSED


def is_halted(state: State, terms: TenderTerms) -> bool:
    return halts.stops_everything(state.markets[terms.ticker])


def is_closed(state: State, terms: TenderTerms) -> bool:
    market, timetable = state.markets[terms.ticker], state.timetables.get(_board(state, terms))
    period = timetable.now if timetable else None
    timetabled = timetable and (timetable.usual or timetable.today)
    if market.phase is Phase.CLOSED and not (market.shut or timetabled):
        # A board that is run by hand need not be opened for an auction: its rulebook's hours stand in.
        usual = state.boards[_board(state, terms)].profile.timetable
        period = period_at(usual, (state.time - start_of(state.venue.day)) // MINUTE)
        return bool(usual) and (period is None or period.phase in _NOT_TRADING)
    if period and market.phase is Phase.HALTED:
        return period.phase in _NOT_TRADING
    # A loan sits out its board's calls.
    if period and period.phase.is_call and market.phase is Phase.PRE_TRADING:
        return False
    return market.phase in _NOT_TRADING


def check_trading(state: State, terms: TenderTerms) -> None:
    if is_halted(state, terms):
        raise Refused(Reason.HALTED, ticker=terms.ticker)
    if is_closed(state, terms):
        raise Refused(Reason.NOT_TRADING, ticker=terms.ticker)


def check_hours(state: State, terms: TenderTerms) -> None:
    """Of the stages that are still to come. A board that is run by hand has no hours to hold them to."""
    periods = _trading_periods(state, terms)
    spans = [(instant(terms.day, period.start), instant(terms.day, period.end)) for period in periods]
    coming = [time for time in (terms.schedule.freeze, terms.schedule.decide) if time > state.time]
    if spans and not all(any(start <= time < end for start, end in spans) for time in coming):
        raise Refused(Reason.OUTSIDE_HOURS, hours=_worded(periods))
    profile = state.boards[_board(state, terms)].profile
    last = profile.money_auctions_end if terms.kind in (TenderKind.DEPOSIT, TenderKind.CREDIT) else None
    # Hours that the exchange has set itself come before the regulation's.
    usual = _periods(state, _board(state, terms), terms.day) == profile.timetable
    if last and spans and usual and any(time > instant(terms.day, last) for time in coming):
        raise Refused(Reason.OUTSIDE_HOURS, hours=_worded([Period(periods[0].start, last)]))


def given_again(state: State, tender: Tender) -> Schedule:
    """After a break, the stage in hand gets ten minutes at least, so far as the day has room for them."""
    terms, old = tender.terms, tender.terms.schedule.times
    if not tender.due:
        return terms.schedule
    places = [place for place in range(old.index(tender.due), len(old)) if old[place]]
    periods = _trading_periods(state, terms)
    close = instant(terms.day, periods[-1].end) if periods else 0
    # Trading that goes on past the timetable is the Makler's to end.
    end = close if close > state.time else start_of(terms.day) + DAY
    times, wanted = list(old), next_minute(state.time + GRACE)
    for left, place in zip(range(len(places), 0, -1), places, strict=True):
        times[place] = max(old[place], min(wanted, end - left * MINUTE))
        following = next((time for time in old[place + 1 :] if time), old[place])
        wanted = times[place] + min(GRACE, following - old[place])
    return Schedule(*times)


def _board(state: State, terms: TenderTerms) -> str:
    return state.instruments[terms.ticker].board


def _periods(state: State, board: str, day: date) -> tuple[Period, ...]:
    timetable = state.timetables.get(board)
    return () if timetable is None else timetable.today if day == state.venue.day else timetable.usual


def _trading_periods(state: State, terms: TenderTerms) -> list[Period]:
    return [p for p in _periods(state, _board(state, terms), terms.day) if p.phase not in _NOT_TRADING]


def _worded(periods: list[Period]) -> str:
    """Periods that touch are one span."""
    starts, ends = {p.start for p in periods}, {p.end for p in periods}
    spans = zip(sorted(starts - ends), sorted(ends - starts), strict=True)
    return ", ".join(f"{start:%H:%M}–{end:%H:%M}" for start, end in spans)
