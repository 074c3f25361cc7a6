"""The printed forms: a blank for written orders (SPIMEX App. 13), and a receipt for one that was keyed in."""

import jinja2
from PySide6.QtCore import QBuffer, QMarginsF
from PySide6.QtGui import QPageLayout, QPageSize, QPdfWriter, QTextDocument

from engine.client import Mirror
from engine.data import FORMS
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.operator.speech import order_in_words

MARGIN_MM = 18


def blank(mirror: Mirror) -> bytes:
    return _pdf("blank", exchange=mirror.venue.name)


def receipt(mirror: Mirror, order: Order, now: int) -> bytes:
    def named(code: str) -> str:
        name = name_of(mirror, code)
        return code if name == code else f"{name} ({code})"

    instrument, origin = mirror.instruments.get(order.ticker), order.origin
    rows = {
        tr("Registered at"): formats.moment(order.time),
        tr("Participant"): named(order.participant),
        tr("Goods"): f"{instrument.name} ({order.ticker})" if instrument else order.ticker,
        tr("Side"): wording.name(order.side),
        tr("Lots"): formats.number(order.lots),
    }
    rows[tr("Type")] = wording.name(order.kind)
    words = order_in_words(instrument, order) if instrument and not order.refusal else ""
    if instrument and order.price and instrument.bond:
        rows[tr("Price, % of par")] = formats.price(instrument, order.price)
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
    return _pdf("receipt", exchange=mirror.venue.name, number=order.number, rows=shown, words=words)


def _pdf(template: str, **values: object) -> bytes:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FORMS), autoescape=True, undefined=jinja2.StrictUndefined
    )
    text, output = QTextDocument(), QBuffer()
    text.setHtml(templates.get_template(f"{template}.html").render(tr=tr, **values))
    output.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(output)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(*[MARGIN_MM] * 4), QPageLayout.Unit.Millimeter)
    writer.setResolution(96)
    # With a page size of its own the document adds neither margins nor page numbers.
    text.documentLayout().setPaintDevice(writer)
    text.setPageSize(writer.pageLayout().paintRectPixels(96).size().toSizeF())
    text.print_(writer)
    return bytes(output.data().data())
