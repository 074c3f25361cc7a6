"""Specifications that change on a date. Today is Monday 21 December 2026."""

from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from engine.checks import notice
from engine.protocol.changes import PendingChange, WithdrawChange
from engine.protocol.commands import PlaceOrder
from engine.protocol.messages import Update
from engine.protocol.modes import Mode
from engine.protocol.setup import SetListing
from engine.protocol.terms import Listing, OrderType
from engine.protocol.trading import Order
from engine.server.editions import for_first_edition
from tests.support.bourse import BOND, FIRM_I, Bourse, future_command, listed, money
from tests.support.floor import ADMIN, BUY, FIRM_Y, SELL, TODAY, X, Y
from tests.support.lists import Registry

WEDNESDAY, THURSDAY = date(2026, 12, 23), date(2026, 12, 24)


def changed(bourse, ticker, **terms):
    state = bourse.state
    return replace(notice.as_command(state.instruments[ticker], state.markets[ticker]), **terms)


def announce(bourse, ticker, day=WEDNESDAY, **terms):
    return bourse.send(ADMIN, changed(bourse, ticker, effective=day, **terms))[1]


def states(bourse):
    return [change.state for change in bourse.latest(PendingChange)]


@pytest.mark.rule("SPIMEX 5.4")
def test_five_working_days_are_usual_once_the_exchange_has_traded():
    bourse = Bourse()
    assert not notice.is_established(bourse.state)
    bourse.deal(X, Y, 1, 100_0000, "BOND")
    bourse.morning(1)
    assert notice.is_established(bourse.state)
    assert notice.usual_day(bourse.state) == date(2026, 12, 29)


@pytest.mark.rule("SPIMEX 5.4")
@pytest.mark.parametrize("from_snapshot", [False, True])
def test_a_new_specification_is_a_draft_until_its_day(from_snapshot):
    bourse = Bourse(listed("COKE", "COALS", "goods", 0, 10, effective=WEDNESDAY))
    assert bourse.notices("specification_in_force") == [("", "COKE", {"day": "2026-12-23"})]
    bourse.morning(1)
    assert bourse.refused_order(X, BUY, 1, 100, "COKE").reason == "not_in_force"
    bourse.restart(from_snapshot)
    bourse.morning(2)
    assert bourse.order(X, BUY, 1, 100, "COKE").state == "active"
    assert (states(bourse), bourse.state.changes) == (["made"], {})


@pytest.mark.rule("SPIMEX 5.4")
def test_a_change_sets_only_its_own_fields_and_the_band_follows_the_tick():
    bourse = Bourse()
    assert bourse.refusal(ADMIN, changed(bourse, "COAL", tick=200)).reason == "fixed_field"
    assert announce(bourse, "COAL", tick=200).changed == ("tick",)
    bourse.send(ADMIN, changed(bourse, "COAL", name="Уголь марки Д"))
    bourse.morning(1)
    assert bourse.order(X, BUY, 1, 4910, "COAL").state == "active"
    bourse.morning(2)
    assert bourse.refused_order(X, BUY, 1, 4910, "COAL").reason == "off_tick"
    market = bourse.state.markets["COAL"]
    # 4,500 – 5,500, rounded inward to 200.
    assert (bourse.state.instruments["COAL"].name, market.low, market.high) == ("Уголь марки Д", 4600, 5400)


@pytest.mark.rule("SPIMEX 5.6")
def test_changes_whose_days_the_engine_missed_are_made_in_their_order():
    bourse = Bourse()
    bourse.send(ADMIN, SetListing("WAGON", Listing.ENDED, THURSDAY))
    announce(bourse, "WAGON", name="Последние вагоны")
    bourse.send(ADMIN, SetListing("COAL", Listing.SUSPENDED, WEDNESDAY))
    bourse.send(ADMIN, SetListing("COAL", Listing.IN_FORCE, THURSDAY))
    bourse.go("09:00", 7, late=True)
    wagon, coal = (bourse.state.instruments[ticker] for ticker in ("WAGON", "COAL"))
    assert (wagon.name, wagon.listing, coal.listing) == ("Последние вагоны", "ended", "in_force")
    assert states(bourse) == ["made"] * 4


