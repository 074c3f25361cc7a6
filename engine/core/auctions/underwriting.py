"""Who may place a security, buy it back or set its coupons, and what a contest does to them (SPVB 5.1.1)."""

from fractions import Fraction

from msgspec.structs import replace

from engine.checks import bidding, notice, securities
from engine.core.state import State, changes
from engine.protocol.day import trading_day_from
from engine.protocol.instrument import Instrument
from engine.protocol.modes import Mode
from engine.protocol.refusals import Reason, Refused
from engine.protocol.tenders import Result, Tender, Underwriting
from engine.protocol.terms import Listing, TenderKind
from engine.protocol.trading import Trade

_PLACING = TenderKind.PLACEMENT, TenderKind.COUPON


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


def open_after_placement(state: State, instrument: Instrument, tender: Tender) -> None:
    """3.1(10): a security that was listed only for its placement gets every mode once that is over.

    It is announced like any change, so all are told, and the administrator can withdraw it.
    """
    if tender.terms.kind not in _PLACING:
        return
    listings = {each.ticker: each for each in _listings(state, instrument)}
    running = (t.terms for t in state.tenders.values() if not t.stage.is_over)
    last = max(terms.day for terms in running if terms.ticker in listings and terms.kind in _PLACING)
    announced = {change.ticker for change in changes.pending(state) if "modes" in change.changed}
    for ticker, each in listings.items():
        if each.modes == (Mode.TENDER,) and each.listing is not Listing.ENDED and ticker not in announced:
            terms = replace(notice.as_command(each, state.markets[ticker]), modes=())
            day = trading_day_from(last, state.calendar_of(each), 1)
            changes.plan(state, ticker, day, None, terms, ("modes",))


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
