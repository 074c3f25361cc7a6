"""What ends every command: whoever it has left short loses orders, gets a margin call or pays a debt.

No rule has to remember it. The state notes which prices have gone stale and which balances were shaken.
"""

from collections import Counter, defaultdict

from engine.checks.reckoning import Key, Reckoning
from engine.core.matching import uncovered
from engine.core.money import ledger
from engine.core.solvency import debts, shortfalls, valuations
from engine.core.state import State
from engine.protocol.accounts import HOME_CURRENCY, Move
from engine.protocol.terms import Cause

# Debtors who owe each other would pass one kopeck round for ever.
_MOST_COLLECTIONS = 3


def review(state: State, reason: str = "", user: str = "") -> None:
    """`reason` and `user` go on the orders that are annulled."""
    collections = Counter[str]()
    while state.stale or state.shaken:
        if state.stale:
            valuations.revalue(state)
        shaken, state.shaken = state.shaken, set()
        by_owner = defaultdict[str, set[Key]](set)
        for account, asset in shaken:
            keys = by_owner[state.accounts[account].owner]
            keys.add((account, asset))
            if (account, HOME_CURRENCY) in state.exposures:
                keys.add((account, HOME_CURRENCY))
        for owner in sorted(by_owner):
            _review_owner(state, owner, by_owner[owner], reason, user)
            if owner in state.defaulters and collections[owner] < _MOST_COLLECTIONS:
                collections[owner] += 1
                debts.collect(state, owner)


def lack(reckoning: Reckoning, account: str, asset: str) -> int:
    """What all of an account's currencies lack together is called for in roubles."""
    return max(0, -(reckoning.spare if asset == HOME_CURRENCY else reckoning.own)(account, asset))


def _review_owner(state: State, owner: str, keys: set[Key], reason: str, user: str) -> None:
    if owner in state.defaulters:
        keys |= {(call.account, call.asset) for call in shortfalls.of_owner(state, owner) if not call.section}
    for account, asset in sorted(keys):
        if lacking := lack(Reckoning(state), account, asset):
            uncovered.make_room(state, account, asset, (), reason, user)
            _bring_cover(state, account, asset)
            lacking = lack(Reckoning(state), account, asset)
        shortfalls.note(state, account, asset, "", lacking)
    if owner in state.defaulters:
        uncovered.annul_what_adds_risk(state, owner, reason, user)


def _bring_cover(state: State, account: str, asset: str) -> None:
    """From the owner's other accounts: its spare is one, however it is spread."""
    short = state.accounts[account]
    for other in state.accounts_of[short.owner]:
        if other.kind is short.kind and other is not short:
            amount = min(lack(Reckoning(state), account, asset), ledger.means(state, other.code, asset))
            ledger.post(state, [Move(other.code, account, asset, amount)], Cause.COVER, 0)
