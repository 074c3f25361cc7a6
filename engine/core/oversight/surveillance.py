"""Warning the sender of a non-standard order, and alerting the Makler to it (SPIMEX 12.2, 12.3)."""

from collections.abc import Iterable

from engine.core.oversight.criteria import Hit, Trail, is_far, leeway
from engine.core.state import State, fields, find
from engine.protocol.amounts import divide_half_up
from engine.protocol.base import MAX_PRICE
from engine.protocol.directory import Thresholds, User
from engine.protocol.instrument import Instrument
from engine.protocol.oversight import Alert, Criterion, SetThresholds, Watch
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import BUY
from engine.protocol.trading import Order, Party, Trade

_BY_PRICE = Criterion.CURRENT, Criterion.LAST, Criterion.PREVIOUS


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
    price = order.price or (matches[-1][2] if matches else None)
    references = zip(_BY_PRICE, _references(state, order.ticker, limits), strict=True)
    hits = [
        Hit(criterion, (order.participant,), price, reference)
        for criterion, (reference, percent) in references
        if price and is_far(price, reference, percent)
    ]
    return hits + inspect_trades(state, instrument, order, matches)


def calm_prices(state: State, instrument: Instrument) -> range:
    """Those at which an order now meets no criterion by its price."""
    limits, low, high = thresholds(state, instrument), 1, MAX_PRICE
    for reference, percent in _references(state, instrument.ticker, limits) if limits else ():
        if reference and percent:
            most = leeway(reference, percent)
            low = reference - most if reference - most > low else low
            high = reference + most if reference + most < high else high
    return range(low, high + 1)


def inspect_trades(
    state: State, instrument: Instrument, order: Order, matches: list[tuple[int, int, int]]
) -> list[Hit]:
    limits = thresholds(state, instrument) if matches else None
    if limits is None:
        return []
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
    found = _trail(state, order.ticker, limits).trial(trades, state.person, limits)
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
        if hits := trail.add(trade, state.person, limits):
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
            trail.add(trade, state.person, limits)
    return trail


def _references(state: State, ticker: str, limits: Thresholds) -> tuple[tuple[int | None, str | None], ...]:
    """The price and the threshold of each criterion in `_BY_PRICE`."""
    trail, tally = _trail(state, ticker, limits), state.tallies.get(ticker)
    previous, last = (tally and tally.previous) or state.markets[ticker].base, trail.last
    # SPIMEX 10.2 as far as the day has gone, the queue aside: one stray order must not move it.
    current = divide_half_up(trail.worth, trail.lots) if trail.lots else previous
    if not last and tally and tally.last_day and (state.venue.day - tally.last_day).days <= limits.last_days:
        last = tally.last
    return (current, limits.current), (last, limits.last), (previous, limits.previous)
