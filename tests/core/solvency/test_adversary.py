"""Leagues try to rob the exchange while an auditor checks every command."""

import os
from collections import Counter

import pytest
from msgspec.structs import replace

from engine.checks import issuers, obligations, order_of_loss, reckoning, waybills
from engine.core.clearing import defaults
from engine.core.money import cover, loans
from engine.core.stops import firing
from tests.support.leagues import CURRENCIES, FUTURES, TICKERS, League

COMMANDS, SEEDS = 1500, int(os.environ.get("BIRZHA_SEEDS", 2))


@pytest.mark.rule("SPVB 8.1(14)", "SPB 9.3", "SPIMEX 9.13")
def test_while_prices_stand_still_no_league_gains_and_nobody_else_loses():
    seen = sum((League(seed, jumps=False).play(COMMANDS).seen for seed in range(SEEDS)), Counter())
    assert seen.keys() >= {"annulled", "ended", "failed delivery", "variation"}
    assert len(seen.keys() & TICKERS) > len(TICKERS) - 3
    assert not seen.keys() & {"capital", "fund", "gains"}


@pytest.mark.rule("SPB 11.4")
def test_when_prices_jump_a_loss_falls_in_the_stated_order():
    leagues = [League(seed, jumps=True) for seed in range(SEEDS)] + [League(0, True, FUTURES)]
    seen = {kind for league in leagues for kind in +league.play(COMMANDS).seen}
    assert seen >= {"coupon", "dividend", "split", "fulfilled", "calendar", "partial day off"}
    assert seen >= {"defaulter", "participant", "contribution", "capital", "fund", "gains", "forced"}


@pytest.mark.parametrize("jumps", [False, True])
def test_a_league_gains_nothing_by_stops_whose_cover_it_has_taken_out(jumps):
    leagues = (League(seed, jumps, ("S", "S2", "IDX"), stops=True) for seed in range(max(1, SEEDS // 2)))
    seen = sum((league.play(COMMANDS // 3).seen for league in leagues), Counter())
    assert seen.keys() >= {"stop fired", "stop refused", "stop working", "stop armed"}
    assert jumps or not seen.keys() & {"capital", "fund", "gains"}


def test_a_stop_that_is_not_covered_again_as_it_fires_is_caught(monkeypatch):
    examine = firing.examine_order

    def trusting(*terms):
        with monkeypatch.context() as patch:
            patch.setattr(cover, "check", lambda *_: None)
            return examine(*terms)

    monkeypatch.setattr(firing, "examine_order", trusting)
    with pytest.raises(AssertionError, match=r"^uncovered:"):  # noqa: PT012
        for seed in range(8):
            League(seed, False, ("S", "IDX"), stops=True).play(COMMANDS)


def ignore_an_orders_own_price(patch):
    patch.setattr(obligations, "loss_at_once", lambda *_: 0)


def ignore_value_dates(patch):
    relief = reckoning.relief
    patch.setattr(reckoning, "relief", lambda dues: max(relief(dues), relief(dues[::-1])))


def let_the_lender_use_the_pledge(patch):
    second_leg = loans.second_leg
    patch.setattr(loans, "second_leg", lambda *terms: replace(second_leg(*terms), holds=()))


def spare_the_capital(patch):
    tiers = order_of_loss.tiers
    patch.setattr(order_of_loss, "tiers", lambda *terms: (t for t in tiers(*terms) if t[0] != "capital"))


def wait_for_the_makler(patch):
    patch.setattr(defaults, "_end_deliveries", lambda *_: None)


def pay_a_pledges_income_to_the_lender(patch):
    patch.setattr(issuers, "holders", issuers.on_accounts)


def ignore_the_tolerance(patch):
    check = waybills.check_figures
    patch.setattr(waybills, "check_figures", lambda old, *rest: check(replace(old, tolerance=9000), *rest))


@pytest.mark.parametrize(
    ("plant", "jumps", "tickers", "finding"),
    [
        (ignore_an_orders_own_price, False, TICKERS, "uncovered"),
        (ignore_value_dates, False, ("S", "S0", "S1", "S2"), "uncovered"),
        (let_the_lender_use_the_pledge, False, ("REPO_S", "S"), "uncovered"),
        (spare_the_capital, True, FUTURES, "misplaced"),
        (wait_for_the_makler, False, CURRENCIES, "unended"),
        (pay_a_pledges_income_to_the_lender, False, ("REPO_B", "REPO_D"), "misentitled"),
        (ignore_the_tolerance, False, ("RAIL",), "overshipped"),
    ],
)
def test_a_planted_fault_is_caught(monkeypatch, plant, jumps, tickers, finding):
    plant(monkeypatch)
    with pytest.raises(AssertionError, match=f"^{finding}:"):  # noqa: PT012
        for seed in range(8):
            League(seed, jumps, tickers).play(COMMANDS)
