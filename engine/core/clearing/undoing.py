"""What annulling a trade does to its sides' accounts (SPVB 4.4). It never makes a loss for anyone else."""

from msgspec.structs import replace

from engine.core.clearing import section_clearing
from engine.core.matching import uncovered
from engine.core.money import cover, deliveries, ledger, loans, settlement
from engine.core.solvency import losses, shortfalls, supply_endings
from engine.core.state import State
from engine.core.state.notices import notify_each
from engine.protocol.accounts import Contract, Delivery, Hold, Move
from engine.protocol.desk import NoticeKind
from engine.protocol.instrument import Instrument
from engine.protocol.shipping import SupplyState
from engine.protocol.solvency import DebtCause
from engine.protocol.terms import Cause, ContractState, Listing
from engine.protocol.trading import Trade


def undo(state: State, trade: Trade, reason: str, user: str) -> bool:
    """Returns whether it is undone whole, now."""
    instrument = state.instruments[trade.ticker]
    if not cover.is_covered(state, instrument):
        return True
    if trade.number in state.trades:
        cover.count_trade(state, instrument, trade, -1)
    if instrument.future:
        return _undo_future(state, instrument, trade)
    if instrument.delivery_days:
        # The clearing house cannot bring back what has gone by rail, so it takes back no money for it.
        if supply := state.supplies.get(trade.number):
            supply_endings.close(state, supply, SupplyState.ANNULLED, reason)
            section_clearing.name_defaulters(state)
        return True
    contract = state.contracts.get(trade.number)
    if pending := state.deliveries.get((trade.number, False)):
        deliveries.finish(state, pending)
        if contract:
            loans.end(state, contract, ContractState.ANNULLED)
        if pending.overdue:
            section_clearing.name_defaulters(state)
        return True
    if instrument.loan:
        return (
            contract is not None and not contract.state.is_over and _undo_loan(state, contract, reason, user)
        )
    ended = state.terminations.get(trade.number)
    lots = trade.lots - (ended.lots if ended else 0)
    moves = _reversed(deliveries.part_of(deliveries.sale(instrument, trade), lots, trade.lots))
    if _return_now(state, trade.number, trade.ticker, moves, reason, user):
        return True
    # Each side holds what it still has of it.
    holds = tuple(
        Hold(m.source, m.asset, min(m.amount, ledger.means(state, m.source, m.asset))) for m in moves
    )
    _oblige_to_return(state, Delivery(trade.number, trade.ticker, state.venue.day, moves, holds, lots=lots))
    return False


def _reversed(moves: tuple[Move, ...]) -> tuple[Move, ...]:
    return tuple(Move(move.target, move.source, move.asset, move.amount) for move in moves)


def _return_now(
    state: State, number: int, ticker: str, moves: tuple[Move, ...], reason: str, user: str
) -> bool:
    """If both sides still have what they got. Their orders give way."""
    owners = {state.accounts[move.source].owner for move in moves}
    after = uncovered.tried(
        state, moves, (order for owner in owners for order in uncovered.orders_of(state, owner))
    )
    for move in moves:
        uncovered.make_room(state, move.source, move.asset, moves, reason, user)
    if any(move.amount and after.spare(move.source, move.asset) < 0 for move in moves):
        return False
    ledger.post(state, moves, Cause.ANNULMENT, number, ticker)
    return True


def _oblige_to_return(state: State, delivery: Delivery) -> None:
    """4.4(5): delivery against payment, at the next clearing. Whoever lacks its part is in default."""
    deadline = shortfalls.usual_deadline(state)
    deliveries.promise(state, replace(delivery, overdue=True, returns=True, deadline=deadline))
    owners = deliveries.owners(state, delivery)
    notify_each(
        state, NoticeKind.RETURN_DUE, "", owners, delivery.ticker, number=delivery.trade, day=deadline
    )
    section_clearing.name_defaulters(state)


def _undo_loan(state: State, contract: Contract, reason: str, user: str) -> bool:
    """The money goes back without interest, against the pledge."""
    deliveries.finish(state, state.deliveries[contract.number, True])
    moves = _reversed(loans.first_leg(state, contract))
    if _return_now(state, contract.number, contract.ticker, moves, reason, user):
        loans.end(state, contract, ContractState.ANNULLED)
        return True
    terms = {"maturity": state.venue.day, "interest": 0, "rate": 0, "recalled": True}
    _oblige_to_return(
        state, loans.second_leg(state, state.emit(replace(contract, state=ContractState.OVERDUE, **terms)))
    )
    return False


def _undo_future(state: State, future: Instrument, trade: Trade) -> bool:
    """After a clearing the contracts go at its price, so the variation margin that was paid stays paid."""
    market = state.markets[trade.ticker]
    uncleared = trade.number > market.cleared
    if future.listing is Listing.ENDED:
        return uncleared
    each = future.lot_cost(trade.price if uncleared else market.marked or trade.price)
    marked = future.lot_cost(market.marked or future.starting_price or trade.price)
    gained = (marked - each) * trade.lots
    winner, loser = (party.money_account for party in (trade.buyer, trade.seller)[:: 1 if gained > 0 else -1])
    after = uncovered.tried(state, (), uncovered.orders_of(state, state.accounts[winner].owner))
    after.add(settlement.contracts(trade, each), -1)
    if not gained or after.spare(winner, future.currency) >= 0:
        deliveries.oblige(state, settlement.contracts(trade, each), -1)
    else:
        # Its gain covered a loss on another trade, which the clearing house must still be paid.
        deliveries.oblige(state, settlement.contracts(trade, marked), -1)
        debt = losses.claim(state, winner, future.currency, DebtCause.ANNULMENT, trade.number, trade.ticker)
        losses.charge(state, debt, loser, abs(gained))
    return uncleared
