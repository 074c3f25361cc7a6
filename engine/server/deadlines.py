"""A command that comes too late is not run: its sender no longer means it."""

from functools import lru_cache

from engine.core.state import State
from engine.protocol.clock import start_of
from engine.protocol.codes import normalize
from engine.protocol.commands import (
    AmendOrder,
    ApproveDraft,
    CancelAll,
    Command,
    CorrectOrder,
    PlaceOrder,
    ReleaseDrafts,
)
from engine.protocol.messages import Request
from engine.protocol.refusals import Reason
from engine.protocol.terms import Phase
from engine.protocol.trading import Order

_OF_A_DAY = PlaceOrder | AmendOrder | CancelAll | ReleaseDrafts | ApproveDraft | CorrectOrder
_NAMES_A_MARKET = PlaceOrder | Order
_start_of = lru_cache(maxsize=1)(start_of)


def lateness(state: State, request: Request) -> Reason | None:
    command = request.body
    if 0 < request.deadline < state.time and isinstance(command, Command):
        return Reason.EXPIRED
    if not (request.made and isinstance(command, _OF_A_DAY)):
        return None
    if request.made < _start_of(state.venue.day):
        return Reason.SESSION_OVER
    order = state.orders.get(command.number) if isinstance(command, AmendOrder) else command
    # A bid outlives a session.
    if not isinstance(order, _NAMES_A_MARKET) or order.tender:
        return None
    market = state.markets.get(order.ticker) or state.markets.get(normalize(order.ticker))
    # One that is still closed gives a refusal of its own, which is registered.
    reopened = market is not None and market.closed > request.made and market.phase is not Phase.CLOSED
    return Reason.SESSION_OVER if reopened else None
