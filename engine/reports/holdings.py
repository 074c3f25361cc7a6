"""Every account's holdings and results, folded from the registers."""

from collections.abc import Iterable
from datetime import date

import msgspec
from sqlite_utils import Database

from engine.protocol.clock import DAY, start_of, to_moscow
from engine.protocol.holdings import Holding, ListHoldings
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Listing
from engine.reports.holding_book import HoldingBook
from engine.reports.holding_events import Events, Place

# When a ticker's line here changes, so has its past.
_STAMPS = """
    SELECT ticker, 'ended', count(*), total(lots) FROM terminations GROUP BY ticker
    UNION ALL SELECT ticker, 'recast', count(*), 0 FROM corporate_actions WHERE applied GROUP BY ticker
    UNION ALL SELECT ticker, 'cost', count(*), 0 FROM costs GROUP BY ticker
    UNION ALL SELECT ticker, 'shipped', count(*), total(paid) FROM supplies
        WHERE state NOT IN ('running', 'overdue') GROUP BY ticker
"""
# Every annulment is told in a notice, and those are far fewer than trades.
_ANNULLED = """
    SELECT json_extract(record, '$.subject') FROM notices
    WHERE number > ? AND kind IN ('trade_annulled', 'annulled_after_settlement', 'trade_ended')
"""
_SETTLEMENTS = "SELECT day, price FROM prices WHERE ticker = ? AND day >= ? AND kind = 'settlement' AND price"
_instrument = msgspec.json.Decoder(Instrument).decode


class Holdings:
    """A question folds only what is new, and anew the assets whose past has changed. One thread may ask."""

    def __init__(self) -> None:
        self._place: Place | None = None
        self._day = date.min
        self._stamps: set[tuple[str, str, int, float]] = set()
        self._books: dict[str, HoldingBook] = {}
        self._expired: set[str] = set()

    def of(
        self, db: Database, accounts: Iterable[str], day: date, period: ListHoldings | None = None
    ) -> list[Holding]:
        """The database must show one moment, of that `day`."""
        period = period or ListHoldings()
        until = min(period.until or day, day)
        since = period.since or until
        if since > (period.until or date.max):
            raise Refused(Reason.DOES_NOT_FIT, field="until")
        if since > until:
            return []
        self._catch_up(db, day)
        own, daily = set(accounts), period.since is not None
        return [
            held
            for _, book in sorted(self._books.items())
            for account in sorted(own.intersection(book.accounts))
            for held in book.of(account, since, until, daily)
        ]

    def _catch_up(self, db: Database, day: date) -> None:
        # If this fails half way, the next question begins anew.
        last, self._place, place = self._place, None, Place.of(db)
        listed = (_instrument(text) for (text,) in db.execute("SELECT record FROM instruments"))
        instruments, stamps = {each.ticker: each for each in listed}, set(db.execute(_STAMPS))
        if last is None or last == Place():
            self._books.clear()
            self._fold(Events(db, instruments, Place()))
            anew = set(self._books)
        else:
            rewritten = [*(stamps ^ self._stamps), *db.execute(_ANNULLED, [last.notices])]
            anew = {instruments[row[0]].asset for row in rewritten}
            if place != last:
                self._fold(Events(db, instruments, last))
            if anew:
                self._books = {asset: book for asset, book in self._books.items() if asset not in anew}
                self._fold(Events(db, instruments, Place(), anew))
        self._expired -= anew
        for future in (each for each in instruments.values() if each.future and each.asset in self._books):
            if future.ticker not in self._expired:
                self._settle(db, future, date.min if future.asset in anew else self._day)
        self._place, self._stamps, self._day = place, stamps, day

    def _fold(self, events: Events) -> None:
        day, midnight = date.min, 0
        for time, _, asset, apply, arguments in events:
            if time >= midnight:
                day = to_moscow(time).date()
                midnight = start_of(day) + DAY
            book = self._books.get(asset) or self._books.setdefault(asset, HoldingBook(asset))
            apply(book, day, *arguments)

    def _settle(self, db: Database, future: Instrument, since: date) -> None:
        """A future's day ends at its settlement price, and so does its life."""
        book = self._books[future.asset]
        for day, price in db.execute(_SETTLEMENTS, [future.ticker, since.isoformat()]):
            book.mark(date.fromisoformat(day), future, future.on_tick(price))
        if future.listing is Listing.ENDED:
            book.expire(future)
            self._expired.add(future.ticker)
