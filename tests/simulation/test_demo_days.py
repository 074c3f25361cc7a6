"""The demo's robots are honest and rich, so the rules of solvency must never touch them."""

import threading
from contextlib import closing
from datetime import datetime
from itertools import count

import pytest

from engine.protocol.accounts import Shortfall
from engine.protocol.clock import MINUTE, from_moscow
from engine.protocol.papers import PaperKind
from engine.protocol.refusals import Reason
from engine.protocol.solvency import Debt, Termination
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order, Trade
from engine.server.folder import DataFolder
from engine.server.sequencer import Sequencer
from engine.simulation import demo_exchange
from engine.simulation.auctioneer import Auctioneer
from engine.simulation.host import Host
from engine.simulation.robots import Robots
from engine.store.store import Store
from tests.support.live import sql
from tests.support.stocks import at

DAYS, STEP_MINUTES, MOVES_A_STEP = 3, 10, 15
OF_COVER = {Reason.NO_COLLATERAL, Reason.FX_LIMIT, Reason.IN_DEFAULT, Reason.INTERNAL_ERROR}


def test_the_robots_trade_in_every_section_for_days_with_no_default(tmp_path):
    folder, now = DataFolder(tmp_path), at("09:00")
    cast = demo_exchange.open_demo(folder, "en", now, timetabled=True)
    with closing(Store(folder.database)) as store:
        sequencer, requests, reasons = (
            Sequencer(store, lambda: now, pace=STEP_MINUTES),
            map(str, count()),
            set(),
        )
        state = sequencer.state
        funds = dict(state.funds)

        def send(user, command):
            answer = sequencer.run(user, next(requests), command)
            reasons.add(answer.refusal and answer.refusal.reason)
            return answer

        robots = Robots(cast.robots, send, state.instruments.values(), state.markets, {}, ())
        firms = {user: state.users[user].participant for user in cast.robots}
        auctioneer = Auctioneer(firms, send, state, cast.offerings, demo_exchange.AUCTION_MINUTES)
        while now < at("09:00", DAYS):
            now += STEP_MINUTES * MINUTE
            sequencer.advance()
            auctioneer.act(now)
            for _ in range(MOVES_A_STEP):
                robots.act()
        events = sequencer.commit()

    assert {state.section_of(e.ticker) for e in events if isinstance(e, Trade)} == state.sections.keys()
    assert not reasons & (OF_COVER | {Reason.OUTSIDE_HOURS})
    allocated = {e.ticker for e in events if isinstance(e, Trade) and e.tender}
    assert allocated == {offering.ticker for offering in cast.offerings}
    assert not [e for e in events if isinstance(e, Shortfall | Debt | Termination)]
    assert not [e for e in events if isinstance(e, Order) and e.state is OrderState.ANNULLED]
    assert len(funds) == len(state.participants) + 1
    assert state.funds == funds


@pytest.mark.parametrize(
    ("moment", "language"), [("2027-01-01T00:00:05", "ru"), ("2027-01-31T23:29:30", "en")]
)
def test_it_has_something_of_everything_even_on_a_holiday_or_as_a_month_ends(
    tmp_path, monkeypatch, moment, language
):
    now = from_moscow(datetime.fromisoformat(moment))
    monkeypatch.setattr(demo_exchange, "HISTORY_STEP", 10 * MINUTE)
    folder = DataFolder(tmp_path)
    cast = demo_exchange.open_demo(folder, language, now)
    with closing(Store(folder.database)) as store:
        state = Sequencer(store, lambda: now).state
    firm, today = state.users[cast.users["trader"]].participant, state.venue.day

    (contract,) = state.supplies.values()
    assert contract.buyer.participant == firm
    assert 0 < contract.shipped < contract.least
    assert not contract.late(today)
    papers = {kind for each in state.dossiers.values() if each.participant == firm for kind in each.serials}
    assert papers == set(PaperKind)
    assert len(state.requisites) == 7
    assert {action.kind for action in state.corporate_actions.values() if action.day > today} >= {
        "dividend",
        "split",
    }
    bond = state.instruments["MYTH-B1"]
    assert bond.issuer == state.users[cast.robots[0]].participant
    assert (bond.bond.coupons[0][0] - today).days == 12
    assert [change.ticker for change in state.changes.values()] == ["WHEAT"]
    assert [each.trading for each in state.calendar.values() if each.day > today] == [False]
    assert state.participants[state.users[cast.caller].participant].partly_suspended
    assert state.instruments["F-COAL2"].future.main == "F-COAL"
    assert [tender.stage for tender in state.tenders.values()] == ["collecting"] * 3


def test_a_demo_that_was_kept_at_a_later_date_goes_on_from_there(tmp_path):
    folder, later = DataFolder(tmp_path), from_moscow(datetime.fromisoformat("2099-03-02T09:40"))
    demo_exchange.open_demo(folder, "en", later, timetabled=True)
    with closing(Host(folder, "en", threading.Event())) as host:
        host.start()
    assert sql(tmp_path, "SELECT max(time) FROM journal")[0][0] > later
