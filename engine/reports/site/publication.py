"""The whole site. A day whose orders and trades have not changed since the last time is not read again."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple, cast

import msgspec
from sqlite_utils import Database

from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.instrument import Instrument
from engine.reports.document import Words, money
from engine.reports.site import charts, events, reference, results, specifications
from engine.reports.site.output import Outcome, Output, digest, writing
from engine.reports.site.pages import LANGUAGES, TEMPLATES, Pages
from engine.reports.site.public import Public
from engine.reports.site.results import Line
from engine.reports.site.tables import Field, Link, Table, Value, as_csv, as_json, moment

DAYS_ON_A_CHART, DAYS_ON_A_PAGE, ANNOUNCEMENTS_AT_HOME = 260, 20, 5


class Published(NamedTuple):
    """`withheld` are the numbers of the announcements that name somebody."""

    files: Outcome
    days_read: int
    withheld: list[int]


class _Day(msgspec.Struct):
    """`made_from` is a digest of all that its files show but the orders and trades."""

    lines: dict[str, Line]
    made_from: str = ""
    files: dict[str, str] = {}


class _Memory(msgspec.Struct):
    batch: int = 0
    hash: str = ""
    days: dict[date, _Day] = {}


def publish(db: Database, folder: Path) -> Published:
    """`db` is open at one moment. Raises SiteError or OSError, and then every page is still whole."""
    with writing(folder) as output:
        return _Publication(Public(db), output).run()


class _Publication:
    def __init__(self, public: Public, output: Output) -> None:
        self._public, self._output, self._results = public, output, results.Results(public)
        self._pages = Pages(output, public.state.venue.name)
        self._days: dict[date, _Day] = {}
        self._days_read = 0

    def run(self) -> Published:
        public, pages = self._public, self._pages
        pages.style()
        self._put_days()
        self._put_instruments()
        halts, planned = events.halts(public), events.planned_halts(public)
        announcements, withheld = events.announcements(public)
        self._put_by_year("days", self._archive())
        self._put_by_year("halts", halts, planned)
        self._put_by_year("announcements", announcements)
        listed = specifications.changes(public), specifications.instruments(public)
        actions = specifications.corporate_actions(public, public.actions)
        self._put_tables("instruments", listed[-1].title, *listed, actions)
        timetables = *reference.timetables(public), reference.calendar(public)
        self._put_tables("timetable", ("Расписание торгов", "Timetable"), *timetables)
        tariffs = reference.fees(public), reference.tariffs(public), reference.requisites(public)
        self._put_tables("tariffs", ("Тарифы", "Tariffs"), *tariffs)
        self._put_home(events.halts_in_force(halts), planned, announcements)
        pages.entrance()
        memory = msgspec.json.encode(_Memory(public.batch, public.hash, self._days))
        return Published(self._output.finish(memory), self._days_read, withheld)

    def _put_days(self) -> None:
        public = self._public
        try:
            old = msgspec.json.decode(self._output.memory, type=_Memory)
        except msgspec.DecodeError:
            old = _Memory()
        changed, days = public.first_changed_day(old.batch, old.hash), list(public.sessions)
        look = [version("birzha"), public.state.venue.name]
        look += (digest(path.read_bytes()) for path in sorted(TEMPLATES.glob("*.html")))
        for before, day, after in zip([None, *days], days, [*days[1:], None], strict=False):
            # A bulletin compares with earlier days, so all after a changed one are read again.
            known = old.days.get(day) if day < changed else None
            lines = known.lines if known else results.read_day(public, day)
            table = self._results.of_day(day, lines)
            running = sorted(ticker for ticker in lines if public.is_running(ticker, day))
            terms = [_in_bulletin(public.instruments[ticker]) for ticker in sorted(lines)]
            made_from = digest(msgspec.json.encode((look, before, after, running, terms, table.rows)))
            if not (known and known.made_from == made_from and self._output.keep(known.files)):
                self._days_read += 1
                files = self._put_day(day, table, sorted(lines.keys() - running), before, after)
                known = _Day(lines, made_from, files)
            self._days[day] = known

    def _put_day(
        self, day: date, table: Table, closed: list[str], before: date | None, after: date | None
    ) -> dict[str, str]:
        """The bulletin waits for an instrument's close: its best orders may be those of a sealed call."""
        files, documents = self._pages.data(table), {}
        for language, russian in LANGUAGES.items():
            documents[language] = results.day_bulletin(self._public, day, closed, russian)
            plain = results.bulletin_table(day, documents[language])
            contents = {f"{language}/{plain.name}.csv": as_csv(plain, russian)}
            contents |= {} if russian else {f"data/{plain.name}.json": as_json(plain)}
            files |= {name: self._output.put(name, content) for name, content in contents.items()}
        content = {"results": table, "bulletins": documents, "running": len(closed) < len(table.rows)}
        return files | self._pages.page(
            table.name, "day.html", day=day, before=before, after=after, **content
        )

    def _put_instruments(self) -> None:
        public, pages = self._public, self._pages
        days_of = defaultdict[str, list[tuple[date, Line]]](list)
        for day, known in self._days.items():
            for ticker, line in known.lines.items():
                days_of[ticker].append((day, line))
        changes = specifications.changes(public)
        for ticker, instrument in public.instruments.items():
            coming = [row for row in changes.rows if row[0] == public.link(ticker)]
            terms = specifications.specification(public, instrument)
            coupons = specifications.coupons(public, instrument)
            history = self._results.history(ticker, days_of[ticker])
            pages.data(terms, history, *([coupons] if coupons.rows else []))
            pages.page(
                terms.name,
                "instrument.html",
                ticker=ticker,
                name=instrument.name,
                latest=next((row for row in history.rows if row[1] is not None), None),
                charts=self._charts(instrument, days_of[ticker][-DAYS_ON_A_CHART:]),
                specification=terms,
                changes=changes._replace(name="", rows=coming),
                coupons=coupons,
                actions=specifications.corporate_actions(public, [instrument.asset])._replace(name=""),
                history=history._replace(rows=history.rows[:DAYS_ON_A_PAGE]),
            )

    def _charts(self, instrument: Instrument, days: Sequence[tuple[date, Line]]) -> list[charts.Chart]:
        public = self._public
        daily = [
            charts.Bar(place, day, price, line.low, line.high, line.lots).after_split(
                public.split_between(instrument.ticker, day, days[-1][0])
            )
            for place, (day, line) in enumerate(days)
            if (price := self._results.close(instrument.ticker, day) or line.last)
        ]
        found = [charts.chart(("Цена по дням", "Price by day"), instrument, daily)] if len(daily) > 1 else []
        if last := next((day for day, line in reversed(days) if line.trades), None):
            title = f"Ход торгов {last:%d.%m.%Y}", f"Through the day, {last}"
            bars = charts.bars_of_day(public, instrument.ticker, last)
            found.append(charts.chart(title, instrument, bars))
        return found

    def _archive(self) -> Table:
        fields = (
            results.DATE,
            Field("instruments", ("Инструментов со сделками", "Instruments traded"), "number"),
            Field("trades", ("Сделок", "Trades"), "number"),
            Field("value", ("Оборот в рублях", "Value in roubles"), "number"),
        )
        rows = [(Link(day, f"days/{day}"), *self._totals(day)) for day in reversed(self._days)]
        return Table("days", ("Итоги по дням", "Results by day"), fields, rows)

    def _totals(self, day: date) -> tuple[Value, ...]:
        lines, listed = self._days[day].lines, self._public.instruments
        roubles = sum(
            line.value for ticker, line in lines.items() if listed[ticker].currency == HOME_CURRENCY
        )
        trades = [line.trades for line in lines.values() if line.trades]
        return len(trades), sum(trades), money(roubles)

    def _put_tables(self, name: str, title: Words, *tables: Table) -> None:
        self._pages.data(*tables)
        self._pages.page(name, "tables.html", title=title, tables=tables, years={})

    def _put_by_year(self, name: str, table: Table, *above: Table) -> None:
        """Its rows begin with their time, the newest first. The latest year has the page `name` itself."""
        rows_of = defaultdict[int, list[Sequence[Value]]](list)
        for row in table.rows:
            when = row[0].value if isinstance(row[0], Link) else row[0]
            rows_of[cast(date, when).year].append(row)
        years = {year: f"{name}-{year}" if place else name for place, year in enumerate(rows_of)}
        self._pages.data(table, *above)
        for year, page in reversed((years or {0: name}).items()):
            tables = *(above if page == name else ()), table._replace(rows=rows_of[year])
            self._pages.page(page, "tables.html", title=table.title, tables=tables, years=years)

    def _put_home(self, halted: Table, planned: Table, announcements: Table) -> None:
        day = max(self._days, default=None)
        lines = self._days[day].lines if day else {}
        self._pages.page(
            "index",
            "home.html",
            as_of=moment(self._public.time),
            day=day,
            totals=day and self._totals(day),
            results=day and self._results.of_day(day, lines),
            running=day and any(self._public.is_running(ticker, day) for ticker in lines),
            halted=halted,
            planned=planned,
            announcements=announcements._replace(name="", rows=announcements.rows[:ANNOUNCEMENTS_AT_HOME]),
        )


def _in_bulletin(instrument: Instrument) -> tuple[object, ...]:
    return instrument.basis, instrument.unit, instrument.delivers, instrument.lot, instrument.kind
