"""The register of stops, which no rulebook has a form for."""

from collections.abc import Iterator
from itertools import groupby

from engine.common.spreadsheets import Cell
from engine.protocol.amounts import to_decimal
from engine.protocol.stops import UNTIL_CANCELLED, Gap, Stop, StopKind, StopState
from engine.protocol.terms import Side
from engine.reports.document import OWNER, Column, Document, Row
from engine.reports.source import Source

_COLUMNS = (
    Column("Номер", "No.", 7),
    Column("Дата и время", "Date and time", 11),
    Column("Код инструмента", "Instrument", 12),
    Column("Вид", "Kind", 12),
    Column("Покупка/ Продажа", "Buy or sell", 9),
    Column("Лотов", "Lots", 7, True),
    Column("Стоп-цена", "Stop price", 9, True),
    Column("Цена", "Price", 9, True),
    Column("Прочие условия", "Other terms", 20),
    Column("Срок", "Until", 11),
    Column("Состояние", "State", 12),
    Column("Номер сделки", "Fired by trade", 8),
    Column("Номер заявки", "Order sent", 8),
    Column("Код Трейдера", "Trader", 14),
    Column("Документ или телефон", "Document or phone", 13),
)
_KINDS = {
    StopKind.STOP_LIMIT: ("стоп-лимит", "stop-limit"),
    StopKind.TAKE_PROFIT: ("тейк-профит", "take-profit"),
    StopKind.TAKE_AND_STOP: ("тейк-профит и стоп-лимит", "take-profit and stop-limit"),
    StopKind.LINKED: ("со связанной заявкой", "linked"),
    StopKind.STANDING: ("переносимая", "standing"),
}
_STATES = {
    StopState.DORMANT: ("ждёт исполнения заявки", "awaits its order"),
    StopState.WAITING: ("ожидает", "waiting"),
    StopState.ARMED: ("следит за ценой", "armed"),
    StopState.HELD: ("задержана", "held"),
    StopState.WORKING: ("на торгах", "working"),
    StopState.FIRED: ("сработала", "fired"),
    StopState.FILLED: ("исполнена", "filled"),
    StopState.REFUSED: ("отклонена", "refused"),
    StopState.CANCELLED: ("снята", "cancelled"),
    StopState.AMENDED: ("изменена", "amended"),
    StopState.EXPIRED: ("истекла", "expired"),
    StopState.ANNULLED: ("аннулирована", "annulled"),
}


def stop_register(source: Source) -> Document:
    """Every stop that was open at some time in those days, as it stands now."""

    def rows() -> Iterator[Row]:
        stops = source.records(
            Stop, f"stops WHERE {source.where('stops')} ORDER BY participant, client, number"
        )
        for owner, own in groupby(stops, lambda stop: (stop.participant, stop.client)):
            yield source.owner_heading(*owner)
            yield from (Row(tuple(_cells(source, stop)), context=owner) for stop in own)

    return source.document(("", ""), ("Реестр стоп-заявок", "Register of stops"), _COLUMNS, rows(), OWNER)


def _cells(source: Source, stop: Stop) -> Iterator[Cell]:
    terms, origin = stop.terms, stop.origin
    yield from (stop.number, source.moment(stop.time), stop.ticker, source.say(_KINDS[stop.kind]))
    yield from ("B" if stop.side is Side.BUY else "S", terms.lots or stop.lots)
    yield from (source.price(stop.ticker, price) for price in (terms.stop, terms.price))
    yield "; ".join(_other_terms(source, stop))
    endless = terms.until in (None, UNTIL_CANCELLED)
    yield source.day(terms.until) if terms.until and not endless else source.say(("до отмены", "no end"))
    yield from (source.say(_STATES[stop.state]), stop.trade or None, stop.order or None, stop.trader)
    yield origin.document or origin.phone if origin else ""


def _other_terms(source: Source, stop: Stop) -> Iterator[str]:
    terms = stop.terms

    def price(units: int) -> str:
        return source.in_a_sentence(source.instrument(stop.ticker).decimal(units))

    def gap(given: Gap) -> str:
        return f"{source.in_a_sentence(to_decimal(given.size, 2))}%" if given.percent else price(given.size)

    if terms.stop is not None and terms.price is None:
        yield source.say(("стоп по рынку", "stop at the market"))
    if terms.take is not None:
        yield f"{source.say(('тейк-профит', 'take-profit'))} {price(terms.take)}"
        yield f"{source.say(('отступ', 'offset'))} {gap(terms.offset)}"
        if terms.spread:
            yield f"{source.say(('спред', 'spread'))} {gap(terms.spread)}"
        else:
            yield source.say(("по рынку", "at the market"))
    if terms.limit is not None:
        yield f"{source.say(('связанная заявка по', 'linked order at'))} {price(terms.limit)}"
    if terms.after:
        yield f"{source.say(('по исполнению заявки', 'after order'))} {terms.after}"
