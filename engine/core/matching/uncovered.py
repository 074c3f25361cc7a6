"""Taking orders off the market once what covered them has gone, or is needed for a trade."""

from collections.abc import Iterable, Sequence
from itertools import product

from msgspec.structs import replace

from engine.checks import limits, standing
from engine.checks.reckoning import Reckoning
from engine.core.matching import endings
from engine.core.money import cover
from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.accounts import Move
from engine.protocol.desk import NoticeKind
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order


def annul_order(state: State, order: Order, reason: str, user: str = "") -> Order:
    return annul_orders(state, [order], reason, user)[0]


def annul_orders(state: State, orders: Sequence[Order], reason: str, user: str = "") -> list[Order]:
    for order in orders:
        notify(state, NoticeKind.ORDER_ANNULLED, reason, order.owner, order.ticker, number=order.number)
    return endings.end_all(state, orders, OrderState.ANNULLED, user)


def orders_of(state: State, owner: str) -> list[Order]:
    """Those that hold anything, newest first."""
    orders = (state.orders[number] for number in sorted(state.orders_of[owner], reverse=True))
    return [order for order in orders if cover.is_covered(state, state.instruments[order.ticker])]


def tried(state: State, moves: Iterable[Move], without: Iterable[Order] = ()) -> Reckoning:
    reckoning = Reckoning(state)
    for move in moves:
        reckoning.move(move)
    reckoning.add(cover.held_by(state, cover.rests(without)), -1)
    return reckoning


def make_room(
    state: State, account: str, asset: str, moves: Sequence[Move] = (), reason: str = "", user: str = ""
) -> None:
    """The newest orders go, until the account is covered after the moves, or no order is in its way."""
    after = tried(state, moves)
    if (now := after.spare(account, asset)) >= 0:
        return
    orders = orders_of(state, state.accounts[account].owner)
    goal = min(0, tried(state, moves, orders).spare(account, asset))
    precision, going = limits.precision_on(state, account), dict[int, Order]()
    # Where a buy and a sell need the same cover, neither frees any by going alone.
    for must_help, order in product((True, False), orders):
        if now >= goal:
            break
        if order.number in going or account not in (order.account, order.proceeds_account):
            continue
        after.add_order(order, -1)
        freed, instrument = after.spare(account, asset), state.instruments[order.ticker]
        if freed > now or not (must_help or (instrument.settlement is None and not instrument.future)):
            day = order.settles or instrument.settles
            why = limits.lacking(Reason.NO_COLLATERAL, freed - now, freed, asset, precision, day)
            going[order.number], now = replace(order, refusal=why.refusal), freed
        else:
            after.add_order(order)
    annul_orders(state, list(going.values()), reason, user)


def annul_what_adds_risk(state: State, owner: str, reason: str = "", user: str = "") -> None:
    """Of an owner in default, on all its accounts."""
    why = Refusal.of(Reason.IN_DEFAULT, code=state.defaulters[owner])
    for order in orders_of(state, owner):
        if not standing.reduces_risk(Reckoning(state), state.instruments[order.ticker], order):
            annul_order(state, replace(order, refusal=why), reason, user)
