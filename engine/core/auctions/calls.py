"""Opening, closing and discrete auctions (SPVB 5.1.3; MOEX 1.13.2.8, 1.16.3)."""

from collections import Counter

from engine.checks.obligations import Obliged
from engine.checks.summing import summed
from engine.core.auctions import call_price
from engine.core.auctions.call_price import Choice, Curves
from engine.core.matching import endings, planning, policies, trades
from engine.core.money import cover, deliveries
from engine.core.prices import official
from engine.core.state import State
from engine.protocol.day import Auction
from engine.protocol.instrument import Instrument
from engine.protocol.terms import AuctionStep, OrderState, Phase, Side
from engine.protocol.trading import Order

LEAST_PARTICIPANTS = LEAST_LOTS = 2
# The later order, the earlier one, and their lots.
_Match = tuple[Order, Order, int]


def indicative(state: State, ticker: str) -> Choice:
    """What would trade if the call ended now."""
    instrument, kind = state.instruments[ticker], state.markets[ticker].call or Phase.OPENING
    return _choose(state, instrument, _curves(state, instrument, kind))


def admit_closing_orders(state: State, ticker: str) -> None:
    """One that now crosses its owner's own is removed, newest first, as it would have been refused."""
    for order in reversed(list(state.books[ticker].aside.values())):
        if order.for_close and planning.crosses_own(state, order, Phase.CLOSING):
            endings.end_as_self_trade(state, order)


def uncross(state: State, ticker: str, kind: Phase) -> tuple[Auction, bool]:
    """The result, and whether the call is over. SPVB 5.1.3(8): a discrete one that traded nothing is not."""
    instrument = state.instruments[ticker]
    profile, curves = state.profile(instrument), _curves(state, instrument, kind)
    orders = _orders(state, ticker, kind)
    choice = _choose(state, instrument, curves)
    if kind is Phase.DISCRETE and not _is_quorate(orders):
        choice = call_price.mean(curves) if profile.auction == "imbalance" else Choice(AuctionStep.TOO_FEW)
    reference, curve = _reference(state, instrument), curves.around(choice.price)
    lots = _pair(state, instrument, orders, choice.price, kind) if choice.price else 0
    over = bool(lots) or kind is not Phase.DISCRETE or profile.auction != "nearest"
    if over:
        sweeps = profile.market_orders == "sweep"
        ending = (order.number for order in orders if order.for_close or (sweeps and order.price is None))
        endings.end_all(state, [state.orders[n] for n in ending if n in state.orders], OrderState.KILLED)
    result = Auction(
        state.next_number(Auction),
        state.time,
        ticker,
        kind,
        choice.step,
        choice.price,
        lots,
        reference,
        curve,
    )
    return state.emit(result), over


def _aside(state: State, ticker: str, kind: Phase) -> list[Order]:
    return [
        order for order in state.books[ticker].aside.values() if kind is Phase.CLOSING or not order.for_close
    ]


def _orders(state: State, ticker: str, kind: Phase) -> list[Order]:
    book = state.books[ticker]
    return [state.orders[number] for side in Side for number in book[side].numbers()] + _aside(
        state, ticker, kind
    )


def _curves(state: State, instrument: Instrument, kind: Phase) -> Curves:
    book, market = state.books[instrument.ticker], state.markets[instrument.ticker]
    lots, budgets = {side: book[side].totals() for side in Side}, Counter[int]()
    for order in _aside(state, instrument.ticker, kind):
        if order.budget is None:
            lots[order.side][order.price] = lots[order.side].get(order.price, 0) + order.remaining
        else:
            budgets[order.budget] += 1

    def by_sum(price: int) -> int:
        if not budgets:
            return 0
        count = policies.lot_counter(instrument, state.profile(instrument), price)
        return sum(count(budget) * orders for budget, orders in budgets.items())

    return Curves(lots[Side.BUY], lots[Side.SELL], by_sum, (market.low, market.high))


def _reference(state: State, instrument: Instrument) -> int | None:
    by_current = state.profile(instrument).auction == "nearest"
    return (official.current_price if by_current else official.last_close)(state, instrument.ticker)


def _choose(state: State, instrument: Instrument, curves: Curves) -> Choice:
    reference = _reference(state, instrument)
    if state.profile(instrument).auction == "imbalance":
        return call_price.least_imbalance(curves, reference)
    if curves.market_lots and not curves.prices and reference:
        return Choice(
            AuctionStep.MARKET_ONLY, policies.current_trade_price(state, instrument), curves.market_lots
        )
    return call_price.nearest(curves, reference)


def _is_quorate(orders: list[Order]) -> bool:
    """SPVB 5.1.3(7). An order by sum has no lots to count."""
    sides = (sum(order.remaining for order in orders if order.side is side) for side in Side)
    return len({order.participant for order in orders}) >= LEAST_PARTICIPANTS and min(sides) >= LEAST_LOTS


def _pair(state: State, instrument: Instrument, orders: list[Order], price: int, kind: Phase) -> int:
    """Each side is taken market first, then by price and time, and paired off from the front."""
    count = policies.lot_counter(instrument, state.profile(instrument), price)

    def queue(side: Side) -> list[tuple[Order, int]]:
        sign = -1 if side is Side.BUY else 1
        willing = (o for o in orders if o.side is side and sign * (o.price or price) <= sign * price)
        ranked = sorted(
            willing, key=lambda o: (o.price is not None, sign * (o.price or 0), o.requeued or (o.number, 0))
        )
        sized = (
            (order, order.remaining if order.budget is None else count(order.budget)) for order in ranked
        )
        return [(order, lots) for order, lots in sized if lots][::-1]

    buys, sells, filled = queue(Side.BUY), queue(Side.SELL), Counter[int]()
    matches: list[_Match] = []
    while buys and sells:
        pair = buys[-1][0], sells[-1][0]
        lots = min(wanted - filled[order.number] for order, wanted in (buys[-1], sells[-1]))
        earlier, later = sorted(pair, key=lambda order: order.number)
        matches.append((later, earlier, lots))
        for side in (buys, sells):
            order, wanted = side[-1]
            filled[order.number] += lots
            if filled[order.number] == wanted:
                side.pop()
    cover.release_all(state, [(state.orders[number], lots) for number, lots in filled.items()])
    _trade(state, instrument, matches, price, kind)
    for number, lots in filled.items():
        trades.fill(state, state.orders[number], lots)
    return filled.total() // 2


def _trade(state: State, instrument: Instrument, matches: list[_Match], price: int, kind: Phase) -> None:
    """What the trades oblige is held in one reckoning."""
    obliged: list[Obliged] = []

    def gather(_: State, more: Obliged) -> None:
        obliged.append(more)

    for later, earlier, lots in matches:
        trades.record(state, instrument, later, earlier, price, lots, kind, oblige=gather)
    deliveries.oblige(state, summed(obliged))
