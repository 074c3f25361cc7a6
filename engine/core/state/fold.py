"""The tables with their indexes. They change only by applying records.

The rules emit records and recovery applies the recorded ones, so both reach the same state
and no past command is ever decided again.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from msgspec.structs import replace

from engine.checks import standing
from engine.checks.bidding import Stake
from engine.checks.identifiers import person_key
from engine.core.state.book import Book
from engine.core.state.ready import BEAR_ON_READY, Ready
from engine.core.state.stop_index import ENDED_DAYS, StopIndex
from engine.core.state.tables import Tables
from engine.core.state.trail import Trail
from engine.protocol.accounts import (
    CLEARING_HOUSE,
    HOME_CURRENCY,
    Cap,
    CreditLine,
    Delivery,
    Position,
    Posting,
    Rate,
    Shortfall,
)
from engine.protocol.billing import Bill, Dues, Fine
from engine.protocol.changes import PendingChange
from engine.protocol.clock import DAY, start_of
from engine.protocol.day import PartialDayOff, PlannedHalt, Price
from engine.protocol.desk import Call, Correction, Draft
from engine.protocol.directory import (
    Account,
    Customer,
    Numbered,
    Participant,
    Record,
    User,
    Venue,
)
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import CorporateAction, Entitlement
from engine.protocol.oversight import Case, Quoting
from engine.protocol.papers import Dossier, IssuedPaper
from engine.protocol.quotes import Quote
from engine.protocol.shipping import Supply
from engine.protocol.solvency import Dated, Debt, Risk
from engine.protocol.stops import Peak, Stop
from engine.protocol.tenders import Tender
from engine.protocol.terms import ACTIVE, InstrumentKind, PriceKind, Side
from engine.protocol.trading import Balance, Market, Order, Trade

R = TypeVar("R", bound=Record)
Terms = tuple[str, tuple[str, str], tuple[str, str], Side, int | None]

# A record that passes its test leaves the state.
_IS_OVER: dict[type[Record], Callable[[Any], bool]] = {
    PlannedHalt: lambda halt: halt.over,
    PartialDayOff: lambda off: off.lifted,
    PendingChange: lambda change: change.state.is_over,
    Call: lambda call: call.ended,
    Draft: lambda draft: not draft.state.is_open,
    Delivery: lambda delivery: delivery.done,
    CorporateAction: lambda action: action.state.is_over,
    Entitlement: lambda entitlement: entitlement.closed,
    Supply: lambda supply: supply.filed,
    Case: lambda case: case.closed > 0,
    Quoting: lambda duty: not duty.lots,
    Dues: lambda dues: not (dues.trades or dues.fees or dues.credit or dues.withheld),
    Dossier: lambda dossier: dossier.expired,
    Fine: lambda fine: fine.bill > 0,
    Bill: lambda bill: bill.closed,
    Cap: lambda cap: cap.most is None,
    Shortfall: lambda shortfall: not shortfall.amount,
    Debt: lambda debt: not debt.owed,
}
# Commands and papers name these by number, so after a restore no lost one's number may be given out again.
NAMED_BY_NUMBER = (
    Order,
    Trade,
    Stop,
    Tender,
    Draft,
    Call,
    PlannedHalt,
    PendingChange,
    Case,
    Correction,
    CorporateAction,
    Bill,
    Fine,
    Dossier,
    IssuedPaper,
)
_REPO = InstrumentKind.REPO


def terms_of(order: Order) -> Terms:
    sender, addressee = (order.participant, order.sender_alias), (order.counterparty, order.alias)
    return order.ticker, sender, addressee, order.side, order.price


class State(Tables):
    def __init__(self) -> None:
        super().__init__()
        # Of the command in hand: its time, whether its password or code word was right, its records.
        self.time = 0
        self.secret_matched = False
        # The number of its link, if what it places is to be cancelled when that is lost; or whether it was.
        self.tether, self.link_lost = 0, False
        # And the trade of an earlier day that it names, which only the registers still have.
        self.earlier_trade: Trade | None = None
        # Or such an order, with its trades.
        self.earlier_order: tuple[Order, list[Trade]] | None = None
        self.events: list[Record] = []
        # How many of those the stops have heard.
        self.heard = 0
        # Whether the engine was down at the minute that is being lived through.
        self.late = False
        # For the review that ends it: tickers whose price may have moved, and balances that may be short.
        self.stale: set[str] = set()
        self.shaken: set[tuple[str, str]] = set()
        # What the clearing house has been paid and has yet to pay out.
        self.in_transit = Counter[str]()
        # The last posting and line of the staff's log when issuers' dues were last looked at.
        self.issues_counted = (0, 0)
        self.counters: defaultdict[str, int] = defaultdict(int)
        # Indexes over the tables.
        self.dealt: defaultdict[str, list[int]] = defaultdict(list)
        self.trails: defaultdict[str, Trail] = defaultdict(Trail)
        self.bids: defaultdict[int, dict[int, Order]] = defaultdict(dict)
        self._stakes: dict[tuple[int, str], Stake] = {}
        self.lenders_of: defaultdict[str, set[str]] = defaultdict(set)
        self.open_interest = Counter[str]()
        self.placed: defaultdict[str, dict[int, Trade]] = defaultdict(dict)
        self.books: defaultdict[str, Book] = defaultdict(Book)
        self.addressed: dict[Terms, dict[int, None]] = {}
        self.accounts_of: defaultdict[str, list[Account]] = defaultdict(list)
        self.owners_of: defaultdict[str, set[str]] = defaultdict(set)
        self.trades_of: defaultdict[str, dict[int, Trade]] = defaultdict(dict)
        self._totals: dict[str, tuple[int, Quote]] = {}
        self.orders_of: defaultdict[str, set[int]] = defaultdict(set)
        self.orders_in: defaultdict[str, set[int]] = defaultdict(set)
        self.holders_of: defaultdict[str, set[str]] = defaultdict(set)
        self.repos: set[str] = set()
        self._tickers_of: defaultdict[str, set[str]] = defaultdict(set)
        self.ready = Ready()
        self.triggers = StopIndex(self.stops, self.peaks)
        self._tied = self.triggers.by_order

        self._appliers: dict[type[Record], Callable[[Any], None]] = {
            Venue: self._apply_venue,
            Account: self._apply_account,
            Participant: self._apply_owner,
            Customer: self._apply_owner,
            CreditLine: self._apply_line,
            Instrument: self._apply_instrument,
            Market: self._apply_market,
            Price: self._apply_price,
            Rate: self._apply_rate,
            User: self._apply_user,
            Stop: self.triggers.apply_stop,
        }
        # These come with almost every command, so each has an applier that does all and no more.
        self._frequent: dict[type[Record], Callable[[Any], None]] = {
            Order: self._apply_order,
            Balance: self._apply_balance,
            Risk: self._apply_risk,
            Dated: self._apply_dated,
            Position: self._apply_position,
            Posting: self._apply_posting,
            Trade: self._apply_trade,
            Peak: self.triggers.apply_peak,
        }

    def emit(self, record: R) -> R:
        (self._frequent.get(type(record)) or self._apply_other)(record)
        self.events.append(record)
        return record

    def emit_order(self, order: Order) -> Order:
        """`emit` for the kind that comes most."""
        self._apply_order(order)
        self.events.append(order)
        return order

    def apply(self, record: Record) -> None:
        (self._frequent.get(type(record)) or self._apply_other)(record)

    def next_number(self, kind: type[Numbered]) -> int:
        return self.counters[kind.__name__] + 1

    def person(self, owner: str) -> str:
        """Owners with one tax number are one person."""
        if (person := self.ready.persons.get(owner)) is None:
            known = self.clients.get(owner) or self.participants[owner]
            person = self.ready.persons[owner] = person_key(known.person) or owner
        return person

    def listings_of(self, instrument: Instrument) -> list[Instrument]:
        """The tickers that deliver the same asset for the same currency, the first one first."""
        key = instrument.asset, instrument.currency
        if (found := self.ready.listings.get(key)) is None:
            kin = (self.instruments[ticker] for ticker in self._tickers_of[instrument.asset])
            same = (each for each in kin if (each.asset, each.currency) == key)
            found = self.ready.listings[key] = sorted(same, key=lambda i: (bool(i.delivers), i.ticker))
        return found.copy()

    @property
    def defaulters(self) -> dict[str, str]:
        if self.ready.defaulters is None:
            self.ready.defaulters = standing.defaulters(self)
        return self.ready.defaulters

    def stake(self, tender: int, participant: str) -> Stake:
        return self._stakes.get((tender, participant)) or Stake()

    def totals(self, ticker: str) -> Quote:
        """Today's figures from the trades that stand, as the tape has them."""
        counted, quote = self._totals.get(ticker) or (0, Quote(ticker))
        dealt = self.dealt.get(ticker, ())
        if counted < len(dealt):
            trades = (self.trades[number] for number in dealt[counted:])
            quote = _with_trades(
                quote, [trade for trade in trades if not (trade.annulled or trade.addressed)]
            )
            self._totals[ticker] = len(dealt), quote
        return quote

    def _apply_other(self, record: Record) -> None:
        kind = type(record)
        if kind in BEAR_ON_READY:
            self.ready.forget_after(kind)
        if isinstance(record, Numbered) and record.number > self.counters[kind.__name__]:
            self.counters[kind.__name__] = record.number
        if applier := self._appliers.get(kind):
            applier(record)
        elif (table := self.tables.get(kind)) is not None:
            if kind in _IS_OVER and _IS_OVER[kind](record):
                table.pop(record.key, None)
            else:
                table[record.key] = record

    def _apply_balance(self, balance: Balance) -> None:
        self.balances[balance.account, balance.asset] = balance

    def _apply_risk(self, risk: Risk) -> None:
        if risk.lines:
            self.risks[risk.account, risk.asset, risk.currency] = risk
        else:
            self.risks.pop(risk.key, None)

    def _apply_dated(self, dated: Dated) -> None:
        if dated.dues:
            self.dated[dated.account, dated.asset] = dated
        else:
            self.dated.pop(dated.key, None)

    def _apply_posting(self, posting: Posting) -> None:
        self.counters["Posting"] = posting.number
        if posting.source == CLEARING_HOUSE or posting.target == CLEARING_HOUSE:
            self.in_transit[posting.asset] += posting.amount * (1 if posting.target == CLEARING_HOUSE else -1)

    def _apply_instrument(self, instrument: Instrument) -> None:
        self.instruments[instrument.ticker] = instrument
        self._tickers_of[instrument.asset].add(instrument.ticker)
        self.stale.add(instrument.ticker)
        self.triggers.touched = True
        if instrument.kind is _REPO:
            self.repos.add(instrument.ticker)

    def _apply_market(self, market: Market) -> None:
        self.markets[market.ticker] = market
        self.stale.add(market.ticker)
        self.triggers.stirred |= market.ticker in self.triggers.due

    def _apply_user(self, user: User) -> None:
        self.users[user.code] = user
        self.triggers.stirred = True

    def _apply_price(self, price: Price) -> None:
        self.prices[price.key] = price
        if price.kind is not PriceKind.CURRENT:
            self.stale.add(price.ticker)

    def _apply_rate(self, rate: Rate) -> None:
        self.rates[rate.currency] = rate
        self.stale |= self._tickers_of[rate.currency]
        self.shaken.update(key for key in self.exposures if key[1] == HOME_CURRENCY)

    def _apply_venue(self, venue: Venue) -> None:
        if venue.day != self.venue.day:
            for table in (self.trades, self.trades_of, self.placed, self.auctions, self.breakers):
                table.clear()
            for daily in (self.clearings, self.specials, self.dealt, self.trails, self.keyed):
                daily.clear()
            for correction in [each for each in self.corrections.values() if not each.is_open]:
                del self.corrections[correction.number]
            for tender in [tender for tender in self.tenders.values() if tender.stage.is_over]:
                del self.tenders[tender.number]
                self.bids.pop(tender.number, None)
            for contract in [contract for contract in self.contracts.values() if contract.state.is_over]:
                del self.contracts[contract.number]
            for position in [p for p in self.positions.values() if not (p.net or p.cost or p.at_worst)]:
                del self.positions[position.key]
                self.holders_of[position.ticker].remove(position.account)
            self._totals = {}
            self.triggers.forget_ended(start_of(venue.day) - ENDED_DAYS * DAY)
            # A payment document counts once for ever; a participant's claims last a day.
            for key in [key for key in self.claims if key[0] in self.participants]:
                del self.claims[key]
        for kind in NAMED_BY_NUMBER if venue.numbers_above != self.venue.numbers_above else ():
            self.counters[kind.__name__] = max(self.counters[kind.__name__], venue.numbers_above)
        self.venue = venue

    def _apply_account(self, account: Account) -> None:
        self.accounts[account.code] = account
        account.put_among(self.accounts_of[account.owner])

    def _apply_owner(self, owner: Participant | Customer) -> None:
        self.tables[type(owner)][owner.code] = owner
        # One that has since changed its tax number stays listed under the old one too.
        self.owners_of[person_key(owner.person) or owner.code].add(owner.code)

    def _apply_order(self, order: Order) -> None:
        number = order.number
        if number > self.counters["Order"]:
            self.counters["Order"] = number
        if self._tied and (number in self._tied or order.replaces in self._tied):
            self.triggers.touched = True
        is_active, old = order.state is ACTIVE, self.orders.get(number)
        if old is None and is_active:
            self.orders_of[order.client or order.participant].add(number)
            self.orders_in[order.ticker].add(number)
        elif not is_active:
            if order.origin or order.withdrawal:
                self.keyed[number] = order
            if old is not None:
                self.orders_of[order.client or order.participant].remove(number)
                self.orders_in[order.ticker].remove(number)
        if order.tender:
            self._apply_bid(order)
        elif is_active:
            if order.requeued and old is not None and old.requeued != order.requeued:
                self.books[order.ticker].remove(self.orders.pop(number))
            self.orders[number] = order
            if order.counterparty:
                self.addressed.setdefault(terms_of(order), {})[number] = None
            else:
                self.books[order.ticker].put(order)
        elif old is not None:
            del self.orders[number]
            if order.counterparty:
                terms = terms_of(order)
                del self.addressed[terms][number]
                if not self.addressed[terms]:
                    del self.addressed[terms]
            else:
                self.books[order.ticker].remove(order)

    def _apply_bid(self, bid: Order) -> None:
        key, stake = (bid.tender, bid.participant), self.stake(bid.tender, bid.participant)
        if old := self.orders.pop(bid.number, None):
            del self.bids[bid.tender][bid.number]
            stake = stake.plus(old, -1)
        if bid.state is ACTIVE:
            self.orders[bid.number] = self.bids[bid.tender][bid.number] = bid
            stake = stake.plus(bid)
        self._stakes[key] = stake
        if not stake.bids:
            del self._stakes[key]

    def _apply_position(self, position: Position) -> None:
        old = self.positions.get(key := (position.account, position.ticker))
        if position.net != (was := old.net if old else 0):
            self.open_interest[position.ticker] += max(0, position.net) - max(0, was)
        self.positions[key] = position
        self.holders_of[position.ticker].add(position.account)

    def _apply_line(self, line: CreditLine) -> None:
        self.lines[line.key] = line
        self.lenders_of[line.borrower].add(line.lender)

    def _apply_trade(self, trade: Trade) -> None:
        number, ticker = trade.number, trade.ticker
        if number > self.counters["Trade"]:
            self.counters["Trade"] = number
        if trade.annulled and trade.time < start_of(self.venue.day):
            return
        self.ready.corridors.pop(ticker, None)
        if number in self.trades:
            # An annulment can undo a high or a low, so the figures are counted anew when next asked for.
            self._totals.pop(ticker, None)
            self.trails.pop(ticker, None)
        elif not (trade.tender or trade.forced):
            self.dealt[ticker].append(number)
        self.trades[number] = trade
        # Official prices leave out repo, and take an auction's trades for some purposes only.
        counted = (self.placed if trade.tender else self.trades_of)[ticker]
        if trade.annulled or trade.addressed or trade.forced:
            counted.pop(number, None)
        elif self.instruments[ticker].kind is not _REPO:
            counted[number] = trade


def _with_trades(so_far: Quote, trades: list[Trade]) -> Quote:
    if not trades:
        return so_far
    prices = [trade.price for trade in trades]
    return replace(
        so_far,
        last=prices[-1],
        last_trade=trades[-1].number,
        open=so_far.open or prices[0],
        high=max(so_far.high or 0, max(prices)),
        low=min(so_far.low or prices[0], min(prices)),
        lots=so_far.lots + sum(trade.lots for trade in trades),
        turnover=min(so_far.turnover + sum(trade.value for trade in trades), 2**63 - 1),
        trades=so_far.trades + len(trades),
    )
