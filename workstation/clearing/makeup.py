"""How a figure is made up: the orders, trades and positions behind it."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from engine.client import Mirror
from engine.protocol.accounts import Delivery, Posting
from engine.protocol.terms import AccountKind
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.choices import name_of


class Item(NamedTuple):
    """A line of an explanation. `part` says which figure it counts toward."""

    part: str
    what: str
    amount: Decimal | int


def figure(mirror: Mirror, account: str, units: int, asset: str = "") -> Decimal | int:
    """Money in major units, and goods as they are. In the fund's accounts only the asset tells."""
    if known := mirror.accounts.get(account):
        return units if known.kind is AccountKind.GOODS else formats.roubles(units)
    return units if asset and asset not in mirror.currencies else formats.roubles(units)


def owner_of(mirror: Mirror, account: str) -> str:
    return name_of(mirror, mirror.accounts[account].owner)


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


def moving(
    mirror: Mirror, account: str, asset: str, chosen: Callable[[Delivery], bool]
) -> Iterator[tuple[str, int]]:
    for delivery in filter(chosen, open_deliveries(mirror)):
        for move in delivery.moves:
            if move.asset == asset and account in (move.source, move.target):
                yield trade_of(delivery), move.amount * ((move.target == account) - (move.source == account))


def of_posting(mirror: Mirror, account: str, posting: Posting) -> Item:
    number = f"{tr('No.')} {posting.reference}" if posting.reference else ""
    what = [formats.moment(posting.time), number, posting.ticker]
    sign = 1 if posting.target == account else -1
    return Item(
        wording.name(posting.cause),
        " · ".join(filter(None, what)),
        figure(mirror, account, sign * posting.amount, posting.asset),
    )
