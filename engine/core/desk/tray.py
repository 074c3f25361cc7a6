"""The operators' tray of drafts, and the four-eyes rule that puts large orders and corrections in it."""

from typing import cast

from msgspec.structs import replace

from engine.checks import four_eyes
from engine.checks.corrections import terms_of
from engine.checks.drafts import why_it_waits
from engine.core.desk import corrections
from engine.core.entry import drafts, mandates, orders
from engine.core.matching.execution import Plan
from engine.core.matching.planning import Walk
from engine.core.state import State, find
from engine.protocol.commands import (
    AmendOrder,
    ApproveDraft,
    CorrectOrder,
    DiscardDraft,
    EditDraft,
    Paper,
    PlaceOrder,
    ReleaseDrafts,
    SaveDraft,
)
from engine.protocol.desk import Draft
from engine.protocol.directory import Record, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Channel, DraftState, Listing
from engine.protocol.trading import Order, Origin


def key_in(state: State, sender: User, command: PlaceOrder | AmendOrder) -> list[Order | Draft]:
    """An operator's order goes to the market, unless it must wait for a second person."""
    _refuse_if_in_tray(state, sender, command)
    examined = orders.examine(state, sender, command)
    if _is_large(state, examined.plan):
        return [state.emit(replace(_drafted(state, sender, command), state=DraftState.NEEDS_APPROVAL))]
    return [orders.record(state, examined)]


def correct(state: State, sender: User, command: CorrectOrder) -> list[Record]:
    """It waits for a second person if the mistaken order or the one in its place is large."""
    for draft in state.drafts.values():
        if draft.correction and draft.correction.number == command.number:
            raise Refused(Reason.CORRECTION_IN_TRAY, number=draft.number)
    examined = corrections.examine(state, sender, command)
    remedy, order = examined.remedy, examined.remedy.order
    if remedy.entry and remedy.entry.participant != order.participant:
        drafts.refuse_if_held(state, remedy.entry.participant, remedy.word.document)
    mistaken = Plan(state.instruments[order.ticker], order, Walk(), None, None)
    large = _is_large(state, mistaken) or (examined.entry and _is_large(state, examined.entry.plan))
    # Trades that are only reported get their second person in the Makler.
    acts = order.number in state.orders or remedy.entry or remedy.to_cancel or remedy.frees_paper
    if not (large and acts):
        correction, changed = corrections.record(state, examined)
        return [correction, *changed]
    draft = Draft(
        state.next_number(Draft),
        state.time,
        sender.code,
        remedy.entry or terms_of(order),
        replace(remedy.word, approver="", correction=None),
        examined.entry.plan.order.ticker if examined.entry else order.ticker,
        DraftState.NEEDS_APPROVAL,
        changes=order,
        # The order may go on trading while this waits, and what it trades is allowed for.
        correction=replace(command, filled=None),
        takes_back=remedy.entry is None,
    )
    return [state.emit(draft)]


def save_draft(state: State, sender: User, command: SaveDraft) -> list[Draft]:
    _refuse_if_in_tray(state, sender, command.command)
    return [state.emit(_drafted(state, sender, command.command))]


def edit_draft(state: State, sender: User, command: EditDraft) -> list[Draft]:
    old, terms = _draft(state, command.number, command.version), command.command
    if old.correction:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    paper = terms.instruction or old.command.instruction
    if old.origin.channel is Channel.PAPER and isinstance(paper, Paper):
        paper = replace(paper, received=old.origin.received, scan=paper.scan or old.origin.scan)
        terms, kept = replace(terms, instruction=paper), None
    else:
        terms, kept = replace(terms, instruction=old.command.instruction), old.origin
    terms = replace(terms, participant=terms.participant or old.command.participant)
    if isinstance(terms, PlaceOrder):
        # The row of a batch that it came from must stay known.
        terms = replace(terms, once=getattr(old.command, "once", "") or terms.once)
    _refuse_if_in_tray(state, sender, terms, but=old.number)
    editors = tuple(dict.fromkeys((*old.editors, sender.code)))
    edited = replace(_drafted(state, sender, terms, kept), number=old.number, time=old.time, state=old.state)
    return [state.emit(replace(edited, operator=old.operator, editors=editors, version=old.version + 1))]


