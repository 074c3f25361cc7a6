"""From the fields of D, G and q to the engine's commands. Nothing is rounded, and nothing guessed."""

from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from engine.client.mirror import Mirror
from engine.common.resources import later
from engine.fix.orders import comments, refusals
from engine.fix.orders.ledger import Ticket
from engine.fix.orders.refusals import Declined, missing, unsupported
from engine.fix.orders.tags import CLIENT, NUMBERS, Tags
from engine.protocol.amounts import MONEY_PRECISION, plain, to_units
from engine.protocol.base import MAX_AMOUNT, MAX_LOTS, MAX_PRICE
from engine.protocol.codes import normalize
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.stops import UNTIL_CANCELLED, AmendStop, CancelStop, PlaceStop, Stop, StopKind, StopTerms
from engine.protocol.terms import BUY, SELL, Condition, Side
from engine.protocol.trading import Order

_SIDES = {"1": BUY, "2": SELL}
_CONDITIONS = {"0": Condition.QUEUE, "3": Condition.IOC, "4": Condition.FOK, "7": Condition.QUEUE}


def placing(mirror: Mirror, name: str, tags: Tags) -> PlaceOrder | PlaceStop:
    instrument, side = _instrument(mirror, tags), _side(tags)
    kind, lasting = tags[40], tags.get(59, "0")
    if kind not in ("1", "2", "3", "4"):
        raise unsupported(tags, 40)
    _check_units(instrument, tags, kind)
    price = _limit(instrument, tags, kind)
    account, client = _owner(mirror, tags)
    comment = comments.comment_for(name, tags.get(526, ""))
    if tags.get(5202, "C") != "C":
        raise unsupported(tags, 5202)
    is_quote, confirmed = "5" in tags.get(529, "").split(), _is_confirmed(tags)
    if kind in "34" or lasting in ("1", "6"):
        for tag in (111, 152, 5202, *([529] if is_quote else ())):
            if tag in tags:
                raise unsupported(tags, tag)
        terms = _stop_terms(instrument, tags, kind, price, _until(tags))
        return PlaceStop(instrument.ticker, side, terms, client, account, comment, confirmed=confirmed)
    if lasting not in _CONDITIONS:
        raise unsupported(tags, 59)
    budget = _sum(tags[152]) if 152 in tags else None
    return PlaceOrder(
        instrument.ticker,
        side,
        price,
        _lots(tags.get(38, "0")),
        _CONDITIONS[lasting],
        client,
        account,
        comment=comment,
        visible=_lots(tags[111]) if 111 in tags else None,
        budget=budget,
        for_close=5202 in tags or lasting == "7",
        market_maker=is_quote,
        confirmed=confirmed,
    )


def cancelling(ticket: Ticket) -> CancelOrder | CancelStop:
    """A stop that has fired is cancelled by its order."""
    record = ticket.record
    if isinstance(record, Stop) and (record.state.is_open or not ticket.child):
        return CancelStop(record.number)
    return CancelOrder((ticket.child or record).number)


def amending(mirror: Mirror, ticket: Ticket, name: str, tags: Tags) -> AmendOrder | AmendStop:
    record = ticket.record
    if ticket.last_trade or (isinstance(record, Stop) and record.fired):
        raise Declined(
            refusals.UNKNOWN, later("An order that has traded, or a stop that has fired, cannot be amended")
        )
    if tags.get(9619, "N") != "N":
        raise unsupported(tags, 9619)
    instrument = mirror.instruments[record.ticker]
    kind = _check_unchanged(ticket, tags)
    _check_units(instrument, tags, kind)
    price = _limit(instrument, tags, kind)
    comment, confirmed = comments.comment_for(name, tags.get(526, ticket.secondary)), _is_confirmed(tags)
    if isinstance(record, Order):
        if price is None:
            raise Declined(refusals.UNSUPPORTED, later("A market order cannot be amended"))
        lots = _lots(tags.get(38, "0"))
        return AmendOrder(record.number, price, lots, record.lots, confirmed=confirmed, comment=comment)
    if record.kind not in (StopKind.STOP_LIMIT, StopKind.STANDING) or record.terms.after:
        raise Declined(refusals.UNSUPPORTED, later("A stop of this kind is amended from a terminal"))
    if 99 not in tags and record.terms.stop:
        tags = tags | {99: plain(record.terms.stop, instrument.precision)}
    terms = _stop_terms(instrument, tags, kind, price, record.terms.until)
    if 59 in tags or 432 in tags:
        terms = replace(terms, until=_until({59: "6"} | tags))
    return AmendStop(record.number, terms, record.lots, confirmed=confirmed, comment=comment)


def sweeping(mirror: Mirror, tags: Tags) -> CancelAll:
    if tags[530] not in ("1", "7"):
        raise unsupported(tags, 530)
    return CancelAll(
        _instrument(mirror, tags).ticker if tags[530] == "1" else "",
        _side(tags) if 54 in tags else None,
        tags.get(CLIENT, ""),
        tags.get(336, ""),
        tags.get(1, ""),
    )


