"""Whether the parts of an instrument's specification fit its kind and each other, and which may change."""

import re
from itertools import pairwise

from engine.checks import allowed
from engine.core.prices import less_liquid
from engine.core.state import State, fields, find
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import WHOLE, plain
from engine.protocol.instrument import Future, Instrument, Loan
from engine.protocol.modes import Mode
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import InstrumentKind, Listing, LoanKind

# Changing these would change the meaning of recorded prices and balances.
_FIXED_IN_FORCE = (
    "board", "precision", "lot", "currency", "kind", "settlement", "delivers", "delivery_days", "tolerance",
)  # fmt: skip
# These bear on active orders. There are none overnight, or while an instrument is suspended.
_BEAR_ON_ORDERS = "tick", "bond", "margin", "sell_margin", "loan", "forfeit"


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
        ("order_types", set(instrument.order_types) <= set(state.profile(instrument).order_types)),
        ("currency", not instrument.is_margined_fx or instrument.currency == HOME_CURRENCY),
    ):
        if not fits:
            raise Refused(Reason.DOES_NOT_FIT, field=field)
    _check_shipping(state, instrument)
    _check_asset(state, instrument)
    if instrument.loan:
        _check_loan(state, instrument, instrument.loan)
    if instrument.future:
        _check_future(state, instrument, instrument.future, base)


def check_change(state: State, old: Instrument, new: Instrument, overnight: bool) -> None:
    """Of one that has been in force."""
    trading = old.listing is Listing.IN_FORCE and not overnight
    fixed = [*_FIXED_IN_FORCE, *(_BEAR_ON_ORDERS if trading else ())]
    fixed += ["tick"] if old.future else []
    for field in fixed:
        if getattr(old, field) != getattr(new, field):
            raise Refused(Reason.FIXED_FIELD, field=field)
    _check_unsettled(state, old, new)
    if old.future and new.future and old.future != new.future:
        # Its expiry can be moved (SPB 14.7), but what a contract is worth cannot.
        worth = [(each.tick_value, each.capped) for each in (old.future, new.future)]
        if old.listing is Listing.ENDED or worth[0] != worth[1]:
            raise Refused(Reason.FIXED_FIELD, field="future")
        if old.future.expiry != new.future.expiry < state.venue.day:
            raise Refused(Reason.BAD_VALUE, field="future", value=new.future.expiry)


def check_auctions(state: State, old: Instrument, new: Instrument) -> None:
    """An auction's bids outlast the night, and stand on the terms that it was announced under."""
    changed = [field for field in _BEAR_ON_ORDERS if getattr(old, field) != getattr(new, field)]
    changed += ["issuer"] if old.issuer not in ("", new.issuer) else []
    changed += [] if allowed.allows_mode(new, Mode.TENDER) else ["modes"]
    for tender in state.tenders.values() if changed else ():
        if tender.terms.ticker == old.ticker and not tender.stage.is_over:
            raise Refused(Reason.AUCTION_RUNNING, field=changed[0], number=tender.number)


def _check_unsettled(state: State, old: Instrument, new: Instrument) -> None:
    """A sale or a repo stands on the forfeit and the par that it was made at."""
    new_par = old.bond and new.bond and old.bond.par != new.bond.par
    for delivery in state.deliveries.values() if new_par or old.forfeit != new.forfeit else ():
        if old.forfeit != new.forfeit and delivery.ticker == old.ticker:
            raise Refused(Reason.FIXED_FIELD, field="forfeit", trade=delivery.trade)
        if new_par and any(move.asset == old.asset for move in delivery.moves):
            raise Refused(Reason.FIXED_FIELD, field="par", trade=delivery.trade)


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


def _check_shipping(state: State, instrument: Instrument) -> None:
    """The buyer's whole money is held from the settlement day until the goods are shipped."""
    if instrument.delivery_days is None:
        if instrument.tolerance:
            raise Refused(Reason.DOES_NOT_FIT, field="tolerance")
    elif instrument.kind is not InstrumentKind.GOODS or state.profile(instrument).collateral != "full":
        raise Refused(Reason.DOES_NOT_FIT, field="delivery_days")
    elif instrument.settlement is None:
        raise Refused(Reason.REQUIRED, field="settlement")
    elif instrument.margin != WHOLE:
        raise Refused(Reason.DOES_NOT_FIT, field="margin")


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
        if fits and first and first.issuer != instrument.issuer:
            raise Refused(Reason.DOES_NOT_FIT, field="issuer")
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
    less_liquid.check(state, instrument, future)
