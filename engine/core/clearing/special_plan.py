"""The arithmetic of the special session: who is uncovered, and the deals of each step (SPVB 5.2.2)."""

import itertools
import math
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from fractions import Fraction

from msgspec.structs import replace

from engine.checks.allocation import pro_rata
from engine.checks.reckoning import Key, rate_of
from engine.core.clearing.pool import Pool
from engine.core.money import deliveries
from engine.core.prices import bands
from engine.core.state import State
from engine.protocol.accounts import HOME_CURRENCY, Deal, SpecialPlan, Uncovered
from engine.protocol.amounts import RATE_PRECISION, WHOLE
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Listing, Side, SpecialStep


class _Nets(Counter[Key]):
    """What each account gets of each asset today; negative if it gives."""

    def __init__(self, state: State, section: str) -> None:
        due = deliveries.due(state, section)
        super().__init__(deliveries.netted(move for delivery in due for move in delivery.moves))
        self._pool = Pool(state, due)

    def left(self, account: str, asset: str) -> int:
        """Once today is settled, beyond what is held for anything but orders. Below zero, it is lacking."""
        self._pool.leave_out_orders(account)
        return self._pool.after.own(account, asset)


def spot_instruments(state: State, section: str) -> list[Instrument]:
    """One for each currency: positions that are due today are closed in what settles today."""
    spots = {
        i.asset: i
        for i in state.instruments.values()
        if i.is_margined_fx and i.settlement == 0 and i.listing is Listing.IN_FORCE and i.asset in state.rates
        if state.section_of(i.ticker) == section
    }
    return list(spots.values())


def limit_rate(state: State, instrument: Instrument, side: Side) -> Fraction:
    """(10): K / (1 − m) for a buy and K / (1 + m) for a sale, in price units."""
    rate = Fraction(state.rates[instrument.asset].rate * 10**instrument.precision, 10**RATE_PRECISION)
    return rate * WHOLE / max(1, WHOLE - instrument.margin if side is Side.BUY else WHOLE + instrument.margin)


def limit_price(state: State, instrument: Instrument, side: Side) -> int:
    """Rounded inward to the tick."""
    ticks = limit_rate(state, instrument, side) / instrument.tick
    return max(1, math.floor(ticks) if side is Side.BUY else math.ceil(ticks)) * instrument.tick


def plan(state: State, section: str, bank: str = "") -> SpecialPlan:
    """For the step that the session has come to."""
    special = state.specials.get(section)
    return plan_step(state, section, special.step if special else SpecialStep.NETTING, bank)


def plan_step(
    state: State, section: str, step: SpecialStep, bank: str = "", owners: Container[str] | None = None
) -> SpecialPlan:
    """With `owners`, only their positions are closed."""
    nets = _Nets(state, section)
    short = _uncovered(state, spot_instruments(state, section), nets)
    orders = [e for e in short if e.lots and (owners is None or state.accounts[e.account].owner in owners)]
    defaulters = {each.account for each in short}
    deals: Iterable[Deal] = ()
    if step is SpecialStep.NETTING:
        deals = _against_each_other(state, orders)
    elif step is SpecialStep.ORDERS:
        deals = _against_the_book(state, orders, nets, defaulters)
    elif step is SpecialStep.BANK and bank and bank not in defaulters:
        deals = _against_the_bank(state, orders, nets, bank)
    elif step is SpecialStep.FORCED:
        deals = _against_positions(state, orders, nets, defaulters)
    return SpecialPlan(
        section, step, tuple(short), tuple(replace(deal, step=step) for deal in deals if deal.lots)
    )


