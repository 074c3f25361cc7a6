"""Recording a trade, and what it does to an order that is on the market."""

from msgspec.structs import replace

from engine.core.money import cover, deliveries, settlement
from engine.core.oversight import surveillance
from engine.core.state import State
from engine.protocol.accounts import Deal
from engine.protocol.instrument import Instrument
from engine.protocol.terms import BUY, FILLED, AccountKind, OrderState, Phase, Session, Side
from engine.protocol.trading import Order, Party, Trade

# Reached only by two market orders with neither band nor collateral. No record can hold more.
_MOST_VALUE = 2**62
_MONEY, _CLOSED = AccountKind.MONEY, Phase.CLOSED


def record(
    state: State,
    instrument: Instrument,
    later: Order,
    earlier: Order,
    price: int,
    lots: int,
    phase: Phase = Phase.OPEN,
    forced: bool = False,
    oblige: settlement.Oblige = deliveries.oblige,
) -> Trade:
    market = state.markets[instrument.ticker]
    buy, sell = (later, earlier) if later.side is BUY else (earlier, later)
    value, accrued = instrument.value(price, lots), instrument.accrued * instrument.lot * lots
    if value > _MOST_VALUE:
        value, accrued = _MOST_VALUE, min(accrued, _MOST_VALUE)
    vat, fee = state.boards[instrument.board].profile.charges(value, state.venue.day)
    number, buyer, seller = state.counters["Trade"] + 1, _party(state, buy), _party(state, sell)
    addressed, annulled, flagged = later.counterparty != "", False, buy.flagged or sell.flagged
    session = Session.ADDITIONAL if market.phase is _CLOSED else market.session
    settles = None if instrument.settlement is None else instrument.settles
    # By position: so many keywords take five times as long.
    trade = Trade(
        number, state.time, instrument.ticker, price, lots, value, later.side, buyer, seller, addressed,
        annulled, phase, session, accrued, later.tender, settles, forced, vat, fee, flagged,
    )  # fmt: skip
    surveillance.note_trade(state, instrument, trade)
    state.emit(trade)
    if instrument.ticker in state.triggers.of and not (addressed or later.tender or forced):
        state.triggers.unheard.append(trade)
    settlement.settle(state, instrument, trade, buy, sell, oblige)
    return trade


def impose(state: State, user: str, deal: Deal, phase: Phase = Phase.OPEN) -> Trade:
    """A trade that closes a position.

    The orders that it lacks are entered as the Makler's or the exchange's, and no limit holds them back.
    """
    instrument, resting = state.instruments[deal.ticker], state.orders.get(deal.order)

    def order_for(code: str, side: Side) -> Order:
        if resting and resting.side is side:
            return resting
        account, number = state.accounts[code], state.next_number(Order)
        terms = (
            deal.ticker,
            side,
            deal.price,
            deal.lots,
            account.participant,
            user,
            account.client,
            code,
            code,
        )
        return state.emit(
            Order(
                number,
                state.time,
                *terms,
                state=OrderState.FILLED,
                filled=deal.lots,
                ended=state.time,
                forced=True,
            )
        )

    pair = order_for(deal.buyer, Side.BUY), order_for(deal.seller, Side.SELL)
    earlier, later = sorted(pair, key=lambda order: order.number)
    if resting:
        cover.release(state, instrument, resting, deal.lots)
    trade = record(state, instrument, later, earlier, deal.price, deal.lots, phase, forced=True)
    if resting:
        fill(state, resting, deal.lots)
    return trade


def _party(state: State, order: Order) -> Party:
    paying, receiving = order.account, order.proceeds_account
    money_pays = state.accounts[paying].kind is _MONEY
    money, goods = (paying, receiving) if money_pays else (receiving, paying)
    return Party(
        order.number, order.participant, money, goods, order.client, order.trader, order.market_maker
    )


def fill(state: State, order: Order, lots: int, turn: tuple[int, int] | None = None) -> Order:
    """An iceberg whose part is used up shows the next: at the back from `turn`, or in a call where it was.

    The cover of these lots was released before their trade, which spends it.
    """
    filled = order.filled + lots
    if order.budget is not None or filled == order.lots:
        return state.emit_order(
            replace(order, lots=filled, filled=filled, shown=0, state=FILLED, ended=state.time)
        )
    after = replace(order, filled=filled)
    if order.visible and turn and lots < order.shown:
        after = replace(after, shown=order.shown - lots)
    elif order.visible:
        after = replace(after, shown=min(order.visible, after.remaining), requeued=turn or order.requeued)
    return state.emit_order(after)
