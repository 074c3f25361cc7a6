"""The Makler's stress test: who would fail if prices jumped, and who would bear it. It changes nothing.

It looks at how the defaults would end. Orders are annulled, futures are cleared at the new prices, and an
owner's collateral in any asset pays first. Every sum is in kopecks, at the reference rates after the jump.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, Protocol

from msgspec.structs import replace

from engine.checks import obligations, order_of_loss, risks
from engine.checks.reckoning import RATE_SCALE, Books, Key, Reckoning, rate_of, valuation_of
from engine.protocol.accounts import CLEARING_HOUSE, HOME_CURRENCY, Contract, Delivery, Hold, Move
from engine.protocol.amounts import WHOLE, divide_half_up, divide_up
from engine.protocol.instrument import Instrument
from engine.protocol.solvency import Bearer, Debt, Fund, Line, Part, Risk, Valuation
from engine.protocol.terms import AccountKind, Side
from engine.protocol.trading import Balance

_ORDER = {bearer: place for place, bearer in enumerate(Bearer)}


class WholeBooks(Books, Protocol):
    """As the exchange's staff see them."""

    @property
    def contracts(self) -> Mapping[int, Contract]: ...
    @property
    def funds(self) -> Mapping[Key, Fund]: ...


class BooksCopy:
    """The books at one moment, to be read on another thread. Records are frozen, so they are shared."""

    def __init__(self, books: WholeBooks) -> None:
        self.accounts, self.instruments = dict(books.accounts), dict(books.instruments)
        self.accounts_of = {owner: list(accounts) for owner, accounts in books.accounts_of.items()}
        self.markets, self.valuations = dict(books.markets), dict(books.valuations)
        self.balances, self.dated, self.risks = dict(books.balances), dict(books.dated), dict(books.risks)
        self.exposures, self.positions = dict(books.exposures), dict(books.positions)
        self.rates, self.caps, self.funds = dict(books.rates), dict(books.caps), dict(books.funds)
        self.shortfalls, self.debts = dict(books.shortfalls), dict(books.debts)
        self.deliveries, self.contracts = dict(books.deliveries), dict(books.contracts)
        self.defaulters = dict(books.defaulters)


class Jump(NamedTuple):
    """`move` is in hundredths of a per cent. Every ticker of the `asset` moves; with none, every price."""

    move: int
    asset: str = ""

    def of(self, asset: str, price: int) -> int:
        moves = price and self.asset in ("", asset)
        return max(1, divide_half_up(price * (WHOLE + self.move), WHOLE)) if moves else price


class Fate(NamedTuple):
    """An owner's `loss`, and what it would be `lacking` to pay that and keep its positions.

    If it fails, its `parts` add up to the loss. So much of the loss is `private`: nobody guarantees it.
    """

    owner: str
    loss: int
    collateral: int
    lacking: int
    parts: tuple[Part, ...]
    private: int

    @property
    def key(self) -> str:
        return self.owner

    @property
    def unpaid(self) -> int:
        return max(0, self.loss - self.collateral)

    @property
    def reach(self) -> Bearer | None:
        """How far down the order of loss it goes. What is private stays with the other side in any case."""
        if sum(part.amount for part in self.parts if part.bearer is Bearer.CREDITOR) > self.private:
            return Bearer.CREDITOR
        reached = [part.bearer for part in self.parts if part.bearer is not Bearer.CREDITOR]
        return reached[-1] if reached else Bearer.DEFAULTER if self.parts else None


class Outcome(NamedTuple):
    """Of those who lose or lack anything. Sums in the `unrated` currencies are left out."""

    fates: list[Fate]
    unrated: list[str]

    @property
    def borne(self) -> Counter[Bearer]:
        """Of the losses of those who fail."""
        return _by_bearer([fate.parts for fate in self.fates])


def in_kopecks(books: Books, currency: str, amount: int) -> int:
    """A currency with no reference rate counts for nothing."""
    if currency == HOME_CURRENCY:
        return amount
    return amount * rate_of(books, currency) // RATE_SCALE if currency in books.rates else 0


def unit_worth(books: Books, instrument: Instrument) -> Fraction:
    """Of a good or security at its mark, in kopecks."""
    mark = valuation_of(books, instrument.ticker).mark
    rate = Fraction(in_kopecks(books, instrument.currency, RATE_SCALE), RATE_SCALE)
    return instrument.unit_cost(mark) * rate if mark else Fraction()


