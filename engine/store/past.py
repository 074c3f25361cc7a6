"""The past from the registers: searches, the market at an instant, and an order's story."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import TypeVar

import msgspec
from msgspec.structs import replace
from sqlite_utils import Database

from engine.protocol.archive import MAX_SHEET_ROWS, Instant, Scope, SearchRegister
from engine.protocol.billing import Bill
from engine.protocol.clock import DAY, start_of, to_moscow
from engine.protocol.day import Auction
from engine.protocol.desk import Action, Correction
from engine.protocol.directory import Record
from engine.protocol.oversight import Alert, Case
from engine.protocol.papers import IssuedPaper
from engine.protocol.refusals import Reason, Refused
from engine.protocol.stops import Stop, StopKind, StopState
from engine.protocol.tenders import Tender
from engine.protocol.terms import OrderState, Side
from engine.protocol.trading import Market, Order, Trade
from engine.store.journal import Journal

R = TypeVar("R", bound=Record)
MOST_ORDERS_SHOWN = 20_000
TAPE_SHOWN = 500
_KINDS: dict[str, type[Record]] = {
    "orders": Order,
    "trades": Trade,
    "alerts": Alert,
    "cases": Case,
    "bills": Bill,
    "papers": IssuedPaper,
    "stops": Stop,
}
_OF_PARTICIPANT = {
    "trades": ":participant IN (buyer, seller)",
    "alerts": ":participant IN (SELECT value FROM json_each(record, '$.participants'))",
}
_LIFE = "ticker = :ticker AND time BETWEEN :time AND :end"
_CLIENTS = "(SELECT value FROM json_each(:clients))"
_OF_CLIENTS = {
    "orders": f"client IN {_CLIENTS}",
    "stops": f"client IN {_CLIENTS}",
    "trades": f"(buyer_client IN {_CLIENTS} OR seller_client IN {_CLIENTS})",
}
IN_SECTION = """ticker IN (SELECT ticker FROM instruments JOIN directory ON directory.kind = 'board' AND
    code = board
    WHERE json_extract(directory.record, '$.section') = :section)"""


def records(
    db: Database, kind: type[R], rest: str, values: Mapping[str, object] | None = None
) -> Iterator[R]:
    """`rest` is the query from its table's name on."""
    decode = msgspec.json.Decoder(kind).decode
    return (decode(text) for (text,) in db.execute(f"SELECT record FROM {rest}", dict(values or {})))


def parameters(scope: Scope) -> dict[str, object]:
    return {
        "start": start_of(scope.since) if scope.since else 0,
        "end": start_of(scope.until) + DAY if scope.until else 2**62,
        "section": scope.section,
        "ticker": scope.ticker,
        "participant": scope.participant,
        "clients": msgspec.json.encode(scope.clients).decode(),
    }


def conditions(table: str, scope: Scope) -> str:
    """With the names of `parameters`. Nothing that a user typed is in the text."""
    traded = table in ("orders", "trades", "alerts", "stops")
    tests = [
        # A stop belongs to every day on which it was open.
        "(ended = 0 OR ended >= :start)" if table == "stops" else "time >= :start",
        "time < :end",
        IN_SECTION if scope.section and traded else "",
        "ticker = :ticker" if scope.ticker and traded else "",
        _OF_PARTICIPANT.get(table, "participant = :participant") if scope.participant else "",
        _OF_CLIENTS.get(table, "") if scope.clients else "",
    ]
    return " AND ".join(filter(None, tests))


def search(db: Database, query: SearchRegister) -> list[Record]:
    table, scope = (
        query.register,
        replace(query.scope, since=None, until=None) if query.number else query.scope,
    )
    where = conditions(table, scope) + (" AND number = :number" if query.number else "")
    values = parameters(scope) | {"number": query.number, "after": query.after}
    if query.after is not None:
        rest = f"{table} WHERE {where} AND number > :after ORDER BY number LIMIT {MAX_SHEET_ROWS}"
        return list(records(db, _KINDS[table], rest, values))
    rest = f"{table} WHERE {where} ORDER BY time DESC, number DESC LIMIT {MAX_SHEET_ROWS}"
    return list(records(db, _KINDS[table], rest, values))[::-1]


