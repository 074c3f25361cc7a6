"""What SPVB and SPB send a participant: its trades, refused orders, annulled trades and contracts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import cast

from engine.common.resources import cited
from engine.common.spreadsheets import Cell
from engine.protocol.clock import to_moscow
from engine.protocol.desk import Notice, NoticeKind
from engine.protocol.oversight import Criterion
from engine.protocol.refusals import Refusal
from engine.protocol.terms import ContractState
from engine.protocol.trading import Order
from engine.reports.document import OWNER, TOTAL, Column, Document, Row, Totals, money
from engine.reports.source import Leg, Source
from engine.reports.spimex import counterparties
from engine.reports.supervision import WORDS
from engine.wording.language import in_language

_TICKER, _WHEN = Column("Код инструмента", "Instrument", 13), Column("Дата и время", "Date and time", 18)
_SIDE, _PRICE, _LOTS = (
    Column("Направление", "Side", 12),
    Column("Цена", "Price", 11, True),
    Column("Лотов", "Lots", 9, True),
)
_CLIENT, _REASON = Column("Код клиента", "Client", 14), Column("Причина", "Reason", 48)
_TRADE = (
    _TICKER,
    Column("Номер сделки", "Trade no.", 9),
    Column("Номер заявки", "Order no.", 9),
    _WHEN,
    _SIDE,
    _PRICE,
    _LOTS,
    Column("Сумма сделки", "Value", 17, True),
    _CLIENT,
)
_FOR_CLEARING = (
    Column("Счёт", "Account", 17),
    Column("Дата расчётов", "Settles on", 11),
    Column("В том числе НКД", "Of it, accrued", 12, True),
    Column("Биржевой сбор", "Fee", 11, True),
)
_OUTCOME = Column("Неисполнение", "Default", 14)
_CONTRACTS = (
    Column("Номер Договора", "Contract no.", 10),
    Column("Номер Заявки", "Order no.", 9),
    _WHEN,
    Column("Код Договора", "Contract code", 12),
    Column("Стандартные условия", "Standard terms", 36),
    _SIDE,
    Column("Цена Договора", "Price", 11, True),
    Column("Количество Договоров", "Contracts", 12, True),
    Column("Сумма Договоров", "Value", 17, True),
    _CLIENT,
    Column("Идентификатор Участника", "Trader", 15),
    Column("Контрагент", "Counterparty", 24),
)
_SIDES = {"b": ("покупка", "buy"), "s": ("продажа", "sell")}


def _side(source: Source, side: str) -> str:
    return source.say(_SIDES[side[0].lower()])


def _trade(source: Source, leg: Leg) -> tuple[Cell, ...]:
    terms = _side(source, leg.side), source.price(leg.ticker, leg.price), leg.lots, money(leg.value)
    return leg.ticker, leg.number, leg.order, source.moment(leg.time), *terms, leg.client


def _by_participant(
    source: Source, legs: Iterable[Leg], cells: Callable[[Leg], Sequence[Cell]], totals: Totals
) -> Iterator[Row]:
    for participant, own in groupby(legs, lambda leg: leg.participant):
        if not source.scope.participant:
            yield source.owner_heading(participant, "")
        for leg in own:
            row = Row(cells(leg), context=(participant,))
            totals.add(source.instrument(leg.ticker).currency, row.cells)
            yield row
        yield from totals.take(source.say(TOTAL))


def _defaults(source: Source) -> dict[int, str]:
    """How each trade was ended, of those that a default has ended by now."""
    undelivered = source.say(("не поставлено лотов", "lots undelivered"))
    loans = source.rows(
        f"SELECT number FROM contracts WHERE time >= :start AND state = '{ContractState.DEFAULTED}'"
    )
    sales = source.rows("SELECT number, lots FROM terminations WHERE time >= :start")
    return {number: source.say(("договор прекращён", "contract ended")) for (number,) in loans} | {
        number: f"{undelivered}: {lots}" for number, lots in sales
    }


def trade_report(source: Source) -> Document:
    """SPVB 7(1)."""
    columns, outcomes = (*_TRADE, *_FOR_CLEARING, _OUTCOME), _defaults(source)

    def cells(leg: Leg) -> Sequence[Cell]:
        settles = date.fromisoformat(leg.settles) if leg.settles else to_moscow(leg.time).date()
        sums = money(leg.accrued), money(leg.fee)
        return *_trade(source, leg), leg.account, settles, *sums, outcomes.get(leg.number, "")

    rows = _by_participant(source, source.legs("participant"), cells, Totals(len(columns), 7, 12))
    return source.document(("", ""), ("Отчёт о сделках", "Trade report"), columns, rows, OWNER[:1])


def annulled_trades(source: Source) -> Document:
    """SPVB 4.4(3), 8.2(2)."""
    columns = *_TRADE, Column("Аннулирована", "Annulled at", 18), _REASON._replace(width=30)
    kinds = f"'{NoticeKind.TRADE_ANNULLED}', '{NoticeKind.ANNULLED_AFTER_SETTLEMENT}'"
    told = {
        int(n.figures["number"]): n
        for n in source.records(Notice, f"notices WHERE time >= :start AND kind IN ({kinds})")
    }

    def cells(leg: Leg) -> Sequence[Cell]:
        return *_trade(source, leg), source.moment(told[leg.number].time), told[leg.number].text

    rows = _by_participant(source, source.legs("participant", annulled=True), cells, Totals(len(columns), 7))
    return source.document(
        ("", ""), ("Отчёт об аннулированных сделках", "Annulled trades"), columns, rows, OWNER[:1]
    )


def contracts(source: Source) -> Document:
    """SPB 12.2, 12.5. A trade makes two contracts, told apart by their sides' letters."""
    counterparty = counterparties(source)

    def cells(leg: Leg) -> Sequence[Cell]:
        instrument = source.instrument(leg.ticker)
        ends = (
            f", {source.say(('исполнение', 'expires'))} {source.day(instrument.future.expiry)}"
            if instrument.future
            else ""
        )
        named = (
            f"{leg.number}{leg.side}",
            leg.order,
            source.moment(leg.time),
            leg.ticker,
            instrument.name + ends,
        )
        terms = _side(source, leg.side), instrument.decimal(leg.price), leg.lots, money(leg.value)
        return *named, *terms, leg.client, leg.trader, counterparty(leg)

    rows = _by_participant(source, source.legs("participant"), cells, Totals(len(_CONTRACTS), 7, 8))
    return source.document(
        ("", ""),
        ("Выписка из реестра Договоров", "Extract from the register of contracts"),
        _CONTRACTS,
        rows,
        OWNER[:1],
    )


