import random
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import pytest

from engine.fix.market import data
from engine.fix.market.tape import Tape
from engine.fix.wire.message import Fault, Rejected
from engine.protocol.commands import AmendOrder, CancelOrder
from engine.protocol.control import AnnulTrade, SetPrice
from engine.protocol.quotes import Print
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.setup import SaveInstrument
from engine.protocol.terms import Condition, InstrumentKind, OrderState, PriceKind
from tests.fix.market.bench import EVERY_KIND, Bench, group, request
from tests.support.bourse import Bourse, future_command
from tests.support.floor import ADMIN, BUY, FIRM_Z, MAKLER, SELL, X, Y, Z
from tests.support.stocks import Stocks


@pytest.fixture
def floor():
    return Stocks("spvb")


@pytest.fixture
def bench(floor):
    return Bench(floor)


def text(message):
    return " ".join(f"{tag}={value}" for tag, value in message.fields)


def kinds(messages):
    return "".join(message.kind for message in messages)


def test_a_subscription_gets_the_book_and_then_its_changes(floor, bench):
    first = floor.order(Y, BUY, 3, 99)
    floor.order(Y, BUY, 4, 98)
    floor.order(Y, SELL, 5, 101)
    assert list(map(text, bench.replies("V", request("a", kinds="012")))) == [
        "35=W 262=a 55=S 268=3 269=0 270=99 271=3 269=0 270=98 271=4 269=1 270=101 271=5"
    ]
    floor.send(Y, CancelOrder(first.number))
    floor.order(Z, BUY, 2, 101)
    floor.order(Z, SELL, 1, 105)
    # 11:00 in Moscow is 08:00 UTC.
    assert list(map(text, bench.settle())) == [
        "35=X 262=a 268=4 279=0 269=2 278=1 55=S 270=101 271=2 272=20261221 273=08:00:00.000"
        " 279=2 269=0 55=S 270=99 279=1 269=1 55=S 270=101 271=3 279=0 269=1 55=S 270=105 271=1"
    ]
    assert bench.settle() == []


def test_a_snapshot_is_sent_once_for_each_instrument_and_frees_its_name(floor, bench):
    floor.order(Y, BUY, 1, 4995, "FUT")
    sent = bench.replies("V", request("a", ("S", "FUT", "S"), manner=0))
    assert list(map(text, sent)) == ["35=W 262=a 55=S 268=0", "35=W 262=a 55=FUT 268=1 269=0 270=49.95 271=1"]
    floor.order(Y, BUY, 1, 99)
    assert (bench.settle(), bench.following) == ([], set())
    # The depth that the mirror still holds is stale.
    assert bench.replies("V", request("a", manner=0))[0].every(270) == ["99"]


def test_unsubscribing_stops_that_subscription_alone(floor, bench):
    bench.replies("V", request("a", ("S", "COAL")))
    bench.replies("V", request("b"))
    assert bench.replies("V", [(262, "a"), (263, 2)]) == []
    floor.order(Y, BUY, 1, 99)
    assert ([each.get(262) for each in bench.settle()], bench.following) == (["b"], {"S"})
    bench.put("V", request("c"))
    assert bench.replies("V", request("c", manner=2)) == []
    assert list(map(text, bench.replies("V", request("a", manner=2)))) == [
        "35=Y 262=a 58=There is no subscription with this 262"
    ]


def test_a_full_refresh_comes_only_when_what_it_shows_has_changed(floor, bench):
    floor.order(Y, SELL, 9, 101)
    bench.replies("V", request("top", kinds="02", depth=1, update=0))
    floor.order(Y, BUY, 1, 99)
    assert list(map(text, bench.settle())) == ["35=W 262=top 55=S 268=1 269=0 270=99 271=1"]
    floor.order(Y, BUY, 1, 98)
    assert bench.settle() == []
    for _ in range(2):
        floor.order(Z, BUY, 2, 101)
        assert [(each.kind, each.every(270)) for each in bench.settle()] == [("W", ["99", "101"])]


