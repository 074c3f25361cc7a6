"""What active orders hold: reserved as one joins the market, and released as it leaves (SPVB 8.1)."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from engine.checks import limits
from engine.checks.obligations import Obliged, of_order
from engine.checks.reckoning import Reckoning, valuation_of
from engine.checks.summing import summed
from engine.core.money import positions
from engine.core.state import State
from engine.protocol.accounts import Cap
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.solvency import Risk
from engine.protocol.terms import BUY, SELL, Side
from engine.protocol.trading import Order, Trade

_MOST_AT_STAKE = 10 * MAX_AMOUNT


def is_covered(state: State, instrument: Instrument) -> bool:
    return state.boards[instrument.board].profile.collateral == "full"


def check(
    state: State, instrument: Instrument, order: Order, replaced: Order | None = None
) -> Reckoning | None:
    """Returns the books with the order in them, unless the board asks for no cover."""
    return limits.with_cover(state, instrument, order, replaced) if is_covered(state, instrument) else None


def check_bearable(state: State, instrument: Instrument, price: int) -> None:
    """A price that is set by hand must not put what is open in the asset beyond what a record can hold."""
    kin = {each.ticker for each in state.listings_of(instrument)}
    lots = state.open_interest[instrument.ticker] + sum(
        d.lots for d in state.deliveries.values() if d.ticker in kin
    )
    lots += sum(state.orders[number].remaining for ticker in kin for number in state.orders_in[ticker])
    if lots * instrument.lot_cost(price) > _MOST_AT_STAKE:
        raise Refused(Reason.TOO_LARGE, most=plain(_MOST_AT_STAKE, MONEY_PRECISION))


def as_traded(instrument: Instrument, order: Order, lots: int, value: int) -> Order:
    """To check an order whose own price does not say what it will pay or get."""
    if order.side is BUY and instrument.settlement is None and not instrument.loan:
        return replace(order, lots=0, budget=value)
    each = -(-value // lots) if order.side is BUY else value // lots
    return replace(order, lots=lots, budget=None, lot_cost=each)


def reserve(state: State, instrument: Instrument, order: Order, checked: Reckoning | None = None) -> None:
    """`checked` is what `check` returned, if nothing has changed since."""
    _change(state, instrument, order, order.lots - order.filled, 1, checked)


def release(state: State, instrument: Instrument, order: Order, lots: int | None = None) -> None:
    """What so many of its lots hold, or else all its rest. An order by sum holds that sum or nothing."""
    _change(state, instrument, order, order.lots - order.filled if lots is None else lots, -1)


def rests(orders: Iterable[Order]) -> list[tuple[Order, int]]:
    return [(order, order.lots - order.filled) for order in orders]


def release_all(state: State, parts: Sequence[tuple[Order, int]]) -> None:
    """What so many lots of each order hold. Each balance and cap is recorded once."""
    reckoning = Reckoning(state)
    reckoning.add(held_by(state, parts), -1)
    commit(state, reckoning)
    freed = defaultdict[Cap, Counter[Side]](Counter)
    for order, lots in parts if state.caps else ():
        if is_covered(state, instrument := state.instruments[order.ticker]):
            for cap in _caps(state, instrument, order.participant, order.client):
                freed[cap][order.side] += limits.worth(instrument, order, lots)
    for cap, worth in freed.items():
        _count_orders(state, cap, -worth[BUY], -worth[SELL])


def held_by(state: State, parts: Sequence[tuple[Order, int]]) -> Obliged:
    """By so many lots of each order, all together."""
    instruments = (state.instruments[ticker] for ticker in {order.ticker for order, _ in parts})
    terms = {i.ticker: (i, valuation_of(state, i.ticker)) for i in instruments if is_covered(state, i)}
    return summed(of_order(*terms[o.ticker], o, lots) for o, lots in parts if o.ticker in terms)


def commit(state: State, reckoning: Reckoning) -> None:
    """Make its holds the state's. Amounts are the ledger's to change."""
    for record in reckoning.changes():
        state.emit(record)
        if type(record) is Risk:
            positions.summarise(state, record)


def count_trade(state: State, instrument: Instrument, trade: Trade, direction: int = 1) -> None:
    """Toward the caps of both sides; -1 takes it back."""
    for party, sign in ((trade.buyer, direction), (trade.seller, -direction)) if state.caps else ():
        for cap in _caps(state, instrument, party.participant, party.client):
            state.emit(replace(cap, bought=cap.bought + sign * trade.value))


def _change(
    state: State,
    instrument: Instrument,
    order: Order,
    lots: int,
    sign: int,
    reckoning: Reckoning | None = None,
) -> None:
    if reckoning is None:
        if not is_covered(state, instrument):
            return
        reckoning = Reckoning(state)
        reckoning.add_order(order, sign, lots)
    commit(state, reckoning)
    for cap in _caps(state, instrument, order.participant, order.client) if state.caps else ():
        value = sign * limits.worth(instrument, order, lots)
        _count_orders(state, cap, *((value, 0) if order.side is BUY else (0, value)))


def _count_orders(state: State, cap: Cap, buying: int, selling: int) -> None:
    state.emit(replace(cap, buying=cap.buying + buying, selling=cap.selling + selling))


def _caps(state: State, instrument: Instrument, participant: str, client: str) -> list[Cap]:
    own, clients = (
        state.caps.get((participant, instrument.currency)),
        state.caps.get((client, instrument.currency)),
    )
    return [cap for cap in (own, clients) if cap] if own or clients else []
