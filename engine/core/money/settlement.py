"""What a trade does to its sides' accounts (SPVB 4.1(8), (9); SPB 11.3)."""

from collections.abc import Callable

from engine.checks import obligations
from engine.checks.obligations import Obliged
from engine.core.money import cover, deliveries, ledger, loans, supplies
from engine.core.state import State
from engine.protocol.accounts import Delivery
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Cause
from engine.protocol.trading import Order, Trade

# Holds what a trade obliges: at once, or later with the other trades of its call.
Oblige = Callable[[State, Obliged], None]
_TRADE = Cause.TRADE


def settle(
    state: State, instrument: Instrument, trade: Trade, buy: Order, sell: Order, oblige: Oblige
) -> None:
    """At once under T0, and otherwise by a delivery that the clearing house will carry out."""
    if not cover.is_covered(state, instrument):
        return
    cover.count_trade(state, instrument, trade)
    if instrument.future:
        oblige(state, contracts(trade, instrument.lot_cost(trade.price)))
        return
    contract = loans.draw_up(state, instrument, trade, buy.pledge) if instrument.loan else None
    moves = loans.first_leg(state, contract) if contract else deliveries.sale(instrument, trade)
    if trade.settles:
        guarantor = sell.account if sell.by_money else ""
        if instrument.delivery_days:
            supplies.begin(state, instrument, trade, guarantor)
            return
        delivery = Delivery(
            trade.number,
            trade.ticker,
            trade.settles,
            moves,
            lots=trade.lots,
            guarantor=guarantor,
            forced=trade.forced,
        )
        oblige(state, obligations.of_delivery(state.emit(deliveries.secured(state, delivery))))
        return
    ledger.post(state, moves, _TRADE, trade.number, trade.ticker)
    if contract:
        loans.begin(state, contract)


def contracts(trade: Trade, each: int) -> Obliged:
    """The central counterparty sells to the buyer and buys from the seller, a contract for `each`."""
    sides = (trade.buyer, trade.lots), (trade.seller, -trade.lots)
    return (), [
        line
        for party, lots in sides
        for line in obligations.of_contracts(party.money_account, trade.ticker, lots, -lots * each)[1]
    ]
