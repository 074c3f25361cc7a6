"""A resting order lasts only while its owner could still enter it (MOEX 1.9.21; SPIMEX 3.3, 8.3)."""

from collections.abc import Iterable
from itertools import chain

from msgspec.structs import replace

from engine.checks import admission, allowed, eligibility
from engine.core.matching import endings
from engine.core.matching.uncovered import annul_orders
from engine.core.state import State
from engine.protocol.modes import Mode
from engine.protocol.refusals import Refused
from engine.protocol.terms import OPEN
from engine.protocol.trading import Order


def review_participant(state: State, participant: str, user: str) -> None:
    """After a change to it, to a client of it or to an account of either."""
    _annul_barred(state, endings.active_at(state, participant), user)


def review_market(state: State, ticker: str) -> None:
    """After a change of phase or session, which may be one that an order's owner is barred from."""
    market = state.markets[ticker]
    if market.phase is not OPEN and not market.phase.is_call:
        return
    todays = (t for t in state.tenders.values() if (t.terms.ticker, t.terms.day) == (ticker, state.venue.day))
    numbers = chain(
        *state.books[ticker].owned.values(),
        *(numbers for terms, numbers in state.addressed.items() if terms[0] == ticker),
        *(state.bids.get(tender.number, ()) for tender in todays),
    )
    no_calls = not allowed.allows_mode(state.instruments[ticker], Mode.CALL)
    doubtful = (
        order
        for order in map(state.orders.__getitem__, sorted(set(numbers)))
        if no_calls
        or state.accounts[order.account].restrictions
        or state.participants[order.participant].partly_suspended
    )
    _annul_barred(state, list(doubtful), "")


def _annul_barred(state: State, orders: Iterable[Order], user: str) -> None:
    barred = []
    for order in (order for order in orders if not order.forced):
        instrument = state.instruments[order.ticker]
        board, market = state.boards[instrument.board], state.markets[order.ticker]
        try:
            admission.check_owner(state, instrument, order)
            admission.check_restrictions(state.accounts[order.account], board, market, order)
            if eligibility.mode_of(market, order) is Mode.CALL:
                allowed.check_mode(instrument, Mode.CALL)
        except Refused as error:
            barred.append(replace(order, refusal=admission.cite(board.profile, error.refusal)))
    annul_orders(state, barred, "", user)
