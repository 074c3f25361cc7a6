"""The bulletin, form СЭТ-БТ (SPIMEX App. 8).

Volumes count every trade that stands; prices, those on the tape.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from engine.common.spreadsheets import Cell
from engine.protocol.amounts import WHOLE, divide_half_up, to_decimal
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
    open_lots: int = 0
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
    for ticker, price, lots, value, public in source.rows(
        f"SELECT ticker, price, lots, value, public FROM trades WHERE "
        f"{source.where('trades')} AND NOT annulled"
    ):
        day = days[ticker]
        day.trades, day.lots, day.value = day.trades + 1, day.lots + lots, day.value + value
        if public:
            day.open_lots, day.worth = day.open_lots + lots, day.worth + price * lots
            day.low, day.high = min(day.low or price, price), max(day.high or price, price)
    query = f"""SELECT ticker, min(iif(side = 'sell', price, NULL)), max(iif(side = 'buy', price, NULL))
        FROM orders
        WHERE {source.where("orders")} AND state != 'refused' AND counterparty = '' AND NOT tender GROUP BY
        ticker"""
    best = {ticker: prices for ticker, *prices in source.rows(query)}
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


def _line(source: Source, instrument: Instrument, day: _Day, best: list[int | None]) -> list[Cell]:
    query = (
        "SELECT price FROM prices WHERE ticker = ? AND kind = 'average' "
        "AND day < ? AND price ORDER BY day DESC LIMIT 1"
    )
    (before,) = source.db.execute(query, [instrument.ticker, source.since.isoformat()]).fetchone() or (None,)
    average = divide_half_up(day.worth, day.open_lots) if day.open_lots else None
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
