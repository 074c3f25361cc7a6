"""The daily notice for the regulator (SPB 19.2, SPIMEX 12.8), and market makers' results (SPB 6.3)."""

from collections.abc import Iterable, Iterator

from engine.protocol.amounts import to_decimal
from engine.protocol.oversight import Alert, Case, Criterion, Finding, Quoting, Sanction
from engine.reports.document import Column, Document, Row
from engine.reports.source import Source

_NOTICE = (
    Column("Номер", "No.", 7),
    Column("Время", "Time", 9),
    Column("Код инструмента", "Instrument", 12),
    Column("Критерий или результат проверки", "Criterion, or result of the inquiry", 44),
    Column("Участники торгов", "Participants", 36),
    Column("Заявка", "Order", 8),
    Column("Цена", "Price", 10, True),
    Column("Цена сравнения", "Compared with", 10, True),
    Column("Сделки или сигналы", "Trades, or alerts", 22),
)
_MAKERS = (
    Column("Дата", "Day", 11),
    Column("Маркет-мейкер", "Market maker", 40),
    Column("Код инструмента", "Instrument", 13),
    Column("Спред не более, %", "Spread at most, %", 10, True),
    Column("Лотов не менее", "Lots at least", 10, True),
    Column("Доля времени не менее, %", "Share of time at least, %", 12, True),
    Column("Минут торгов", "Minutes of trading", 10, True),
    Column("Минут с котировкой", "Minutes quoted", 11, True),
    Column("Обязательство исполнено", "Kept", 14),
)
WORDS = {
    Criterion.CURRENT: ("Отклонение от текущей рыночной цены", "Far from the current market price"),
    Criterion.LAST: ("Отклонение от цены последней сделки", "Far from the last trade"),
    Criterion.PREVIOUS: (
        "Отклонение от рыночной цены предыдущего дня",
        "Far from the previous day's market price",
    ),
    Criterion.RUN: (
        "Серия сделок, изменяющих цену в одном направлении",
        "Trades that move the price one way",
    ),
    Criterion.CROSS: ("Кросс-сделка", "A cross-trade"),
    Criterion.MUTUAL: ("Взаимные сделки", "Two participants swapping sides"),
    Criterion.AHEAD: ("Свои сделки по ценам лучше клиентских", "Better prices for itself than for clients"),
    Finding.NOTHING: ("Нарушений нет", "No breach"),
    Finding.BREACH: ("Нарушение правил Биржи", "A breach of the exchange's rules"),
    Finding.MANIPULATION: ("Признаки манипулирования", "Signs of manipulation"),
    Finding.REFERRED: ("Материалы переданы регулятору", "Referred to the regulator"),
    Sanction.WARNING: ("предупреждение", "a warning"),
    Sanction.FINE: ("штраф, ставок:", "a fine, in units:"),
    Sanction.SUSPENSION: ("прекращение допуска", "access ended"),
    Sanction.EXPULSION: ("прекращение членства", "membership ended"),
}


def daily_notice(source: Source) -> Document:
    def firms(codes: Iterable[str]) -> str:
        return "; ".join(f"{source.name(code)}, {code}" for code in codes)

    def rows() -> Iterator[Row]:
        yield Row(
            [source.say(("Нестандартные заявки и сделки", "Non-standard orders and trades"))], "heading"
        )
        for a in source.records(Alert, f"alerts WHERE {source.where('alerts')} ORDER BY number"):
            prices = (source.price(a.ticker, price) for price in (a.price, a.reference))
            what = a.ticker, source.say(WORDS[a.criterion]), firms(a.participants), a.order
            yield Row((a.number, source.clock(a.time), *what, *prices, ", ".join(map(str, a.trades))))
        yield Row([source.say(("Оконченные проверки", "Inquiries concluded"))], "heading")
        for case in source.records(Case, "cases WHERE closed >= :start AND closed < :end ORDER BY number"):
            result = "; ".join(source.say(WORDS[term]) for term in (case.finding, case.sanction) if term)
            result = f"{result} {case.fine_units or ''}".strip() + f". {case.entries[-1].text}"
            yield Row(
                (
                    case.number,
                    source.clock(case.closed),
                    "",
                    result,
                    firms([case.participant]),
                    "",
                    None,
                    None,
                    ", ".join(map(str, case.alerts)),
                )
            )

    title = "Уведомление о нестандартных заявках и сделках", "Notice of non-standard orders and trades"
    return source.document(("", ""), title, _NOTICE, rows())


def market_makers(source: Source) -> Document:
    def rows() -> Iterator[Row]:
        days = {"since": source.since.isoformat(), "until": source.until.isoformat()}
        for duty in source.records(
            Quoting,
            "quoting WHERE day BETWEEN :since AND :until AND minutes ORDER BY day, participant, ticker",
            **days,
        ):
            if source.scope.participant in ("", duty.participant) and source.in_scope(
                source.instrument(duty.ticker)
            ):
                terms = (
                    to_decimal(duty.spread, 2),
                    duty.lots,
                    to_decimal(duty.share, 2),
                    duty.minutes,
                    duty.met,
                )
                kept = source.say(("да", "yes") if duty.is_kept else ("нет", "no"))
                yield Row(
                    (
                        duty.day,
                        f"{source.name(duty.participant)}, {duty.participant}",
                        duty.ticker,
                        *terms,
                        kept,
                    )
                )

    return source.document(
        ("", ""), ("Исполнение обязательств маркет-мейкеров", "Market makers' obligations"), _MAKERS, rows()
    )