def test_a_withdrawn_change_is_not_made_and_everyone_is_told():
    bourse = Bourse()
    number = announce(bourse, "COAL", tick=20).number
    bourse.send(ADMIN, WithdrawChange(number, "Передумали"))
    assert bourse.refusal(ADMIN, WithdrawChange(number, "Ещё раз")).reason == "unknown_change"
    bourse.morning(2)
    assert bourse.state.instruments["COAL"].tick == 10
    assert bourse.notices("change_withdrawn") == [("", "COAL", {"day": "2026-12-23"})]


def test_a_change_that_cannot_be_made_says_why_until_it_is_withdrawn():
    bourse = Bourse()
    number = announce(bourse, "BOND", tick=500).number
    bourse.announce("placement", "BOND", 10, collect=False, day=THURSDAY)
    bourse.morning(3)
    assert bourse.state.instruments["BOND"].tick == 100
    assert bourse.state.changes[number].refusal.reason == "auction_running"
    assert bourse.notices("change_failed") == [("", "BOND", {"day": "2026-12-23"})]
    bourse.send(ADMIN, WithdrawChange(number, "Принято к сведению"))
    assert (bourse.state.changes, bourse.notices("change_withdrawn")) == ({}, [])


def test_a_slip_is_refused_when_it_is_announced():
    bourse = Bourse(future_command(expiry=WEDNESDAY))
    announce(bourse, "COAL", tick=20)
    for ticker, terms, reason in (
        ("COAL", {"tick": 20}, "nothing_to_change"),
        ("COAL", {}, "nothing_to_change"),
        ("COAL", {"lot": 2}, "fixed_field"),
        ("COAL", {"tick": 0}, "bad_value"),
        ("COAL", {"tick": 50, "effective": TODAY - timedelta(days=1)}, "in_the_past"),
        ("COAL", {"tick": 50, "effective": date.max}, "bad_value"),
        ("COAL", {"order_types": (OrderType.ICEBERG,)}, "does_not_fit"),
        ("COAL", {"issuer": FIRM_I}, "does_not_fit"),
        ("COAL", {"delivery_days": 30}, "required"),
        ("COAL", {"tolerance": 500}, "does_not_fit"),
        ("BOND", {"issuer": "NOBODY"}, "unknown_participant"),
        ("IDX", {"margin": 2000, "effective": THURSDAY}, "ends_first"),
    ):
        command = changed(bourse, ticker, **{"effective": WEDNESDAY} | terms)
        assert bourse.refusal(ADMIN, command).reason == reason, terms
    assert len(bourse.state.changes) == 1


@pytest.mark.rule("SPB 14.7")
@pytest.mark.parametrize("effective", [None, WEDNESDAY])
def test_an_expiry_is_moved_with_positions_open(effective):
    bourse = Bourse(future_command(expiry=WEDNESDAY))
    bourse.deal(X, Y, 3, 1000, "IDX")
    future = bourse.state.instruments["IDX"].future
    for wrong, reason in (({"expiry": date(2026, 12, 18)}, "bad_value"), ({"tick_value": 1}, "fixed_field")):
        assert bourse.refusal(ADMIN, changed(bourse, "IDX", future=replace(future, **wrong))).reason == reason
    later = replace(future, expiry=date(2026, 12, 28))
    bourse.send(ADMIN, changed(bourse, "IDX", future=later, effective=effective))
    bourse.go("09:00", 4, late=True)
    assert bourse.state.positions[money(X), "IDX"].net == 3
    assert bourse.notices("expiry_moved") == [("", "IDX", {"day": "2026-12-28"})]
    bourse.go("09:00", 8, late=True)
    assert (bourse.state.instruments["IDX"].listing, bourse.state.open_interest["IDX"]) == ("ended", 0)


@pytest.mark.rule("SPVB 1(12)")
def test_a_security_takes_its_tickers_and_repos_along():
    bourse = Bourse(listed("BOND_2", "SEC", "bond", 4, 100, bond=BOND, delivers="BOND", settlement=2))
    bourse.send(ADMIN, changed(bourse, "BOND", issuer=FIRM_I))
    bourse.send(ADMIN, changed(bourse, "BOND", issuer="", name="От старого клиента"))
    assert {bourse.state.instruments[ticker].issuer for ticker in ("BOND", "BOND_2")} == {FIRM_I}
    moved = bourse.send(ADMIN, SetListing("BOND", Listing.SUSPENDED))
    assert [(i.ticker, i.listing) for i in moved] == [(t, "suspended") for t in ("BOND", "BOND_2", "REPO")]
    assert bourse.refusal(ADMIN, SetListing("REPO", Listing.IN_FORCE)).reason == "not_in_force"
    assert len(bourse.send(ADMIN, SetListing("BOND", Listing.IN_FORCE))) == 3
    assert len(bourse.send(ADMIN, SetListing("BOND_2", Listing.ENDED))) == 1


