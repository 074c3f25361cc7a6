"""What can be said against an instruction before it is sent."""

from engine.client import Mirror
from engine.client.precheck import precheck
from engine.imports.orders import trader_behind
from engine.protocol.clock import start_of
from engine.protocol.commands import AmendOrder, Paper, PlaceOrder
from engine.protocol.desk import Claim
from engine.protocol.messages import Answer
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.terms import Phase
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.cautions import cautions
from workstation.operator.speech import speaker
from workstation.operator.tasks import Command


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
    if not isinstance(command, PlaceOrder):
        return ""
    refusal = precheck(mirror, command, speaker(mirror, command) or trader_behind(mirror, command))
    if refusal and mirror.markets[command.ticker].phase in (Phase.CLOSED, Phase.HALTED):
        return f"{wording.refusal(refusal)}. {tr('It can wait in the tray.')}"
    return wording.refusal(refusal) if refusal else ""


def earlier_papers(mirror: Mirror, claims: Answer) -> list[str]:
    """Today's documents are the engine's to refuse. A firm may use a number again on a later day."""
    return [
        tr(
            "A document with this number was keyed in on {time}, for order {number}.",
            time=formats.moment(claim.time),
            number=claim.number,
        )
        for claim in claims.records
        if isinstance(claim, Claim) and not claim.void and claim.time < start_of(mirror.venue.day)
    ]


def slips(mirror: Mirror, command: object) -> list[str]:
    if isinstance(command, PlaceOrder):
        return cautions(mirror, command)
    if isinstance(command, AmendOrder) and (order := mirror.orders.get(command.number)):
        terms = order.ticker, order.side, command.price, command.lots
        return cautions(mirror, PlaceOrder(*terms, tender=order.tender, participant=order.participant))
    return []
