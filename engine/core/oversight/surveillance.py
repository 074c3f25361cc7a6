"""Warning the sender of a non-standard order, and alerting the Makler to it (SPIMEX 12.2, 12.3)."""

from collections.abc import Iterable

from engine.core.oversight import criteria
from engine.core.oversight.criteria import Hit
from engine.core.state import State, fields, find
from engine.core.state.ready import Corridor
from engine.core.state.trail import Trail
from engine.protocol.amounts import divide_half_up
from engine.protocol.directory import Thresholds, User
from engine.protocol.instrument import Instrument
from engine.protocol.oversight import Alert, Criterion, SetThresholds, Watch
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import BUY
from engine.protocol.trading import Order, Party, Trade

_CURRENT, _LAST, _PREVIOUS = Criterion.CURRENT, Criterion.LAST, Criterion.PREVIOUS


def thresholds(state: State, instrument: Instrument) -> Thresholds | None:
    watch = state.watches.get(instrument.board)
    return watch.thresholds if watch else state.boards[instrument.board].profile.surveillance


def inspect(
    state: State, instrument: Instrument, order: Order, matches: list[tuple[int, int, int]]
) -> list[Hit]:
    """What the order meets by its price, or would by the trades that it is about to make."""
    limits = None if order.tender else thresholds(state, instrument)
    if limits is None:
        return []
    price = order.price or (matches[-1][2] if matches else None)
    hits = []
    if price:
        for corridor in state.ready.corridors.get(order.ticker) or _corridors(state, order.ticker, limits):
            if abs(price - corridor.reference) > corridor.leeway:
                hits.append(Hit(corridor.criterion, (order.participant,), price, corridor.reference))
    return hits + _inspect_trades(state, order, matches, limits) if matches else hits


def _inspect_trades(
    state: State, order: Order, matches: list[tuple[int, int, int]], limits: Thresholds
) -> list[Hit]:
    own, serial, trades = (
        Party(order.number, order.participant, "", "", order.client),
        state.counters["Trade"],
        [],
    )
    for number, lots, price in matches:
        resting, serial = state.orders[number], serial + 1
        other = Party(number, resting.participant, "", "", resting.client)
        buyer, seller = (own, other) if order.side is BUY else (other, own)
        trades.append(
            Trade(
                serial, 0, order.ticker, price, lots, 0, order.side, buyer, seller, order.counterparty != ""
            )
        )
    found = criteria.trial(_trail(state, order.ticker, limits), trades, state.person, limits)
    # What the other side's owner has done is not this sender's to hear of.
    return found and [hit for hit in found if order.participant in hit.participants]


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
        if hits := criteria.add(trail, trade, state.person, limits):
            _alert(state, trade.ticker, max(trade.buyer.order, trade.seller.order), hits)


def set_thresholds(state: State, sender: User, command: SetThresholds) -> list[Watch]:
    fields.required(command.reason, "reason")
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
    while trail.counted < len(dealt):
        trade = state.trades[dealt[trail.counted]]
        trail.counted += 1
        if not trade.annulled:
            criteria.add(trail, trade, state.person, limits)
    return trail


def _corridors(state: State, ticker: str, limits: Thresholds) -> list[Corridor]:
    """Of the three criteria that go by an order's price."""
    trail, tally = _trail(state, ticker, limits), state.tallies.get(ticker)
    previous, last = (tally and tally.previous) or state.markets[ticker].base, trail.last
    # SPIMEX 10.2 as far as the day has gone, the queue aside: one stray order must not move it.
    current = divide_half_up(trail.worth, trail.lots) if trail.lots else previous
    if not last and tally and tally.last_day and (state.venue.day - tally.last_day).days <= limits.last_days:
        last = tally.last
    found = state.ready.corridors[ticker] = []
    for criterion, reference, percent in (
        (_CURRENT, current, limits.current),
        (_LAST, last, limits.last),
        (_PREVIOUS, previous, limits.previous),
    ):
        if reference and percent:
            found.append(Corridor(criterion, reference, criteria.leeway(reference, percent)))
    return found
