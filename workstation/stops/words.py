"""What a stop will do, and what became of it, in plain sentences."""

from decimal import Decimal

from engine.checks import stops as rules
from engine.client import Mirror
from engine.protocol.amounts import to_decimal
from engine.protocol.commands import PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.stops import UNTIL_CANCELLED, Gap, PlaceStop, Stop, StopKind, StopState, StopTerms
from engine.protocol.terms import Side
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models import choices
from workstation.models.cautions import FAR_PERCENT, FAR_TICKS, cautions
from workstation.stops.suggestions import market_price

PERCENT_PLACES = 2


def gap_value(instrument: Instrument, given: Gap) -> Decimal:
    return to_decimal(given.size, PERCENT_PLACES) if given.percent else instrument.decimal(given.size)


def gap(instrument: Instrument, given: Gap) -> str:
    return formats.number(gap_value(instrument, given)) + ("%" if given.percent else "")


def kind(terms: StopTerms) -> str:
    return tr("{kind}, if done", kind=wording.name(terms.kind)) if terms.after else wording.name(terms.kind)


def lots_of(stop: PlaceStop | Stop) -> int:
    """One that waits for an order's fills is told by its bound."""
    return stop.lots if isinstance(stop, Stop) and not stop.terms.after else stop.terms.lots


def sentence(mirror: Mirror, stop: PlaceStop | Stop) -> str:
    """All that it will do, when, for whom and for how long."""
    instrument, terms = mirror.instruments[stop.ticker], stop.terms
    parts = [_after(terms)] if terms.after else []
    if terms.kind is StopKind.STANDING:
        order = _order(instrument, stop, terms.price)
        parts.append(tr("Enter this order at each opening, until it is filled: {order}.", order=order))
    if terms.limit is not None:
        parts.append(tr("Place now: {order}.", order=_order(instrument, stop, terms.limit)))
    if terms.stop is not None:
        figures = {
            "price": formats.price(instrument, terms.stop),
            "order": _order(instrument, stop, terms.price),
        }
        parts.append(
            tr("On a trade at {price} or higher: {order}.", **figures)
            if stop.side is Side.BUY
            else tr("On a trade at {price} or lower: {order}.", **figures)
        )
    if terms.take is not None:
        parts.append(_take_profit(instrument, stop, terms.take))
    if terms.kind is StopKind.TAKE_AND_STOP:
        parts.append(tr("Whichever comes first ends the other."))
    if terms.kind is StopKind.LINKED:
        parts.append(tr("Either ends the other, and a part fill shrinks the stop."))
    if stop.client:
        parts.append(tr("Client: {name}.", name=choices.name_of(mirror, stop.client)))
    return " ".join([*parts, _lasts(mirror, terms)])


def brief(mirror: Mirror, stop: PlaceStop | Stop) -> str:
    """Enough to tell it from the others in a list."""
    instrument, terms = mirror.instruments.get(stop.ticker), stop.terms
    if instrument is None:
        return stop.ticker
    prices = " / ".join(formats.price(instrument, p) for p in (terms.stop, terms.take) if p is not None)
    parts = [kind(terms), _size(instrument, stop), prices or formats.price(instrument, terms.price or 0)]
    return ", ".join([*parts, choices.name_of(mirror, stop.client)] if stop.client else parts)


def numbered(mirror: Mirror, stop: Stop) -> str:
    return tr("Stop {number}: {terms}", number=stop.number, terms=brief(mirror, stop))


def fate(mirror: Mirror, stop: Stop) -> str:
    """Its state, with the trade that fired it and the order that it sent."""
    instrument, name = mirror.instruments.get(stop.ticker), {"number": stop.number}
    if stop.state is StopState.REFUSED:
        cause = wording.refusal(stop.refusal) if stop.refusal else ""
        told = tr("Stop {number} is spent: its order was refused. {cause}", cause=cause.rstrip("."), **name)
    elif stop.state is StopState.FIRED and instrument:
        price = formats.price(instrument, stop.trade_price or 0)
        return tr(
            "Stop {number} fired on a trade at {price}, and sent order {sent}: {order}",
            price=price,
            sent=stop.order,
            order=wording.order(instrument, stop.side, stop.lots or stop.terms.lots, stop.order_price),
            **name,
        )
    elif stop.state is StopState.HELD:
        told = tr("Stop {number} has fired, and its order waits until it can be sent", **name)
    else:
        told = tr("Stop {number}: {terms}", terms=wording.name(stop.state).lower(), **name)
    return f"{told} ({brief(mirror, stop)})"


