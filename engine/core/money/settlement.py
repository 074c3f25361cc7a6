"""What a trade does to its sides' accounts, and how far an annulment can undo it (SPVB 4.1(8), (9), 4.4)."""

from msgspec.structs import replace

from engine.checks import limits
from engine.core.money import cover, deliveries, ledger, loans, positions
from engine.core.state import State
from engine.protocol.accounts import Delivery, Hold
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Cause, ContractState, Listing
from engine.protocol.trading import Order, Trade

_TRADE = Cause.TRADE


def settle(state: State, instrument: Instrument, trade: Trade, buy: Order, sell: Order) -> None:
    """At once under T0, and otherwise by a delivery that the clearing house will carry out."""
    if not cover.is_covered(state, instrument):
        return
    cover.count_trade(state, instrument, trade)
    if instrument.future:
        positions.enter(state, trade, trade.price)
        _review_calls(state, instrument, trade)
        return
    contract = loans.draw_up(state, instrument, trade, buy.pledge) if instrument.loan else None
    moves = loans.first_leg(state, contract) if contract else deliveries.sale(instrument, trade)
    if trade.settles:
        part = replace(sell, lots=trade.lots, filled=0)
        guarantee = Hold(sell.account, *limits.cover(instrument, part)) if sell.by_money else None
        holds = deliveries.holds_for(instrument, moves, guarantee)
        deliveries.promise(state, Delivery(trade.number, trade.ticker, trade.settles, moves, holds))
        return
    for move in moves:
        ledger.post(state, move, _TRADE, trade.number, trade.ticker)
    if contract:
        loans.begin(state, contract)


def undo(state: State, trade: Trade) -> bool:
    """Returns whether it was undone whole.

    What has been settled stays, for the parties to sort out (4.4(5)).
    """
    instrument, today = state.instruments[trade.ticker], trade.number in state.trades
    if not cover.is_covered(state, instrument):
        return True
    if today:
        cover.count_trade(state, instrument, trade, -1)
    if instrument.future:
        return _undo_future(state, instrument, trade)
    pending, contract = state.deliveries.get((trade.number, False)), state.contracts.get(trade.number)
    running = contract is not None and not contract.state.is_over
    for delivery in filter(None, (pending, state.deliveries.get((trade.number, True)))):
        deliveries.finish(state, delivery)
    if contract and running:
        loans.end(state, contract, ContractState.ANNULLED)
    # A T0 trade is final at the end of its day.
    reversible = today and not trade.settles and (running or not instrument.loan)
    if reversible:
        for move in loans.first_leg(state, contract) if contract else deliveries.sale(instrument, trade):
            ledger.post(
                state, replace(move, amount=-move.amount), Cause.ANNULMENT, trade.number, trade.ticker
            )
    return reversible or pending is not None


def _undo_future(state: State, instrument: Instrument, trade: Trade) -> bool:
    """After a clearing the contracts go at its price, so the variation margin that was paid stays paid."""
    market = state.markets[trade.ticker]
    uncleared = trade.number > market.cleared
    if instrument.listing is not Listing.ENDED:
        positions.enter(state, trade, trade.price if uncleared else market.marked or trade.price, -1)
        _review_calls(state, instrument, trade)
    return uncleared


def _review_calls(state: State, instrument: Instrument, trade: Trade) -> None:
    for party in (trade.buyer, trade.seller) if state.shortfalls else ():
        positions.review_call(state, party.money_account, instrument.currency)
