"""The log of what the exchange's staff do, refused attempts included."""

from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from engine.core.entry import mandates
from engine.core.state import State
from engine.protocol.base import MAX_LIST, wire_name
from engine.protocol.codes import normalize
from engine.protocol.commands import CheckCaller, Command, CorrectOrder, EditDraft, SaveDraft
from engine.protocol.control import Telephonogram
from engine.protocol.desk import Action, Call, Correction, Draft, Verdict
from engine.protocol.directory import Record, User
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.stops import AmendStop, CancelStop, Stop
from engine.protocol.terms import Channel, DraftState
from engine.protocol.trading import Order, Origin


def record_action(
    state: State, sender: User, command: Command, results: Sequence[Record], refusal: Refusal | None
) -> None:
    """One line for a command; one for each draft that it worked on, since they may be for different firms."""
    subject = command.command if isinstance(command, SaveDraft | EditDraft) else command
    line = Action(
        number=0,
        time=state.time,
        user=sender.code,
        role=sender.role,
        command=wire_name(type(command).__name__),
        details=_json(subject),
        reason=getattr(command, "reason", "") or getattr(command, "text", ""),
        refusal=refusal,
        drafts=tuple(r.number for r in results if isinstance(r, Draft) and _is_withdrawn(r))[:MAX_LIST],
    )
    drafts = [result for result in results if isinstance(result, Draft) and not _is_withdrawn(result)]
    for draft in drafts:
        _log(state, _of_draft(line, draft), draft.origin)
    if not drafts:
        _log(state, *_of_command(state, sender, line, subject, results))


def _is_withdrawn(draft: Draft) -> bool:
    """Such a one has its own line already."""
    return draft.state is DraftState.WITHDRAWN


def _of_draft(line: Action, draft: Draft) -> Action:
    asked = draft.correction
    return replace(
        line,
        details=_json(asked or draft.command),
        participant=draft.command.participant,
        ticker=draft.ticker,
        orders=tuple(filter(None, (asked.number if asked else 0, draft.order))),
        reason=asked.reason if asked else line.reason,
        refusal=draft.refusal,
        draft=draft.number,
        draft_state=draft.state,
    )


def _of_command(
    state: State, sender: User, line: Action, command: Command, results: Sequence[Record]
) -> tuple[Action, Origin | None]:
    participant = normalize(getattr(command, "participant", ""))
    origin = mandates.origin_of(state, sender, getattr(command, "instruction", None))
    touched = [result for result in results if isinstance(result, Order)]
    touched = touched or [result.order for result in results if isinstance(result, Correction)]
    ticker = normalize(getattr(command, "ticker", "")) or (touched[0].ticker if len(touched) == 1 else "")
    if not ticker and isinstance(command, AmendStop | CancelStop):
        stop = next((r for r in results if isinstance(r, Stop)), state.stops.get(command.number))
        ticker = stop.ticker if stop else ""
    if isinstance(command, CheckCaller | Telephonogram):
        origin = Origin(Channel.PHONE, normalize(command.user), state.time, phone=command.phone)
        participant = state.users[origin.person].participant if origin.person in state.users else ""
    elif isinstance(command, CorrectOrder) and (order := state.order_in_reach(command.number)):
        origin, participant = order.withdrawal if command.cancellation else order.origin, order.participant
        ticker = normalize(getattr(command.command, "ticker", "")) or order.ticker
    concerned = {r.participant for r in (*results, *touched) if isinstance(r, Order | Stop | Call | User)}
    if not participant and len(concerned) == 1:
        participant = concerned.pop()
    numbers = [order.number for order in touched] + [r.order for r in results if isinstance(r, Verdict)]
    kept = [result.order for result in results if isinstance(result, Verdict) and not result.cancelled]
    if kept:
        line = replace(line, refusal=Refusal.of(Reason.DETAILS_DIFFER, numbers=", ".join(map(str, kept))))
    return replace(line, participant=participant, ticker=ticker, orders=tuple(numbers[:MAX_LIST])), origin


def _json(command: Command) -> str:
    return msgspec.json.encode(command).decode()


def _log(state: State, line: Action, origin: Origin | None) -> None:
    if origin:
        line = replace(
            line, channel=origin.channel, document=origin.document, person=origin.person, scan=origin.scan
        )
    state.emit(replace(line, number=state.next_number(Action)))
