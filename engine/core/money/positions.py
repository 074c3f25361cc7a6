"""Positions in futures, and the money that they hold."""

from msgspec.structs import replace

from engine.checks import limits
from engine.core.money import ledger
from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.accounts import Position, Shortfall
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.desk import NoticeKind
from engine.protocol.trading import Trade


def of(state: State, account: str, ticker: str) -> Position:
    return state.positions.get((account, ticker)) or Position(account, ticker)


def put(state: State, position: Position) -> None:
    """It holds initial margin and, till it is paid, any loss at the band's base.

    Orders hold the worst that they add.
    """
    instrument, market = state.instruments[position.ticker], state.markets[position.ticker]
    old, margin = of(state, position.account, position.ticker), limits.initial_margin(instrument, market)
    held = abs(position.net) * margin + max(0, -limits.variation(instrument, position, market.base or 0))
    reserved = (position.at_worst - abs(position.net)) * margin
    new = replace(position, margin=margin, held=held, reserved=reserved)
    if new != old:
        state.emit(new)
        ledger.hold(state, new.account, instrument.currency, reserved - old.reserved, held - old.held)


def enter(state: State, trade: Trade, price: int, direction: int = 1) -> None:
    """SPB 11.3: the central counterparty sells to the buyer and buys from the seller; -1 takes both back."""
    for party, lots in ((trade.buyer, direction * trade.lots), (trade.seller, -direction * trade.lots)):
        old = of(state, party.money_account, trade.ticker)
        put(state, replace(old, net=old.net + lots, cost=old.cost + lots * price))


def held_in(state: State, ticker: str) -> list[Position]:
    return [position for position in state.positions.values() if position.ticker == ticker]


def review_call(state: State, account: str, currency: str, may_call: bool = False) -> None:
    """Bring a margin call up to date. Only a clearing or a rise in margin `may_call` anew."""
    old, balance = state.shortfalls.get((account, currency, "")), ledger.balance(state, account, currency)
    amount = max(0, balance.outgoing - balance.incoming - balance.amount)
    if (old and old.amount != amount) or (may_call and amount and not old):
        state.emit(Shortfall(account, currency, "", amount, old.since if old else state.time))
    if may_call and amount > (old.amount if old else 0):
        owner, needed = state.accounts[account].participant, plain(amount, MONEY_PRECISION)
        notify(state, NoticeKind.MARGIN_CALL, "", owner, account, needed=needed, asset=currency)
