"""What an order or an unsettled trade of each kind obliges, by asset and value date.

A `Hold` is a sum or a quantity that stands on one balance. A `Line` nets against the account's others in the
same asset: that is how futures, currency and securities that settle later are covered.
"""

import math
from collections.abc import Iterable, Sequence
from datetime import date
from fractions import Fraction
from functools import cache

from engine.protocol.accounts import Contract, Delivery, Hold
from engine.protocol.amounts import WHOLE, divide_up
from engine.protocol.instrument import Instrument
from engine.protocol.shipping import UNIT
from engine.protocol.solvency import Line, Valuation
from engine.protocol.terms import BUY, SELL, Side
from engine.protocol.trading import Order

# The holds, and each line with its money account.
Obliged = tuple[Sequence[Hold], Sequence[tuple[str, Line]]]


def is_netted(instrument: Instrument, valuation: Valuation) -> bool:
    """Goods cannot be sold on before they arrive, and a security with no price cannot be weighed."""
    if instrument.future or instrument.is_margined_fx:
        return True
    return instrument.settlement is not None and instrument.kind.is_security and valuation.mark > 0


def lot_cover(valuation: Valuation, side: Side, each: int) -> int:
    """The money that a lot traded for `each` needs by itself. A buyer never needs more than it would pay."""
    adverse = loss_at_once(valuation, side, each)
    if side is BUY:
        return min(each, max(divide_up(each * valuation.margin, WHOLE), adverse + valuation.fall))
    return max(divide_up(each * valuation.sell_margin, WHOLE), adverse + valuation.rise)


def loss_at_once(valuation: Valuation, side: Side, each: int) -> int:
    """Of a lot traded for `each`, against the mark. A gain counts for nothing until it is paid."""
    if not valuation.mark:
        return 0
    return max(0, each - valuation.value if side is BUY else valuation.value - each)


def of_order(instrument: Instrument, valuation: Valuation, order: Order, lots: int) -> Obliged:
    """Of so many of its lots, each of which obliges the same. A sum is held whole: its price is not known."""
    at_once = instrument.settlement is None and not instrument.future
    day = None if instrument.settlement is None else order.settles or instrument.settles
    if order.budget is not None:
        return (_reserve(order.account, instrument.currency, order.budget, day, order.budget),), ()
    buying, is_held = order.side is BUY, at_once or not is_netted(instrument, valuation)
    if is_held and not (buying or order.by_money or instrument.loan):
        quantity = instrument.quantity(lots)
        return (_reserve(order.account, instrument.asset, quantity, day, quantity),), ()
    each = order.lot_cost or instrument.lot_cost(order.price or order.cap or 0)
    if order.pledge:
        pledged = divide_up(each, order.pledge.worth) * lots
        return (_reserve(order.account, order.pledge.asset, pledged, day, pledged),), ()
    if instrument.loan:
        # Whoever raises money unsecured is covered by the limit that the lender has agreed.
        lent = each * lots if order.side is SELL else 0
        held = divide_up(each * instrument.margin, WHOLE) * lots if lent else 0
        return (_reserve(order.account, instrument.currency, held, day, lent),), ()
    if is_held:
        if buying and instrument.delivery_days:
            # All that may be shipped, and no receipt can stand in for it: a waybill may come on any day.
            held = divide_up(each * (WHOLE + instrument.tolerance), WHOLE) * lots
            return (_reserve(order.account, instrument.currency, held, None, 0),), ()
        held = (each if at_once else lot_cover(valuation, order.side, each)) * lots
        return (_reserve(order.account, instrument.currency, held, day, each * lots if buying else 0),), ()
    quantity = instrument.quantity(lots)
    adverse = loss_at_once(valuation, order.side, each)
    # Only a price beyond the move can make an order harmful when the market goes its way.
    lost, beyond = adverse * lots, max(0, adverse - (valuation.rise if buying else valuation.fall)) * lots
    if buying:
        line = Line(order.ticker, day, 0, 0, quantity, 0, each * lots, lost, lost, beyond)
    else:
        line = Line(order.ticker, day, 0, 0, 0, quantity, 0, lost, beyond, lost)
    if buying or instrument.is_all_money:
        return (), ((order.account, line),)
    return (_reserve(order.account, instrument.asset, quantity, day, quantity),), (
        (order.proceeds_account, line),
    )


