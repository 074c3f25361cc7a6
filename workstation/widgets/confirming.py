"""The exchange's warning of a non-standard order, and the sender's answer to it (SPIMEX 12.3)."""

from collections.abc import Callable

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from engine.client import Mirror
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.messages import Answer, Body
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.stops import AmendStop, PlaceStop
from workstation import wording
from workstation.i18n import tr
from workstation.models import phrases
from workstation.session import Session
from workstation.widgets import dialogs

Confirmable = PlaceOrder | AmendOrder | PlaceStop | AmendStop


def is_warning(refusal: Refusal | None) -> bool:
    return refusal is not None and refusal.reason == Reason.NONSTANDARD


def ask(
    parent: QWidget,
    lines: list[str],
    confirm: Callable[[], None],
    declined: Callable[[], None] = lambda: None,
) -> None:
    question = dialogs.listing(tr("The exchange warns you. If you confirm, the Makler is told."), lines)
    dialogs.confirm(parent, question, tr("Confirm"), confirm, wary=True, otherwise=declined)


def _terms(mirror: Mirror, body: Confirmable) -> list[str]:
    if isinstance(body, PlaceStop | AmendStop):
        return []
    if isinstance(body, PlaceOrder):
        return [phrases.in_full(mirror, body)]
    old = mirror.orders.get(body.number)
    return [wording.instruction(mirror, body, old.ticker)] if old else []


def send(parent: QWidget, session: Session, body: Body, then: Callable[[Answer], None]) -> None:
    """`then` gets the last answer: to the confirmed order, or else the warning itself."""

    def answered(answer: Answer) -> None:
        if answer.refusal and is_warning(answer.refusal) and isinstance(body, Confirmable):
            again = replace(body, confirmed=True)
            ask(
                parent,
                [*_terms(session.mirror, body), wording.refusal(answer.refusal)],
                lambda: session.send(again, parent, then),
                lambda: then(answer),
            )
        else:
            then(answer)

    session.send(body, parent, answered)
