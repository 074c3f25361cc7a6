"""What in the registers bears on holdings, as one stream in the order in which it happened."""

import heapq
import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from math import prod
from operator import itemgetter
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace
from sqlite_utils import Database

from engine.checks import holdings
from engine.protocol.accounts import CLEARING_HOUSE, Posting
from engine.protocol.amounts import divide_half_up, divide_up
from engine.protocol.desk import Notice
from engine.protocol.holdings import GivenCost
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import ActionKind, CorporateAction, Entitlement
from engine.protocol.shipping import UNIT, Supply
from engine.protocol.terms import Cause
from engine.protocol.trading import Trade
from engine.reports.holding_book import HoldingBook

# The time, the turn within that instant, the asset, and what its book does with the day and those arguments.
Event = tuple[int, int, str, Callable[..., None], tuple[Any, ...]]
# A split begins its day, and a deposit comes before the trade that it covers.
_SPLIT, _DEPOSIT, _TRADE, _WITHDRAWAL, _PAYMENT, _REDEMPTION = range(6)
_TRADES = """
    SELECT trades.record, coalesce(terminations.lots, 0), supplies.record
    FROM trades LEFT JOIN terminations USING (number) LEFT JOIN supplies USING (number)
    WHERE number > :after AND {} ORDER BY number
"""
_NAMED = "IN (SELECT value FROM json_each(:names))"
_PAID = "'variation', 'coupon', 'dividend', 'redemption'"
_trade, _supply, _posting, _notice, _action, _cost, _entitlement = (
    msgspec.json.Decoder[Any](kind).decode
    for kind in (Trade, Supply, Posting, Notice, CorporateAction, GivenCost, Entitlement)
)


class Place(NamedTuple):
    """The last number in each register."""

    trades: int = 0
    transfers: int = 0
    postings: int = 0
    notices: int = 0

    @classmethod
    def of(cls, db: Database) -> "Place":
        return cls(
            *(db.execute(f"SELECT coalesce(max(number), 0) FROM {t}").fetchone()[0] for t in cls._fields)
        )


