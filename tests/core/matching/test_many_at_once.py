"""Orders and trades that are dealt with together: the same cover as one by one, recorded once."""

import random
from collections import Counter

from engine.core.stops import firing
from engine.protocol.accounts import Cap
from engine.protocol.clearing import SetCap
from engine.protocol.commands import CancelAll, CancelOrder
from engine.protocol.control import SetPhase
from engine.protocol.solvency import Dated, Risk
from engine.protocol.terms import PhaseAction
from engine.protocol.trading import Balance
from tests.support.bourse import Bourse, future_command, goods, listed, money
from tests.support.floor import BUY, FIRM_X, MAKLER, SELL, X_CLIENT_1, X, Y, Z
from tests.support.stops import Stops

# Each with the price that its orders lie around, and its tick.
TICKERS = {"COAL": (5000, 10), "S2": (100, 1), "IDX": (1000, 5)}
FIGURES = Balance, Dated, Risk, Cap


def market():
    share = listed("S2", "SEC", "share", 0, base=100, band=2000, settlement=2, margin=2000)
    bourse = Bourse(share, future_command())
    for user in (X, Y, Z):
        bourse.pay_in(goods(user), "S2", 10_000)
    bourse.send(MAKLER, SetCap(FIRM_X, 10**11, reason="-"))
    bourse.send(X, SetCap(X_CLIENT_1, 10**10))
    return bourse


def figures(bourse):
    state = bourse.state
    return state.balances, state.dated, state.risks, state.caps, state.positions


def times_recorded(bourse, user, command):
    before = len(bourse.events)
    bourse.send(user, command)
    return Counter((type(each), each.key) for each in bourse.events[before:] if type(each) in FIGURES)


def test_a_cancel_all_leaves_the_cover_that_single_cancels_would_and_records_each_figure_once():
    together, singly = market(), market()
    for bourse in (together, singly):
        chance = random.Random(1)
        for ticker in chance.choices(list(TICKERS), k=60):
            (middle, tick), side = TICKERS[ticker], chance.choice([BUY, SELL])
            away = tick * chance.randint(1, 5) * (-1 if side is BUY else 1)
            client = X_CLIENT_1 if side is BUY and chance.random() < 0.5 else ""
            bourse.order(X, side, chance.randint(2, 9), middle + away, ticker, client=client)
        for ticker, (middle, tick) in TICKERS.items():
            bourse.order(Z, SELL, 1, middle - 5 * tick, ticker)
    for number in list(singly.state.orders):
        singly.send(X, CancelOrder(number))
    recorded = times_recorded(together, X, CancelAll())
    assert not together.state.orders
    assert figures(together) == figures(singly)
    assert {kind for kind, _ in recorded} == set(FIGURES)
    assert set(recorded.values()) == {1}


def test_a_calls_trades_hold_what_they_would_have_in_the_open_market():
    called, continuous, ticker, price = market(), market(), "S2", 100
    called.send(MAKLER, SetPhase(PhaseAction.CALL_OPENING, "-", ticker=ticker))
    for bourse in (called, continuous):
        for lots in range(1, 11):
            bourse.order(X, BUY, lots, price, ticker)
            bourse.order(Y, SELL, 4, price, ticker)
    recorded = times_recorded(called, MAKLER, SetPhase(PhaseAction.UNCROSS, "-", ticker=ticker))
    assert sum(lots for _, lots in called.trades) == 40
    assert figures(called) == figures(continuous)
    # Once as the orders let go of it, and once as the trades take it.
    assert recorded[Balance, (money(X), "RUB")] == 2


def test_an_order_in_another_instrument_does_not_wait_for_the_rest_of_a_cascade(monkeypatch):
    monkeypatch.setattr(firing, "MAX_CASCADE", 2)
    floor = Stops()
    for _ in range(5):
        floor.place(SELL, "stop_limit", 1, stop=95, price=94)
    floor.prints(95)
    floor.order(Z, BUY, 1, 5000, "COAL")
    assert len(floor.sent) == 2
    floor.advance(floor.time)
    assert len(floor.sent) == 4