def instant(db: Database, ticker: str, time: int) -> Instant:
    """After everything that happened at `time`.

    Bids in an initiator's auction are in no book, so not here.
    """
    dawn = start_of(to_moscow(time).date())
    given = {"ticker": ticker, "time": time, "dawn": dawn}
    so_far = "ticker = :ticker AND time BETWEEN :dawn AND :time"
    live = (
        f"orders WHERE {so_far} AND (ended = 0 OR ended > :time) AND "
        f"NOT tender LIMIT {10 * MOST_ORDERS_SHOWN}"
    )
    orders = list(records(db, Order, live, given))
    filled = Counter[int]()
    if traded := {order.number for order in orders if order.filled}:
        for buy, sell, lots in db.execute(
            f"SELECT buy_order, sell_order, lots FROM trades WHERE {so_far}", given
        ):
            for number in traded.intersection((buy, sell)):
                filled[number] += lots
    orders = [
        replace(o, filled=filled[o.number], state=OrderState.ACTIVE, ended=0, ended_by="", refusal=None)
        for o in orders
    ]
    sides = (
        sorted((o for o in orders if o.side is side), key=_priority)[: MOST_ORDERS_SHOWN // 2]
        for side in Side
    )
    market = next(
        records(
            db, Market, "phases WHERE ticker = :ticker AND time <= :time ORDER BY time DESC LIMIT 1", given
        ),
        Market(ticker),
    )
    trades = list(
        records(db, Trade, f"trades WHERE {so_far} ORDER BY time DESC, number DESC LIMIT {TAPE_SHOWN}", given)
    )
    shown = tuple(chain(*sides)), tuple(trades[::-1]), tuple(_stops_at(db, ticker, time))
    first, last = _span(db, dawn, time)
    return Instant(ticker, time, first, last, market, *shown)


def _stops_at(db: Database, ticker: str, time: int) -> Iterator[Stop]:
    """Those that were open, with nothing of what came later. The register keeps no past extremes."""
    rest = (
        "stops WHERE ticker = :ticker AND time <= :time AND (ended = 0 OR ended > :time) "
        f"ORDER BY number LIMIT {MAX_SHEET_ROWS}"
    )
    for stop in records(db, Stop, rest, {"ticker": ticker, "time": time}):
        lots, state = _stop_then(db, stop, time)
        whose = stop.participant, stop.user, stop.client, stop.account
        then = Stop(stop.number, stop.time, ticker, stop.side, stop.terms, lots, *whose, state)
        trade = (stop.trade, stop.trade_price) if state is StopState.HELD else (0, None)
        yield replace(then, comment=stop.comment, origin=stop.origin, trade=trade[0], trade_price=trade[1])


def _stop_then(db: Database, stop: Stop, time: int) -> tuple[int, StopState]:
    """Its lots and its state, from the orders that it had followed and the trades made by then."""
    followed = _orders_followed(db, stop, time)
    # An amended stop may have taken over an order, and starts with what that had left.
    since = 0 if stop.terms.after else stop.time
    trades = chain.from_iterable(trades_of(db, order) for order in followed if order.filled)
    filled, most = sum(trade.lots for trade in trades if since <= trade.time <= time), stop.terms.lots
    lots = min(filled, most or filled) if stop.terms.after else most - filled
    if stop.kind is StopKind.STANDING:
        working = any(not 0 < order.ended <= time for order in followed)
        return lots, StopState.WORKING if working else StopState.WAITING
    if 0 < stop.fired <= time:
        return lots, StopState.HELD
    arming = "SELECT 1 FROM trades WHERE number = ? AND time <= ?"
    if stop.armed_by and db.execute(arming, [stop.armed_by, time]).fetchone():
        return lots, StopState.ARMED
    return lots, StopState.WAITING if lots else StopState.DORMANT


def _priority(order: Order) -> tuple[bool, int, int]:
    return order.price is not None, (order.price or 0) * (-1 if order.side is Side.BUY else 1), order.number


def _span(db: Database, dawn: int, otherwise: int) -> tuple[int, int]:
    """From the day's first order to the last thing that the journal has of that day."""
    (first,) = db.execute("SELECT min(time) FROM orders WHERE time >= ?", [dawn]).fetchone()
    if first is None or first >= dawn + DAY:
        return otherwise, otherwise
    journal = Journal(db)
    return first, max(first, journal.time_of(journal.last_batch_before(dawn + DAY)))


def _orders_followed(db: Database, stop: Stop, time: int) -> list[Order]:
    if not (stop.tied or stop.terms.after or stop.kind is StopKind.STANDING):
        return []
    given = {"ticker": stop.ticker, "time": time, "since": stop.time, "stop": stop.number}
    named = "orders WHERE number IN (:first, :last) AND time <= :time"
    found = list(records(db, Order, named, given | {"first": stop.terms.after, "last": stop.tied}))
    if stop.kind is StopKind.STANDING:
        daily = """orders WHERE ticker = :ticker AND time BETWEEN :since AND :time AND number != :last
            AND json_extract(record, '$.stop') = :stop"""
        found += records(db, Order, daily, given | {"last": stop.tied})
    return found


def trades_of(db: Database, order: Order, most: int = -1) -> list[Trade]:
    given = {"number": order.number, "ticker": order.ticker, "time": order.time, "end": order.ended or 2**62}
    rest = f"trades WHERE {_LIFE} AND :number IN (buy_order, sell_order) LIMIT {most}"
    return list(records(db, Trade, rest, given))


def story(db: Database, number: int) -> list[Record]:
    order = next(records(db, Order, "orders WHERE number = :number", {"number": number}), None)
    if order is None:
        raise Refused(Reason.NOT_IN_REGISTER, number=number)
    given = {"number": number, "ticker": order.ticker, "time": order.time, "end": order.ended or 2**62}
    trades = trades_of(db, order, MAX_SHEET_ROWS)
    others = (
        {party.order for trade in trades for party in (trade.buyer, trade.seller)} | {order.replaces}
    ) - {number}
    listed = {"list": msgspec.json.encode(sorted(others)).decode()}
    return [
        order,
        *trades,
        *records(db, Order, "orders WHERE number IN (SELECT value FROM json_each(:list))", listed),
        *records(db, Order, "orders WHERE time = :end AND replaces = :number AND state != 'refused'", given),
        *records(db, Auction, f"auctions WHERE {_LIFE}", given),
        *records(db, Tender, "tenders WHERE number = :tender", {"tender": order.tender}),
        *records(db, Alert, 'alerts WHERE time BETWEEN :time AND :end AND "order" = :number', given),
        *records(db, Correction, 'corrections WHERE :number IN ("order", replacement, cancelled)', given),
        *(a for a in records(db, Action, "actions WHERE time IN (:time, :end)", given) if number in a.orders),
        *records(db, Stop, "stops WHERE number = :stop", {"stop": order.stop}),
    ]
