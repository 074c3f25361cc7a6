"""Fan-out of committed records: each user's own at once, the public market on a short timer."""

import time
from collections import deque
from collections.abc import Hashable, Iterable
from itertools import chain
from typing import cast

from engine.core.state import State, access
from engine.protocol.accounts import Cap, CreditLine, Exposure, Position, Posting
from engine.protocol.clock import start_of
from engine.protocol.day import Price
from engine.protocol.directory import Record, User, Venue
from engine.protocol.messages import AnyRecord, encoded_once
from engine.protocol.refusals import Refused
from engine.protocol.solvency import Dated, Fund, Risk, Valuation
from engine.protocol.terms import OrderState
from engine.protocol.trading import Balance, Market, Order, Trade
from engine.server import routing, visibility
from engine.server.market_data import books, quote, tender_depths
from engine.server.sessions import Session, Switchboard
from engine.server.tape import Tape

PUBLISH_SECONDS = 0.05
# A crowd of more than a hundred gets its updates less often.
MOST_UPDATES_A_SECOND = 2000
# A turn gives a round so long, or, lest a rush starve it, this share of the time since it last had any.
ROUND_STEP_SECONDS, ROUND_SHARE = 0.0003, 0.2
# An auction's depth is sorted anew each time.
PUBLISH_BIDS_SECONDS = 0.25
_OF_A_MARKET = frozenset({Trade, Market, Price, Position})
_FIGURES = frozenset({Exposure, Position, Cap, CreditLine, Risk, Dated, Fund, Valuation})


class _Round:
    """One update of the public market for everybody. A book is drawn as it stands when its step comes."""

    def __init__(self, switchboard: Switchboard, shared: list[AnyRecord], changed: set[str]) -> None:
        self._switchboard, self._shared = switchboard, shared
        self._sessions = deque(switchboard.sessions.values())
        self._undrawn = changed & set[str]().union(*(session.following for session in self._sessions))
        self._books: dict[str, dict[Session, tuple[AnyRecord, AnyRecord]]] = {}
        self._stepped = time.monotonic()

    def go_on(self, state: State) -> bool:
        """A few steps, so that orders are not kept waiting behind a crowd. False once it is over."""
        now = time.monotonic()
        until = now + max(ROUND_STEP_SECONDS, ROUND_SHARE * (now - self._stepped))
        while self._sessions and time.monotonic() < until:
            if self._undrawn:
                self._draw(state, self._undrawn.pop())
            else:
                self._send(state, self._sessions.popleft())
        self._stepped = time.monotonic()
        return bool(self._sessions)

    def _draw(self, state: State, ticker: str) -> None:
        followers = [session for session in self._sessions if ticker in session.following]
        drawn = books(state, ticker, [session.user for session in followers])
        self._books[ticker] = dict(zip(followers, drawn, strict=True))

    def _send(self, state: State, session: Session) -> None:
        own = (self._books[ticker].get(session, ()) for ticker in session.following & self._books.keys())
        if self._switchboard.is_open(session) and (records := tuple(chain(self._shared, *own))):
            self._switchboard.update(session, state.time, records)
            self._switchboard.flush()


class Feed:
    def __init__(self, switchboard: Switchboard) -> None:
        self._switchboard = switchboard
        self.tape = Tape()
        self._prints: list[AnyRecord] = []
        self._changed: set[str] = set()
        self._bid_in: set[int] = set()
        self._next_round = self._bids_published = 0.0
        self._round: _Round | None = None

    def welcome(self, state: State, user: User) -> tuple[AnyRecord, ...]:
        quotes = (quote(state, ticker) for ticker in state.instruments)
        depths = (
            d for tender, d in tender_depths(state, state.tenders) if visibility.view(state, user, [tender])
        )
        return (*visibility.view(state, user, routing.live(state, user)), *quotes, *depths)

    def follow(self, state: State, session: Session, tickers: Iterable[str]) -> None:
        wanted = frozenset(tickers)
        fresh, session.following = (wanted - session.following) & state.instruments.keys(), wanted
        if fresh:
            drawn = (books(state, ticker, [session.user])[0] for ticker in fresh)
            self._switchboard.update(session, state.time, tuple(chain(*drawn)))

    def distribute(self, state: State, events: list[Record]) -> None:
        kinds = set(map(type, events))
        if User in kinds or Venue in kinds:
            self._review_rights(state)
        news = self._sift(state, events)
        firms = self._switchboard.by_participant
        for participant, records in routing.by_participant(state, news, firms).items():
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
                if type(record) in _OF_A_MARKET:
                    changed.add(cast(Market, record).ticker)
                if type(record) in _FIGURES:
                    figures[type(record), record.key] = record
                else:
                    news.append(record)
        if trades:
            self._prints += self.tape.add(state, trades)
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
        """Quotes go out as they stand when a round begins; every trade goes out."""
        now = time.monotonic()
        if self._bid_in and now >= self._bids_published + PUBLISH_BIDS_SECONDS:
            self._publish_bids(state)
        if not self._round and self._changed and now >= self._next_round:
            changed, crowd = self._changed & state.instruments.keys(), len(self._switchboard.sessions)
            quotes = [encoded_once(quote(state, ticker)) for ticker in changed]
            self._round = _Round(self._switchboard, self._prints + quotes, changed)
            self._prints, self._changed = [], set()
            self._next_round = now + max(PUBLISH_SECONDS, crowd / MOST_UPDATES_A_SECOND)
        if self._round and not self._round.go_on(state):
            self._round = None

    def _publish_bids(self, state: State) -> None:
        depths = tender_depths(state, self._bid_in)
        self._bid_in, self._bids_published = set(), time.monotonic()
        for session in list(self._switchboard.sessions.values()):
            if seen := tuple(
                shown for tender, shown in depths if visibility.view(state, session.user, [tender])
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
