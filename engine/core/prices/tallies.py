"""What is remembered of earlier days, and taking an annulled trade out of it (SPVB 4.4(1), App. 1).

The prices that were published for those days stand. None that is fixed afterwards rests on the trade.
"""

from datetime import date, timedelta

from msgspec.structs import replace

from engine.core.prices import formulas
from engine.core.state import State
from engine.protocol.amounts import divide_half_up
from engine.protocol.clock import to_moscow
from engine.protocol.day import Basis, Tally, Total, is_trading_day
from engine.protocol.trading import Trade


def of(state: State, ticker: str) -> Tally:
    return state.tallies.get(ticker) or Tally(ticker)


def basis(trades: list[Trade], otherwise: int | None) -> Basis:
    total = formulas.total_of(trades)
    return Basis(trades[0].number, trades[-1].number, total.lots, total.worth, otherwise)


def with_day(tally: Tally, trades: list[Trade], dated: date, rate: int) -> Tally:
    """With one more day's market trades. `tally.day` is still that day's."""
    totals = formulas.totals_of(trades, tally.day, rate)
    tenders = tuple(sorted({trade.tender for trade in trades if trade.tender}))
    day = replace(formulas.added(totals), rate=rate, dated=dated, tenders=tenders)
    return replace(
        tally,
        days=(*tally.days, day)[1 - formulas.RECOGNITION_DAYS[-1] :],
        latest=formulas.worth_keeping([*tally.latest, *totals], tally.day + 1, rate),
    )


def strike_out(state: State, trade: Trade) -> None:
    """A trade of an earlier day."""
    old = tally = of(state, trade.ticker)
    if trade.addressed or trade.forced:
        return
    tally = _without_market_trade(state, tally, trade)
    instrument = state.instruments[trade.ticker]
    if trade.is_public and not (trade.flagged and state.profile(instrument).prices == "spimex"):
        tally = _without_closing_trade(tally, trade)
    if trade.number == tally.last_trade:
        tally = replace(tally, last=None, last_day=None, last_trade=0)
    if tally != old:
        state.emit(tally)


def _without_closing_trade(tally: Tally, trade: Trade) -> Tally:
    rest = tally.basis
    if not (rest and rest.first <= trade.number <= rest.last):
        return tally
    rest = replace(rest, lots=rest.lots - trade.lots, worth=rest.worth - trade.price * trade.lots)
    if rest.lots <= 0:
        return replace(tally, previous=rest.otherwise, basis=None)
    return replace(tally, previous=divide_half_up(rest.worth, rest.lots), basis=rest)


def _without_market_trade(state: State, tally: Tally, trade: Trade) -> Tally:
    dated, latest, days = to_moscow(trade.time).date(), list(tally.latest), list(tally.days)
    calendar = state.calendar_of(state.instruments[trade.ticker])
    # An earlier release stored no numbers or dates, so there the calendar says which day it was.
    back = sum(
        is_trading_day(dated + timedelta(days=n), calendar)
        for n in range(min((state.venue.day - dated).days, 4 * formulas.LOOK_BACK_DAYS))
    )
    (own,) = formulas.totals_of([trade], tally.day - back)
    kept = next((t for t in latest if t.number == own.number or t == replace(own, number=0)), None)
    if kept:
        latest.remove(kept)
    place = next((n for n, day in enumerate(days) if day.dated == dated), None)
    if place is not None:
        counted = trade.tender in days[place].tenders if trade.tender else formulas.is_market_trade(trade)
    else:
        place = len(days) - back
        undated = 0 <= place < len(days) and not days[place].dated and days[place].lots >= own.lots
        counted = undated and bool(kept or (trade.is_public and formulas.in_main_session(trade)))
    if counted:
        days[place] = _less(days[place], own)
    return replace(tally, latest=tuple(latest), days=tuple(days))


def _less(day: Total, trade: Total) -> Total:
    return replace(day, **{name: getattr(day, name) - getattr(trade, name) for name in formulas.SUMS})
