"""The log of what the exchange's staff do, refused attempts included."""

from collections.abc import Sequence

import msgspec

from engine.core.entry import mandates
from engine.core.state import State
from engine.protocol.base import MAX_LIST, wire_name
from engine.protocol.codes import normalize
from engine.protocol.commands import CheckCaller, Command, SaveDraft
from engine.protocol.control import Telephonogram
from engine.protocol.desk import Action, Call, Draft, Verdict
from engine.protocol.directory import Record, User
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.terms import Channel
from engine.protocol.trading import Order, Origin


def record_action(
    state: State, sender: User, command: Command, results: Sequence[Record], refusal: Refusal | None
) -> None:
    """One line for a command; one for each draft that it touched, since they may be for different firms."""
    drafts = [result for result in results if isinstance(result, Draft)]
    for draft in drafts:
        participant, orders = draft.command.participant, (draft.order,) if draft.order else ()
        details = draft.command
        _log(state, sender, command, details, participant, draft.origin, draft.ticker, orders, draft.refusal)
    if drafts:
        return

    subject = command.command if isinstance(command, SaveDraft) else command
    participant = normalize(getattr(subject, "participant", ""))
    origin = mandates.origin_of(state, sender, getattr(subject, "instruction", None))
    if isinstance(command, CheckCaller | Telephonogram):
        origin = Origin(Channel.PHONE, normalize(command.user), state.time, phone=command.phone)
        participant = state.users[origin.person].participant if origin.person in state.users else ""
    concerned = {result.participant for result in results if isinstance(result, Order | Call | User)}
    if not participant and len(concerned) == 1:
        participant = concerned.pop()
    touched = [result for result in results if isinstance(result, Order)]
    numbers = [order.number for order in touched] + [r.order for r in results if isinstance(r, Verdict)]
    kept = [result.order for result in results if isinstance(result, Verdict) and not result.cancelled]
    if kept:
        refusal = Refusal.of(Reason.DETAILS_DIFFER, numbers=", ".join(map(str, kept)))
    ticker = normalize(getattr(subject, "ticker", "")) or (touched[0].ticker if len(touched) == 1 else "")
    _log(state, sender, command, command, participant, origin, ticker, tuple(numbers[:MAX_LIST]), refusal)


def _log(
    state: State,
    sender: User,
    command: Command,
    details: Command,
    participant: str,
    origin: Origin | None,
    ticker: str,
    orders: tuple[int, ...],
    refusal: Refusal | None,
) -> None:
    action = Action(
        number=state.next_number(Action),
        time=state.time,
        user=sender.code,
        role=sender.role,
        command=wire_name(type(command).__name__),
        details=msgspec.json.encode(details.command if isinstance(details, SaveDraft) else details).decode(),
        participant=participant,
        channel=origin.channel if origin else Channel.TERMINAL,
        document=origin.document if origin else "",
        person=origin.person if origin else "",
        ticker=ticker,
        orders=orders,
        reason=getattr(command, "reason", "") or getattr(command, "text", ""),
        refusal=refusal,
    )
    state.emit(action)
