"""Auctions with one initiator. Bond prices have four decimals, and rates two."""

from datetime import date, timedelta
from fractions import Fraction

import pytest
from msgspec.structs import replace

from engine.protocol.accounts import Contract
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder
from engine.protocol.control import AnnulOrder, ResetBand
from engine.protocol.instrument import Bond, interest
from engine.protocol.setup import MoveFunds, SetListing
from engine.protocol.tenders import (
    AllocateTender,
    AnnounceTender,
    MoveTender,
    Result,
    Schedule,
    TenderTerms,
    VoidTender,
)
from engine.protocol.terms import Listing, Pricing, TenderKind
from engine.protocol.trading import Balance, Order
from tests.support.bourse import FIRM_I, ISSUER, MILLION, RICH, Bourse, V, W, goods, listed, loan, money
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, MAKLER, SELL, TODAY, X_CLIENT_1, X, Y, Z
from tests.support.stocks import at


@pytest.fixture
def bourse():
    return Bourse()


def the_worked_book(bourse):
    bourse.announce("placement", "BOND", 1000, non_competitive=True)
    given = {
        "A": (300, 99_8000),
        "B": (400, 99_6000),
        "C": (100, 99_5000),
        "D": (200, 99_4000),
        "G": (300, 99_4000),
    }
    names = {
        bourse.bid(user, *terms).number: name
        for (name, terms), user in zip(given.items(), (X, Y, Z, V, W), strict=True)
    }
    return names | {
        bourse.bid(X, 0, None, budget=150_000_00).number: "E",
        bourse.bid(Y, 0, None, budget=100_000_00).number: "F",
    }


@pytest.mark.rule("SPVB 5.1.1(12)", "SPVB 5.1.1(13)", "SPVB 5.1.1(16)", "SPVB 5.1.1(17)")
def test_non_competitive_bids_share_what_is_left_at_the_weighted_average(bourse):
    names = the_worked_book(bourse)
    assert bourse.balance(money(X)).reserved == 300 * 998_00 + 150_000_00
    won = {names[number]: (lots, price) for number, lots, price in bourse.allocate(99_5000)}
    assert won == {
        "A": (300, 99_8000),
        "B": (400, 99_6000),
        "C": (100, 99_5000),
        "E": (120, 99_6625),
        "F": (80, 99_6625),
    }
    assert bourse.tender.result == Result(99_5000, 99_6625, 1000, 996_625_00)
    assert bourse.balance(money(X)).amount == RICH - 299_400_00 - 119_595_00
    assert bourse.balance(money(ISSUER)).amount == RICH + 996_625_00
    assert bourse.balance(goods(ISSUER), "BOND").amount == 999_000
    assert not any(balance.reserved for balance in bourse.state.balances.values())


@pytest.mark.rule("SPVB 5.1.1(15)")
def test_bids_at_the_cut_off_share_pro_rata(bourse):
    names = the_worked_book(bourse)
    assert {names[n]: lots for n, lots, _ in bourse.allocate(99_4000)} == {
        "A": 300,
        "B": 400,
        "C": 100,
        "D": 80,
        "G": 120,
    }
    ended = {names[o.number]: (o.state, o.filled) for o in bourse.latest(Order) if o.number in names}
    assert [ended[name] for name in "ADE"] == [("filled", 300), ("killed", 80), ("killed", 0)]


@pytest.mark.rule("SPVB 5.1.1(18)", "SPVB 5.1.1(19)", "SPVB 5.1.4(13)")
@pytest.mark.parametrize(
    ("kind", "ticker", "price"),
    [("placement", "BOND", 100_0000), ("buy_back", "BOND", 100_0000), ("repo", "REPO", 16_00)],
)
@pytest.mark.parametrize(("by_time", "expected"), [(False, [34, 33, 33]), (True, [50, 50])])
def test_a_fixed_price_is_shared_as_the_initiator_chooses(bourse, kind, ticker, price, by_time, expected):
    bourse.announce(kind, ticker, 100, pricing=Pricing.FIXED, limit=price, by_time=by_time)
    assert bourse.refusal(X, bourse.bidding(50, price + 100)).reason == "fixed_price"
    bids = [bourse.bid(user, 50, price).number for user in (X, Y, Z)]
    assert bourse.allocate(price) == [(bid, lots, price) for bid, lots in zip(bids, expected, strict=False)]


