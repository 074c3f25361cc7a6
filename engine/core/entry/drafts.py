"""Drafts from outside the tray: they hold their papers, and end with orders or with their day."""

from collections import Counter
from collections.abc import Callable

import msgspec
from msgspec.structs import replace

from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.codes import normalize
from engine.protocol.commands import PlaceOrder
from engine.protocol.desk import Action, Claim, Draft, NoticeKind, paper_key, withdrawal_claim
from engine.protocol.directory import Record, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import DraftState, Role
from engine.protocol.trading import Order


def as_order(state: State, draft: Draft) -> Order | None:
    """Whose it is and what it is for, so that one filter serves orders and drafts."""
    command = draft.command
    if not isinstance(command, PlaceOrder):
        return draft.changes or state.orders.get(command.number)
    return order_for(state, replace(command, ticker=draft.ticker))


def order_for(state: State, command: PlaceOrder) -> Order:
    """As far as a filter looks at it. The command names its participant and instrument by their codes."""
    client, account = normalize(command.client), normalize(command.account)
    if not account:
        usual = state.instruments[command.ticker].account_kinds(command.side)[0]
        owned = state.accounts_of.get(client or command.participant, ())
        account = next((each.code for each in owned if each.kind is usual), "")
    terms = command.ticker, command.side, command.price, command.lots
    order = Order(0, 0, *terms, command.participant, "", client, account)
    return replace(
        order, counterparty=command.counterparty, tender=command.tender, for_close=command.for_close
    )


def of_participant(state: State, participant: str, fits: Callable[[Order], bool]) -> list[Draft]:
    """Those that would put an order of the participant's on the market."""
    return [
        draft
        for draft in state.drafts.values()
        if draft.command.participant == participant
        and not draft.takes_back
        and (order := as_order(state, draft))
        and fits(order)
    ]


def refuse_if_held(state: State, participant: str, document: str, once: str = "", but: int = 0) -> None:
    paper = paper_key(document)
    for draft in state.drafts.values():
        if draft.command.participant == participant and draft.number != but:
            same_row = once and once == getattr(draft.command, "once", "")
            if same_row or (document and paper_key(draft.origin.document) == paper):
                held = draft.origin.document if same_row else document
                raise Refused(Reason.DOCUMENT_IN_TRAY, document=held, number=draft.number)


def withdraw(state: State, drafts: list[Draft], sender: User, reason: str = "") -> list[Record]:
    """The drafts, then the notices of it."""
    return _end(state, drafts, DraftState.WITHDRAWN, sender, reason)


def withdraw_unauthorised(state: State, trader: User, sender: User) -> None:
    """Those that the trader's power of attorney will no longer cover on their day."""
    given = [d for d in of_participant(state, trader.participant, bool) if d.origin.person == trader.code]
    covered = of_participant(state, trader.participant, lambda order: trader.acts_for(order.client))
    withdraw(state, [d for d in given if d not in covered or not trader.is_empowered(d.day)], sender)


def expire(state: State) -> None:
    _end(state, [d for d in state.drafts.values() if d.day < state.venue.day], DraftState.EXPIRED, None, "")


def _end(
    state: State, drafts: list[Draft], outcome: DraftState, sender: User | None, reason: str
) -> list[Record]:
    ended: list[Record] = []
    owners = Counter[tuple[str, str]]()
    for draft in drafts:
        order = as_order(state, draft)
        # A correction is the exchange's own affair until it is made.
        if not draft.correction:
            owners[draft.command.participant, order.client if order else ""] += 1
            if sender and draft.origin.document:
                name = withdrawal_claim(draft.origin.document)
                state.emit(Claim(draft.command.participant, name, draft.number, state.time))
        ended.append(state.emit(replace(draft, state=outcome, refusal=None)))
        _log(state, draft, outcome, sender, reason)
    kind = NoticeKind.DRAFTS_WITHDRAWN if sender else NoticeKind.DRAFTS_EXPIRED
    for (participant, client), count in owners.items():
        # The client is as it was keyed, and may be nobody's or another firm's.
        own = client in state.clients and state.clients[client].participant == participant
        ended.append(notify(state, kind, reason, client if own else participant, client=client, count=count))
    return ended


def _log(state: State, draft: Draft, outcome: DraftState, sender: User | None, reason: str) -> None:
    """Whoever ended it, the line is in the operators' log: it holds the order, which is not for others."""
    origin = draft.origin
    action = Action(
        state.next_number(Action),
        state.time,
        sender.code if sender else "",
        Role.OPERATOR,
        "draft_ended",
        msgspec.json.encode(draft.command).decode(),
        draft.command.participant,
        origin.channel,
        origin.document,
        origin.person,
        draft.ticker,
        reason=reason,
        scan=origin.scan,
        draft=draft.number,
        draft_state=outcome,
    )
    state.emit(action)
