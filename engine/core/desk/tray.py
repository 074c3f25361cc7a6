"""The operators' tray of drafts, and the four-eyes rule that puts large orders in it."""

from typing import cast

from msgspec.structs import replace

from engine.core.entry import mandates, orders
from engine.core.state import State, find
from engine.protocol.commands import (
    AmendOrder,
    ApproveDraft,
    DiscardDraft,
    PlaceOrder,
    ReleaseDrafts,
    SaveDraft,
)
from engine.protocol.desk import Draft, document_claim
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import DraftState, Listing
from engine.protocol.trading import Order, Origin


def key_in(state: State, sender: User, command: PlaceOrder | AmendOrder) -> list[Order | Draft]:
    """An operator's order goes to the market, unless it must wait for a second person."""
    _refuse_if_in_tray(state, sender, command)
    examined = orders.examine(state, sender, command)
    if _needs_approval(state, examined):
        return [_keep(state, sender, command, DraftState.NEEDS_APPROVAL)]
    return [orders.record(state, examined)]


def save_draft(state: State, sender: User, command: SaveDraft) -> list[Draft]:
    _refuse_if_in_tray(state, sender, command.command)
    return [_keep(state, sender, command.command, DraftState.WAITING)]


def release_drafts(state: State, sender: User, command: ReleaseDrafts) -> list[Draft]:
    """In order of receipt. One that is refused stays in the tray with the reason; the rest go on."""
    drafts = [_draft(state, number) for number in set(command.numbers)]
    drafts.sort(key=lambda draft: (draft.origin.received, draft.number))
    return [_release(state, draft, draft.origin, command.confirmed) for draft in drafts]


def approve_draft(state: State, sender: User, command: ApproveDraft) -> list[Draft]:
    draft = _draft(state, command.number)
    if draft.state is not DraftState.NEEDS_APPROVAL:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    if draft.operator == sender.code:
        raise Refused(Reason.SECOND_PERSON_REQUIRED)
    return [_release(state, draft, replace(draft.origin, approver=sender.code), command.confirmed)]


def discard_draft(state: State, sender: User, command: DiscardDraft) -> list[Draft]:
    return [state.emit(replace(_draft(state, command.number), state=DraftState.DISCARDED))]


def _needs_approval(state: State, examined: orders.Examined) -> bool:
    origin, limit = examined.mandate.origin, state.venue.four_eyes_above
    return limit is not None and not (origin and origin.approver) and examined.plan.value(state) > limit


def _draft(state: State, number: int) -> Draft:
    if number not in state.drafts:
        raise Refused(Reason.UNKNOWN_DRAFT, number=number)
    return state.drafts[number]


def _refuse_if_in_tray(state: State, sender: User, command: PlaceOrder | AmendOrder) -> None:
    origin = mandates.origin_of(state, sender, command.instruction)
    if origin is None or not origin.document:
        return
    participant, name = (
        mandates.participant_named(sender, command.participant),
        document_claim(origin.document),
    )
    for draft in state.drafts.values():
        if draft.command.participant == participant and document_claim(draft.origin.document) == name:
            raise Refused(Reason.DOCUMENT_IN_TRAY, document=origin.document, number=draft.number)


def _keep(state: State, sender: User, command: PlaceOrder | AmendOrder, status: DraftState) -> Draft:
    mandate = mandates.obtain(state, sender, command.participant, command.instruction, ahead=True)
    if isinstance(command, PlaceOrder):
        instrument = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT)
        ticker = instrument.ticker
        if instrument.listing is Listing.DRAFT:
            # Its precision may still change, and with it the meaning of the draft's price.
            raise Refused(Reason.NOT_IN_FORCE, ticker=ticker)
    else:
        ticker = mandates.own_order(state, mandate.participant, command.number, mandate.trader).ticker
    kept, origin = replace(command, participant=mandate.participant), cast(Origin, mandate.origin)
    return state.emit(Draft(state.next_number(Draft), state.time, sender.code, kept, origin, ticker, status))


def _release(state: State, draft: Draft, origin: Origin, confirmed: bool) -> Draft:
    if confirmed:
        draft = replace(draft, command=replace(draft.command, confirmed=True))
    try:
        examined = orders.examine(state, state.users[draft.operator], draft.command, kept=origin)
    except Refused as error:
        return state.emit(replace(draft, refusal=error.refusal))
    if _needs_approval(state, examined):
        return state.emit(replace(draft, state=DraftState.NEEDS_APPROVAL, refusal=None))
    order = orders.record(state, examined)
    return state.emit(
        replace(draft, state=DraftState.RELEASED, origin=origin, order=order.number, refusal=None)
    )
