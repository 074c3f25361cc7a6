"""Checks of the fields that commands of many kinds share."""

from engine.core.state.fold import State
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.codes import normalize
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import InstrumentKind


def check_sum(amount: int | None, field: str) -> None:
    if amount is not None and not 0 <= amount <= MAX_AMOUNT:
        raise Refused(Reason.BAD_VALUE, field=field, value=plain(amount, MONEY_PRECISION))


def currency(state: State, typed: str) -> str:
    """One that some instrument is paid in, or delivers."""
    code = normalize(typed)
    for instrument in state.instruments.values():
        if code == instrument.currency or (
            code == instrument.asset and instrument.kind is InstrumentKind.CURRENCY
        ):
            return code
    raise Refused(Reason.UNKNOWN_ASSET, code=typed)


def required(text: str, field: str) -> str:
    """The text on one line, trimmed; a refusal if there is none."""
    if not text.strip():
        raise Refused(Reason.REQUIRED, field=field)
    return " ".join(text.split())