def release_drafts(state: State, sender: User, command: ReleaseDrafts) -> list[Draft]:
    """In order of receipt. One that is not due or is refused stays in the tray with the reason."""
    chosen = [_draft(state, number) for number in set(command.numbers)]
    chosen.sort(key=lambda draft: (draft.origin.received, draft.number))
    return [
        _release(state, draft, "", command.confirmed) if draft.state is DraftState.WAITING else draft
        for draft in chosen
    ]


def approve_draft(state: State, sender: User, command: ApproveDraft) -> list[Draft]:
    draft = _draft(state, command.number, command.version)
    if draft.state is not DraftState.NEEDS_APPROVAL:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    if not draft.awaits(sender.code):
        raise Refused(Reason.SECOND_PERSON_REQUIRED)
    return [_release(state, draft, sender.code, command.confirmed)]


def discard_draft(state: State, sender: User, command: DiscardDraft) -> list[Draft]:
    return [state.emit(replace(_draft(state, command.number), state=DraftState.DISCARDED, refusal=None))]


def _is_large(state: State, plan: Plan) -> bool:
    limit = state.venue.four_eyes_above
    if limit is None:
        return False
    return (
        max(plan.value(state), four_eyes.linked_value(state, plan.instrument, plan.replaced, plan.order))
        > limit
    )


def _draft(state: State, number: int, version: int | None = None) -> Draft:
    if number not in state.drafts:
        raise Refused(Reason.UNKNOWN_DRAFT, number=number)
    if version not in (None, state.drafts[number].version):
        raise Refused(Reason.DRAFT_CHANGED, number=number)
    return state.drafts[number]


def _refuse_if_in_tray(state: State, sender: User, command: PlaceOrder | AmendOrder, but: int = 0) -> None:
    if origin := mandates.origin_of(state, sender, command.instruction):
        participant = mandates.participant_named(sender, command.participant)
        drafts.refuse_if_held(state, participant, origin.document, getattr(command, "once", ""), but)


def _drafted(
    state: State, sender: User, command: PlaceOrder | AmendOrder, kept: Origin | None = None
) -> Draft:
    mandate = mandates.obtain(state, sender, command.participant, command.instruction, kept=kept, ahead=True)
    if isinstance(command, PlaceOrder):
        mandates.check_once(state, mandate.participant, command.once)
        instrument = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT)
        ticker, amended = instrument.ticker, None
        if instrument.listing is Listing.DRAFT:
            # Its precision may still change, and with it the meaning of the draft's price.
            raise Refused(Reason.NOT_IN_FORCE, ticker=ticker)
    else:
        amended = mandates.own_order(state, mandate.participant, command.number, mandate.trader)
        ticker = amended.ticker
    terms, origin = replace(command, participant=mandate.participant), cast(Origin, mandate.origin)
    return Draft(state.next_number(Draft), state.time, sender.code, terms, origin, ticker, changes=amended)


def _release(state: State, draft: Draft, approver: str, confirmed: bool) -> Draft:
    if refusal := why_it_waits(state, draft, state.venue.day):
        return state.emit(replace(draft, refusal=refusal))
    if confirmed:
        draft = replace(draft, command=replace(draft.command, confirmed=True))
    operator, origin = state.users[draft.operator], replace(draft.origin, approver=approver)
    try:
        if asked := draft.correction:
            asked = replace(asked, confirmed=asked.confirmed or confirmed)
            correction, _ = corrections.record(state, corrections.examine(state, operator, asked, approver))
            made = correction.replacement
        else:
            examined = orders.examine(state, operator, draft.command, kept=origin)
            if not approver and _is_large(state, examined.plan):
                return state.emit(replace(draft, state=DraftState.NEEDS_APPROVAL, refusal=None))
            made = orders.record(state, examined)
    except Refused as error:
        return state.emit(replace(draft, refusal=error.refusal))
    number = made.number if made else 0
    return state.emit(replace(draft, state=DraftState.RELEASED, origin=origin, order=number, refusal=None))
