"""A local copy of all that the signed-in user may see."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from engine.checks import limits, standing
from engine.checks.bidding import Stake
from engine.protocol.accounts import (
    HOME_CURRENCY,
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
from engine.protocol.day import Auction, CalendarDay, Index, PlannedHalt, Price, Timetable
from engine.protocol.desk import Call, Correction, Draft, Notice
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
from engine.protocol.oversight import Alert, Case, Quoting, Watch
from engine.protocol.quotes import Depth, Places, Quote
from engine.protocol.solvency import Dated, Debt, Fund, Risk, Termination, Valuation
from engine.protocol.tenders import Tender, TenderDepth
from engine.protocol.terms import InstrumentKind, OrderState, PriceKind, Side
from engine.protocol.trading import Balance, Fill, Market, Offer, Order, Trade


class Mirror:
    """Each table maps a record's key to its newest version. The tape is left to whoever wants it."""

    def __init__(self) -> None:
        self.user_code = ""
        self.venue = Venue("", "", date.min)
        self.sections: dict[str, Section] = {}
        self.boards: dict[str, Board] = {}
        self.instruments: dict[str, Instrument] = {}
        self.markets: dict[str, Market] = {}
        self.quotes: dict[str, Quote] = {}
        self.depths: dict[str, Depth] = {}
        self.places: dict[str, Places] = {}
        self.participants: dict[str, Participant] = {}
        self.clients: dict[str, Customer] = {}
        self.accounts: dict[str, Account] = {}
        self.accounts_of: dict[str, list[Account]] = {}
        self.users: dict[str, User] = {}
        self.balances: dict[tuple[str, str], Balance] = {}
        self.orders: dict[int, Order] = {}
        self.active_orders: dict[int, Order] = {}
        self.offers: dict[int, Offer] = {}
        self.fills: dict[tuple[int, Side], Fill] = {}
        self.trades: dict[int, Trade] = {}
        self.notices: dict[int, Notice] = {}
        self.calls: dict[int, Call] = {}
        self.drafts: dict[int, Draft] = {}
        self.corrections: dict[int, Correction] = {}
        self.timetables: dict[str, Timetable] = {}
        self.calendar: dict[date, CalendarDay] = {}
        self.planned_halts: dict[int, PlannedHalt] = {}
        self.auctions: dict[int, Auction] = {}
        self.prices: dict[tuple[str, PriceKind], Price] = {}
        self.indices: dict[str, Index] = {}
        self.tenders: dict[int, Tender] = {}
        self.tender_depths: dict[int, TenderDepth] = {}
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
        self.terminations: dict[int, Termination] = {}
        self.watches: dict[str, Watch] = {}
        self.alerts: dict[int, Alert] = {}
        self.cases: dict[int, Case] = {}
        self.quotings: dict[tuple[str, str], Quoting] = {}
        self.tariffs: dict[date, Tariffs] = {}
        self.dues: dict[tuple[str, str], Dues] = {}
        self.fines: dict[int, Fine] = {}
        self.bills: dict[int, Bill] = {}
        self.tables: dict[type[Record], dict[Any, Any]] = {
            Section: self.sections,
            Board: self.boards,
            Instrument: self.instruments,
            Market: self.markets,
            Quote: self.quotes,
            Depth: self.depths,
            Places: self.places,
            Participant: self.participants,
            Customer: self.clients,
            Account: self.accounts,
            User: self.users,
            Balance: self.balances,
            Order: self.orders,
            Offer: self.offers,
            Fill: self.fills,
            Trade: self.trades,
            Notice: self.notices,
            Call: self.calls,
            Draft: self.drafts,
            Correction: self.corrections,
            Timetable: self.timetables,
            CalendarDay: self.calendar,
            PlannedHalt: self.planned_halts,
            Auction: self.auctions,
            Price: self.prices,
            Index: self.indices,
            Tender: self.tenders,
            TenderDepth: self.tender_depths,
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
            Alert: self.alerts,
            Case: self.cases,
            Quoting: self.quotings,
            Tariffs: self.tariffs,
            Dues: self.dues,
            Fine: self.fines,
            Bill: self.bills,
        }

    @property
    def user(self) -> User:
        return self.users[self.user_code]

    @property
    def currencies(self) -> list[str]:
        """Those that instruments are paid in or deliver, the rouble first."""
        listed = self.instruments.values()
        found = {i.currency for i in listed} | {i.asset for i in listed if i.kind is InstrumentKind.CURRENCY}
        return sorted(found, key=lambda code: (code != HOME_CURRENCY, code))

    @property
    def defaulters(self) -> dict[str, str]:
        """Each owner that may only reduce its risk, with an account that makes it so."""
        return standing.defaulters(self)

    def reset(self, user: str, records: Iterable[Record]) -> None:
        self.user_code = user
        for table in (*self.tables.values(), self.active_orders, self.accounts_of):
            table.clear()
        self.apply(records)

    def apply(self, records: Iterable[Record]) -> None:
        for record in records:
            table = self.tables.get(type(record))
            if table is not None:
                table[record.key] = record
                if type(record) is Order:
                    if record.state is OrderState.ACTIVE:
                        self.active_orders[record.number] = record
                    else:
                        self.active_orders.pop(record.number, None)
                elif type(record) is Account:
                    record.put_among(self.accounts_of.setdefault(record.owner, []))
            elif isinstance(record, Venue):
                self.venue = record

    def profile(self, instrument: Instrument) -> Profile:
        return self.boards[instrument.board].profile

    def accounts_for(self, participant: str, client: str, side: Side, ticker: str) -> list[Account]:
        """The accounts that an order for this owner, side and instrument may name, the usual kind first."""
        instrument = self.instruments.get(ticker) or Instrument(ticker, "", "", 0, 1)
        accounts = self.accounts_of.get(client or participant, [])
        return [
            account for kind in instrument.account_kinds(side) for account in accounts if account.kind is kind
        ]

    def free(self, account: str, asset: str) -> int:
        return limits.free(self, account, asset)

    def stake(self, tender: int, participant: str) -> Stake:
        stake = Stake()
        for order in self.active_orders.values():
            if (order.tender, order.participant) == (tender, participant):
                stake = stake.plus(order)
        return stake