class Events:
    """Those `after` a place, of some `assets` or of all. Splits and redemptions come only from the start."""

    def __init__(
        self, db: Database, instruments: dict[str, Instrument], after: Place, assets: set[str] | None = None
    ) -> None:
        self._db, self._instruments, self._after, self._assets = db, instruments, after, assets

    def __iter__(self) -> Iterator[Event]:
        rows = self._db.execute("SELECT record FROM corporate_actions WHERE applied ORDER BY applied, number")
        actions = [_action(text) for (text,) in rows] if self._after == Place() else []
        streams = self._transfers(actions), self._trades(), self._payments(), self._deductions()
        merged = heapq.merge(*streams, map(self._recast, actions), key=itemgetter(0, 1))
        return (event for event in merged if self._assets is None or event[2] in self._assets)

    def _trades(self) -> Iterator[Event]:
        tickers = [each.ticker for each in self._instruments.values() if each.asset in (self._assets or ())]
        query = _TRADES.format("1" if self._assets is None else f"trades.ticker {_NAMED}")
        arguments = {"after": self._after.trades, "names": json.dumps(tickers)}
        for text, ended, shipped in self._db.execute(query, arguments):
            trade = _trade(text)
            instrument = self._instruments[trade.ticker]
            if shipped:
                trade, quantities = _as_shipped(instrument, trade, _supply(shipped))
            else:
                if trade.annulled:
                    # Lots that should have been given back, and never were, stand as they were traded.
                    kept = 0 if instrument.loan else self._failed[trade.number] - ended
                    if kept <= 0:
                        continue
                    trade, ended = replace(trade, fee=0), trade.lots - kept
                trade = _less(trade, ended) if ended and not instrument.loan else trade
                quantity = 0 if instrument.loan else holdings.in_a_lot(instrument) * trade.lots
                quantities = quantity, quantity
            yield trade.time, _TRADE, instrument.asset, HoldingBook.trade, (instrument, trade, quantities)

    @cached_property
    def _failed(self) -> Counter[int]:
        """By trade, the lots that a default left undelivered, there or back."""
        failed = Counter[int]()
        for (text,) in self._db.execute("SELECT record FROM notices WHERE kind = 'trade_ended'"):
            figures = _notice(text).figures
            failed[int(figures["number"])] += int(figures["lots"])
        return failed

    def _transfers(self, actions: list[CorporateAction]) -> Iterator[Event]:
        query = "SELECT number, time, account, asset, amount FROM transfers WHERE number > ? ORDER BY number"
        rows = self._db.execute(query, [self._after.transfers]).fetchall()
        # A new one has its asset folded anew, so there is none between two places.
        given = self._given() if self._after == Place() else {}
        deposits = defaultdict[tuple[str, str], list[int]](list)
        for number, _, account, asset, amount in rows:
            if amount > 0 and (account, asset) in given:
                deposits[account, asset].append(number)
        costs = {
            n: cost for key, numbers in deposits.items() for n, cost in _covered(numbers, given[key]).items()
        }
        for number, time, account, asset, amount in rows:
            if amount < 0:
                yield time, _WITHDRAWAL, asset, HoldingBook.withdraw, (account, -amount)
                continue
            priced = None
            if (cost := costs.get(number)) and cost.price is not None:
                # The price is for the shares of the day on which it was given.
                since = (a for a in actions if a.ticker == asset and time < a.applied <= cost.time)
                times = prod((Fraction(a.old, a.new) for a in since), start=Fraction(1))
                instrument = self._instruments[cost.ticker]
                priced = instrument, holdings.worth(instrument, cost.price, amount, times)
            yield time, _DEPOSIT, asset, HoldingBook.deposit, (account, amount, priced)

    def _given(self) -> dict[tuple[str, str], list[GivenCost]]:
        given = defaultdict[tuple[str, str], list[GivenCost]](list)
        for cost in (_cost(text) for (text,) in self._db.execute("SELECT record FROM costs ORDER BY number")):
            given[cost.account, cost.asset].append(cost)
        return given

    def _payments(self) -> Iterator[Event]:
        query = f"SELECT record FROM postings WHERE number > ? AND cause IN ({_PAID}) ORDER BY number"
        for posting in (_posting(text) for (text,) in self._db.execute(query, [self._after.postings])):
            instrument, amount = self._instruments[posting.ticker], posting.amount
            start = posting.time, _PAYMENT, instrument.asset
            if posting.cause is Cause.VARIATION:
                gained = posting.source == CLEARING_HOUSE
                account, amount = (posting.target, amount) if gained else (posting.source, -amount)
                yield *start, HoldingBook.pay, (account, instrument, "variation", amount)
            elif posting.asset == instrument.currency:
                amount = self._last_coupon(posting) if posting.cause is Cause.REDEMPTION else amount
                yield *start, HoldingBook.pay_income, (posting.target, instrument, amount)

    def _last_coupon(self, paid: Posting) -> int:
        """It is paid in one sum with par."""
        query = """SELECT a.record, e.record FROM corporate_actions AS a
            JOIN entitlements AS e ON action = number WHERE number = ? AND account = ?"""
        row = self._db.execute(query, [paid.reference, paid.target]).fetchone()
        return int(_action(row[0]).income_on(_entitlement(row[1]).quantity)) if row else 0

    def _deductions(self) -> Iterator[Event]:
        """A seller who has yet to deliver is paid the income, and passes it on in the price."""
        query = "SELECT record FROM notices WHERE number > ? AND kind = 'income_deducted' ORDER BY number"
        notices = (_notice(text) for (text,) in self._db.execute(query, [self._after.notices]))
        # Each side is told.
        for time, number, sum_ in dict.fromkeys(
            (n.time, n.figures["number"], n.figures["needed"]) for n in notices
        ):
            standing = "SELECT record FROM trades WHERE number = ? AND NOT annulled"
            for trade in (_trade(text) for (text,) in self._db.execute(standing, [int(number)])):
                instrument, amount = self._instruments[trade.ticker], int(Fraction(sum_) * 100)
                for party, signed in (trade.buyer, amount), (trade.seller, -amount):
                    arguments = party.goods_account, instrument, "income", signed
                    yield time, _PAYMENT, instrument.asset, HoldingBook.pay, arguments

    def _recast(self, action: CorporateAction) -> Event:
        if action.kind is ActionKind.SPLIT:
            return action.applied, _SPLIT, action.ticker, HoldingBook.split, (action,)
        arguments = self._instruments[action.ticker], action.par
        return action.applied, _REDEMPTION, action.ticker, HoldingBook.redeem, arguments


def _covered(deposits: list[int], costs: list[GivenCost]) -> dict[int, GivenCost]:
    """Each cost is for the deposits that have no price yet; with none of those, it corrects the last."""
    found: dict[int, GivenCost] = {}
    last: list[int] = []
    for cost in costs:
        bare = [n for n in deposits if n <= cost.transfer and (n not in found or found[n].price is None)]
        last = bare or last
        found.update(dict.fromkeys(last, cost))
    return found


def _less(trade: Trade, ended: int) -> Trade:
    """Less the lots that a default ended. Its fee stands."""
    lots = trade.lots - ended
    value, accrued = (divide_half_up(each * lots, trade.lots) for each in (trade.value, trade.accrued))
    return replace(trade, lots=lots, value=value, accrued=accrued)


def _as_shipped(instrument: Instrument, trade: Trade, supply: Supply) -> tuple[Trade, tuple[int, int]]:
    """As contracted while it runs, and then as shipped and paid. The goods reach no account."""
    sold = supply.quantity // UNIT
    if not supply.state.is_open:
        sold, lots = supply.written_off, divide_up(supply.shipped, UNIT * instrument.lot)
        trade = replace(trade, lots=lots, value=supply.paid, fee=0 if trade.annulled else trade.fee)
    return trade, (0, 0 if supply.guarantor else sold)
