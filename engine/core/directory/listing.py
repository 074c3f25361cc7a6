"""Setting up what is traded: sections, boards, instruments and their life cycle."""

import re
from collections.abc import Mapping
from datetime import timedelta

from msgspec.structs import replace

from engine.checks import allowed, eligibility, issuers, notice, securities
from engine.core.auctions import tenders
from engine.core.clearing import futures
from engine.core.day import phases, timetable
from engine.core.directory import specification
from engine.core.entry import stop_endings
from engine.core.issuers import announcements, shares
from engine.core.matching import endings, uncovered
from engine.core.money import cover
from engine.core.prices import bands
from engine.core.state import State, fields, find
from engine.protocol.base import MAX_LOTS, MAX_PRECISION, MAX_PRICE
from engine.protocol.codes import LONGEST, is_fit, normalize
from engine.protocol.directory import Board, Record, Section, User, Venue
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import ActionKind, ActionState, CorporateAction, WithdrawAction
from engine.protocol.modes import Mode
from engine.protocol.periods import check_periods
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import SaveBoard, SaveInstrument, SaveSection, SaveVenue
from engine.protocol.terms import Listing, OrderState, OrderType, Phase
from engine.protocol.trading import Market


def new_code(table: Mapping[str, Record], typed: str, field: str, longest: int = LONGEST) -> str:
    """A code that is free and fit for use."""
    code = normalize(fields.required(typed, field))
    if not is_fit(code, longest):
        raise Refused(Reason.BAD_CODE, field=field, most=longest)
    if code in table:
        raise Refused(Reason.ALREADY_EXISTS, code=code)
    return code


def save_venue(state: State, sender: User, command: SaveVenue) -> list[Venue]:
    limit = command.four_eyes_above
    fields.check_sum(limit, "four_eyes_above")
    return [
        state.emit(replace(state.venue, name=fields.required(command.name, "name"), four_eyes_above=limit))
    ]


def save_section(state: State, sender: User, command: SaveSection) -> list[Section]:
    if command.existing:
        code = find(state.sections, command.code, Reason.UNKNOWN_SECTION).code
    else:
        code = new_code(state.sections, command.code, "code")
    return [state.emit(Section(code, fields.required(command.name, "name")))]


def save_board(state: State, sender: User, command: SaveBoard) -> list[Board]:
    name = fields.required(command.name, "name")
    if command.existing:
        return [state.emit(replace(find(state.boards, command.code, Reason.UNKNOWN_BOARD), name=name))]
    section = find(state.sections, command.section, Reason.UNKNOWN_SECTION).code
    check_periods(command.profile.timetable, command.profile.auction != "none")
    board = state.emit(Board(new_code(state.boards, command.code, "code"), name, section, command.profile))
    if command.timetabled:
        timetable.start(state, board.code)
    return [board]


def prepare(state: State, command: SaveInstrument, overnight: bool = False) -> tuple[Instrument, Market]:
    """Check it, and change nothing. `overnight` there are no orders, so their terms may change too."""
    old = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT) if command.existing else None
    instrument = _specified(state, command, old)
    specification.check(state, instrument, command.base)
    if old and old.listing is Listing.IN_FORCE:
        # Active orders hold what these gave this morning.
        instrument = replace(instrument, day=old.day, settles=old.settles, accrued=old.accrued)
    else:
        instrument = instrument.on(state.venue.day, state.calendar_of(instrument), state.profile(instrument))
    if old and old.listing is not Listing.DRAFT:
        specification.check_change(state, old, instrument, overnight)
    elif command.in_force:
        _check_security_in_force(state, instrument)
        instrument = replace(instrument, listing=Listing.IN_FORCE)
    market = state.markets.get(instrument.ticker) or Market(instrument.ticker)
    # While it is in force the band is the Makler's, who announces every change (SPVB-R 5.7).
    if (
        old is None
        or old.listing is not Listing.IN_FORCE
        or (overnight and (old.tick, market.base, market.band) != (command.tick, command.base, command.band))
    ):
        market = bands.with_band(market, instrument, command.base, command.band)
        cover.check_bearable(state, instrument, market.base or 0)
    return instrument, market


def save(state: State, command: SaveInstrument, user: str, overnight: bool = False) -> Instrument:
    instrument, market = prepare(state, command, overnight)
    old = state.instruments.get(instrument.ticker)
    if old:
        specification.check_auctions(state, old, instrument)
    state.emit(instrument)
    state.emit(market)
    if old and (old.precision, old.lot, old.currency) != (
        instrument.precision,
        instrument.lot,
        instrument.currency,
    ):
        stop_endings.annul_repriced(state, [instrument.ticker], user)
    if old is None or old.listing is Listing.DRAFT:
        wait_for_splits(state)
        timetable.join(state, instrument.ticker)
    if old and old.issuer != instrument.issuer:
        for ticker in securities.tickers_of(state.instruments, instrument.ticker)[1:]:
            state.emit(replace(state.instruments[ticker], issuer=instrument.issuer))
    if old and (old.modes, old.order_types) != (instrument.modes, instrument.order_types):
        _annul_what_is_barred(state, instrument, user)
    return state.instruments[instrument.ticker]


