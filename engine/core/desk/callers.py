"""Checking who is on the telephone, by their code word (MOEX 1.5.7)."""

from msgspec.structs import replace

from engine.core.state import State, access, fields, find
from engine.protocol.commands import CheckCaller, EndCall
from engine.protocol.desk import Call
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Role

CODE_WORD_TRIES = 3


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
    access.check_power(state, caller)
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
