"""Whether the parts of an instrument's specification fit its kind and each other."""

import re
from itertools import pairwise

from engine.core.state import State, fields, find
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import WHOLE, plain
from engine.protocol.instrument import Future, Instrument, Loan
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import InstrumentKind, Listing, LoanKind


def check(state: State, instrument: Instrument, base: int | None) -> None:
    kind, later = instrument.kind, instrument.settlement is not None
    _check_bond(instrument)
    for field, needed, given in (
        ("loan", kind.is_loan, instrument.loan),
        ("future", kind is InstrumentKind.FUTURE, instrument.future),
    ):
        if needed != bool(given):
            raise Refused(Reason.REQUIRED if needed else Reason.DOES_NOT_FIT, field=field)
    for field, fits in (
        ("settlement", not (later and instrument.future)),
        ("margin", later or instrument.future or instrument.margin == WHOLE),
        ("sell_margin", not instrument.sell_margin or (later and kind is InstrumentKind.GOODS)),
        ("forfeit", not instrument.forfeit or (later and not instrument.loan)),
        ("issuer", not instrument.issuer or kind.is_security),
        ("currency", not instrument.is_margined_fx or instrument.currency == HOME_CURRENCY),
    ):
        if not fits:
            raise Refused(Reason.DOES_NOT_FIT, field=field)
    _check_asset(state, instrument)
    if instrument.loan:
        _check_loan(state, instrument, instrument.loan)
    if instrument.future:
        _check_future(state, instrument, instrument.future, base)


def _check_bond(instrument: Instrument) -> None:
    bond = instrument.bond
    if (instrument.kind is InstrumentKind.BOND) != (bond is not None):
        raise Refused(Reason.BAD_VALUE, field="par", value=plain(bond.par, 2) if bond else 0)
    if bond and bond.coupons:
        if bond.issued is None:
            raise Refused(Reason.REQUIRED, field="issued")
        for earlier, later in pairwise([bond.issued, *(day for day, _ in bond.coupons)]):
            if later <= earlier:
                raise Refused(Reason.BAD_VALUE, field="coupons", value=later)


def _check_asset(state: State, instrument: Instrument) -> None:
    """A currency names itself. Another ticker of the same security or goods names the first."""
    asset = instrument.delivers
    if instrument.kind is InstrumentKind.CURRENCY:
        fits = (
            bool(re.fullmatch("[A-Z]{3}", fields.required(asset, "delivers")))
            and asset != instrument.currency
        )
    else:
        first = state.instruments.get(asset)
        fits = not asset or bool(
            first and first.is_held and not first.delivers and first.kind is instrument.kind
        )
    if not fits:
        raise Refused(Reason.BAD_VALUE, field="delivers", value=asset)
    # Cover is kept by asset, so one code must not name both a currency and something else.
    for other in state.listings_of(instrument):
        if other.ticker != instrument.ticker and other.kind is not instrument.kind:
            raise Refused(Reason.ALREADY_EXISTS, code=other.asset)


def _check_loan(state: State, instrument: Instrument, loan: Loan) -> None:
    repo = instrument.kind is InstrumentKind.REPO
    for field, fits in (
        (
            "kind",
            loan.kind is LoanKind.TERM or instrument.kind in (InstrumentKind.DEPOSIT, InstrumentKind.CREDIT),
        ),
        ("days", (loan.kind is LoanKind.DEMAND) == (not loan.days)),
        ("early_rate", loan.kind is LoanKind.COMBINED or not loan.early_rate),
        ("basket", repo == bool(loan.basket)),
        ("discount", repo or not loan.discount),
    ):
        if not fits:
            raise Refused(Reason.DOES_NOT_FIT, field=field)
    for ticker in loan.basket:
        security = find(state.instruments, ticker, Reason.UNKNOWN_INSTRUMENT)
        if not security.kind.is_security or security.delivers or security.currency != instrument.currency:
            raise Refused(Reason.BAD_VALUE, field="basket", value=ticker)


def _check_future(state: State, instrument: Instrument, future: Future, base: int | None) -> None:
    """It needs a settlement price at each clearing, and one to start from (SPB App. 1(5))."""
    if state.profile(instrument).prices != "spb":
        raise Refused(Reason.DOES_NOT_FIT, field="board")
    if instrument.lot != 1:
        raise Refused(Reason.DOES_NOT_FIT, field="lot")
    if base is None:
        raise Refused(Reason.REQUIRED, field="base")
    if future.expiry < state.venue.day and instrument.listing is Listing.DRAFT:
        raise Refused(Reason.BAD_VALUE, field="future", value=future.expiry)
