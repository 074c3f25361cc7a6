"""The one model of cover: what is spare, as things stand or after any changes that are tried on them.

Order entry, withdrawals, the ledger, clearing and the ticket all ask this. Nothing here grows with the number
of an account's orders or trades.
"""

from bisect import bisect_left
from collections.abc import Mapping
from datetime import date
from operator import attrgetter
from typing import Protocol

from msgspec.structs import replace

from engine.checks import obligations, risks
from engine.checks.obligations import Obliged
from engine.protocol.accounts import (
    HOME_CURRENCY,
    Cap,
    Delivery,
    Exposure,
    Hold,
    Move,
    Position,
    Rate,
    Shortfall,
)
from engine.protocol.amounts import RATE_PRECISION
from engine.protocol.directory import Account
from engine.protocol.instrument import Instrument
from engine.protocol.solvency import Dated, Debt, Due, Line, Risk, Valuation
from engine.protocol.terms import AccountKind
from engine.protocol.trading import Balance, Market, Order

RATE_SCALE = int(10**RATE_PRECISION)
Key = tuple[str, str]
_DAY = attrgetter("day")


class Books(Protocol):
    """The engine's state, or a client's mirror of it."""

    @property
    def accounts(self) -> Mapping[str, Account]: ...
    @property
    def accounts_of(self) -> Mapping[str, list[Account]]: ...
    @property
    def instruments(self) -> Mapping[str, Instrument]: ...
    @property
    def markets(self) -> Mapping[str, Market]: ...
    @property
    def valuations(self) -> Mapping[str, Valuation]: ...
    @property
    def balances(self) -> Mapping[Key, Balance]: ...
    @property
    def dated(self) -> Mapping[Key, Dated]: ...
    @property
    def risks(self) -> Mapping[tuple[str, str, str], Risk]: ...
    @property
    def exposures(self) -> Mapping[Key, Exposure]: ...
    @property
    def positions(self) -> Mapping[Key, Position]: ...
    @property
    def deliveries(self) -> Mapping[tuple[int, bool], Delivery]: ...
    @property
    def rates(self) -> Mapping[str, Rate]: ...
    @property
    def caps(self) -> Mapping[Key, Cap]: ...
    @property
    def shortfalls(self) -> Mapping[tuple[str, str, str], Shortfall]: ...
    @property
    def debts(self) -> Mapping[int, Debt]: ...
    @property
    def defaulters(self) -> Mapping[str, str]: ...


def rate_of(books: Books, currency: str) -> int:
    return RATE_SCALE if currency == HOME_CURRENCY else books.rates[currency].rate


def valuation_of(books: Books, ticker: str) -> Valuation:
    return books.valuations.get(ticker) or Valuation(ticker, margin=books.instruments[ticker].margin)


def spare(books: Books, account: str, asset: str) -> int:
    return Reckoning(books).spare(account, asset)


def spare_of_owner(books: Books, owner: str) -> int:
    """In kopecks: all of its money at the reference rates, less what its trades and orders need."""
    reckoning, accounts = Reckoning(books), books.accounts_of.get(owner, ())
    return sum(reckoning.pooled(a.code) for a in accounts if a.kind is AccountKind.MONEY) // RATE_SCALE


def relief(dues: tuple[Due, ...]) -> int:
    """What need not be held, since receipts will pay: those of that day or earlier, by their own sum."""
    arrived = relieved = 0
    for due in dues:
        arrived += due.arrives
        if used := min(arrived, due.leaves):
            relieved, arrived = relieved + due.held * used // due.leaves, arrived - used
    return relieved


