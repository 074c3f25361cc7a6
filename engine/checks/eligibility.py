"""Where a participant may trade: its admission, its kind and its suspensions (SPIMEX 3.3, 4.1, 8.3)."""

from engine.protocol.directory import Participant
from engine.protocol.instrument import Instrument
from engine.protocol.modes import Mode, Operation, Suspension
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import BUY, InstrumentKind, ParticipantKind
from engine.protocol.trading import Market, Order


def mode_of(market: Market | None, order: Order) -> Mode:
    """How it would trade now. With no market, as for a draft, the book is taken to trade continuously."""
    if order.tender:
        return Mode.TENDER
    if order.counterparty:
        return Mode.ADDRESSED
    in_call = market is not None and (market.call is not None or market.phase.is_call)
    return Mode.CALL if in_call or order.for_close else Mode.CONTINUOUS


def stops(suspension: Suspension, section: str, instrument: Instrument, mode: Mode, order: Order) -> bool:
    operations = (
        None,
        Operation.BUYING if order.side is BUY else Operation.SELLING,
        Operation.FOR_CLIENTS if order.client else Operation.OWN_ACCOUNT,
        Operation.FUTURES if instrument.future else None,
    )
    return (
        suspension.section in ("", section)
        and suspension.mode in (None, mode)
        and suspension.operation in operations
    )


def check(participant: Participant, section: str, instrument: Instrument, mode: Mode, order: Order) -> None:
    if not participant.is_admitted_to(section):
        raise Refused(Reason.NOT_ADMITTED)
    if any(stops(each, section, instrument, mode, order) for each in participant.suspensions):
        raise Refused(Reason.PARTICIPANT_SUSPENDED)
    if participant.kind is ParticipantKind.ONE_TIME_VISITOR:
        if order.client:
            raise Refused(Reason.OWN_ACCOUNT_ONLY)
        if instrument.kind is not InstrumentKind.GOODS:
            raise Refused(Reason.GOODS_ONLY)
