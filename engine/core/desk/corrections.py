"""An operator's own mistake, put right as the exchange's act and not as the participant's word.

As with an order, `examine` makes every check and `record` cannot fail, so a correction is whole or nothing.
"""

from msgspec import Struct
from msgspec.structs import replace

from engine.core.clearing import annulment
from engine.core.desk import mistakes
from engine.core.desk.mistakes import Remedy
from engine.core.entry import mandates, orders
from engine.core.matching import endings
from engine.core.state import State, fields
from engine.core.state.notices import notify
from engine.protocol.commands import AmendOrder, CorrectOrder, DecideCorrection
from engine.protocol.desk import Correction, NoticeKind
from engine.protocol.directory import Record, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import OrderState
from engine.protocol.trading import Mark, Order, Origin


class Examined(Struct, frozen=True, gc=False):
    """`mark` is what the participants will see of the `correction`."""

    correction: Correction
    mark: Mark
    remedy: Remedy
    entry: orders.Examined | None
    apart: bool


def examine(state: State, operator: User, asked: CorrectOrder, approver: str = "") -> Examined:
    """Raises Refused."""
    reason = fields.required(asked.reason, "reason")
    remedy = mistakes.remedy_for(state, asked)
    order, number = remedy.order, state.next_number(Correction)
    apart = _has_other_readers(state, remedy)
    mark, entry = Mark(number, state.time, operator.code, "" if apart else reason), None
    if remedy.entry:
        in_place_of = 0 if apart else (remedy.restores or order).number
        word = replace(remedy.word, approver=approver, correction=replace(mark, order=in_place_of))
        command = replace(remedy.entry, confirmed=asked.confirmed or _was_confirmed(asked, remedy))
        entry = orders.examine(state, operator, command, word, state.orders.get(order.number))
    correction = Correction(
        number,
        state.time,
        operator.code,
        reason,
        order,
        asked.cancellation,
        cancelled=remedy.to_cancel.number if remedy.to_cancel else 0,
        trades=() if asked.cancellation else mistakes.unreported_trades(state, order),
        approver=approver,
        earlier=remedy.earlier,
        amended=remedy.amended,
    )
    return Examined(correction, mark, remedy, entry, apart)


def record(state: State, examined: Examined) -> tuple[Correction, list[Order]]:
    """With the orders that it changed."""
    correction, remedy, entry = examined.correction, examined.remedy, examined.entry
    successor = entry.plan.order.number if entry and not examined.apart else 0
    order, mark = remedy.order, replace(examined.mark, order=successor)
    if remedy.frees_paper and (claim := state.claim_of(order.participant, remedy.mistaken_word.document)):
        state.emit(replace(claim, void=True))
    changed = [] if correction.cancellation else [_take_back(state, order, mark, bool(remedy.restores))]
    if remedy.restores:
        changed.append(state.emit(replace(remedy.restores, reinstated=mark)))
        _tell(state, NoticeKind.REINSTATED, remedy.restores, mark)
    if entry:
        changed.append(entered := orders.record(state, entry))
        correction = replace(correction, replacement=entered)
        if examined.apart:
            _tell(state, NoticeKind.KEYED_LATE, entered, mark)
    if remedy.to_cancel:
        changed += _cancel_the_one_meant(state, examined, remedy.to_cancel.number)
    if correction.trades:
        lots = sum(trade.lots for trade in correction.trades)
        _tell(state, NoticeKind.TRADED_IN_ERROR, order, replace(mark, reason=""), lots=lots)
    return state.emit(correction), changed


def decide(state: State, sender: User, command: DecideCorrection) -> list[Record]:
    """Only the Makler can undo a trade (SPIMEX 13.3–13.5)."""
    reason = fields.required(command.reason, "reason")
    correction = state.corrections.get(command.number)
    if correction is None or not correction.is_open:
        raise Refused(Reason.UNKNOWN_CORRECTION, number=command.number)
    if command.annul:
        annulment.annul_trades(state, sender, [t for t in correction.trades if not t.annulled], reason)
    else:
        _tell(
            state, NoticeKind.TRADES_STAND, correction.order, Mark(correction.number, state.time, "", reason)
        )
    decided = replace(state.corrections[command.number], decided=state.time, decided_by=sender.code)
    return [state.emit(replace(decided, decision=reason))]


def _was_confirmed(asked: CorrectOrder, remedy: Remedy) -> bool:
    """The participant has already stood by a non-standard order that is only being brought back."""
    return remedy.restores.flagged if remedy.restores else getattr(asked.command, "confirmed", False)


def _has_other_readers(state: State, remedy: Remedy) -> bool:
    """Whether someone will see one of the two orders and may not know of the other."""
    old, entry = remedy.order, remedy.entry
    new = state.orders.get(entry.number, old) if isinstance(entry, AmendOrder) else entry or old
    if new.participant != old.participant:
        return True
    staff = (user for user in state.users.values() if user.participant == old.participant)
    return any(user.acts_for(new.client) != user.acts_for(old.client) for user in staff)


def _take_back(state: State, order: Order, mark: Mark, restoring: bool) -> Order:
    _tell(
        state, NoticeKind.REKEYED if mark.order and not restoring else NoticeKind.KEYED_IN_ERROR, order, mark
    )
    marked = replace(order, corrected=mark)
    if order.number in state.orders:
        return endings.end(state, marked, OrderState.ANNULLED, mark.operator)
    return state.emit(marked)


def _cancel_the_one_meant(state: State, examined: Examined, number: int) -> list[Order]:
    # An order that was brought back may have ended it as a self-trade.
    if (meant := state.orders.get(number)) is None:
        return []
    mark = examined.mark
    if meant.client != examined.remedy.order.client:
        mark = replace(mark, reason="")
    word: Origin = replace(examined.remedy.mistaken_word, correction=mark)
    operator, trader = state.users[mark.operator], state.users[word.person]
    mandates.use_up(state, mandates.Mandate(operator, meant.participant, trader, word), number)
    _tell(state, NoticeKind.CANCELLED_LATE, meant, mark)
    return [endings.withdraw(state, meant, OrderState.CANCELLED, mark.operator, word)]


def _tell(state: State, kind: NoticeKind, about: Order, mark: Mark, **more: object) -> None:
    figures = {"number": about.number, "order": mark.order, "client": about.client, **more}
    notify(state, kind, mark.reason, about.owner, about.ticker, **figures)
