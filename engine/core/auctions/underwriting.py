"""Who may place a security, buy it back or set its coupons, and what a contest does to them (SPVB 5.1.1)."""

from fractions import Fraction

from msgspec.structs import replace

from engine.checks import bidding, securities
from engine.core.state import State
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.tenders import Result, Tender, Underwriting
from engine.protocol.terms import TenderKind
from engine.protocol.trading import Trade


def check(state: State, instrument: Instrument, kind: TenderKind, initiator: str) -> None:
    """5.1.1(3), (4). Where no issuer is named, anyone may sell or buy with their own means.

    Coupons bind others, so they are then left to whoever first brought the bond to the market.
    """
    if not bidding.may_initiate(instrument, initiator):
        raise Refused(Reason.NOT_THE_ISSUER, ticker=instrument.ticker)
    if kind is not TenderKind.COUPON or not instrument.bond:
        return
    if all(coupon is not None for _, coupon in instrument.bond.coupons):
        raise Refused(Reason.COUPONS_KNOWN, ticker=instrument.ticker)
    if not instrument.issuer and _underwriter(state, instrument, initiator) != initiator:
        raise Refused(Reason.NO_ISSUER, ticker=instrument.ticker)


def note_allocation(state: State, instrument: Instrument, tender: Tender, result: Result) -> None:
    """A contest's cut-off sets the unknown coupons, under every ticker of the bond."""
    if not instrument.bond or tender.terms.kind is TenderKind.BUY_BACK:
        return
    underwriter = instrument.issuer or _underwriter(state, instrument, tender.initiator)
    if tender.terms.kind is TenderKind.COUPON:
        unknown = tuple(day for day, coupon in instrument.bond.coupons if coupon is None)
        state.emit(Underwriting(instrument.asset, underwriter, tender.number, result.lots, unknown))
        rate = Fraction(instrument.decimal(result.cutoff))
        for each in _listings(state, instrument):
            state.emit(replace(each, bond=each.bond and each.bond.at_rate(rate)))
    elif underwriter and instrument.asset not in state.underwritings:
        state.emit(Underwriting(instrument.asset, underwriter))


def note_annulment(state: State, trade: Trade) -> None:
    """SPVB 4.4(4): a contest with no trade left has set nothing. A rate that has been paid once stands."""
    instrument = state.instruments[trade.ticker]
    known = state.underwritings.get(instrument.asset)
    if not (known and trade.tender and known.contest == trade.tender):
        return
    known = state.emit(replace(known, lots=known.lots - trade.lots))
    if known.lots > 0 or any(day <= state.venue.day for day in known.coupons):
        return
    for each in _listings(state, instrument):
        if each.bond:
            coupons = tuple((day, None if day in known.coupons else sum_) for day, sum_ in each.bond.coupons)
            state.emit(replace(each, bond=replace(each.bond, coupons=coupons)))


def _listings(state: State, instrument: Instrument) -> list[Instrument]:
    return [state.instruments[t] for t in securities.tickers_of(state.instruments, instrument.ticker)]


def _underwriter(state: State, instrument: Instrument, newcomer: str) -> str:
    """Nobody, if the bond was trading on earlier days before anyone is known to have placed it."""
    if known := state.underwritings.get(instrument.asset):
        return known.underwriter
    tallies = (state.tallies.get(each.ticker) for each in _listings(state, instrument))
    return "" if any(tally and (tally.last or tally.latest) for tally in tallies) else newcomer
