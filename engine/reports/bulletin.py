"""The bulletin, form СЭТ-БТ (SPIMEX App. 8).

Volumes and prices count every trade that stands, addressed ones too (SPIMEX 1, App. 8(7)–(9)).
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from engine.common.spreadsheets import Cell
from engine.protocol.amounts import WHOLE, divide_half_up, to_decimal
from engine.protocol.clock import start_of, to_moscow
from engine.protocol.desk import Notice, NoticeKind
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Listing
from engine.reports.document import Column, Document, Row, Totals, money
from engine.reports.source import Source

_TONNES = {"т", "t"}


@dataclass
class _Day:
    trades: int = 0
    lots: int = 0
    value: int = 0
    worth: int = 0
    low: int | None = None
    high: int | None = None


def _columns(in_tonnes: bool) -> list[Column]:
    per, each = ("за одну тонну", "a tonne") if in_tonnes else ("за единицу", "a unit")
    volume = ("в тоннах", "in tonnes") if in_tonnes else ("в единицах измерения", "in units")
    return [
        Column("Наименование биржевого товара и базис поставки", "Goods and delivery basis", 38),
        Column("Код биржевого товара", "Instrument", 13),
        Column(f"Объём сделок {volume[0]}", f"Volume {volume[1]}", 12, True),
        Column("Объём сделок, руб.", "Value, RUB", 16, True),
        Column("Изменение цены к цене предыдущего дня, руб.", "Change on the day before, RUB", 13, True),
        Column("Изменение цены к цене предыдущего дня, %", "Change on the day before, %", 13, True),
        Column(f"Цена сделки ({per}): минимальная", f"Price ({each}): lowest", 13, True),
        Column(f"Цена сделки ({per}): максимальная", f"Price ({each}): highest", 13, True),
        Column(f"Цена сделки ({per}): средневзвешенная", f"Price ({each}): weighted average", 17, True),
        Column(f"Цена заявки ({per}): лучшее предложение", f"Order price ({each}): best ask", 13, True),
        Column(f"Цена заявки ({per}): лучший спрос", f"Order price ({each}): best bid", 13, True),
        Column("Количество сделок, шт.", "Trades", 11, True),
    ]


def bulletin(source: Source) -> Document:
    days = defaultdict[str, _Day](_Day)
    # The plus keeps SQLite to the index by time.
    standing = f"{source.where('trades')} AND NOT annulled AND +number <= :last_trade"
    for ticker, price, lots, value in source.rows(
        f"SELECT ticker, price, lots, value FROM trades WHERE {standing}"
    ):
        day = days[ticker]
        day.trades, day.lots, day.value = day.trades + 1, day.lots + lots, day.value + value
        day.worth += price * lots
        day.low, day.high = min(day.low or price, price), max(day.high or price, price)
    best = _best_orders(source)
    listed = [
        i
        for i in source.instruments.values()
        if source.in_scope(i) and (i.listing is Listing.IN_FORCE or i.ticker in best or i.ticker in days)
    ]
    columns = _columns(all(instrument.unit in _TONNES for instrument in listed))

    def group(instrument: Instrument) -> tuple[str, str]:
        return source.boards[instrument.board].section, _unit(source, instrument)

    def rows() -> Iterator[Row]:
        of_group, of_all = Totals(len(columns), 2, 3, 11), Totals(len(columns), 3, 11)
        for (section, unit), instruments in groupby(sorted(listed, key=group), group):
            yield Row(
                [f"{source.sections[section].name}. {source.say(('Единица измерения', 'Unit'))}: {unit}"],
                "heading",
            )
            for instrument in instruments:
                cells = _line(
                    source, instrument, days[instrument.ticker], best.get(instrument.ticker, [None, None])
                )
                for totals in (of_group, of_all):
                    totals.add(instrument.currency, cells)
                yield Row(cells)
            yield from of_group.take(source.say(("Итого", "Total")))
        yield from of_all.take(source.say(("Всего", "Grand total")))

    return source.document(
        ("Форма СЭТ-БТ", "Form SET-BT"),
        ("Бюллетень по итогам торгов", "Bulletin of trading"),
        columns,
        rows(),
    )


def _unit(source: Source, instrument: Instrument) -> str:
    if instrument.future:
        return source.say(("контракт", "contract"))
    return (
        instrument.currency
        if instrument.loan
        else instrument.unit or instrument.delivers or source.say(("шт.", "pcs"))
    )


def _best_orders(source: Source) -> dict[str, list[int | None]]:
    """The lowest ask and the highest bid. A void session had none (SPIMEX 13.4)."""
    voids = f"notices WHERE time >= :start AND time < :end AND kind = '{NoticeKind.SESSION_ANNULLED}'"
    spans = [
        (ticker, start_of(to_moscow(notice.time).date()), notice.time)
        for notice in source.records(Notice, voids)
        for ticker, each in source.instruments.items()
        if notice.subject in ("", ticker, source.boards[each.board].section)
    ]
    query = f"""WITH void AS MATERIALIZED (
            SELECT json_extract(value, '$[0]') AS code, json_extract(value, '$[1]') AS dawn,
            json_extract(value, '$[2]') AS annulled FROM json_each(:void))
        SELECT ticker, min(iif(side = 'sell', price, NULL)), max(iif(side = 'buy', price, NULL)) FROM orders
        WHERE {source.where("orders")} AND state != 'refused' AND counterparty = '' AND NOT tender
        AND +number <= :last_order
        AND NOT EXISTS (SELECT 1 FROM void WHERE code = ticker AND time BETWEEN dawn AND annulled)
        GROUP BY ticker"""
    return {ticker: prices for ticker, *prices in source.rows(query, void=json.dumps(spans))}


def _average_before(source: Source, ticker: str) -> int | None:
    """Of the latest earlier day that has a trade standing."""
    standing = "FROM trades WHERE ticker = :code AND time < :start AND NOT annulled"
    for (time,) in source.rows(f"SELECT time {standing} ORDER BY time DESC LIMIT 1", code=ticker):
        dawn = start_of(to_moscow(time).date())
        query = f"SELECT price, sum(lots) {standing} AND time >= :dawn GROUP BY price"
        levels = list(source.rows(query, code=ticker, dawn=dawn))
        return divide_half_up(sum(price * lots for price, lots in levels), sum(lots for _, lots in levels))
    return None


def _line(source: Source, instrument: Instrument, day: _Day, best: list[int | None]) -> list[Cell]:
    average = divide_half_up(day.worth, day.lots) if day.lots else None
    before = _average_before(source, instrument.ticker) if average else None
    change = average - before if average and before else None
    return [
        ", ".join(filter(None, (instrument.name, instrument.basis))),
        instrument.ticker,
        day.lots * instrument.lot or None,
        money(day.value) if day.trades else None,
        source.price(instrument.ticker, change),
        None if change is None or not before else to_decimal(divide_half_up(change * WHOLE, before), 2),
        *(source.price(instrument.ticker, price) for price in (day.low, day.high, average, *best)),
        day.trades or None,
    ]
