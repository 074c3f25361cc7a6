"""The registers: plain tables of the newest version of each record. They follow from the journal alone."""

import itertools
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from functools import lru_cache
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace
from sqlite_utils import Database

from engine.protocol.accounts import Contract, Posting
from engine.protocol.billing import Bill, Dues, Fine, Tariffs
from engine.protocol.changes import PendingChange
from engine.protocol.day import Auction, Price
from engine.protocol.desk import Action, Claim, Correction, Notice, Transfer
from engine.protocol.directory import Board, Customer, Numbered, Participant, Record, Section, User, Venue
from engine.protocol.holdings import GivenCost
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import CorporateAction, Entitlement
from engine.protocol.oversight import Alert, Case, Quoting
from engine.protocol.papers import IssuedPaper, Requisites
from engine.protocol.shipping import Supply
from engine.protocol.solvency import Debt, Fund, Termination
from engine.protocol.stops import Stop
from engine.protocol.tenders import Tender
from engine.protocol.trading import Market, Order, Trade
from engine.store.journal import Entry

Row = tuple[object, ...]
_encoder = msgspec.json.Encoder()
_NUMBER = attrgetter("number")
_BLANKS: dict[object, str] = {None: "NULL", "": "''", 0: "0"}
_NO_ENTRY = Entry(0, [])
# After each statement the scribe's thread must wait for the interpreter, so they are few and long. Before
# 3.32 SQLite takes 999 values in one.
_ROWS_AT_ONCE = 256 if sqlite3.sqlite_version_info >= (3, 32) else 32
# Below this, looking for blank columns would only multiply the statements that SQLite has to prepare.
_ROWS_WORTH_FOLDING = 8


def _order(o: Order) -> Row:
    # An enumeration's `_value_` is its `value`, several times faster.
    origin, plain = o.origin, o.price is not None and o.visible is None and not o.for_close
    return (
        o.number, o.time, o.ticker, o.side._value_, "limit" if plain else o.kind.value, o.condition._value_,
        o.price, o.lots, o.filled, o.visible, o.budget,
        o.state._value_, o.ended, o.ended_by, o.refusal.reason if o.refusal else "",
        o.participant, o.client, o.account,
        origin.person if origin else o.user, o.user if origin else "",
        origin.channel.value if origin else "terminal", origin.document if origin else "",
        o.counterparty, o.alias, o.sender_alias,
        o.market_maker, o.flagged, o.replaces, o.tender, o.pledge.asset if o.pledge else "",
    )  # fmt: skip


def _trade(t: Trade) -> Row:
    b, s = t.buyer, t.seller
    return (
        t.number, t.time, t.ticker, t.price, t.lots, t.value, t.accrued, t.vat, t.fee, _day(t.settles),
        b.order, b.participant, b.client, b.money_account, b.trader, b.market_maker,
        s.order, s.participant, s.client, s.goods_account, s.trader, s.market_maker,
        t.aggressor._value_, t.phase._value_, t.session._value_,
        t.addressed, t.tender, t.forced, int(t.is_public), t.annulled,
    )  # fmt: skip


def _stop(s: Stop) -> Row:
    word = s.trader, s.user if s.origin else "", s.channel.value, s.origin.document if s.origin else ""
    terms = s.ticker, s.side.value, s.kind.value, s.lots, s.state.value
    return (
        s.number,
        s.time,
        *terms,
        s.participant,
        s.client,
        s.account,
        *word,
        s.fired,
        s.trade,
        s.order,
        s.ended,
    )


def _contract(c: Contract) -> Row:
    parties = c.lender.participant, c.borrower.participant
    terms = c.principal, c.rate, _day(c.start), _day(c.maturity), c.interest, c.pledge, c.pledged, c.discount
    return c.number, c.time, c.ticker, *parties, c.state.value, *terms


def _supply(s: Supply) -> Row:
    terms = s.ticker, s.buyer.participant, s.seller.participant, s.state.value, _day(s.deadline)
    return s.number, s.time, *terms, s.quantity, s.shipped, s.value, s.paid, s.filed


def _debt(d: Debt) -> Row:
    sums = d.amount, d.owed
    return d.number, d.time, d.account, d.asset, d.cause.value, d.reference, *sums, _day(d.deadline)


def _termination(t: Termination) -> Row:
    return t.number, t.time, t.ticker, t.lots, t.side.value, t.payer, t.payee, t.forfeit


def _correction(c: Correction) -> Row:
    orders = c.order.number, c.cancellation, c.replacement.number if c.replacement else 0, c.cancelled
    return c.number, c.time, *orders, c.operator, c.approver, c.reason, len(c.trades), c.decided


