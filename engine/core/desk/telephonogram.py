"""Cancelling on a participant's word by telephone (SPIMEX 13.7–13.9, MOEX 1.5.7)."""

from decimal import Decimal

from engine.checks import bidding
from engine.core.desk import callers
from engine.core.directory import suspensions
from engine.core.entry import cancels, mandates
from engine.core.matching import endings
from engine.core.state import State, access, fields, find
from engine.protocol.codes import normalize
from engine.protocol.commands import CancelAll
from engine.protocol.control import CutOffUser, NamedOrder, Telephonogram
from engine.protocol.desk import Mismatch, Verdict
from engine.protocol.directory import Record, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import CancelProcedure, OrderState, Role


def take_telephonogram(state: State, sender: User, command: Telephonogram) -> list[Record]:
    caller = _check_caller(state, command)
    if sum(map(bool, (command.orders, command.cancel_all, command.cut_off))) != 1:
        raise Refused(Reason.ONE_REQUEST_ONLY)
    if command.cancel_all:
        return [
            *cancels.cancel_all(
                state, sender, CancelAll(participant=caller.participant, reason=command.reason)
            )
        ]
    if command.cut_off:
        target = find(state.users, command.cut_off, Reason.UNKNOWN_USER)
        if target.participant != caller.participant:
            raise Refused(Reason.NOT_A_TRADER, user=target.code)
        return [*suspensions.cut_off_user(state, sender, CutOffUser(target.code, command.reason))]

    # An order named twice must match both times.
    mismatches: dict[int, list[Mismatch]] = {}
    for named in command.orders:
        mismatches.setdefault(named.number, []).extend(_compare(state, caller, named))
    rejected = command.procedure is CancelProcedure.WHOLE and any(mismatches.values())
    verdicts = [
        Verdict(number, not (found or rejected), tuple(found)) for number, found in mismatches.items()
    ]
    cancelled = [verdict.order for verdict in verdicts if verdict.cancelled]
    ended = [endings.end(state, state.orders[n], OrderState.CANCELLED, sender.code) for n in cancelled]
    cancels.tell_owners(state, ended, command.reason)
    return [*verdicts]


def _check_caller(state: State, command: Telephonogram) -> User:
    fields.required(command.reason, "reason")
    fields.required(command.phone, "phone")
    mandates.check_received(state, command.received)
    caller = find(state.users, command.user, Reason.UNKNOWN_USER)
    if _spoken(command.name) != _spoken(caller.name):
        raise Refused(Reason.WRONG_NAME, user=caller.code)
    access.check_power(state, caller)
    if command.procedure is CancelProcedure.WHOLE:
        if not caller.officer:
            raise Refused(Reason.NOT_AN_OFFICER, user=caller.code)
        callers.check_code_word(state, caller)
    elif caller.role is not Role.TRADER:
        raise Refused(Reason.NOT_A_TRADER, user=caller.code)
    elif not command.orders:
        raise Refused(Reason.REQUIRED, field="orders")
    return caller


def _spoken(name: str) -> list[str]:
    """Heard over the telephone, a name has no case, no ё and no fixed order."""
    return sorted(name.casefold().replace("ё", "е").split())


def _compare(state: State, caller: User, named: NamedOrder) -> list[Mismatch]:
    order = state.orders.get(named.number)
    if order is None or not caller.represents(order.participant, order.client):
        return [Mismatch("number", str(named.number), "")]
    if bidding.is_locked(state, order):
        return [Mismatch("number", str(named.number), "")]
    instrument = state.instruments[order.ticker]
    price, of_lot = (instrument.decimal((order.price or 0) * each) for each in (1, instrument.lot_multiple))
    found = []
    # A market order is named with the price 0. A paper gives the price of a lot (SPIMEX App. 13).
    if Decimal(named.price) not in (price, of_lot):
        found.append(Mismatch("price", named.price, f"{price:f}"))
    # A caller whose link is down cannot know of later trades, so the size as sent counts too.
    if named.lots not in (order.lots, order.remaining):
        found.append(Mismatch("lots", str(named.lots), str(order.remaining)))
    if normalize(named.account) != order.account:
        found.append(Mismatch("account", named.account, order.account))
    return found
