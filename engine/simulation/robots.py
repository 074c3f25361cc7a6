"""Robot traders for the demo: they quote around a wandering price, and now and then cross the spread."""

import random
from collections.abc import Callable, Iterable, Mapping, Sequence

from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.quotes import Quote
from engine.protocol.terms import OrderState, Phase, Side
from engine.protocol.trading import Market, Order

Send = Callable[[str, AnyCommand], Answer]
ORDERS_PER_BOOK = 80
QUOTE_TICKS = 14
CROSSING_SHARE = 0.3
# So that a demo made at the same time of day opens on the same market.
SEED = 1


def _interest(phase: Phase) -> int:
    return 4 if phase.is_call else int(phase is Phase.OPEN)


class Robots:
    def __init__(
        self,
        users: Sequence[str],
        send: Send,
        instruments: Iterable[Instrument],
        markets: Mapping[str, Market],
        quotes: Mapping[str, Quote],
        orders: Iterable[Order],
    ) -> None:
        self._users, self._send, self._random = users, send, random.Random(SEED)
        self._instruments, self._markets = list(instruments), markets
        # The first instrument is the one that the window opens on, so it is the busiest.
        self._weights = [6] + [1] * (len(self._instruments) - 1)
        self._anchors = {i.ticker: (markets[i.ticker].base or i.tick) / i.tick for i in self._instruments}
        self._fair = dict(self._anchors)
        self._resting: dict[str, list[Order]] = {instrument.ticker: [] for instrument in self._instruments}
        for instrument in self._instruments:
            if (quote := quotes.get(instrument.ticker)) and quote.last:
                self._fair[instrument.ticker] = quote.last / instrument.tick
        for order in sorted(orders, key=lambda order: order.number):
            if not order.tender:
                self._resting.get(order.ticker, []).append(order)

    def act(self) -> None:
        """One robot's move. A refusal, such as for a self-trade or a halt, is just a move lost."""
        chance = self._random
        weights = [
            usual * _interest(self._markets[i.ticker].phase)
            for i, usual in zip(self._instruments, self._weights, strict=True)
        ]
        if not any(weights):
            return
        (instrument,) = chance.choices(self._instruments, weights)
        ticker, side = instrument.ticker, chance.choice(list(Side))
        # Each trade in shipped goods is a contract, so they are only quoted, around a price that stays put.
        lively = not instrument.delivery_days
        if lively:
            # In ticks; pulled back gently, so that it stays inside the band.
            self._fair[ticker] += chance.gauss(0, 0.3) + (self._anchors[ticker] - self._fair[ticker]) * 0.001
        crossing = lively and chance.random() < CROSSING_SHARE
        # In a call they reach further, so that demand and supply overlap at several prices.
        reach = chance.uniform(1, 7) if self._markets[ticker].phase.is_call else 1.5
        away = -reach if crossing else 0.6 + chance.triangular(0, QUOTE_TICKS, 0)
        ticks = round(self._fair[ticker] + (-away if side is Side.BUY else away))
        lots = chance.randint(1, 12) if crossing else chance.choice((2, 5, 5, 10, 10, 15, 20, 25, 40))
        answer = self._send(
            chance.choice(self._users),
            PlaceOrder(ticker, side, ticks * instrument.tick, lots, confirmed=True),
        )
        resting = self._resting[ticker]
        resting += [r for r in answer.records if isinstance(r, Order) and r.state is OrderState.ACTIVE]
        if len(resting) > ORDERS_PER_BOOK:
            oldest = resting.pop(0)
            self._send(oldest.user, CancelOrder(oldest.number))
