"""What can be said against an instruction before it is sent."""

from engine.checks import four_eyes, repeats
from engine.client import Mirror
from engine.client.precheck import precheck
from engine.imports.orders import trader_behind
from engine.protocol.clock import start_of
from engine.protocol.commands import AmendOrder, Paper, PlaceOrder
from engine.protocol.desk import Claim, document_claim, withdrawal_claim
from engine.protocol.messages import Answer
from engine.protocol.queries import FindClaims
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.stops import AmendStop, PlaceStop
from engine.protocol.terms import Phase
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.cautions import cautions
from workstation.operator.speech import speaker
from workstation.operator.tasks import Command
from workstation.stops import words as stop_words


def is_for_later(mirror: Mirror, command: object) -> bool:
    """Such a paper can only wait in the tray."""
    if not isinstance(command, PlaceOrder | AmendOrder) or not isinstance(command.instruction, Paper):
        return False
    return command.instruction.trading_date > mirror.venue.day


def foreseen(mirror: Mirror, command: Command) -> str:
    """Why it would not reach the market now."""
    day, paper = mirror.venue.day, command.instruction
    if isinstance(paper, Paper) and paper.trading_date != day:
        if is_for_later(mirror, command):
            return tr("It will wait in the tray until {day}.", day=formats.day(paper.trading_date))
        return wording.refusal(Refusal.of(Reason.WRONG_DATE, given=paper.trading_date, day=day))
    if isinstance(command, PlaceStop | AmendStop):
        return _too_large(mirror, command)
    if not isinstance(command, PlaceOrder):
        return ""
    refusal = precheck(mirror, command, speaker(mirror, command) or trader_behind(mirror, command))
    if refusal and mirror.markets[command.ticker].phase in (Phase.CLOSED, Phase.HALTED):
        return f"{wording.refusal(refusal)}. {tr('It can wait in the tray.')}"
    return wording.refusal(refusal) if refusal else ""


def _too_large(mirror: Mirror, command: PlaceStop | AmendStop) -> str:
    stop = command if isinstance(command, PlaceStop) else mirror.stops[command.number]
    goods = mirror.instruments[stop.ticker]
    try:
        four_eyes.check_keyed_stop(mirror, mirror.venue.four_eyes_above, goods, stop.side, command.terms)
    except Refused as error:
        return wording.refusal(error.refusal)
    return ""


def enquiry(participant: str, paper: Paper) -> FindClaims:
    return FindClaims((document_claim(paper.document), withdrawal_claim(paper.document)), participant)


def repeated(mirror: Mirror, paper: Paper, claims: Answer) -> Refusal | None:
    """The engine would refuse it too, but would register an order that the participant never gave."""
    name, today = document_claim(paper.document), start_of(mirror.venue.day)
    for claim in claims.records:
        if isinstance(claim, Claim) and claim.name == name and claim.time >= today:
            return repeats.of_paper(mirror, claim.owner, paper.document.strip(), claim.number)
    return None


def earlier_papers(paper: Paper, claims: Answer) -> list[str]:
    """A firm may use a number again on a later day, and a draft may have been withdrawn by mistake."""

    def told(claim: Claim) -> str:
        time, number = formats.moment(claim.time), claim.number
        if claim.name == withdrawal_claim(paper.document):
            return tr("This document was draft {number}, withdrawn on {time}.", time=time, number=number)
        # The claim has only a number, and an earlier day's order or stop may have left the mirror.
        return tr(
            "A document with this number was keyed in on {time}, for order or stop {number}.",
            time=time,
            number=number,
        )

    return [told(claim) for claim in claims.records if isinstance(claim, Claim)]


def slips(mirror: Mirror, command: object) -> list[str]:
    if isinstance(command, PlaceOrder):
        return cautions(mirror, command)
    if isinstance(command, AmendOrder) and (order := mirror.orders.get(command.number)):
        terms = order.ticker, order.side, command.price, command.lots
        return cautions(mirror, PlaceOrder(*terms, tender=order.tender, participant=order.participant))
    if isinstance(command, PlaceStop):
        return stop_words.warnings(mirror, command)
    if isinstance(command, AmendStop) and (stop := mirror.stops.get(command.number)):
        return stop_words.warnings(mirror, PlaceStop(stop.ticker, stop.side, command.terms))
    return []