def debt_in_kopecks(books: Books, debt: Debt) -> int:
    goods = books.instruments.get(debt.asset)
    if goods and goods.is_held:
        return int(debt.owed * unit_worth(books, goods))
    return in_kopecks(books, debt.asset, debt.owed)


def after_jump(instrument: Instrument, valuation: Valuation, jump: Jump) -> Valuation:
    """The band follows the price, so the moves that must be covered keep their proportion."""
    mark = jump.of(instrument.asset, valuation.mark)
    if mark == valuation.mark or instrument.loan or not valuation.value:
        return valuation
    mark = instrument.on_tick(mark) if instrument.future else mark
    value = instrument.lot_cost(mark)
    fall, rise = (divide_up(each * value, valuation.value) for each in (valuation.fall, valuation.rise))
    return replace(valuation, mark=mark, value=value, fall=fall, rise=rise)


@dataclass
class _Holdings:
    """One owner's share of the books. Its `risks` have no orders in them."""

    balances: list[Balance] = field(default_factory=list)
    risks: list[Risk] = field(default_factory=list)
    deliveries: list[Delivery] = field(default_factory=list)
    debts: list[Debt] = field(default_factory=list)


@dataclass
class _Loss:
    """In one currency: `variation` margin, what else is `guaranteed`, and what stays between two sides."""

    variation: int = 0
    guaranteed: int = 0
    private: int = 0

    @property
    def whole(self) -> int:
        """Variation margin below zero is a gain, which is collateral once it is paid."""
        return max(0, self.variation) + self.guaranteed + self.private


class Stress:
    """Any number of jumps can be tried on the same books."""

    def __init__(self, books: BooksCopy) -> None:
        self._books = copy(books)
        # Everything is held anew at the new prices.
        self._books.balances = {key: Balance(*key, each.amount) for key, each in books.balances.items()}
        self._books.dated, self._books.risks = {}, {}
        held = self._holdings = defaultdict[str, _Holdings](_Holdings)
        owner_of = {code: account.owner for code, account in books.accounts.items()}
        for balance in books.balances.values():
            if balance.amount:
                held[owner_of[balance.account]].balances.append(balance)
        for risk in books.risks.values():
            if lines := tuple(
                Line(x.ticker, x.day, x.quantity, x.cash) for x in risk.lines if x.quantity or x.cash
            ):
                held[owner_of[risk.account]].risks.append(Risk(*risk.key, lines))
        for delivery in (each for each in books.deliveries.values() if not each.done):
            borrower = [delivery.moves[0].source] if delivery.second else []
            for owner in {owner_of[each] for each in (*borrower, *(hold.account for hold in delivery.holds))}:
                held[owner].deliveries.append(delivery)
        for debt in books.debts.values():
            held[owner_of[debt.account]].debts.append(debt)
        self._exposed = sorted(owner for owner, each in held.items() if each.risks or each.deliveries)

    def outcome(self, jump: Jump) -> Outcome:
        after = _After(self._books, self._holdings, jump)
        parts = after.share_out(self._exposed)
        fates = (after.fate(owner, parts.get(owner, ())) for owner in self._exposed)
        currencies = {currency for owner in self._exposed for currency in after.losses(owner)}
        return Outcome(
            [fate for fate in fates if fate.loss or fate.lacking],
            sorted(currencies - {HOME_CURRENCY, *self._books.rates}),
        )

    def borne(self, jump: Jump) -> Counter[Bearer]:
        """The outcome's totals alone, which take much less work."""
        return _by_bearer(list(_After(self._books, self._holdings, jump).share_out(self._exposed).values()))


def _by_bearer(losses: list[tuple[Part, ...]]) -> Counter[Bearer]:
    borne = Counter[Bearer]()
    for parts in losses:
        for part in parts:
            borne[part.bearer] += part.amount
    return borne