@pytest.mark.rule("SPVB 5.1.1(4)", "SPVB 5.1.1(13)")
def test_a_coupon_contest_takes_the_lowest_rates_at_par_and_sets_the_coupons(bourse):
    bourse.announce("coupon", "BOND", 100, limit=16_0000)
    assert bourse.refusal(X, bourse.bidding(10, 16_0100)).reason == "past_limit"
    _, middle, low = (
        bourse.bid(user, 60, rate).number for user, rate in ((X, 15_5000), (Y, 14_6000), (Z, 14_0000))
    )
    assert bourse.balance(money(X)).reserved == 60_000_00
    assert bourse.allocate(14_6000) == [(low, 60, 100_0000), (middle, 40, 100_0000)]
    # 1,000 ₽ × 14.6% × 182 / 365
    assert [coupon for _, coupon in bourse.state.instruments["BOND"].bond.coupons] == [72_80, 72_80]


@pytest.mark.rule("SPVB 5.1.1(11)", "SPIMEX 7.4")
@pytest.mark.parametrize(
    ("kind", "ticker", "prices", "winners"),
    [
        ("buy_back", "BOND", (99_0000, 98_0000, 97_0000), (2, 1)),
        ("rising", "COAL", (5000, 6000, 7000), (2, 1)),
        ("falling", "COAL", (4000, 4500, 5000), (0, 1)),
    ],
)
def test_the_better_price_wins_and_pays_its_own(bourse, kind, ticker, prices, winners):
    bourse.announce(kind, ticker, 15, day=TODAY + timedelta(days=15))
    bids = [bourse.bid(user, 10, price).number for user, price in zip((X, Y, Z), prices, strict=True)]
    bourse.move("frozen")
    assert bourse.refusal(ISSUER, AllocateTender(bourse.number, prices[1], 15)).reason == "not_frozen"
    bourse.go("12:00", days=15)
    assert bourse.allocate(prices[1]) == [
        (bids[n], lots, prices[n]) for n, lots in zip(winners, (10, 5), strict=True)
    ]


@pytest.mark.rule("SPVB 5.3.1(4)", "SPVB 5.3.1(15)")
@pytest.mark.parametrize(
    ("kind", "ticker", "pricing", "expected"),
    [
        ("deposit", "DEP", "own", [(Z, 60, 17_00), (Y, 40, 16_50)]),
        ("deposit", "DEP", "single", [(Z, 60, 16_50), (Y, 40, 16_50)]),
        ("credit", "CRED", "own", [(X, 60, 16_00), (Y, 40, 16_50)]),
        ("credit", "CRED", "single", [(X, 60, 16_50), (Y, 40, 16_50)]),
    ],
)
def test_deposits_go_to_the_highest_rate_and_credits_to_the_lowest(bourse, kind, ticker, pricing, expected):
    bourse.announce(kind, ticker, 100, pricing=Pricing(pricing))
    users = {bourse.bid(user, 60, rate).number: user for user, rate in ((X, 16_00), (Y, 16_50), (Z, 17_00))}
    assert bourse.balance(money(Y)).reserved == (60 * MILLION if kind == "credit" else 0)
    assert [(users[bid], lots, rate) for bid, lots, rate in bourse.allocate(16_50)] == expected
    assert bourse.balance(money(ISSUER)).amount == RICH + (100 if kind == "credit" else -100) * MILLION


