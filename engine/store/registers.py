"""The registers: plain tables of the newest version of each recorded order, trade and action."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import msgspec
from sqlite_utils import Database

from engine.protocol.accounts import Contract, Posting
from engine.protocol.day import Auction, Price
from engine.protocol.desk import Action, Claim, Notice, Transfer
from engine.protocol.directory import Record
from engine.protocol.instrument import Instrument
from engine.protocol.tenders import Tender
from engine.protocol.trading import Order, Trade

Row = tuple[object, ...]


def _order(o: Order) -> Row:
    terms = o.number, o.time, o.ticker, o.side.value, o.price, o.lots, o.filled, o.state.value
    people = o.participant, o.client, o.account, o.counterparty, o.user, o.operator
    return (
        *terms,
        *people,
        o.channel.value,
        o.refusal.reason if o.refusal else "",
        o.kind.value,
        o.market_maker,
        o.tender,
    )


def _trade(t: Trade) -> Row:
    sides = t.buyer.order, t.seller.order, t.buyer.participant, t.seller.participant
    return (
        t.number,
        t.time,
        t.ticker,
        t.price,
        t.lots,
        t.value,
        *sides,
        t.addressed,
        t.annulled,
        t.is_public,
        t.tender,
    )


def _action(a: Action) -> Row:
    # Folded here because SQLite ignores case in Latin letters only.
    parts = a.user, a.participant, a.document, a.person, a.ticker, a.reason, a.details, *map(str, a.orders)
    return a.number, a.time, a.role.value, a.participant, a.refusal is not None, " ".join(parts).casefold()


# Each table's columns in the schema's order, less the last, which is the whole record as JSON.
_TABLES: dict[type[Record], tuple[str, Callable[[Any], Row]]] = {
    Order: ("orders", _order),
    Trade: ("trades", _trade),
    Tender: (
        "tenders",
        lambda t: (t.number, t.time, t.terms.ticker, t.terms.kind.value, t.initiator, t.stage.value),
    ),
    Contract: (
        "contracts",
        lambda c: (c.number, c.time, c.ticker, c.lender.participant, c.borrower.participant, c.state.value),
    ),
    Posting: (
        "postings",
        lambda p: (p.number, p.time, p.source, p.target, p.asset, p.amount, p.cause.value, p.reference),
    ),
    Action: ("actions", _action),
    Notice: ("notices", lambda n: (n.number, n.time, n.participant)),
    Transfer: ("transfers", lambda t: (t.number, t.time, t.account, t.asset, t.amount)),
    Claim: ("claims", lambda c: (c.owner, c.name)),
    Price: ("prices", lambda p: (p.ticker, p.day.isoformat(), p.kind.value, p.price, p.rule.value)),
    Auction: (
        "auctions",
        lambda a: (a.number, a.time, a.ticker, a.kind.value, a.price, a.lots, a.step.value),
    ),
    Instrument: ("instruments", lambda i: (i.ticker, i.precision, i.lot)),
}


def write(db: Database, events: Iterable[Record]) -> None:
    """Within the caller's transaction."""
    newest: defaultdict[type[Record], dict[Hashable, Record]] = defaultdict(dict)
    for record in events:
        if type(record) in _TABLES:
            newest[type(record)][record.key, record.day if isinstance(record, Price) else None] = record
    for kind, records in newest.items():
        table, columns = _TABLES[kind]
        rows = [(*columns(record), msgspec.json.encode(record).decode()) for record in records.values()]
        db.conn.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)
