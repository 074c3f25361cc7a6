"""Entering and correcting the waybills that the delivery controller confirms (SPIMEX section 1, 9.22)."""

from msgspec.structs import replace

from engine.checks import waybills
from engine.core.money import supplies
from engine.core.shipping import payments
from engine.core.state import State, fields
from engine.protocol.desk import Claim, NoticeKind, document_claim
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.shipping import ConfirmShipment, CorrectShipment, Supply, Waybill

# A waybill counts once in the whole exchange, and for ever. No participant's code holds an asterisk.
_CLAIMANT = "*WAYBILL"


def confirm(state: State, sender: User, command: ConfirmShipment) -> list[Supply]:
    number = fields.required(command.waybill, "waybill")
    if claim := state.claim_of(_CLAIMANT, number):
        raise Refused(Reason.WAYBILL_USED, waybill=number, number=claim.number)
    old = waybills.contract(state.supplies, command.trade)
    waybill = Waybill(number, command.day, command.quantity, state.time, command.last)
    waybills.check_new(old, waybill, state.venue.day)
    supply = replace(old, waybills=(*old.waybills, waybill))
    paid = payments.check(state, supply)
    state.emit(Claim(_CLAIMANT, document_claim(number), supply.number, state.time))
    supplies.tell(state, supply, NoticeKind.SHIPPED, waybill.quantity, paid, waybill=number)
    return [payments.settle(state, supply)]


def correct(state: State, sender: User, command: CorrectShipment) -> list[Supply]:
    """Striking a waybill out frees its number, for the contract that it was meant for."""
    reason, old = fields.required(command.reason, "reason"), waybills.contract(state.supplies, command.trade)
    wrong = waybills.standing(old, command.waybill)
    if wrong is None:
        raise Refused(Reason.UNKNOWN_WAYBILL, number=old.number, waybill=command.waybill)
    right = replace(wrong, day=command.day, quantity=command.quantity, last=command.last)
    if right == wrong:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    waybills.check_figures(old, right, state.venue.day, wrong)
    right = replace(right, time=state.time, corrected=True)
    supply = replace(old, waybills=tuple(right if each is wrong else each for each in old.waybills))
    payments.check(state, supply)
    if not right.quantity and (claim := state.claim_of(_CLAIMANT, wrong.number)):
        state.emit(replace(claim, void=True))
    supply = payments.settle(state, supply)
    kind = NoticeKind.SHIPMENT_CORRECTED
    supplies.tell(state, supply, kind, right.quantity, supply.paid, reason, waybill=wrong.number)
    return [supply]
