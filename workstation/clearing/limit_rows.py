"""Every limit that bears on the viewer's accounts, with what uses it up (SPVB 8.1)."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from engine.checks import limits
from engine.client import Mirror
from engine.protocol.accounts import Cap, CreditLine
from engine.protocol.amounts import WHOLE, to_decimal
from engine.protocol.terms import AccountKind, Listing, Side
from workstation import formats, wording
from workstation.clearing.cover_steps import steps
from workstation.clearing.makeup import order_of
from workstation.i18n import tr
from workstation.models.choices import name_of


class Limit(NamedTuple):
    """In minor units of `asset`. `items` gives the lines that add up to what is `free`."""

    kind: str
    holder: str
    asset: str
    most: int
    free: int
    items: Callable[[], Iterable[tuple[str, str, int]]]
    source: Cap | CreditLine | None = None

    @property
    def key(self) -> tuple[str, str, str]:
        return self.kind, self.holder, self.asset


def all_limits(mirror: Mirror) -> list[Limit]:
    later_ones = [
        i for i in mirror.instruments.values() if i.settlement is not None and i.listing is Listing.IN_FORCE
    ]
    money = [code for code, account in mirror.accounts.items() if account.kind is AccountKind.MONEY]
    funded = sorted({account for account, _ in mirror.balances} & set(money))
    by_margin = {(i.currency, i.margin) for i in later_ones if i.margin < WHOLE and not i.is_margined_fx}
    currencies = {
        (a, i.margin)
        for i in later_ones
        if i.is_margined_fx and i.asset in mirror.rates
        for a in (i.asset, i.currency)
    }
    return [
        *(
            _partial(mirror, account, *terms)
            for account in funded
            for terms in sorted(by_margin)
            if (account, terms[0]) in mirror.balances
        ),
        *(_currency(mirror, account, *terms) for account in funded for terms in sorted(currencies)),
        *(_cap(mirror, cap, side) for cap in mirror.caps.values() if cap.most is not None for side in Side),
        *(_line(mirror, line) for line in mirror.lines.values() if line.most is not None),
    ]


def _percent(margin: int) -> str:
    return formats.number(to_decimal(margin, 2).normalize() + 0)


def _partial(mirror: Mirror, account: str, asset: str, margin: int) -> Limit:
    def free(books: Mirror) -> int:
        return limits.free(books, account, asset, later=True) * WHOLE // margin

    kind = tr("Later settlement at {margin}%", margin=_percent(margin))
    most = mirror.balances[account, asset].amount * WHOLE // margin
    return Limit(kind, account, asset, most, free(mirror), lambda: steps(mirror, [account], free))


def _currency(mirror: Mirror, account: str, asset: str, margin: int) -> Limit:
    def free(books: Mirror) -> int:
        return limits.fx_free(books, account, asset, margin)

    kind = tr("Currency at {margin}%", margin=_percent(margin))
    most = limits.fx_limit(mirror, account, asset, margin)
    return Limit(kind, account, asset, most, free(mirror), lambda: steps(mirror, [account], free))


def _cap(mirror: Mirror, cap: Cap, side: Side) -> Limit:
    most = cap.most or 0

    def items() -> Iterator[tuple[str, str, int]]:
        yield tr("Limit|sum"), name_of(mirror, cap.owner), most
        for order in mirror.active_orders.values():
            instrument = mirror.instruments[order.ticker]
            if (order.side, instrument.currency) == (side, cap.currency) and cap.owner in (
                order.participant,
                order.client,
            ):
                yield tr("Reserved"), order_of(mirror, order), -limits.worth(instrument, order)
        yield tr("Trades"), tr("Today's net"), -cap.bought if side is Side.BUY else cap.bought

    kind = tr("Client's limit") if cap.owner in mirror.clients else tr("Maximum limit")
    return Limit(
        f"{kind}: {wording.name(side).lower()}",
        cap.owner,
        cap.currency,
        most,
        most - cap.used(side),
        items,
        cap,
    )


def _line(mirror: Mirror, line: CreditLine) -> Limit:
    most = line.most or 0

    def items() -> Iterator[tuple[str, str, int]]:
        yield tr("Limit|sum"), tr("Agreed limit"), most
        for contract in mirror.contracts.values():
            between = (
                contract.lender.participant,
                contract.borrower.participant,
                mirror.instruments[contract.ticker].currency,
            )
            if between == line.key and not contract.state.is_over:
                yield (
                    tr("Contract"),
                    f"{tr('No.')} {contract.number} · {contract.ticker}",
                    -contract.principal,
                )

    kind = tr("Agreed by {lender}", lender=name_of(mirror, line.lender))
    return Limit(kind, line.borrower, line.currency, most, most - line.used, items, line)
