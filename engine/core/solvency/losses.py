"""A sum that an account cannot pay: who advances it, in the order of loss, and the debt that is left."""

from collections.abc import Container, Iterable
from datetime import date

from msgspec.structs import replace

from engine.checks import limits, order_of_loss
from engine.core.matching import uncovered
from engine.core.money import ledger
from engine.core.solvency import shortfalls
from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.accounts import Move
from engine.protocol.amounts import plain
from engine.protocol.desk import NoticeKind
from engine.protocol.solvency import Bearer, Debt, DebtCause, Part, contributor
from engine.protocol.terms import Cause

_POSTED_AS = {DebtCause.FORFEIT: Cause.FORFEIT, DebtCause.ANNULMENT: Cause.ANNULMENT}
_EVERYONE = frozenset(Bearer)
_OTHERS = _EVERYONE - {Bearer.DEFAULTER}


def claim(
    state: State,
    account: str,
    asset: str,
    cause: DebtCause,
    reference: int,
    ticker: str,
    deadline: date | None = None,
) -> Debt:
    """The debt to be, if the account cannot pay. It gets no longer than the owner's other defaults."""
    others = (each.deadline for each in shortfalls.of_owner(state, state.accounts[account].owner))
    deadline = deadline or min([shortfalls.usual_deadline(state), *filter(None, others)])
    return Debt(0, state.time, account, asset, cause, deadline, (), reference, ticker)


def charge(state: State, debt: Debt, creditor: str, amount: int, guaranteed: int = 0) -> None:
    """Between the two sides of a trade. Only the first so much that is `guaranteed` can fall on others."""
    move = Move(debt.account, creditor, debt.asset, amount)
    uncovered.make_room(state, debt.account, debt.asset, [move])
    paid = min(amount, ledger.means(state, debt.account, debt.asset))
    cause = _POSTED_AS.get(debt.cause, Cause.DEBT)
    ledger.post(state, [replace(move, amount=paid)], cause, debt.reference, debt.ticker)
    if paid < amount:
        parts = [Part(Bearer.DEFAULTER, debt.account, paid)]
        parts += advance(state, debt, creditor, amount - paid, {Bearer.DEFAULTER})
        parts += advance(state, debt, creditor, max(0, min(amount, guaranteed) - total(parts)), _OTHERS)
        record(state, debt, [*parts, Part(Bearer.CREDITOR, creditor, amount - total(parts))])


def advance(
    state: State, debt: Debt, creditor: str, amount: int, bearers: Container[Bearer] = _EVERYONE
) -> list[Part]:
    """Have those who have the money pay the creditor now. The debtor's other assets repay them later."""
    funds = (account for account, asset in state.funds if asset == debt.asset)
    tiers = (tier for tier in order_of_loss.tiers(state, debt.account, funds) if tier[0] in bearers)
    parts = order_of_loss.share_out(amount, tiers, lambda account: ledger.means(state, account, debt.asset))
    for part in parts:
        move = Move(part.account, creditor, debt.asset, part.amount)
        ledger.post(state, [move], Cause.LOSS, debt.number or state.next_number(Debt), debt.ticker)
    return parts


def total(parts: Iterable[Part]) -> int:
    return sum(part.amount for part in parts)


def record(state: State, debt: Debt, parts: Iterable[Part]) -> None:
    debt = state.emit(
        replace(debt, number=state.next_number(Debt), parts=merged(p for p in parts if p.amount))
    )
    if debt.owed:
        shortfalls.tell(
            state, NoticeKind.DEBT, debt.account, debt.asset, debt.owed, number=debt.number, day=debt.deadline
        )
        tell_bearers(state, NoticeKind.LOSS_BORNE, debt, debt.parts)
    debtor = state.accounts[debt.account]
    for owner in (debtor.owner, debtor.participant):
        state.shaken.add((state.accounts_of[owner][0].code, debt.asset))


def merged(parts: Iterable[Part]) -> tuple[Part, ...]:
    """One for each bearer and account, in the order of loss."""
    found: dict[tuple[Bearer, str], Part] = {}
    for part in parts:
        old = found.get((part.bearer, part.account)) or Part(part.bearer, part.account, 0)
        found[part.bearer, part.account] = replace(
            old, amount=old.amount + part.amount, repaid=old.repaid + part.repaid
        )
    return tuple(sorted(found.values(), key=lambda part: list(Bearer).index(part.bearer)))


def tell_bearers(state: State, kind: NoticeKind, debt: Debt, parts: Iterable[Part]) -> None:
    """Without naming the debtor."""
    for part in parts:
        account = state.accounts.get(part.account)
        owner = account.owner if account else contributor(part.account)
        if owner and part.amount and part.bearer is not Bearer.DEFAULTER:
            amount = plain(part.amount, limits.precision_on(state, debt.account))
            figures = {"number": debt.number, "needed": amount, "asset": debt.asset, "bearer": part.bearer}
            notify(state, kind, "", owner, part.account, **figures)