@pytest.mark.parametrize(
    ("fields", "reason", "words"),
    [
        (request("b", ("S", "NONE")), "0", "There is no instrument NONE"),
        (request("b", ("DRAFT",)), "0", "There is no instrument DRAFT"),
        (request("b", ()), "0", "146=0 is not supported"),
        (request("a", ("COAL",), manner=0), "1", "stands already"),
        (request("b", manner=3), "4", "263=3"),
        (request("b", depth=-1), "5", "264=-1"),
        (request("b", depth="9" * 5000), "5", "264=999"),
        (request("b", update=2), "6", "265=2"),
        (request("b", more=[(266, "N")]), "7", "266=N"),
        (request("b", kinds="0A"), "8", "269=A"),
        (request("b", kinds=""), "8", "267=0"),
        (request("b", more=[(386, 1), (336, "COALS")]), "9", "S trades on board EQ"),
        (request("b" * 65), "", "at most 64"),
    ],
)
def test_a_refused_request_says_why_and_changes_nothing(floor, bench, fields, reason, words):
    floor.send(ADMIN, SaveInstrument("DRAFT", "EQ", "Проект", 0, 1, kind=InstrumentKind.SHARE))
    assert kinds(bench.replies("V", request("a", more=[(386, 1), (336, "EQ")]))) == "W"
    (refusal,) = bench.replies("V", fields)
    assert (refusal.kind, refusal.get(262), refusal.get(281)) == ("Y", fields[0][1], reason)
    assert words in refusal.get(58)
    floor.order(Y, BUY, 1, 99)
    assert [(each.kind, each.get(262)) for each in bench.settle()] == [("X", "a")]


@pytest.mark.parametrize("tag", [262, 263, 264, 267, 146])
def test_a_request_without_a_needed_tag_is_rejected(bench, tag):
    with pytest.raises(Rejected) as caught:
        bench.put("V", [field for field in request("a") if field[0] != tag])
    assert (caught.value.fault, caught.value.tag) == (Fault.MISSING_TAG, tag)


def test_a_refusal_is_in_the_sessions_language(floor):
    (refusal,) = Bench(floor, russian=True).replies("V", request("a", kinds="A"))
    assert refusal.get(58) == "Значение 269=A не поддерживается"


def test_a_session_has_a_thousand_subscriptions_and_a_burst_costs_the_engine_two_requests(floor):
    tickers = [f"G{number}" for number in range(50)]
    for ticker in tickers:
        floor.send(ADMIN, SaveInstrument(ticker, "COALS", "Товар", 0, 1, in_force=True))
    bench = Bench(floor)
    for number in range(20):
        bench.put("V", request(number, tickers))
    bench.put("V", request("more"))
    assert (bench.sent[0].get(281), "1000" in bench.sent[0].get(58)) == ("2", True)
    bench.answer()
    bench.answer()
    assert not bench.asked
    assert kinds(bench.settle()) == "Y" + "W" * 1000
    bench.put("V", request(7, manner=2))
    assert kinds(bench.replies("V", request("more"))) == "W"


def test_a_session_has_twenty_requests_for_one_instrument(bench):
    for number in range(21):
        bench.put("V", request(number, manner=number % 2))
    refusal, *pictures = bench.settle()
    assert (refusal.get(262), refusal.get(281), kinds(pictures)) == ("20", "2", "W" * 20)
    assert kinds(bench.replies("V", request(20))) == "W"


def test_the_engines_refusal_ends_the_request(bench):
    bench.put("V", request("a"))
    bench.answer(Refusal.of(Reason.TOO_FAST, rate=10))
    assert [(each.kind, each.get(281)) for each in bench.settle()] == [("Y", "2")]
    assert kinds(bench.replies("V", request("a"))) == "W"


def test_the_days_figures_follow_trades_and_annulments(floor, bench):
    bench.replies("V", request("a", kinds=EVERY_KIND))
    screen = bench.screens["a"]
    assert screen.figure("B") == (None, "0", None)
    for lots, price in ((1, 100), (3, 120), (6, 90)):
        floor.trade(lots, price)
    bench.settle()
    # (100 + 360 + 540) / 10 = 100, and without the second (100 + 540) / 7 = 91.4.
    assert [screen.figure(kind)[0] for kind in "4789"] == ["100", "120", "90", "100"]
    floor.send(MAKLER, AnnulTrade(2, "Ошибка"))
    bench.settle()
    assert [screen.figure(kind)[0] for kind in "4789"] == ["100", "100", "90", "91"]
    assert (screen.figure("B")[1], screen.tape["S"], screen.annulled) == ("7", {1: (100, 1), 3: (90, 6)}, [2])
    floor.send(MAKLER, AnnulTrade(3, "Ошибка"))
    bench.replies("V", request("last", kinds="2", manner=0))
    assert bench.screens["last"].figure("2") == ("100", "1", None)
    floor.send(MAKLER, AnnulTrade(1, "Ошибка"))
    bench.settle()
    assert [screen.figure(kind) for kind in "4789"] == [None] * 4


