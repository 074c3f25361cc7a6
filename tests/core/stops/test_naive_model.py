"""All six kinds of stop against a naive model, across halts, calls, nights and restarts."""

import os
from collections import Counter

import pytest

from engine.checks import stops as rules
from engine.core.state import stop_index
from engine.core.stops import firing
from tests.support.stop_twins import Twins

STEPS, SEEDS = 700, int(os.environ.get("BIRZHA_SEEDS", 1))


def test_the_core_sends_the_same_orders_as_the_naive_model():
    seen = Counter()
    for rulebook in ("moex", "spimex", "spb"):
        for seed in range(SEEDS):
            seen += Twins(seed, rulebook).play(STEPS)
    for kind in ("stop_limit", "take_profit", "take_and_stop", "linked", "if_done"):
        assert {(kind, "fired"), (kind, "cancelled"), (kind, "expired")} <= seen.keys()
    assert {("standing", "working"), ("standing", "filled"), ("linked", "filled")} <= seen.keys()
    assert {("stop_limit", "refused"), ("closed", "held"), ("discrete", "armed")} <= seen.keys()
    for during in ("halted", "opening", "restart"):
        assert {(during, "waiting"), (during, "armed"), (during, "held"), (during, "dormant")} <= seen.keys()


def leave_out_the_spread(patch):
    patch.setattr(rules, "take_price", lambda side, spread, last, tick: spread and last)


def send_without_access(patch):
    patch.setattr(firing, "may_go", lambda state, stop: state.markets[stop.ticker].phase == "open")


def forget_a_standing_order_overnight(patch):
    patch.setattr(stop_index, "is_due", lambda stop: stop.state == "held")


@pytest.mark.parametrize(
    "plant", [leave_out_the_spread, send_without_access, forget_a_standing_order_overnight]
)
def test_a_planted_fault_is_caught(monkeypatch, plant):
    plant(monkeypatch)
    with pytest.raises(AssertionError, match=r"^differs:"):  # noqa: PT012
        for seed in range(4):
            Twins(seed, "moex").play(STEPS)
