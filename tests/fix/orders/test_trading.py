"""D, F, G, q and H against a real engine. The chair's blotter checks 14, 151, 6 and 17 in every report."""

import pytest

from engine.fix.orders import ages
from engine.fix.wire.message import Rejected
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder
from engine.protocol.control import AnnulOrder, AnnulTrade, SetPhase
from engine.protocol.directory import Thresholds
from engine.protocol.oversight import SetThresholds
from engine.protocol.terms import PhaseAction
from tests.fix.orders.chair import Chair, name, order, picked
from tests.support.floor import FIRM_X, MAKLER, X_CLIENT_1, X, Y
from tests.support.live import register


@pytest.fixture(scope="module")
def people(shared_engine):
    chair = Chair(shared_engine, X)
    chair.log_on()
    yield chair, *map(shared_engine.client, (X, Y, MAKLER))
    chair.kill()


@pytest.fixture
def x(people):
    chair, terminal, other, _ = people
    if chair.link is None:
        chair.log_on()
    yield chair
    terminal.cancel_all()
    other.cancel_all()
    chair.russian = chair.dialect = False
    chair.settle()
    assert chair.blotter.open() == {}


@pytest.fixture
def terminal(people):
    return people[1]


@pytest.fixture
def y(people):
    return people[2]


@pytest.fixture
def makler(people):
    return people[3]


def orders_made(engine, fields):
    query = f"SELECT count(*) FROM orders WHERE json_extract(record, '$.comment') = 'FIX {fields[11]}'"
    return register(engine.folder.path, query)[0][0]


def test_new_comes_before_the_fills_that_it_makes_at_once(x, y):
    y.sell("S", 1, "100.05")
    y.sell("S", 2, "100.10")
    sent = x.replies("D", fields := order("buy", 5, "100.100", more={526: "b/7"}))
    y.sell("S", 2, "100")
    assert picked(sent := sent + x.settle(), 150, 39, 32, 31, 14, 151, 6, 851) == [
        "0 0 - - 0 5 0 -",
        "F 1 1 100.05 1 4 100.05 2",
        "F 1 2 100.10 3 2 100.08333333 2",
        "F 2 2 100.10 5 0 100.09 1",
    ]
    assert set(picked(sent, 11, 526, 1, 336, 44)) == {f"{fields[11]} b/7 {FIRM_X}-M1 EQ 100.10"}


@pytest.mark.parametrize(
    ("price", "more", "expected"),
    [
        (100, {59: 3}, ["0 0 0 5 -", "F 1 2 3 -", "4 4 2 0 97"]),
        (100, {59: 4}, ["0 0 0 5 -", "4 4 0 0 97"]),
        (None, {44: 0}, ["0 0 0 5 -", "F 1 2 3 -", "4 4 2 0 97"]),
        (None, {38: None, 152: "150.50"}, ["0 0 0 1 -", "F 2 1 0 -"]),
        (100, {111: 1}, ["0 0 0 5 -", "F 1 2 3 -"]),
        (100, {5202: "C"}, ["0 0 0 5 -"]),
        (100, {59: 7}, ["0 0 0 5 -"]),
    ],
)
def test_kinds_of_order(x, y, price, more, expected):
    y.sell("S", 2, 100)
    assert picked(x.replies("D", order("buy", 5, price, more=more)), 150, 39, 14, 151, 378) == expected


def test_a_client_is_named_by_a_party_or_by_its_account(x):
    party = [(453, 2), (448, FIRM_X), (447, "D"), (452, 1), (448, X_CLIENT_1), (447, "D"), (452, 3)]
    named = x.reply("D", [*order("sell", 1, 101).items(), (386, 1), (336, "EQ"), *party])
    by_account = x.place("sell", 1, 101, more={1: f"{X_CLIENT_1}-G1"})
    assert picked([named, by_account], 150, 448, 1) == [f"0 {X_CLIENT_1} {X_CLIENT_1}-G1"] * 2


