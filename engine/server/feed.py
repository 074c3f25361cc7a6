"""Fan-out of committed records: each user's own at once, the public market on a short timer."""

import time
from collections import defaultdict
from collections.abc import Iterable

from msgspec.structs import replace

from engine.core import auctions, checks
from engine.core.state import State
from engine.protocol import allocation
from engine.protocol.accounts import Cap, CreditLine, Exposure, Position, Posting
from engine.protocol.base import MAX_LIST
from engine.protocol.clock import start_of
from engine.protocol.day import Price
from engine.protocol.directory import Record, User, Venue
from engine.protocol.messages import AnyRecord
from engine.protocol.refusals import Refused
from engine.protocol.tenders import Tender, TenderDepth
from engine.protocol.terms import OrderState, Side
from engine.protocol.trading import Balance, Depth, Market, Order, Places, Print, Quote, Trade
from engine.server import visibility
from engine.server.sessions import Session, Switchboard

PUBLISH_SECONDS = 0.05
# An auction's depth is sorted anew each time.
PUBLISH_BIDS_SECONDS = 0.25
PLACES_LEVELS = 100
_FIGURES = frozenset({Balance, Exposure, Position, Cap, CreditLine})


def quote(state: State, ticker: str) -> Quote:
    totals = replace(state.totals(ticker), open_interest=state.open_interest[ticker])
    if state.markets[ticker].call:
        _, price, lots = auctions.indicative(state, ticker)
        return replace(totals, indicative=price, indicative_lots=lots)
    book = state.books[ticker]
    bid, bid_lots = (book[Side.BUY].levels(1) or ((None, 0),))[0]
    ask, ask_lots = (book[Side.SELL].levels(1) or ((None, 0),))[0]
    return replace(totals, bid=bid, bid_lots=bid_lots, ask=ask, ask_lots=ask_lots)


def depth(state: State, ticker: str) -> Depth:
    """SPVB 5.1.3(5): in a call, nobody's orders are shown."""
    if state.markets[ticker].call:
        return Depth(ticker)
    book, most = state.books[ticker], state.profile(state.instruments[ticker]).depth_levels or None
    bids, asks = book[Side.BUY], book[Side.SELL]
    return Depth(ticker, bids.levels(most), asks.levels(most), bids.market_lots, asks.market_lots)


def tender_depths(state: State, numbers: Iterable[int]) -> list[tuple[Tender, TenderDepth]]:
    """Of those that are open and running (SPVB 5.1.1(5))."""
    found = []
    for tender in filter(None, map(state.tenders.get, numbers)):
        if tender.terms.open and not tender.stage.is_over:
            bids = state.bids[tender.number].values()
            levels, budgets = allocation.levels(tender.terms, bids), sum(bid.budget or 0 for bid in bids)
            found.append((tender, TenderDepth(tender.number, tuple(levels[:MAX_LIST]), min(budgets, 2**62))))
    return found


def queues(state: State, shown: Depth) -> dict[str, list[tuple[Order, int, int]]]:
    """Each participant's orders at the prices shown, with the orders and lots ahead of them."""
    by_participant = defaultdict(list)
    for side, levels in ((Side.BUY, shown.bids), (Side.SELL, shown.asks)):
        for price, _ in levels[:PLACES_LEVELS]:
            for number, orders_ahead, lots_ahead in state.books[shown.ticker][side].places(price):
                order = state.orders[number]
                by_participant[order.participant].append((order, orders_ahead, lots_ahead))
    return by_participant


