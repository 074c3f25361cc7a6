"""What an order needs and what is free for it (SPVB 8.1). Each check costs the same however much is open."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import NamedTuple, Protocol, cast

from msgspec.structs import replace

from engine.protocol.accounts import HOME_CURRENCY, Cap, Exposure, Position, Rate, Shortfall
from engine.protocol.amounts import MONEY_PRECISION, RATE_PRECISION, WHOLE, divide_up, plain
from engine.protocol.base import MAX_LOTS
from engine.protocol.directory import Account
from engine.protocol.instrument import Future, Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import SELL, AccountKind, Side
from engine.protocol.trading import Balance, Market, Order

_RATE_SCALE = int(10**RATE_PRECISION)


class Books(Protocol):
    """The engine's state, or a client's mirror of it."""

    @property
    def accounts(self) -> Mapping[str, Account]: ...
    @property
    def markets(self) -> Mapping[str, Market]: ...
    @property
    def balances(self) -> Mapping[tuple[str, str], Balance]: ...
    @property
    def exposures(self) -> Mapping[tuple[str, str], Exposure]: ...
    @property
    def positions(self) -> Mapping[tuple[str, str], Position]: ...
    @property
    def rates(self) -> Mapping[str, Rate]: ...
    @property
    def caps(self) -> Mapping[tuple[str, str], Cap]: ...
    @property
    def shortfalls(self) -> Mapping[tuple[str, str, str], Shortfall]: ...


class Need(NamedTuple):
    """`free` counts what an order that is being replaced gives back."""

    asset: str
    needed: int
    free: int


class FxStanding(NamedTuple):
    """In kopecks, at the reference rates. `required` is the collateral that currency trading ties up."""

    collateral: int
    profit: int
    required: int


def lacking(
    reason: Reason, needed: int, free: int, asset: str = "", precision: int = MONEY_PRECISION
) -> Refused:
    figures = {"needed": plain(needed, precision), "free": plain(free, precision)}
    return Refused(reason, **figures | ({"asset": asset} if asset else {}))


def worth(instrument: Instrument, order: Order) -> int:
    """What the rest of an order comes to in money."""
    if order.budget is not None:
        return order.budget
    return (order.lot_cost or instrument.lot_cost(order.price or order.cap or 0)) * order.remaining


def cover(instrument: Instrument, order: Order, lots: int | None = None) -> tuple[str, int]:
    """The asset and amount that so many lots of an order hold, or else all its rest. Each lot holds the same.

    A future's is in its position.
    """
    lots = order.lots - order.filled if lots is None else lots
    if order.pledge:
        return order.pledge.asset, divide_up(instrument.lot_cost(0), order.pledge.worth) * lots
    if (order.side is SELL) != (instrument.loan is not None) and not order.by_money:
        return (instrument.currency, 0) if instrument.loan else (instrument.asset, instrument.quantity(lots))
    share = (
        instrument.sell_margin
        if order.by_money
        else WHOLE
        if instrument.is_margined_fx
        else instrument.margin
    )
    if order.budget is not None:
        return instrument.currency, divide_up(order.budget // (lots or 1) * (share or WHOLE), WHOLE) * (
            lots or 1
        )
    each = order.lot_cost or instrument.lot_cost(order.price or order.cap or 0)
    return instrument.currency, divide_up(each * (share or WHOLE), WHOLE) * lots


def initial_margin(instrument: Instrument, market: Market) -> int:
    """For one contract: its share of the value, and no less than a move from the base to the band's edge."""
    base = market.base or 0
    move = max((market.high or base) - base, base - (market.low or base))
    return max(divide_up(instrument.lot_cost(base) * instrument.margin, WHOLE), instrument.lot_cost(move))


def variation(instrument: Instrument, position: Position, price: int) -> int:
    """(price − trade price or last settlement) / tick × tick value × signed contracts."""
    return (
        (price * position.net - position.cost) * cast(Future, instrument.future).tick_value // instrument.tick
    )


def with_order(position: Position, order: Order, count: int = 1) -> Position:
    if order.side is Side.BUY:
        return replace(position, buying=position.buying + count * order.remaining)
    return replace(position, selling=position.selling + count * order.remaining)


def rate_of(books: Books, currency: str) -> int:
    return _RATE_SCALE if currency == HOME_CURRENCY else books.rates[currency].rate


