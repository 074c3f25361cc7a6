"""Recording a trade, and what it does to an order that is on the market."""

from msgspec.structs import replace

from engine.core import ledger
from engine.core.state import State
from engine.protocol.directory import Instrument
from engine.protocol.terms import OrderState, Phase, Side
from engine.protocol.trading import Order, Party, Trade

# Reached only by two market orders with neither band nor collateral. No record can hold more.
_MOST_VALUE = 2**62


def record(
    state: State,
    instrument: Instrument,
    later: Order,
    earlier: Order,
    price: int,
    lots: int,
    phase: Phase = Phase.OPEN,
) -> Trade:
    buy, sell = (later, earlier) if later.side is Side.BUY else (earlier, later)
    trade = Trade(
        number=state.next_number(Trade),
        time=state.time,
        ticker=instrument.ticker,
        price=price,
        lots=lots,
        value=min(instrument.value(price, lots), _MOST_VALUE),
        aggressor=later.side,
        buyer=Party(buy.number, buy.participant, buy.account, buy.proceeds_account, buy.client),
        seller=Party(sell.number, sell.participant, sell.proceeds_account, sell.account, sell.client),
        addressed=bool(later.counterparty),
        phase=phase,
        session=state.markets[instrument.ticker].session,
        accrued=min(instrument.accrued * instrument.lot * lots, _MOST_VALUE),
    )
    state.emit(trade)
    ledger.settle(state, instrument, trade)
    return trade


def fill(
    state: State, instrument: Instrument, order: Order, lots: int, turn: tuple[int, int] | None = None
) -> Order:
    """An iceberg whose part is used up shows the next: at the back from `turn`, or in a call where it was."""
    filled = order.filled + lots
    if order.budget is not None or filled == order.lots:
        ledger.release(state, instrument, order)
        return state.emit(
            replace(order, lots=filled, filled=filled, shown=0, state=OrderState.FILLED, ended=state.time)
        )
    after = replace(order, filled=filled)
    if order.visible and turn and lots < order.shown:
        after = replace(after, shown=order.shown - lots)
    elif order.visible:
        after = replace(after, shown=min(order.visible, after.remaining), requeued=turn or order.requeued)
    ledger.release(state, instrument, order, after)
    return state.emit(after)
