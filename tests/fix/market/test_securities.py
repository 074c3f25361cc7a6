import pytest

from engine.fix.market import securities
from engine.protocol.setup import SaveInstrument, SetListing
from engine.protocol.terms import InstrumentKind, Listing
from tests.fix.market.bench import Bench, group
from tests.support.bourse import Bourse, future_command, fx_commands
from tests.support.floor import ADMIN


@pytest.fixture(scope="module")
def bourse():
    return Bourse(*fx_commands(), future_command())


def listed(bench, *fields):
    return [each for reply in bench.replies("x", [(320, "q"), *fields]) for each in group(reply.fields, 146)]


def test_a_security_has_its_lot_tick_board_and_currency(bourse):
    (reply,) = Bench(bourse).replies("x", [(320, "q"), (559, 0), (55, "USD_TOM")])
    assert [reply.get(tag) for tag in (35, 320, 560, 393, 893)] == ["y", "q", "0", "1", "Y"]
    assert group(reply.fields, 146) == [
        {55: "USD_TOM", 460: "4", 167: "FOR", 107: "Usd_Tom", 870: "1", 871: "99", 872: "tick=0.0025"}
        | {15: "RUB", 561: "1000", 336: "TOM"}
    ]


@pytest.mark.parametrize(
    ("fields", "tickers"),
    [
        ([(559, 1), (167, "FUT")], ["IDX"]),
        ([(559, 2), (460, 2)], ["COAL", "FUT", "WAGON"]),
        ([(559, 3), (336, "MM")], ["CRED", "DEP", "REPO"]),
    ],
)
def test_a_list_is_narrowed_by_type_product_or_board(bourse, fields, tickers):
    assert [each[55] for each in listed(Bench(bourse), *fields)] == tickers


@pytest.mark.parametrize(
    ("fields", "online", "result"),
    [
        ([(559, 0), (55, "NONE")], True, "2"),
        ([(559, 0)], True, "1"),
        ([(559, 7)], True, "1"),
        ([(559, 4), (263, 2)], True, "1"),
        ([(559, 4)], False, "4"),
    ],
)
def test_an_empty_list_says_why(bourse, fields, online, result):
    bench = Bench(bourse)
    bench.online = online
    (reply,) = bench.replies("x", [(320, "q"), *fields])
    assert (reply.get(560), reply.get(893), 146 in reply) == (result, "Y", False)


def test_drafts_and_ended_instruments_are_left_out(floor):
    floor.send(ADMIN, SaveInstrument("DRAFT", "COALS", "Проект", 0, 1))
    floor.send(ADMIN, SetListing("WAGON", Listing.ENDED))
    floor.send(ADMIN, SetListing("FUT", Listing.SUSPENDED))
    found = [(each[55], each.get(58)) for each in listed(Bench(floor), (559, 4))]
    assert found == [("COAL", None), ("FUT", "The specification is suspended")]


@pytest.mark.parametrize(("more", "sizes"), [(97, ["100"]), (98, ["100", "1"])])
def test_a_long_list_comes_in_fragments(floor, more, sizes):
    for number in range(more):
        floor.send(ADMIN, SaveInstrument(f"G{number}", "COALS", "Товар", 0, 1, in_force=True))
    replies = Bench(floor).replies("x", [(320, "q"), (559, 4)])
    assert [each.get(146) for each in replies] == sizes
    assert [each.get(893) for each in replies] == ["N", "Y"][-len(sizes) :]
    assert len({(each.get(322), each.get(393)) for each in replies}) == 1
    assert (
        len({ticker for each in replies for ticker in each.every(55)}) == int(replies[0].get(393)) == more + 3
    )


def test_every_kind_of_instrument_has_a_class():
    assert set(securities._CLASSES) == set(InstrumentKind)
