"""A delivery contract in words, for the screen and for print."""

from engine.client import Mirror
from engine.protocol.amounts import to_decimal
from engine.protocol.clock import to_moscow
from engine.protocol.shipping import Supply, Waybill, in_units
from engine.protocol.trading import Party
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.pdf import Printed


def quantity(mirror: Mirror, supply: Supply, thousandths: int) -> str:
    return f"{formats.number(in_units(thousandths))}\xa0{mirror.instruments[supply.ticker].unit}".strip()


def money(mirror: Mirror, supply: Supply, amount: int) -> str:
    return formats.money(amount, mirror.instruments[supply.ticker].currency)


def remark(waybill: Waybill) -> str:
    if not waybill.quantity:
        return tr("struck out")
    notes = tr("the last") * waybill.last, tr("corrected|waybill") * waybill.corrected
    return ", ".join(filter(None, notes))


def summary(mirror: Mirror, supply: Supply) -> str:
    return "\n".join(
        [
            f"{tr('Contract {number}', number=supply.number)} · {mirror.instruments[supply.ticker].name}",
            f"{supply.seller_name} → {supply.buyer_name}",
            tr(
                "Shipped {shipped} of {quantity}; {most} more at most",
                shipped=quantity(mirror, supply, supply.shipped),
                quantity=quantity(mirror, supply, supply.quantity),
                most=quantity(mirror, supply, supply.most - supply.shipped),
            ),
        ]
    )


def printed(mirror: Mirror, supply: Supply) -> Printed:
    instrument = mirror.instruments[supply.ticker]

    def amount(thousandths: int) -> str:
        return quantity(mirror, supply, thousandths)

    tolerance = tr(
        "±{percent}%: from {least} to {most}",
        percent=formats.number(to_decimal(supply.tolerance, 2)),
        least=amount(supply.least),
        most=amount(supply.most),
    )
    terms = [
        (tr("Seller"), _side(mirror, supply.seller, supply.seller_name)),
        (tr("Buyer"), _side(mirror, supply.buyer, supply.buyer_name)),
        (tr("Goods"), f"{instrument.name} ({instrument.ticker})"),
        (tr("Delivery basis"), instrument.basis),
        (tr("Quantity"), amount(supply.quantity)),
        (tr("Tolerance"), tolerance if supply.tolerance else ""),
        (tr("Price"), f"{formats.price(instrument, supply.price)}\xa0{instrument.currency}"),
        (tr("Value"), money(mirror, supply, supply.value)),
        (tr("VAT included"), money(mirror, supply, supply.vat) if supply.vat else ""),
        (tr("Delivery period"), f"{formats.day(supply.start)} – {formats.day(supply.deadline)}"),
    ]
    values = {
        "exchange": mirror.venue.name,
        "heading": tr(
            "Delivery contract No. {number} of {day}",
            number=supply.number,
            day=formats.day(to_moscow(supply.time).date()),
        ),
        "terms": [(caption, value) for caption, value in terms if value],
        "schedule": [(formats.day(day), amount(due)) for day, due in supply.schedule],
        "standing": tr(
            "As of {day}: {state}. Shipped {shipped}, paid {paid}.",
            day=formats.day(mirror.venue.day),
            state=wording.name(supply.state).lower(),
            shipped=amount(supply.shipped),
            paid=money(mirror, supply, supply.paid),
        ),
        "waybills": [
            (each.number, formats.day(each.day), amount(each.quantity))
            for each in supply.waybills
            if each.quantity
        ],
    }
    return Printed("supply", values)


def _side(mirror: Mirror, party: Party, name: str) -> str:
    firm = f"{name} ({party.participant})"
    if not party.client:
        return firm
    return tr("{firm}, for its client {client}", firm=firm, client=name_of(mirror, party.client))
