"""What the form can be given to do besides a new instruction: to edit a draft, or to correct a mistake."""

from enum import StrEnum
from typing import NamedTuple

from msgspec.structs import replace

from engine.checks.corrections import terms_of
from engine.protocol.commands import (
    AmendOrder,
    CancelAll,
    CancelOrder,
    CorrectOrder,
    DeclineOffer,
    PlaceOrder,
    WithdrawDraft,
)
from engine.protocol.desk import Draft
from engine.protocol.stops import AmendStop, CancelStop, PlaceStop
from engine.protocol.trading import Order, Origin
from workstation import wording
from workstation.i18n import later, tr

# What a participant can ask for, on paper or by telephone.
StopCommand = PlaceStop | AmendStop | CancelStop
OrderCommand = PlaceOrder | AmendOrder | CancelOrder | CancelAll | WithdrawDraft | DeclineOffer
Command = OrderCommand | StopCommand


class Kind(StrEnum):
    NEW = later("New order")
    AMEND = later("Amendment")
    CANCEL = later("Cancellation")
    CANCEL_ALL = later("Cancel all")
    DECLINE = later("Decline an addressed order")
    STOP = later("New stop")
    UNDO = later("Take it back")


USUAL_KINDS = {kind: kind.value for kind in Kind if kind is not Kind.UNDO}


def command_of(order: Order) -> PlaceOrder | AmendOrder:
    """As it was keyed."""
    if order.replaces:
        return AmendOrder(order.replaces, order.price or 0, order.lots, participant=order.participant)
    return replace(terms_of(order), participant=order.participant)


class Editing(NamedTuple):
    draft: Draft

    @property
    def origin(self) -> Origin:
        return self.draft.origin

    @property
    def keyed(self) -> PlaceOrder | AmendOrder:
        return self.draft.command

    @property
    def kinds(self) -> dict[Kind, str]:
        kind = Kind.NEW if isinstance(self.keyed, PlaceOrder) else Kind.AMEND
        return {kind: kind.value}

    @property
    def heading(self) -> str:
        return tr("Editing draft {number}", number=self.draft.number)


class Correcting(NamedTuple):
    """`origin` is the word that was wrongly acted on: the order's own, or its `cancellation`'s."""

    order: Order
    origin: Origin
    cancellation: bool

    @property
    def keyed(self) -> PlaceOrder | AmendOrder:
        return command_of(self.order)

    @property
    def kinds(self) -> dict[Kind, str]:
        if self.cancellation:
            return {Kind.UNDO: later("Put the order back"), Kind.CANCEL: later("Cancel another instead")}
        return {
            Kind.AMEND if self.order.replaces else Kind.NEW: later("Key it anew"),
            Kind.UNDO: Kind.UNDO.value,
            Kind.CANCEL: later("Cancel another instead"),
        }

    @property
    def heading(self) -> str:
        document = self.origin.document
        word = f"{tr('Document no.')} {document}" if document else wording.name(self.origin.channel)
        return tr(
            "Correcting the operator's mistake: order {number} ({word})", number=self.order.number, word=word
        )

    def body(self, command: PlaceOrder | AmendOrder | CancelOrder | None, reason: str) -> CorrectOrder:
        return CorrectOrder(self.order.number, reason, command, self.cancellation, self.order.filled)


Task = Editing | Correcting
