"""A local copy of all that the signed-in user may see."""

from collections.abc import Iterable

from engine.checks import limits, standing
from engine.checks.bidding import Stake
from engine.checks.tables import RecordTables
from engine.protocol.accounts import (
    HOME_CURRENCY,
)
from engine.protocol.desk import Notice
from engine.protocol.directory import (
    Account,
    Record,
    User,
    Venue,
)
from engine.protocol.instrument import Instrument
from engine.protocol.oversight import Alert
from engine.protocol.quotes import Depth, Places, Quote
from engine.protocol.tenders import TenderDepth
from engine.protocol.terms import InstrumentKind, OrderState, Side
from engine.protocol.trading import Fill, Offer, Order


class Mirror(RecordTables):
    """Each table maps a record's key to its newest version. The tape is left to whoever wants it."""

    def __init__(self) -> None:
        super().__init__()
        self.user_code = ""
        self.quotes: dict[str, Quote] = {}
        self.depths: dict[str, Depth] = {}
        self.places: dict[str, Places] = {}
        self.accounts_of: dict[str, list[Account]] = {}
        self.active_orders: dict[int, Order] = {}
        self.offers: dict[int, Offer] = {}
        self.fills: dict[tuple[int, Side], Fill] = {}
        self.notices: dict[int, Notice] = {}
        self.tender_depths: dict[int, TenderDepth] = {}
        self.alerts: dict[int, Alert] = {}
        self.tables |= {
            Quote: self.quotes,
            Depth: self.depths,
            Places: self.places,
            Offer: self.offers,
            Fill: self.fills,
            Notice: self.notices,
            TenderDepth: self.tender_depths,
            Alert: self.alerts,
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
