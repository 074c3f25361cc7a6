"""The one ledger of money and assets. An amount changes only by a posting from one account to another.

It guards itself: whoever calls it, no posting takes a balance below zero or spends what is held.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from engine.checks.reckoning import Key, Reckoning
from engine.core.state import State
from engine.protocol.accounts import CLEARING_HOUSE, OUTSIDE, Move, Posting
from engine.protocol.solvency import Fund, is_fund_account
from engine.protocol.terms import Cause
from engine.protocol.trading import Balance

_TRADE = Cause.TRADE


class Overdraft(Exception):
    """A rule asked for a posting that it had no right to. Not a refusal: its whole command is undone."""


class OwnCover(NamedTuple):
    """What was held for the very loss that is being paid: its position's `margin`, and a `loss` that was
    counted when the account still had the money for it.
    """

    margin: int = 0
    loss: int = 0


_NO_COVER = OwnCover()


def balance(state: State, account: str, asset: str) -> Balance:
    return state.balances.get((account, asset)) or Balance(account, asset)


def means(state: State, account: str, asset: str, own: OwnCover = _NO_COVER) -> int:
    """The most that the account can pay now."""
    if account == CLEARING_HOUSE:
        return state.in_transit[asset]
    if is_fund_account(account):
        return (state.funds.get((account, asset)) or Fund(account, asset)).amount
    spare = Reckoning(state).spare(account, asset)
    return max(0, min(balance(state, account, asset).amount, max(spare + own.margin, own.loss)))


def post(
    state: State,
    moves: Sequence[Move],
    cause: Cause,
    reference: int,
    ticker: str = "",
    own: OwnCover = _NO_COVER,
) -> None:
    """All or none. A negative amount goes the other way. Raises Overdraft with nothing changed."""
    after, number = Reckoning(state), state.counters["Posting"]
    nets: defaultdict[Key, int] = defaultdict(int)
    postings: list[Posting] = []
    for move in moves:
        source, target, asset, amount = move.source, move.target, move.asset, move.amount
        if amount < 0:
            source, target, amount = target, source, -amount
        if amount:
            nets[source, asset] -= amount
            nets[target, asset] += amount
            number += 1
            postings.append(
                Posting(number, state.time, source, target, asset, amount, cause, reference, ticker)
            )
    for key, net in nets.items():
        after.credit(key, net)
    for (account, asset), net in nets.items():
        if net < 0 and not _may_pay(state, after, account, asset, -net, own):
            raise Overdraft(f"{account} cannot pay {-net} {asset} for {cause} {reference}")
    for record in (*postings, *after.changes()):
        state.emit(record)
    # A trade spends only what its order held, so it can matter only to an owner in default.
    if cause is not _TRADE or state.defaulters:
        for (account, asset), net in nets.items():
            if account in state.accounts:
                state.shaken.add((account, asset))
            elif net and is_fund_account(account):
                state.emit(Fund(account, asset, means(state, account, asset) + net))


def _may_pay(state: State, after: Reckoning, account: str, asset: str, amount: int, own: OwnCover) -> bool:
    if account not in state.accounts:
        return account == OUTSIDE or amount <= means(state, account, asset)
    covered = after.spare(account, asset) + own.margin >= 0 or amount <= own.loss
    return covered and after.balance(account, asset).amount >= 0
