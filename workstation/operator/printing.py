"""The printed forms: a blank for written orders (SPIMEX App. 13), and a receipt for one that was keyed in."""

from engine.client import Mirror
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.operator.speech import by_rate, order_in_words
from workstation.pdf import Printed


def blank(mirror: Mirror) -> bytes:
    return Printed("blank", {"exchange": mirror.venue.name}).pdf()


def receipt(mirror: Mirror, order: Order, now: int) -> bytes:
    def named(code: str) -> str:
        name = name_of(mirror, code)
        return code if name == code else f"{name} ({code})"

    instrument, origin = mirror.instruments.get(order.ticker), order.origin
    rows = {
        tr("Registered at"): formats.moment(order.time),
        tr("Participant"): named(order.participant),
        tr("Goods"): f"{instrument.name} ({order.ticker})" if instrument else order.ticker,
        tr("Side"): wording.side(instrument, order.side),
        tr("Lots"): formats.number(order.lots),
    }
    rows[tr("Type")] = wording.name(order.kind)
    words = (
        order_in_words(instrument, order, by_rate(mirror, order)) if instrument and not order.refusal else ""
    )
    rows[tr("Auction")] = str(order.tender or "")
    if instrument and order.price and instrument.in_percent:
        rows[tr("Rate, %") if by_rate(mirror, order) else tr("Price, % of par")] = formats.price(
            instrument, order.price
        )
    elif instrument and order.price:
        rows[tr("Price of one lot")] = (
            f"{formats.price(instrument, order.price * instrument.lot_multiple)} {instrument.currency}"
        )
        if instrument.lot_multiple != 1:
            rows[tr("Price of one unit")] = f"{formats.price(instrument, order.price)} {instrument.currency}"
    rows |= {
        tr("Register"): order.account,
        tr("Condition"): wording.name(order.condition),
        tr("Client"): named(order.client),
        tr("Counterparty"): named(order.counterparty),
        tr("In place of order"): str(order.replaces or ""),
        tr("Channel"): wording.name(order.channel),
    }
    if origin:
        rows |= {
            tr("Document no."): origin.document,
            tr("Phone number"): origin.phone,
            tr("On the word of"): named(origin.person),
            tr("Received at"): formats.moment(origin.received),
            tr("Operator"): named(order.user),
            tr("Approved by"): named(origin.approver),
        }
    state = (
        wording.refusal(order.refusal)
        if order.refusal
        else tr("lots traded: {filled}", filled=formats.number(order.filled))
    )
    rows[tr("State at {time}", time=formats.moment(now))] = f"{wording.name(order.state)}; {state}"
    shown = [(caption, value) for caption, value in rows.items() if value]
    return Printed(
        "receipt", {"exchange": mirror.venue.name, "number": order.number, "rows": shown, "words": words}
    ).pdf()
