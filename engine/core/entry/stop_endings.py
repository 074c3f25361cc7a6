"""Ending stops that have not fired: by a cancellation, a sweep, or a change to their instrument."""

from collections.abc import Callable, Iterable

import msgspec
from msgspec.structs import replace

from engine.checks.stops import as_order
from engine.core.matching import endings
from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.desk import NoticeKind
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.stops import Stop, StopState
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order, Origin


def own_order(state: State, stop: Stop) -> Order | None:
    """Its linked or standing order, if that is on the market."""
    return None if stop.terms.after else state.orders.get(stop.tied)


def close(state: State, stop: Stop, outcome: StopState, user: str = "", origin: Origin | None = None) -> Stop:
    """The stop alone."""
    extreme = state.triggers.extreme(stop)
    return state.emit(
        replace(stop, state=outcome, extreme=extreme, ended=state.time, ended_by=user, withdrawal=origin)
    )


def end(state: State, stop: Stop, outcome: StopState, user: str = "", origin: Origin | None = None) -> Stop:
    """With its own order."""
    if order := own_order(state, stop):
        endings.withdraw(state, order, OrderState(outcome.value), user, origin)
    return close(state, stop, outcome, user, origin)


def tell(state: State, kind: NoticeKind, stop: Stop, reason: str = "") -> None:
    figures: dict[str, object] = {"number": stop.number, "order": stop.order, "trade": stop.trade}
    if stop.refusal and not reason:
        reason, figures["refusal"] = str(stop.refusal), msgspec.json.encode(stop.refusal).decode()
    notify(state, kind, reason, stop.owner, stop.ticker, **figures)


def of_participant(state: State, participant: str, fits: Callable[[Order], bool]) -> list[Stop]:
    """The open ones whose orders would fit, in the order of their entry."""
    traders = state.triggers.by_trader
    numbers = (n for code in traders if state.users[code].participant == participant for n in traders[code])
    return [stop for stop in map(state.stops.__getitem__, sorted(numbers)) if fits(as_order(stop))]


def annul(
    state: State, stops: Iterable[Stop], user: str = "", reason: str = "", why: Refusal | None = None
) -> None:
    """An owner who counts on a stop must learn that it is gone."""
    for stop in stops:
        ended = end(state, replace(stop, refusal=why), StopState.ANNULLED, user)
        tell(state, NoticeKind.STOP_ENDED, ended, reason)


def annul_repriced(state: State, tickers: Iterable[str], user: str = "") -> None:
    """Their prices or their lots no longer mean what they did."""
    for ticker in tickers:
        annul(
            state, state.triggers.open_in(ticker), user, why=Refusal.of(Reason.STOP_OUTDATED, ticker=ticker)
        )
