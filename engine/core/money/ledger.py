"""The one ledger of money and assets. An amount changes only by a posting from one account to another."""

from msgspec.structs import replace

from engine.core.state import State
from engine.protocol.accounts import CLEARING_HOUSE, HOME_CURRENCY, OUTSIDE, Exposure, Move, Posting
from engine.protocol.terms import Cause
from engine.protocol.trading import Balance

_HOUSE = frozenset({CLEARING_HOUSE, OUTSIDE})


def balance(state: State, account: str, asset: str) -> Balance:
    return state.balances.get((account, asset)) or Balance(account, asset)


def post(state: State, move: Move, cause: Cause, reference: int, ticker: str = "") -> None:
    """A negative amount goes the other way.

    The clearing house passes on all that it takes, so has no balance.
    """
    source, target, asset, amount = move.source, move.target, move.asset, move.amount
    if amount < 0:
        source, target, amount = target, source, -amount
    if amount:
        number = state.counters["Posting"] + 1
        state.emit(Posting(number, state.time, source, target, asset, amount, cause, reference, ticker))
        if source not in _HOUSE:
            old = balance(state, source, asset)
            state.emit_balance(replace(old, amount=old.amount - amount))
        if target not in _HOUSE:
            old = balance(state, target, asset)
            state.emit_balance(replace(old, amount=old.amount + amount))


def hold(
    state: State, account: str, asset: str, reserved: int = 0, outgoing: int = 0, incoming: int = 0
) -> None:
    if reserved or outgoing or incoming:
        old = balance(state, account, asset)
        state.emit_balance(
            Balance(
                account,
                asset,
                old.amount,
                old.reserved + reserved,
                old.outgoing + outgoing,
                old.incoming + incoming,
            )
        )


def expose(state: State, account: str, asset: str, margin: int, net: int = 0, reserved: int = 0) -> None:
    """The one in roubles marks an account that trades currency, so it is opened with the first."""
    if (account, HOME_CURRENCY) not in state.exposures:
        state.emit(Exposure(account, HOME_CURRENCY))
    old = state.exposures.get((account, asset)) or Exposure(account, asset)
    net, reserved = old.net + net, old.reserved + reserved
    state.emit(Exposure(account, asset, net, reserved, max(old.margin, margin) if net or reserved else 0))
