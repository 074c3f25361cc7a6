"""Market makers' obligations, checked on each whole minute of continuous trading (SPB 6.3)."""

from msgspec.structs import replace

from engine.core.state import State, find
from engine.protocol.amounts import WHOLE
from engine.protocol.directory import User
from engine.protocol.oversight import Quoting, SetQuoting
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Phase, Side


def set_quoting(state: State, sender: User, command: SetQuoting) -> list[Quoting]:
    firm = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT)
    ticker = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT).ticker
    if command.lots and not firm.market_maker:
        raise Refused(Reason.NOT_A_MARKET_MAKER)
    new = Quoting(firm.code, ticker, command.spread, command.lots, command.share, state.venue.day)
    old = state.quotings.get(new.key)
    return [state.emit(replace(new, minutes=old.minutes, met=old.met) if old and old.day == new.day else new)]


def each_minute(state: State) -> None:
    for duty in list(state.quotings.values()):
        if state.markets[duty.ticker].phase is Phase.OPEN:
            today = (
                duty if duty.day == state.venue.day else replace(duty, day=state.venue.day, minutes=0, met=0)
            )
            bid, ask = (_price_for_size(state, duty, side) for side in (Side.BUY, Side.SELL))
            met = bool(bid and ask and (ask - bid) * WHOLE <= duty.spread * bid)
            state.emit(replace(today, minutes=today.minutes + 1, met=today.met + met))


def _price_for_size(state: State, duty: Quoting, side: Side) -> int | None:
    """The best at which the maker's flagged orders show the lots that it owes."""
    orders = (
        state.orders[number]
        for (owner, each), numbers in state.books[duty.ticker].owned.items()
        if each is side and state.accounts_of[owner][0].participant == duty.participant
        for number in numbers
    )
    shown = [
        (o.price, o.shown or o.remaining) for o in orders if o.market_maker and o.price and not o.for_close
    ]
    left = duty.lots
    for price, lots in sorted(shown, reverse=side is Side.BUY):
        if (left := left - lots) <= 0:
            return price
    return None
