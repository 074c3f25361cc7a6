"""Fan-out of committed records: each user's own at once, the public market on a short timer."""

import time
from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import chain
from typing import cast

import msgspec
from msgspec.structs import replace

from engine.checks import allocation
from engine.core.auctions import calls
from engine.core.state import State, access
from engine.protocol.accounts import Cap, CreditLine, Exposure, Position, Posting
from engine.protocol.base import MAX_LIST
from engine.protocol.clock import start_of
from engine.protocol.day import Price
from engine.protocol.directory import Record, User, Venue
from engine.protocol.messages import AnyRecord, encode
from engine.protocol.quotes import Depth, Places, Print, Quote
from engine.protocol.refusals import Refused
from engine.protocol.solvency import Dated, Fund, Risk, Valuation
from engine.protocol.tenders import Tender, TenderDepth
from engine.protocol.terms import OrderState, Side
from engine.protocol.trading import Balance, Market, Order, Trade
from engine.server import visibility
from engine.server.sessions import Session, Switchboard

PUBLISH_SECONDS = 0.05
# A crowd of more than a hundred gets its updates less often.
MOST_UPDATES_A_SECOND, SESSIONS_A_TURN = 2000, 20
# An auction's depth is sorted anew each time.
PUBLISH_BIDS_SECONDS = 0.25
PLACES_OF_A_SIDE = 500
_OF_A_MARKET = Trade, Market, Price, Position
_FIGURES = frozenset({Exposure, Position, Cap, CreditLine, Risk, Dated, Fund, Valuation})


def quote(state: State, ticker: str) -> Quote:
    totals = replace(state.totals(ticker), open_interest=state.open_interest[ticker])
    if state.markets[ticker].call:
        _, price, lots = calls.indicative(state, ticker)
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


def places(state: State, shown: Depth) -> dict[tuple[str, str], list[tuple[int, int, int]]]:
    """(order, orders ahead, lots ahead) at the best prices shown, by participant and client."""
    found: defaultdict[tuple[str, str], list[tuple[int, int, int]]] = defaultdict(list)
    book, shown_levels = state.books[shown.ticker], {Side.BUY: shown.bids, Side.SELL: shown.asks}
    known = {
        side: book[side].places((price for price, _ in levels), PLACES_OF_A_SIDE)
        for side, levels in shown_levels.items()
    }
    for (owner, side), numbers in book.owned.items():
        if own := known[side].keys() & numbers:
            client = state.clients.get(owner)
            found[(client.participant, owner) if client else (owner, "")] += map(known[side].__getitem__, own)
    return found


class _Book:
    """An instrument's depth, encoded once for all who follow it, and the places of their orders in it."""

    def __init__(self, state: State, ticker: str) -> None:
        shown = depth(state, ticker)
        self._ticker, self._depth = ticker, _encoded(shown)
        self._places: defaultdict[str, dict[str, list[tuple[int, int, int]]]] = defaultdict(dict)
        for (participant, client), own in places(state, shown).items():
            self._places[participant][client] = own

    def seen_by(self, user: User) -> tuple[AnyRecord, AnyRecord]:
        firms = self._places.get(user.participant, {}).items()
        own = chain.from_iterable(each for client, each in firms if user.acts_for(client))
        return self._depth, Places(self._ticker, tuple(own))


def _encoded(record: Record) -> AnyRecord:
    return cast(AnyRecord, msgspec.Raw(encode(record)))