def _action(a: Action) -> Row:
    # Folded here because SQLite ignores case in Latin letters only.
    parts = a.user, a.participant, a.document, a.person, a.ticker, a.reason, a.details, *map(str, a.orders)
    return a.number, a.time, a.role.value, a.participant, a.refusal is not None, " ".join(parts).casefold()


def _named(record: Venue | Section | Board | Participant | Customer | User) -> Row:
    return record.__struct_config__.tag, record.code, record.name


def _day(day: date | None) -> str | None:
    return day.isoformat() if day else None


# Each table, how many of its first columns are its key, and its columns in the schema's order less the last.
_TABLES: dict[type[Record], tuple[str, int, Callable[[Any], Row]]] = {
    Order: ("orders", 1, _order),
    Stop: ("stops", 1, _stop),
    Trade: ("trades", 1, _trade),
    Posting: (
        "postings",
        1,
        lambda p: (p.number, p.time, p.source, p.target, p.asset, p.amount, p.cause._value_, p.reference),
    ),
    Contract: ("contracts", 1, _contract),
    CorporateAction: (
        "corporate_actions",
        1,
        lambda a: (a.number, a.time, a.ticker, a.kind.value, _day(a.day), a.state.value, a.applied),
    ),
    Entitlement: ("entitlements", 2, lambda e: (e.action, e.account, e.quantity, e.amount, e.closed)),
    Supply: ("supplies", 1, _supply),
    Debt: ("debts", 1, _debt),
    Termination: ("terminations", 1, _termination),
    Fund: ("funds", 2, lambda f: (f.account, f.asset, f.amount)),
    Tender: (
        "tenders",
        1,
        lambda t: (t.number, t.time, t.terms.ticker, t.terms.kind.value, t.initiator, t.stage.value),
    ),
    Auction: (
        "auctions",
        1,
        lambda a: (a.number, a.time, a.ticker, a.kind.value, a.price, a.lots, a.step.value),
    ),
    Price: ("prices", 3, lambda p: (p.ticker, _day(p.day), p.kind.value, p.price, p.rule.value)),
    Instrument: (
        "instruments",
        1,
        lambda i: (
            i.ticker,
            i.name,
            i.board,
            i.kind.value,
            i.precision,
            i.lot,
            i.currency,
            i.unit,
            i.basis,
            i.settlement,
        ),
    ),
    **dict.fromkeys((Venue, Section, Board, Participant, Customer, User), ("directory", 2, _named)),
    PendingChange: ("changes", 1, lambda c: (c.number, c.time, c.ticker, _day(c.day), c.state.value)),
    Action: ("actions", 1, _action),
    Correction: ("corrections", 1, _correction),
    Notice: ("notices", 1, lambda n: (n.number, n.time, n.participant, n.kind.value)),
    Transfer: ("transfers", 1, lambda t: (t.number, t.time, t.account, t.asset, t.amount)),
    GivenCost: ("costs", 1, lambda c: (c.number, c.time, c.account, c.asset, c.ticker, c.price)),
    Claim: ("claims", 2, lambda c: (c.owner, c.name)),
    Alert: ("alerts", 1, lambda a: (a.number, a.time, a.ticker, a.criterion.value, a.order)),
    Case: ("cases", 1, lambda c: (c.number, c.time, c.participant, c.closed)),
    Quoting: ("quoting", 3, lambda q: (q.participant, q.ticker, _day(q.day), q.minutes, q.met)),
    Bill: ("bills", 1, lambda b: (b.number, b.time, b.participant, _day(b.month), b.total, b.unpaid)),
    IssuedPaper: (
        "papers",
        1,
        lambda p: (p.number, p.time, p.participant, p.kind.value, p.serial, p.revision),
    ),
    Requisites: ("requisites", 1, lambda r: (r.key, r.details.name, r.details.inn)),
    Fine: ("fines", 1, lambda f: (f.number, f.time, f.participant, f.amount)),
    Dues: ("dues", 2, lambda d: (d.participant, d.currency)),
    Tariffs: ("tariffs", 1, lambda t: (_day(t.month),)),
}
KEY_WIDTHS = {table: width for table, width, _ in _TABLES.values()} | {"phases": 2, "requests": 2}


