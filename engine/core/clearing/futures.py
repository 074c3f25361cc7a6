"""Clearing futures: variation margin and expiry (SPB 11.3, App. 1)."""

from datetime import date

from msgspec.structs import replace

from engine.checks import obligations
from engine.checks.allocation import pro_rata
from engine.core.matching import band_changes, endings, uncovered
from engine.core.money import deliveries, ledger, positions
from engine.core.money.ledger import OwnCover
from engine.core.prices import bands, official
from engine.core.solvency import losses, valuations
from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.accounts import CLEARING_HOUSE, Clearing, Move
from engine.protocol.amounts import plain
from engine.protocol.day import trading_day_from
from engine.protocol.desk import NoticeKind
from engine.protocol.instrument import Instrument
from engine.protocol.solvency import Bearer, DebtCause, Part
from engine.protocol.terms import Cause, Listing, OrderState, Phase


def clearing_session(state: State, ticker: str) -> None:
    """While the instrument's orders are in the book."""
    official.at_clearing(state, ticker)
    mark(state, ticker)


def at_close(state: State, ticker: str, last_session: bool) -> None:
    """A capped future's final margin waits for its expiry, so that the cap applies once (App. 1(10))."""
    if not (last_session and _awaits_its_cap(state, state.instruments[ticker])):
        mark(state, ticker)


def mark_if_due(state: State, ticker: str) -> None:
    """A future that is trading gets a clearing session; a closed one only if something has changed since."""
    instrument = state.instruments[ticker]
    if instrument.future and state.markets[ticker].phase is not Phase.CLOSED:
        clearing_session(state, ticker)
    elif instrument.future and _is_unmarked(state, ticker):
        if _awaits_its_cap(state, instrument):
            _expire(state, instrument)
        else:
            mark(state, ticker)


def mark(state: State, ticker: str) -> None:
    """Pay variation margin at the settlement price that stands, and centre the band on that price."""
    instrument, market = state.instruments[ticker], state.markets[ticker]
    if not instrument.future or instrument.listing is Listing.DRAFT:
        return
    price = instrument.on_tick(official.last_close(state, ticker) or 0)
    accounts = [p.account for p in positions.held_in(state, ticker) if p.net or p.cost]
    gains = {account: positions.gain(state, account, ticker, price) for account in accounts}
    counted = {account: _counted_loss(state, account, instrument) for account in accounts}
    number = state.next_number(Clearing)
    if gains:
        interest, section = state.open_interest[ticker], state.section_of(ticker)
        state.emit(Clearing(number, state.time, section, ticker=ticker, price=price, open_interest=interest))
    centred = bands.recentred(market, instrument, price)
    if (centred.low, centred.high) != (market.low, market.high):
        centred = band_changes.announce_band(state, centred)
    state.emit(
        replace(centred, cleared=state.counters["Trade"], marked=price, decided=False, first_band=None)
    )
    for account, gain in gains.items():
        deliveries.oblige(state, obligations.of_contracts(account, ticker, 0, -gain))
        state.emit(replace(positions.of(state, account, ticker), variation=gain))
    valuations.revalue(state)
    _pay(state, instrument, gains, counted, number)


def wind_up(state: State, ticker: str) -> None:
    """Cash settlement: a last variation margin, and the positions are gone. Its orders must have ended."""
    if not state.instruments[ticker].future:
        return
    if _is_unmarked(state, ticker):
        mark(state, ticker)
    for position in positions.held_in(state, ticker):
        for line in positions.risk_of(state, position.account, ticker).lines:
            deliveries.oblige(
                state, obligations.of_contracts(position.account, ticker, line.quantity, line.cash), -1
            )


def expire(state: State, section: str) -> None:
    """Those that have no trading day left after today. Their markets are closed by then."""
    for instrument in list(state.instruments.values()):
        if _is_last_day(state, instrument) and state.section_of(instrument.ticker) == section:
            _expire(state, instrument)


