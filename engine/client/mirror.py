"""A local copy of all that the signed-in user may see."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from engine.protocol.day import Auction, CalendarDay, Index, PlannedHalt, Price, Timetable
from engine.protocol.desk import Call, Draft, Notice
from engine.protocol.directory import (
    Account,
    Board,
    Customer,
    Instrument,
    Participant,
    Profile,
    Record,
    Section,
    User,
    Venue,
)
from engine.protocol.terms import AccountKind, OrderState, PriceKind, Side
from engine.protocol.trading import Balance, Depth, Fill, Market, Offer, Order, Places, Quote, Trade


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
        self.timetables: dict[str, Timetable] = {}
        self.calendar: dict[date, CalendarDay] = {}
        self.planned_halts: dict[int, PlannedHalt] = {}
        self.auctions: dict[int, Auction] = {}
        self.prices: dict[tuple[str, PriceKind], Price] = {}
        self.indices: dict[str, Index] = {}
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
            Timetable: self.timetables,
            CalendarDay: self.calendar,
            PlannedHalt: self.planned_halts,
            Auction: self.auctions,
            Price: self.prices,
            Index: self.indices,
        }

    @property
    def user(self) -> User:
        return self.users[self.user_code]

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

    def accounts_for(self, participant: str, client: str, side: Side) -> list[Account]:
        """The accounts that an order for this owner and side may name."""
        accounts = self.accounts_of.get(client or participant, [])
        return [account for account in accounts if account.kind is AccountKind.paying_for(side)]

    def free(self, account: str, asset: str) -> int:
        balance = self.balances.get((account, asset))
        return balance.free if balance else 0
