"""What makes a bid fit its auction. The engine decides by these; a client may ask them beforehand."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from msgspec.structs import replace

from engine.checks import admission, halts, limits
from engine.checks.allocation import price_paid
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.day import Calendar
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.tenders import Tender, TenderTerms
from engine.protocol.terms import Condition, InstrumentKind, Pricing, Stage, TenderKind
from engine.protocol.trading import Market, Order


class Stake(NamedTuple):
    """A participant's active bids in one auction: how many, and what they come to in money."""

    bids: int = 0
    value: int = 0

    def plus(self, bid: Order, count: int = 1) -> "Stake":
        return Stake(self.bids + count, self.value + count * (bid.budget or bid.lot_cost * bid.lots))


class Tenders(admission.Directory, Protocol):
    @property
    def tenders(self) -> Mapping[int, Tender]: ...
    @property
    def calendar(self) -> Calendar: ...
    def calendar_of(self, instrument: Instrument) -> Calendar: ...
    def stake(self, tender: int, participant: str) -> Stake: ...


def kinds_for(instrument: Instrument) -> list[TenderKind]:
    if instrument.kind.is_security:
        contest = [TenderKind.COUPON] if instrument.bond else []
        return [TenderKind.PLACEMENT, *contest, TenderKind.BUY_BACK]
    if instrument.kind is InstrumentKind.GOODS:
        return [TenderKind.RISING, TenderKind.FALLING]
    return [kind for kind in TenderKind if kind.in_money and kind.value == instrument.kind.value]


def may_initiate(instrument: Instrument, participant: str) -> bool:
    """SPVB 5.1.1(3): every auction of a security is its issuer's."""
    return instrument.issuer in ("", participant)


def pricings_for(kind: TenderKind) -> list[Pricing]:
    """SPVB 5.1.1(4), (13), 5.1.4(1), 5.3.1(4)."""
    if kind.in_money:
        return list(Pricing)
    return (
        [Pricing.OWN, Pricing.FIXED] if kind in (TenderKind.PLACEMENT, TenderKind.BUY_BACK) else [Pricing.OWN]
    )


def instrument_of(known: Tenders, terms: TenderTerms) -> Instrument:
    """As of the auction's day: a bid may come earlier (SPVB 5.1.1(8))."""
    instrument = known.instruments[terms.ticker]
    return instrument.on(terms.day, known.calendar_of(instrument), known.boards[instrument.board].profile)


def check_rate(instrument: Instrument, terms: TenderTerms, rate: int) -> None:
    """A price or a rate, of a bid or a cut-off. The initiator's limit stands in for the band."""
    admission.check_price(instrument, Market(instrument.ticker), rate)
    if terms.limit is not None:
        shown = plain(terms.limit, instrument.precision)
        if terms.pricing is Pricing.FIXED and rate != terms.limit:
            raise Refused(Reason.FIXED_PRICE, price=shown)
        if terms.kind.sign * (rate - terms.limit) < 0:
            raise Refused(Reason.PAST_LIMIT, price=shown)


def is_locked(known: Tenders, order: Order) -> bool:
    """SPVB 5.1.1(10): a bid cannot be withdrawn once collection is over."""
    tender = known.tenders.get(order.tender)
    return tender is not None and tender.stage is not Stage.COLLECTING


def admit(known: Tenders, order: Order, trader: User, replaced: Order | None) -> Order:
    """The bid with its accounts and the cost of a lot filled in. Raises Refused."""
    tender = known.tenders.get(order.tender)
    if tender is None or tender.stage.is_over or tender.terms.ticker != order.ticker:
        raise Refused(Reason.UNKNOWN_TENDER, number=order.tender)
    terms, instrument = tender.terms, instrument_of(known, tender.terms)
    market = known.markets[order.ticker]
    _, order = admission.identify(known, instrument, order, trader)
    if not terms.admits(order.participant, order.client):
        raise Refused(Reason.NOT_INVITED)
    _check_stage(tender, order, replaced)
    if halts.stops_everything(market):
        raise Refused(Reason.HALTED, ticker=order.ticker)
    _check_terms(instrument, terms, order)
    if order.price is not None:
        order = replace(order, lot_cost=instrument.lot_cost(price_paid(terms, instrument, order.price)))
    if instrument.settlement is not None:
        order = replace(order, settles=instrument.settles)
    before = known.stake(tender.number, order.participant)
    before = before.plus(replaced, -1) if replaced else before
    needed, limit = Stake().plus(order).value, terms.limit_of(order.participant)
    if needed > MAX_AMOUNT:
        raise Refused(Reason.TOO_LARGE, most=plain(MAX_AMOUNT, MONEY_PRECISION))
    if terms.most_bids and before.bids >= terms.most_bids:
        raise Refused(Reason.TOO_MANY_BIDS, most=terms.most_bids)
    if limit is not None and before.value + needed > limit:
        raise limits.lacking(Reason.BID_LIMIT, needed, limit - before.value)
    return order


def _check_stage(tender: Tender, order: Order, replaced: Order | None) -> None:
    if tender.stage is Stage.IMPROVING:
        gain = (order.price or 0) - (replaced.price or 0) if replaced else 0
        if not replaced or order.lots != replaced.lots or tender.terms.kind.sign * gain <= 0:
            raise Refused(Reason.ONLY_BETTER)
    elif tender.stage is not Stage.COLLECTING:
        raise Refused(Reason.NOT_COLLECTING)


def _check_terms(instrument: Instrument, terms: TenderTerms, order: Order) -> None:
    if order.side is not terms.kind.bid_side:
        raise Refused(Refusal(Reason.WRONG_SIDE))
    plain_order = order.condition is Condition.QUEUE and order.visible is None
    if not plain_order or order.counterparty or order.for_close or order.market_maker:
        raise Refused(Reason.TYPE_NOT_ALLOWED)
    if order.price is None or order.budget is not None:
        if order.price is not None or not terms.non_competitive:
            raise Refused(Reason.TYPE_NOT_ALLOWED)
        if order.lots or not order.budget or order.budget < 0:
            raise Refused(Reason.BAD_SUM)
        return
    least, most = terms.least_lots or 1, terms.most_lots or terms.lots
    if not least <= order.lots <= most:
        raise Refused(Reason.BID_SIZE, least=least, most=most)
    check_rate(instrument, terms, order.price)