def relist(state: State, instrument: Instrument, listing: Listing, user: str) -> list[Instrument]:
    """SPVB 1(14), SPB 3, SPIMEX 5. Leaving force closes the instrument, and ends its orders and auctions."""
    if listing not in instrument.listing.successors:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    if listing is Listing.IN_FORCE:
        _check_security_in_force(state, instrument)
    tickers = [instrument.ticker, *notice.taken_along(state.instruments, instrument, listing)]
    phases.close(state, tickers, OrderState.ANNULLED, user)
    tenders.void_all(state, tickers, "")
    if listing is not Listing.IN_FORCE and not instrument.delivers:
        phases.annul_pledges(state, instrument.ticker)
    for ticker in tickers:
        if listing is Listing.ENDED:
            futures.wind_up(state, ticker)
        state.emit(replace(state.instruments[ticker], listing=listing))
    for split in _coming_splits(state):
        if listing is not Listing.IN_FORCE and split.ticker == instrument.ticker and split.suspended:
            # Those that waited for the split now wait for the share.
            state.emit(replace(split, suspended=()))
    wait_for_splits(state)
    for ticker in tickers:
        timetable.join(state, ticker)
    return [state.instruments[ticker] for ticker in tickers]


def wait_for_splits(state: State) -> None:
    """What each dawn does, for a ticker that comes to settle across a split in the middle of a day."""
    for split in _coming_splits(state):
        shares.suspend_ahead(state, split)
        waiting = (state.instruments[ticker] for ticker in state.corporate_actions[split.number].suspended)
        if tickers := [each.ticker for each in waiting if each.listing is Listing.SUSPENDED]:
            phases.close(state, tickers, OrderState.ANNULLED)


def withdraw_action(state: State, sender: User, command: WithdrawAction) -> list[CorporateAction]:
    """The tickers that waited for a split take up their board's period at once."""
    withdrawn = announcements.withdraw(state, sender, command)
    for ticker in withdrawn[0].suspended:
        if state.markets[ticker].phase is Phase.CLOSED and not state.markets[ticker].shut:
            timetable.join(state, ticker)
    return withdrawn


def _coming_splits(state: State) -> list[CorporateAction]:
    actions = state.corporate_actions.values()
    return [each for each in actions if each.kind is ActionKind.SPLIT and each.state is ActionState.ANNOUNCED]


def _specified(state: State, command: SaveInstrument, old: Instrument | None) -> Instrument:
    for field, least, most in (("precision", 0, MAX_PRECISION), ("tick", 1, MAX_PRICE), ("lot", 1, MAX_LOTS)):
        if not least <= getattr(command, field) <= most:
            raise Refused(Reason.BAD_VALUE, field=field, value=getattr(command, field))
    if not re.fullmatch("[A-Z]{3}", normalize(command.currency)):
        raise Refused(Reason.BAD_VALUE, field="currency", value=command.currency)
    ticker = old.ticker if old else new_code(state.instruments, command.ticker, "ticker")
    delivers = normalize(command.delivers)
    if command.issuer.strip():
        issuer = find(state.participants, command.issuer, Reason.UNKNOWN_PARTICIPANT).code
    else:
        known = state.instruments.get(delivers) or old
        issuer = known.issuer if known and command.kind.is_security else ""
    modes, types = (
        (getattr(old, field, ()) if getattr(command, field) is None else getattr(command, field))
        for field in ("modes", "order_types")
    )
    return replace(
        Instrument(**{field: getattr(command, field) for field in notice.TERMS}),
        ticker=ticker,
        board=find(state.boards, command.board, Reason.UNKNOWN_BOARD).code,
        name=fields.required(command.name, "name"),
        currency=normalize(command.currency),
        unit=command.unit.strip(),
        basis=command.basis.strip(),
        listing=old.listing if old else Listing.DRAFT,
        starting_price=old.starting_price if old and old.listing is Listing.IN_FORCE else command.base,
        delivers=delivers,
        loan=command.loan and replace(command.loan, basket=tuple(map(normalize, command.loan.basket))),
        future=command.future and replace(command.future, main=normalize(command.future.main)),
        issuer=issuer,
        modes=tuple(mode for mode in Mode if mode in modes),
        order_types=tuple(kind for kind in OrderType if kind in types),
    )


def _check_security_in_force(state: State, instrument: Instrument) -> None:
    """A ticker or a repo cannot trade what has been suspended or ended, or will have been redeemed."""
    if (matures := issuers.maturity(instrument)) and matures <= instrument.settles:
        raise Refused(Reason.ENDS_FIRST, ticker=instrument.ticker, day=instrument.settles + timedelta(days=1))
    delivered = (instrument.delivers,) if instrument.kind.is_security and instrument.delivers else ()
    behind = [state.instruments[t] for t in (instrument.loan.basket if instrument.loan else delivered)]
    if behind and all(each.listing in (Listing.SUSPENDED, Listing.ENDED) for each in behind):
        raise Refused(Reason.NOT_IN_FORCE, ticker=behind[0].ticker)


def _annul_what_is_barred(state: State, instrument: Instrument, user: str) -> None:
    market, barred = state.markets[instrument.ticker], []
    for order in endings.active_in(state, [instrument.ticker]):
        try:
            allowed.check_allowed(instrument, eligibility.mode_of(market, order), order)
        except Refused as error:
            barred.append(replace(order, refusal=error.refusal))
    uncovered.annul_orders(state, barred, "", user)
