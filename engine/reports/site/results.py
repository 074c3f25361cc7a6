"""A day's results and bulletin, and an instrument's history."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

import msgspec
from msgspec.structs import replace

from engine.protocol.amounts import WHOLE, divide_half_up, to_decimal
from engine.protocol.archive import Form, Report, Scope
from engine.protocol.clock import DAY, start_of
from engine.protocol.terms import Listing, PriceKind
from engine.reports.bulletin import bulletin
from engine.reports.document import Document, money
from engine.reports.site.public import Public
from engine.reports.site.tables import Field, Link, Table, Value
from engine.reports.site.terms import term
from engine.reports.source import Source

TICKER = Field("ticker", ("Инструмент", "Instrument"))
DATE = Field("day", ("Дата", "Date"))
SECTION = Field("section", ("Секция", "Section"), "group")
NAME = Field("name", ("Наименование", "Name"), "data")
_OFFICIAL = [PriceKind(kind) for kind in ("opening", "closing", "market", "recognised", "settlement")]
_FIGURES = (
    Field("price", ("Цена дня", "Day's price"), "number"),
    Field("change_percent", ("Изменение, %", "Change, %"), "change"),
    Field("first", ("Первая", "First"), "number"),
    Field("low", ("Минимум", "Low"), "number"),
    Field("high", ("Максимум", "High"), "number"),
    Field("last", ("Последняя", "Last"), "number"),
    Field("average", ("Средняя", "Average"), "number"),
    Field("lots", ("Объём, лотов", "Volume, lots"), "number"),
    Field("value", ("Оборот", "Value"), "number"),
    Field("trades", ("Сделок", "Trades"), "number"),
    Field("currency", ("Валюта", "Currency")),
    *(Field(f"{kind}_price", term(kind).words, "data") for kind in _OFFICIAL),
)
_NOTE = (
    "Цена дня — официальная цена по правилам режима: закрытия, рыночная или расчётная. Средняя взвешена по"
    " объёму. Адресные сделки и аукционы с одним инициатором входят только в бюллетень.",
    "The day's price is the board's official one: the closing, market or settlement price. The average is"
    " weighted by volume. Addressed trades and auctions with one initiator count only in the bulletin.",
)
_BULLETIN_KEYS = "name ticker volume value change change_percent low high average best_ask best_bid trades"


class Line(msgspec.Struct, array_like=True):
    """An instrument's trades of one day that are on the tape and stand. `worth` sums price × lots."""

    trades: int = 0
    lots: int = 0
    value: int = 0
    worth: int = 0
    first: int | None = None
    low: int | None = None
    high: int | None = None
    last: int | None = None


def read_day(public: Public, day: date) -> dict[str, Line]:
    lines = {ticker: Line() for ticker in public.instruments if ticker in public.sessions[day]}
    query = """SELECT ticker, price, lots, value FROM trades
        WHERE time >= ? AND time < ? AND public AND NOT annulled ORDER BY time, number"""
    for ticker, price, lots, value in public.db.execute(query, [start_of(day), start_of(day) + DAY]):
        line = lines.get(ticker) or lines.setdefault(ticker, Line())
        line.trades, line.lots = line.trades + 1, line.lots + lots
        line.value, line.worth = line.value + int(value), line.worth + price * lots
        line.first, line.last = line.first or price, price
        line.low, line.high = min(line.low or price, price), max(line.high or price, price)
    return lines


class Results:
    def __init__(self, public: Public) -> None:
        self._public = public
        # Each official price that a day ended on, and its change in per cent, which a split is no part of.
        self._closes: dict[tuple[str, date], tuple[int, Decimal | None]] = {}
        latest: dict[str, tuple[date, int]] = {}
        for (ticker, day), prices in sorted(public.prices.items()):
            instrument, change = public.state.instruments[ticker], None
            if price := prices.get(public.state.profile(instrument).closing_kind):
                if ticker in latest:
                    earlier, before = latest[ticker]
                    new, old = public.split_between(ticker, earlier, day).as_integer_ratio()
                    change = to_decimal(divide_half_up((price * new - before * old) * WHOLE, before * old), 2)
                self._closes[ticker, day], latest[ticker] = (price, change), (day, price)

    def close(self, ticker: str, day: date) -> int | None:
        return self._closes.get((ticker, day), (None, None))[0]

    def of_day(self, day: date, lines: dict[str, Line]) -> Table:
        public = self._public
        rows = [
            (public.section(each), public.link(ticker), each.name, *self._figures(ticker, day, lines[ticker]))
            for ticker, each in public.instruments.items()
            if ticker in lines
        ]
        fields = SECTION, TICKER, NAME, *_FIGURES
        return Table(f"days/{day}", ("По инструментам", "By instrument"), fields, rows, _NOTE)

    def history(self, ticker: str, days: Sequence[tuple[date, Line]]) -> Table:
        """The newest first."""
        rows = [(Link(day, f"days/{day}"), *self._figures(ticker, day, line)) for day, line in reversed(days)]
        name = f"{self._public.link(ticker).page}.history"
        return Table(name, ("История торгов", "History"), (DATE, *_FIGURES), rows, _NOTE)

    def _figures(self, ticker: str, day: date, line: Line) -> tuple[Value, ...]:
        instrument, official = self._public.instruments[ticker], self._public.prices.get((ticker, day), {})
        close, change = self._closes.get((ticker, day), (None, None))
        average = divide_half_up(line.worth, line.lots) if line.lots else None

        def prices(*units: int | None) -> Iterator[Decimal | None]:
            return (None if each is None else instrument.decimal(each) for each in units)

        return (
            *prices(close),
            change,
            *prices(line.first, line.low, line.high, line.last, average),
            *((line.lots, money(line.value), line.trades) if line.trades else (None, None, None)),
            instrument.currency,
            *prices(*map(official.get, _OFFICIAL)),
        )


def day_bulletin(public: Public, day: date, tickers: Sequence[str], russian: bool) -> Document:
    """Of the instruments of that day, whatever has been listed or ended since."""
    source = Source(public.db, Report(Form.BULLETIN, Scope(day, day), "ru" if russian else "en"))
    source.instruments = {
        ticker: replace(public.instruments[ticker], listing=Listing.IN_FORCE) for ticker in sorted(tickers)
    }
    document = bulletin(source)
    return document._replace(rows=list(document.rows))


def bulletin_table(day: date, document: Document) -> Table:
    """Its plain rows, for the files."""
    keys = _BULLETIN_KEYS.split()
    fields = [Field(key, column[:2]) for key, column in zip(keys, document.columns, strict=True)]
    rows = [row.cells for row in document.rows if row.kind == "row"]
    return Table(f"days/{day}.bulletin", ("Бюллетень", "Bulletin"), fields, rows)
