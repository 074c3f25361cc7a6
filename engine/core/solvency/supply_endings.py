"""How a delivery contract ends: fulfilled, annulled, or overdue and then as any other failed sale."""

from collections.abc import Iterable
from datetime import timedelta

from msgspec.structs import replace

from engine.core.money import deliveries, supplies
from engine.core.solvency import losses, shortfalls, terminations
from engine.core.solvency.terminations import Failure
from engine.core.state import State
from engine.protocol.accounts import Delivery
from engine.protocol.desk import NoticeKind
from engine.protocol.shipping import CORRECTION_DAYS, Supply, SupplyState
from engine.protocol.solvency import DebtCause
from engine.protocol.terms import Side


def close(state: State, supply: Supply, outcome: SupplyState, reason: str = "") -> Supply:
    """All cover is freed. What was shipped stays paid, and what was overpaid is a debt if it is gone."""
    if rest := supplies.rest_of(state, supply):
        deliveries.finish(state, rest)
    was, supply = supply.state, supplies.written_off(state, replace(supply, state=outcome))
    earned = supply.worth(supply.shipped)
    if supply.paid > earned:
        terms = state.instruments[supply.ticker].currency, DebtCause.ANNULMENT, supply.number, supply.ticker
        debt = losses.claim(state, supply.seller.money_account, *terms)
        losses.charge(state, debt, supply.buyer.money_account, supply.paid - earned)
    supply = state.emit(replace(supply, paid=earned, ended=supply.ended or state.venue.day))
    if was.is_open and outcome is SupplyState.FULFILLED:
        supplies.tell(state, supply, NoticeKind.SUPPLY_FULFILLED, supply.shipped, earned)
    elif was is not outcome and outcome is SupplyState.ANNULLED and supply.shipped:
        supplies.tell(state, supply, NoticeKind.SUPPLY_ANNULLED, supply.shipped, reason=reason)
    return supply


def at_close(state: State, section: str) -> None:
    """Of the section's day. A deadline or a stage that the engine was down over is met now."""
    today = state.venue.day
    for supply in [each for each in state.supplies.values() if state.section_of(each.ticker) == section]:
        if supply.ended and supply.ended + timedelta(days=CORRECTION_DAYS) <= today:
            state.emit(replace(supply, filed=True))
        elif supply.state is SupplyState.RUNNING and supply.deadline <= today:
            _meet_deadline(state, supply)
        elif supply.state is SupplyState.RUNNING:
            _warn_if_behind(state, supply)


def end_overdue(state: State, rests: Iterable[Delivery]) -> None:
    """SPIMEX 19.8: the seller forfeits on all that it has not shipped, the tolerance too."""
    failures = [Failure(rest, rest.lots, Side.SELL) for rest in rests]
    for failure in failures:
        close(state, state.supplies[failure.sale.trade], SupplyState.DEFAULTED)
    terminations.end(state, failures, {deliveries.owners(state, each.sale)[1] for each in failures})


def _meet_deadline(state: State, supply: Supply) -> None:
    if supply.shipped >= supply.least:
        close(state, supply, SupplyState.FULFILLED)
        return
    rest, deadline = state.deliveries[supply.number, False], shortfalls.usual_deadline(state)
    state.emit(replace(rest, overdue=True, deadline=deadline))
    state.emit(replace(supply, state=SupplyState.OVERDUE))
    supplies.tell(state, supply, NoticeKind.SUPPLY_OVERDUE, rest.unshipped, day=deadline)


def _warn_if_behind(state: State, supply: Supply) -> None:
    """Once for each stage."""
    today = state.venue.day
    passed = max((day for day, _ in supply.schedule if day <= today), default=None)
    if passed and passed != supply.told and (late := supply.late(today + timedelta(days=1))):
        supplies.tell(state, state.emit(replace(supply, told=passed)), NoticeKind.SHIPMENT_LATE, late)
