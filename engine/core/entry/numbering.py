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
    origin = (
        mandates.origin_of(state, sender, command.instruction) if command.instruction and not kept else kept
    )
    if isinstance(command, PlaceOrder):
        return _new_order(state, sender, participant, origin, command), None
    trader = state.users.get(origin.person) if origin else sender
    replaced = mandates.own_order(state, participant, command.number, trader)
    return _replacement(state, sender, replaced, origin, command), replaced


def _new_order(state: State, sender: User, participant: str, origin: Origin | None, new: PlaceOrder) -> Order:
    ticker = new.ticker if new.ticker in state.instruments else normalize(new.ticker)
    number, client = state.counters["Order"] + 1, new.client and normalize(new.client)
    # Keywords are slow, so the terms that few orders have are set only where there are any.
    order = Order(
        number, state.time, ticker, new.side, new.price, new.lots, participant, sender.code, client,
        new.account, "", new.condition,
    )  # fmt: skip
    if new.counterparty or new.alias or new.reference or new.tender or new.pledge:
        order = replace(
            order,
            counterparty=new.counterparty and normalize(new.counterparty),
            alias=new.alias and normalize(new.alias),
            reference=new.reference,
            tender=new.tender,
            pledge=Pledge(new.pledge, 0) if new.pledge else None,
        )
    if new.visible is not None or new.budget is not None or new.for_close or new.market_maker:
        order = replace(
            order,
            visible=new.visible,
            budget=new.budget,
            for_close=new.for_close,
            market_maker=new.market_maker,
        )
    if new.comment or origin or state.tether:
        order = replace(order, comment=new.comment, origin=origin, tether=state.tether)
    return order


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