@pytest.mark.parametrize(
    ("more", "code", "text"),
    [
        ({55: "NOPE"}, 1, "unknown_instrument: There is no instrument NOPE"),
        ({336: "COALS"}, 1, "S trades on board EQ"),
        ({44: "100.001"}, 99, "off_tick: The price 100.001 is not a multiple of the tick 0.05"),
        ({44: "100.00000000000000000000000000001"}, 99, "off_tick"),
        ({44: "100.01"}, 99, "off_tick"),
        ({44: "9" * 30}, 99, "bad_price"),
        ({44: 151}, 99, "outside_band: The price 151.00 is outside the band 50.00 – 150.00 ("),
        ({44: None}, 99, "needs tag 44"),
        ({40: 1}, 99, "takes no price"),
        ({38: "1.5"}, 13, "whole number"),
        ({38: 0}, 13, "bad_quantity"),
        ({38: "9" * 30}, 13, "bad_quantity"),
        ({38: 10**6}, 3, "no_collateral"),
        ({1: "OTHER"}, 15, "wrong_account"),
        ({1: "A" * 65}, 99, "at most 64"),
        ({11: "A" * 21}, 99, "at most 20"),
        ({54: 5}, 11, "54=5"),
        ({40: "P"}, 11, "40=P"),
        ({59: 2}, 11, "59=2"),
        ({110: 1}, 11, "110=1"),
        ({423: 9}, 11, "423=9"),
        ({236: "7.5"}, 11, "236=7.5"),
        ({55: "WAGON", 44: 5000, 854: 0}, 11, "854=0"),
        ({59: 1, 99: 105}, 11, "99=105"),
        ({11: "a // b"}, 11, "11=a // b"),
        ({11: "a //", 526: "b"}, 11, "11=a //"),
        ({59: 1, 111: 1}, 11, "111=1"),
        ({59: 6}, 99, "needs tag 432"),
        ({528: "P", 529: 5}, 99, "not_a_market_maker"),
        ({55: "COAL", 44: 5000, 111: 1}, 11, "limit_only"),
    ],
)
def test_a_refusal_has_its_code_and_reason(x, more, code, text):
    refusal = x.place("buy", 2, 100, more=more)
    assert refusal.pick(150, 39, 103) == ("8", "8", str(code))
    assert text in refusal[58]


def test_what_is_no_request_is_left_to_the_session_layer(x):
    for kind, fields in ("D", order("buy", 1, 100, more={40: None})), ("F", {11: name()}), ("H", {55: "S"}):
        with pytest.raises(Rejected):
            x.put(kind, fields)
    assert x.settle() == []


def test_russian_and_the_dialect(x):
    x.russian = x.dialect = True
    assert "Цена" in x.place("buy", 1, 151)[58]
    new = x.place("buy", 1, 99)
    assert 9412 in new
    assert x.reply("G", {11: name(), 37: new[37], 38: 1, 44: 98})[9945] == new[37]


@pytest.mark.rule("SPIMEX 12.3")
def test_a_warning_of_surveillance_is_confirmed_by_376(x, y, makler):
    makler.request(SetThresholds("COALS", Thresholds(previous="1", last="1", current="1"), "Надзор"))
    y.sell("COAL", 1, 5000)
    x.place("buy", 1, 5000, "COAL")
    y.sell("COAL", 1, 5400, confirmed=True)
    warning = x.place("buy", 1, 5400, "COAL")
    assert warning[58].startswith("nonstandard")
    assert "376=CONFIRMED" in warning[58]
    assert x.place("buy", 1, 5400, "COAL", more={376: "CONFIRMED"})[150] == "0"


def test_amendments_and_a_cancel_right_behind_an_unanswered_order(x):
    first, second, third, fourth = order("buy", 5, 99), name(), name(), name()
    x.put("D", first)
    x.put("G", {11: second, 41: first[11], 38: 6, 44: 98})
    x.put("G", {11: third, 41: second, 38: 6, 44: 10})
    x.put("H", {11: second})
    sent = x.replies("F", {11: fourth, 41: third})
    assert picked(sent, 35, 150, 11, 41, 151, 102) == [
        f"8 0 {first[11]} - 5 -",
        f"8 5 {second} {first[11]} 6 -",
        f"8 I {second} - 6 -",
        f"9 - {third} {second} - 99",
        f"8 4 {fourth} {second} 0 -",
    ]
    assert sent[0][37] != sent[1][37] == sent[4][37]


@pytest.mark.parametrize("lasting", [0, 1])
def test_zero_in_an_optional_field_means_none(x, lasting):
    blanks = {99: 0, 110: 0, 111: "0.0", 152: "0.00", 423: 2, 854: 0}
    assert x.place("buy", 1, 99, more=blanks | {59: lasting})[150] == "0"


