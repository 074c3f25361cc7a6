"""Whether an order is covered, and the figures of the limits in SPVB 8.1. They all come from `reckoning`."""

from bisect import bisect_left
from datetime import date
from typing import NamedTuple, cast

from msgspec.structs import replace

from engine.checks import obligations, standing
from engine.checks.reckoning import RATE_SCALE, Books, Key, Reckoning, rate_of, valuation_of
from engine.protocol.accounts import HOME_CURRENCY, Cap, Position
from engine.protocol.amounts import MONEY_PRECISION, WHOLE, divide_up, plain
from engine.protocol.base import MAX_LOTS
from engine.protocol.instrument import Future, Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.solvency import Valuation
from engine.protocol.terms import BUY, AccountKind, Side
from engine.protocol.trading import Market, Order

_CLEARING_LIMIT, _CLIENT_LIMIT = Reason.CLEARING_LIMIT, Reason.CLIENT_LIMIT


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


def check(books: Books, instrument: Instrument, order: Order, replaced: Order | None = None) -> None:
    """SPVB 8.1(1), SPB 9.3: no order may take a spare below zero, or lower one that is below."""
    with_cover(books, instrument, order, replaced)


def with_cover(books: Books, instrument: Instrument, order: Order, replaced: Order | None) -> Reckoning:
    """The books with the order in them. Raises Refused as `check` does."""
    after, short = _try(books, instrument, order, replaced)
    if (order.client or order.participant) in books.defaulters:
        standing.check_reduces_risk(after, instrument, order)
    if short:
        asset, needed, available = _need(books, instrument, order, replaced, short)
        reason = Reason.FX_LIMIT if instrument.is_margined_fx else Reason.NO_COLLATERAL
        day = order.settles or instrument.settles
        raise lacking(reason, needed, available, asset, precision_on(books, short[0]), day)
    if books.caps:
        _check_caps(books, instrument, order, replaced)
    return after


def need(books: Books, instrument: Instrument, order: Order, replaced: Order | None = None) -> Need:
    """Of the asset that it lacks, or else of the one that it mainly draws on. Raises Refused with no rate."""
    return _need(books, instrument, order, replaced, _try(books, instrument, order, replaced)[1])


def most_lots(books: Books, instrument: Instrument, order: Order) -> int | None:
    """That collateral allows on the order's terms. None if they need none."""
    in_default = order.owner in books.defaulters

    def is_short(lots: int) -> bool:
        sized = replace(order, lots=lots, filled=0)
        after, short = _try(books, instrument, sized, None)
        return short is not None or (in_default and not standing.reduces_risk(after, instrument, sized))

    if order.budget is not None or (
        not is_short(MAX_LOTS) and not need(books, instrument, replace(order, lots=MAX_LOTS)).needed
    ):
        return None
    return bisect_left(range(1, MAX_LOTS + 1), True, key=is_short)


def lacking(
    reason: Reason,
    needed: int,
    free: int,
    asset: str = "",
    precision: int = MONEY_PRECISION,
    day: date | None = None,
) -> Refused:
    figures = {"needed": plain(needed, precision), "free": plain(free, precision)}
    return Refused(
        reason, **figures | ({"asset": asset} if asset else {}) | ({"day": str(day)} if day else {})
    )


def free(books: Books, account: str, asset: str, later: bool = False) -> int:
    """What can be withdrawn or reserved. For what settles `later`, unsettled receipts count too."""
    reckoning = Reckoning(books)
    spare, balance = reckoning.spare(account, asset), reckoning.balance(account, asset)
    relieved = reckoning.own(account, asset) - balance.free
    return spare + max(0, balance.incoming - relieved) if later else spare


def worth(instrument: Instrument, order: Order, lots: int | None = None) -> int:
    """What so many lots of an order come to in money, or else all its rest."""
    if order.budget is not None:
        return order.budget
    each = order.lot_cost or instrument.lot_cost(order.price or order.cap or 0)
    return each * (order.lots - order.filled if lots is None else lots)


def cover(instrument: Instrument, order: Order, lots: int | None = None) -> tuple[str, int]:
    """The asset and amount that so many lots of an order hold at the margin rate, or else all its rest.

    Its price against the mark can make it need more, and a position less: `need` has the whole figure. In
    currency this is what the order would pay.
    """
    lots = order.remaining if lots is None else lots
    if instrument.future or instrument.is_margined_fx:
        if order.side is not BUY:
            return instrument.asset, instrument.quantity(lots)
        share = instrument.margin if instrument.future else WHOLE
        return instrument.currency, divide_up(instrument.lot_cost(order.price or 0) * share, WHOLE) * lots
    rates = Valuation(
        instrument.ticker, margin=instrument.margin, sell_margin=instrument.sell_margin or WHOLE
    )
    (hold,), _ = obligations.of_order(instrument, rates, order, lots)
    return hold.asset, hold.reserved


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


