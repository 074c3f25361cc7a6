"""Naming an account that lacks something, and giving it until the next trading day's close."""

from datetime import date

from msgspec.structs import replace

from engine.checks import limits
from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.accounts import Shortfall
from engine.protocol.amounts import plain
from engine.protocol.day import trading_day_from
from engine.protocol.desk import NoticeKind


def usual_deadline(state: State) -> date:
    return trading_day_from(state.venue.day, state.calendar, 1)


def is_due(state: State, deadline: date | None) -> bool:
    return deadline is not None and deadline <= state.venue.day


def of_owner(state: State, owner: str) -> list[Shortfall]:
    return [each for each in state.shortfalls.values() if state.accounts[each.account].owner == owner]


def note(
    state: State, account: str, asset: str, section: str, amount: int, deadline: date | None = None
) -> None:
    """With no section it is a margin call, and 0 ends it. A later `deadline` makes it a new default."""
    old = state.shortfalls.get((account, asset, section))
    if not amount:
        if old:
            state.emit(replace(old, amount=0))
            if not any((debt.account, debt.asset) == (account, asset) for debt in state.debts.values()):
                tell(state, NoticeKind.DEFAULT_OVER, account, asset)
        return
    kept = old if old and old.deadline and old.deadline >= (deadline or old.deadline) else None
    new = kept or Shortfall(account, asset, section, 0, state.time, deadline or usual_deadline(state))
    if (new := replace(new, amount=amount)) != old:
        state.emit(new)
        state.shaken.add((account, asset))
    # A call is stated anew when a part of it has just become a debt, or the two would seem to add up.
    split = new != old and any(
        (debt.account, debt.time) == (account, state.time) for debt in state.debts.values()
    )
    if amount > (old.amount if old else 0) or split:
        tell(state, NoticeKind.NOT_DELIVERED if section else NoticeKind.MARGIN_CALL, account, asset, amount)
    if not kept:
        tell(state, NoticeKind.DEADLINE, account, asset, day=new.deadline)


def tell(
    state: State, kind: NoticeKind, account: str, asset: str, amount: int | None = None, **figures: object
) -> None:
    """To the account's owner."""
    if amount is not None:
        figures["needed"] = plain(amount, limits.precision_on(state, account))
    notify(state, kind, "", state.accounts[account].owner, account, asset=asset, **figures)
