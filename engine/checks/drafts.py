"""When a draft's time has come."""

from datetime import date

from engine.checks import admission
from engine.checks.bidding import Tenders
from engine.protocol.commands import PlaceOrder
from engine.protocol.desk import Draft
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import Stage
from engine.protocol.trading import Order


def why_it_waits(known: Tenders, draft: Draft, today: date) -> Refusal | None:
    """It is not its day, or its market takes no orders now. Such a draft is not tried at all."""
    if draft.day != today:
        return Refusal.of(Reason.WRONG_DATE, given=draft.day, day=today)
    terms = draft.command if isinstance(draft.command, PlaceOrder) else draft.changes
    if terms is None or draft.correction:
        return None
    if terms.tender:
        tender = known.tenders.get(terms.tender)
        return Refusal.of(Reason.NOT_COLLECTING) if tender and tender.stage is Stage.ANNOUNCED else None
    order = Order(
        0, 0, draft.ticker, terms.side, terms.price, terms.lots, "", "", counterparty=terms.counterparty
    )
    instrument = known.instruments[draft.ticker]
    try:
        admission.check_phase(instrument, known.markets[draft.ticker], order)
    except Refused as error:
        return admission.cite(known.boards[instrument.board].profile, error.refusal)
    return None