def test_an_amendment_passes_over_no_term(x):
    plain, standing = x.place("buy", 2, 99), x.place("buy", 2, 99, more={59: 6, 432: "20261230"})
    for old, more in (plain, {99: 98}), (plain, {5202: "C"}), (plain, {423: 9}), (standing, {111: 1}):
        assert x.reply("G", {11: name(), 37: old[37], 38: 2, 44: 98} | more).pick(35, 39) == ("9", "0")
    assert x.reply("G", {11: name(), 37: standing[37], 38: 2, 44: 98, 432: "20261225"})[432] == "20261225"


def test_a_41_counts_beside_an_outdated_or_a_blank_37(x):
    new = x.place("buy", 1, 99)
    x.put("G", {11: (first := name()), 37: new[37], 41: new[11], 38: 1, 44: 98})
    x.put("G", {11: (second := name()), 37: new[37], 41: first, 38: 1, 44: 97})
    assert picked(x.settle(), 150, 11) == [f"5 {first}", f"5 {second}"]
    assert x.reply("H", {37: new[37], 11: second}).pick(39, 44) == ("0", "97.00")
    assert x.reply("F", {11: name(), 37: 0, 41: second})[150] == "4"


def test_a_long_chain_behind_a_refused_order_is_refused_link_by_link(x):
    x.put("D", first := order("buy", 1, 151))
    last = first[11]
    for _ in range(400):
        x.put("G", {41: last, 11: (last := name()), 38: 1, 44: 99})
    assert picked(x.settle()[1:], 35, 37, 102) == ["9 NONE 1"] * 400


def test_cancel_rejects(x, y):
    new = x.place("buy", 5, 100)
    assert x.reply("G", {11: name(), 41: new[11], 54: 2, 38: 5, 44: 99}).pick(434, 102) == ("2", "99")
    y.sell("S", 1, 100)
    # The gateway has not heard of the trade, so it is the engine that refuses.
    x.put("G", {11: name(), 41: new[11], 38: 5, 44: 99})
    assert picked(x.settle(), 35, 39, 102) == ["8 1 -", "9 1 0"]
    assert x.reply("G", {11: name(), 41: new[11], 38: 5, 44: 99})[102] == "0"
    assert x.reply("F", {11: new[11], 37: new[37]}).pick(102, 39) == ("6", "1")
    y.sell("S", 4, 100)
    assert picked(x.replies("F", {11: name(), 37: new[37]}), 35, 39, 434, 102) == ["8 2 - -", "9 2 1 0"]
    foreign = y.buy("S", 1, 99).number
    assert x.reply("F", {11: name(), 37: foreign}).pick(37, 102) == ("NONE", "1")
    assert x.reply("H", {37: foreign}).pick(150, 39, 103) == ("I", "8", "5")
    assert x.reply("H", {37: new[37], 790: "s"}).pick(150, 39, 14, 790) == ("I", "2", "5", "s")


def test_a_terminals_amendment_is_reported_and_a_cancel_on_its_way_follows_it(x, y, terminal):
    new = x.place("buy", 5, 100)
    y.sell("S", 2, 100)
    (amended,) = terminal.request(AmendOrder(int(new[37]), 99_00, 4))
    sent = x.replies("F", {11: name(), 41: new[11]})
    assert picked(sent, 150, 37, 38, 14, 151) == [
        f"F {new[37]} 5 2 3",
        f"5 {amended.number} 6 2 4",
        f"4 {amended.number} 6 2 0",
    ]
    assert sent[1][11] == new[11]


def test_others_endings(x, y, terminal, makler):
    numbers = [int(x.place("buy", 1, 99)[37]) for _ in range(3)]
    terminal.request(CancelOrder(numbers[0]))
    makler.request(AnnulOrder(numbers[1], "Ошибка"))
    makler.request(CancelAll(participant=FIRM_X, reason="Звонок"))
    assert picked(x.settle(), 150, 378, 58) == [
        f"4 4 Cancelled by {X}",
        "4 8 The exchange has annulled the order",
        f"4 8 Cancelled by {MAKLER}",
    ]
    x.place("buy", 1, 99)
    y.buy("S", 1, 100)
    own = x.replies("D", order("sell", 2, 99))[2]
    assert (own[378], own[58].split(":")[0]) == ("98", "self_trade")
    makler.request(SetPhase(PhaseAction.CLOSE, "Конец", ticker="S"))
    makler.request(SetPhase(PhaseAction.OPEN, "Начало", ticker="S"))
    assert picked(x.settle(), 150, 39, 378) == ["4 4 98"]