class Feed:
    def __init__(self, switchboard: Switchboard) -> None:
        self._switchboard = switchboard
        self._prints: list[Print] = []
        self._changed: set[str] = set()
        self._bid_in: set[int] = set()
        self._next_round = self._bids_published = 0.0
        # The round of updates under way: who is yet to get it, and what it holds.
        self._round: list[Session] = []
        self._shared: tuple[AnyRecord, ...] = ()
        self._books: dict[str, _Book] = {}

    def welcome(self, state: State, user: User) -> tuple[AnyRecord, ...]:
        # Trades are left to the history query, which runs off this thread.
        live = state.records(trades=False, finished=False)
        quotes = (quote(state, ticker) for ticker in state.instruments)
        depths = (
            d for tender, d in tender_depths(state, state.tenders) if visibility.view(state, user, [tender])
        )
        return (*visibility.view(state, user, live), *quotes, *depths)

    def follow(self, state: State, session: Session, tickers: Iterable[str]) -> None:
        wanted = frozenset(tickers)
        fresh, session.following = (wanted - session.following) & state.instruments.keys(), wanted
        if fresh:
            books = (_Book(state, ticker).seen_by(session.user) for ticker in fresh)
            self._switchboard.update(session, state.time, tuple(chain(*books)))

    def distribute(self, state: State, events: list[Record]) -> None:
        kinds = set(map(type, events))
        if User in kinds or Venue in kinds:
            self._review_rights(state)
        news = self._sift(state, events)
        firms = self._switchboard.by_participant
        routed = visibility.by_participant(state, news, firms)
        # The staff belong to the exchange itself.
        routed[state.venue.code] = news
        for participant, records in routed.items():
            for session in firms.get(participant, ()):
                if seen := visibility.view(state, session.user, records):
                    self._switchboard.update(session, state.time, seen)

    def _sift(self, state: State, events: list[Record]) -> list[Record]:
        """Notes what the public feed must tell, and returns what is worth sending at once.

        Of a figure that is only its last version, and postings are asked for.
        """
        news: list[Record] = []
        figures: dict[Hashable, Record] = {}
        trades, changed = [], self._changed
        for record in events:
            if type(record) is Balance:
                figures[record.account, record.asset] = record
            elif type(record) is Order:
                news.append(record)
                if record.tender:
                    self._note_bid(state, record)
                else:
                    changed.add(record.ticker)
            elif type(record) is not Posting:
                if type(record) is Trade and record.number in state.trades:
                    trades.append(record)
                if isinstance(record, _OF_A_MARKET):
                    changed.add(record.ticker)
                if type(record) in _FIGURES:
                    figures[type(record), record.key] = record
                else:
                    news.append(record)
        self._prints += visibility.tape(trades)
        return [*news, *figures.values()]

    def _note_bid(self, state: State, bid: Order) -> None:
        """Of a closed auction, not even a repeated quote may tell others that a bid has come."""
        tender = state.tenders.get(bid.tender)
        if tender and tender.terms.open and bid.state is not OrderState.REFUSED:
            self._bid_in.add(bid.tender)

    def seconds_until_due(self) -> float | None:
        if self._round:
            return 0.0
        times = [self._next_round] if self._changed else []
        times += [self._bids_published + PUBLISH_BIDS_SECONDS] if self._bid_in else []
        return max(0.0, min(times) - time.monotonic()) if times else None

    def publish(self, state: State) -> None:
        """Books and quotes go out as they stand when a round begins; every trade goes out."""
        now = time.monotonic()
        if self._bid_in and now >= self._bids_published + PUBLISH_BIDS_SECONDS:
            self._publish_bids(state)
        if self._round:
            self._go_round(state)
        elif self._changed and now >= self._next_round:
            changed, sessions = self._changed & state.instruments.keys(), self._switchboard.sessions.values()
            followed = set[str]().union(*(session.following for session in sessions)) & changed
            self._books = {ticker: _Book(state, ticker) for ticker in followed}
            self._shared = tuple(
                map(_encoded, (*self._prints, *(quote(state, ticker) for ticker in changed)))
            )
            self._prints, self._changed, self._round = [], set(), list(sessions)
            self._next_round = now + max(PUBLISH_SECONDS, len(sessions) / MOST_UPDATES_A_SECOND)
            self._go_round(state)

    def _go_round(self, state: State) -> None:
        """A few sessions a turn, so that orders are not kept waiting behind a crowd."""
        some, self._round = self._round[:SESSIONS_A_TURN], self._round[SESSIONS_A_TURN:]
        for session in filter(self._switchboard.is_open, some):
            books = (self._books[ticker] for ticker in session.following & self._books.keys())
            if records := tuple(chain(self._shared, *(book.seen_by(session.user) for book in books))):
                self._switchboard.update(session, state.time, records)

    def _publish_bids(self, state: State) -> None:
        depths = tender_depths(state, self._bid_in)
        self._bid_in, self._bids_published = set(), time.monotonic()
        for session in list(self._switchboard.sessions.values()):
            if seen := tuple(
                depth for tender, depth in depths if visibility.view(state, session.user, [tender])
            ):
                self._switchboard.update(session, state.time, seen)

    def _review_rights(self, state: State) -> None:
        """End the sessions of users who lost access, and restart those whose view has changed."""
        for session in list(self._switchboard.sessions.values()):
            before, session.user = session.user, state.users[session.user.code]
            try:
                access.check_access(state, session.user)
            except Refused as error:
                self._switchboard.end(session, error.refusal)
                continue
            new_day = session.since < start_of(state.venue.day)
            new_view = (before.clients, before.alias) != (session.user.clients, session.user.alias)
            if new_day or new_view:
                self._switchboard.end(session)