@pytest.mark.parametrize(
    ("ticker", "prices", "average"),
    [
        ("BOND", (99_0000, 101_0000), "100.5000"),
        ("IDX", (1000, 1020), "1015"),
        ("WAGON", (5000, 5010), "5008"),
    ],
)
def test_the_average_is_of_prices_whatever_a_lot_costs(ticker, prices, average):
    floor = Bourse(future_command())
    for lots, price in zip((1, 3), prices, strict=True):
        floor.deal(Y, Z, lots, price, ticker)
    assert Bench(floor).replies("V", request("a", (ticker,), "9"))[0].every(270) == [average]


def test_a_settlement_price_is_sent_when_it_is_set(floor, bench):
    bench.replies("V", request("a", ("FUT",), "6"))
    floor.act("close", "FUT")
    floor.send(MAKLER, SetPrice("FUT", PriceKind.SETTLEMENT, 5105, "Решение"))
    bench.settle()
    assert bench.screens["a"].figure("6", "FUT") == ("51.05", None, None)


@pytest.mark.rule("SPIMEX 7.2")
def test_an_addressed_trade_is_not_shown(floor, bench):
    bench.replies("V", request("a", ("COAL",), EVERY_KIND))
    offer = floor.order(X, SELL, 2, 5000, "COAL", counterparty=FIRM_Z)
    floor.order(Z, BUY, 2, 5000, "COAL", counterparty=offer.participant, answers=offer.number)
    assert (floor.trades, bench.settle()) == ([(5000, 2)], [])


@pytest.mark.rule("SPVB 5.1.3(5)")
@pytest.mark.parametrize(("action", "kind"), [("call_discrete", "4"), ("call_closing", "5")])
def test_a_call_hides_the_book_and_shows_the_price_that_it_would_give(floor, bench, action, kind):
    floor.trade(1, 100)
    floor.order(Y, BUY, 5, 102)
    bench.replies("V", request("a", kinds=EVERY_KIND))
    screen = bench.screens["a"]
    floor.act(action)
    floor.order(Z, SELL, 3, 102)
    bench.settle()
    assert (screen.side("0"), screen.side("1"), screen.figure(kind)) == ([], [], ("102", "3", "5"))
    floor.act("uncross")
    bench.settle()
    assert screen.tape["S"] == {2: (102, 3)}
    assert "5" not in [entry.get(286) for entry in screen.shown["S"].values()]


def test_after_a_break_come_the_missed_trades_and_a_new_picture(floor, bench):
    floor.trade(1, 100)
    floor.order(Y, BUY, 1, 90)
    bench.replies("V", request("a", kinds="012"))
    bench.online = False
    (refusal,) = bench.replies("V", request("b"))
    assert (refusal.kind, "engine is away" in refusal.get(58)) == ("Y", True)
    floor.send(MAKLER, AnnulTrade(1, "Ошибка"))
    for _ in range(data.TRADES_IN_A_MESSAGE):
        floor.trade(1, 101)
    bench.connect()
    *missed, whole = bench.settle()
    assert [(each.kind, set(each.every(269)), each.get(268)) for each in missed] == [
        ("X", {"2"}, "200"),
        ("X", {"2"}, "1"),
    ]
    assert (whole.kind, whole.every(270), bench.screens["a"].annulled) == ("W", ["90", "101"], [1])


def test_a_trades_number_that_an_older_folder_gives_out_again_is_news():
    tape = Tape()
    first, lost, other = (Print(n, 0, "COAL", 5000, lots, BUY) for n, lots in ((1, 1), (2, 1), (2, 7)))
    tape.add([first, lost])
    assert tape.replace([first], went_back=True) == []
    assert tape.add([other]) == [other]


def test_a_request_under_way_at_a_break_is_answered_once(floor, bench):
    floor.order(Y, BUY, 1, 90)
    bench.put("V", request("a", manner=0))
    bench.connect()
    assert [(each.kind, each.every(270)) for each in bench.settle()] == [("W", ["90"])]


def test_a_subscription_ends_if_a_restore_takes_its_instrument_away(floor, bench):
    floor.list("NEW")
    bench.settle()
    bench.replies("V", request("a", ("S", "NEW")))
    bench.floor = Stocks("spvb")
    bench.connect()
    assert [(each.kind, each.get(281)) for each in bench.settle()] == [("Y", "0")]


