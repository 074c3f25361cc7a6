"""The payments and splits that concern a user, worked out from the mirror."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from engine.checks import issuers
from engine.client import Mirror
from engine.protocol.day import trading_day_from
from engine.protocol.issuers import ActionKind, ActionState, CorporateAction

# The staff's list is of every bond, so it looks no further.
_STAFF_HORIZON = timedelta(days=366)


class Row(NamedTuple):
    """What an `owner` gets on so many securities, or `pays` as their issuer. With none, the bare action."""

    action: CorporateAction
    day: date
    owner: str = ""
    quantity: int | None = None
    amount: int | None = None
    pays: bool = False

    @property
    def key(self) -> tuple[str, date, int, str, bool]:
        return self.action.ticker, self.action.day, self.action.number, self.owner, self.pays


def rows(mirror: Mirror) -> Iterator[Row]:
    """What is still to come is reckoned on today's holdings; what has been recorded, on the list."""
    staff, today = mirror.user.role.is_staff, mirror.venue.day
    recorded = defaultdict[int, Counter[str]](Counter)
    for each in mirror.entitlements.values():
        recorded[each.action][_owner(mirror, each.account)] += each.quantity
    own = {b.asset for b in mirror.balances.values()} | {c.pledge for c in mirror.contracts.values()}
    actions = list(mirror.corporate_actions.values())
    for bond in issuers.bonds(mirror):
        if staff or bond.ticker in own or bond.ticker in mirror.issues:
            actions += issuers.payments(bond, today, today + _STAFF_HORIZON if staff else date.max)
    held = {} if staff else {t: _held(mirror, t) for t in {action.ticker for action in actions} & own}
    for action in actions:
        coming = action.state is ActionState.ANNOUNCED
        holders = held.get(action.ticker, Counter()) if coming else recorded[action.number]
        found = list(_of_action(mirror, action, holders))
        issuer = issuers.issuer_of(mirror, action.ticker) if staff else ""
        yield from found or ([Row(action, _day(mirror, action), issuer)] if action.number or staff else [])


def _of_action(mirror: Mirror, action: CorporateAction, holders: Counter[str]) -> Iterator[Row]:
    staff, issue, day = mirror.user.role.is_staff, mirror.issues.get(action.ticker), _day(mirror, action)
    coming, issuer = action.state is ActionState.ANNOUNCED, issuers.issuer_of(mirror, action.ticker)

    def row(owner: str, quantity: int, pays: bool) -> Row:
        amount = None if action.income is None else action.due_on(quantity)
        # What a split leaves over is counted in parts of a share.
        shown = quantity if coming or action.kind is not ActionKind.SPLIT else None
        return Row(action, day, owner, shown, amount, pays)

    if action.state is ActionState.WITHDRAWN:
        return
    if staff and not coming:
        yield row(issuer, holders.total() - holders[issuer], True)
    elif issue and issue.participant and coming and action.kind is not ActionKind.SPLIT:
        yield row(issuer, issue.outstanding, True)
    elif issue and not (coming or action.state.is_over):
        yield Row(action, day, issuer, None, issue.arrears.get(action.number), True)
    for owner, quantity in () if staff else holders.items():
        if owner != issuer:
            yield row(owner, quantity, False)


def _day(mirror: Mirror, action: CorporateAction) -> date:
    if action.kind is ActionKind.SPLIT:
        return action.day
    return trading_day_from(action.day, mirror.calendar_of(mirror.instruments[action.ticker]))


def _held(mirror: Mirror, ticker: str) -> Counter[str]:
    held = Counter[str]()
    for account, quantity in issuers.holders(mirror, ticker).items():
        held[_owner(mirror, account)] += quantity
    return held


def _owner(mirror: Mirror, account: str) -> str:
    return mirror.accounts[account].owner if account in mirror.accounts else account
