"""How a figure is made up: the orders, trades and positions behind it."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from engine.checks import limits
from engine.client import Mirror
from engine.protocol.accounts import Delivery, Position, Posting
from engine.protocol.terms import AccountKind
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.i18n import tr


class Item(NamedTuple):
    """A line of an explanation. `part` says which figure it counts toward."""

    part: str
    what: str
    amount: Decimal | int


def figure(mirror: Mirror, account: str, units: int) -> Decimal | int:
    """Money in major units, and goods as they are."""
    known = mirror.accounts.get(account)
    return units if known and known.kind is AccountKind.GOODS else formats.roubles(units)


def open_deliveries(mirror: Mirror) -> list[Delivery]:
    return [delivery for delivery in mirror.deliveries.values() if not delivery.done]


def trade_of(delivery: Delivery) -> str:
    named = (
        tr("Second leg of trade {number}", number=delivery.trade)
        if delivery.second
        else tr("Trade {number}", number=delivery.trade)
    )
    return " · ".join(
        [named, delivery.ticker, formats.day(delivery.day) if delivery.day else tr("On demand")]
    )


def order_of(mirror: Mirror, order: Order) -> str:
    return tr(
        "No. {number}: {terms}",
        number=order.number,
        terms=wording.placed(mirror.instruments[order.ticker], order),
    )


def reserving(mirror: Mirror, account: str, asset: str, fx: bool) -> Iterator[tuple[str, int]]:
    for order in mirror.active_orders.values():
        instrument = mirror.instruments[order.ticker]
        counted = mirror.profile(instrument).collateral == "full" and not instrument.future
        if order.account == account and counted and instrument.is_margined_fx == fx:
            held, amount = limits.cover(instrument, order)
            if held == asset and amount:
                yield order_of(mirror, order), amount


def moving(
    mirror: Mirror, account: str, asset: str, chosen: Callable[[Delivery], bool]
) -> Iterator[tuple[str, int]]:
    for delivery in filter(chosen, open_deliveries(mirror)):
        for move in delivery.moves:
            if move.asset == asset and account in (move.source, move.target):
                yield trade_of(delivery), move.amount * ((move.target == account) - (move.source == account))


def of_balance(mirror: Mirror, account: str, asset: str) -> list[Item]:
    """They add up to what is free."""
    balance = mirror.balances[account, asset]
    found = [(tr("Balance"), tr("On the account"), balance.amount)]
    found += [(tr("Reserved"), what, -amount) for what, amount in reserving(mirror, account, asset, False)]
    for position in mirror.positions.values():
        if position.account == account and mirror.instruments[position.ticker].currency == asset:
            found.append(
                (tr("Reserved"), tr("Orders in {ticker}", ticker=position.ticker), -position.reserved)
            )
            what = tr(
                "Position of {lots} in {ticker}", lots=formats.number(position.net), ticker=position.ticker
            )
            found.append((tr("Held"), what, -position.held))
    for delivery in open_deliveries(mirror):
        held = sum(hold.outgoing for hold in delivery.holds if (hold.account, hold.asset) == (account, asset))
        found.append((tr("Held"), trade_of(delivery), -held))
    found.append((tr("Held"), tr("Currency trading"), mirror.free(account, asset) - balance.free))
    return [Item(part, what, figure(mirror, account, amount)) for part, what, amount in found if amount]


def of_posting(mirror: Mirror, account: str, posting: Posting) -> Item:
    what = [formats.moment(posting.time), f"{tr('No.')} {posting.reference}", posting.ticker]
    sign = 1 if posting.target == account else -1
    return Item(
        wording.name(posting.cause),
        " · ".join(filter(None, what)),
        figure(mirror, account, sign * posting.amount),
    )


def of_position(mirror: Mirror, position: Position) -> list[Item]:
    margin = formats.number(formats.roubles(position.margin))

    def item(part: str, contracts: int, amount: int) -> Item:
        return Item(part, f"{formats.number(contracts)} × {margin}", formats.roubles(amount))

    initial = abs(position.net) * position.margin
    found = [
        item(tr("Initial margin"), abs(position.net), initial),
        item(tr("For orders, on the worse side"), position.at_worst - abs(position.net), position.reserved),
        Item(tr("Held"), tr("Loss not yet paid"), formats.roubles(position.held - initial)),
    ]
    return [each for each in found if each.amount]
