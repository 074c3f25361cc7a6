"""Routing saves work and changes nothing that is seen; the day's tape is kept as the state has it."""

from itertools import count
from types import SimpleNamespace

import msgspec
import pytest
from msgspec import inspect

from engine.protocol import messages
from engine.protocol.clock import DAY
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import AnnulTrade
from engine.protocol.queries import SignIn
from engine.protocol.quotes import Depth, Places, Print
from engine.protocol.trading import Trade
from engine.server import feed, routing, sessions, visibility
from engine.server.port import Caller
from engine.server.sessions import Switchboard
from engine.server.settings import Settings
from engine.server.tape import Tape
from tests.server.test_named_clients import RECORDS, owned_by
from tests.support.floor import BUY, FIRM_X, FIRM_Y, FIRM_Z, MAKLER, SELL, X_CLIENT_1, X, Y, Z
from tests.support.leagues import League


def assert_routing_loses_nothing(state, records):
    routed = routing.by_participant(state, records, state.participants)
    for user in state.users.values():
        own = routed.get(user.participant, ())
        assert visibility.view(state, user, own) == visibility.view(state, user, records)
        live = state.records(trades=False, finished=False)
        welcome = visibility.view(state, user, routing.live(state, user))
        assert sorted(map(repr, welcome)) == sorted(map(repr, visibility.view(state, user, live)))


@pytest.mark.parametrize("client", ["", X_CLIENT_1])
def test_every_kind_of_record_reaches_whoever_may_see_it(floor, client):
    floor.send(Y, PlaceOrder("COAL", SELL, 5000, 1, counterparty=FIRM_X))
    floor.send(X, PlaceOrder("COAL", BUY, 4900, 1, client=client))
    records = [owned_by(client, inspect.type_info(kind)) for kind in RECORDS]
    assert_routing_loses_nothing(floor.state, records)
    others = routing.by_participant(floor.state, records, [FIRM_X, FIRM_Z])[FIRM_Z]
    assert {type(each).__name__ for each in others if type(each) not in visibility.PUBLIC} == {
        "Tender",
        "Clearing",
        "Posting",
    }


def test_so_does_all_that_a_league_brings_about():
    league = League(0, jumps=True)
    league.play(200)
    assert_routing_loses_nothing(league.state, league.bourse.events)


def decoded(records):
    return messages.decode_replies(msgspec.msgpack.encode(messages.Answer("", tuple(records))))[0].records


def trade(floor):
    start = len(floor.events)
    floor.send(Y, PlaceOrder("COAL", SELL, 5000, 1))
    floor.send(X, PlaceOrder("COAL", BUY, 5000, 1))
    return [each for each in floor.events[start:] if type(each) is Trade]


def test_the_tape_begins_with_what_was_recovered_and_follows_annulments_and_the_day(floor):
    tape, state = Tape(), floor.state
    (first,), (second,) = trade(floor), trade(floor)
    tape.add(state, [second])
    floor.send(MAKLER, AnnulTrade(first.number, "A mistake"))
    tape.add(state, [state.trades[first.number]])
    own, prints = tape.today(state, FIRM_Y)
    for told in (own, decoded(prints)):
        assert [(each.number, each.annulled) for each in told] == [
            (first.number, True),
            (second.number, False),
        ]
    assert tape.today(state, FIRM_Z) == ([], prints)
    assert tape.today(state, None) == (own, prints)
    floor.advance(state.time + DAY)
    assert tape.today(state, FIRM_Y) == ([], [])


class Outlet(dict):
    def send(self, caller, frame):
        for reply in messages.decode_replies(frame):
            self.setdefault(caller.peer.decode(), []).extend(reply.records)
        return True


def test_a_round_goes_in_steps_and_gives_each_the_tape_and_his_own_places(floor, monkeypatch):
    """Each look at the clock takes two thirds of a step's time."""
    clock = SimpleNamespace(monotonic=(n * feed.ROUND_STEP_SECONDS * 2 / 3 for n in count()).__next__)
    # Theirs alone: a thread left by an earlier test may look at the system's.
    for module in (feed, sessions):
        monkeypatch.setattr(module, "time", clock)
    outlet, state = Outlet(), floor.state
    switchboard = Switchboard(outlet, Settings())
    news = feed.Feed(switchboard)
    for user in (X, Y, Z):
        request = SignIn(1, user, "", edition=1)
        session = switchboard.open(Caller(user.encode(), "", 0), state.users[user], request, state.time)
        session.following = frozenset() if user == Z else frozenset({"COAL"})
    start = len(floor.events)
    trade(floor)
    floor.send(Y, PlaceOrder("COAL", BUY, 4900, 2))
    floor.send(X, PlaceOrder("COAL", BUY, 4900, 3))
    ahead, behind = state.orders
    news.distribute(state, floor.events[start:])
    switchboard.flush()
    outlet.clear()
    reached = []
    for _ in range(4):
        news.publish(state)
        reached.append(len(outlet))
    assert (reached, news.seconds_until_due()) == ([0, 1, 2, 3], None)
    shown = Depth("COAL", ((4900, 5),))
    assert outlet[X][2:] == [shown, Places("COAL", ((behind, 1, 2),))]
    assert outlet[Y][2:] == [shown, Places("COAL", ((ahead, 0, 0),))]
    assert (type(outlet[Z][0]), outlet[Z]) == (Print, outlet[X][:2])