def _check_unchanged(ticket: Ticket, tags: Tags) -> str:
    """Returns its tag 40."""
    record = ticket.record
    fixed = {1: record.account, CLIENT: record.client, 55: record.ticker, 336: ticket.board}
    fixed[54] = "1" if record.side is BUY else "2"
    fixed |= {111: "0", 152: "0", 5202: ""}
    if isinstance(record, Order):
        kind = "1" if record.price is None else "2"
        fixed |= {59: "7", 5202: "C"} if record.for_close else {59: "0"}
        fixed[111] = str(record.visible or 0)
    elif record.kind is StopKind.STANDING:
        kind = "2"
    else:
        kind = "4" if record.terms.price else "3"
        kind = tags[40] if tags.get(40) in ("3", "4") else kind
    for tag, value in (fixed | {40: kind}).items():
        given = normalize(tags.get(tag, value))
        is_same = Decimal(given) == Decimal(value) if tag in NUMBERS else given == value
        if not (is_same or (tag, given) == (59, "0")):
            raise Declined(refusals.UNSUPPORTED, later("An amendment cannot change tag {tag}"), tag=tag)
    return kind


def _check_units(instrument: Instrument, tags: Tags, kind: str) -> None:
    """A yield must not be taken for a price, units for lots, or a trigger for nothing."""
    for tag, is_good in (
        (423, tags.get(423, "2") in ("1", "2")),
        (854, tags.get(854) != "0" or instrument.lot == 1),
        (99, 99 not in tags or kind in "34"),
    ):
        if not is_good:
            raise unsupported(tags, tag)


def _instrument(mirror: Mirror, tags: Tags) -> Instrument:
    symbol = tags.get(55, "")
    found = mirror.instruments.get(symbol) or mirror.instruments.get(normalize(symbol))
    if found is None:
        raise Declined.of(Refusal.of(Reason.UNKNOWN_INSTRUMENT, code=symbol))
    if 336 in tags and normalize(tags[336]) != found.board:
        text = later("{ticker} trades on board {board}")
        raise Declined(refusals.SYMBOL, text, ticker=found.ticker, board=found.board)
    return found


def _side(tags: Tags) -> Side:
    if tags[54] not in _SIDES:
        raise unsupported(tags, 54)
    return _SIDES[tags[54]]


def _owner(mirror: Mirror, tags: Tags) -> tuple[str, str]:
    """A client's account names the client."""
    account = tags.get(1, "")
    known = account and mirror.accounts.get(normalize(account))
    return account, tags.get(CLIENT, known.client if known else "")


def _is_confirmed(tags: Tags) -> bool:
    return tags.get(376) == "CONFIRMED"


def _limit(instrument: Instrument, tags: Tags, kind: str) -> int | None:
    if kind in "24":
        return _price(instrument, tags, 44)
    # The Moscow Exchange has a market order say 44=0.
    if Decimal(tags.get(44, "0")):
        raise Declined(refusals.OTHER, later("A market order takes no price"))
    return None


def _price(instrument: Instrument, tags: Tags, tag: int) -> int:
    if tag not in tags:
        raise missing(tag)
    places = instrument.precision
    try:
        units = to_units(Decimal(tags[tag]), places)
    except ValueError:
        tick = plain(instrument.tick, places)
        raise Declined.of(Refusal.of(Reason.OFF_TICK, price=tags[tag], tick=tick)) from None
    if abs(units) > MAX_PRICE:
        raise Declined.of(Refusal.of(Reason.BAD_PRICE, most=plain(MAX_PRICE, places)))
    return units


def _lots(text: str) -> int:
    whole, _, part = text.partition(".")
    if part.strip("0"):
        raise Declined(refusals.QUANTITY, later("A quantity is a whole number of lots"))
    lots = int(whole) if whole.strip("-") else 0
    if abs(lots) > MAX_LOTS:
        raise Declined.of(Refusal.of(Reason.BAD_QUANTITY, most=MAX_LOTS))
    return lots


def _sum(text: str) -> int:
    try:
        units = to_units(Decimal(text), MONEY_PRECISION)
    except ValueError:
        raise Declined(refusals.QUANTITY, later("A sum has two decimal places at most")) from None
    if abs(units) > MAX_AMOUNT:
        raise Declined.of(Refusal.of(Reason.TOO_LARGE, most=plain(MAX_AMOUNT, MONEY_PRECISION)))
    return units


def _stop_terms(
    instrument: Instrument, tags: Tags, kind: str, price: int | None, until: date | None
) -> StopTerms:
    lots = _lots(tags.get(38, "0"))
    if kind in "34":
        return StopTerms(StopKind.STOP_LIMIT, lots, _price(instrument, tags, 99), price, until=until)
    if price is None:
        raise unsupported(tags, 59)
    return StopTerms(StopKind.STANDING, lots, price=price, until=until)


def _until(tags: Tags) -> date | None:
    lasting = tags.get(59, "0")
    if lasting in ("0", "1"):
        return UNTIL_CANCELLED if lasting == "1" else None
    if lasting != "6":
        raise unsupported(tags, 59)
    if 432 not in tags:
        raise missing(432)
    try:
        return date.fromisoformat(tags[432])
    except ValueError:
        raise unsupported(tags, 432) from None