def _uncovered(state: State, spots: list[Instrument], nets: _Nets) -> list[Uncovered]:
    """(5)–(7), the smallest position first (14). One with no lots has nothing left to sell."""
    found: list[tuple[int, Uncovered]] = []
    for account, asset in sorted(nets):
        owes = -nets[account, asset]
        gap: Fraction | int = max(0, min(owes, -nets.left(account, asset))) if owes > 0 else 0
        size, collateral = 0, owes - int(gap)
        side = Side.SELL if asset == HOME_CURRENCY else Side.BUY
        fitting = [spot for spot in spots if gap and asset in (HOME_CURRENCY, spot.asset)]
        orders = []
        # The currency that was bought is sold first, and then collateral in others.
        for spot in sorted(fitting, key=lambda i: -nets[account, i.asset] * state.rates[i.asset].rate):
            size, lot = owes * rate_of(state, asset), spot.quantity(1)
            if side is Side.BUY:
                lots = math.ceil(gap / Fraction(lot))
            else:
                proceeds = limit_rate(state, spot, side) * lot / 10**spot.precision
                lots = min(max(0, math.ceil(gap / proceeds)), max(0, nets.left(account, spot.asset)) // lot)
                gap -= lots * proceeds
            orders.append(
                Uncovered(
                    account, asset, owes, collateral, spot.ticker, side, lots, limit_price(state, spot, side)
                )
            )
        found += [(size, order) for order in [order for order in orders if order.lots] or orders[:1]]
    return [order for _, order in sorted(found, key=lambda pair: pair[0])]


def _deal(order: Uncovered, other: str, price: int, lots: int, resting: int = 0) -> Deal:
    buyer, seller = (order.account, other) if order.side is Side.BUY else (other, order.account)
    return Deal(order.ticker, buyer, seller, price, lots, resting)


def _strangers(state: State, one: str, other: str) -> bool:
    return state.person(state.accounts[one].owner) != state.person(state.accounts[other].owner)


def _against_each_other(state: State, orders: list[Uncovered]) -> Iterator[Deal]:
    """(2): at the reference rate."""
    left = {order: order.lots for order in orders}
    for buy, sell in itertools.product(orders, orders):
        opposite = (buy.side, sell.side) == (Side.BUY, Side.SELL) and buy.ticker == sell.ticker
        if opposite and _strangers(state, buy.account, sell.account):
            lots, spot = min(left[buy], left[sell]), state.instruments[buy.ticker]
            left[buy], left[sell] = left[buy] - lots, left[sell] - lots
            yield _deal(buy, sell.account, spot.on_tick(bands.reference_price(state, spot) or 0), lots)


class _Means:
    """What others can still deliver today. A closing trade must not make a new defaulter."""

    def __init__(self, state: State, nets: _Nets) -> None:
        self._state, self._nets, self._given = state, nets, Counter[Key]()

    def take(self, order: Uncovered, account: str, price: int, lots: int) -> int:
        spot = self._state.instruments[order.ticker]
        asset, lot = (
            (spot.asset, spot.quantity(1))
            if order.side is Side.BUY
            else (spot.currency, spot.lot_cost(price))
        )
        spare = max(0, self._nets.left(account, asset) - self._given[account, asset])
        lots = min(lots, spare // lot) if _strangers(self._state, order.account, account) else 0
        self._given[account, asset] += lots * lot
        return lots


def _against_the_book(
    state: State, orders: list[Uncovered], nets: _Nets, defaulters: set[str]
) -> Iterator[Deal]:
    """(3), (9), (11)–(14): at the prices of those who have met their own obligations."""
    taken, means = Counter[int](), _Means(state, nets)
    for order in orders:
        left = order.lots
        for number, shown in state.books[order.ticker][order.side.opposite].parts(order.limit):
            resting = state.orders[number]
            if left and resting.account not in defaulters:
                price, lots = (
                    resting.price or order.limit,
                    min(left, shown, resting.remaining - taken[number]),
                )
                lots = means.take(order, resting.account, price, lots)
                left, taken[number] = left - lots, taken[number] + lots
                yield _deal(order, resting.account, price, lots, number)


def _against_the_bank(state: State, orders: list[Uncovered], nets: _Nets, bank: str) -> Iterator[Deal]:
    """(15): at the limit rate."""
    means = _Means(state, nets)
    return (
        _deal(order, bank, order.limit, means.take(order, bank, order.limit, order.lots)) for order in orders
    )


def _against_positions(
    state: State, orders: list[Uncovered], nets: _Nets, defaulters: set[str]
) -> Iterator[Deal]:
    """(16), (17): at the limit rate, pro rata to the opposite positions that are due today."""
    taken = Counter[tuple[str, str]]()
    for order in orders:
        spot, sign = state.instruments[order.ticker], 1 if order.side is Side.BUY else -1
        sizes = {
            account: sign * net // spot.quantity(1) - taken[account, asset]
            for (account, asset), net in sorted(nets.items())
            if asset == spot.asset and account not in defaulters and _strangers(state, order.account, account)
        }
        holders = [account for account, lots in sizes.items() if lots > 0]
        for account, lots in zip(holders, pro_rata(order.lots, [sizes[a] for a in holders]), strict=True):
            taken[account, spot.asset] += lots
            yield _deal(order, account, order.limit, lots)
