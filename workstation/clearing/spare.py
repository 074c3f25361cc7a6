"""The page of what each owner, and each of its money accounts, has spare."""

from collections.abc import Iterator
from typing import NamedTuple

from PySide6.QtWidgets import QDialog

from engine.checks.reckoning import RATE_SCALE, Reckoning, rate_of, spare_of_owner
from engine.client import Mirror
from engine.protocol.accounts import HOME_CURRENCY, Rate, Shortfall
from engine.protocol.directory import Account
from engine.protocol.solvency import Dated, Debt, Risk
from engine.protocol.terms import AccountKind
from engine.protocol.trading import Balance
from workstation import formats
from workstation.clearing.cover_steps import steps
from workstation.clearing.derived import Derived
from workstation.clearing.explain import Explanation
from workstation.clearing.makeup import Item
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, text
from workstation.theme import colours
from workstation.widgets.panel import Panel


class Spare(NamedTuple):
    """In kopecks, at the reference rates. With no `account` it is of all the owner's."""

    owner: str
    account: str
    collateral: int
    spare: int
    in_default: bool

    @property
    def key(self) -> tuple[str, str]:
        return self.owner, self.account


def _money_accounts(mirror: Mirror, owner: str) -> list[str]:
    return [account.code for account in mirror.accounts_of[owner] if account.kind is AccountKind.MONEY]


def _spare(books: Mirror, owner: str, account: str) -> int:
    return Reckoning(books).pooled(account) // RATE_SCALE if account else spare_of_owner(books, owner)


def _rows(mirror: Mirror) -> Iterator[Spare]:
    defaulters = mirror.defaulters

    def row(owner: str, account: str, accounts: list[str]) -> Spare:
        held = (mirror.balances.get((a, asset)) for a in accounts for asset in (HOME_CURRENCY, *mirror.rates))
        collateral = sum(b.amount * rate_of(mirror, b.asset) for b in held if b) // RATE_SCALE
        return Spare(owner, account, collateral, _spare(mirror, owner, account), owner in defaulters)

    for owner in mirror.accounts_of:
        accounts = _money_accounts(mirror, owner)
        if len(accounts) > 1:
            yield row(owner, "", accounts)
        yield from (row(owner, account, [account]) for account in accounts)


def spare_page(context: Context) -> Panel:
    mirror = context.mirror
    columns: list[Column[Spare]] = [
        text(later("Owner"), lambda r: name_of(mirror, r.owner), 24),
        text(later("Account"), lambda r: r.account or tr("All accounts"), 16),
        amount(later("Collateral, ₽"), lambda r: formats.roubles(r.collateral), 16),
        amount(later("In use, ₽"), lambda r: formats.roubles(r.collateral - r.spare), 16),
        amount(
            later("Spare, ₽"),
            lambda r: formats.roubles(r.spare),
            16,
            lambda r: colours.error if r.spare < 0 else None,
        ),
        text(
            later("State"),
            lambda r: tr("May only reduce risk") if r.in_default else "",
            22,
            lambda r: colours.error,
        ),
    ]
    kinds = Account, Balance, Dated, Risk, Rate, Shortfall, Debt
    panel = Derived(context, columns, tr("Nothing has been deposited yet"), lambda: _rows(mirror), *kinds)

    def explain(row: Spare) -> QDialog:
        accounts = [row.account] if row.account else _money_accounts(mirror, row.owner)
        found = steps(mirror, accounts, lambda books: _spare(books, row.owner, row.account))
        items = [Item(part, what, formats.roubles(units)) for part, what, units in found]
        title = f"{name_of(mirror, row.owner)} · {row.account or tr('All accounts')}"
        return Explanation(panel, context, title, tr("Spare, ₽"), items)

    panel.explains(explain)
    return panel