@pytest.mark.rule("SPVB 5.1.4(6)", "SPVB 4.1(6)")
def test_a_repo_contract_has_both_legs(bourse):
    bourse.announce("repo", "REPO", 100)
    bourse.bid(X, 100, 16_50)
    # A bond at par less 10% covers 900 ₽: 1,112 for each lot on its own, and 111,112 for the whole sum.
    assert bourse.balance(goods(X), "BOND").reserved == 111_200
    bourse.allocate(16_50)
    (contract,) = bourse.latest(Contract)
    assert (contract.start, contract.maturity) == (TODAY, date(2026, 12, 28))
    assert (contract.interest, contract.repayment) == (316_438_36, 100_316_438_36)
    assert (contract.pledge, contract.pledged, contract.discount) == ("BOND", 111_112, 1000)
    assert bourse.balance(money(X)).amount == RICH + 100 * MILLION
    lenders = bourse.balance(goods(ISSUER), "BOND")
    assert (lenders.amount, lenders.free) == (1_111_112, 1_000_000)


def test_interest_counts_the_days_of_a_leap_year_apart():
    # 36,600,000 ₽ at 10%: 10,027.397 ₽ for 31 December 2027, and 10,000 ₽ for each of two days of 2028.
    assert interest(36_600_000_00, Fraction(10), date(2027, 12, 30), date(2028, 1, 2)) == 30_027_40


@pytest.mark.rule("SPVB 5.3.1(5)", "SPVB 5.3.1(7)", "SPVB 5.3.1(11)", "SPVB 5.1.1(2)")
def test_the_initiators_restrictions(bourse):
    limits = {"most_value": 30 * MILLION, "most_values": {FIRM_Y: 5 * MILLION}, "most_bids": 2}
    invited = FIRM_X, FIRM_Y, FIRM_I
    bourse.announce("deposit", "DEP", 100, limit=15_00, least_lots=5, most_lots=20, invited=invited, **limits)
    first = bourse.bid(X, 20, 15_00)
    for user, lots, rate, reason in (
        (Z, 5, 16_00, "not_invited"),
        (ISSUER, 5, 16_00, "self_trade"),
        (X, 4, 16_00, "bid_size"),
        (X, 21, 16_00, "bid_size"),
        (X, 5, 14_99, "past_limit"),
        (X, 11, 16_00, "bid_limit"),
        (Y, 6, 16_00, "bid_limit"),
    ):
        assert bourse.refusal(user, bourse.bidding(lots, rate)).reason == reason
    assert bourse.refusal(X, bourse.bidding(11, 16_00)).figures == {
        "needed": "11000000.00",
        "free": "10000000.00",
    }
    assert bourse.refusal(X, bourse.bidding(0, None, budget=MILLION)).reason == "type_not_allowed"
    assert bourse.refusal(X, replace(bourse.bidding(5, 16_00), side=SELL)).reason == "wrong_side"
    bourse.bid(X, 5, 16_00, client=X_CLIENT_1)
    assert bourse.refusal(X, bourse.bidding(5, 16_00)).reason == "too_many_bids"
    assert bourse.send(X, AmendOrder(first.number, 15_50, 20))[0].state == "active"


@pytest.mark.rule("SPIMEX 7.5", "SPIMEX 7.6")
@pytest.mark.parametrize(
    ("user", "changes", "reason"),
    [
        (X, {}, "not_an_initiator"),
        (ISSUER, {"day": date(2027, 1, 4)}, "short_notice"),
        (ISSUER, {"invited": (FIRM_X,)}, "open_to_all"),
        (ISSUER, {"kind": TenderKind.REPO}, "wrong_instrument"),
        (ISSUER, {"lots": 0}, "bad_quantity"),
        (ISSUER, {"limit": 5005}, "off_tick"),
        (ISSUER, {"by_time": True}, "does_not_fit"),
        (ISSUER, {"non_competitive": True}, "does_not_fit"),
        (ISSUER, {"least_lots": 11}, "does_not_fit"),
        (ISSUER, {"day": date.max}, "bad_value"),
        (ISSUER, {"schedule": Schedule(freeze=at("12:00"))}, "bad_stages"),
        (ISSUER, {"schedule": Schedule(at("13:00", 15), freeze=at("12:00", 15))}, "bad_stages"),
    ],
)
def test_what_cannot_be_announced(bourse, user, changes, reason):
    terms = TenderTerms(TenderKind.RISING, "COAL", date(2027, 1, 5), 10)
    assert bourse.refusal(user, AnnounceTender(replace(terms, **changes))).reason == reason
    assert bourse.send(ISSUER, AnnounceTender(terms))[0].number == 1


