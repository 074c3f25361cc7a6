"""The demo's robots are honest and rich, so the rules of solvency must never touch them."""

from contextlib import closing
from itertools import count

from engine.protocol.accounts import Shortfall
from engine.protocol.clock import MINUTE
from engine.protocol.refusals import Reason
from engine.protocol.solvency import Debt, Termination
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order, Trade
from engine.server.folder import DataFolder
from engine.server.sequencer import Sequencer
from engine.simulation import demo_exchange
from engine.simulation.auctioneer import Auctioneer
from engine.simulation.robots import Robots
from engine.store.store import Store
from tests.support.stocks import at

DAYS, STEP_MINUTES, MOVES_A_STEP = 3, 10, 15
OF_COVER = {Reason.NO_COLLATERAL, Reason.FX_LIMIT, Reason.IN_DEFAULT, Reason.INTERNAL_ERROR}


def test_the_robots_trade_in_every_section_for_days_with_no_default(tmp_path):
    folder, now = DataFolder(tmp_path), at("09:00")
    cast = demo_exchange.open_demo(folder, "en", now)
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
        robots._random.seed(1)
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
    assert not reasons & OF_COVER
    assert not [e for e in events if isinstance(e, Shortfall | Debt | Termination)]
    assert not [e for e in events if isinstance(e, Order) and e.state is OrderState.ANNULLED]
    assert len(funds) == len(state.participants) + 1
    assert state.funds == funds
