"""The terms of a QUIK stop order."""

import re
from datetime import date

from engine.imports import orders, values
from engine.imports.batches.quik_fields import STOP_FIELDS, Transaction, is_blank, unhonoured
from engine.imports.errors import Unreadable
from engine.imports.tables import Row
from engine.protocol.instrument import Instrument
from engine.protocol.stops import UNTIL_CANCELLED, Gap, StopKind, StopTerms

_PLAIN = {
    "SIMPLE_STOP_ORDER": StopKind.STOP_LIMIT,
    "TAKE_PROFIT_STOP_ORDER": StopKind.TAKE_PROFIT,
    "TAKE_PROFIT_AND_STOP_LIMIT_ORDER": StopKind.TAKE_AND_STOP,
}
# With whether it waits for another order's fills.
_KINDS = values.words(
    {(kind, False): name for name, kind in _PLAIN.items()}
    | {(kind, True): f"ACTIVATED_BY_ORDER_{name}" for name, kind in _PLAIN.items()}
    | {(StopKind.LINKED, False): "WITH_LINKED_LIMIT_ORDER"}
)
_IN_PERCENT = values.words({True: "PERCENTS", False: "PRICE_UNITS"})
_OF_TAKE = {"OFFSET", "OFFSET_UNITS", "SPREAD", "SPREAD_UNITS", "MARKET_TAKE_PROFIT"}
_OF_BASE = {"BASE_ORDER_KEY", "USE_BASE_ORDER_BALANCE", "ACTIVATE_IF_BASE_ORDER_PARTLY_FILLED"}
_USED = {
    StopKind.STOP_LIMIT: {"PRICE", "MARKET_STOP_LIMIT"},
    StopKind.TAKE_PROFIT: _OF_TAKE,
    StopKind.TAKE_AND_STOP: _OF_TAKE | {"PRICE", "MARKET_STOP_LIMIT", "STOPPRICE2"},
    # A part fill shrinks the stop, which is what KILL_IF_LINKED_ORDER_PARTLY_FILLED=NO asks for.
    StopKind.LINKED: {"PRICE", "MARKET_STOP_LIMIT", "LINKED_ORDER_PRICE"},
}
_PERCENT_PLACES = 2


def terms(row: Row, given: Transaction, instrument: Instrument, is_market: bool) -> StopTerms:
    named = given.value("STOP_ORDER_KIND") or "SIMPLE_STOP_ORDER"
    if values.fold(named) not in _KINDS:
        raise unhonoured(*given.known["STOP_ORDER_KIND"])
    kind, if_done = _KINDS[values.fold(named)]
    used = {"STOP_ORDER_KIND", "STOPPRICE", "OFFSET_UNITS", "SPREAD_UNITS", *_USED[kind]}
    used |= _OF_BASE if if_done else set()
    given.refuse(*(name for name in (*STOP_FIELDS, "PRICE") if name not in used))

    def price(name: str, needed: bool = True) -> int | None:
        found = row.units(name, instrument.precision) or None
        return row.need(name, found) if needed else found

    if kind is StopKind.TAKE_AND_STOP:
        # Either half may be left out.
        take = price("STOPPRICE", needed=False)
        stop = price("STOPPRICE2", needed=take is None or bool(row.decimal("PRICE")))
        kind = kind if take and stop else StopKind.TAKE_PROFIT if take else StopKind.STOP_LIMIT
        if not take:
            given.refuse("OFFSET", "SPREAD")
    else:
        take, stop = (price("STOPPRICE"), None) if kind.has_take else (None, price("STOPPRICE"))
    market_stop = is_market or row.choice("MARKET_STOP_LIMIT", values.YES_NO)
    market_take = is_market or row.choice("MARKET_TAKE_PROFIT", values.YES_NO)
    for market, name in ((market_stop, "PRICE"), (market_take, "SPREAD")):
        if market and row.decimal(name):
            raise row.blame(name, Unreadable("A market order has no price"))
    return StopTerms(
        kind,
        _lots(row, given),
        stop,
        price("PRICE") if stop and not market_stop else None,
        take,
        _gap(row, "OFFSET", instrument),
        _gap(row, "SPREAD", instrument) if take and not market_take else None,
        price("LINKED_ORDER_PRICE", needed=kind is StopKind.LINKED),
        row.need("BASE_ORDER_KEY", row.whole("BASE_ORDER_KEY") or None) if if_done else 0,
        _last_day(row),
    )


def _lots(row: Row, given: Transaction) -> int:
    """One that waits for an order is armed by its first fill, and cannot wait for the last."""
    partly = "ACTIVATE_IF_BASE_ORDER_PARTLY_FILLED"
    if row.whole("BASE_ORDER_KEY") and row.choice(partly, values.YES_NO) is False:
        raise unhonoured(*given.known[partly])
    if row.choice("USE_BASE_ORDER_BALANCE", values.YES_NO):
        return 0
    return row.need("QUANTITY", row.whole("QUANTITY") or None)


def _gap(row: Row, name: str, instrument: Instrument) -> Gap:
    if not row.decimal(name):
        return Gap()
    percent = row.need(f"{name}_UNITS", row.choice(f"{name}_UNITS", _IN_PERCENT))
    return Gap(row.units(name, _PERCENT_PLACES if percent else instrument.precision) or 0, percent)


def _last_day(row: Row) -> date | None:
    text = row.text("EXPIRY_DATE")
    if is_blank(text) or values.fold(text) in orders.TODAY_ONLY:
        return None
    if values.fold(text) == "gtc":
        return UNTIL_CANCELLED
    dashed = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    return row.read("EXPIRY_DATE", lambda _: values.parse_date(dashed))