class _After:
    """The books at the prices after one jump."""

    def __init__(self, books: BooksCopy, holdings: defaultdict[str, _Holdings], jump: Jump) -> None:
        self._books, self._holdings = copy(books), holdings
        self._books.rates = {c: replace(r, rate=jump.of(c, r.rate)) for c, r in books.rates.items()}
        self._books.valuations = {
            ticker: after_jump(instrument, valuation_of(books, ticker), jump)
            for ticker, instrument in books.instruments.items()
        }
        self._worth: dict[str, Fraction] = {}
        for instrument in books.instruments.values():
            if instrument.is_held and (worth := unit_worth(self._books, instrument)):
                self._worth.setdefault(instrument.asset, worth)
        self._losses: dict[str, dict[str, _Loss]] = {}

    def share_out(self, owners: list[str]) -> dict[str, tuple[Part, ...]]:
        """Of each owner that fails. What one has taken of a broker or the fund is not there for the next."""
        books = self._books
        failing = [o for o in owners if (lost := self.loss(o)) and lost > self.collateral(o)]
        brokers = {books.accounts_of[owner][0].participant for owner in failing}
        # An owner's assets count as one sum, which stands on its first money account.
        owned = Counter({self._account(broker): self._to_spare(broker) for broker in brokers})
        owned.update({self._account(owner): self.collateral(owner) for owner in failing})
        funds = defaultdict[str, Counter[str]](Counter)
        for fund in books.funds.values():
            funds[fund.asset][fund.account] = in_kopecks(books, fund.asset, fund.amount)
        shared = {}
        for owner in failing:
            parts = []
            for currency, loss in self.losses(owner).items():
                parts += self._parts(self._account(owner), loss, owned, funds[currency])
            shared[owner] = tuple(sorted(parts, key=lambda part: _ORDER[part.bearer]))
        return shared

    def fate(self, owner: str, parts: tuple[Part, ...]) -> Fate:
        private = sum(loss.private for loss in self.losses(owner).values())
        return Fate(owner, self.loss(owner), self.collateral(owner), self.lacking(owner), parts, private)

    def loss(self, owner: str) -> int:
        return sum(loss.whole for loss in self.losses(owner).values())

    def losses(self, owner: str) -> dict[str, _Loss]:
        if owner not in self._losses:
            self._losses[owner] = self._reckon_losses(owner)
        return self._losses[owner]

    def collateral(self, owner: str) -> int:
        """Its money, margins too, and its free goods; less what it owes already."""
        books, held = self._books, self._holdings[owner]
        money = sum(in_kopecks(books, balance.asset, balance.amount) for balance in held.balances)
        gains = sum(max(0, -loss.variation) for loss in self.losses(owner).values())
        return max(0, money + gains + self._goods_less_debts(owner))

    def lacking(self, owner: str) -> int:
        """As margin calls are made: in each currency by itself, over all of the owner's accounts."""
        books, reckoning, accounts = self._books, self._reckoning(owner), self._money_accounts(owner)
        spares = [sum(reckoning.spare(account, HOME_CURRENCY) for account in accounts)]
        spares += (in_kopecks(books, c, sum(reckoning.own(a, c) for a in accounts)) for c in books.rates)
        return -sum(min(0, spare) for spare in spares)

    def _parts(self, account: str, loss: _Loss, owned: Counter[str], funds: Counter[str]) -> list[Part]:
        own = min(loss.whole, owned[account])
        owned[account] -= own
        _, *others = order_of_loss.tiers(self._books, account, funds)
        parts = order_of_loss.share_out(
            max(0, loss.whole - loss.private - own), others, lambda each: owned[each] + funds[each]
        )
        for part in parts:
            (owned if part.bearer is Bearer.PARTICIPANT else funds)[part.account] -= part.amount
        paid = own + sum(part.amount for part in parts)
        withheld = max(0, loss.variation - paid)
        parts += (
            Part(Bearer.DEFAULTER, account, own),
            Part(Bearer.GAINS, "", withheld),
            Part(Bearer.CREDITOR, "", loss.whole - paid - withheld),
        )
        return [part for part in parts if part.amount]

    def _to_spare(self, broker: str) -> int:
        """What secures a broker's own positions does not pay for its clients."""
        reckoning = self._reckoning(broker)
        spare = sum(map(reckoning.pooled, self._money_accounts(broker))) // RATE_SCALE
        left = self.collateral(broker) - self.loss(broker)
        return max(0, min(left, max(0, spare) + self._goods_less_debts(broker)))

    def _goods_less_debts(self, owner: str) -> int:
        """Goods that are sold, or that it holds as a pledge, are not the owner's to give."""
        held, worth = self._holdings[owner], self._worth
        goods = sum(
            int(max(0, b.amount - b.outgoing) * worth[b.asset]) for b in held.balances if b.asset in worth
        )
        return goods - sum(debt_in_kopecks(self._books, debt) for debt in held.debts)

    def _reckon_losses(self, owner: str) -> dict[str, _Loss]:
        books, held, losses = self._books, self._holdings[owner], defaultdict[str, _Loss](_Loss)
        for risk in held.risks:
            if books.instruments[risk.lines[0].ticker].future:
                losses[risk.currency].variation -= in_kopecks(books, risk.currency, self._gain(risk))
            else:
                lost = risks.reckon(
                    risk.key, risk.lines, books.instruments, books.valuations.__getitem__
                ).loss
                losses[risk.currency].guaranteed += in_kopecks(books, risk.currency, lost)
        for delivery in held.deliveries:
            for account, lost, by_the_market in () if delivery.netted else self._lost_on(delivery):
                if lost > 0 and books.accounts[account].owner == owner:
                    currency, guaranteed = delivery.moves[0].asset, max(0, min(lost, by_the_market))
                    losses[currency].guaranteed += in_kopecks(books, currency, guaranteed)
                    losses[currency].private += in_kopecks(books, currency, lost - guaranteed)
        return losses

    def _gain(self, future: Risk) -> int:
        return sum(x.quantity * self._books.valuations[x.ticker].value + x.cash for x in future.lines)

    def _lost_on(self, delivery: Delivery) -> Iterator[tuple[str, int, int]]:
        """Each account that may lose by it, its loss, and how much of that the market has made."""
        books, money = self._books, delivery.moves[0]
        instrument, valuation = books.instruments[delivery.ticker], books.valuations[delivery.ticker]
        if repo := self._repo(delivery):
            pledge, security = self._pledge_worth(repo), books.instruments[repo.pledge]
            yield (
                money.source,
                money.amount - int(pledge),
                order_of_loss.guaranteed_on_repo(security, repo, pledge),
            )
        elif valuation.mark and not (instrument.loan or delivery.forced or delivery.returns):
            lots = obligations.extent(instrument, delivery, delivery.lots)
            worth = round(valuation.value * lots)
            fallen, risen = (
                int(order_of_loss.guaranteed_on_sale(instrument, delivery, side, 1, valuation.value) * lots)
                for side in Side
            )
            # Whoever walks away from a trade owes the specification's forfeit, and no more.
            forfeit = divide_half_up(money.amount * (instrument.forfeit or 0), WHOLE)
            most = forfeit or abs(money.amount - worth)
            yield money.source, min(most, money.amount - worth), fallen
            if delivery.guarantor:
                yield delivery.guarantor, min(most, worth - money.amount), risen

    def _repo(self, delivery: Delivery) -> Contract | None:
        contract = self._books.contracts.get(delivery.trade) if delivery.second else None
        return contract if contract and contract.pledge else None

    def _pledge_worth(self, repo: Contract) -> Fraction:
        """In the repo's currency."""
        rate = in_kopecks(self._books, self._books.instruments[repo.ticker].currency, RATE_SCALE)
        return self._worth.get(repo.pledge, Fraction()) * repo.pledged * RATE_SCALE / max(1, rate)

    def _reckoning(self, owner: str) -> Reckoning:
        """True of this owner's accounts alone."""
        books, held, reckoning = self._books, self._holdings[owner], Reckoning(self._books)
        for risk in held.risks:
            reckoning.add(((), [(risk.account, line) for line in risk.lines]))
            if books.instruments[ticker := risk.lines[0].ticker].future:
                gain = self._gain(risk)
                reckoning.add(obligations.of_contracts(risk.account, ticker, 0, -gain))
                reckoning.move(Move(CLEARING_HOUSE, risk.account, risk.currency, gain))
        for delivery in held.deliveries:
            for hold in self._holds(delivery):
                if books.accounts[hold.account].owner == owner:
                    reckoning.hold(hold)
        return reckoning

    def _holds(self, delivery: Delivery) -> tuple[Hold, ...]:
        instrument, money = self._books.instruments[delivery.ticker], delivery.moves[0]
        if repo := self._repo(delivery):
            return (
                Hold(money.source, money.asset, obligations.pledge_margin(repo, self._pledge_worth(repo))),
            )
        if instrument.loan or delivery.returns or not delivery.lots:
            return delivery.holds
        return obligations.holds_of_sale(instrument, self._books.valuations[delivery.ticker], delivery)

    def _account(self, owner: str) -> str:
        return self._money_accounts(owner)[0]

    def _money_accounts(self, owner: str) -> list[str]:
        return [each.code for each in self._books.accounts_of[owner] if each.kind is AccountKind.MONEY]
