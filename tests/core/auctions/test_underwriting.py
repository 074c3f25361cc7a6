"""Who may place a bond, buy it back or set its coupons."""

from datetime import date

import pytest

from engine.protocol.control import AnnulSession, AnnulTrade
from engine.protocol.setup import SaveParticipant
from engine.protocol.tenders import AnnounceTender, TenderTerms
from engine.protocol.terms import TenderKind
from tests.support.bourse import BOND, FIRM_I, FIRM_V, ISSUER, Bourse, V, goods, listed
from tests.support.floor import ADMIN, MAKLER, X, Y

pytestmark = pytest.mark.rule("SPVB 5.1.1(3)")
PAR = 100_0000


def bond(ticker, **terms):
    return listed(ticker, "SEC", "bond", 4, 100, base=PAR, bond=BOND, **terms)


@pytest.fixture
def bourse():
    """OWN has an issuer and a second ticker; OLD has neither. V is an initiator too."""
    made = Bourse(bond("OWN", issuer=FIRM_I), bond("OWN_2", delivers="OWN", settlement=2), bond("OLD"))
    made.send(ADMIN, SaveParticipant("Вэ", code=FIRM_V, initiator=True))
    for ticker in ("OWN", "OLD"):
        made.pay_in(goods(ISSUER), ticker, 1000)
    return made


def refused(bourse, user, kind, ticker):
    terms = TenderTerms(TenderKind(kind), ticker, bourse.state.venue.day, 1)
    return bourse.refusal(user, AnnounceTender(terms)).reason


def contest(bourse, rate):
    bourse.announce("coupon", "OWN", 100)
    for bidder in (X, Y):
        bourse.bid(bidder, 50, rate)
    bourse.allocate(rate)


def first_coupons(bourse):
    return [dict(bourse.state.instruments[t].bond.coupons)[date(2027, 6, 21)] for t in ("OWN", "OWN_2")]


@pytest.mark.parametrize("kind", ["placement", "coupon", "buy_back"])
@pytest.mark.parametrize("ticker", ["OWN", "OWN_2"])
def test_a_stranger_holds_no_auction_of_a_bond(bourse, kind, ticker):
    assert refused(bourse, V, kind, ticker) == "not_the_issuer"


def test_with_no_issuer_the_coupons_are_left_to_whoever_placed_the_bond(bourse):
    bourse.announce("placement", "OLD", 10)
    bourse.bid(X, 10, PAR)
    bourse.allocate(PAR)
    bourse.morning(1)
    bourse.restart(from_snapshot=True)
    assert refused(bourse, V, "coupon", "OLD") == "no_issuer"
    bourse.announce("coupon", "OLD", 10)
    assert bourse.tender.stage == "collecting"


def test_with_no_issuer_nobody_sets_the_coupons_of_a_bond_that_was_already_trading(bourse):
    bourse.deal(X, ISSUER, 1, PAR, "OLD")
    bourse.morning(1)
    assert refused(bourse, V, "coupon", "OLD") == "no_issuer"


@pytest.mark.rule("SPVB 4.4(4)")
def test_a_contests_coupons_stand_while_any_of_its_trades_does(bourse):
    # 1,000 ₽ for 182 days: 59.84 ₽ at 12%, and 49.86 ₽ at 10%.
    contest(bourse, 12_0000)
    assert refused(bourse, ISSUER, "coupon", "OWN") == "coupons_known"
    bourse.send(MAKLER, AnnulTrade(1, "-"))
    assert first_coupons(bourse) == [59_84, 59_84]
    bourse.send(MAKLER, AnnulSession("-", ticker="OWN"))
    assert first_coupons(bourse) == [None, None]
    bourse.morning(1)
    contest(bourse, 10_0000)
    assert first_coupons(bourse) == [49_86, 49_86]
