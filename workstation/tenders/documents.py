"""An auction's results notice and its register of bids, as PDF."""

from typing import cast

from engine.checks import allocation
from engine.client import Mirror
from engine.protocol.tenders import Bid, Tender
from workstation import formats, wording
from workstation.i18n import tr
from workstation.pdf import Printed
from workstation.tenders import words
from workstation.tenders.bids import bid_state


def results_notice(mirror: Mirror, tender: Tender) -> Printed:
    return _printed(
        mirror, tender, tr("Notice of the results of auction {number}", number=tender.number), [], []
    )


def register(mirror: Mirror, tender: Tender, bids: list[Bid]) -> Printed:
    """Of the bids that the reader may see, best first."""
    terms, instrument = tender.terms, mirror.instruments[tender.terms.ticker]

    def price(units: int | None) -> str:
        return formats.price(instrument, units) if units else ""

    def size(lots: int) -> str:
        return formats.number(words.size(instrument, lots))

    headings = [tr("No."), tr("Time"), tr("Participant"), words.price_title(terms.kind, instrument)]
    headings += [words.size_title(instrument), tr("Gets"), tr("At"), tr("Value"), tr("State")]
    ordered = cast(list[Bid], [*allocation.ranked(terms, bids), *(bid for bid in bids if bid.budget)])
    lines = [
        [
            str(bid.number),
            formats.moment(bid.time),
            f"{bid.name} ({bid.participant})",
            price(bid.price) or tr("Non-competitive"),
            formats.money(bid.budget, instrument.currency) if bid.budget else size(bid.lots),
            size(bid.filled),
            price(bid.paid),
            formats.number(formats.roubles(bid.value)),
            bid_state(bid),
        ]
        for bid in ordered
    ]
    value = formats.number(formats.roubles(sum(bid.value for bid in bids)))
    lines.append(["", "", tr("Total"), "", "", size(sum(bid.filled for bid in bids)), "", value, ""])
    return _printed(
        mirror, tender, tr("Register of bids in auction {number}", number=tender.number), headings, lines
    )


def _printed(
    mirror: Mirror, tender: Tender, heading: str, headings: list[str], lines: list[list[str]]
) -> Printed:
    instrument = mirror.instruments[tender.terms.ticker]
    rows = [
        (tr("Kind"), wording.name(tender.terms.kind)),
        (tr("Instrument"), f"{instrument.name} ({instrument.ticker})"),
    ]
    rows += words.conditions(mirror, tender)[: 3 if lines else None]
    rows += [*words.outcome(mirror, tender), (tr("Stage"), wording.name(tender.stage))]
    values = {
        "exchange": mirror.venue.name,
        "heading": heading,
        "rows": rows,
        "headings": headings,
        "lines": lines,
    }
    return Printed("tender", values, landscape=bool(lines))
