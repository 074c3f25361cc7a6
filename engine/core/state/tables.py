"""The newest record of each thing that the exchange remembers, and how one is looked up."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, TypeVar

from engine.checks.identifiers import person_key
from engine.protocol.accounts import (
    Cap,
    Clearing,
    Contract,
    CreditLine,
    Delivery,
    Exposure,
    Position,
    Rate,
    Shortfall,
    Special,
)
from engine.protocol.billing import Bill, Dues, Fine, Tariffs
from engine.protocol.codes import normalize
from engine.protocol.day import Auction, Breaker, CalendarDay, Index, PlannedHalt, Price, Tally, Timetable
from engine.protocol.desk import Call, Claim, Correction, Draft, document_claim, spellings
from engine.protocol.directory import (
    Account,
    Board,
    Customer,
    Participant,
    Profile,
    Record,
    Section,
    User,
    Venue,
)
from engine.protocol.instrument import Instrument
from engine.protocol.oversight import Case, Quoting, Watch
from engine.protocol.refusals import Reason, Refused
from engine.protocol.solvency import Dated, Debt, Fund, Risk, Termination, Valuation
from engine.protocol.tenders import Tender
from engine.protocol.terms import PriceKind
from engine.protocol.trading import Balance, Market, Order, Trade

R = TypeVar("R", bound=Record)


def find(table: Mapping[str, R], code: str, reason: Reason) -> R:
    """The record with a code as someone typed it, or a refusal."""
    record = table.get(code) or table.get(normalize(code))
    if record is None:
        raise Refused(reason, code=code)
    return record


class Tables:
    def __init__(self) -> None:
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
        # What a correction can still reach: today's finished orders that an operator entered or withdrew.
        self.keyed: dict[int, Order] = {}
        # Today's, and those that await the Makler.
        self.corrections: dict[int, Correction] = {}
        # What is not yet settled or repaid; auctions and contracts stay to the end of their last day.
        self.tenders: dict[int, Tender] = {}
        self.contracts: dict[int, Contract] = {}
        self.deliveries: dict[tuple[int, bool], Delivery] = {}
        self.positions: dict[tuple[str, str], Position] = {}
        self.exposures: dict[tuple[str, str], Exposure] = {}
        self.rates: dict[str, Rate] = {}
        self.lines: dict[tuple[str, str, str], CreditLine] = {}
        self.caps: dict[tuple[str, str], Cap] = {}
        self.shortfalls: dict[tuple[str, str, str], Shortfall] = {}
        self.clearings: dict[int, Clearing] = {}
        self.specials: dict[str, Special] = {}
        self.valuations: dict[str, Valuation] = {}
        self.risks: dict[tuple[str, str, str], Risk] = {}
        self.dated: dict[tuple[str, str], Dated] = {}
        self.funds: dict[tuple[str, str], Fund] = {}
        self.debts: dict[int, Debt] = {}
        # Kept for good: annulling a trade, on any later day, returns only the lots that were delivered.
        self.terminations: dict[int, Termination] = {}
        # Open cases, and what is not yet billed or paid. Alerts are in the registers alone.
        self.watches: dict[str, Watch] = {}
        self.cases: dict[int, Case] = {}
        self.quotings: dict[tuple[str, str], Quoting] = {}
        self.tariffs: dict[date, Tariffs] = {}
        self.dues: dict[tuple[str, str], Dues] = {}
        self.fines: dict[int, Fine] = {}
        self.bills: dict[int, Bill] = {}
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
            Correction: self.corrections,
            Trade: self.trades,
            Tender: self.tenders,
            Contract: self.contracts,
            Delivery: self.deliveries,
            Position: self.positions,
            Exposure: self.exposures,
            Rate: self.rates,
            CreditLine: self.lines,
            Cap: self.caps,
            Shortfall: self.shortfalls,
            Clearing: self.clearings,
            Special: self.specials,
            Valuation: self.valuations,
            Risk: self.risks,
            Dated: self.dated,
            Fund: self.funds,
            Debt: self.debts,
            Termination: self.terminations,
            Watch: self.watches,
            Case: self.cases,
            Quoting: self.quotings,
            Tariffs: self.tariffs,
            Dues: self.dues,
            Fine: self.fines,
            Bill: self.bills,
        }

    def records(self, trades: bool = True, finished: bool = True) -> Iterator[Record]:
        """What rebuilds this state when applied in turn; orders come in their time priority."""
        yield self.venue
        for table in self._tables.values():
            if trades or table is not self.trades:
                yield from table.values()
        if finished:
            yield from self.keyed.values()

    def order_in_reach(self, number: int) -> Order | None:
        """An active one, or a finished one that an operator had a hand in today."""
        return self.orders.get(number) or self.keyed.get(number)

    def claim_of(self, owner: str, document: str) -> Claim | None:
        """What the document has been used for, however its number was written."""
        found = (self.claims.get((owner, name)) for name in spellings(document_claim(document)))
        return next((claim for claim in found if claim and not claim.void), None)

    def profile(self, instrument: Instrument) -> Profile:
        return self.boards[instrument.board].profile

    def person(self, owner: str) -> str:
        """Owners with one tax number are one person."""
        return person_key((self.clients.get(owner) or self.participants[owner]).person) or owner

    def section_of(self, ticker: str) -> str:
        return self.boards[self.instruments[ticker].board].section
