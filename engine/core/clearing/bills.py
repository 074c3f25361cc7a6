"""What annulling a trade asks of billing."""

from collections.abc import Iterable

from engine.core.billing import fees
from engine.core.state import State
from engine.protocol.trading import Trade


def count_fees(state: State, trades: Iterable[Trade], sign: int) -> None:
    fees.give_back(state, trades)