class Reckoning:
    """Changes laid over the books, which stay as they are."""

    __slots__ = ("_balances", "_dated", "_lines", "_risks", "books")

    def __init__(self, books: Books) -> None:
        self.books = books
        self._balances: dict[Key, Balance] = {}
        self._dated: dict[Key, Dated] = {}
        self._risks: dict[tuple[str, str, str], Risk] = {}
        # Of the risks that have changed since they were last reckoned.
        self._lines: dict[tuple[str, str, str], dict[tuple[str, date | None], Line]] = {}

    def add_order(self, order: Order, sign: int = 1, lots: int | None = None) -> Obliged:
        """So many of its lots, or else all its rest; -1 takes them away. Returns what they oblige."""
        books, lots = self.books, order.lots - order.filled if lots is None else lots
        valuation = books.valuations.get(order.ticker) or valuation_of(books, order.ticker)
        obliged = obligations.of_order(books.instruments[order.ticker], valuation, order, lots)
        self.add(obliged, sign)
        return obliged

    def add(self, obliged: Obliged, sign: int = 1) -> None:
        holds, lines = obliged
        for hold in holds:
            self.hold(hold, sign)
        for account, line in lines:
            instrument = self.books.instruments[line.ticker]
            key = account, instrument.asset, instrument.currency
            if (known := self._lines.get(key)) is None:
                known = self._lines[key] = {}
                for each in self._risk(key).lines:
                    known[each.ticker, each.day] = each
            place = line.ticker, line.day
            known[place] = risks.plus(known.get(place) or Line(*place), line, sign)

    def hold(self, hold: Hold, sign: int = 1) -> None:
        key = account, asset = hold.account, hold.asset
        old = self._balances.get(key) or self.books.balances.get(key) or Balance(account, asset)
        self._balances[key] = Balance(
            account, asset, old.amount, old.reserved + sign * hold.reserved,
            old.outgoing + sign * hold.outgoing, old.incoming + sign * hold.incoming,
        )  # fmt: skip
        if hold.day:
            self._date(key, hold.day, hold, sign)

    def move(self, move: Move, sign: int = 1) -> None:
        self.credit((move.source, move.asset), -sign * move.amount)
        self.credit((move.target, move.asset), sign * move.amount)

    def credit(self, key: Key, amount: int) -> None:
        """What is nobody's account has no balance here."""
        if key[0] in self.books.accounts:
            old = self._balance(key)
            self._balances[key] = replace(old, amount=old.amount + amount)

    def balance(self, account: str, asset: str) -> Balance:
        if self._lines:
            self._reckon_lines()
        return self._balance((account, asset))

    def risk(self, account: str, asset: str, currency: str) -> Risk:
        if self._lines:
            self._reckon_lines()
        return self._risk((account, asset, currency))

    def spare(self, account: str, asset: str) -> int:
        """What may be taken out, or put at risk. Below zero, it is what the account lacks."""
        own, books = self.own(account, asset), self.books
        if not (self._risks or (account, HOME_CURRENCY) in books.exposures):
            return own
        if (asset == HOME_CURRENCY or asset in books.rates) and (required := self.required(account)):
            return min(own, (self._collateral(account) - required * RATE_SCALE) // rate_of(books, asset))
        return own

    def own(self, account: str, asset: str) -> int:
        """The spare of one balance by itself."""
        if self._lines:
            self._reckon_lines()
        key = account, asset
        if (balance := self._balances.get(key) or self.books.balances.get(key)) is None:
            return 0
        free = balance.amount - balance.reserved - balance.outgoing
        dated = self._dated.get(key) or self.books.dated.get(key)
        return free + relief(dated.dues) if dated else free

    def required(self, account: str) -> int:
        """By currency trading, in kopecks."""
        if self._lines:
            self._reckon_lines()
        total, books = 0, self.books
        for currency in books.rates:
            key = account, currency, HOME_CURRENCY
            if (risk := self._risks.get(key) or books.risks.get(key)) and risk.pooled:
                total += risk.held + risk.reserved
        return total

    def pooled(self, account: str) -> int:
        """SPVB 8.1(6): any currency covers currency trading. In kopecks times `RATE_SCALE`, to stay exact."""
        return self._collateral(account) - self.required(account) * RATE_SCALE

    def changes(self) -> list[Balance | Dated | Risk]:
        """The records that would make the books so."""
        if self._lines:
            self._reckon_lines()
        books = self.books
        found: list[Balance | Dated | Risk] = []
        for key, balance in self._balances.items():
            if balance != (books.balances.get(key) or Balance(*key)):
                found.append(balance)
        if self._dated or self._risks:
            for key, dated in self._dated.items():
                if dated != (books.dated.get(key) or Dated(*key)):
                    found.append(dated)
            for subject, risk in self._risks.items():
                if risk != (books.risks.get(subject) or Risk(*subject)):
                    found.append(risk)
        return found

    def _collateral(self, account: str) -> int:
        total = self.own(account, HOME_CURRENCY) * RATE_SCALE
        for currency in self.books.rates:
            total += self.own(account, currency) * rate_of(self.books, currency)
        return total

    def _balance(self, key: Key) -> Balance:
        return self._balances.get(key) or self.books.balances.get(key) or Balance(*key)

    def _risk(self, key: tuple[str, str, str]) -> Risk:
        return self._risks.get(key) or self.books.risks.get(key) or Risk(*key)

    def _date(self, key: Key, day: date, hold: Hold, sign: int) -> None:
        dated = self._dated.get(key) or self.books.dated.get(key)
        dues = dated.dues if dated else ()
        start = end = bisect_left(dues, day, key=_DAY)
        arrives, leaves, held = (
            sign * hold.arrives,
            sign * hold.leaves,
            sign * (hold.outgoing + hold.reserved),
        )
        if start < len(dues) and (old := dues[start]).day == day:
            arrives, leaves, held, end = arrives + old.arrives, leaves + old.leaves, held + old.held, end + 1
        new = (Due(day, arrives, leaves, held),) if arrives or leaves or held else ()
        self._dated[key] = Dated(hold.account, hold.asset, dues[:start] + new + dues[end:])

    def _reckon_lines(self) -> None:
        books = self.books
        for key, lines in self._lines.items():
            new = risks.reckon(
                key, lines.values(), books.instruments, lambda ticker: valuation_of(books, ticker)
            )
            old = self._risk(key).holds
            for hold in old:
                if hold not in new.holds:
                    self.hold(hold, -1)
            for hold in new.holds:
                if hold not in old:
                    self.hold(hold)
            self._risks[key] = new
        self._lines.clear()
