"""What every document draws on: the registers at one moment, the days wanted, and who is who."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar, cast

from msgspec.structs import replace
from sqlite_utils import Database

from engine.core.state import find
from engine.protocol.archive import Form, Report, Scope
from engine.protocol.clock import DAY, MOSCOW_OFFSET, SECOND, start_of, to_moscow
from engine.protocol.directory import Board, Coded, Customer, Participant, Record, Section, Venue
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Phase
from engine.reports.document import Column, Document, Row, Words
from engine.store import past

R = TypeVar("R", bound=Record)
C = TypeVar("C", bound=Coded)
_UNKNOWN = Instrument("", "", "", 0, 1)


class Leg(NamedTuple):
    """One side of a trade."""

    participant: str
    client: str
    account: str
    ticker: str
    number: int
    time: int
    side: str
    order: int
    trader: str
    other: str
    price: int
    lots: int
    value: int
    accrued: int
    vat: int
    fee: int
    settles: str | None
    known: int


def _legs(own: str, other: str, side: str) -> str:
    return f"""SELECT {own} AS participant, {own}_client AS client, {own}_account AS account, ticker,
        number, time,
        '{side[0].upper()}' AS side, {side}_order, {own}_trader, {other}, price, lots, value,
        accrued, vat, fee,
        settles, addressed OR tender FROM trades"""


class Source:
    def __init__(self, db: Database, report: Report) -> None:
        """Raises Refused if the scope names something that the exchange does not have."""
        if report.scope.account and report.form is not Form.STATEMENT:
            raise Refused(Reason.DOES_NOT_FIT, field="account")
        self.db, self.russian = db, report.language == "ru"
        (self.venue,) = self._directory(Venue).values()
        self.sections, self.boards = self._directory(Section), self._directory(Board)
        self.participants, self.clients = self._directory(Participant), self._directory(Customer)
        self.instruments = {
            each.ticker: each for each in past.records(db, Instrument, "instruments ORDER BY ticker")
        }
        self.scope = self._resolved(report.scope)
        self.since, self.until = cast(date, self.scope.since), cast(date, self.scope.until)
        last_order, last_trade = report.last or (math.inf, math.inf)
        self.values = past.parameters(self.scope) | {"last_order": last_order, "last_trade": last_trade}

    def say(self, words: Words) -> str:
        return words[not self.russian]

    def day(self, day: date) -> str:
        return f"{day:%d.%m.%Y}" if self.russian else day.isoformat()

    @property
    def days(self) -> str:
        return " – ".join(dict.fromkeys(map(self.day, (self.since, self.until))))

    @property
    def span(self) -> tuple[int, int]:
        return start_of(self.since), start_of(self.until) + DAY

    @property
    def signature(self) -> str:
        return f"{self.say(('Маклер', 'Makler'))}, {self.venue.name}"

    def clock(self, time: int) -> str:
        """With the date, if the document covers several days."""
        seconds = (time + MOSCOW_OFFSET) % DAY // SECOND
        text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return text if self.since == self.until else f"{self.day(to_moscow(time).date())} {text}"

    def moment(self, time: int) -> str:
        return f"{self.day(to_moscow(time).date())} {to_moscow(time):%H:%M:%S}"

    def instrument(self, ticker: str) -> Instrument:
        """A refused order may name one that does not exist."""
        return self.instruments.get(ticker, _UNKNOWN)

    def price(self, ticker: str, units: int | None) -> Decimal | None:
        return None if units is None else self.instrument(ticker).decimal(units)

    def in_a_sentence(self, figure: Decimal) -> str:
        """With the language's decimal mark."""
        return f"{figure:f}".replace(".", "," if self.russian else ".")

    def name(self, code: str) -> str:
        known = self.participants.get(code) or self.clients.get(code)
        return known.name if known else code

    def last_phases(self) -> dict[str, Phase]:
        """By ticker."""
        rows = self.rows("SELECT ticker, phase, max(time) FROM phases GROUP BY ticker")
        return {ticker: Phase(phase) for ticker, phase, _ in rows}

    def in_scope(self, instrument: Instrument) -> bool:
        return self.scope.ticker in ("", instrument.ticker) and self.scope.section in (
            "",
            self.boards[instrument.board].section,
        )

    def owner_heading(self, participant: str, client: str) -> Row:
        parts = [f"{self.say(('Участник торгов', 'Participant'))}: {self.name(participant)}, {participant}"]
        parts += [f"{self.say(('Клиент', 'Client'))}: {self.name(client)}, {client}"] if client else []
        return Row([". ".join(parts)], "heading")

    def where(self, table: str) -> str:
        return past.conditions(table, self.scope)

    def rows(self, query: str, **more: object) -> Iterator[Any]:
        return iter(self.db.execute(query, self.values | more))

    def records(self, kind: type[R], rest: str, **more: object) -> Iterator[R]:
        return past.records(self.db, kind, rest, self.values | more)

    def legs(self, order: str, annulled: bool = False) -> Iterator[Leg]:
        """The sides that are in scope, sorted by those columns."""
        trades = f"WHERE {self.where('trades')} AND annulled = {int(annulled)}"
        both = (
            f"{_legs('buyer', 'seller', 'buy')} {trades} UNION ALL "
            f"{_legs('seller', 'buyer', 'sell')} {trades}"
        )
        own = past.conditions("orders", replace(self.scope, section="", ticker=""))
        return map(Leg._make, self.rows(f"SELECT * FROM ({both}) WHERE {own} ORDER BY {order}, number, side"))

    def document(
        self,
        form: Words,
        title: Words,
        columns: Sequence[Column],
        rows: Iterable[Row],
        context: Sequence[Column] = (),
    ) -> Document:
        section = (
            f"«{self.sections[self.scope.section].name}»"
            if self.scope.section
            else self.say(("все секции", "all sections"))
        )
        lines = [
            f"{self.say(('Дата торгов', 'Trading date'))}: {self.days}",
            f"{self.say(('Секция Биржи', 'Section'))}: {section}, {self.venue.name}",
        ]
        if self.scope.participant:
            lines.append(str(self.owner_heading(self.scope.participant, "").cells[0]))
        return Document(
            self.say(form), self.say(title), lines, columns, rows, self.russian, self.signature, context
        )

    def _directory(self, kind: type[C]) -> dict[str, C]:
        found = past.records(
            self.db, kind, "directory WHERE kind = :kind ORDER BY code", {"kind": kind.__struct_config__.tag}
        )
        return {record.code: record for record in found}

    def _resolved(self, scope: Scope) -> Scope:
        (latest,) = self.db.execute("SELECT max(time) FROM orders").fetchone()
        since = scope.since or scope.until or (to_moscow(latest).date() if latest else self.venue.day)
        if (scope.until or since) < since:
            raise Refused(Reason.BAD_VALUE, field="until", value=scope.until)
        return replace(
            scope,
            since=since,
            until=scope.until or since,
            section=scope.section and find(self.sections, scope.section, Reason.UNKNOWN_SECTION).code,
            ticker=scope.ticker and find(self.instruments, scope.ticker, Reason.UNKNOWN_INSTRUMENT).ticker,
            participant=scope.participant
            and find(self.participants, scope.participant, Reason.UNKNOWN_PARTICIPANT).code,
            clients=tuple(find(self.clients, code, Reason.UNKNOWN_CLIENT).code for code in scope.clients),
        )
