"""Warning the sender of a non-standard order, and alerting the Makler to it (SPIMEX 12.2, 12.3)."""

from collections.abc import Iterable

from engine.core import checks
from engine.core.criteria import Hit, Trail, is_far
from engine.core.state import State, find
from engine.protocol.amounts import divide_half_up
from engine.protocol.day import Tally
from engine.protocol.directory import Thresholds, User
from engine.protocol.instrument import Instrument
from engine.protocol.oversight import Alert, Criterion, SetThresholds, Watch
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Side
from engine.protocol.trading import Order, Party, Trade


def thresholds(state: State, instrument: Instrument) -> Thresholds | None:
    watch = state.watches.get(instrument.board)
    return watch.thresholds if watch else state.profile(instrument).surveillance


def inspect(
    state: State, instrument: Instrument, order: Order, matches: list[tuple[int, int, int]]
) -> list[Hit]:
    """What the order meets by its price, or would by the trades that it is about to make."""
    limits = None if order.tender else thresholds(state, instrument)
    if limits is None:
        return []
    trail = _trail(state, instrument.ticker, limits)
    price = order.price or (matches[-1][2] if matches else None)
    hits = _by_price(state, order, price, trail, limits) if price else []
    trial = trail.trial() if matches else trail
    for count, (number, lots, at) in enumerate(matches):
        sides = (order, state.orders[number])[:: 1 if order.side is Side.BUY else -1]
        buyer, seller = (Party(side.number, side.participant, "", "", side.client) for side in sides)
        terms = order.ticker, at, lots, 0, order.side, buyer, seller, bool(order.counterparty)
        found = trial.add(Trade(state.next_number(Trade) + count, state.time, *terms), state.person, limits)
        # What the other side's owner has done is not this sender's to hear of.
        hits += (hit for hit in found if order.participant in hit.participants)
    return hits


def warning(hits: list[Hit]) -> Refused:
    return Refused(Reason.NONSTANDARD, criteria=",".join(dict.fromkeys(hit.criterion for hit in hits)))


def note_order(state: State, order: Order, hits: list[Hit]) -> None:
    """Those that rest on trades are noted as the trades are made."""
    _alert(state, order.ticker, order.number, (hit for hit in hits if not hit.trades))


def note_trade(state: State, instrument: Instrument, trade: Trade) -> None:
    """Before the trade is recorded."""
    limits = None if trade.tender or trade.forced else thresholds(state, instrument)
    if limits:
        trail = _trail(state, trade.ticker, limits)
        trail.counted += 1
        _alert(
            state,
            trade.ticker,
            max(trade.buyer.order, trade.seller.order),
            trail.add(trade, state.person, limits),
        )


def set_thresholds(state: State, sender: User, command: SetThresholds) -> list[Watch]:
    checks.required(command.reason, "reason")
    return [
        state.emit(Watch(find(state.boards, command.board, Reason.UNKNOWN_BOARD).code, command.thresholds))
    ]


def _alert(state: State, ticker: str, order: int, hits: Iterable[Hit]) -> None:
    for criterion, participants, price, reference, trades in hits:
        state.emit(
            Alert(
                state.next_number(Alert),
                state.time,
                ticker,
                criterion,
                participants,
                order,
                price,
                reference,
                trades,
            )
        )


def _trail(state: State, ticker: str, limits: Thresholds) -> Trail:
    """Brought up to date, as it must be after a restart or an annulment."""
    trail, dealt = state.trails[ticker], state.dealt[ticker]
    for number in dealt[trail.counted :]:
        if not state.trades[number].annulled:
            trail.add(state.trades[number], state.person, limits)
    trail.counted = len(dealt)
    return trail


def _by_price(state: State, order: Order, price: int, trail: Trail, limits: Thresholds) -> list[Hit]:
    ticker, tally = order.ticker, state.tallies.get(order.ticker) or Tally(order.ticker)
    previous = tally.previous or state.markets[ticker].base
    # SPIMEX 10.2 as far as the day has gone, the queue aside: one stray order must not move it.
    current = divide_half_up(trail.worth, trail.lots) if trail.lots else previous
    recent = tally.last_day is not None and (state.venue.day - tally.last_day).days <= limits.last_days
    tests = (
        (Criterion.CURRENT, current, limits.current),
        (Criterion.LAST, trail.last or (tally.last if recent else None), limits.last),
        (Criterion.PREVIOUS, previous, limits.previous),
    )
    return [
        Hit(name, (order.participant,), price, reference)
        for name, reference, most in tests
        if is_far(price, reference, most)
    ]