def fx_standing(books: Books, account: str) -> FxStanding:
    collateral = profit = 0
    exposures = []
    for currency in (HOME_CURRENCY, *books.rates):
        rate = rate_of(books, currency)
        if balance := books.balances.get((account, currency)):
            collateral += balance.free * rate // _RATE_SCALE
        if exposure := books.exposures.get((account, currency)):
            profit += exposure.net * rate // _RATE_SCALE
            exposures.append((exposure, rate))
    required = 0
    for exposure, rate in exposures:
        used = exposure.reserved - exposure.net - (profit if exposure.asset == HOME_CURRENCY else 0)
        required = max(required, divide_up(used * rate * exposure.margin, _RATE_SCALE * WHOLE))
    return FxStanding(collateral, profit, required)


def fx_limit(books: Books, account: str, asset: str, margin: int) -> int:
    """SPVB 8.1(6), (7): all collateral at the reference rates, over the margin rate."""
    return fx_standing(books, account).collateral * WHOLE * _RATE_SCALE // (margin * rate_of(books, asset))


def fx_free(books: Books, account: str, asset: str, margin: int) -> int:
    """SPVB 8.1(12), (13): orders and trades move the limit, and their result moves the one in roubles."""
    exposure = books.exposures.get((account, asset))
    moved = exposure.net - exposure.reserved if exposure else 0
    profit = fx_standing(books, account).profit if asset == HOME_CURRENCY else 0
    return fx_limit(books, account, asset, margin) + moved + profit


def free(books: Books, account: str, asset: str, later: bool = False) -> int:
    """What can be withdrawn or reserved. For what settles `later`, unsettled receipts count too."""
    balance = books.balances.get((account, asset))
    if balance is None:
        return 0
    amount = balance.free
    if (account, HOME_CURRENCY) in books.exposures and (asset == HOME_CURRENCY or asset in books.rates):
        standing = fx_standing(books, account)
        amount = min(amount, (standing.collateral - standing.required) * _RATE_SCALE // rate_of(books, asset))
    return amount + balance.incoming if later else amount


def need(books: Books, instrument: Instrument, order: Order, replaced: Order | None = None) -> Need:
    """Raises Refused if a currency has no reference rate."""
    account = order.account
    if instrument.future:
        position = books.positions.get((account, order.ticker)) or Position(account, order.ticker)
        before = with_order(position, replaced, -1) if replaced else position
        margin = initial_margin(instrument, books.markets[order.ticker])
        available = free(books, account, instrument.currency) + (position.at_worst - before.at_worst) * margin
        return Need(
            instrument.currency, (with_order(before, order).at_worst - before.at_worst) * margin, available
        )
    asset, needed = cover(instrument, order)
    if instrument.is_margined_fx:
        if instrument.asset not in books.rates:
            raise Refused(Reason.NO_RATE, asset=instrument.asset)
        available = fx_free(books, account, asset, instrument.margin)
    else:
        available = free(books, account, asset, instrument.settlement is not None)
    return Need(asset, needed, available + (cover(instrument, replaced)[1] if replaced else 0))


def most_lots(books: Books, instrument: Instrument, order: Order) -> int | None:
    """That collateral allows on the order's terms. None if they need none."""
    available = max(0, need(books, instrument, order).free)

    def needed(lots: int) -> int:
        return need(books, instrument, replace(order, lots=lots)).needed

    return bisect_right(range(1, MAX_LOTS + 1), available, key=needed) if needed(MAX_LOTS) else None


def check(books: Books, instrument: Instrument, order: Order, replaced: Order | None = None) -> None:
    """SPVB 8.1(1): no order is registered unless what it needs is free. One that needs nothing always is."""
    asset, needed, available = need(books, instrument, order, replaced)
    if needed > max(0, available):
        reason = Reason.FX_LIMIT if instrument.is_margined_fx else Reason.NO_COLLATERAL
        raise lacking(reason, needed, available, asset, precision_on(books, order.account))
    if needed and books.shortfalls and (instrument.settlement is not None or instrument.future):
        check_standing(books, order.account)
    for owner, reason in ((order.participant, Reason.CLEARING_LIMIT), (order.client, Reason.CLIENT_LIMIT)):
        cap = books.caps.get((owner, instrument.currency))
        if cap and cap.most is not None:
            room = cap.most - cap.used(order.side) + (worth(instrument, replaced) if replaced else 0)
            if worth(instrument, order) > room:
                raise lacking(reason, worth(instrument, order), room)


def check_standing(books: Books, account: str) -> None:
    """An owner who has failed to deliver takes on nothing new that settles later, and withdraws nothing."""
    owner = books.accounts[account].owner
    for shortfall in books.shortfalls.values():
        if shortfall.section and shortfall.amount and books.accounts[shortfall.account].owner == owner:
            raise Refused(Reason.IN_DEFAULT, code=shortfall.account)


def precision_on(books: Books, account: str) -> int:
    return MONEY_PRECISION if books.accounts[account].kind is AccountKind.MONEY else 0
