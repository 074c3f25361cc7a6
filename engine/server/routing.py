"""Which participants a record may concern, so that fan-out costs by the records and not by the firms.

This only saves asking: `visibility.view` still decides what anyone is shown. The staff are asked about all.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from operator import attrgetter
from typing import Any

from engine.core.matching.endings import active_at
from engine.core.state import State
from engine.protocol.accounts import Cap, Contract, CreditLine, Delivery
from engine.protocol.desk import Notice
from engine.protocol.directory import Account, Customer, Participant, Record, User
from engine.protocol.holdings import GivenCost
from engine.protocol.papers import Requisites
from engine.protocol.shipping import Supply
from engine.protocol.solvency import Debt, Termination, contributor
from engine.protocol.stops import Stop
from engine.protocol.trading import Order, Trade
from engine.server import visibility

# None means any participant.
_Firms = Callable[[State, Any], Collection[str] | None]


def _holder(state: State, code: str) -> str:
    account = state.accounts.get(code)
    return account.participant if account else contributor(code)


def _holders(state: State, *codes: str) -> set[str]:
    return {_holder(state, code) for code in codes}


def _of_account(state: State, record: Any) -> tuple[str]:
    account = state.accounts.get(record.account)
    return (account.participant if account else contributor(record.account),)


def _of_participant(state: State, record: Any) -> tuple[str]:
    return (record.participant,)


def _of_order(state: State, order: Order) -> Collection[str]:
    return {order.participant, order.counterparty} if order.counterparty else (order.participant,)


def _of_delivery(state: State, delivery: Delivery) -> set[str]:
    return {_holder(state, code) for move in delivery.moves for code in (move.source, move.target)}


def _of_cap(state: State, cap: Cap) -> tuple[str]:
    return (state.clients[cap.owner].participant if cap.owner in state.clients else cap.owner,)


# Participants are shown no other kinds.
_FIRMS: dict[type[Record], _Firms] = {
    **dict.fromkeys(visibility.SEEN_BY_PARTICIPANTS, lambda s, r: None),
    **{
        kind: _of_account if "account" in kind.__struct_fields__ else _of_participant
        for kind in (*visibility.FOR_OWNER_AND_STAFF, GivenCost)
    },
    **dict.fromkeys((Stop, Account, Customer, User), _of_participant),
    **dict.fromkeys((Notice, Requisites), lambda s, r: (r.participant,) if r.participant else None),
    **dict.fromkeys((Trade, Supply), lambda s, r: {r.buyer.participant, r.seller.participant}),
    Order: _of_order,
    Participant: lambda s, r: (r.code,),
    Contract: lambda s, r: {r.lender.participant, r.borrower.participant},
    CreditLine: lambda s, r: {r.lender, r.borrower},
    Delivery: _of_delivery,
    Debt: lambda s, r: _holders(s, r.account, *(part.account for part in r.parts)),
    Termination: lambda s, r: _holders(s, r.payer, r.payee),
    Cap: _of_cap,
}


def by_participant(state: State, records: list[Record], present: Collection[str]) -> dict[str, list[Record]]:
    """For each participant, those of the records that are worth asking `view` about, in their order."""
    found: defaultdict[str, list[Record]] = defaultdict(list)
    for record in records:
        if firms_of := _FIRMS.get(type(record)):
            firms = firms_of(state, record)
            for firm in present if firms is None else firms:
                found[firm].append(record)
    # The staff belong to the exchange itself.
    found[state.venue.code] = records
    return found


def live(state: State, viewer: User) -> Iterator[Record]:
    """What is worth asking `view` about for a welcome. Trades are left to the day's history."""
    yield state.venue
    firm, is_staff = viewer.participant, viewer.role.is_staff
    for kind, table in state.tables.items():
        if kind is Trade:
            continue
        if is_staff:
            yield from table.values()
        elif kind is Order:
            yield from _orders_of(state, firm)
        elif firms_of := _FIRMS.get(kind):
            yield from (r for r in table.values() if (firms := firms_of(state, r)) is None or firm in firms)


def _orders_of(state: State, firm: str) -> list[Order]:
    """By the state's indexes: its own, and those addressed to it."""
    addressed = (state.orders[number] for numbers in state.addressed.values() for number in numbers)
    offered = [order for order in addressed if order.counterparty == firm != order.participant]
    return sorted(active_at(state, firm) + offered, key=attrgetter("number"))
