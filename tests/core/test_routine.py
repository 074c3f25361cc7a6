"""The short way for plain orders gives exactly the records that the full rules give."""

import random

import pytest
from msgspec.structs import replace

from engine.core import exchange
from engine.protocol.clearing import SetCap
from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.control import CutOffUser, RestoreParticipant, SuspendParticipant
from engine.protocol.directory import Restrictions, Thresholds
from engine.protocol.oversight import SetThresholds
from engine.protocol.setup import MoveFunds, RestrictAccount, SaveUser
from engine.protocol.terms import Role
from tests.core import test_ledger_properties as clearing
from tests.support import random_days
from tests.support.bourse import V
from tests.support.floor import (
    ADMIN,
    FIRM_X,
    FIRM_Y,
    MAKLER,
    X_CLIENT_2,
    X_LIMITED,
    X_OBSERVER,
    Y_CLIENT,
    X,
    Y,
)
from tests.support.stocks import Stocks

STEPS = 6000


def upset(chance, state):
    """Something that a precedent must not outlive."""
    board, undo = state.instruments["S"].board, chance.random() < 0.7
    watch = Thresholds(current="4", last="5", previous="9", run="6", cross=True, mutual=40, ahead=True)
    return chance.choice(
        [
            (MAKLER, CutOffUser(Y, "-", not undo)),
            (MAKLER, RestoreParticipant(FIRM_X, "-") if undo else SuspendParticipant(FIRM_X, "-")),
            (MAKLER, SetCap(FIRM_Y, None if undo else 10**7, reason="-")),
            (MAKLER, SetThresholds(board, Thresholds() if undo else watch, "-")),
            (ADMIN, RestrictAccount(f"{FIRM_X}-M1", Restrictions(boards=() if undo else (board,)))),
            (ADMIN, SaveUser("Иксов", Role.TRADER, code=X, clients=() if undo else (X_CLIENT_2,))),
            (
                ADMIN,
                MoveFunds(
                    f"{FIRM_Y}-M1",
                    "RUB",
                    10**6 if undo else -state.balances[f"{FIRM_Y}-M1", "RUB"].free,
                    str(chance.random()),
                ),
            ),
        ]
    )


def on_a_stock_board(chance, state):
    roll = chance.random()
    if roll < 0.02:
        return upset(chance, state)
    user, command = random_days.random_command(chance, state, makler=0.005)
    if roll < 0.1:
        user = chance.choice([X, Y, X_LIMITED, X_OBSERVER])
    if isinstance(command, PlaceOrder) and roll > 0.9:
        odd = (
            {"lots": 0},
            {"lots": 10**9},
            {"lots": 10**9 + 1},
            {"price": 0},
            {"price": 10**6},
            {"comment": "-"},
            {"confirmed": True},
            {"once": "1"},
        )
        command = replace(command, **chance.choice(odd))
    return user, command


def in_every_section(chance, state):
    if chance.random() < 0.03:
        return clearing.other_command(chance, state, state.trades)
    if state.orders and chance.random() < 0.35:
        order = chance.choice(list(state.orders.values()))
        return order.user, CancelOrder(order.number)
    user, order = clearing.new_order(chance, state)
    # Whoever trades currency has no precedents, so only two do.
    return chance.choice([V, Y]) if order.ticker.startswith("USD") else user, order


def stocks(rulebook):
    made = Stocks(rulebook)
    made.send(ADMIN, MoveFunds(f"{Y_CLIENT}-G1", "S", 10**6, "1"))
    return made


@pytest.mark.parametrize("market", ["spimex", "spb", "spvb", "moex", "every section"])
@pytest.mark.parametrize("seed", range(2))
def test_both_ways_give_the_same_records(market, seed, monkeypatch):
    short, full = (clearing.opened() if market == "every section" else stocks(market) for _ in range(2))
    next_command, chance, taken = (
        in_every_section if market == "every section" else on_a_stock_board,
        random.Random(seed),
        [],
    )
    counted = {
        kind: lambda *terms, way=way: taken.append(way(*terms)) or taken[-1]
        for kind, way in exchange._SHORTCUTS.items()
    }
    for step in range(STEPS):
        user, command = next_command(chance, full.state)
        outcomes = []
        for floor, shortcuts in ((short, counted), (full, {})):
            monkeypatch.setattr(exchange, "_SHORTCUTS", shortcuts)
            floor.advance(floor.time + 200_000)
            outcome = floor.exchange.handle(user, command, floor.time)
            outcomes.append((outcome.events, list(outcome.results), outcome.refusal))
        assert outcomes[0] == outcomes[1], (step, command)
    assert {order.state for order in taken if order} >= {"active", "cancelled", "filled"}
    assert sum(map(bool, taken)) > STEPS // 50