def refused_orders(source: Source) -> Document:
    """SPVB 3.2(2), SPB 9.1."""
    columns = (
        Column("Номер заявки", "Order no.", 9),
        _WHEN,
        _TICKER,
        _SIDE,
        _PRICE,
        _LOTS,
        _CLIENT,
        Column("Трейдер", "Trader", 14),
        _REASON,
    )

    def reason(refusal: Refusal) -> str:
        wording = in_language(refusal.wording, source.russian)
        figures = dict(refusal.figures)
        if "criteria" in figures:
            figures["criteria"] = "; ".join(
                source.say(WORDS[Criterion(code)]).lower() for code in figures["criteria"].split(",")
            )
        clause = cited(refusal.clause, source.russian)
        return f"{wording.format_map(figures)} {clause and f'({clause})'}".strip()

    def rows() -> Iterator[Row]:
        orders = source.records(
            Order, f"orders WHERE {source.where('orders')} AND state = 'refused' ORDER BY participant, number"
        )
        for participant, own in groupby(orders, lambda order: order.participant):
            if not source.scope.participant:
                yield source.owner_heading(participant, "")
            for o in own:
                terms = o.ticker, _side(source, o.side), source.price(o.ticker, o.price), o.lots
                yield Row(
                    (
                        o.number,
                        source.moment(o.time),
                        *terms,
                        o.client,
                        o.trader,
                        reason(cast(Refusal, o.refusal)),
                    ),
                    context=(participant,),
                )

    return source.document(
        ("", ""), ("Отчёт об отклонённых заявках", "Refused orders"), columns, rows(), OWNER[:1]
    )
