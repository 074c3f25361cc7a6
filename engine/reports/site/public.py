"""One moment of a store, and what of it may be shown at all. It only reads."""

from collections import defaultdict
from datetime import date
from fractions import Fraction
from itertools import takewhile

from sqlite_utils import Database

from engine.protocol.changes import ChangeState
from engine.protocol.clock import DAY, start_of, to_moscow
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import ActionKind, CorporateAction
from engine.protocol.terms import Listing, Phase
from engine.protocol.trading import Trade
from engine.reports.site.tables import Link, file_name
from engine.store import past
from engine.store.journal import Batch, Journal, entries_of
from engine.store.registers import registered
from engine.store.snapshots import Snapshots


class Public:
    """`instruments` have been in force or are announced to be. `sessions` gives each day's tickers."""

    def __init__(self, db: Database) -> None:
        self.db, self._journal = db, Journal(db)
        # The registers may be a little behind the journal, and the state must not be ahead of them.
        self.batch = registered(db)
        self.hash, self.time = self._journal.hash_of(self.batch), self._journal.time_of(self.batch)
        # Timetables and the calendar are in no register.
        self.state, start = Snapshots(db, self._journal).read(until=self.batch)
        for batch in takewhile(lambda batch: batch.number <= self.batch, self._journal.batches(start)):
            for entry in entries_of(batch):
                for record in entry.events:
                    self.state.apply(record)
        self.today = self.state.venue.day
        self.sessions = self._sessions()
        # A draft may be ended without ever having been in force.
        traded = {ticker for tickers in self.sessions.values() for ticker in tickers}
        self.changes = [each for each in self.state.changes.values() if each.state is ChangeState.PENDING]
        announced = {each.ticker for each in self.changes if each.listing is Listing.IN_FORCE}
        known = traded | announced
        self.instruments = {
            each.ticker: each
            for each in sorted(self.state.instruments.values(), key=lambda i: (self.section(i), i.ticker))
            if each.listing in (Listing.IN_FORCE, Listing.SUSPENDED) or each.ticker in known
        }
        self.boards = {each.board: self.state.boards[each.board] for each in self.instruments.values()}
        self.sections = {each.section: self.state.sections[each.section] for each in self.boards.values()}
        self.currencies = {code for each in self.instruments.values() for code in each.currencies}
        wanted = "corporate_actions WHERE kind IN ('dividend', 'split') AND state != 'withdrawn'"
        self.actions = defaultdict[str, list[CorporateAction]](list)
        for action in past.records(db, CorporateAction, f"{wanted} ORDER BY day DESC, number DESC"):
            self.actions[action.ticker].append(action)
        self.prices = defaultdict[tuple[str, date], dict[str, int]](dict)
        query = "SELECT ticker, day, kind, price FROM prices WHERE price AND kind != 'current'"
        for ticker, day, kind, price in db.execute(query):
            self.prices[ticker, date.fromisoformat(day)][kind] = price

    def section(self, instrument: Instrument) -> str:
        """Its name."""
        return self.state.sections[self.state.boards[instrument.board].section].name

    def link(self, ticker: str) -> Link:
        return Link(ticker, f"instruments/{file_name(ticker)}", self.instruments[ticker].name)

    def board(self, code: str) -> str:
        """Its name, with its code if another has the same."""
        name = self.boards[code].name
        return name if sum(each.name == name for each in self.boards.values()) == 1 else f"{name} ({code})"

    def split_between(self, ticker: str, earlier: date, later: date) -> Fraction:
        """How many shares of the later day one of the earlier day has become."""
        times = Fraction(1)
        for action in self.actions.get(self.state.instruments[ticker].asset, ()):
            if action.kind is ActionKind.SPLIT and earlier < to_moscow(action.applied).date() <= later:
                times *= Fraction(action.new, action.old)
        return times

    def is_running(self, ticker: str, day: date) -> bool:
        return day == self.today and self.state.markets[ticker].phase is not Phase.CLOSED

    def first_changed_day(self, batch: int, journal_hash: str) -> date:
        """The days before it have the orders and trades that they had at that place of the journal."""
        if not batch or batch > self.batch or self._journal.hash_of(batch) != journal_hash:
            return date.min
        if batch == self.batch:
            return date.max
        times = [self._journal.time_of(batch)]
        annulling = """SELECT batch, time, CAST(entries AS BLOB), hash FROM journal
            WHERE batch > ? AND instr(entries, '"annulled":true')"""
        for row in self.db.execute(annulling, [batch]):
            times += (r.time for e in entries_of(Batch(*row)) for r in e.events if isinstance(r, Trade))
        return to_moscow(min(times)).date()

    def _sessions(self) -> dict[date, set[str]]:
        found = defaultdict[date, set[str]](set)
        # An auction with one initiator may be allocated on a day when its board does not open.
        query = """SELECT DISTINCT ticker, (time - :dawn) / :day FROM phases WHERE phase != 'closed'
            UNION SELECT ticker, (time - :dawn) / :day FROM trades WHERE tender > 0"""
        dawn = start_of(date(2015, 1, 1)) % DAY
        for ticker, days in self.db.execute(query, {"dawn": dawn, "day": DAY}):
            found[to_moscow(dawn + days * DAY + DAY // 2).date()].add(ticker)
        # Of two phases at one instant the register keeps the later, but each session leaves its average.
        for ticker, day in self.db.execute("SELECT ticker, day FROM prices WHERE kind = 'average'"):
            found[date.fromisoformat(day)].add(ticker)
        return dict(sorted(found.items()))
