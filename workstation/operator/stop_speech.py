"""A stop's read-back: what will happen and when, with every figure in words."""

from engine.client import Mirror
from engine.protocol.amounts import to_decimal
from engine.protocol.instrument import Instrument
from engine.protocol.stops import UNTIL_CANCELLED, AmendStop, CancelStop, Gap, PlaceStop, StopKind, StopTerms
from engine.protocol.terms import Side
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.operator.numerals import lots_in_words, money_in_words
from workstation.operator.speech import price_basis, quantity_in_words


def read_back_stop(mirror: Mirror, command: PlaceStop | AmendStop | CancelStop) -> str:
    stop = command if isinstance(command, PlaceStop) else mirror.stops[command.number]
    goods, client = mirror.instruments[stop.ticker], name_of(mirror, stop.client)
    terms = stop.terms if isinstance(command, CancelStop) else command.terms
    parts = []
    if isinstance(command, CancelStop):
        parts.append(tr("Cancel stop {number}.", number=command.number))
    elif isinstance(command, AmendStop):
        parts.append(tr("In place of stop {number}.", number=command.number))
    parts.append(
        f"{wording.name(terms.kind)}. {wording.side(goods, stop.side)}: {goods.name}, {goods.ticker}."
    )
    parts.append(stop_in_words(goods, stop.side, terms))
    parts.append(tr("For the client {client}.", client=client) if client else tr("For your own account."))
    return " ".join(parts)


def stop_in_words(goods: Instrument, side: Side, terms: StopTerms) -> str:
    parts, buy = [_size(goods, terms)], side is Side.BUY
    if terms.limit is not None:
        parts.append(tr("An order goes in now at {price}.", price=_price(goods, terms.limit)))
    if terms.stop is not None:
        order = tr("the market price|read back") if terms.price is None else _price(goods, terms.price)
        figures = {"stop": _price(goods, terms.stop), "price": order}
        parts.append(
            tr("On a trade at {stop} or higher, an order goes in at {price}.", **figures)
            if buy
            else tr("On a trade at {stop} or lower, an order goes in at {price}.", **figures)
        )
    if terms.take is not None:
        parts += _take_profit(goods, buy, terms, terms.take)
    if terms.kind is StopKind.STANDING and terms.price is not None:
        parts.append(
            tr("An order goes in each day at {price}, until filled.", price=_price(goods, terms.price))
        )
    elif terms.kind in (StopKind.TAKE_AND_STOP, StopKind.LINKED):
        parts.append(tr("Whichever comes first ends the other."))
    if terms.until == UNTIL_CANCELLED:
        parts.append(tr("Good until cancelled."))
    else:
        parts.append(
            tr("Good through {day}.", day=formats.day(terms.until)) if terms.until else tr("Good today.")
        )
    return " ".join(parts)


def _size(goods: Instrument, terms: StopTerms) -> str:
    if not terms.after:
        return tr("Quantity: {lots}.", lots=quantity_in_words(goods, terms.lots))
    words = tr("For as many lots as order {number} trades.", number=terms.after)
    return f"{words} {tr('At most {lots}.', lots=lots_in_words(terms.lots))}" if terms.lots else words


def _take_profit(goods: Instrument, buy: bool, terms: StopTerms, take: int) -> list[str]:
    figures = {"take": _price(goods, take), "offset": _gap(goods, terms.offset)}
    when = (
        tr(
            "After a trade at {take} or lower, it awaits a rise from the lowest price. Offset: {offset}.",
            **figures,
        )
        if buy
        else tr(
            "After a trade at {take} or higher, it awaits a fall from the highest price. Offset: {offset}.",
            **figures,
        )
    )
    if terms.spread is None:
        return [when, tr("Then an order goes in at the market price.")]
    spread = _gap(goods, terms.spread)
    if buy:
        return [when, tr("Then an order goes in at the last price plus {spread}.", spread=spread)]
    return [when, tr("Then an order goes in at the last price less {spread}.", spread=spread)]


def _price(goods: Instrument, units: int) -> str:
    if goods.in_percent:
        return money_in_words(goods.decimal(units), "%")
    return f"{money_in_words(goods.decimal(units), goods.currency)} {price_basis(goods)}"


def _gap(goods: Instrument, gap: Gap) -> str:
    if gap.percent:
        return tr("{percent} of the price", percent=money_in_words(to_decimal(gap.size, 2), "%"))
    return money_in_words(goods.decimal(gap.size), "%" if goods.in_percent else goods.currency)
