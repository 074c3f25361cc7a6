"""From a command to the numbered order that it asks for, before any check of it (SPB 9.1)."""

from msgspec.structs import replace

from engine.core.entry import mandates
from engine.core.state import State
from engine.protocol.codes import normalize
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.directory import User
from engine.protocol.trading import Order, Origin, Pledge


def order_of(
    state: State, sender: User, command: PlaceOrder | AmendOrder, kept: Origin | None
) -> tuple[Order, Order | None]:
    """With the order that it would replace. Raises Refused if the sender has no such order."""
    participant = mandates.participant_named(sender, command.participant)
    origin = kept or mandates.origin_of(state, sender, command.instruction)
    if isinstance(command, PlaceOrder):
        return _new_order(state, sender, participant, origin, command), None
    trader = state.users.get(origin.person) if origin else sender
    replaced = mandates.own_order(state, participant, command.number, trader)
    return _replacement(state, sender, replaced, origin, command), replaced


def _new_order(state: State, sender: User, participant: str, origin: Origin | None, new: PlaceOrder) -> Order:
    return Order(
        number=state.next_number(Order),
        time=state.time,
        ticker=new.ticker if new.ticker in state.instruments else normalize(new.ticker),
        side=new.side,
        price=new.price,
        lots=new.lots,
        participant=participant,
        user=sender.code,
        client=new.client and normalize(new.client),
        account=new.account,
        condition=new.condition,
        counterparty=new.counterparty and normalize(new.counterparty),
        alias=new.alias and normalize(new.alias),
        reference=new.reference,
        comment=new.comment,
        origin=origin,
        visible=new.visible,
        budget=new.budget,
        for_close=new.for_close,
        market_maker=new.market_maker,
        tender=new.tender,
        pledge=Pledge(new.pledge, 0) if new.pledge else None,
        tether=state.tether,
    )


def _replacement(state: State, sender: User, old: Order, origin: Origin | None, change: AmendOrder) -> Order:
    """SPIMEX 9.20: an amendment is a new order, and so goes to the back of the queue."""
    return replace(
        old,
        number=state.next_number(Order),
        time=state.time,
        price=change.price if change.budget is None else change.price or None,
        lots=change.lots,
        filled=0,
        user=sender.code,
        origin=origin,
        replaces=old.number,
        visible=old.visible and max(1, min(old.visible, change.lots)),
        shown=0,
        requeued=None,
        budget=change.budget,
        cap=None,
        lot_cost=0,
        flagged=False,
        comment=old.comment if change.comment is None else change.comment,
        tether=state.tether or old.tether,
    )