def expire_before(state: State, day: date) -> None:
    """Those whose last day the engine missed."""
    for instrument in list(state.instruments.values()):
        if _ends_before(instrument, day):
            _expire(state, instrument)


def _expire(state: State, instrument: Instrument) -> None:
    ticker = instrument.ticker
    endings.end_all(state, endings.active_in(state, [ticker]), OrderState.EXPIRED)
    if _is_unmarked(state, ticker):
        official.cap_by_margin(state, ticker)
    wind_up(state, ticker)
    state.emit(replace(instrument, listing=Listing.ENDED))
    price = plain(official.last_close(state, ticker) or 0, instrument.precision)
    notify(state, NoticeKind.EXPIRED, "", subject=ticker, price=price)


def _ends_before(instrument: Instrument, day: date) -> bool:
    live = instrument.listing in (Listing.IN_FORCE, Listing.SUSPENDED)
    return bool(live and instrument.future and instrument.future.expiry < day)


def _is_last_day(state: State, instrument: Instrument) -> bool:
    """An expiry on a day off comes with the close of the trading day before it."""
    return bool(instrument.future) and _ends_before(
        instrument, trading_day_from(state.venue.day, state.calendar_of(instrument), 1)
    )


def _awaits_its_cap(state: State, instrument: Instrument) -> bool:
    return bool(instrument.future and instrument.future.capped) and _is_last_day(state, instrument)


def _is_unmarked(state: State, ticker: str) -> bool:
    market = state.markets[ticker]
    return market.decided or any(
        p.cost != p.net * (market.marked or 0)
        or (p.net and official.last_close(state, ticker) != market.marked)
        for p in positions.held_in(state, ticker)
    )


def _counted_loss(state: State, account: str, instrument: Instrument) -> int:
    """What it had lost by its own trades before the price moved. That was covered when they were made."""
    before = state.markets[instrument.ticker].marked or instrument.starting_price or 0
    lost = -positions.gain(state, account, instrument.ticker, before)
    return max(0, min(lost, positions.risk_of(state, account, instrument.ticker).loss))


def _pay(
    state: State, future: Instrument, gains: dict[str, int], counted: dict[str, int], number: int
) -> None:
    """The clearing house pays out only what it has been paid. What nobody covers is withheld pro rata."""
    ticker, currency = future.ticker, future.currency
    winners = {account: gain for account, gain in gains.items() if gain > 0}
    paid = {a: _collect(state, future, a, -gain, counted[a], number) for a, gain in gains.items() if gain < 0}
    for account, amount in paid.items():
        if unpaid := -gains[account] - amount:
            debt = losses.claim(state, account, currency, DebtCause.VARIATION, number, ticker)
            parts = losses.advance(state, debt, CLEARING_HOUSE, unpaid)
            withheld = pro_rata(unpaid - losses.total(parts), list(winners.values()))
            for winner, share in zip(list(winners), withheld, strict=True):
                winners[winner] -= share
                parts.append(Part(Bearer.GAINS, winner, share))
            losses.record(state, debt, [Part(Bearer.DEFAULTER, account, amount), *parts])
    moves = [Move(CLEARING_HOUSE, account, currency, gain) for account, gain in winners.items()]
    ledger.post(state, moves, Cause.VARIATION, number, ticker)


def _collect(state: State, future: Instrument, account: str, loss: int, counted: int, number: int) -> int:
    """From what is spare and what is held for this position, never from the cover of anything else."""
    move = Move(account, CLEARING_HOUSE, future.currency, loss)
    uncovered.make_room(state, account, future.currency, [move])
    own = OwnCover(positions.risk_of(state, account, future.ticker).held, counted)
    amount = min(loss, ledger.means(state, account, future.currency, own))
    ledger.post(state, [replace(move, amount=amount)], Cause.VARIATION, number, future.ticker, own)
    return amount