def warnings(mirror: Mirror, stop: PlaceStop) -> list[str]:
    """What looks like a slip. Each is asked about before the stop is sent."""
    instrument, terms, side = mirror.instruments[stop.ticker], stop.terms, stop.side
    last, found = market_price(mirror, stop.ticker), []
    # One that waits for an order is meant for the market as it will be when that order trades.
    awaited = mirror.active_orders.get(terms.after)
    near = awaited.price if awaited and awaited.price else last
    shown = formats.price(instrument, near or 0)
    if rules.would_fire(side, terms, near):
        found.append(tr("It would fire at once: a trade at {price} is enough.", price=shown))
    if rules.would_arm(side, terms, near):
        found.append(tr("Its take-profit would arm at once: a trade at {price} is enough.", price=shown))
    if terms.stop is not None and terms.price is not None:
        beyond = terms.price - terms.stop if side is Side.BUY else terms.stop - terms.price
        if beyond < 0:
            found.append(tr("The order's price is short of the stop price, so it may never be filled."))
        elif beyond * 100 > terms.stop * FAR_PERCENT and beyond > FAR_TICKS * instrument.tick:
            percent = beyond * 100 // terms.stop
            found.append(tr("The order's price is {percent}% beyond the stop price.", percent=percent))
    # Only an order that goes to the book now can be through the market; any can be too large.
    now = terms.price if terms.kind is StopKind.STANDING else terms.limit
    return found + cautions(mirror, PlaceOrder(stop.ticker, side, now, terms.lots, for_close=now is None))


def _size(instrument: Instrument, stop: PlaceStop | Stop) -> str:
    lots = formats.number(lots_of(stop)) if lots_of(stop) else ""
    return " ".join(filter(None, (wording.side(instrument, stop.side).lower(), lots, stop.ticker)))


def _order(instrument: Instrument, stop: PlaceStop | Stop, price: int | None) -> str:
    if price is None:
        return tr("{size} at the market price", size=_size(instrument, stop))
    return tr("{size} at {price}", size=_size(instrument, stop), price=formats.price(instrument, price))


def _after(terms: StopTerms) -> str:
    if terms.lots:
        figures = {"number": terms.after, "lots": formats.number(terms.lots)}
        return tr("Once order {number} trades, for the lots that it has filled, up to {lots}.", **figures)
    return tr("Once order {number} trades, for all the lots that it has filled.", number=terms.after)


def _take_profit(instrument: Instrument, stop: PlaceStop | Stop, take: int) -> str:
    terms, buying = stop.terms, stop.side is Side.BUY
    if terms.spread is None:
        order = _order(instrument, stop, None)
    else:
        sent = {"size": _size(instrument, stop), "spread": gap(instrument, terms.spread)}
        order = (
            tr("{size} at the last price plus {spread}", **sent)
            if buying
            else tr("{size} at the last price less {spread}", **sent)
        )
    figures = {"price": formats.price(instrument, take), "offset": gap(instrument, terms.offset)}
    if buying:
        follow = tr("From {price} down, follow the lowest trade; on a rise of more than {offset}:", **figures)
    else:
        follow = tr("From {price} up, follow the highest trade; on a fall of more than {offset}:", **figures)
    return f"{follow} {order}."


def _lasts(mirror: Mirror, terms: StopTerms) -> str:
    if terms.until == UNTIL_CANCELLED:
        return tr("It lasts until cancelled.")
    if terms.until is None or terms.until == mirror.venue.day:
        return tr("It lasts today.")
    return tr("It lasts through {day}.", day=formats.day(terms.until))
