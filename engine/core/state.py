"""Everything that the exchange remembers. It changes only by applying records.

The rules emit records and recovery applies the recorded ones, so both reach the same state
and no past command is ever decided again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Any, TypeVar

from msgspec.structs import replace

from engine.core.book import Book
from engine.protocol.codes import normalize
from engine.protocol.day import Auction, Breaker, CalendarDay, Index, PlannedHalt, Price, Tally, Timetable
from engine.protocol.desk import Call, Claim, Draft
from engine.protocol.directory import (
    Account,
    Board,
    Customer,
    Instrument,
    Numbered,
    Participant,
    Profile,
    Record,
    Section,
    User,
    Venue,
)
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import OrderState, PriceKind, Side
from engine.protocol.trading import Balance, Market, Order, Quote, Trade

R = TypeVar("R", bound=Record)
Terms = tuple[str, tuple[str, str], tuple[str, str], Side, int | None, str]


def find(table: Mapping[str, R], code: str, reason: Reason) -> R:
    """The record with a code as someone typed it, or a refusal."""
    record = table.get(code) or table.get(normalize(code))
    if record is None:
        raise Refused(reason, code=code)
    return record


def terms_of(order: Order) -> Terms:
    sender, addressee = (order.participant, order.sender_alias), (order.counterparty, order.alias)
    return order.ticker, sender, addressee, order.side, order.price, order.reference


class State:
    def __init__(self) -> None:
        # Of the command in hand: its time, whether its password or code word was right, its records.
        self.time = 0
        self.secret_matched = False
        self.events: list[Record] = []
        self.counters: defaultdict[str, int] = defaultdict(int)
        self.venue = Venue(code="", name="", day=date.min)
        self.sections: dict[str, Section] = {}
        self.boards: dict[str, Board] = {}
        self.instruments: dict[str, Instrument] = {}
        self.markets: dict[str, Market] = {}
        self.participants: dict[str, Participant] = {}
        self.clients: dict[str, Customer] = {}
        self.accounts: dict[str, Account] = {}
        self.users: dict[str, User] = {}
        self.balances: dict[tuple[str, str], Balance] = {}
        self.claims: dict[tuple[str, str], Claim] = {}
        self.timetables: dict[str, Timetable] = {}
        self.calendar: dict[date, CalendarDay] = {}
        self.prices: dict[tuple[str, PriceKind], Price] = {}
        self.tallies: dict[str, Tally] = {}
        self.indices: dict[str, Index] = {}
        # Active orders, open calls, waiting drafts and halts to come; today's trades, auctions and breakers.
        self.planned_halts: dict[int, PlannedHalt] = {}
        self.auctions: dict[int, Auction] = {}
        self.breakers: dict[tuple[str, bool], Breaker] = {}
        self.orders: dict[int, Order] = {}
        self.calls: dict[int, Call] = {}
        self.drafts: dict[int, Draft] = {}
        self.trades: dict[int, Trade] = {}
        # Indexes over the tables above.
        self.books: defaultdict[str, Book] = defaultdict(Book)
        self.addressed: dict[Terms, dict[int, None]] = {}
        self.accounts_of: defaultdict[str, list[Account]] = defaultdict(list)
        self.owners_of: defaultdict[str, set[str]] = defaultdict(set)
        self.trades_of: defaultdict[str, dict[int, Trade]] = defaultdict(dict)
        self._totals: dict[str, Quote] | None = {}

        self._tables: dict[type[Record], dict[Any, Any]] = {
            Section: self.sections,
            Board: self.boards,
            Instrument: self.instruments,
            Market: self.markets,
            Participant: self.participants,
            Customer: self.clients,
            Account: self.accounts,
            User: self.users,
            Balance: self.balances,
            Claim: self.claims,
            Timetable: self.timetables,
            CalendarDay: self.calendar,
            Price: self.prices,
            Tally: self.tallies,
            Index: self.indices,
            PlannedHalt: self.planned_halts,
            Auction: self.auctions,
            Breaker: self.breakers,
            Order: self.orders,
            Call: self.calls,
            Draft: self.drafts,
            Trade: self.trades,
        }
        self._appliers: dict[type[Record], Callable[[Any], None]] = {
            Venue: self._apply_venue,
            Account: self._apply_account,
            Participant: self._apply_owner,
            Customer: self._apply_owner,
            PlannedHalt: self._apply_planned_halt,
            Order: self._apply_order,
            Call: self._apply_call,
            Draft: self._apply_draft,
            Trade: self._apply_trade,
        }

    def emit(self, record: R) -> R:
        self.apply(record)
        self.events.append(record)
        return record

    def apply(self, record: Record) -> None:
        kind = type(record)
        if isinstance(record, Numbered) and record.number > self.counters[kind.__name__]:
            self.counters[kind.__name__] = record.number
        if applier := self._appliers.get(kind):
            applier(record)
        elif (table := self._tables.get(kind)) is not None:
            table[record.key] = record

    def records(self) -> Iterator[Record]:
        """What rebuilds this state when applied in turn; orders come in their time priority."""
        yield self.venue
        for table in self._tables.values():
            yield from table.values()

    def next_number(self, kind: type[Numbered]) -> int:
        return self.counters[kind.__name__] + 1

    def profile(self, instrument: Instrument) -> Profile:
        return self.boards[instrument.board].profile

    def person(self, owner: str) -> str:
        """Owners with one tax number are one person."""
        return (self.clients.get(owner) or self.participants[owner]).person or owner

    def section_of(self, ticker: str) -> str:
        return self.boards[self.instruments[ticker].board].section

    def totals(self, ticker: str) -> Quote:
        """Today's figures from the trades that stand, addressed ones aside."""
        if self._totals is None:
            self._totals = {}
            for trade in self.trades.values():
                _count(self._totals, trade)
        return self._totals.get(ticker) or Quote(ticker)

    def _apply_venue(self, venue: Venue) -> None:
        if venue.day != self.venue.day:
            for table in (self.trades, self.trades_of, self.auctions, self.breakers):
                table.clear()
            self._totals = {}
            # A payment document counts once for ever; a participant's claims last a day.
            for key in [key for key in self.claims if key[0] in self.participants]:
                del self.claims[key]
        self.venue = venue

    def _apply_account(self, account: Account) -> None:
        self.accounts[account.code] = account
        account.put_among(self.accounts_of[account.owner])

    def _apply_owner(self, owner: Participant | Customer) -> None:
        self._tables[type(owner)][owner.code] = owner
        # One that has since changed its tax number stays listed under the old one too.
        self.owners_of[owner.person or owner.code].add(owner.code)

    def _apply_planned_halt(self, halt: PlannedHalt) -> None:
        self.planned_halts[halt.number] = halt
        if halt.over:
            del self.planned_halts[halt.number]

    def _apply_order(self, order: Order) -> None:
        number = order.number
        if order.state is OrderState.ACTIVE:
            if order.requeued and number in self.orders and self.orders[number].requeued != order.requeued:
                self.books[order.ticker].remove(self.orders.pop(number))
            self.orders[number] = order
            if order.counterparty:
                self.addressed.setdefault(terms_of(order), {})[number] = None
            else:
                self.books[order.ticker].put(order)
        elif self.orders.pop(number, None) is not None:
            if order.counterparty:
                terms = terms_of(order)
                del self.addressed[terms][number]
                if not self.addressed[terms]:
                    del self.addressed[terms]
            else:
                self.books[order.ticker].remove(order)

    def _apply_call(self, call: Call) -> None:
        self.calls[call.number] = call
        if call.ended:
            del self.calls[call.number]

    def _apply_draft(self, draft: Draft) -> None:
        self.drafts[draft.number] = draft
        if not draft.state.is_open:
            del self.drafts[draft.number]

    def _apply_trade(self, trade: Trade) -> None:
        if trade.number in self.trades:
            # An annulment can undo a high or a low, so the figures are counted anew when next asked for.
            self._totals = None
        elif self._totals is not None:
            _count(self._totals, trade)
        self.trades[trade.number] = trade
        if trade.annulled or trade.addressed:
            self.trades_of[trade.ticker].pop(trade.number, None)
        else:
            self.trades_of[trade.ticker][trade.number] = trade


def _count(totals: dict[str, Quote], trade: Trade) -> None:
    if trade.addressed or trade.annulled:
        return
    so_far, price = totals.get(trade.ticker) or Quote(trade.ticker), trade.price
    totals[trade.ticker] = replace(
        so_far,
        last=price,
        open=so_far.open or price,
        high=max(so_far.high or price, price),
        low=min(so_far.low or price, price),
        lots=so_far.lots + trade.lots,
        turnover=min(so_far.turnover + trade.value, 2**63 - 1),
        trades=so_far.trades + 1,
    )
