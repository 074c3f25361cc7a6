import pytest
from msgspec import msgpack

from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.control import AnnulTrade, SuspendParticipant
from engine.protocol.queries import FindClaims, SearchLog
from engine.protocol.setup import SaveUser
from engine.protocol.terms import Role
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    FIRM_Z,
    MAKLER,
    OPERATOR,
    X_CLIENT_1,
    X_CLIENT_2,
    X_LIMITED,
    X_OBSERVER,
    X,
    Y,
    Z,
    paper,
)


def everything_received(client):
    """Also what a fresh sign-in and the history give."""
    client.ask("history", "day_history")
    return b"".join(client.frames)


@pytest.mark.rule("SPIMEX 7.2")
def test_no_byte_that_a_rival_receives_names_another_participant(engine, raw):
    rival = raw(Z)
    rival.ask("follow", "follow", tickers=["COAL"])
    x, y, makler = engine.client(X), engine.client(Y), engine.client(MAKLER)
    order = x.sell("COAL", 5, 5000, client=X_CLIENT_1, comment="secret plan", once="secret key")
    x.request(AmendOrder(order.number, 5010, 5))
    engine.client(OPERATOR).request(
        PlaceOrder("COAL", BUY, 4900, 1, participant=FIRM_X, instruction=paper("secret"))
    )
    x.link.submit(PlaceOrder("COAL", BUY, 4900, 1, participant=FIRM_Z, comment="secret")).result(60)
    x.sell("COAL", 7, 5100, counterparty=FIRM_Y)
    y.buy("COAL", 7, 5100, counterparty=FIRM_X)
    assert (
        rival.ask("buy", "place_order", ticker="COAL", side="buy", price=5010, lots=2)["records"][0]["filled"]
        == 2
    )
    rival.ask("claims", "find_claims", names=["secret key"], participant=FIRM_X)
    makler.request(AnnulTrade(2, "Ошибка"))
    makler.request(SuspendParticipant(FIRM_X, "secret reason"))
    x.wait_until(lambda: x.tape and x.tape[2].annulled)

    for seen in (everything_received(rival), everything_received(raw(Z))):
        assert b"fill" in seen
        for private in (FIRM_X[:8], FIRM_Y[:8], OPERATOR, "secret", "Икс", "Игрек"):
            assert private.encode() not in seen
    prints = [
        r for frame in rival.frames for r in msgpack.decode(frame).get("records", ()) if r["type"] == "print"
    ]
    assert {(p["price"], p["lots"]) for p in prints} == {(5010, 2)}


@pytest.mark.rule("SPIMEX 7.3")
def test_an_addressee_learns_the_firm_but_not_its_client_account_or_trader(engine, raw):
    addressee = raw(Y)
    offers = [
        engine.client(X).sell("COAL", 7, 5100, client=X_CLIENT_1, counterparty=FIRM_Y) for _ in range(2)
    ]
    addressee.ask("no", "decline_offer", number=offers[0].number)
    addressee.ask("yes", "place_order", ticker="COAL", side="buy", price=5100, lots=7, counterparty=FIRM_X)
    seen = everything_received(addressee)
    assert FIRM_X.encode() in seen
    for private in (X_CLIENT_1, X, f"{FIRM_X}-"):
        assert private.encode() not in seen


@pytest.mark.rule("SPIMEX 4.5")
def test_within_a_firm_each_sees_what_their_powers_cover(engine):
    x = engine.client(X)
    own, first, second = (
        x.buy("COAL", 1, 4900, client=client).number for client in ("", X_CLIENT_1, X_CLIENT_2)
    )
    limited = engine.client(X_LIMITED)
    assert list(limited.mirror.orders) == [first]
    assert {account.client for account in limited.mirror.accounts.values()} == {X_CLIENT_1}
    assert {account for account, _ in limited.mirror.balances} == limited.mirror.accounts.keys()
    assert list(engine.client(X_OBSERVER).mirror.orders) == [own, first, second]
    admin = engine.client(ADMIN)
    assert admin.mirror.orders == {}

    admin.request(SaveUser("Клиентский", Role.TRADER, code=X_LIMITED, clients=(X_CLIENT_2,)))
    limited.wait_until(lambda: list(limited.mirror.orders) == [second])


def test_the_log_is_searched_as_plain_text_and_each_role_reads_its_own(engine):
    operator = engine.client(OPERATOR)
    operator.request(PlaceOrder("COAL", BUY, 4900, 1, participant=FIRM_X, instruction=paper("Вх-100%")))
    operator.link.submit(
        PlaceOrder("COAL", BUY, 4905, 1, participant=FIRM_X, instruction=paper("Вх-2"))
    ).result(60)

    def documents(client, **search):
        return [action.document for action in client.request(SearchLog(**search))]

    assert (
        documents(operator, participant=FIRM_X)
        == documents(engine.client(MAKLER), text="вх coal")
        == ["Вх-100%", "Вх-2"]
    )
    assert documents(operator, text="%") == ["Вх-100%"]
    assert documents(operator, refused_only=True) == ["Вх-2"]
    assert documents(operator, text="' OR 1=1 --") == documents(engine.client(ADMIN), text="вх") == []
    assert engine.client(Y).request(FindClaims(("paper:BX-100%",), FIRM_X)) == ()
    assert len(operator.request(FindClaims(("paper:BX-100%",), FIRM_X))) == 1