class Feed:
    def __init__(self, switchboard: Switchboard) -> None:
        self._switchboard = switchboard
        self._prints: list[Print] = []
        self._changed: set[str] = set()
        self._bid_in: set[int] = set()
        self._published = self._bids_published = 0.0

    def welcome(self, state: State, user: User) -> tuple[AnyRecord, ...]:
        # Trades are left to the history query, which runs off this thread.
        live = state.records(trades=False)
        quotes = (quote(state, ticker) for ticker in state.instruments)
        depths = (
            d for tender, d in tender_depths(state, state.tenders) if visibility.view(state, user, [tender])
        )
        return (*visibility.view(state, user, live), *quotes, *depths)

    def follow(self, state: State, session: Session, tickers: Iterable[str]) -> None:
        wanted = frozenset(tickers)
        fresh, session.following = (wanted - session.following) & state.instruments.keys(), wanted
        self._send_books(state, [session], fresh, ())

    def distribute(self, state: State, events: list[Record]) -> None:
        self._review_rights(state, events)
        sessions = list(self._switchboard.sessions.values())
        # Only a figure's last version in the batch is worth sending, and postings are asked for.
        figures = {(type(record), record.key): record for record in events if type(record) in _FIGURES}
        events = [r for r in events if type(r) not in _FIGURES and type(r) is not Posting] + list(
            figures.values()
        )
        routed: dict[str, list[Record]] = {session.user.participant: [] for session in sessions}
        for record in events:
            if isinstance(record, Order) and record.tender:
                # Not even a repeated quote may tell others that a bid has come.
                tender = state.tenders.get(record.tender)
                if tender and tender.terms.open and record.state is not OrderState.REFUSED:
                    self._bid_in.add(record.tender)
            elif isinstance(record, Order | Trade | Market | Price | Position):
                self._changed.add(record.ticker)
            participants = visibility.concerned(state, record)
            for participant in routed if participants is None else participants:
                if participant in routed:
                    routed[participant].append(record)
        self._prints += visibility.tape(
            r for r in events if isinstance(r, Trade) and r.number in state.trades
        )
        for session in sessions:
            user = session.user
            if seen := visibility.view(
                state, user, events if user.role.is_staff else routed[user.participant]
            ):
                self._switchboard.update(session, state.time, seen)

    def seconds_until_due(self) -> float | None:
        times = [self._published + PUBLISH_SECONDS] if self._changed else []
        times += [self._bids_published + PUBLISH_BIDS_SECONDS] if self._bid_in else []
        return max(0.0, min(times) - time.monotonic()) if times else None

    def publish(self, state: State) -> None:
        """Books and quotes go out as they now stand; every trade goes out."""
        if self._bid_in and time.monotonic() >= self._bids_published + PUBLISH_BIDS_SECONDS:
            self._publish_bids(state)
        if not self._changed or time.monotonic() < self._published + PUBLISH_SECONDS:
            return
        changed = self._changed & state.instruments.keys()
        shared: tuple[AnyRecord, ...] = (*self._prints, *(quote(state, ticker) for ticker in changed))
        self._prints, self._changed, self._published = [], set(), time.monotonic()
        self._send_books(state, list(self._switchboard.sessions.values()), changed, shared)

    def _publish_bids(self, state: State) -> None:
        depths = tender_depths(state, self._bid_in)
        self._bid_in, self._bids_published = set(), time.monotonic()
        for session in list(self._switchboard.sessions.values()):
            if seen := tuple(
                depth for tender, depth in depths if visibility.view(state, session.user, [tender])
            ):
                self._switchboard.update(session, state.time, seen)

    def _send_books(
        self, state: State, sessions: list[Session], tickers: Iterable[str], shared: tuple[AnyRecord, ...]
    ) -> None:
        followed = set[str]().union(*(session.following for session in sessions)).intersection(tickers)
        depths = {ticker: depth(state, ticker) for ticker in followed}
        queued = {ticker: queues(state, shown) for ticker, shown in depths.items()}
        for session in sessions:
            records = list(shared)
            for ticker in session.following & followed:
                own = queued[ticker].get(session.user.participant, ())
                places = tuple(
                    (o.number, ahead, lots) for o, ahead, lots in own if session.user.acts_for(o.client)
                )
                records += depths[ticker], Places(ticker, places)
            if records:
                self._switchboard.update(session, state.time, tuple(records))

    def _review_rights(self, state: State, events: list[Record]) -> None:
        """End the sessions of users who lost access, and restart those whose view has changed."""
        if not any(isinstance(record, User | Venue) for record in events):
            return
        for session in list(self._switchboard.sessions.values()):
            before, session.user = session.user, state.users[session.user.code]
            try:
                checks.check_access(state, session.user)
            except Refused as error:
                self._switchboard.end(session, error.refusal)
                continue
            new_day = session.since < start_of(state.venue.day)
            new_view = (before.clients, before.alias) != (session.user.clients, session.user.alias)
            if new_day or new_view or not session.user.own_password:
                self._switchboard.end(session)
