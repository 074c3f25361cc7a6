"""What is kept ready for an order never outlives what it was worked out from."""

import random
from collections import Counter

import pytest
from msgspec.structs import replace

from engine.core.state.ready import Ready
from engine.protocol.clearing import SetCap
from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.control import CutOffUser, RestoreParticipant, SuspendParticipant
from engine.protocol.directory import Restrictions, Thresholds
from engine.protocol.oversight import SetThresholds
from engine.protocol.setup import MoveFunds, RestrictAccount, SaveUser
from engine.protocol.terms import Role
from tests.core.money import test_ledger_properties as clearing
from tests.support import random_days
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
    """Something that a ready answer must not outlive."""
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
    return clearing.new_order(chance, state)


def stocks(rulebook):
    made = Stocks(rulebook)
    made.send(ADMIN, MoveFunds(f"{Y_CLIENT}-G1", "S", 10**6, "1"))
    return made


@pytest.mark.parametrize("market", ["spimex", "spb", "spvb", "moex", "every section"])
@pytest.mark.parametrize("seed", range(2))
def test_a_core_that_forgets_before_each_command_gives_the_same_records(market, seed):
    usual, forgetful = (clearing.opened() if market == "every section" else stocks(market) for _ in range(2))
    next_command = in_every_section if market == "every section" else on_a_stock_board
    chance, reused = random.Random(seed), Counter()
    for step in range(STEPS):
        user, command = next_command(chance, usual.state)
        outcomes, forgetful.state.ready, before = [], Ready(), len(usual.state.ready.permits)
        for floor in (usual, forgetful):
            floor.advance(floor.time + 200_000)
            outcomes.append(floor.exchange.handle(user, command, floor.time))
        assert outcomes[0] == outcomes[1], (step, command)
        if isinstance(command, PlaceOrder) and not outcomes[0].refusal:
            reused[command.ticker] += before == len(usual.state.ready.permits)
    assert reused.keys() == (clearing.PRICES.keys() if market == "every section" else {"S"})
    assert min(reused.values()) > 10
