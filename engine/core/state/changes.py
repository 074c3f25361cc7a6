"""The changes to specifications that are announced and not yet made."""

from datetime import date

from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.changes import ChangeState, PendingChange
from engine.protocol.desk import NoticeKind
from engine.protocol.setup import SaveInstrument
from engine.protocol.terms import Listing

NOTICES = {
    None: NoticeKind.SPECIFICATION_CHANGES,
    Listing.IN_FORCE: NoticeKind.SPECIFICATION_IN_FORCE,
    Listing.SUSPENDED: NoticeKind.SPECIFICATION_SUSPENDED,
    Listing.ENDED: NoticeKind.SPECIFICATION_ENDS,
}


def plan(
    state: State,
    ticker: str,
    day: date,
    to: Listing | None,
    terms: SaveInstrument | None = None,
    changed: tuple[str, ...] = (),
) -> PendingChange:
    notify(state, NOTICES[to], "", subject=ticker, day=day)
    number = state.next_number(PendingChange)
    return state.emit(PendingChange(number, state.time, ticker, day, to, terms, changed))


def pending(state: State, by: date = date.max) -> list[PendingChange]:
    due = (c for c in state.changes.values() if c.state is ChangeState.PENDING and c.day <= by)
    return sorted(due, key=lambda change: (change.day, change.number))
