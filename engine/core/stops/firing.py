"""Sending the orders of stops that have fired, and of standing ones. It ends each command and minute."""

from datetime import date
from heapq import heapify, heappop

from msgspec.structs import replace

from engine.core.entry import orders, stop_endings
from engine.core.entry.mandates import Mandate
from engine.core.matching import endings
from engine.core.solvency import review
from engine.core.state import State
from engine.core.stops import hearing
from engine.protocol.commands import PlaceOrder
from engine.protocol.desk import NoticeKind
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.stops import Stop, StopKind, StopState
from engine.protocol.terms import CANCELLED, OPEN
from engine.protocol.trading import Market, Order

# The most orders that stops send in one command or minute. The rest keep their turns for the next.
MAX_CASCADE = 1000


class StopFailed(Exception):
    """A fault in a rule, met while this stop's order was sent. The state may be half changed."""

    def __init__(self, number: int) -> None:
        super().__init__(f"the order of stop {number} could not be sent")
        self.number = number


def follow(state: State) -> None:
    hearing.hear(state)
    if state.triggers.stirred and not (state.late or _is_elsewhere(state)):
        _cascade(state)


def each_minute(state: State) -> None:
    hearing.hear(state)
    if not state.late:
        _cascade(state)
    hearing.tell_extremes(state)


def expire(state: State, day: date) -> None:
    """Those that do not last to the day that is about to begin."""
    hearing.hear(state)
    for ticker in sorted(state.triggers.of):
        for stop in state.triggers.open_in(ticker):
            if (stop.terms.until or day) < day:
                stop_endings.end(state, stop, StopState.EXPIRED)


def may_go(state: State, stop: Stop) -> bool:
    """A trader who is cut off may still instruct the operator, so such a stop needs only his power."""
    trader = state.users[stop.trader]
    has_access = trader.is_empowered(state.venue.day) and (stop.origin is not None or not trader.cut_off)
    return has_access and state.markets[stop.ticker].phase is OPEN


def examine_order(
    state: State, stop: Stop, price: int | None, confirmed: bool, instead_of: Order | None = None
) -> orders.Examined:
    """The word on which the stop was taken was checked and used up then."""
    sender = state.users[stop.user]
    command = PlaceOrder(
        stop.ticker,
        stop.side,
        price,
        stop.lots,
        client=stop.client,
        account=stop.account,
        comment=stop.comment,
        participant=stop.participant,
        confirmed=confirmed,
    )
    mandate = Mandate(sender, stop.participant, state.users[stop.trader], None)
    # An order that is refused along with its stop must not name a number that the next stop will take.
    number = stop.number if stop.number in state.stops else 0
    of_stop = orders.OfStop(mandate, number, stop.tether)
    return orders.examine(state, sender, command, stop.origin, instead_of, of_stop)


def _is_elsewhere(state: State) -> bool:
    """A command in other instruments leaves the rest of a cascade to the clock, and does not wait for it."""
    if not state.triggers.due:
        return False
    tickers = {record.ticker for record in state.events if isinstance(record, Order | Stop | Market)}
    return bool(tickers) and tickers.isdisjoint(state.triggers.due)


def _cascade(state: State) -> None:
    """In rounds: whatever a round's orders fire has a later turn than all of that round."""
    index, left = state.triggers, MAX_CASCADE
    while index.stirred and left:
        index.stirred = False
        trading = (due for ticker, due in index.due.items() if state.markets[ticker].phase is OPEN)
        queue = [(state.stops[number].turn, number) for due in trading for number in due]
        heapify(queue)
        while queue and left:
            stop = state.stops.get(heappop(queue)[1])
            if stop and stop.state.is_open and may_go(state, stop):
                # A fault costs a recovery of the state, so the rest wait, in case they are faulty too.
                left = 0 if stop.number in index.faulty else left - 1
                try:
                    _send(state, stop)
                    review.review(state)
                    hearing.hear(state)
                except Exception as error:
                    raise StopFailed(stop.number) from error
        index.stirred |= bool(queue)


def _send(state: State, stop: Stop) -> None:
    """Nobody is there to answer a warning of surveillance, so the order goes as confirmed, and is flagged."""
    standing = stop.kind is StopKind.STANDING
    if linked := stop_endings.own_order(state, stop):
        endings.end(state, linked, CANCELLED, stop.user)
    if stop.number in state.triggers.faulty:
        _spend(state, stop, 0, Refusal.of(Reason.INTERNAL_ERROR))
        return
    number = state.next_number(Order)
    try:
        examined = examine_order(state, stop, stop.terms.price if standing else stop.order_price, True)
    except Refused as error:
        _spend(state, stop, number, error.refusal)
        return
    orders.record(state, examined)
    if standing:
        state.emit(replace(stop, state=StopState.WORKING, order=number, tied=number))
    else:
        fired = stop_endings.close(state, replace(stop, order=number), StopState.FIRED)
        stop_endings.tell(state, NoticeKind.STOP_FIRED, fired)


def _spend(state: State, stop: Stop, order: int, refusal: Refusal) -> None:
    spent = stop_endings.close(state, replace(stop, order=order, refusal=refusal), StopState.REFUSED)
    stop_endings.tell(state, NoticeKind.STOP_REFUSED, spent)
