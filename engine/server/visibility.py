"""Who may see what. Every record that leaves the engine, the public feed aside, passes through `view`.

A kind of record that is not named here is shown to nobody.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

from engine.core.state import State
from engine.protocol.day import Auction, CalendarDay, Index, PlannedHalt, Price, Timetable
from engine.protocol.desk import Action, Call, Draft, Notice, Transfer, Verdict
from engine.protocol.directory import (
    Account,
    Board,
    Customer,
    Instrument,
    Participant,
    Record,
    Section,
    User,
    Venue,
)
from engine.protocol.messages import AnyRecord
from engine.protocol.terms import OrderState, Role, Side
from engine.protocol.trading import Balance, Fill, Market, Offer, Order, Print, Trade

# The administrator sets the exchange up, and has no business with its orders.
FLOOR_STAFF = frozenset({Role.MAKLER, Role.OPERATOR})


def _owns(viewer: User, participant: str, client: str) -> bool:
    return viewer.participant == participant and viewer.acts_for(client)


def _order(state: State, viewer: User, order: Order) -> Sequence[Record]:
    if viewer.role in FLOOR_STAFF:
        return (order,)
    seen: list[Record] = []
    if _owns(viewer, order.participant, order.client) or order.user == viewer.code:
        seen.append(order)
    if order.is_addressed_to(viewer) and order.state is not OrderState.REFUSED:
        terms = order.ticker, order.side, cast(int, order.price), order.remaining or order.lots
        sender = order.participant, order.state, order.reference, order.sender_alias
        seen.append(Offer(order.number, order.time, *terms, *sender))
    return seen


def _trade(state: State, viewer: User, trade: Trade) -> Sequence[Record]:
    if viewer.role in FLOOR_STAFF:
        return (trade,)
    return [
        Fill(
            trade.number,
            trade.time,
            trade.ticker,
            side,
            trade.price,
            trade.lots,
            trade.value,
            own.order,
            own.money_account if side is Side.BUY else own.goods_account,
            own.client,
            other.participant if trade.addressed else "",
            trade.annulled,
            trade.accrued,
        )
        for side, own, other in (
            (Side.BUY, trade.buyer, trade.seller),
            (Side.SELL, trade.seller, trade.buyer),
        )
        if _owns(viewer, own.participant, own.client)
    ]


def _account(state: State, viewer: User, code: str) -> bool:
    account = state.accounts[code]
    return viewer.role.is_staff or _owns(viewer, account.participant, account.client)


def _whole_if(test: Callable[[State, User, Any], bool]) -> Callable[[State, User, Any], Sequence[Record]]:
    return lambda state, viewer, record: (record,) if test(state, viewer, record) else ()


_VIEWS: dict[type[Record], Callable[[State, User, Any], Sequence[Record]]] = {
    **dict.fromkeys((Venue, Section, Board, Instrument, Market), _whole_if(lambda s, v, r: True)),
    **dict.fromkeys(
        (Timetable, CalendarDay, PlannedHalt, Auction, Price, Index), _whole_if(lambda s, v, r: True)
    ),
    Order: _order,
    Trade: _trade,
    Participant: _whole_if(lambda s, v, r: v.role.is_staff or r.code == v.participant),
    Customer: _whole_if(lambda s, v, r: v.role.is_staff or _owns(v, r.participant, r.code)),
    User: _whole_if(lambda s, v, r: v.role.is_staff or r.code == v.code),
    Account: _whole_if(lambda s, v, r: _account(s, v, r.code)),
    Balance: _whole_if(lambda s, v, r: _account(s, v, r.account)),
    Transfer: _whole_if(lambda s, v, r: v.role is Role.ADMIN),
    Notice: _whole_if(lambda s, v, r: v.role in FLOOR_STAFF or r.participant in ("", v.participant)),
    Call: _whole_if(lambda s, v, r: r.operator == v.code),
    Draft: _whole_if(lambda s, v, r: v.role in FLOOR_STAFF),
    Verdict: _whole_if(lambda s, v, r: v.role is Role.MAKLER),
    Action: _whole_if(lambda s, v, r: v.role in (Role.MAKLER, r.role)),
}


def view(state: State, viewer: User, records: Iterable[Record]) -> tuple[AnyRecord, ...]:
    """The records, or such parts of them as the viewer may see."""
    seen: list[Record] = []
    for record in records:
        if show := _VIEWS.get(type(record)):
            seen += show(state, viewer, record)
    return cast(tuple[AnyRecord, ...], tuple(seen))


def concerned(state: State, record: Record) -> Iterable[str] | None:
    """For the frequent records, the only participants worth asking `view` about. None means anyone."""
    if isinstance(record, Order):
        return {record.participant, record.counterparty}
    if isinstance(record, Balance):
        return (state.accounts[record.account].participant,)
    if isinstance(record, Trade):
        return {record.buyer.participant, record.seller.participant}
    return None


def tape(trades: Iterable[Trade]) -> list[Print]:
    """SPIMEX 7.2–7.3: the tape is anonymous, and addressed trades are the parties' own affair."""
    return [
        Print(
            trade.number,
            trade.time,
            trade.ticker,
            trade.price,
            trade.lots,
            trade.aggressor,
            trade.annulled,
            trade.phase.is_call,
        )
        for trade in trades
        if not trade.addressed
    ]
