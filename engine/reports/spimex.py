"""The forms of SPIMEX App. 7, 9 and 10, column for column."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any

from engine.common.spreadsheets import Cell
from engine.protocol.archive import Form
from engine.protocol.clock import start_of
from engine.protocol.terms import Phase
from engine.protocol.trading import Order
from engine.reports.document import OWNER, TOTAL, Column, Document, Row, Totals, money
from engine.reports.source import Leg, Source
from engine.wording import marks

_REGISTER = (
    Column("Номер сделки", "Trade no.", 8),
    Column("Время сделки", "Time", 9),
    Column("Заявка Прод.", "Sell order", 8),
    Column("Заявка Покуп.", "Buy order", 8),
    Column("Код Продавца", "Seller", 14),
    Column("Код Покупателя", "Buyer", 14),
    Column("Код биржевого товара", "Instrument", 12),
    Column("Цена сделки", "Price", 10, True),
    Column("Кол-во лотов", "Lots", 7, True),
    Column("Объем сделки", "Value", 15, True),
    Column("НДС", "VAT", 13, True),
    Column("КТПР", "Goods register", 17),
    Column("КДПР", "Money register", 17),
    Column("Биржевой сбор", "Fee, both sides", 11, True),
    Column("Трейдер Продавца", "Seller's trader", 14),
    Column("Трейдер Покупат.", "Buyer's trader", 14),
)
_EXTRACT = (
    Column("Номер сделки", "Trade no.", 9),
    Column("Время сделки", "Time", 9),
    Column("Номер заявки", "Order no.", 8),
    Column("Покупка/ Продажа", "Buy or sell", 9),
    Column("Цена сделки", "Price", 10, True),
    Column("Количество", "Lots", 11, True),
    Column("Объем сделки", "Value", 15, True),
    Column("НДС", "VAT", 13, True),
    Column("КПР", "Register", 17),
    Column("Биржевой сбор", "Fee", 11, True),
    Column("Наименование контрагента", "Counterparty", 30),
    Column("Код Трейдера", "Trader", 14),
)
_ORDERS = (
    Column("Код биржевого товара", "Instrument", 12),
    Column("Номер заявки", "Order no.", 8),
    Column("Время заявки", "Time", 9),
    Column("Кол-во лотов", "Lots", 8, True),
    Column("Цена", "Price", 10, True),
    Column("Покупка/ Продажа", "Buy or sell", 9),
    Column("Тип", "Type", 5),
    Column("Сост.", "State", 6),
    Column("КПР", "Register", 17),
    Column("Исполнено лотов", "Lots traded", 10, True),
    Column("Остаток", "Lots left", 8, True),
    Column("Время снятия заявки", "Removed at", 10),
    Column("Код Трейдера", "Trader", 14),
    Column("Контрагент", "Counterparty", 14),
)
_CORRECTION = Column("Исправление Биржи", "Correction by the exchange", 30)
# In an order's record, only a correction's mark has this key.
_MARKED = """instr(record, '"operator":')"""
# App. 10(8). The exchange's system removed or refused all the others; an active order has no code yet.
_STATES = {"active": "", "filled": "M", "cancelled": "W", "amended": "W"}


def trade_register(source: Source) -> Document:
    def rows() -> Iterator[Row]:
        totals = Totals(len(_REGISTER), 8, 9, 10, 13)
        query = f"""SELECT number, time, sell_order, buy_order, coalesce(nullif(seller_client, ''), seller),
            coalesce(nullif(buyer_client, ''), buyer), ticker, price, lots, value, vat, seller_account,
            buyer_account,
            fee, seller_trader, buyer_trader FROM trades WHERE {source.where("trades")} AND NOT annulled
            ORDER BY time, number"""
        for cells in map(list, source.rows(query)):
            instrument = source.instrument(cells[6])
            cells[1], cells[7] = source.clock(cells[1]), instrument.decimal(cells[7])
            cells[9], cells[10], cells[13] = money(cells[9]), money(cells[10]), money(2 * cells[13])
            totals.add(instrument.currency, cells)
            yield Row(cells)
        yield from totals.take(source.say(TOTAL))

    return source.document(
        ("Форма СЭТ-РС", "Form SET-RS"),
        ("Реестр сделок по итогам торгов", "Register of trades"),
        _REGISTER,
        rows(),
    )


def extract(source: Source) -> Document:
    """By owner and instrument. A purchase names the money register and a sale the goods one."""

    def rows() -> Iterator[Row]:
        of_instrument, of_day, counterparty = (
            Totals(len(_EXTRACT), 6, 9),
            Totals(len(_EXTRACT), 6, 9),
            counterparties(source),
        )
        for participant, own in groupby(
            source.legs("participant, client, ticker, account"), lambda leg: leg.participant
        ):
            for (client, ticker), legs in groupby(own, lambda leg: (leg.client, leg.ticker)):
                instrument = source.instrument(ticker)
                owner = source.owner_heading(participant, client).cells[0]
                yield Row(
                    [f"{owner}. {source.say(('Инструмент', 'Instrument'))}: {ticker}, {instrument.name}"],
                    "heading",
                )
                for leg in legs:
                    sums = instrument.decimal(leg.price), leg.lots, money(leg.value), money(leg.vat)
                    cells = (
                        leg.number,
                        source.clock(leg.time),
                        leg.order,
                        leg.side,
                        *sums,
                        leg.account,
                        money(leg.fee),
                        counterparty(leg),
                        leg.trader,
                    )
                    for totals in (of_instrument, of_day):
                        totals.add(instrument.currency, cells)
                    yield Row(cells, context=(participant, client, ticker))
                yield from of_instrument.take(f"{source.say(('Итого по', 'Total for'))} {ticker}")
            yield from of_day.take(f"{source.say(('Итого на', 'Total on'))} {source.day(source.until)}")

    title = "Выписка из реестра сделок по итогам торгов", "Extract from the register of trades"
    return source.document(("", ""), title, _EXTRACT, rows(), (*OWNER, _ORDERS[0]))


def counterparties(source: Source) -> Callable[[Leg], str]:
    """Trading is anonymous (SPIMEX 7.2). The extract names the other side where the board's rulebook has this
    form, once the session is over; and where the two knew each other anyway.
    """
    closed = {ticker for ticker, phase in source.last_phases().items() if phase is Phase.CLOSED}
    today = start_of(source.venue.day)

    def name(leg: Leg) -> str:
        instrument = source.instrument(leg.ticker)
        if instrument.future:
            return source.say(("Центральный контрагент", "Central counterparty"))
        due = Form.EXTRACT in source.boards[instrument.board].profile.documents and (
            leg.ticker in closed or leg.time < today
        )
        return source.name(leg.other) if due or leg.known or instrument.loan else ""

    return name


def order_extract(source: Source) -> Document:
    """A column is added to the form only if there is a correction to show in it."""
    where = source.where("orders")
    marked = {order.number: order for order in source.records(Order, f"orders WHERE {where} AND {_MARKED}")}

    def cells(order: Sequence[Any]) -> Iterator[Cell]:
        ticker, number, time, lots, price, side, state, account, filled, ended, trader, to = order[2:]
        record = marked.get(number)
        # A withdrawal that the participant never asked for is the exchange's.
        code = "X" if record and record.reinstated else _STATES.get(state, "X")
        yield from (ticker, number, source.clock(time), lots, source.price(ticker, price))
        yield from (side[0].upper(), "V" if to else "M" if price is None else "L", code, account)
        yield from (filled, lots - filled, source.clock(ended) if ended and state != "filled" else "")
        yield from (trader, to)
        if marked:
            yield "; ".join(marks.described(record, source.russian)) if record else ""

    def rows() -> Iterator[Row]:
        query = f"""SELECT participant, client, ticker, number, time, lots, price, side, state, account,
            filled, ended, trader, counterparty
            FROM orders WHERE {where} ORDER BY participant, client, account, number"""
        for owner, orders in groupby(source.rows(query), lambda order: order[:2]):
            yield source.owner_heading(*owner)
            yield from (Row(tuple(cells(order)), context=owner) for order in orders)

    title = "Выписка из Протокола торгов (Выписка из реестра заявок)", "Extract from the register of orders"
    columns = (*_ORDERS, _CORRECTION) if marked else _ORDERS
    return source.document(("Форма СЭТ-ВПТ", "Form SET-VPT"), title, columns, rows(), OWNER)
