"""Announcing an auction with one initiator (SPVB 5.1.1, 5.1.4, 5.3.1; SPIMEX 7.4–7.6)."""

from collections import ChainMap
from datetime import timedelta
from itertools import pairwise
from typing import Any

from msgspec.structs import replace

from engine.checks import admission, allowed, bidding
from engine.core.auctions import tender_hours, tenders, underwriting
from engine.core.state import State, fields, find
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT, MAX_LOTS
from engine.protocol.clock import DAY, MINUTE, next_minute, start_of
from engine.protocol.codes import normalize
from engine.protocol.day import is_trading_day
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.instrument import MAX_TERM_DAYS, Instrument
from engine.protocol.modes import Mode
from engine.protocol.refusals import Reason, Refused
from engine.protocol.tenders import AnnounceTender, MoveTender, Schedule, Tender, TenderTerms
from engine.protocol.terms import Listing, Pricing, Stage, TenderKind
from engine.protocol.trading import Market

MOST_RUNNING = 100


def announce(state: State, sender: User, command: AnnounceTender) -> list[Tender]:
    firm = state.participants[sender.participant]
    if not firm.initiator:
        raise Refused(Reason.NOT_AN_INITIATOR)
    if sum(t.initiator == firm.code and not t.stage.is_over for t in state.tenders.values()) >= MOST_RUNNING:
        raise Refused(Reason.TOO_LARGE, most=MOST_RUNNING)
    instrument = find(state.instruments, command.terms.ticker, Reason.UNKNOWN_INSTRUMENT)
    if instrument.listing is not Listing.IN_FORCE:
        raise Refused(Reason.NOT_IN_FORCE, ticker=instrument.ticker)
    allowed.check_mode(instrument, Mode.TENDER)
    terms = _tidied(state, command.terms, instrument)
    _check_offer(instrument, terms)
    underwriting.check(state, instrument, terms.kind, firm.code)
    _check_rulebook(state, instrument, terms)
    check_schedule(terms)
    if any(0 < time <= state.time for time in terms.schedule.times[1:]):
        raise Refused(Reason.IN_THE_PAST)
    tender_hours.check_hours(state, terms)
    number, client = state.next_number(Tender), normalize(command.client)
    tender = Tender(number, state.time, terms, firm.code, firm.name, client, command.account, sender.code)
    account, _ = admission.identify(
        state, instrument, tenders.counter_order(state, tender, terms.limit, 0), sender
    )
    tenders.enter(state, replace(tender, account=account.code), Stage.ANNOUNCED)
    tenders.follow(state, state.tenders[number])
    return [state.tenders[number]]


def move(state: State, sender: User, command: MoveTender) -> list[Tender]:
    reason, tender = fields.required(command.reason, "reason"), tenders.running(state, command.number)
    if command.stage and not command.minutes and command.stage is tender.next_stage:
        return [tenders.enter(state, tender, command.stage, reason)]
    times = tender.terms.schedule.times
    later = [time + command.minutes * MINUTE if time > state.time else time for time in times]
    if command.stage or tuple(later) == times:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    terms = replace(tender.terms, schedule=Schedule(*later))
    check_schedule(terms)
    tender_hours.check_hours(state, terms)
    tenders.tell(state, tender, NoticeKind.TENDER_DELAYED, reason, count=command.minutes)
    return [state.emit(replace(tender, terms=terms))]


def check_schedule(terms: TenderTerms) -> None:
    plan, dawn = terms.schedule, start_of(terms.day)
    given = [time for time in plan.times if time]
    in_order = all(earlier < later for earlier, later in pairwise(given))
    on_the_day = all(time < dawn + DAY for time in given) and all(
        dawn <= t for t in (plan.freeze, plan.decide) if t
    )
    if not (in_order and on_the_day) or (plan.improve and not terms.improvement):
        raise Refused(Reason.BAD_STAGES)


def _tidied(state: State, terms: TenderTerms, instrument: Instrument) -> TenderTerms:
    """With codes as they are registered, and times on whole minutes."""
    owners: ChainMap[str, Any] = ChainMap[str, Any](state.participants, state.clients)
    collect, *later = map(next_minute, terms.schedule.times)
    return replace(
        terms,
        ticker=instrument.ticker,
        schedule=Schedule(collect and max(collect, state.time // MINUTE * MINUTE), *later),
        invited=tuple(
            dict.fromkeys(find(owners, code, Reason.UNKNOWN_PARTICIPANT).code for code in terms.invited)
        ),
        most_values={
            find(state.participants, code, Reason.UNKNOWN_PARTICIPANT).code: most
            for code, most in terms.most_values.items()
        },
        note=terms.note.strip(),
    )


def _check_offer(instrument: Instrument, terms: TenderTerms) -> None:
    if terms.kind not in bidding.kinds_for(instrument):
        raise Refused(Reason.WRONG_INSTRUMENT, ticker=instrument.ticker)
    if not 0 < terms.lots <= MAX_LOTS:
        raise Refused(Reason.BAD_QUANTITY, most=MAX_LOTS)
    fixed = terms.pricing is Pricing.FIXED
    if terms.limit is not None:
        admission.check_price(instrument, Market(instrument.ticker), terms.limit)
    elif fixed:
        raise Refused(Reason.REQUIRED, field="price")
    if instrument.value(terms.limit or 0, terms.lots) > MAX_AMOUNT:
        raise Refused(Reason.TOO_LARGE, most=plain(MAX_AMOUNT, MONEY_PRECISION))
    least, most = terms.least_lots or 1, terms.most_lots or terms.lots
    for field, fits in (
        ("pricing", terms.pricing in bidding.pricings_for(terms.kind)),
        # SPVB 5.1.1(15), 5.3.1(15): the initiator chooses the order only where the price is fixed.
        ("by_time", fixed or not terms.by_time),
        ("improvement", not (fixed and terms.improvement)),
        # SPVB 3.1(15)
        ("non_competitive", not terms.non_competitive or (terms.kind is TenderKind.PLACEMENT and not fixed)),
        ("least_lots", least <= most),
        ("most_lots", most <= terms.lots),
    ):
        if not fits:
            raise Refused(Reason.DOES_NOT_FIT, field=field)


def _check_rulebook(state: State, instrument: Instrument, terms: TenderTerms) -> None:
    profile, today = state.profile(instrument), state.venue.day
    earliest = today + timedelta(days=profile.tender_notice_days)
    if terms.day < today:
        raise Refused(Reason.IN_THE_PAST)
    if terms.day < earliest:
        raise Refused(Reason.SHORT_NOTICE, days=profile.tender_notice_days, day=earliest)
    if terms.day > today + timedelta(days=MAX_TERM_DAYS):
        raise Refused(Reason.BAD_VALUE, field="day", value=terms.day)
    if terms.invited and profile.tenders_open_to_all:
        raise Refused(Reason.OPEN_TO_ALL)
    timetable = state.timetables.get(instrument.board)
    if timetable and timetable.usual and not is_trading_day(terms.day, state.calendar_of(instrument)):
        raise Refused(Reason.DAY_OFF, day=terms.day)