@pytest.mark.rule("SPVB 5.3.1(10)", "SPVB 5.3.1(12)", "SPVB 5.3.1(13)")
@pytest.mark.parametrize("from_snapshot", [False, True])
def test_the_stages_run_by_the_clock_with_a_restart_in_each(bourse, from_snapshot):
    def reach(clock, stage):
        bourse.go(clock)
        bourse.restart(from_snapshot)
        assert bourse.state.tenders[1].stage == stage

    plan = Schedule(*map(at, ("11:10", "11:20", "11:30", "11:40")))
    bourse.announce(
        "credit", "CRED", 10, collect=False, schedule=plan, improvement=True, automatic=True, most_bids=1
    )
    reach("11:09", "announced")
    assert bourse.refusal(X, bourse.bidding(10, 16_00)).reason == "not_collecting"
    reach("11:10", "collecting")
    bourse.send(X, CancelOrder(bourse.bid(X, 5, 17_00).number))
    own, other = bourse.bid(X, 10, 16_00), bourse.bid(Y, 10, 15_90)
    reach("11:20", "improving")
    for command in (
        AmendOrder(own.number, 16_10, 10),
        AmendOrder(own.number, 15_00, 9),
        bourse.bidding(1, 15_00),
    ):
        assert bourse.refusal(X, command).reason == "only_better"
    own = bourse.send(X, AmendOrder(own.number, 15_80, 10))[0]
    reach("11:30", "frozen")
    for command in (CancelOrder(other.number), AmendOrder(other.number, 15_00, 10)):
        assert bourse.refusal(Y, command).reason == "not_collecting"
    assert bourse.send(Y, CancelAll()) == []
    reach("11:40", "allocated")
    assert [(c.lender.participant, c.rate) for c in bourse.latest(Contract)] == [(FIRM_X, 15_80)]
    assert bourse.balance(money(Y)).free == RICH


@pytest.mark.rule("SPVB 5.1.1(8)", "SPVB 3.1(16)")
def test_an_early_bid_outlasts_the_night_and_covers_the_coupon_of_the_auctions_day(bourse):
    bond = Bond(1000_00, TODAY, ((TODAY + timedelta(days=100), 100_00),))
    bourse.add(
        listed("PAYING", "SEC", "bond", base=100_00, band=100, bond=bond),
        MoveFunds(goods(ISSUER), "PAYING", 10, "1"),
    )
    bourse.announce("placement", "PAYING", 10, day=TODAY + timedelta(days=2))
    bid = bourse.bid(X, 10, 105_00)
    bourse.send(MAKLER, ResetBand("PAYING", 90_00, 100, "Решение"))
    assert bourse.balance(money(X)).reserved == 10 * 1052_00
    assert bourse.book(BUY, "PAYING") == []
    bourse.morning(2)
    assert bourse.allocate(105_00) == [(bid.number, 10, 105_00)]
    assert bourse.balance(money(X)) == Balance(money(X), "RUB", RICH - 10 * 1052_00)


@pytest.mark.parametrize("how", ["initiator", "makler", "undecided", "night", "suspended", "uncovered"])
def test_a_void_auction_releases_its_bids(bourse, how):
    plan = Schedule(freeze=at("11:30"), decide=0 if how == "night" else at("11:40"))
    bourse.announce("placement", "BOND", 2_000_000, schedule=plan, automatic=how == "uncovered")
    bourse.bid(X, 900_000, 100_0000)
    bourse.bid(Y, 900_000, 100_0000)
    if how in ("initiator", "makler"):
        assert bourse.refusal(X, VoidTender(1, "Чужой")).reason == "unknown_tender"
        bourse.send(ISSUER if how == "initiator" else MAKLER, VoidTender(1, "Мало спроса"))
    elif how == "suspended":
        bourse.send(ADMIN, SetListing("BOND", Listing.SUSPENDED))
    else:
        bourse.go("11:40", days=how == "night")
    assert (bourse.tender.stage, bourse.trades, bourse.state.orders) == ("void", [], {})
    assert bourse.balance(money(X)).free == RICH


