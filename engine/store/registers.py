"""The registers: plain tables of the newest version of each record. They follow from the journal alone."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from datetime import date
from typing import Any

import msgspec
from sqlite_utils import Database

from engine.protocol.accounts import Contract, Posting
from engine.protocol.billing import Bill, Dues, Fine, Tariffs
from engine.protocol.day import Auction, Price
from engine.protocol.desk import Action, Claim, Notice, Transfer
from engine.protocol.directory import Board, Customer, Participant, Record, Section, User, Venue
from engine.protocol.instrument import Instrument
from engine.protocol.oversight import Alert, Case, Quoting
from engine.protocol.tenders import Tender
from engine.protocol.trading import Market, Order, Trade
from engine.store.journal import Entry

Row = tuple[object, ...]
_encode = msgspec.json.Encoder().encode


def _order(o: Order) -> Row:
    terms = (
        o.ticker,
        o.side.value,
        o.kind.value,
        o.condition.value,
        o.price,
        o.lots,
        o.filled,
        o.visible,
        o.budget,
    )
    outcome = o.state.value, o.ended, o.ended_by, o.refusal.reason if o.refusal else ""
    sent = (
        (o.origin.person, o.user, o.origin.channel.value, o.origin.document)
        if o.origin
        else (o.user, "", "terminal", "")
    )
    marks = o.market_maker, o.flagged, o.replaces, o.tender, o.pledge.asset if o.pledge else ""
    return (
        o.number,
        o.time,
        *terms,
        *outcome,
        o.participant,
        o.client,
        o.account,
        *sent,
        o.counterparty,
        o.alias,
        o.sender_alias,
        *marks,
    )


def _trade(t: Trade) -> Row:
    b, s = t.buyer, t.seller
    sums = t.price, t.lots, t.value, t.accrued, t.vat, t.fee, _day(t.settles)
    buyer = b.order, b.participant, b.client, b.money_account, b.trader, b.market_maker
    seller = s.order, s.participant, s.client, s.goods_account, s.trader, s.market_maker
    how = t.aggressor.value, t.phase.value, t.session.value, t.addressed, t.tender, t.forced, t.is_public
    return t.number, t.time, t.ticker, *sums, *buyer, *seller, *how, t.annulled


def _contract(c: Contract) -> Row:
    parties = c.lender.participant, c.borrower.participant
    terms = c.principal, c.rate, _day(c.start), _day(c.maturity), c.interest, c.pledge, c.pledged, c.discount
    return c.number, c.time, c.ticker, *parties, c.state.value, *terms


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
    Trade: ("trades", 1, _trade),
    Posting: (
        "postings",
        1,
        lambda p: (p.number, p.time, p.source, p.target, p.asset, p.amount, p.cause.value, p.reference),
    ),
    Contract: ("contracts", 1, _contract),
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
    Action: ("actions", 1, _action),
    Notice: ("notices", 1, lambda n: (n.number, n.time, n.participant, n.kind.value)),
    Transfer: ("transfers", 1, lambda t: (t.number, t.time, t.account, t.asset, t.amount)),
    Claim: ("claims", 2, lambda c: (c.owner, c.name)),
    Alert: ("alerts", 1, lambda a: (a.number, a.time, a.ticker, a.criterion.value, a.order)),
    Case: ("cases", 1, lambda c: (c.number, c.time, c.participant, c.closed)),
    Quoting: ("quoting", 3, lambda q: (q.participant, q.ticker, _day(q.day), q.minutes, q.met)),
    Bill: ("bills", 1, lambda b: (b.number, b.time, b.participant, _day(b.month), b.total, b.unpaid)),
    Fine: ("fines", 1, lambda f: (f.number, f.time, f.participant, f.amount)),
    Dues: ("dues", 2, lambda d: (d.participant, d.currency)),
    Tariffs: ("tariffs", 1, lambda t: (_day(t.month),)),
}
KEY_WIDTHS = {table: width for table, width, _ in _TABLES.values()} | {"phases": 2, "requests": 2}


def write(db: Database, batch: int, entries: Sequence[Entry]) -> None:
    """Within the caller's transaction."""
    newest: defaultdict[type[Record], dict[Hashable, Record]] = defaultdict(dict)
    phases: list[Row] = []
    kind: type[Record]
    for entry in entries:
        for record in entry.events:
            kind = type(record)
            if kind in _TABLES:
                newest[kind][
                    (record.key, record.day) if isinstance(record, Price | Quoting) else record.key
                ] = record
            elif isinstance(record, Market):
                phases.append((record.ticker, entry.time, record.phase.value, _encode(record).decode()))
    for kind, records in newest.items():
        table, _, columns = _TABLES[kind]
        _put(db, table, [(*columns(record), _encode(record).decode()) for record in records.values()])
    if requests := [(e.user, e.request, batch, place) for place, e in enumerate(entries) if e.command]:
        _put(db, "requests", requests)
    if phases:
        _put(db, "phases", phases)


def _put(db: Database, table: str, rows: Sequence[Row]) -> None:
    db.conn.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)
