"""What makes a stop well formed, when it fires and at what price. A client may ask these beforehand."""

from datetime import date

from msgspec.structs import replace

from engine.checks import admission
from engine.protocol.amounts import WHOLE, plain
from engine.protocol.base import MAX_LOTS, MAX_PRICE
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.stops import Gap, Stop, StopKind, StopTerms
from engine.protocol.terms import BUY, Side
from engine.protocol.trading import Order


def check_terms(instrument: Instrument, terms: StopTerms, today: date) -> StopTerms:
    """The terms with their last day filled in. Raises Refused. The band is asked only of the order."""
    _check_fields(terms)
    if not (0 if terms.after else 1) <= terms.lots <= MAX_LOTS:
        raise Refused(Reason.BAD_QUANTITY, most=MAX_LOTS)
    places = instrument.precision
    for price in (terms.stop, terms.price, terms.take, terms.limit):
        if price is not None:
            admission.check_price_range(places, price)
            if price % instrument.tick:
                raise Refused(
                    Reason.OFF_TICK, price=plain(price, places), tick=plain(instrument.tick, places)
                )
    for gap in (terms.offset, terms.spread):
        if gap and not 0 <= gap.size < (WHOLE if gap.percent else MAX_PRICE):
            raise Refused(Reason.BAD_GAP)
    until = terms.until or today
    if until < today:
        raise Refused(Reason.IN_THE_PAST)
    if until != today and not terms.kind.can_outlast_the_day:
        raise Refused(Reason.LINKED_FOR_TODAY)
    return replace(terms, until=until)


def _check_fields(terms: StopTerms) -> None:
    kind = terms.kind
    # Whether it is given, whether it may be, and whether it must.
    fields = {
        "stop": (terms.stop is not None, kind.has_stop, kind.has_stop),
        "price": (terms.price is not None, kind.has_price, kind is StopKind.STANDING),
        "take": (terms.take is not None, kind.has_take, kind.has_take),
        "offset": (terms.offset.size != 0, kind.has_take, False),
        "spread": (terms.spread is not None, kind.has_take, False),
        "limit": (terms.limit is not None, kind.has_limit, kind.has_limit),
        "after": (terms.after != 0, kind.can_follow, False),
    }
    for field, (given, may, must) in fields.items():
        if given and not may:
            raise Refused(Reason.NOT_OF_THIS_STOP, field=field)
        if must and not given:
            raise Refused(Reason.REQUIRED, field=field)


def reaches_stop(side: Side, stop: int, price: int) -> bool:
    return price >= stop if side is BUY else price <= stop


def reaches_take(side: Side, take: int, price: int) -> bool:
    return price <= take if side is BUY else price >= take


def would_fire(side: Side, terms: StopTerms, last: int | None) -> bool:
    """Whether one more trade at the last price would fire it. The trades before a stop never do."""
    return last is not None and terms.stop is not None and reaches_stop(side, terms.stop, last)


def would_arm(side: Side, terms: StopTerms, last: int | None) -> bool:
    """Whether one more trade at the last price would arm its take-profit."""
    return last is not None and terms.take is not None and reaches_take(side, terms.take, last)


def turning_price(side: Side, offset: Gap, extreme: int) -> int:
    """An armed sell fires on a trade below this, and a buy on one above."""
    distance = extreme * offset.size // WHOLE if offset.percent else offset.size
    return extreme + distance if side is BUY else extreme - distance


def take_price(side: Side, spread: Gap | None, last: int, tick: int) -> int | None:
    """Of a take-profit's order. The spread is rounded up to whole ticks, which makes a fill likelier."""
    if spread is None:
        return None
    ticks = -(-last * spread.size // (WHOLE * tick)) if spread.percent else -(-spread.size // tick)
    # A call's price may lie between ticks.
    return (-(-last // tick) + ticks) * tick if side is BUY else max(1, last // tick - ticks) * tick


def prices_foreseen(side: Side, terms: StopTerms, tick: int) -> list[tuple[int | None, int]]:
    """For each order that it may send: its price, and about where it would trade."""
    found: list[tuple[int | None, int]] = []
    if (near := terms.price or terms.stop) is not None:
        found.append((terms.price, near))
    if terms.take is not None:
        turn = max(tick, turning_price(side, terms.offset, terms.take))
        price = take_price(side, terms.spread, turn, tick)
        found.append((price, price or turn))
    return found


def as_order(stop: Stop, price: int | None = None) -> Order:
    """Its order, with no number, for the rules that are written for orders."""
    whose = stop.participant, stop.user, stop.client, stop.account
    return Order(0, stop.time, stop.ticker, stop.side, price, stop.lots, *whose, origin=stop.origin)
