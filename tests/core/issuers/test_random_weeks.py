"""Poor firms trade and pledge at random across coupons, a redemption, dividends and splits."""

import os
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from random import Random

import pytest

from engine.protocol.accounts import OUTSIDE, Posting
from engine.protocol.clearing import SetLine
from engine.protocol.issuers import AnnounceDividend, AnnounceSplit
from engine.protocol.refusals import Refused
from engine.protocol.setup import MoveFunds
from tests.support.bourse import FIRMS, ISSUER, MILLION, V, W, goods, money
from tests.support.floor import ADMIN, TODAY
from tests.support.issuers import Issuers

USERS = ISSUER, V, W


def act(b, random):
    one, other = random.sample(USERS, 2)
    ticker = random.choice(["NOTE", "NOTE_S1", "ORE", "ORE_S2", "REPO_NOTE", "REPO_ORE"])
    day, roll = b.state.venue.day + timedelta(random.randint(1, 4)), random.random()
    if roll < 0.1:
        b.send(ADMIN, AnnounceSplit("ORE", day, random.randint(1, 7), random.randint(1, 7), "Решение"))
    elif roll < 0.15:
        b.send(ADMIN, AnnounceDividend("ORE", day, random.randint(1, 9_000000), "Решение"))
    elif roll < 0.35:
        taken = b.balance(money(one)).free * random.randint(80, 100) // 100
        b.send(ADMIN, MoveFunds(money(one), "RUB", -taken, str(random.random())))
    elif roll < 0.45:
        b.pay_in(money(one), "RUB", 2 * MILLION)
    elif ticker.startswith("REPO"):
        b.deal(one, other, 1, 10_00, ticker)
    else:
        price = b.state.markets[ticker].base * random.randint(97, 103) // 100
        b.deal(one, other, random.randint(1, 1500), price, ticker)


@pytest.mark.parametrize("seed", range(int(os.environ.get("BIRZHA_SEEDS", "4"))))
def test_nothing_is_overdrawn_lost_or_left_held(seed):
    b, random, day = Issuers(cash=MILLION), Random(seed), TODAY
    for user in USERS:
        b.pay_in(goods(user), "NOTE", 2000)
        b.pay_in(goods(user), "ORE", 30_001)
        for other in sorted(set(USERS) - {user}):
            b.send(user, SetLine(FIRMS[other], 10 * MILLION))
    for _ in range(7):
        for _ in range(15):
            with suppress(Refused, IndexError):
                act(b, random)
        day += timedelta(random.choice([1, 1, 1, 3]))
        b.on(day, late=random.random() < 0.7)
        assert all(balance.amount >= 0 for balance in b.state.balances.values())
    b.restart()
    for user in USERS:
        b.pay_in(money(user), "RUB", 100 * MILLION)
    for days in (30, 31, 32, 35, 36):
        b.on(TODAY + timedelta(days), late=True)
        for section in ("FUNDS", "MONEY"):
            with suppress(Refused):
                b.clear(section)
    state, inside = b.state, Counter()
    assert not any([state.corporate_actions, state.entitlements, state.deliveries, state.shortfalls])
    assert not any([b.held("NOTE"), state.risks, state.dated])
    assert {(each.reserved, each.outgoing, each.incoming) for each in state.balances.values()} == {(0, 0, 0)}
    for posting in b.latest(Posting):
        inside[posting.asset] += posting.amount * ((posting.source == OUTSIDE) - (posting.target == OUTSIDE))
    for each in (*state.balances.values(), *state.funds.values()):
        inside[each.asset] -= each.amount
    assert not any(inside.values())