def test_an_engine_that_was_down_decides_nothing_in_the_past_and_the_makler_can_give_more_time(bourse):
    bourse.announce(
        "placement", "BOND", 10, schedule=Schedule(freeze=at("11:30"), decide=at("11:40")), automatic=True
    )
    bourse.bid(X, 10, 100_0000)
    bourse.send(MAKLER, MoveTender(1, "Просьба инициатора", minutes=15))
    bourse.go("11:44")
    assert bourse.tender.stage == "collecting"
    bourse.go("13:00", late=True)
    assert (bourse.tender.stage, bourse.tender.due) == ("frozen", at("13:10"))
    bourse.go("13:10")
    assert bourse.trades == [(100_0000, 10)]


def test_an_allocation_is_refused_if_the_book_is_not_the_one_that_was_seen(bourse):
    bourse.announce("placement", "BOND", 10)
    first, _ = bourse.bid(X, 10, 100_0000), bourse.bid(Y, 10, 99_0000)
    bourse.move("frozen")
    bourse.send(MAKLER, AnnulOrder(first.number, "Решение"))
    for command, reason in (
        (AllocateTender(1, 99_0000, 10, bids=2), "bids_changed"),
        (AllocateTender(1, 100_0000, 10), "nothing_allocated"),
        (AllocateTender(1, 99_0000, 11), "bad_quantity"),
    ):
        assert bourse.refusal(ISSUER, command).reason == reason
    assert bourse.refusal(MAKLER, AllocateTender(1, 99_0000, 10)).reason == "required"
    assert bourse.send(MAKLER, AllocateTender(1, 99_0000, 10, 1, "По письму"))[0].result.lots == 10


@pytest.mark.rule("SPVB App. 1")
@pytest.mark.parametrize(("shown", "market_price"), [(True, 99_0000), (False, None)])
def test_an_open_placement_counts_toward_the_market_price_alone(bourse, shown, market_price):
    bourse.announce("placement", "BOND", 1000, open=shown)
    for _ in range(10):
        bourse.bid(X, 100, 99_0000)
    bourse.allocate(99_0000)
    bourse.act("close", "BOND")
    prices = [bourse.price(kind, "BOND")[0] for kind in ("market", "recognised", "closing", "average")]
    assert prices == [market_price, market_price, 100_0000, None]


@pytest.mark.rule("MOEX 1.10.5")
@pytest.mark.parametrize(("choice", "accrued"), [("nothing", 0), ("last_known", 10_00)])
def test_an_unknown_coupon_may_be_taken_as_the_last_known_one(choice, accrued):
    days = [TODAY + timedelta(days=n) for n in (-120, -20, 80)]
    bond = Bond(1000_00, days[0], ((days[1], 50_00), (days[2], None)))
    bourse = Bourse(listed("FLOAT", "SEC", "bond", bond=bond), unknown_coupon=choice)
    assert bourse.state.instruments["FLOAT"].accrued == accrued


@pytest.mark.rule("MOEX 1.8.4.5")
def test_a_board_may_refuse_a_repo_that_starts_after_the_coupon_period():
    bond = Bond(1000_00, date(2026, 6, 1), ((date(2026, 12, 22), 50_00),))
    short = listed("SHORT", "SEC", "bond", base=100_00, bond=bond)
    bourse = Bourse(
        short, loan("RS1", "repo", basket=("BOND", "SHORT"), settlement=1), repo_within_coupon=True
    )
    bourse.announce("repo", "RS1", 10)
    assert bourse.refusal(X, bourse.bidding(1, 16_00, pledge="SHORT")).reason == "past_coupon"
    assert bourse.refusal(X, bourse.bidding(1, 16_00)).reason == "bad_pledge"
    assert bourse.bid(X, 1, 16_00, pledge="BOND").state == "active"
