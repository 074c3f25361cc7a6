"""Drop copy and trade capture, and what every service tells after a night, a long absence or a restore."""

from datetime import timedelta

import pytest

from engine.fix.orders import feed, pacing
from engine.fix.orders.copies import DropCopy
from engine.fix.orders.trade_capture import TradeCapture
from engine.protocol.clearing import Clear, CloseOut
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.control import AnnulTrade, ResetBand, SetPhase
from engine.protocol.terms import PhaseAction
from tests.fix.orders.blotter import registered
from tests.fix.orders.chair import name, order, picked
from tests.support import restores
from tests.support.floor import (
    BUY,
    FIRM_X,
    FIRM_Z,
    MAKLER,
    OPERATOR,
    START,
    X_CLIENT_1,
    X_LIMITED,
    X,
    Y,
    Z,
    paper,
)


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(pacing, "STEPS_A_TURN", 2)


def agrees(engine, trading, copy, capture):
    """X's session, and the Makler's copy and capture, against the registers."""
    assert (trading.blotter.standing_fills(), trading.blotter.open()) == registered(engine, X)
    fills, left = registered(engine)
    assert (copy.blotter.standing_fills(), copy.blotter.open()) == (fills, left)
    assert capture.blotter.trades == {each[:-1] for each in fills}


def test_copies_have_keyed_orders_annulments_and_forced_trades(engine, seat):
    x, y, z, operator, makler = map(engine.client, (X, Y, Z, OPERATOR, MAKLER))
    copy, capture = seat(engine, X, DropCopy), seat(engine, X, TradeCapture)
    operator.request(PlaceOrder("S", BUY, 100_00, 3, participant=FIRM_X, instruction=paper()))
    y.sell("S", 2, 100)
    makler.request(AnnulTrade(1, "Ошибка"))
    x.cancel(x.take_profit("S", "sell", 1, 110, offset="1"))
    new, *rest = copy.settle()
    assert list(zip(new.every(452), new.every(448), strict=True)) == [
        ("1", FIRM_X),
        ("12", X),
        ("36", OPERATOR),
    ]
    assert picked(rest, 150, 37, 17) == ["F 1 1B", "H 1 1B-H", "0 S1 S1-0", "4 S1 S1-4"]
    assert picked(capture.settle(), 150, 571, 572, 552, 54, 37, 32, 31, 75, 381) == [
        "F 1B - 1 1 1 2 100.00 20261221 200.00",
        "H 1B-H 1B 1 1 1 2 100.00 20261221 200.00",
    ]

    # Z's 50,000 ₽ cover 1,200 contracts at 40 ₽, but not at the wider band's 60 ₽.
    x.sell("IDX", 1200, 1000)
    z.buy("IDX", 1200, 1000)
    makler.request(ResetBand("IDX", 1000, 1500, "Расширение"))
    makler.request(Clear("DERIV", "Клиринг"))
    makler.request(CloseOut(f"{FIRM_Z}-M1", "Не внёс обеспечение"))
    assert picked(copy.settle()[-2:], 150, 39, 58) == ["0 0 -", "F 2 A forced trade, made by the exchange"]
    assert picked(capture.settle(), 828, 54) == ["0 2", "3 1"]
    assert copy.log_on() == capture.log_on() == []

    # A first logon brings the day so far.
    staff = seat(engine, MAKLER, TradeCapture).welcome
    assert picked(staff, 571, 552) == ["1 2", "1-H 2", "2 2", "3 2"]
    assert staff[0].every(54) == ["1", "2"]
    everything = seat(engine, OPERATOR, DropCopy).blotter
    assert (everything.standing_fills(), everything.open()) == registered(engine)
    assert seat(engine, X_LIMITED, DropCopy).welcome == []


