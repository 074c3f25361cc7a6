"""Changing a specification now or on a date, and telling everyone (SPIMEX 5.4, 5.6; SPB 3.4, 14.7)."""

from datetime import date, timedelta

from msgspec.structs import replace

from engine.checks import notice
from engine.core.directory import listing
from engine.core.state import State, changes, fields, find
from engine.core.state.notices import notify
from engine.protocol.changes import MOST_DAYS_AHEAD, ChangeState, PendingChange, WithdrawChange
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import Record, User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import SaveInstrument, SetListing
from engine.protocol.terms import Listing


def save_instrument(state: State, sender: User, command: SaveInstrument) -> list[Record]:
    """With a date, a draft is saved at once, so that all can read it, and comes into force on that day."""
    day = _day_ahead(state, command.effective)
    old = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT) if command.existing else None
    if day is None:
        new = listing.save(state, command, sender.code)
        _tell_of(state, old, new, state.venue.day)
        return [new]
    if old and old.listing is not Listing.DRAFT:
        return [old, _plan_terms(state, old, command, day)]
    if not command.in_force:
        raise Refused(Reason.DOES_NOT_FIT, field="effective")
    command = replace(command, in_force=False)
    draft = listing.prepare(state, command)[0]
    _check_listing(state, draft, Listing.IN_FORCE, day)
    return [
        listing.save(state, command, sender.code),
        changes.plan(state, draft.ticker, day, Listing.IN_FORCE),
    ]


def set_listing(state: State, sender: User, command: SetListing) -> list[Record]:
    day = _day_ahead(state, command.effective)
    old = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT)
    if day:
        _check_listing(state, old, command.listing, day)
        return [old, changes.plan(state, old.ticker, day, command.listing)]
    return list(_relist(state, old, command.listing, sender.code, state.venue.day))


def withdraw(state: State, sender: User, command: WithdrawChange) -> list[PendingChange]:
    reason, change = fields.required(command.reason, "reason"), state.changes.get(command.number)
    if change is None:
        raise Refused(Reason.UNKNOWN_CHANGE, number=command.number)
    if change.state is ChangeState.PENDING:
        notify(state, NoticeKind.CHANGE_WITHDRAWN, reason, subject=change.ticker, day=change.day)
    return [state.emit(replace(change, state=ChangeState.WITHDRAWN))]


def make_due(state: State, day: date) -> None:
    """Between two days, when no board is open. Those whose day the engine missed are made in their order."""
    for change in changes.pending(state, day):
        try:
            _make(state, change, day)
        except Refused as error:
            state.emit(replace(change, state=ChangeState.FAILED, refusal=error.refusal))
            notify(state, NoticeKind.CHANGE_FAILED, "", subject=change.ticker, day=change.day)
        else:
            state.emit(replace(change, state=ChangeState.MADE))


def _make(state: State, change: PendingChange, day: date) -> None:
    old, user = state.instruments[change.ticker], state.venue.code
    _check_lives(old, change.day)
    if change.listing:
        _relist(state, old, change.listing, user, day)
        return
    changed = {name: getattr(change.terms, name) for name in change.changed}
    command = replace(notice.as_command(old, state.markets[old.ticker]), **changed)
    _tell_of(state, old, listing.save(state, command, user, overnight=True), day)


def _relist(state: State, old: Instrument, to: Listing, user: str, day: date) -> list[Instrument]:
    was = dict(state.instruments)
    moved = listing.relist(state, old, to, user)
    for new in moved:
        _tell_of(state, was[new.ticker], new, day)
    return moved


def _tell_of(state: State, old: Instrument | None, new: Instrument, day: date) -> None:
    """Of what has just been done. A draft is nobody's concern."""
    was = old.listing if old else Listing.DRAFT
    if was is Listing.DRAFT and new.listing is not Listing.IN_FORCE:
        return
    if old and old.future and new.future and was is new.listing and old.future.expiry != new.future.expiry:
        notify(state, NoticeKind.EXPIRY_MOVED, "", subject=new.ticker, day=new.future.expiry)
    changed = was is not new.listing or any(getattr(old, name) != getattr(new, name) for name in notice.TERMS)
    if changed and (was is not Listing.DRAFT or notice.is_established(state)):
        notify(
            state,
            changes.NOTICES[None if was is new.listing else new.listing],
            "",
            subject=new.ticker,
            day=day,
        )


def _plan_terms(state: State, old: Instrument, command: SaveInstrument, day: date) -> PendingChange:
    """It is checked now as it will be then, so that a slip is refused while its author is there."""
    _check_lives(old, day)
    market = state.markets[old.ticker]
    if old.listing is Listing.IN_FORCE:
        command = replace(command, base=market.base, band=market.band)
    terms = notice.as_command(*listing.prepare(state, command, overnight=True))
    changed = notice.differences(notice.as_command(old, market), terms)
    coming = (
        c for c in changes.pending(state, day) if (c.ticker, c.day, c.changed) == (old.ticker, day, changed)
    )
    if not changed or any(all(getattr(c.terms, f) == getattr(terms, f) for f in changed) for c in coming):
        raise Refused(Reason.NOTHING_TO_CHANGE)
    if terms.future and terms.future.expiry < day:
        raise Refused(Reason.BAD_VALUE, field="future", value=terms.future.expiry)
    return changes.plan(state, old.ticker, day, None, terms, changed)


def _check_listing(state: State, instrument: Instrument, to: Listing, day: date) -> None:
    """It must be able to follow those announced before it, as a return follows a suspension."""
    _check_lives(instrument, day)
    earlier = [c.listing for c in changes.pending(state, day) if c.ticker == instrument.ticker and c.listing]
    if to not in (earlier[-1] if earlier else instrument.listing).successors:
        raise Refused(Reason.NOTHING_TO_CHANGE)


def _check_lives(instrument: Instrument, day: date) -> None:
    if instrument.listing is Listing.ENDED or (instrument.future and instrument.future.expiry < day):
        raise Refused(Reason.ENDS_FIRST, ticker=instrument.ticker, day=day)


def _day_ahead(state: State, day: date | None) -> date | None:
    """None means at once."""
    today = state.venue.day
    if day and day < today:
        raise Refused(Reason.IN_THE_PAST)
    if day and day > today + timedelta(days=MOST_DAYS_AHEAD):
        raise Refused(Reason.BAD_VALUE, field="effective", value=day)
    return day if day != today else None
