"""Collecting debts: from whatever money comes in and, after the deadline, from any other asset."""

import math
from collections.abc import Iterator
from fractions import Fraction

from msgspec.structs import replace

from engine.checks import limits, standing
from engine.checks.allocation import pro_rata
from engine.checks.order_of_loss import ORDER_OF_REPAYMENT
from engine.core.money import ledger
from engine.core.solvency import losses, shortfalls, valuations
from engine.core.state import State
from engine.protocol.accounts import OUTSIDE, Move
from engine.protocol.amounts import plain
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import Account
from engine.protocol.solvency import Bearer, Debt, Part
from engine.protocol.terms import AccountKind, Cause

_MUTUAL = Bearer.CONTRIBUTION, Bearer.CAPITAL, Bearer.FUND


def of_owner(state: State, owner: str) -> list[Debt]:
    return [debt for debt in state.debts.values() if state.accounts[debt.account].owner == owner]


def collect(state: State, owner: str) -> None:
    """Its own debts first, oldest first; then those of its clients that it answers for."""
    of_clients = [
        debt
        for debt in state.debts.values()
        if state.accounts[debt.account].client and state.accounts[debt.account].participant == owner
    ]
    for debt in of_owner(state, owner) + of_clients:
        debt = _with_interest(state, debt)
        for payer in state.accounts_of[owner]:
            debt = _repay(state, debt, payer, debt.asset, Fraction(1))


def enforce(state: State, debt: Debt) -> None:
    """The debtor's other assets go to those who bore the loss, at their current value; then its broker's."""
    debtor, debt = state.accounts[debt.account], _with_interest(state, debt)
    for owner in dict.fromkeys((debtor.owner, debtor.participant)):
        payers = {account.code: account for account in state.accounts_of[owner]}
        held = [(payers[account], asset) for account, asset in state.balances if account in payers]
        # Money before goods.
        for payer, asset in sorted(
            held, key=lambda p: (p[1] != debt.asset, p[0].kind is not AccountKind.MONEY, p[1])
        ):
            if worth := valuations.unit_worth(state, asset, debt.asset):
                debt = _repay(state, debt, payer, asset, worth)
    for part in debt.parts:
        if part.bearer is Bearer.EXCHANGE and (
            borne := losses.advance(state, debt, OUTSIDE, part.amount, _MUTUAL)
        ):
            relieved = Part(part.bearer, part.account, -losses.total(borne), losses.total(borne))
            debt = state.emit(replace(debt, parts=losses.merged([*debt.parts, relieved, *borne])))
            losses.tell_bearers(state, NoticeKind.LOSS_BORNE, debt, borne)
    if debt.owed and not debt.enforced:
        state.emit(replace(debt, enforced=True))


def _with_interest(state: State, debt: Debt) -> Debt:
    """On as much of a loan's principal as its lender is still without."""
    today = state.venue.day
    lender = next((part for part in debt.parts if part.bearer is Bearer.CREDITOR), None)
    if not (lender and lender.amount and debt.accrued and debt.accrued < today):
        return debt
    lent = min(debt.principal, lender.amount)
    interest = state.instruments[debt.ticker].interest(lent, debt.rate, debt.accrued, today)
    added = Part(lender.bearer, lender.account, max(0, min(interest, 2 * MAX_AMOUNT - lender.amount)))
    return state.emit(replace(debt, parts=losses.merged([*debt.parts, added]), accrued=today))


def _repay(state: State, debt: Debt, payer: Account, asset: str, worth: Fraction) -> Debt:
    """With what the payer has spare of an asset, a unit of which is `worth` so much of the debt."""
    own = payer.owner == state.accounts[debt.account].owner
    repaid, given = [], 0
    for part, units in _shares(state, debt, own, ledger.means(state, payer.code, asset), worth):
        change = int(units * worth) - part.amount
        # The last unit is worth more than is owed. It goes only if its taker can give the change.
        if change > 0 and (part.account == OUTSIDE or change > ledger.means(state, part.account, debt.asset)):
            units, change = units - 1, 0
        if amount := min(part.amount, int(units * worth)):
            moves = [Move(payer.code, _account_like(state, part.account, payer), asset, units)]
            if change > 0:
                moves.append(
                    Move(
                        part.account,
                        _account_like(state, payer.code, state.accounts[debt.account]),
                        debt.asset,
                        change,
                    )
                )
            ledger.post(state, moves, Cause.DEBT, debt.number, debt.ticker)
            if asset != debt.asset and moves[0].target in state.accounts:
                given_back = plain(max(0, change), limits.precision_on(state, debt.account))
                figures = {"number": debt.number, "value": given_back, "currency": debt.asset}
                shortfalls.tell(state, NoticeKind.PAID_IN_KIND, moves[0].target, asset, units, **figures)
            repaid.append(replace(part, amount=amount, repaid=0))
            given += units
    if not repaid:
        return debt
    borne = Part(Bearer.DEFAULTER if own else Bearer.PARTICIPANT, payer.code, losses.total(repaid))
    if not own:
        # It is repaid in the debt's asset, whatever it gave.
        borne = replace(borne, account=_account_like(state, payer.code, state.accounts[debt.account]))
    relieved = (replace(part, amount=-part.amount, repaid=part.amount) for part in repaid)
    debt = state.emit(replace(debt, parts=losses.merged([*debt.parts, *relieved, borne])))
    shortfalls.tell(state, NoticeKind.COLLATERAL_TAKEN, payer.code, asset, given, number=debt.number)
    losses.tell_bearers(state, NoticeKind.DEBT_REPAID, debt, repaid)
    if not debt.owed:
        shortfalls.tell(state, NoticeKind.DEFAULT_OVER, debt.account, debt.asset)
    return debt


def _shares(state: State, debt: Debt, own: bool, units: int, worth: Fraction) -> Iterator[tuple[Part, int]]:
    for bearer in ORDER_OF_REPAYMENT if units else ():
        parts = [
            p for p in debt.parts if p.bearer is bearer and (own or standing.broker_answers_for(debt, p))
        ]
        shares = pro_rata(units, [math.ceil(part.amount / worth) for part in parts])
        units -= sum(shares)
        yield from ((part, share) for part, share in zip(parts, shares, strict=True) if share)


def _account_like(state: State, code: str, other: Account) -> str:
    """That account, or its owner's first of the other one's kind. The house's accounts keep any asset."""
    account = state.accounts.get(code)
    if account is None or account.kind is other.kind:
        return code
    return next(each.code for each in state.accounts_of[account.owner] if each.kind is other.kind)