def test_what_happened_on_earlier_days_is_told_once(engine, seat, monkeypatch):
    # Whatever is not empty is then a full page, after which the next is asked for.
    monkeypatch.setattr(feed, "MAX_SHEET_ROWS", 1)
    chairs = x, copy, capture = (
        seat(engine, X),
        seat(engine, MAKLER, DropCopy),
        seat(engine, MAKLER, TradeCapture),
    )
    y, makler = engine.client(Y), engine.client(MAKLER)
    day, standing = x.place("buy", 3, 100), x.place("buy", 4, 99, more={59: 1})
    stop = x.place("buy", 1, 120, more={40: 4, 99: 120})
    y.sell("S", 1, 100)
    for chair in chairs:
        chair.settle()
    x.put("D", ran := order("buy", 1, 101))
    x.run_unheard()
    x.put("D", unsent := order("buy", 1, 98))
    for chair in chairs:
        chair.kill()
    y.sell("S", 4, 99)
    engine.stop()
    engine.start(START + timedelta(days=1))
    makler = engine.client(MAKLER)
    makler.request(SetPhase(PhaseAction.OPEN, "Открытие"))
    makler.request(AnnulTrade(1, "Ошибка"))
    engine.client(Y).sell("S", 1, 99)

    told = {}
    for report in x.log_on():
        told.setdefault(report[11], []).append(report[150])
    assert told == {
        day[11]: ["F", "H"],
        standing[11]: ["F", "3", "D", "F"],
        stop[11]: ["4"],
        ran[11]: ["0", "F"],
        unsent[11]: ["8"],
    }
    assert ran[11] in [report.get(11) for report in copy.log_on()]
    assert picked(capture.log_on(), 571) == ["1-H", "2", "3", "4", "5"]
    agrees(engine, *chairs)
    assert x.log_on() == []
    # A new day frees an 11, unless its order lasts or it is a resend from before midnight.
    assert x.reply("D", ran | {43: "Y"})[150] == "I"
    for mark in {}, {43: "Y"}, {97: "Y"}:
        assert x.place("buy", 1, 90, more={11: standing[11]} | mark)[103] == "6"
    assert x.place("buy", 1, 90, more={11: ran[11], 97: "Y"})[103] == "6"
    assert x.place("buy", 1, 90, more={11: ran[11], 43: "Y"}).pick(150, 44) == ("0", "90.00")
    assert x.place("buy", 1, 90, more={11: day[11]})[150] == "0"
    assert x.reply("F", {11: name(), 41: standing[11]}).pick(150, 14) == ("4", "2")


def test_another_folder_takes_over_the_users_open_orders(engine, seat):
    old, colleague = seat(engine, X), seat(engine, X_LIMITED)
    terminal, y = engine.client(X), engine.client(Y)
    old.reply("D", fields := order("buy", 3, 100))
    stop = old.place("buy", 1, 120, more={40: 4, 99: 120})
    old.reply("D", first := order("buy", 1, 91))
    amended = old.reply("G", {11: name(), 41: first[11], 38: 1, 44: 92})
    status = old.reply("H", {37: stop[37]})
    terminal.buy("S", 1, 90)
    theirs = colleague.place("buy", 1, 90, more={1: f"{X_CLIENT_1}-M1"})
    terminal.request(AmendOrder(int(theirs[37]), 91_00, 1))
    old.kill()
    y.sell("S", 1, 100)

    new = seat(engine, X)
    expected = [f"I {fields[11]} 1 2", f"I {stop[11]} 0 1", f"I {amended[11]} 0 1"]
    assert picked(new.welcome, 150, 11, 14, 151) == expected
    assert status[17] not in picked(new.welcome, 17)
    assert new.replies("D", first | {97: "Y"}) == []
    # The broker's books go on, and only the fill that fell between the two is missing from them.
    new.blotter.take = lambda message: None
    y.sell("S", 1, 100)
    assert picked(new.settle(), 150, 11, 14) == [f"F {fields[11]} 2"]
    assert new.reply("D", fields | {43: "Y"}).pick(150, 14) == ("I", "2")
    assert new.reply("F", {11: name(), 41: stop[11]})[150] == "4"
    assert new.log_on() == []

    again = new.reply("G", {11: name(), 41: amended[11], 38: 1, 44: 93})
    assert f"5 {again[11]} {amended[11]}" in picked(old.log_on(), 150, 11, 41)
    assert old.reply("F", {11: name(), 41: again[11]})[150] == "4"


