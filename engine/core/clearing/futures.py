"""Clearing futures: variation margin, expiry and closing out a defaulter (SPB 11.3, 11.4, App. 1)."""

from datetime import date

from msgspec.structs import replace

from engine.checks import limits
from engine.checks.allocation import pro_rata
from engine.core.matching import band_changes, endings, trades, uncovered
from engine.core.money import ledger, positions
from engine.core.prices import bands, official
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.accounts import CLEARING_HOUSE, Clearing, Deal, Move
from engine.protocol.amounts import plain
from engine.protocol.clearing import CloseOut
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Cause, Listing, OrderState, Phase
from engine.protocol.trading import Trade


def clearing_session(state: State, ticker: str) -> None:
    """While the instrument's orders are in the book."""
    official.at_clearing(state, ticker)
    mark(state, ticker)


def mark(state: State, ticker: str) -> None:
    """Pay variation margin at the settlement price that stands, and centre the band on that price."""
    instrument, market = state.instruments[ticker], state.markets[ticker]
    if not instrument.future or instrument.listing is Listing.DRAFT:
        return
    official.cap_by_margin(state, ticker)
    price, held = (
        instrument.on_tick(official.last_close(state, ticker) or 0),
        positions.held_in(state, ticker),
    )
    if any(position.net or position.cost for position in held):
        number, interest = state.next_number(Clearing), state.open_interest[ticker]
        section = state.section_of(ticker)
        state.emit(Clearing(number, state.time, section, ticker=ticker, price=price, open_interest=interest))
        for position in held:
            gain = limits.variation(instrument, position, price)
            move = Move(CLEARING_HOUSE, position.account, instrument.currency, gain)
            ledger.post(state, move, Cause.VARIATION, number, ticker)
            positions.put(state, replace(position, cost=position.net * price, variation=gain))
    centred = bands.recentred(market, instrument, price)
    if (centred.low, centred.high) != (market.low, market.high):
        centred = band_changes.announce_band(state, centred)
    state.emit(
        replace(centred, cleared=state.counters["Trade"], marked=price, decided=False, first_band=None)
    )
    uncovered.remargin(state, ticker)


def wind_up(state: State, ticker: str) -> None:
    """Cash settlement: a last variation margin, and the positions are gone. Its orders must have ended."""
    instrument = state.instruments[ticker]
    if not instrument.future:
        return
    if _is_unmarked(state, ticker):
        mark(state, ticker)
    for position in positions.held_in(state, ticker):
        positions.put(state, replace(position, net=0, cost=0))
        positions.review_call(state, position.account, instrument.currency)


def mark_if_due(state: State, ticker: str) -> None:
    """A future that is trading gets a clearing session; a closed one only if something has changed since."""
    if state.instruments[ticker].future:
        if state.markets[ticker].phase is not Phase.CLOSED:
            clearing_session(state, ticker)
        elif _is_unmarked(state, ticker):
            mark(state, ticker)


def expire(state: State, last_day: date, section: str = "") -> None:
    """Those whose last day is over. Their markets are closed by then."""
    for ticker, instrument in list(state.instruments.items()):
        live = instrument.listing in (Listing.IN_FORCE, Listing.SUSPENDED) and section in (
            "",
            state.section_of(ticker),
        )
        if live and instrument.future and instrument.future.expiry <= last_day:
            for order in [order for order in state.orders.values() if order.ticker == ticker]:
                endings.end(state, order, OrderState.EXPIRED)
            wind_up(state, ticker)
            state.emit(replace(instrument, listing=Listing.ENDED))
            price = plain(official.last_close(state, ticker) or 0, instrument.precision)
            notify(state, NoticeKind.EXPIRED, "", subject=ticker, price=price)


def close_out(state: State, sender: User, command: CloseOut) -> list[Trade]:
    """At the last settlement price, against the opposite positions pro rata."""
    reason = fields.required(command.reason, "reason")
    account = find(state.accounts, command.account, Reason.UNKNOWN_ACCOUNT)
    held = [p for p in state.positions.values() if p.account == account.code and p.net]
    if not held or not any(s.account == account.code and not s.section for s in state.shortfalls.values()):
        raise Refused(Reason.NO_MARGIN_CALL, code=account.code)
    for order in [
        o for o in state.orders.values() if o.account == account.code and state.instruments[o.ticker].future
    ]:
        uncovered.annul_order(state, order, reason, sender.code)
    made, touched = [], set[str]()
    for position in held:
        ticker, price = position.ticker, official.last_marked(state, position.ticker)
        others = sorted(
            (p for p in positions.held_in(state, ticker) if p.net * position.net < 0), key=lambda p: p.account
        )
        for other, lots in zip(
            others, pro_rata(abs(position.net), [abs(p.net) for p in others]), strict=True
        ):
            if lots:
                buyer, seller = (other, position) if position.net > 0 else (position, other)
                made.append(
                    trades.impose(state, sender, Deal(ticker, buyer.account, seller.account, price, lots))
                )
                touched.add(other.account)
                _tell(state, other.account, ticker, lots, price, "")
        _tell(state, account.code, ticker, abs(position.net), price, reason)
    uncovered.annul_orders(state, touched)
    return made


def _is_unmarked(state: State, ticker: str) -> bool:
    market = state.markets[ticker]
    return market.decided or any(
        p.cost != p.net * (market.marked or 0) for p in positions.held_in(state, ticker)
    )


def _tell(state: State, account: str, ticker: str, lots: int, price: int, reason: str) -> None:
    shown = plain(price, state.instruments[ticker].precision)
    participant = state.accounts[account].participant
    notify(state, NoticeKind.CLOSED_OUT, reason, participant, ticker, account=account, lots=lots, price=shown)
