"""A section's clearing: net obligations are settled through the clearing house (SPVB 8.1(14), 8.2)."""

from collections import Counter, defaultdict, deque
from collections.abc import Mapping

from msgspec.structs import replace

from engine.checks import limits
from engine.core.clearing import futures
from engine.core.matching import uncovered
from engine.core.money import deliveries, ledger, loans, positions
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.accounts import CLEARING_HOUSE, Clearing, Delivery, Move, Shortfall
from engine.protocol.amounts import plain
from engine.protocol.clearing import Clear
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Cause, ContractState

Key = tuple[str, str]


def clear_now(state: State, sender: User, command: Clear) -> list[Clearing]:
    fields.required(command.reason, "reason")
    section, before = find(state.sections, command.section, Reason.UNKNOWN_SECTION).code, len(state.events)
    clear(state, section)
    if len(state.events) == before:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    return [record for record in state.events[before:] if isinstance(record, Clearing)]


def end_day(state: State, section: str) -> None:
    """Once all of the section's trading is over."""
    clear(state, section)
    futures.expire(state, state.venue.day, section)


def clear(state: State, section: str) -> None:
    for ticker in [ticker for ticker in state.instruments if state.section_of(ticker) == section]:
        futures.mark_if_due(state, ticker)
    pool = deliveries.due(state, section)
    nets = deliveries.netted(pool)
    _name_defaulters(state, section, {key: gap for key in nets if (gap := shortage(state, nets, key))})
    if not pool:
        return
    deferred, number = _unwind(state, pool, nets), state.next_number(Clearing)
    state.emit(Clearing(number, state.time, section, len(pool) - len(deferred), len(deferred)))
    # Those who give come first, so the clearing house never hands on what it has not had.
    for (account, asset), net in sorted(nets.items(), key=lambda item: (item[1] > 0, item[0])):
        ledger.post(state, Move(CLEARING_HOUSE, account, asset, net), Cause.CLEARING, number)
    for delivery in pool:
        (_defer if delivery.key in deferred else _complete)(state, delivery, number)
    uncovered.annul_orders(state, {account for account, _ in nets})
    for call in [shortfall for shortfall in state.shortfalls.values() if not shortfall.section]:
        positions.review_call(state, call.account, call.asset)


def shortage(state: State, nets: Mapping[Key, int], key: Key) -> int:
    """What an account owes in the pool and does not have."""
    return max(0, -nets[key] - max(0, ledger.balance(state, *key).amount))


def _unwind(state: State, pool: list[Delivery], nets: Counter[Key]) -> set[tuple[int, bool]]:
    """Leave out whole trades, newest first, until everyone can deliver. `nets` become those of the rest."""
    paying = defaultdict[Key, list[Delivery]](list)
    for delivery in pool:
        for move in delivery.moves:
            paying[move.source, move.asset].append(delivery)
    deferred, doubtful = set[tuple[int, bool]](), deque(sorted(paying))
    while doubtful:
        key = doubtful.popleft()
        while shortage(state, nets, key):
            delivery = paying[key].pop()
            if delivery.key not in deferred:
                deferred.add(delivery.key)
                nets.subtract(deliveries.netted([delivery]))
                # Whoever counted on receiving it may now be short in turn.
                doubtful += ((move.target, move.asset) for move in delivery.moves)
    return deferred


def _name_defaulters(state: State, section: str, gaps: dict[Key, int]) -> None:
    for old in [
        s for s in state.shortfalls.values() if s.section == section and (s.account, s.asset) not in gaps
    ]:
        state.emit(replace(old, amount=0))
    for (account, asset), gap in gaps.items():
        earlier = state.shortfalls.get((account, asset, section))
        state.emit(Shortfall(account, asset, section, gap, earlier.since if earlier else state.time))
        needed, participant = (
            plain(gap, limits.precision_on(state, account)),
            state.accounts[account].participant,
        )
        notify(state, NoticeKind.NOT_DELIVERED, "", participant, account, needed=needed, asset=asset)


def _complete(state: State, delivery: Delivery, clearing: int) -> None:
    deliveries.finish(state, delivery, clearing)
    if contract := state.contracts.get(delivery.trade):
        if delivery.second:
            loans.end(state, contract, ContractState.REPAID)
        else:
            loans.begin(state, contract)


def _defer(state: State, delivery: Delivery, clearing: int) -> None:
    if not delivery.overdue:
        state.emit(replace(delivery, overdue=True))
        if contract := state.contracts.get(delivery.trade):
            state.emit(replace(contract, state=ContractState.OVERDUE))
        move = delivery.moves[0]
        for participant in dict.fromkeys(
            state.accounts[code].participant for code in (move.source, move.target)
        ):
            notify(state, NoticeKind.DEFERRED, "", participant, delivery.ticker, number=delivery.trade)
