"""The passing of time. Whatever the exchange does by itself, it does on a whole minute."""

from collections.abc import Callable
from datetime import date, timedelta

from msgspec.structs import replace

from engine.core.auctions import tenders
from engine.core.billing import bills, fees, tariffs
from engine.core.clearing import defaults, futures
from engine.core.day import automatic_halts, breakers, calendar_gap, phases, timetable
from engine.core.entry import drafts
from engine.core.issuers import schedule
from engine.core.oversight import market_makers
from engine.core.prices import bands, official
from engine.core.solvency import review
from engine.core.state import State
from engine.core.state.notices import notify
from engine.core.stops import firing
from engine.protocol.billing import month_after
from engine.protocol.clock import DAY, MINUTE, start_of, to_moscow
from engine.protocol.day import is_trading_day
from engine.protocol.desk import NoticeKind
from engine.protocol.terms import Listing, OrderState, Phase, Session
from engine.protocol.trading import Order


def pass_time(state: State, now: int, late: bool, at_dawn: Callable[[State, date], None]) -> None:
    """Live through each minute up to `now`. `at_dawn` does what was announced for each new day.

    `late` means that the engine was not running. Sessions still end and prices are fixed as of their
    times, but nothing trades in the past, and days that were missed whole are not trading days.
    """
    since, moved, state.late = state.time, False, late
    midnight = start_of(state.venue.day) + DAY
    while (minute := state.time // MINUTE * MINUTE + MINUTE) <= now:
        state.time = minute
        if minute >= midnight:
            # What the day's end trades or settles belongs to that day's registers.
            state.time = midnight - 1
            _end_day(state)
            state.time = max(minute, start_of(to_moscow(now).date())) if late else minute
            firing.expire(state, to_moscow(state.time).date())
            at_dawn(state, to_moscow(state.time).date())
            _start_day(state, to_moscow(state.time).date())
            review.review(state)
            midnight = start_of(state.venue.day) + DAY
        moved |= _live_a_minute(state, (state.time - midnight + DAY) // MINUTE, late)
        review.review(state)
        if state.triggers.of:
            firing.each_minute(state)
    state.time, state.late = max(state.time, now), False
    if late:
        tenders.after_absence(state)
        _report_absence(state, since, moved)


def _live_a_minute(state: State, minute: int, late: bool) -> bool:
    automatic_halts.begin_planned_halts(state)
    schedule.each_minute(state)
    if not late:
        market_makers.each_minute(state)
    moved = [timetable.follow(state, each, minute, late) for each in list(state.timetables.values())]
    resumed = automatic_halts.end_timed_halts(state)
    for tender in list(state.tenders.values()):
        tenders.follow(state, tender, late)
    due = [market for market in state.markets.values() if 0 < market.until <= state.time]
    if not late:
        phases.finish_calls(state, [market.ticker for market in due if market.phase.is_call])
    running = [ticker for ticker, market in state.markets.items() if market.phase is not Phase.CLOSED]
    if not late and (running or any(moved)):
        for ticker in running:
            official.each_minute(state, ticker)
        breakers.each_minute(state, running)
    return any(moved) or resumed or bool(due)


def _report_absence(state: State, since: int, moved: bool) -> None:
    """A call whose end was missed goes on for a while, so that its orders can be looked over."""
    expired = sum(isinstance(e, Order) and e.state is OrderState.EXPIRED for e in state.events)
    if not (moved or expired):
        return
    for market in list(state.markets.values()):
        if market.phase.is_call and market.until:
            state.emit(replace(market, until=max(market.until, phases.call_end(state, market.ticker))))
    calls = sum(market.phase.is_call and market.until > 0 for market in state.markets.values())
    notify(state, NoticeKind.CAUGHT_UP, "", since=since, at=state.time, count=expired, calls=calls)


def _end_day(state: State) -> None:
    """Close whatever was left open, and centre each band on the day's closing price (SPVB-R 5.3)."""
    phases.close(state, list(state.instruments))
    tenders.lapse(state, state.venue.day)
    _clear_what_is_left(state)
    fees.count_day(state)
    tariffs.bill_membership(state)
    for index in list(state.indices.values()):
        breakers.close_index(state, index)
    traded = {i.board for t, i in state.instruments.items() if state.markets[t].opened or state.trades_of[t]}
    for ticker, instrument in state.instruments.items():
        old = market = state.markets[ticker]
        fixed = state.prices.get((ticker, state.profile(instrument).closing_kind))
        if (
            fixed
            and fixed.day == state.venue.day
            and not (instrument.future or bands.reference_price(state, instrument))
        ):
            market = bands.recentred(market, instrument, fixed.price)
        if instrument.board in traded and (market.opened or not official.is_first_day(state, ticker)):
            official.carry_over(state, ticker)
        market = replace(market, session=Session.MAIN, opened=0, shut=False, first_band=None)
        if market != old:
            state.emit(market)
    for call in list(state.calls.values()):
        state.emit(replace(call, ended=True))


def _clear_what_is_left(state: State) -> None:
    """On a day off, only where something was traded all the same."""
    traded = {state.section_of(ticker) for ticker in {trade.ticker for trade in state.trades.values()}}
    for section in state.sections:
        if section in traded or is_trading_day(state.venue.day, state.calendar_for(section)):
            defaults.end_day(state, section)
    defaults.at_midnight(state)


def _start_day(state: State, day: date) -> None:
    # First, for those whose day was missed.
    tenders.lapse(state, day - timedelta(days=1))
    futures.expire_before(state, day)
    previous, month = state.venue.day, state.venue.day.replace(day=1)
    state.emit(replace(state.venue, day=day))
    drafts.expire(state)
    calendar_gap.review(state)
    while month_after(month) <= day:
        bills.issue(state, month)
        month = month_after(month)
    for instrument in list(state.instruments.values()):
        if instrument.listing is not Listing.ENDED:
            state.emit(instrument.on(day, state.calendar_of(instrument), state.profile(instrument)))
    schedule.start_day(state, previous)
    for cap in [cap for cap in state.caps.values() if cap.bought]:
        state.emit(replace(cap, bought=0))
    for each in list(state.timetables.values()):
        state.emit(replace(each, today=timetable.for_today(state, each.board, each.usual), now=None))
