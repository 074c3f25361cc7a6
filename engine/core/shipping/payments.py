"""Bringing a contract's money, cover and state into line with its waybills. Only its two sides ever pay."""

from msgspec.structs import replace

from engine.checks import limits, obligations
from engine.core.clearing import section_clearing
from engine.core.matching import uncovered
from engine.core.money import deliveries, ledger, supplies
from engine.core.money.ledger import OwnCover
from engine.core.solvency import supply_endings
from engine.core.state import State
from engine.protocol.accounts import Delivery, Move
from engine.protocol.refusals import Reason
from engine.protocol.shipping import Supply, SupplyState
from engine.protocol.terms import Cause


def check(state: State, supply: Supply) -> int:
    """What the buyer is to pay. Only once its hold has been freed can it lack that."""
    due, held = _due(state, supply), _held(supplies.rest_of(state, supply))
    means = ledger.means(state, due.source, due.asset, OwnCover(held, held))
    if due.amount > means:
        raise limits.lacking(Reason.NO_COLLATERAL, due.amount, means, due.asset)
    return max(0, due.amount)


def settle(state: State, supply: Supply) -> Supply:
    """`supply` has its new waybills, and has been checked."""
    rest, due, outcome = supplies.rest_of(state, supply), _due(state, supply), _outcome(state, supply)
    if rest:
        deliveries.oblige(state, obligations.of_delivery(rest), -1)
    if due.amount < 0:
        refund = Move(due.target, due.source, due.asset, -due.amount)
        uncovered.make_room(state, refund.source, refund.asset, [refund])
        due = replace(due, amount=-min(refund.amount, ledger.means(state, refund.source, refund.asset)))
    cause, own = (Cause.TRADE, _held(rest)) if due.amount > 0 else (Cause.ANNULMENT, 0)
    ledger.post(state, [due], cause, supply.number, supply.ticker, OwnCover(loss=own))
    supply = replace(supply, paid=supply.paid + due.amount)
    if outcome.is_open:
        supply = state.emit(replace(supplies.written_off(state, replace(supply, state=outcome)), ended=None))
        supplies.hold(state, supply, _held(rest) - due.amount, rest)
    else:
        if rest:
            state.emit(replace(rest, done=True))
        supply = supply_endings.close(state, supply, outcome)
    if rest and rest.overdue:
        section_clearing.name_defaulters(state)
    return supply


def _due(state: State, supply: Supply) -> Move:
    """Negative if the seller has been overpaid."""
    amount, currency = supply.worth(supply.shipped) - supply.paid, state.instruments[supply.ticker].currency
    return Move(supply.buyer.money_account, supply.seller.money_account, currency, amount)


def _held(rest: Delivery | None) -> int:
    """Of the buyer's money."""
    return rest.holds[0].outgoing if rest else 0


def _outcome(state: State, supply: Supply) -> SupplyState:
    """A correction can reopen a fulfilled contract, but not one that was defaulted on or annulled."""
    if supply.state in (SupplyState.DEFAULTED, SupplyState.ANNULLED):
        return supply.state
    no_more = (
        supply.state is SupplyState.OVERDUE
        or supply.deadline < state.venue.day
        or any(each.last and each.quantity for each in supply.waybills)
    )
    if supply.shipped >= (supply.least if no_more else supply.quantity):
        return SupplyState.FULFILLED
    return supply.state if supply.state.is_open else SupplyState.RUNNING
