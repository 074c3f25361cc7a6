"""What active orders hold: reserved as one joins the market, and released as it leaves (SPVB 8.1)."""

from msgspec.structs import replace

from engine.checks import limits
from engine.core.money import ledger, positions
from engine.core.state import State
from engine.protocol.accounts import Cap
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Side
from engine.protocol.trading import Order, Trade


def is_covered(state: State, instrument: Instrument) -> bool:
    return state.profile(instrument).collateral == "full"


def check(state: State, instrument: Instrument, order: Order, replaced: Order | None = None) -> None:
    if is_covered(state, instrument):
        limits.check(state, instrument, order, replaced)


def reserve(state: State, instrument: Instrument, order: Order) -> None:
    _change(state, instrument, order, None, 1)


def release(state: State, instrument: Instrument, order: Order, left: Order | None = None) -> None:
    """All that the order holds, or all but what is `left` of it needs."""
    _change(state, instrument, order, left, -1)


def count_trade(state: State, instrument: Instrument, trade: Trade, direction: int = 1) -> None:
    """Toward the caps of both sides; -1 takes it back."""
    for party, sign in ((trade.buyer, direction), (trade.seller, -direction)) if state.caps else ():
        for cap in _caps(state, instrument, party.participant, party.client):
            state.emit(replace(cap, bought=cap.bought + sign * trade.value))


def _change(state: State, instrument: Instrument, order: Order, left: Order | None, sign: int) -> None:
    if not is_covered(state, instrument):
        return
    if instrument.future:
        position = limits.with_order(positions.of(state, order.account, order.ticker), order, sign)
        positions.put(state, limits.with_order(position, left, -sign) if left else position)
    else:
        lots = order.lots - order.filled if left is None else left.filled - order.filled
        asset, amount = limits.cover(instrument, order, lots)
        amount *= sign
        if instrument.is_margined_fx:
            ledger.expose(state, order.account, asset, instrument.margin, reserved=amount)
        else:
            ledger.hold(state, order.account, asset, amount)
    for cap in _caps(state, instrument, order.participant, order.client) if state.caps else ():
        value = sign * (limits.worth(instrument, order) - (limits.worth(instrument, left) if left else 0))
        buying = order.side is Side.BUY
        state.emit(
            replace(cap, buying=cap.buying + value) if buying else replace(cap, selling=cap.selling + value)
        )


def _caps(state: State, instrument: Instrument, participant: str, client: str) -> list[Cap]:
    return [cap for owner in (participant, client) if (cap := state.caps.get((owner, instrument.currency)))]