def test_a_long_catching_up_is_paced_and_goes_on_after_a_kill(engine, seat):
    copy = seat(engine, MAKLER, DropCopy)
    copy.kill()
    x, y = engine.client(X), engine.client(Y)
    for _ in range(10):
        x.amend(x.buy("S", 2, 99), 2, 100)
        y.sell("S", 1, 100)
    copy.connect()
    copy.until(lambda: copy.sent)
    assert len(copy.sent) < 10
    copy.until(lambda: len(copy.sent) > 20)
    assert len(copy.log_on()) == 50
    assert (copy.blotter.standing_fills(), copy.blotter.open()) == registered(engine)


@pytest.mark.parametrize("more", [{}, {59: 1}], ids=["an order", "a standing order"])
def test_the_many_fills_of_one_order_are_paced_too(engine, seat, more):
    x, copy, y = seat(engine, X), seat(engine, MAKLER, DropCopy), engine.client(Y)
    x.place("buy", 13, 100, more=more)
    x.kill()
    copy.kill()
    for _ in range(12):
        y.sell("S", 1, 100)
    engine.client(X).cancel_all()
    for chair in x, copy:
        chair.connect()
        chair.until(lambda: len(chair.sent) > 3)
        assert len(chair.sent) < 7
        own = [each for each in chair.log_on() if each[54] == "1" and each[150] != "0"]
        assert picked(own, 150, 14) == [*(f"F {lots}" for lots in range(1, 13)), "4 12"]


def test_what_came_after_the_broker_had_gone_is_paced_and_goes_before_the_rest(engine, seat):
    x, y = seat(engine, X), engine.client(Y)
    x.place("buy", 16, 100)
    x.part.leave(logged_out=True)
    for _ in range(15):
        y.sell("S", 1, 100)
    assert x.settle() == []
    x.kill()
    y.sell("S", 1, 100)
    x.connect()
    assert 0 < len(x.sent) < 15
    assert picked(x.log_on(), 14) == [str(lots) for lots in range(1, 17)]


def test_a_restore_takes_back_what_is_lost(engine, seat):
    chairs = x, copy, capture = (
        seat(engine, X),
        seat(engine, MAKLER, DropCopy),
        seat(engine, MAKLER, TradeCapture),
    )
    y, makler = engine.client(Y), engine.client(MAKLER)
    spared = x.place("buy", 1, 101)
    y.sell("S", 1, 101)
    x.settle()
    filled, cancelled, amended = x.place("buy", 2, 100), x.place("buy", 1, 99), x.place("buy", 1, 98)
    untouched = x.place("buy", 1, 90)
    backup = restores.back_up(engine)
    makler.request(AnnulTrade(1, "Ошибка"))
    y.sell("S", 2, 100)
    x.replies("F", {11: name(), 41: cancelled[11]})
    replacement = x.reply("G", {11: name(), 41: amended[11], 38: 1, 44: 97})
    lost = x.place("buy", 1, 96)
    copy.settle()
    capture.settle()
    copy.kill()
    engine.kill()
    x.until(lambda: not x.online)
    x.put("D", order("buy", 1, 95))
    x.put("H", {37: lost[37]})
    assert picked(x.sent, 35, 58) == [
        f"{kind} The exchange is out of reach, and requests are refused" for kind in "8j"
    ]
    x.sent.clear()
    restores.replace_engine(engine, restores.restored(backup))

    x.until(lambda: x.online)
    assert picked(x.settle(), 11, 150, 39) == [
        f"{spared[11]} F 2",
        f"{lost[11]} 4 4",
        f"{replacement[11]} 4 4",
        f"{amended[11]} D 0",
        f"{cancelled[11]} D 0",
        f"{filled[11]} H 0",
        f"{filled[11]} D 0",
    ]
    assert untouched[37] in x.blotter.open()
    assert picked(capture.reconnect(), 571) == ["1-R", "2-L"]
    copy.log_on()
    agrees(engine, *chairs)
    assert x.reply("F", {11: name(), 41: cancelled[11]})[150] == "4"
