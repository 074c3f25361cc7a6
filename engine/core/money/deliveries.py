"""What a trade obliges its sides to deliver, and what that holds until it is done (SPVB 8.1(11)–(13))."""

from collections import Counter
from collections.abc import Iterable

from msgspec.structs import replace

from engine.core.money import ledger
from engine.core.state import State
from engine.protocol.accounts import Delivery, Hold, Move
from engine.protocol.amounts import WHOLE, divide_up
from engine.protocol.instrument import Instrument
from engine.protocol.terms import InstrumentKind
from engine.protocol.trading import Trade


def sale(instrument: Instrument, trade: Trade) -> tuple[Move, ...]:
    buyer, seller = trade.buyer, trade.seller
    return (
        Move(buyer.money_account, seller.money_account, instrument.currency, trade.value),
        Move(seller.goods_account, buyer.goods_account, instrument.asset, instrument.quantity(trade.lots)),
    )


def holds_for(
    instrument: Instrument, moves: Iterable[Move], guarantee: Hold | None = None
) -> tuple[Hold, ...]:
    """Money is held at the margin rate and assets whole, unless a seller's `guarantee` stands in for its
    goods.

    Goods that are bought, and their proceeds, cannot be used until they arrive. Currency has its own limits.
    """
    holds: list[Hold] = []
    for move in () if instrument.is_margined_fx else moves:
        money = move.asset == instrument.currency
        share = move.amount * (instrument.margin if money else WHOLE)
        holds.append(
            guarantee if guarantee and not money else Hold(move.source, move.asset, divide_up(share, WHOLE))
        )
        if instrument.kind is not InstrumentKind.GOODS:
            holds.append(Hold(move.target, move.asset, incoming=share // WHOLE))
    return tuple(holds)


def promise(state: State, delivery: Delivery) -> None:
    _hold(state, state.emit(delivery), 1)


def finish(state: State, delivery: Delivery, clearing: int = 0) -> None:
    """By that clearing, or else by being called off. It moves nothing itself."""
    _hold(state, state.emit(replace(delivery, done=True, clearing=clearing)), -1)


def due(state: State, section: str) -> list[Delivery]:
    """The section's clearing pool, oldest first."""
    today = state.venue.day
    pool = (
        d
        for d in state.deliveries.values()
        if d.day and d.day <= today and state.section_of(d.ticker) == section
    )
    return sorted(pool, key=lambda delivery: delivery.key)


def netted(pool: Iterable[Delivery]) -> Counter[tuple[str, str]]:
    """What each account gets of each asset; negative if it gives."""
    nets = Counter[tuple[str, str]]()
    for delivery in pool:
        for move in delivery.moves:
            nets[move.source, move.asset] -= move.amount
            nets[move.target, move.asset] += move.amount
    return nets


def _hold(state: State, delivery: Delivery, sign: int) -> None:
    instrument = state.instruments[delivery.ticker]
    for hold in delivery.holds:
        ledger.hold(state, hold.account, hold.asset, 0, sign * hold.outgoing, sign * hold.incoming)
    for move in delivery.moves if instrument.is_margined_fx else ():
        ledger.expose(state, move.source, move.asset, instrument.margin, net=-sign * move.amount)
        ledger.expose(state, move.target, move.asset, instrument.margin, net=sign * move.amount)
