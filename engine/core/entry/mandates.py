"""On whose word a command acts: a trader's own, or a paper or call that an operator holds."""

from typing import NamedTuple

from msgspec.structs import replace

from engine.core.state import State, fields, find
from engine.protocol.clock import MINUTE, to_moscow
from engine.protocol.codes import normalize
from engine.protocol.commands import CheckCaller, EndCall, Instruction, Paper, Phone
from engine.protocol.desk import Call, Claim, document_claim
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Channel, Role
from engine.protocol.trading import Origin

CODE_WORD_TRIES = 3
CALL_LIFE = 30 * MINUTE


class Mandate(NamedTuple):
    """`trader` is the person whose authority limits the command."""

    sender: User
    participant: str
    trader: User
    origin: Origin | None


def participant_named(sender: User, participant: str) -> str:
    """Staff name whom they act for. Anyone else acts for their own, whatever they name."""
    return normalize(participant) if sender.role.is_staff else sender.participant


def origin_of(state: State, sender: User, instruction: Instruction | None) -> Origin | None:
    """The instruction as the register keeps it, whether or not it will pass its checks."""
    if instruction is None or sender.role is not Role.OPERATOR:
        return None
    if isinstance(instruction, Paper):
        signatory, document = normalize(instruction.signatory), instruction.document.strip()
        return Origin(Channel.PAPER, signatory, instruction.received, document, instruction.scan)
    call = state.calls.get(instruction.call)
    if call is None or call.operator != sender.code:
        return Origin(Channel.PHONE, "", state.time)
    return Origin(Channel.PHONE, call.caller, call.time, phone=call.phone)


def obtain(
    state: State,
    sender: User,
    participant: str,
    instruction: Instruction | None,
    *,
    kept: Origin | None = None,
    ahead: bool = False,
) -> Mandate:
    """Check the sender's right to act.

    `kept` is the origin of a draft, whose call may be over by now. `ahead` admits a paper for a later day.
    """
    if sender.role is not Role.OPERATOR:
        if instruction is not None or (participant and normalize(participant) != sender.participant):
            raise Refused(Reason.NOT_PERMITTED)
        return Mandate(sender, sender.participant, sender, None)
    origin = kept or origin_of(state, sender, instruction)
    if origin is None:
        raise Refused(Reason.INSTRUCTION_REQUIRED)
    code = find(state.participants, participant, Reason.UNKNOWN_PARTICIPANT).code
    day = instruction.trading_date if isinstance(instruction, Paper) else to_moscow(origin.received).date()
    if isinstance(instruction, Phone) and not kept:
        if not origin.person or state.time - origin.received > CALL_LIFE:
            raise Refused(Reason.CALL_ENDED)
    elif day < state.venue.day or (day > state.venue.day and not ahead):
        raise Refused(Reason.WRONG_DATE, given=day, day=state.venue.day)
    if origin.channel is Channel.PAPER:
        check_received(state, origin.received)
        document = fields.required(origin.document, "document")
        if claim := state.claims.get((code, document_claim(document))):
            raise Refused(Reason.DOCUMENT_REPEATED, document=document, number=claim.number)
    trader = state.users.get(origin.person)
    if trader is None or trader.role is not Role.TRADER or trader.participant != code:
        raise Refused(Reason.NOT_A_TRADER, user=origin.person)
    fields.check_power(state, trader)
    return Mandate(sender, code, trader, origin)


def check_received(state: State, received: int) -> None:
    # Times are written to the minute, perhaps from a clock that runs a little fast.
    if received > state.time + MINUTE:
        raise Refused(Reason.RECEIVED_IN_FUTURE)


def check_once(state: State, participant: str, once: str) -> None:
    if once and (claim := state.claims.get((participant, once))):
        raise Refused(Reason.ALREADY_SENT, number=claim.number)


def use_up(state: State, mandate: Mandate, number: int, once: str = "") -> None:
    """Note that the paper and the `once` key have been acted on."""
    if mandate.origin and mandate.origin.document:
        state.emit(Claim(mandate.participant, document_claim(mandate.origin.document), number, state.time))
    if once:
        state.emit(Claim(mandate.participant, once, number, state.time))


def check_code_word(state: State, caller: User) -> None:
    """The word itself never reaches the core: the server compares it and says whether it matched."""
    if not caller.has_code_word:
        raise Refused(Reason.NO_CODE_WORD, user=caller.code)
    if caller.wrong_code_words >= CODE_WORD_TRIES:
        raise Refused(Reason.CODE_WORD_LOCKED, user=caller.code)
    if not state.secret_matched:
        caller = state.emit(replace(caller, wrong_code_words=caller.wrong_code_words + 1))
        raise Refused(Reason.WRONG_CODE_WORD, tries=CODE_WORD_TRIES - caller.wrong_code_words)
    if caller.wrong_code_words:
        state.emit(replace(caller, wrong_code_words=0))


def check_caller(state: State, sender: User, command: CheckCaller) -> list[Call]:
    caller = find(state.users, command.user, Reason.UNKNOWN_USER)
    if caller.role is not Role.TRADER:
        raise Refused(Reason.NOT_A_TRADER, user=caller.code)
    fields.check_power(state, caller)
    phone = fields.required(command.phone, "phone")
    check_code_word(state, caller)
    # An operator has one telephone, so a new call ends the last.
    for earlier in [call for call in state.calls.values() if call.operator == sender.code]:
        state.emit(replace(earlier, ended=True))
    number = state.next_number(Call)
    return [state.emit(Call(number, state.time, sender.code, caller.code, caller.participant, phone))]


def end_call(state: State, sender: User, command: EndCall) -> list[Call]:
    call = state.calls.get(command.number)
    if call is None or call.operator != sender.code:
        raise Refused(Reason.CALL_ENDED)
    return [state.emit(replace(call, ended=True))]
