"""Withdrawing orders. It is allowed in every phase (SPB 9.2, 14.9), but not once bids are frozen."""

from collections import Counter
from functools import partial

from engine.checks import bidding
from engine.core.entry import drafts, mandates, stop_endings, sweeps
from engine.core.matching import endings, negotiation
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.codes import normalize
from engine.protocol.commands import CancelAll, CancelOrder, DeclineOffer, WithdrawDraft
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import Record, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.stops import StopState
from engine.protocol.terms import CANCELLED, OrderState, Role
from engine.protocol.trading import Order


def cancel_order(state: State, sender: User, command: CancelOrder) -> list[Order]:
    mandate = _mandate(state, sender, command)
    order = mandates.own_order(state, mandate.participant, command.number, mandate.trader)
    if bidding.is_locked(state, order):
        raise Refused(Reason.NOT_COLLECTING)
    mandates.use_up(state, mandate, order.number)
    return [endings.withdraw(state, order, CANCELLED, sender.code, mandate.origin)]


def cancel_all(state: State, sender: User, command: CancelAll) -> list[Record]:
    if sender.role is Role.MAKLER:
        fields.required(command.reason, "reason")
        participant = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT).code
        mandate = mandates.Mandate(sender, participant, sender, None)
    else:
        mandate = _mandate(state, sender, command)
    mandates.check_once(state, mandate.participant, command.once)
    ticker = command.ticker and find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT).ticker
    board = command.board and find(state.boards, command.board, Reason.UNKNOWN_BOARD).code
    sweep = sweeps.Sweep(
        mandate.participant,
        sender.code,
        mandate.trader.code,
        mandate.origin.document if mandate.origin else "",
        board=board,
        ticker=ticker,
        client=normalize(command.client),
        account=normalize(command.account),
        side=command.side,
    )
    takes = partial(sweep.takes, state)

    def fits(order: Order) -> bool:
        return command.orders and takes(order)

    active = endings.active_at(state, mandate.participant) if command.orders else ()
    chosen = [order for order in active if takes(order) and not bidding.is_locked(state, order)]
    mandates.use_up(state, mandate, chosen[0].number if chosen else 0, command.once)
    if command.orders:
        sweeps.remember(state, sweep)
    withdrawn = drafts.withdraw(state, drafts.of_participant(state, mandate.participant, fits), sender)
    marked = [endings.withdrawn(state, order, mandate.origin) for order in chosen]
    cancelled = endings.end_all(state, marked, CANCELLED, sender.code)
    stops = [
        stop_endings.end(state, stop, StopState.CANCELLED, sender.code, mandate.origin)
        for stop in (stop_endings.of_participant(state, mandate.participant, takes) if command.stops else ())
    ]
    if sender.role is Role.MAKLER:
        tell_owners(state, cancelled, command.reason)
        for stop in stops:
            stop_endings.tell(state, NoticeKind.STOP_ENDED, stop, command.reason)
        if not (cancelled or stops):
            notify(state, NoticeKind.ORDERS_CANCELLED, command.reason, mandate.participant, count=0)
    return [*cancelled, *withdrawn, *stops]


def tell_owners(state: State, cancelled: list[Order], reason: str) -> None:
    """Each is told of its own, since even a count gives away the others' orders."""
    for owner, count in Counter(order.owner for order in cancelled).items():
        notify(state, NoticeKind.ORDERS_CANCELLED, reason, owner, count=count)


def withdraw_draft(state: State, sender: User, command: WithdrawDraft) -> list[Record]:
    """The cancellation may be dated the day of the draft, though that has not come."""
    mandate = _mandate(state, sender, command, ahead=True)
    own = drafts.of_participant(
        state, mandate.participant, lambda order: mandate.trader.acts_for(order.client)
    )
    chosen = [draft for draft in own if draft.number == command.number]
    if not chosen:
        raise Refused(Reason.UNKNOWN_DRAFT, number=command.number)
    mandates.use_up(state, mandate, 0)
    return drafts.withdraw(state, chosen, sender)[:1]


def decline_offer(state: State, sender: User, command: DeclineOffer) -> list[Order]:
    mandate = _mandate(state, sender, command)
    order = negotiation.offer_to(state, mandate.trader, command.number)
    mandates.use_up(state, mandate, order.number)
    # Who declined stays unrecorded on the order: its sender may not learn the other firm's users.
    return [endings.end(state, order, OrderState.DECLINED)]


def _mandate(
    state: State,
    sender: User,
    command: CancelOrder | CancelAll | WithdrawDraft | DeclineOffer,
    ahead: bool = False,
) -> mandates.Mandate:
    mandate = mandates.obtain(state, sender, command.participant, command.instruction, ahead=ahead)
    if mandate.origin:
        drafts.refuse_if_held(state, mandate.participant, mandate.origin.document)
    return mandate