class Filling(NamedTuple):
    """Statements that bring the registers to the end of a `batch`, and so many lines into the next."""

    statements: list[tuple[str, list[object]]]
    batch: int
    lines_beyond: int = 0

    def write(self, writer: sqlite3.Connection) -> None:
        """Within the caller's transaction."""
        for statement, values in self.statements:
            try:
                writer.execute(statement, values)
            except OverflowError:
                # It is in the journal already, so there is no refusing it. `record` has the exact figure.
                writer.execute(
                    statement, [float(v) if isinstance(v, int) and abs(v) >= 2**63 else v for v in values]
                )
        writer.execute("UPDATE registered SET batch = ?", [self.batch])
        writer.execute("UPDATE partly_registered SET lines = ?1 WHERE lines != ?1", [self.lines_beyond])


def registered(db: Database) -> int:
    """The last batch of the journal that the registers hold whole."""
    return int(db.execute("SELECT coalesce(max(batch), 0) FROM registered").fetchone()[0])


def lines_of(entries: list[Entry]) -> int:
    """Each entry is one, followed by one for each of its records."""
    return sum([1 + len(entry.events) for entry in entries])


def write(db: Database, batches: Sequence[tuple[int, list[Entry]]]) -> None:
    prepare(batches).write(db.conn)


def prepare(batches: Sequence[tuple[int, list[Entry]]]) -> Filling:
    """The batches that come next, by their numbers. It needs no database."""
    found: defaultdict[type[Record], list[Any]] = defaultdict(list)
    phases: list[Row] = []
    requests: list[Row] = []
    for batch, entries in batches:
        requests += [(e.user, e.request, batch, place) for place, e in enumerate(entries) if e.command]
        for entry in entries:
            for record in entry.events:
                found[type(record)].append(record)
            if Market in found:
                phases += [
                    (m.ticker, entry.time, m.phase.value, _encoder.encode(m).decode())
                    for m in found.pop(Market)
                ]
    statements = [_insert("phases", some) for some in _in_statements(phases)]
    statements += [_insert("requests", some) for some in _in_statements(requests)]
    for kind, records in found.items():
        if kind in _TABLES:
            table, _, columns = _TABLES[kind]
            for some in _in_statements(_newest(kind, records)):
                texts = _encoder.encode_lines(some).decode().split("\n")[:-1]
                statements.append(_insert(table, list(map(columns, some)), texts))
    return Filling(statements, batches[-1][0])


def prepare_part(batch: int, entries: list[Entry], start: int, stop: int) -> Filling:
    """Those lines of the batch that comes next."""
    part, line = [], 0
    for entry in entries:
        first, line = line + 1, line + 1 + len(entry.events)
        if first <= stop and start < line:
            part.append(replace(entry, events=entry.events[max(0, start - first) : stop - first]))
        else:
            # It keeps the places of the others.
            part.append(_NO_ENTRY)
    filling = prepare([(batch, part)])
    return filling if stop >= line else Filling(filling.statements, batch - 1, stop)


def _newest(kind: type[Record], records: list[Any]) -> list[Any]:
    """The last version of each. Numbered ones are sorted, so that each page is visited once."""
    if issubclass(kind, Numbered):
        return sorted(dict(zip(map(_NUMBER, records), records, strict=True)).values(), key=_NUMBER)
    return list({(r.key, r.day) if kind in (Price, Quoting) else r.key: r for r in records}.values())


def _in_statements(rows: list[Any]) -> list[list[Any]]:
    return [rows[start : start + _ROWS_AT_ONCE] for start in range(0, len(rows), _ROWS_AT_ONCE)]


def _insert(table: str, rows: Sequence[Row], *more_columns: Sequence[object]) -> tuple[str, list[object]]:
    """Binding a value costs more than storing it, so a column that is blank throughout is not bound."""
    count, columns = len(rows), [*zip(*rows, strict=True), *more_columns]
    may_fold = count >= _ROWS_WORTH_FOLDING
    terms = tuple(
        _BLANKS[cells[0]] if may_fold and not cells[0] and cells.count(cells[0]) == count else "?"
        for cells in columns
    )
    bound = [cells for cells, term in zip(columns, terms, strict=True) if term == "?"]
    # Padded to a power of two, so that a few prepared statements serve for any number of rows.
    room = 1 << (count - 1).bit_length()
    values = list(chain.from_iterable(zip(*bound, strict=True)))
    values += [0] * ((room - count) * len(bound))
    values.append(count)
    return _statement(table, terms, room), values


@lru_cache
def _statement(table: str, terms: tuple[str, ...], room: int) -> str:
    """Each `?` among the terms takes the next column of the rows."""
    numbers = itertools.count(1)
    columns = ", ".join(f"column{next(numbers)}" if term == "?" else term for term in terms)
    rows = ", ".join([f"({', '.join('?' * terms.count('?'))})"] * room)
    return f"INSERT OR REPLACE INTO {table} SELECT {columns} FROM (VALUES {rows}) LIMIT ?"
