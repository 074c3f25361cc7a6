"""A section's clearing: net obligations are settled through the clearing house (SPVB 8.1(14), 8.2)."""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import date

from msgspec.structs import replace

from engine.core.clearing import futures
from engine.core.clearing.pool import DeliveryKey, Pool
from engine.core.matching import uncovered
from engine.core.money import deliveries, ledger, loans
from engine.core.solvency import loan_defaults, review, shortfalls, terminations, valuations
from engine.core.state import State, fields, find
from engine.core.state.notices import notify_each
from engine.protocol.accounts import CLEARING_HOUSE, Clearing, Delivery, Move
from engine.protocol.clearing import Clear
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Cause, ContractState


def clear_now(state: State, sender: User, command: Clear) -> list[Clearing]:
    fields.required(command.reason, "reason")
    section, before = find(state.sections, command.section, Reason.UNKNOWN_SECTION).code, len(state.events)
    clear(state, section)
    if len(state.events) == before:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    return [record for record in state.events[before:] if isinstance(record, Clearing)]


def clear(state: State, section: str) -> None:
    for ticker in [ticker for ticker in state.instruments if state.section_of(ticker) == section]:
        futures.mark_if_due(state, ticker)
    valuations.revalue(state)
    valuations.revalue_pledges(
        state, [c for c in state.contracts.values() if state.section_of(c.ticker) == section]
    )
    settle(state, section, deliveries.due(state, section))


def settle(state: State, section: str, due: list[Delivery], ending: Collection[DeliveryKey] = ()) -> None:
    """What cannot be delivered waits for the next clearing; if it is among those `ending`, it is ended.

    What waits in other sections joins the pool, since it may be waiting for this one.
    """
    if due:
        for leg in (leg for leg in _overdue(state) if leg.second and leg.day != state.venue.day):
            contract = loans.as_repaid_today(state, state.contracts[leg.trade], leg)
            loans.restate(state, contract, day=state.venue.day)
        keys = sorted({delivery.key for delivery in due + _overdue(state)})
        _carry_out(state, section, [state.deliveries[key] for key in keys], ending)
    name_defaulters(state)
    review.review(state)


def name_defaulters(state: State) -> None:
    """Those who lack what they owe, and not those who only wait for others or for another section's turn."""
    waiting = _overdue(state)
    gaps, deadlines = Pool(state, waiting).gaps, defaultdict[tuple[str, str, str], list[date]](list)
    for delivery in waiting:
        for move in (move for move in delivery.moves if (move.source, move.asset) in gaps):
            key = move.source, move.asset, state.section_of(delivery.ticker)
            deadlines[key].append(delivery.deadline or shortfalls.usual_deadline(state))
    coming = {
        section: deliveries.netted(
            m for d in deliveries.due(state, section) if not d.overdue for m in d.moves
        )
        for section in (state.sections if gaps else ())
    }
    pooled, unshipped = set(deadlines), Counter[tuple[str, str, str]]()
    for rest in (each for each in state.deliveries.values() if each.overdue and each.unshipped):
        goods = rest.moves[1]
        key = goods.source, goods.asset, state.section_of(rest.ticker)
        unshipped[key] += goods.amount
        deadlines[key].append(rest.deadline or shortfalls.usual_deadline(state))
    for key in dict.fromkeys([*(key for key in state.shortfalls if key[2]), *deadlines]):
        gap = gaps[key[:2]] if key in pooled else 0
        elsewhere = sum(nets[key[:2]] for section, nets in coming.items() if section != key[2])
        lacking = unshipped[key] + (gap if gap > elsewhere else 0)
        shortfalls.note(state, *key, lacking, min(deadlines.get(key, ()), default=None))


def _overdue(state: State) -> list[Delivery]:
    """Of those that a clearing can settle."""
    return [each for each in state.deliveries.values() if each.overdue and not each.unshipped]


def _carry_out(state: State, section: str, due: list[Delivery], ending: Collection[DeliveryKey]) -> None:
    pool, number = Pool(state, due), state.next_number(Clearing)
    pool.unwind(ending)
    settled = [delivery for delivery in due if delivery.key not in pool.deferred]
    state.emit(Clearing(number, state.time, section, len(settled), len(pool.deferred)))
    deliveries.finish(state, *settled, clearing=number)
    _post(state, [move for delivery in settled for move in pool.moves_of(delivery)], number)
    for delivery in settled:
        _complete_loan(state, delivery)
    terminations.end(state, list(pool.failures.values()), pool.defaulters)
    for delivery in sorted(pool.deferred.values(), key=lambda delivery: delivery.key):
        if delivery.key in ending:
            loan_defaults.end(state, delivery)
        elif not delivery.overdue:
            _defer(state, delivery)


def _post(state: State, moves: list[Move], number: int) -> None:
    """Those who give come first, so the clearing house never hands on what it has not had."""
    nets = sorted(deliveries.netted(moves).items(), key=lambda item: (item[1] > 0, item[0]))
    of_account = defaultdict[str, list[Move]](list)
    for (account, asset), net in nets:
        of_account[account].append(Move(CLEARING_HOUSE, account, asset, net))
    for (account, asset), net in nets:
        if net < 0:
            uncovered.make_room(state, account, asset, of_account[account])
    ledger.post(state, [Move(CLEARING_HOUSE, *key, net) for key, net in nets], Cause.CLEARING, number)


def _complete_loan(state: State, leg: Delivery) -> None:
    if contract := state.contracts.get(leg.trade):
        if leg.second:
            loans.end(state, contract, ContractState.ANNULLED if leg.returns else ContractState.REPAID)
        else:
            loans.begin(state, contract)


def _defer(state: State, delivery: Delivery) -> None:
    state.emit(replace(delivery, overdue=True, deadline=shortfalls.usual_deadline(state)))
    if contract := state.contracts.get(delivery.trade):
        state.emit(replace(contract, state=ContractState.OVERDUE))
    owners = deliveries.owners(state, delivery)
    notify_each(state, NoticeKind.DEFERRED, "", owners, delivery.ticker, number=delivery.trade)