def moved_by(instrument: Instrument, old: Valuation, new: Valuation, orders: Iterable[Order]) -> list[Order]:
    """Those for which `of_order` may differ between the valuations.

    A netted order depends on one only through its loss at once, and most rest where they have none.
    """
    if not (is_netted(instrument, old) and is_netted(instrument, new)):
        return list(orders)
    cost, (least, most) = cache(instrument.lot_cost), sorted((old.value, new.value))

    def loses(order: Order) -> bool:
        each = order.lot_cost or cost(order.price or order.cap or 0)
        return each > least if order.side is BUY else each < most

    return list(filter(loses, orders))


def holds_of_sale(instrument: Instrument, valuation: Valuation, sale: Delivery) -> tuple[Hold, ...]:
    """Goods that are bought, and their proceeds, cover nothing until they arrive."""
    (money, goods), day = sale.moves, sale.day
    if instrument.is_margined_fx:
        return ()
    if sale.unshipped:
        return *sale.holds[:-1], cover_of_shipper(instrument, valuation, sale)
    given = Hold(goods.source, goods.asset, goods.amount, day=day, leaves=goods.amount)
    taken = Hold(goods.target, goods.asset, incoming=goods.amount, day=day, arrives=goods.amount)
    if sale.netted:
        return given, taken
    each = divide_up(money.amount, sale.lots)
    paid = min(money.amount, lot_cover(valuation, BUY, each) * sale.lots)
    if sale.guarantor:
        given = Hold(sale.guarantor, money.asset, lot_cover(valuation, SELL, each) * sale.lots)
    holds = Hold(money.source, money.asset, paid, day=day, leaves=money.amount), given
    return (*holds, taken) if instrument.kind.is_security else holds


def extent(instrument: Instrument, sale: Delivery, lots: int) -> Fraction | int:
    """So many of its lots, exactly. What is left to be shipped counts a broken lot by its part."""
    return Fraction(sale.unshipped, UNIT * instrument.lot) if sale.unshipped else lots


def cover_of_shipper(instrument: Instrument, valuation: Valuation, rest: Delivery) -> Hold:
    """The seller's, and the last of a shipped sale's holds: the only one that moves with the price."""
    money, goods = rest.moves
    if not rest.guarantor:
        return Hold(goods.source, goods.asset, goods.amount)
    lots = extent(instrument, rest, rest.lots)
    each = math.ceil(Fraction(money.amount) / lots)
    return Hold(rest.guarantor, money.asset, math.ceil(lot_cover(valuation, SELL, each) * lots))


def holds_of_first_leg(instrument: Instrument, leg: Delivery) -> tuple[Hold, ...]:
    """Neither borrowed money nor a pledge covers anything by being on its way."""
    money, *pledge = leg.moves
    margin = divide_up(money.amount * instrument.margin, WHOLE)
    return (
        Hold(money.source, money.asset, margin, day=leg.day, leaves=money.amount),
        *(Hold(move.source, move.asset, move.amount, day=leg.day, leaves=move.amount) for move in pledge),
    )


def pledge_margin(repo: Contract, worth: Fraction) -> int:
    """Once half of the discount is used up, the borrower holds in money whatever more the pledge loses."""
    return max(0, repo.principal - int(worth * (2 * WHOLE - repo.discount) / (2 * WHOLE)))


def of_delivery(delivery: Delivery) -> Obliged:
    if not delivery.netted:
        return delivery.holds, ()
    money, goods = delivery.moves
    return delivery.holds, (
        (money.source, Line(delivery.ticker, delivery.day, goods.amount, -money.amount)),
        (money.target, Line(delivery.ticker, delivery.day, -goods.amount, money.amount)),
    )


def of_contracts(account: str, ticker: str, contracts: int, cash: int) -> Obliged:
    """Futures have no value date: what they lose is paid at each clearing."""
    return (), ((account, Line(ticker, None, contracts, cash)),)


def _reserve(account: str, asset: str, amount: int, day: date | None, leaves: int) -> Hold:
    return Hold(account, asset, 0, 0, amount, day if leaves else None, leaves)
