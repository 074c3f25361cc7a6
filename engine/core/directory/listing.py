"""Setting up what is traded: sections, boards, instruments and their life cycle."""

import re
from collections.abc import Mapping

from msgspec.structs import replace

from engine.core.auctions import tenders
from engine.core.clearing import futures
from engine.core.day import phases, timetable
from engine.core.directory import specification
from engine.core.money import cover
from engine.core.prices import bands
from engine.core.state import State, fields, find
from engine.protocol.base import MAX_LOTS, MAX_PRECISION, MAX_PRICE
from engine.protocol.codes import LONGEST, is_fit, normalize
from engine.protocol.directory import Board, Record, Section, User, Venue
from engine.protocol.instrument import Instrument
from engine.protocol.periods import check_periods
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import SaveBoard, SaveInstrument, SaveSection, SaveVenue, SetListing
from engine.protocol.terms import Listing, OrderState
from engine.protocol.trading import Market

# Changing these would change the meaning of recorded prices and balances.
_FIXED_IN_FORCE = ("board", "precision", "lot", "currency", "kind", "settlement", "delivers", "future")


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


def save_instrument(state: State, sender: User, command: SaveInstrument) -> list[Instrument]:
    old = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT) if command.existing else None
    for field, least, most in (("precision", 0, MAX_PRECISION), ("tick", 1, MAX_PRICE), ("lot", 1, MAX_LOTS)):
        if not least <= getattr(command, field) <= most:
            raise Refused(Reason.BAD_VALUE, field=field, value=getattr(command, field))
    if not re.fullmatch("[A-Z]{3}", normalize(command.currency)):
        raise Refused(Reason.BAD_VALUE, field="currency", value=command.currency)
    instrument = Instrument(
        ticker=old.ticker if old else new_code(state.instruments, command.ticker, "ticker"),
        board=find(state.boards, command.board, Reason.UNKNOWN_BOARD).code,
        name=fields.required(command.name, "name"),
        precision=command.precision,
        tick=command.tick,
        lot=command.lot,
        currency=normalize(command.currency),
        unit=command.unit.strip(),
        basis=command.basis.strip(),
        listing=old.listing if old else Listing.DRAFT,
        kind=command.kind,
        qualified_only=command.qualified_only,
        starting_price=old.starting_price if old and old.listing is Listing.IN_FORCE else command.base,
        bond=command.bond,
        settlement=command.settlement,
        margin=command.margin,
        sell_margin=command.sell_margin,
        delivers=normalize(command.delivers),
        loan=command.loan and replace(command.loan, basket=tuple(map(normalize, command.loan.basket))),
        future=command.future,
        forfeit=command.forfeit,
        issuer=command.issuer and find(state.participants, command.issuer, Reason.UNKNOWN_PARTICIPANT).code,
    )
    specification.check(state, instrument, command.base)
    if old and old.listing is Listing.IN_FORCE:
        # Active orders hold what these gave this morning.
        instrument = replace(instrument, day=old.day, settles=old.settles, accrued=old.accrued)
    else:
        instrument = instrument.on(state.venue.day, state.calendar, state.profile(instrument))
    if old and old.listing is not Listing.DRAFT:
        for field in (*_FIXED_IN_FORCE, "tick") if old.future else _FIXED_IN_FORCE:
            if getattr(old, field) != getattr(instrument, field):
                raise Refused(Reason.FIXED_FIELD, field=field)
        # These bear on active orders, which a suspended instrument has none of.
        for field in (
            ("tick", "bond", "margin", "sell_margin", "loan", "forfeit")
            if old.listing is Listing.IN_FORCE
            else ()
        ):
            if getattr(old, field) != getattr(instrument, field):
                raise Refused(Reason.FIXED_FIELD, field=field)
        if old.forfeit != instrument.forfeit and any(
            d.ticker == old.ticker for d in state.deliveries.values()
        ):
            raise Refused(Reason.FIXED_FIELD, field="forfeit")
    elif command.in_force:
        instrument = replace(instrument, listing=Listing.IN_FORCE)
    market = state.markets.get(instrument.ticker) or Market(instrument.ticker)
    # While it is in force the band is the Makler's, who announces every change (SPVB-R 5.7).
    if old is None or old.listing is not Listing.IN_FORCE:
        market = bands.with_band(market, instrument, command.base, command.band)
        cover.check_bearable(state, instrument, market.base or 0)
    state.emit(instrument)
    state.emit(market)
    if old is None or old.listing is Listing.DRAFT:
        timetable.join(state, instrument.ticker)
    return [instrument]


def set_listing(state: State, sender: User, command: SetListing) -> list[Instrument]:
    """SPVB 1(14), SPB 3, SPIMEX 5. Leaving force closes the instrument, and ends its orders and auctions."""
    instrument = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT)
    if command.listing not in instrument.listing.successors:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    phases.close(state, [instrument.ticker], OrderState.ANNULLED, sender.code)
    tenders.void_all(state, [instrument.ticker], "")
    if command.listing is Listing.ENDED:
        futures.wind_up(state, instrument.ticker)
    instrument = state.emit(replace(instrument, listing=command.listing))
    timetable.join(state, instrument.ticker)
    return [instrument]