def test_an_annulled_trade_is_taken_back_and_its_lots_are_not(x, y, makler):
    x.place("buy", 5, 100)
    y.sell("S", 2, 100)
    (fill,) = x.settle()
    makler.request(AnnulTrade(int(fill[527]), "Ошибка"))
    assert picked(x.settle(), 150, 19, 39, 38, 14, 151) == [f"H {fill[17]} 0 3 0 3"]


def test_a_mass_cancel_reports_each_order_and_then_itself(x, y, terminal):
    y.sell("S", 1, 99)
    keyed = terminal.buy("S", 3, 100)
    kept, bought = x.place("sell", 1, 110), x.place("buy", 1, 98)
    stop = x.place("buy", 1, 120, more={40: 4, 99: 115})
    assert x.reply("H", {37: keyed.number}).pick(150, 14, 6) == ("I", "1", "99.00")
    x.blotter.take, take = lambda message: None, x.blotter.take
    *reports, report = x.replies("q", {11: name(), 530: 1, 55: "S", 54: 1})
    x.blotter.take = take
    assert picked(reports, 150, 37) == [f"4 {keyed.number}", f"4 {bought[37]}", f"4 {stop[37]}"]
    assert report.pick(35, 531, 533) == ("r", "1", "3")
    list(map(take, reports[1:]))
    assert x.reply("q", {11: name(), 530: 1, 55: "NOPE"}).pick(531, 532) == ("0", "1")
    assert x.reply("q", {11: name(), 530: 3}).pick(531, 532) == ("0", "0")
    assert picked(x.replies("q", {11: name(), 530: 7}), 35, 11)[0] == f"8 {kept[11]}"


@pytest.mark.parametrize("behind", [[], ["F"]])
def test_a_mass_cancel_of_what_a_terminal_has_just_amended(x, terminal, behind):
    new = x.place("buy", 1, 99)
    terminal.request(AmendOrder(int(new[37]), 98_00, 1))
    x.put("q", {11: name(), 530: 7})
    for kind in behind:
        x.put(kind, {11: name(), 41: new[11]})
    assert picked([each for each in x.settle() if each[35] == "8"], 150, 11) == [
        f"5 {new[11]}",
        f"4 {new[11]}",
    ]


def test_a_stop_and_the_order_that_it_sends_are_one_order(x, y, terminal):
    new = x.place("buy", 3, 102, more={40: 4, 99: 102})
    stop = x.reply("G", {11: name(), 41: new[11], 38: 4, 44: 101, 99: 101})
    assert stop[37].startswith("S")
    assert stop.pick(150, 40, 44, 99, 38) == ("5", "4", "101.00", "101.00", "4")
    y.sell("S", 2, 101)
    terminal.buy("S", 1, 101)
    # It fires while the cancel is on its way.
    sent = x.replies("F", {11: name(), 37: stop[37]})
    assert picked(sent, 150, 14, 151) == ["D 0 4", "F 1 3", "4 1 0"]
    assert set(picked(sent[:2], 37, 11)) == {f"{stop[37]} {stop[11]}"}
    assert sent[0][198] == sent[1][198]


def test_an_order_is_reported_before_the_stop_that_it_fires(x, y):
    stop = x.place("buy", 1, 101, more={40: 4, 99: 101})
    y.sell("S", 2, 101)
    sent = x.replies("D", fields := order("buy", 1, 101))
    assert picked(sent, 11, 150) == [f"{fields[11]} 0", f"{fields[11]} F", f"{stop[11]} D", f"{stop[11]} F"]


def test_a_stop_whose_order_is_refused(x, y, terminal):
    x.place("buy", 1, 151, more={40: 4, 99: 101})
    y.sell("S", 1, 101)
    terminal.buy("S", 1, 101)
    (refusal,) = x.settle()
    assert (refusal[150], refusal[58].split(":")[0]) == ("8", "outside_band")


