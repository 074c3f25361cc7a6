"""Auctions and clearing on a real engine: what others can learn, and what outlasts a crash."""

from datetime import timedelta

import pytest
from msgspec import msgpack

from engine.protocol.clearing import Clear, SetLine, SetRate
from engine.protocol.clock import MINUTE
from engine.protocol.control import AnnulTrade
from engine.protocol.queries import GetTender, ListPostings, ListTenders
from engine.protocol.refusals import Refused
from engine.protocol.tenders import (
    AllocateTender,
    AnnounceTender,
    MoveTender,
    Schedule,
    Tender,
    TenderDepth,
    TenderTerms,
)
from engine.protocol.terms import Stage, TenderKind
from engine.protocol.trading import Party
from tests.support.bourse import FIRM_I, ISSUER, MILLION, money
from tests.support.floor import FIRM_X, FIRM_Y, MAKLER, NOW, START, TODAY, X_CLIENT_1, X, Y, Z


@pytest.fixture
def engine(bourse_engine):
    return bourse_engine


def announce(engine, kind="deposit", ticker="DEP", lots=100, **terms):
    given = TenderTerms(TenderKind(kind), ticker, TODAY, lots, Schedule(collect=NOW - MINUTE), **terms)
    return engine.client(ISSUER).one(Tender, AnnounceTender(given)).number


def heard(client, since):
    """Every record in every message, up to an answer that comes after all that was sent before."""
    client.ask(f"sync-{len(client.frames)}", "list_prices", ticker="NONE")
    return [record for frame in client.frames[since:] for record in msgpack.decode(frame).get("records", ())]


@pytest.mark.rule("SPVB 5.3.1(3)", "SPVB 3.1(5)")
def test_nothing_of_a_closed_auctions_bids_reaches_a_rival_nor_the_initiator_before_the_freeze(engine, raw):
    issuer, x, makler = (engine.client(user) for user in (ISSUER, X, MAKLER))
    issuer.request(SetLine(FIRM_X, 987_654_321_00))
    number = announce(engine, invited=(FIRM_X, FIRM_Y), most_values={FIRM_X: 876_543_210_00})
    rival, initiator, outsider = raw(Y), raw(ISSUER), raw(Z)
    for client in (rival, initiator):
        client.ask("follow", "follow", tickers=["DEP"])
    rival.ask("own", "place_order", ticker="DEP", side="buy", price=16_00, lots=50, tender=number)
    marks = [(client, heard(client, 0) and len(client.frames)) for client in (rival, initiator, outsider)]

    x.cancel(x.buy("DEP", 41, "17.31", tender=number))
    x.amend(x.buy("DEP", 43, "17.37", tender=number, client=X_CLIENT_1), 47, "17.39")
    # A trade elsewhere brings the public feed round, so that anything held back for it has gone out.
    x.buy("COAL", 1, 5000)
    x.wait_until(lambda: x.mirror.quotes["COAL"].bid)
    for client, since in marks:
        assert [record for record in heard(client, since) if record.get("ticker") != "COAL"] == []
    for client, bids in ((initiator, []), (rival, [50])):
        assert [
            bid["lots"] for bid in client.ask("early", "get_tender", number=number)["records"][1:]
        ] == bids

    makler.request(MoveTender(number, "Пора", Stage.FROZEN))
    assert [(bid.name, bid.lots) for bid in issuer.request(GetTender(number))[1:]] == [
        ("ООО «Игрек»", 50),
        ("ООО «Икс»", 47),
    ]
    issuer.request(AllocateTender(number, 16_00, 100))
    for query in ("day_history", "list_tenders"):
        rival.ask(query, query)
    rival.ask("late", "get_tender", number=number)
    everything = repr(heard(rival, 0))
    assert "allocated" in everything
    for secret in (
        "77C00001",
        "Икс",
        ": 1731,",
        ": 1737,",
        ": 1739,",
        "87654321000",
        "98765432100",
        money(ISSUER),
    ):
        assert secret not in everything
    assert outsider.ask("peek", "get_tender", number=number)["refusal"]["reason"] == "unknown_tender"
    assert not any(record["type"] == "tender" for record in heard(outsider, 0))


@pytest.mark.rule("SPVB 5.1.1(5)")
def test_an_open_auction_shows_anonymous_depth(engine):
    number, rival = (
        announce(engine, "placement", "BOND", 1000, open=True, non_competitive=True),
        engine.client(Y),
    )
    x = engine.client(X)
    for lots, price in ((10, "99.5"), (20, "99.8"), (5, "99.5")):
        x.buy("BOND", lots, price, tender=number)
    x.buy("BOND", 0, None, budget=5_000_00, tender=number)
    expected = TenderDepth(number, ((99_8000, 20), (99_5000, 15)), 5_000_00)
    rival.wait_until(lambda: rival.mirror.tender_depths.get(number) == expected)
    assert engine.client(Z).mirror.tender_depths == {number: expected}
    assert (rival.mirror.orders, rival.book("BOND")) == ({}, ([], []))


def test_an_auction_and_its_contracts_outlast_crashes(engine):
    def crash(clock=START):
        engine.kill()
        engine.start(clock)

    number, x = announce(engine, "repo", "REPO"), engine.client(X)
    x.buy("REPO", 100, "16.5", tender=number)
    crash()
    engine.client(MAKLER).request(MoveTender(number, "Пора", Stage.FROZEN))
    crash()
    engine.client(ISSUER).request(AllocateTender(number, 16_50, 100, bids=1))
    crash(START + timedelta(days=7))
    engine.client(MAKLER).request(Clear("MONEY", "Клиринг"))
    x = engine.client(X)
    (contract,) = x.mirror.contracts.values()
    assert (contract.state, contract.lender) == ("repaid", Party(0, FIRM_I, "", ""))
    assert [tender.stage for tender in x.request(ListTenders())] == ["allocated"]
    postings = x.request(ListPostings(money(X), "RUB"))[-2:]
    assert [(p.source, p.target, p.amount) for p in postings] == [
        ("", money(X), 100 * MILLION),
        (money(X), "", 100_316_438_36),
    ]
    with pytest.raises(Refused, match="no account"):
        x.request(ListPostings(money(ISSUER), "RUB"))


@pytest.mark.rule("SPVB 4.4(2)")
def test_a_trade_of_an_earlier_day_is_annulled_once_and_its_sides_never_learn_each_other(engine, raw):
    engine.client(MAKLER).request(SetRate("USD", 90_0000, "Курс"))
    engine.client(X).buy("USD_TOM", 1, 90)
    engine.client(Y).sell("USD_TOM", 1, 90)
    engine.kill()
    engine.start(START + timedelta(days=1))
    seller, makler = raw(Y), engine.client(MAKLER)
    assert [record["type"] for record in heard(seller, 0)].count("delivery") == 1
    sent = [makler.link.submit(AnnulTrade(1, "Решение")) for _ in range(2)]
    assert [future.result(60).refusal is None for future in sent] == [True, False]
    assert "77C00001" not in repr(heard(seller, 0))
    assert [(exposure.net, exposure.reserved) for exposure in engine.client(Y).mirror.exposures.values()] == [
        (0, 0)
    ] * 2
