"""The tables that the core and a client's mirror both keep: each record's newest version, by its key."""

from collections.abc import Container
from datetime import date
from typing import Any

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
from engine.protocol.changes import PendingChange
from engine.protocol.day import (
    Auction,
    Calendar,
    CalendarDay,
    Index,
    PartialDayOff,
    PlannedHalt,
    Price,
    Timetable,
    narrowed,
)
from engine.protocol.desk import Call, Correction, Draft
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
from engine.protocol.issuers import CorporateAction, Entitlement, Issue
from engine.protocol.oversight import Case, Quoting, Watch
from engine.protocol.papers import Requisites
from engine.protocol.shipping import Supply
from engine.protocol.solvency import Dated, Debt, Fund, Risk, Termination, Valuation
from engine.protocol.stops import Stop
from engine.protocol.tenders import Tender
from engine.protocol.terms import PriceKind
from engine.protocol.trading import Balance, Market, Order, Trade


class RecordTables:
    """`tables` is in the order in which a snapshot is applied, so what is referred to comes first."""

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
        self.timetables: dict[str, Timetable] = {}
        self.calendar: dict[date, CalendarDay] = {}
        self.days_off: dict[tuple[date, str, str], PartialDayOff] = {}
        self.changes: dict[int, PendingChange] = {}
        self.prices: dict[tuple[str, PriceKind], Price] = {}
        self.indices: dict[str, Index] = {}
        self.planned_halts: dict[int, PlannedHalt] = {}
        self.auctions: dict[int, Auction] = {}
        self.orders: dict[int, Order] = {}
        self.stops: dict[int, Stop] = {}
        self.calls: dict[int, Call] = {}
        self.drafts: dict[int, Draft] = {}
        self.trades: dict[int, Trade] = {}
        self.corrections: dict[int, Correction] = {}
        self.tenders: dict[int, Tender] = {}
        self.contracts: dict[int, Contract] = {}
        self.corporate_actions: dict[int, CorporateAction] = {}
        self.entitlements: dict[tuple[int, str], Entitlement] = {}
        self.issues: dict[str, Issue] = {}
        self.deliveries: dict[tuple[int, bool], Delivery] = {}
        self.supplies: dict[int, Supply] = {}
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
        self.terminations: dict[int, Termination] = {}
        self.watches: dict[str, Watch] = {}
        self.cases: dict[int, Case] = {}
        self.quotings: dict[tuple[str, str], Quoting] = {}
        self.tariffs: dict[date, Tariffs] = {}
        self.dues: dict[tuple[str, str], Dues] = {}
        self.fines: dict[int, Fine] = {}
        self.bills: dict[int, Bill] = {}
        self.requisites: dict[str, Requisites] = {}
        self.tables: dict[type[Record], dict[Any, Any]] = {
            Section: self.sections,
            Board: self.boards,
            Instrument: self.instruments,
            Market: self.markets,
            Participant: self.participants,
            Customer: self.clients,
            Account: self.accounts,
            User: self.users,
            Balance: self.balances,
            Timetable: self.timetables,
            CalendarDay: self.calendar,
            PartialDayOff: self.days_off,
            PendingChange: self.changes,
            Price: self.prices,
            Index: self.indices,
            PlannedHalt: self.planned_halts,
            Auction: self.auctions,
            Order: self.orders,
            Stop: self.stops,
            Call: self.calls,
            Draft: self.drafts,
            Correction: self.corrections,
            Trade: self.trades,
            Tender: self.tenders,
            Contract: self.contracts,
            CorporateAction: self.corporate_actions,
            Entitlement: self.entitlements,
            Issue: self.issues,
            Delivery: self.deliveries,
            Supply: self.supplies,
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
            Requisites: self.requisites,
        }

    def profile(self, instrument: Instrument) -> Profile:
        return self.boards[instrument.board].profile

    def calendar_for(self, section: str, currencies: Container[str] = ()) -> Calendar:
        return narrowed(self.calendar, self.days_off.values(), section, currencies)

    def calendar_of(self, instrument: Instrument) -> Calendar:
        """The days on which it trades and settles."""
        return self.calendar_for(self.boards[instrument.board].section, instrument.currencies)

    def section_of(self, ticker: str) -> str:
        return self.boards[self.instruments[ticker].board].section
