"""How things stand: the open defaults, every owner's spare, and the fund."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from engine.checks.reckoning import Key, spare_of_owner
from engine.checks.stress import BooksCopy, debt_in_kopecks, in_kopecks
from engine.protocol.solvency import CAPITAL, Bearer, is_fund_account
from engine.protocol.terms import AccountKind
from workstation import formats, wording
from workstation.clearing.cover_steps import steps
from workstation.clearing.explain import Explanation
from workstation.clearing.makeup import Item
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, text
from workstation.risk.defaults import Default, DefaultsTable, open_defaults
from workstation.risk.tables import ReckonedSheet, Table, banner, holder_of
from workstation.theme import colours
from workstation.widgets.composite import split


class Owner(NamedTuple):
    """In kopecks."""

    key: str
    participant: str
    spare: int
    debt: int
    in_default: bool


class Stake(NamedTuple):
    """What an account of the fund has `left`, and has `advanced` for debts that are not yet repaid."""

    account: str
    asset: str
    left: int
    advanced: int

    @property
    def key(self) -> Key:
        return self.account, self.asset


class Standing(NamedTuple):
    defaults: list[Default]
    owners: list[Owner]
    stakes: list[Stake]
    contributions: int
    capital: int


def standing(books: BooksCopy) -> Standing:
    debts, advanced = Counter[str](), Counter[Key]()
    for debt in books.debts.values():
        debts[books.accounts[debt.account].owner] += debt_in_kopecks(books, debt)
        for part in debt.parts:
            if is_fund_account(part.account):
                advanced[part.account, debt.asset] += part.amount
    owners = [
        Owner(owner, first.participant, spare_of_owner(books, owner), debts[owner], owner in books.defaulters)
        for owner, (first, *_) in books.accounts_of.items()
    ]
    left = Counter({key: fund.amount for key, fund in books.funds.items()})
    stakes = [Stake(*key, left[key], advanced[key]) for key in left + advanced]
    worth = Counter[bool]()
    for stake in stakes:
        worth[stake.account == CAPITAL] += in_kopecks(books, stake.asset, stake.left)
    return Standing(open_defaults(books), owners, stakes, worth[False], worth[True])


def _red_below_zero(units: int) -> QColor | None:
    return colours.error if units < 0 else None


def _owners_table(context: Context) -> Table[Owner]:
    mirror = context.mirror
    columns: list[Column[Owner]] = [
        text(
            later("Owner"),
            lambda r: name_of(mirror, r.key),
            22,
            lambda r: colours.error if r.in_default else None,
        ),
        text(later("Code"), lambda r: r.key, 13, hidden=True),
        text(later("Participant"), lambda r: name_of(mirror, r.participant), 22, hidden=True),
        amount(later("Spare, ₽"), lambda r: formats.roubles(r.spare), 15, lambda r: _red_below_zero(r.spare)),
        amount(later("Debt, ₽"), lambda r: formats.roubles(r.debt) or None, 12, lambda r: colours.error),
        amount(
            later("Less debt, ₽"),
            lambda r: formats.roubles(r.spare - r.debt),
            15,
            lambda r: _red_below_zero(r.spare - r.debt),
        ),
    ]
    table = Table(context, tr("Owners, worst first"), columns, tr("Nobody"))
    table.view.sortByColumn(5, Qt.SortOrder.AscendingOrder)

    def explain(owner: Owner) -> None:
        accounts = [each.code for each in mirror.accounts_of[owner.key] if each.kind is AccountKind.MONEY]
        found = steps(mirror, accounts, lambda books: spare_of_owner(books, owner.key))
        items = [Item(part, what, formats.roubles(units)) for part, what, units in found]
        Explanation(table, context, name_of(mirror, owner.key), tr("Spare, ₽"), items).open()

    table.view.opened.connect(table.add_row_action(tr("How it is made up"), explain).trigger)
    return table


def _fund_table(context: Context) -> Table[Stake]:
    def whose(stake: Stake) -> str:
        capital = stake.account == CAPITAL
        return wording.name(Bearer.CAPITAL) if capital else holder_of(context.mirror, stake.account)

    columns: list[Column[Stake]] = [
        text(later("Whose"), whose, 20, lambda r: colours.accent if r.account == CAPITAL else None),
        text(later("Asset"), lambda r: r.asset, 4),
        amount(later("Left|fund"), lambda r: formats.roubles(r.left), 12),
        amount(
            later("Advanced"), lambda r: formats.roubles(r.advanced) or None, 11, lambda r: colours.warning
        ),
    ]
    placeholder = tr("The fund is empty. The administrator pays in contributions and the exchange's capital.")
    return Table(context, tr("Guarantee fund and capital"), columns, placeholder, searched=False)


class Overview(ReckonedSheet[Standing]):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.summary = banner(self)
        self.defaults = self.part(DefaultsTable(context))
        self.owners, self.fund = self.part(_owners_table(context)), self.part(_fund_table(context))
        below = split(Qt.Orientation.Horizontal, (self.owners, 57), (self.fund, 43))
        self.column.addWidget(self.summary)
        self.column.addWidget(split(Qt.Orientation.Vertical, (self.defaults, 42), (below, 58)), 1)

    def _job(self) -> Callable[[], Standing]:
        return partial(standing, BooksCopy(self.mirror))

    def _show(self, now: Standing) -> None:
        self.defaults.show_rows(now.defaults)
        self.owners.show_rows(now.owners)
        self.fund.show_rows(now.stakes)
        figures = tr(
            "In default: {count}   ·   Debts: {debts}   ·   Contributions: {fund}   ·   Capital: {capital}",
            count=formats.number(sum(owner.in_default for owner in now.owners)),
            debts=formats.money(sum(owner.debt for owner in now.owners), "RUB"),
            fund=formats.money(now.contributions, "RUB"),
            capital=formats.money(now.capital, "RUB"),
        )
        self.summary.say(figures, "accent")
