"""A draft in words: one line for the tray, and everything for whoever must approve it."""

from msgspec.structs import replace

from engine.client import Mirror
from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.desk import Draft
from engine.protocol.terms import Condition
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.choices import name_of


def value(mirror: Mirror, draft: Draft) -> int:
    """A market order's is taken at the top of the band."""
    market, command = mirror.markets[draft.ticker], draft.command
    price = command.price or market.high or market.base or 0
    return command.budget or mirror.instruments[draft.ticker].value(price, command.lots)


def changed_order(mirror: Mirror, draft: Draft) -> Order | None:
    """As it stands now, if that is known."""
    number = draft.changes.number if draft.changes else getattr(draft.command, "number", 0)
    return mirror.orders.get(number) or draft.changes


def as_keyed(mirror: Mirror, order: Order) -> str:
    return wording.placed(mirror.instruments[order.ticker], replace(order, filled=0))


def summary(mirror: Mirror, draft: Draft) -> str:
    terms, asked = wording.instruction(mirror, draft.command, draft.ticker), draft.correction
    if asked is None:
        return terms
    if draft.takes_back:
        terms = tr("take back: {terms}", terms=terms)
    return tr("Correction of {number}: {terms}", number=asked.number, terms=terms)


def in_full(mirror: Mirror, draft: Draft) -> list[str]:
    instrument, command, origin = mirror.instruments[draft.ticker], draft.command, draft.origin
    old, asked = changed_order(mirror, draft), draft.correction
    new = command if isinstance(command, PlaceOrder) else old
    lot_price = command.price and formats.price(instrument, command.price * instrument.lot_multiple)
    meant = asked.command if asked else None
    facts = {
        tr("Participant"): name_of(mirror, command.participant),
        tr("Client"): name_of(mirror, new.client) or tr("Own account") if new else "",
        tr("Side"): wording.side(instrument, new.side) if new else "",
        tr("Price of one lot"): lot_price if instrument.lot_multiple > 1 and not instrument.loan else "",
        tr("Value"): formats.money(value(mirror, draft), instrument.currency),
        tr("Condition"): wording.name(new.condition) if new and new.condition is not Condition.QUEUE else "",
        tr("Account"): new.account if new else "",
        tr("Counterparty"): name_of(mirror, new.counterparty) if new else "",
        tr("Old terms"): _old_terms(mirror, old) if old else "",
        tr("To be cancelled instead"): f"{tr('No.')} {meant.number}"
        if isinstance(meant, CancelOrder)
        else "",
        tr("Reason"): asked.reason if asked else "",
        tr("Signatory") if origin.document else tr("On the word of"): name_of(mirror, origin.person),
        tr("Document no.") if origin.document else tr("Phone number"): origin.document or origin.phone,
        tr("Received at"): formats.moment(origin.received),
        tr("Trading date"): formats.day(draft.day),
        tr("Operator"): ", ".join(
            name_of(mirror, code) for code in dict.fromkeys((draft.operator, *draft.editors))
        ),
    }
    return [summary(mirror, draft), *(f"{label}: {fact}" for label, fact in facts.items() if fact)]


def _old_terms(mirror: Mirror, old: Order) -> str:
    parts = [f"{tr('No.')} {old.number}", as_keyed(mirror, old), name_of(mirror, old.owner)]
    parts += [f"{tr('Traded')}: {formats.number(old.filled)}"] if old.filled else []
    return " · ".join(parts)