@pytest.mark.rule("SPVB 3.1(10)")
def test_a_bond_is_placed_before_it_trades():
    bourse = Bourse()
    resting = bourse.order(X, BUY, 1, 99_0000, "BOND")
    bourse.send(ADMIN, changed(bourse, "BOND", issuer=FIRM_I, modes=(Mode.TENDER,)))
    assert {order.number: order.state for order in bourse.latest(Order)}[resting.number] == "annulled"
    bourse.send(ADMIN, changed(bourse, "BOND", name="От старого клиента", modes=None))
    announce(bourse, "BOND", date(2026, 12, 22), modes=())
    for options in ({}, {"counterparty": FIRM_Y}):
        assert bourse.refused_order(X, BUY, 1, 100_0000, "BOND", **options).reason == "mode_not_listed"
    bourse.announce("placement", "BOND", 10)
    bid = bourse.bid(X, 10, 100_0000)
    assert bourse.allocate(100_0000) == [(bid.number, 10, 100_0000)]
    bourse.morning(1)
    assert bourse.deal(Y, X, 1, 100_0000, "BOND").lots == 1


@pytest.mark.rule("SPVB 3.1(10)")
def test_an_order_type_that_is_not_listed_is_refused():
    bourse = Bourse()
    bourse.send(ADMIN, changed(bourse, "BOND", order_types=(OrderType.LIMIT,)))
    assert bourse.order(Y, SELL, 1, 100_0000, "BOND").state == "active"
    assert bourse.refusal(X, PlaceOrder("BOND", BUY, None, 1)).reason == "type_not_listed"


def test_an_old_client_reads_of_a_change_as_an_announcement():
    bourse = Bourse()
    before = len(bourse.events)
    bourse.send(ADMIN, SetListing("COAL", Listing.ENDED, THURSDAY))
    (told,) = for_first_edition(Update(1, 0, tuple(bourse.events[before : before + 2]))).records
    assert (told.kind, told.text) == ("announcement", "The specification of COAL is ended from 2026-12-24.")


def test_a_list_gives_the_issuer_modes_shipping_main_contract_and_date():
    registry = Registry()
    registry.add_boards("EQ")
    content = (
        "Тикер;Название;Режим;Шаг;Лот;Вид;Код эмитента;Допустимые режимы;Виды заявок;"
        "Вступает в силу;Действует\n"
        f"S;Акция;EQ;1;1;акция;{FIRM_Y};Аукционы, адресные заявки;лимитная / айсберг;23.12.2026;да\n"
    )
    (share,) = registry.load("instruments", content)
    assert (share.issuer, share.modes, share.order_types) == (
        FIRM_Y,
        ("call", "addressed"),
        ("limit", "iceberg"),
    )
    assert [(c.ticker, c.day) for c in registry.state.changes.values()] == [("S", WEDNESDAY)]
    assert registry.outcomes("instruments", content) == ["repeat"]
    (refusal,) = registry.outcomes("instruments", content.replace("S;", "T;").replace("Аукционы", "Ночью"))
    assert "“Ночью” is not a known mode" in refusal

    goods = (
        "ticker,name,board,tick,lot,settlement,shipping days,shipping tolerance\nG,Coke,COALS,1,1,S1,30,5\n"
    )
    (coke,) = registry.load("instruments", goods)
    assert (coke.delivery_days, coke.tolerance) == (30, 500)
    registry.send(ADMIN, future_command())
    futures = (
        "ticker,name,board,tick,lot,kind,base,expiry,tick value,main contract,price leeway\n"
        "FAR,Far,FUTS,5,1,future,1000,2027-03-18,2,idx,1.5\n"
    )
    (far,) = registry.load("instruments", futures)
    assert (far.future.main, far.future.leeway) == ("IDX", 150)
