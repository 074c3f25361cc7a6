"""On whose word a command acts: a trader's own, or a paper or call that an operator holds."""

from msgspec import Struct

from engine.checks import repeats
from engine.core.state import State, access, fields, find
from engine.protocol.clock import MINUTE, to_moscow
from engine.protocol.codes import normalize
from engine.protocol.commands import Instruction, Paper, Phone
from engine.protocol.desk import Claim, document_claim
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import STAFF, Channel, Role
from engine.protocol.trading import Order, Origin

CALL_LIFE = 30 * MINUTE
_OPERATOR = Role.OPERATOR


class Mandate(Struct, frozen=True, gc=False):
    """`trader` is the person whose authority limits the command."""

    sender: User
    participant: str
    trader: User
    origin: Origin | None


def participant_named(sender: User, participant: str) -> str:
    """Staff name whom they act for. Anyone else acts for their own, whatever they name."""
    return normalize(participant) if sender.role in STAFF else sender.participant


def origin_of(state: State, sender: User, instruction: Instruction | None) -> Origin | None:
    """The instruction as the register keeps it, whether or not it will pass its checks."""
    if instruction is None or sender.role is not _OPERATOR:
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
    if sender.role is not _OPERATOR:
        if instruction is not None or (participant and normalize(participant) != sender.participant):
            raise Refused(Reason.NOT_PERMITTED)
        return Mandate(sender, sender.participant, sender, None)
    origin = kept or origin_of(state, sender, instruction)
    if origin is None:
        raise Refused(Reason.INSTRUCTION_REQUIRED)
    code = find(state.participants, participant, Reason.UNKNOWN_PARTICIPANT).code
    if not origin.correction:
        _check_fresh(state, code, instruction, origin, kept is not None, ahead)
    trader = state.users.get(origin.person)
    if trader is None or trader.role is not Role.TRADER or trader.participant != code:
        raise Refused(Reason.NOT_A_TRADER, user=origin.person)
    access.check_power(state, trader)
    return Mandate(sender, code, trader, origin)


def _check_fresh(
    state: State, participant: str, instruction: Instruction | None, origin: Origin, kept: bool, ahead: bool
) -> None:
    """It is for today, and has not been acted on."""
    day = instruction.trading_date if isinstance(instruction, Paper) else to_moscow(origin.received).date()
    if isinstance(instruction, Phone) and not kept:
        if not origin.person or state.time - origin.received > CALL_LIFE:
            raise Refused(Reason.CALL_ENDED)
    elif day < state.venue.day or (day > state.venue.day and not ahead):
        raise Refused(Reason.WRONG_DATE, given=day, day=state.venue.day)
    if origin.channel is Channel.PAPER:
        check_received(state, origin.received)
        check_unused(state, participant, fields.required(origin.document, "document"))


def check_unused(state: State, participant: str, document: str) -> None:
    if claim := state.claim_of(participant, document):
        raise Refused(repeats.of_paper(state, participant, document, claim.number))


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


def own_order(state: State, participant: str, number: int, trader: User | None = None) -> Order:
    """Another's order gets the same refusal as one that does not exist."""
    order = state.orders.get(number)
    if order is None or order.participant != participant or (trader and not trader.acts_for(order.client)):
        raise Refused(Reason.UNKNOWN_ORDER, number=number)
    return order