def test_a_standing_order_goes_on_from_session_to_session(x, y, makler):
    new = x.place("buy", 5, 99, more={59: 6, 432: "20261231"})
    new = x.reply("G", {11: name(), 41: new[11], 38: 5, 44: 100})
    assert new.pick(150, 59, 432) == ("5", "6", "20261231")
    y.sell("S", 2, 100)
    makler.request(SetPhase(PhaseAction.CLOSE, "Конец", ticker="S"))
    makler.request(SetPhase(PhaseAction.OPEN, "Начало", ticker="S"))
    y.sell("S", 3, 100)
    sent = x.settle()
    assert picked(sent, 150, 39, 14, 151, 378) == ["F 1 2 3 -", "3 3 2 3 -", "D 1 2 3 1", "F 2 5 0 -"]
    assert set(picked(sent, 11, 37)) == {f"{new[11]} {new[37]}"}


def test_an_order_sent_again_is_never_a_second_one(x, shared_engine):
    fields = order("buy", 1, 99)
    x.put("D", fields)
    assert picked(x.replies("D", fields | {43: "Y"}), 150) == ["0"]
    assert x.replies("D", fields | {97: "Y"}) == []
    assert x.reply("D", fields | {43: "Y"}).pick(150, 39) == ("I", "0")
    assert x.reply("D", fields | {38: 2}).pick(150, 103) == ("8", "6")
    assert orders_made(shared_engine, fields) == 1
    x.reply("D", refused := order("buy", 1, 151))
    assert x.reply("D", refused | {43: "Y"}).pick(150, 39) == ("I", "8")
    stale = order("buy", 1, 99, more={43: "Y", 122: "20261221-08:00:00", 52: "20261221-08:02:01.5"})
    assert x.reply("D", stale)[58].startswith("expired")


def test_requests_left_by_a_kill_are_settled_at_the_next_logon(x, y, shared_engine):
    x.put("D", ran := order("buy", 2, 100))
    x.run_unheard()
    x.put("D", unsent := order("buy", 1, 98))
    x.put("F", {11: (cancel := name()), 41: ran[11]})
    x.kill()
    y.sell("S", 1, 100)
    sent = picked(x.log_on(), 150, 11)
    assert sent == [f"0 {ran[11]}", f"F {ran[11]}", f"0 {unsent[11]}", f"4 {cancel}"]
    assert orders_made(shared_engine, ran) == orders_made(shared_engine, unsent) == 1


def test_a_stale_order_is_not_run_late(x, shared_engine, monkeypatch):
    x.put("D", ran := order("buy", 1, 99))
    x.run_unheard()
    x.put("D", unsent := order("buy", 1, 99))
    monkeypatch.setattr(ages, "DEADLINE_SECONDS", 0.001)
    new, refusal = x.log_on()
    assert (new[11], new[150], refusal[11], refusal[58][:7]) == (ran[11], "0", unsent[11], "expired")
    assert orders_made(shared_engine, unsent) == 0


def test_a_gateway_that_has_lost_its_folder_finds_the_order_and_its_fills(x, y, seat, shared_engine):
    x.reply("D", fields := order("buy", 2, 100))
    y.sell("S", 2, 100)
    fresh = seat(shared_engine, X)
    assert picked(fresh.replies("D", fields | {43: "Y"}), 150, 14) == ["0 0", "F 2"]
    assert orders_made(shared_engine, fields) == 1


@pytest.mark.parametrize("ending", ["logout", "drop", "kill"])
def test_cancel_on_disconnect(x, terminal, ending):
    x.log_on(cancels_on_disconnect=True)
    keyed = terminal.buy("S", 1, 97)
    x.place("buy", 1, 99)
    x.place("buy", 1, 99, more={59: 1})
    x.put("D", order("buy", 1, 98))
    x.run_unheard()
    if ending != "kill":
        x.part.leave(ending == "logout")
        assert x.settle() == []
        assert len(x.mirror.active_orders) == (4 if ending == "logout" else 1)
    assert sorted(picked(x.log_on(), 150, 378)) == ["0 -"] + ([] if ending == "logout" else ["4 100"] * 3)
    assert keyed.number in x.mirror.active_orders


def test_finished_orders_leave_memory(x, y, terminal):
    for _ in range(20):
        x.put("D", order("buy", 1, 99, more={59: 3}))
        x.put("D", order("buy", 1, 151))
        terminal.cancel(terminal.buy("S", 1, 99))
    x.settle()
    y.sell("S", 1, 99)
    terminal.buy("S", 1, 99)
    x.settle()
    owners = x.part, x.part._book, x.part._feed, x.part._waiting
    assert [
        key for each in owners for key, held in vars(each).items() if hasattr(held, "clear") and held
    ] == []
