"""A month's bills with their payments (SPIMEX 18.5–18.9). The month that is running is as things stand."""

from collections.abc import Iterator
from datetime import date, timedelta

from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.billing import Bill, Dues, Fine, Tariffs, charge_words, charges_for, prices_in
from engine.protocol.clock import start_of, to_moscow
from engine.reports.document import OWNER, Column, Document, Row, money
from engine.reports.source import Source

_COLUMNS = (
    Column("Наименование платежа", "Charge", 80),
    Column("Количество", "Quantity", 12, True),
    Column("Сумма", "Amount", 18, True),
)
_CONTEXT = OWNER[0], Column("Номер счёта", "Bill no.", 8), Column("Валюта", "Currency", 6)


def monthly_bill(source: Source) -> Document:
    month = source.since.replace(day=1)
    running = month == source.venue.day.replace(day=1)
    query = "bills WHERE month = :month ORDER BY participant, number"
    bills = [
        *source.records(Bill, query, month=month.isoformat()),
        *(_so_far(source, month) if running else ()),
    ]

    def rows() -> Iterator[Row]:
        for bill in bills:
            if source.scope.participant not in ("", bill.participant):
                continue
            issued = source.say(
                ("Счёт № {0} от {1}, оплатить до {2}", "Bill no. {0} of {1}, due by {2}")
            ).format(bill.number, source.day(to_moscow(bill.time).date()), source.day(bill.due))
            state = source.say(("Предварительный расчёт", "Provisional")) if not bill.number else issued
            yield Row([f"{state}. {source.owner_heading(bill.participant, '').cells[0]}"], "heading")
            for charge in bill.charges:
                named = charge_words(charge)[not source.russian]
                yield Row(
                    (named, charge.count, money(charge.amount)),
                    context=(bill.participant, bill.number or "", bill.currency),
                )
            yield Row(
                (f"{source.say(('Итого к оплате', 'Total to pay'))}, {bill.currency}", "", money(bill.total)),
                "total",
            )
            if bill.payments:
                yield Row(
                    (source.say(("Осталось оплатить", "Still unpaid")), "", money(bill.unpaid)), "total"
                )

    document = source.document(
        ("", ""),
        ("Начисления и оплата за месяц", "The month's charges and payments"),
        _COLUMNS,
        rows(),
        _CONTEXT,
    )
    return document._replace(lines=[f"{source.say(('Месяц', 'Month'))}: {month:%m.%Y}", source.venue.name])


def _so_far(source: Source, month: date) -> Iterator[Bill]:
    """Today's fees join the dues only at midnight."""
    dues, today = {each.key: each for each in source.records(Dues, "dues")}, source.venue.day
    for buyer, seller, ticker, fee in source.db.execute(
        "SELECT buyer, seller, ticker, fee FROM trades WHERE time >= ? AND fee AND NOT annulled",
        [start_of(today)],
    ):
        for key in ((code, source.instrument(ticker).currency) for code in (buyer, seller)):
            dues[key] = (dues.get(key) or Dues(*key)).plus(1, fee)
    tariffs = list(source.records(Tariffs, "tariffs"))
    fines, earlier = (
        list(source.records(Fine, "fines")),
        [bill for bill in source.records(Bill, "bills") if not bill.closed],
    )
    for key in sorted({(code, HOME_CURRENCY) for code in source.participants} | dues.keys()):
        charges = charges_for(
            source.participants[key[0]],
            owed := dues.get(key) or Dues(*key),
            prices_in(tariffs, month),
            fines,
            earlier,
            today + timedelta(days=1),
            tariffs,
        )
        if charges:
            yield owed.paid_towards(Bill(0, 0, key[0], month, key[1], today, charges), today)