def test_a_new_day_starts_empty_with_yesterdays_close(floor, bench):
    floor.trade(2, 104)
    floor.order(Y, BUY, 1, 90)
    bench.replies("V", request("a", kinds=EVERY_KIND))
    floor.act("close")
    bench.settle()
    assert bench.screens["a"].figure("5") == ("104", None, None)
    floor.go("09:00", days=1)
    bench.connect()
    (whole,) = bench.settle()
    assert [(e[269], e.get(270), e.get(272), e.get(286)) for e in group(whole.fields, 268)] == [
        ("5", "104", "20261221", "4"),
        ("B", None, None, None),
    ]


def stir(floor, chance):
    active = [order for order in floor.state.orders.values() if order.state is OrderState.ACTIVE]
    side, lots, roll = chance.choice((BUY, SELL)), chance.randint(1, 9), chance.random()
    price = chance.randint(88, 103) if side is BUY else chance.randint(97, 112)
    if roll < 0.1 and active:
        floor.send((order := chance.choice(active)).user, CancelOrder(order.number))
    elif roll < 0.2 and active:
        floor.send((order := chance.choice(active)).user, AmendOrder(order.number, price, lots))
    elif roll < 0.24 and floor.state.trades:
        floor.send(MAKLER, AnnulTrade(chance.choice(sorted(floor.state.trades)), "Ошибка"))
    elif roll < (0.4 if floor.market.call else 0.255):
        floor.act("uncross" if floor.market.call else "call_discrete")
    else:
        terms = chance.choice(({}, {}, {}, {"condition": Condition.IOC}, {"visible": 2}))
        floor.order(chance.choice((X, Y, Z)), side, lots, price, chance.choice("ST"), **terms)


def resting(floor, ticker, side, depth):
    """From the orders themselves."""
    levels = Counter()
    for order in floor.state.orders.values():
        if (order.ticker, order.side, order.state) == (ticker, side, OrderState.ACTIVE):
            levels[order.price] += order.shown if order.visible else order.remaining
    return [] if floor.state.markets[ticker].call else sorted(levels.items(), reverse=side is BUY)[:depth]


@pytest.mark.parametrize("seed", range(4))
def test_a_book_rebuilt_from_w_and_x_is_the_engines(seed):
    chance, floor = random.Random(seed), Stocks("moex")
    floor.list("T")
    bench, standing = Bench(floor), {"all": 0}
    bench.replies("V", request("all", "ST", EVERY_KIND))
    for step in range(400):
        with suppress(Refused):
            stir(floor, chance)
        roll = chance.random()
        if roll < 0.05 and len(standing) < data.MAX_FOR_AN_INSTRUMENT:
            standing[name := str(step)] = chance.choice((0, 1, 3))
            bench.put("V", request(name, "ST", "012", depth=standing[name], update=chance.randrange(2)))
        elif roll < 0.08 and len(standing) > 1:
            del standing[name := chance.choice(list(standing)[1:])]
            bench.put("V", request(name, manner=2))
        elif roll < 0.11:
            bench.connect(ahead=chance.random() < 0.5)
        elif roll < 0.3:
            bench.publish()
        elif roll < 0.5 and bench.asked:
            bench.answer()
        elif roll < 0.7:
            assert "Y" not in kinds(bench.settle())
            for ticker in "ST":
                for name, depth in standing.items():
                    # MOEX 1.13.2.5: ten prices of a side are shown.
                    expected = [resting(floor, ticker, side, depth or 10) for side in (BUY, SELL)]
                    assert [bench.screens[name].side(kind, ticker) for kind in "01"] == expected
                check_trades(floor, ticker, bench.screens["all"])
    assert len(floor.trades) > 20


def check_trades(floor, ticker, screen):
    own = (each for each in floor.state.trades.values() if each.ticker == ticker and not each.annulled)
    trades = {each.number: (each.price, each.lots) for each in own}
    prices, lots = [price for price, _ in trades.values()], sum(lots for _, lots in trades.values())
    assert (screen.tape[ticker], int(screen.figure("B", ticker)[1])) == (trades, lots)
    if trades:
        average = Fraction(sum(price * lots for price, lots in trades.values()), lots)
        figures = [int(screen.figure(kind, ticker)[0]) for kind in "789"]
        assert figures == [max(prices), min(prices), int(average + Fraction(1, 2))]
