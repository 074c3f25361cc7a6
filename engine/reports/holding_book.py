"""One asset's past: what each account held as each day ended, what that day brought, and the prices."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from fractions import Fraction
from operator import itemgetter
from typing import Any, NamedTuple

from msgspec.structs import asdict, replace

from engine.checks import holdings
from engine.protocol.amounts import divide_half_up
from engine.protocol.holdings import Holding
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import CorporateAction
from engine.protocol.trading import Party, Trade

_FLOWS = "bought", "sold", "realised", "fees", "income", "interest", "variation", "unpriced", "revalued"
_NO_FLOWS: dict[str, Any] = dict.fromkeys(_FLOWS, 0)
_DAY = itemgetter(0)


class _Mark(NamedTuple):
    instrument: Instrument
    price: int
    split: Fraction | int = 1


class HoldingBook:
    """Events come in the order of their days."""

    def __init__(self, asset: str) -> None:
        self.asset = asset
        self._past: dict[str, list[tuple[date, Holding]]] = {}
        self._marks: defaultdict[str, dict[date, _Mark]] = defaultdict(dict)
        self._marked: defaultdict[str, list[date]] = defaultdict(list)
        self._last_day = date.min

    @property
    def accounts(self) -> Iterable[str]:
        return self._past.keys()

    def mark(self, day: date, instrument: Instrument, price: int, split: Fraction | int = 1) -> None:
        marks = self._marks[instrument.currency]
        if day not in marks:
            insort(self._marked[instrument.currency], day)
        marks[day] = _Mark(instrument, price, split)

    def trade(self, day: date, instrument: Instrument, trade: Trade, quantities: tuple[int, int]) -> None:
        """`quantities` are what reaches the buyer's account and what leaves the seller's."""
        if trade.is_public and not (trade.annulled or instrument.loan):
            self.mark(day, instrument, trade.price)
        whole, value = holdings.in_a_lot(instrument) * trade.lots, trade.value - trade.accrued
        for party, sign, quantity in (trade.buyer, 1, quantities[0]), (trade.seller, -1, quantities[1]):
            held = self._open(day, _account(instrument, party), instrument)
            if quantity:
                held = holdings.after_trade(held, instrument, sign * quantity, value, trade.accrued)
            elif not instrument.loan:
                bought, sold = held.bought + whole * (sign > 0), held.sold + whole * (sign < 0)
                held = replace(held, bought=bought, sold=sold, unpriced=held.unpriced - sign * value)
            self._keep(day, replace(held, fees=held.fees + trade.fee) if trade.fee else held)

    def deposit(self, day: date, account: str, quantity: int, cost: tuple[Instrument, int] | None) -> None:
        if cost:
            before = self._open(day, account, cost[0])
            after = holdings.after_trade(replace(before, brought=0), cost[0], quantity, cost[1])
            held = replace(after, brought=before.brought, bought=before.bought)
        else:
            held = self._move(day, self._open(day, account), quantity)
        self._keep(day, replace(held, deposits=True))

    def withdraw(self, day: date, account: str, quantity: int) -> None:
        self._keep(day, self._move(day, self._open(day, account), -quantity))

    def pay(self, day: date, account: str, instrument: Instrument, flow: str, amount: int) -> None:
        held = self._open(day, account, instrument)
        self._keep(day, replace(held, **{flow: getattr(held, flow) + amount}))

    def pay_income(self, day: date, payee: str, instrument: Instrument, amount: int) -> None:
        """It came to one money account for all of its owner's goods accounts, which share it as they hold."""
        stem = f"{payee.rpartition('-')[0]}-G"
        own = {
            code: max(0, past[-1][1].quantity) for code, past in self._past.items() if code.startswith(stem)
        }
        shares = {code: n for code, n in sorted(own.items()) if n} or {min(own, default=f"{stem}1"): 1}
        left = sum(shares.values())
        for account, share in shares.items():
            part = divide_half_up(amount * share, left)
            amount, left = amount - part, left - share
            self.pay(day, account, instrument, "income", part)
            self._keep(day, holdings.after_coupon(self._open(day, account)))

    def split(self, day: date, action: CorporateAction) -> None:
        for held in self._holders(day):
            self._keep(day, holdings.after_split(held, action))
        for currency in list(self._marks):
            if old := self._mark_on(day, currency):
                self.mark(day, old.instrument, old.price, old.split * Fraction(action.new, action.old))

    def redeem(self, day: date, instrument: Instrument, par: int) -> None:
        for account in [held.account for held in self._holders(day)]:
            held = self._open(day, account, instrument)
            self._keep(day, holdings.after_end(held, held.traded * par, held.brought * par))

    def expire(self, future: Instrument) -> None:
        """At its last price."""
        day = max([self._last_day, *self._marked[future.currency][-1:]])
        for held in self._holders(day):
            worth = self._worth(day, held)
            self._keep(day, holdings.after_end(held, held.cost if worth is None else worth))

    def of(self, account: str, since: date, until: date, daily: bool) -> Iterator[Holding]:
        """One for each currency that it was kept in meanwhile. The last is the one that holds anything."""
        past = self._past.get(account, [])
        first, last = bisect_left(past, since, key=_DAY), bisect_right(past, until, key=_DAY)
        if not last:
            return
        final, opening = past[last - 1][1], past[first - 1][1] if first else Holding(account, self.asset)
        others = {held.currency for _, held in past[first:last]} - {final.currency, ""}
        for currency in (*sorted(others), final.currency):
            own = [(day, held) for day, held in past[first:last] if held.currency == currency]
            start = opening if opening.currency == currency else Holding(account, self.asset)
            end = own[-1][1] if own else start
            before = self._unrealised(since - timedelta(1), start) if first else 0
            sums = {flow: sum(getattr(held, flow) for _, held in own) for flow in _FLOWS}
            sums["revalued"] += self._unrealised(until, end) - before
            if end.traded or end.brought or any(sums.values()):
                days = self._days(since, until, currency, start, before, own) if daily else ()
                figures: dict[str, Any] = {**asdict(end), **sums, "worth": self._worth(until, end)}
                figures["days"] = tuple(days)
                figures |= {k: holdings.bounded(v) for k, v in figures.items() if type(v) is int}
                yield Holding(**figures)

    def _days(
        self,
        since: date,
        until: date,
        currency: str,
        held: Holding,
        before: int,
        own: list[tuple[date, Holding]],
    ) -> Iterator[tuple[date, int]]:
        marked, results = self._marked[currency], defaultdict[date, int](int)
        for day, each in own:
            results[day] += each.result
        ends = dict(own)
        for day in sorted({*ends, *marked[bisect_left(marked, since) : bisect_right(marked, until)]}):
            held = ends.get(day, held)
            unrealised = self._unrealised(day, held)
            if result := results[day] + unrealised - before:
                yield day, holdings.bounded(result)
            before = unrealised

    def _open(self, day: date, account: str, instrument: Instrument | None = None) -> Holding:
        past = self._past.get(account)
        last, held = past[-1] if past else (day, Holding(account, self.asset))
        if last != day:
            held = replace(held, **_NO_FLOWS)
        if instrument is None or held.currency == instrument.currency:
            return held
        if held.currency:
            # A cost in another currency says nothing in this one.
            revalued = held.revalued + self._unrealised(day, held)
            self._keep(day, replace(held, traded=0, cost=0, brought=0, revalued=revalued))
        terms = instrument.ticker, instrument.currency
        return Holding(account, self.asset, *terms, brought=held.quantity, deposits=held.deposits)

    def _keep(self, day: date, held: Holding) -> None:
        past, self._last_day = self._past.setdefault(held.account, []), day
        if past and past[-1][0] == day and past[-1][1].currency in ("", held.currency):
            past.pop()
        past.append((day, held))

    def _move(self, day: date, held: Holding, quantity: int) -> Holding:
        """What leaves takes along what it had gained so far, which is thus not shown as lost."""
        moved = holdings.after_move(held, quantity)
        gone = self._unrealised(day, held) - self._unrealised(day, moved)
        return replace(moved, revalued=moved.revalued + gone)

    def _holders(self, day: date) -> list[Holding]:
        held = (past[-1][1] for past in self._past.values())
        return [self._open(day, each.account) for each in held if each.traded or each.brought]

    def _mark_on(self, day: date, currency: str) -> _Mark | None:
        place = bisect_right(marked := self._marked[currency], day)
        return self._marks[currency][marked[place - 1]] if place else None

    def _worth(self, day: date, held: Holding) -> int | None:
        mark = self._mark_on(day, held.currency) if held.traded else None
        return holdings.worth(mark.instrument, mark.price, held.traded, mark.split) if mark else None

    def _unrealised(self, day: date, held: Holding) -> int:
        worth = self._worth(day, held)
        return 0 if worth is None else worth - held.cost


def _account(instrument: Instrument, party: Party) -> str:
    return party.goods_account if instrument.is_held else party.money_account