def fx_standing(books: Books, account: str) -> FxStanding:
    reckoning = Reckoning(books)
    required = reckoning.required(account)
    exposures = filter(None, (books.exposures.get((account, each)) for each in (HOME_CURRENCY, *books.rates)))
    profit = sum(exposure.net * rate_of(books, exposure.asset) // RATE_SCALE for exposure in exposures)
    return FxStanding(reckoning.pooled(account) // RATE_SCALE + required, profit, required)


def fx_limit(books: Books, account: str, asset: str, margin: int) -> int:
    """SPVB 8.1(6), (7): all collateral at the reference rates, over the margin rate."""
    return fx_standing(books, account).collateral * WHOLE * RATE_SCALE // (margin * rate_of(books, asset))


def fx_free(books: Books, account: str, asset: str, margin: int) -> int:
    """What is left of that limit for a new position. One that closes another needs none of it."""
    return Reckoning(books).pooled(account) * WHOLE // (margin * rate_of(books, asset))


def precision_on(books: Books, account: str) -> int:
    return MONEY_PRECISION if books.accounts[account].kind is AccountKind.MONEY else 0


def _try(
    books: Books, instrument: Instrument, order: Order, replaced: Order | None
) -> tuple[Reckoning, Key | None]:
    """The books with the order in them, and the account and asset that it would leave short, if any."""
    if instrument.is_margined_fx and instrument.asset not in books.rates:
        raise Refused(Reason.NO_RATE, asset=instrument.asset)
    after = Reckoning(books)
    if replaced:
        after.add_order(replaced, -1)
    for account, asset in _drawn_on(instrument, after.add_order(order)):
        if (left := after.spare(account, asset)) < 0 and left < Reckoning(books).spare(account, asset):
            return after, (account, asset)
    return after, None


def _drawn_on(instrument: Instrument, obliged: obligations.Obliged) -> list[Key]:
    holds, lines = obliged
    keys = []
    for hold in holds:
        keys.append((hold.account, hold.asset))
    for account, _ in lines:
        keys.append((account, instrument.currency))
    return keys


def _need(
    books: Books, instrument: Instrument, order: Order, replaced: Order | None, short: Key | None
) -> Need:
    after = Reckoning(books)
    if replaced:
        after.add_order(replaced, -1)
    obliged = obligations.of_order(instrument, valuation_of(books, order.ticker), order, order.remaining)
    key = short or _drawn_on(instrument, obliged)[0]
    before = after.balance(*key).free
    after.add(obliged)
    if instrument.is_margined_fx:
        return _in_terms_of_the_limit(after, instrument, order)
    needed = before - after.balance(*key).free
    return Need(key[1], needed, needed + after.spare(*key))


def _in_terms_of_the_limit(after: Reckoning, instrument: Instrument, order: Order) -> Need:
    """SPVB 8.1(6): what the order would pay, and how much of that the collateral would carry."""
    valuation, each = valuation_of(after.books, order.ticker), instrument.lot_cost(order.price or 0)
    move = valuation.fall if order.side is BUY else valuation.rise
    alone = max(1, (obligations.loss_at_once(valuation, order.side, each) + move) * order.remaining)
    asset, paid = cover(instrument, order)
    return Need(asset, paid, paid + after.spare(order.account, HOME_CURRENCY) * paid // alone)


def _check_caps(books: Books, instrument: Instrument, order: Order, replaced: Order | None) -> None:
    for owner, reason in ((order.participant, _CLEARING_LIMIT), (order.client, _CLIENT_LIMIT)):
        cap = books.caps.get((owner, instrument.currency))
        if cap is not None and cap.most is not None:
            room = (
                cap.most
                - cap.used(order.side)
                + (_freed(books, replaced, cap, order.side) if replaced else 0)
            )
            if worth(instrument, order) > room:
                raise lacking(reason, worth(instrument, order), room)


def _freed(books: Books, replaced: Order, cap: Cap, side: Side) -> int:
    """A correction may replace an order of another owner, side or currency."""
    instrument = books.instruments[replaced.ticker]
    counted = cap.key in [(owner, instrument.currency) for owner in (replaced.participant, replaced.client)]
    return worth(instrument, replaced) if counted and replaced.side is side else 0
