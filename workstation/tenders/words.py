"""An auction in its own terms: a rate and a sum, or a price and lots."""

from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from engine.checks import bidding
from engine.client import Mirror
from engine.protocol.amounts import to_decimal
from engine.protocol.base import MAX_LOTS
from engine.protocol.clock import DAY, to_moscow
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.tenders import Result, Tender
from engine.protocol.terms import Pricing, Stage, TenderKind
from workstation import formats, wording
from workstation.i18n import tr
from workstation.issuers.yields import yield_at
from workstation.widgets.fields import BadField, NumberEdit


def size(instrument: Instrument, lots: int) -> Decimal | int:
    return lots * instrument.lot if instrument.loan else lots


def sized(instrument: Instrument, lots: int) -> str:
    if instrument.loan:
        return formats.money(instrument.value(0, lots), instrument.currency)
    return tr("{lots} lots", lots=formats.number(lots))


def size_title(instrument: Instrument | None) -> str:
    return tr("Sum") if instrument and instrument.loan else tr("Lots")


def price_title(kind: TenderKind, instrument: Instrument | None) -> str:
    return (
        tr("Rate, %")
        if kind.by_rate
        else tr("Price, % of par")
        if instrument and instrument.bond
        else tr("Price")
    )


def limit_title(kind: TenderKind, pricing: Pricing) -> str:
    if pricing is Pricing.FIXED:
        return tr("Fixed rate, %") if kind.by_rate else tr("Fixed price")
    if kind.by_rate:
        return tr("Least rate, %") if kind.sign > 0 else tr("Greatest rate, %")
    return tr("Least price") if kind.sign > 0 else tr("Greatest price")


def typed_lots(field: NumberEdit, instrument: Instrument) -> int:
    """Raises BadField."""
    lots, rest = divmod(field.needed_whole(), instrument.lot if instrument.loan else 1)
    if rest:
        raise BadField(field, tr("must be a multiple of {lot}", lot=formats.number(instrument.lot)))
    if not 0 < lots <= MAX_LOTS:
        raise BadField(field, wording.refusal(Refusal.of(Reason.BAD_QUANTITY, most=MAX_LOTS)))
    return lots


def title(mirror: Mirror, tender: Tender) -> str:
    instrument, kind = mirror.instruments[tender.terms.ticker], wording.name(tender.terms.kind)
    return tr(
        "No. {number}: {terms}",
        number=tender.number,
        terms=f"{kind} · {instrument.ticker} · {instrument.name}",
    )


def time_left(tender: Tender, now: int) -> str:
    if not tender.due:
        return ""
    return (
        formats.countdown(tender.due - now)
        if tender.due - now < DAY
        else formats.day(to_moscow(tender.due).date())
    )


def conditions(mirror: Mirror, tender: Tender) -> list[tuple[str, str]]:
    """All that was announced, as (caption, value)."""
    terms, instrument = tender.terms, bidding.instrument_of(mirror, tender.terms)
    least, most = terms.least_lots, terms.most_lots
    rows = [
        (tr("Initiator"), tender.name),
        (tr("Auction day"), formats.day(terms.day)),
        (tr("On offer"), sized(instrument, terms.lots)),
        (
            limit_title(terms.kind, terms.pricing),
            formats.price(instrument, terms.limit) if terms.limit else "",
        ),
        (tr("Winners pay"), tr("Par") if terms.kind is TenderKind.COUPON else wording.name(terms.pricing)),
        (tr("Equal bids"), tr("By time") if terms.by_time else tr("Pro rata")),
        (tr("Form"), tr("Open|auction") if terms.open else tr("Closed|auction")),
        *_loan_terms(mirror, instrument),
        (tr("Least bid"), sized(instrument, least) if least else ""),
        (tr("Greatest bid"), sized(instrument, most) if most else ""),
        (tr("Bids of a participant"), formats.number(terms.most_bids) if terms.most_bids else ""),
        (
            tr("Limit of a participant"),
            formats.money(terms.most_value, instrument.currency) if terms.most_value else "",
        ),
        (tr("Non-competitive bids"), tr("Yes") if terms.non_competitive else ""),
    ]
    captions = tr("Bids from"), tr("Improvement from"), tr("Freeze at"), tr("Decision by")
    for caption, time in zip(captions, terms.schedule.times, strict=True):
        on_the_day = to_moscow(time).date() == terms.day
        rows.append((caption, (time and (formats.clock if on_the_day else formats.moment)(time)[:-3]) or ""))
    return [row for row in (*rows, (tr("Remark"), " ".join(terms.note.split()))) if row[1]]


def outcome(mirror: Mirror, tender: Tender) -> list[tuple[str, str]]:
    if tender.stage is Stage.VOID:
        why = tender.reason or (wording.refusal(tender.refusal) if tender.refusal else "")
        return [(tr("Result"), f"{wording.name(tender.stage)}. {why}".strip())]
    return figures_and_yields(mirror, tender, tender.result) if tender.result else []


def figures_and_yields(mirror: Mirror, tender: Tender, result: Result) -> list[tuple[str, str]]:
    return figures(mirror.instruments[tender.terms.ticker], result) + _yields(mirror, tender, result)


def _yields(mirror: Mirror, tender: Tender, result: Result) -> list[tuple[str, str]]:
    """Of a bond, as of the auction's day. A contest sells at par, with the coupons that its cut-off sets."""
    instrument = bidding.instrument_of(mirror, tender.terms)
    prices = {tr("Yield at the cut-off"): result.cutoff, tr("Yield at the average"): result.average}
    if instrument.bond and tender.terms.kind is TenderKind.COUPON:
        bond = instrument.bond.at_rate(Fraction(instrument.decimal(result.cutoff)))
        instrument, prices = replace(instrument, bond=bond), {tr("Yield to maturity"): instrument.units(100)}
    found = (
        (caption, yield_at(mirror, instrument, price)) for caption, price in prices.items() if result.lots
    )
    return [(caption, f"{formats.number(each)}\xa0%") for caption, each in found if each is not None]


def figures(instrument: Instrument, result: Result) -> list[tuple[str, str]]:
    rows = [
        (tr("Cut-off"), formats.price(instrument, result.cutoff)),
        (tr("Weighted average"), formats.price(instrument, result.average) if result.lots else "—"),
        (tr("Allocated|amount"), sized(instrument, result.lots)),
    ]
    return (
        rows if instrument.loan else [*rows, (tr("Value"), formats.money(result.value, instrument.currency))]
    )


def in_line(rows: list[tuple[str, str]]) -> str:
    """A caption stays on one line with its value, unless that is long."""
    pairs = (f"{caption}: {value}" for caption, value in rows)
    return "  ·  ".join(pair.replace(" ", "\xa0") if len(pair) < 60 else pair for pair in pairs)


def _loan_terms(mirror: Mirror, instrument: Instrument) -> list[tuple[str, str]]:
    loan, maturity = instrument.loan, instrument.matures(mirror.calendar_of(instrument))
    if loan is None:
        return []
    return [
        (tr("Contract"), wording.name(loan.kind)),
        (tr("Maturity"), formats.day(maturity) if maturity else ""),
        (tr("Early rate, %"), formats.price(instrument, loan.early_rate) if loan.early_rate else ""),
        (tr("Basket"), ", ".join(loan.basket)),
        (tr("Discount, %"), formats.number(to_decimal(loan.discount, 2)) if loan.basket else ""),
    ]
