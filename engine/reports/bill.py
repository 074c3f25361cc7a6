"""The monthly bill (SPIMEX 18.5–18.9, App. 11). For the month that is running, it is as things stand."""

from collections.abc import Iterator
from datetime import date, timedelta

from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.billing import Bill, Dues, Fine, Tariffs, charges_for, prices_in
from engine.protocol.clock import start_of, to_moscow
from engine.protocol.terms import Workplace
from engine.reports.document import Column, Document, Row, money
from engine.reports.source import Source
from engine.reports.spimex import OWNER

_COLUMNS = (
    Column("Наименование платежа", "Charge", 80),
    Column("Количество", "Quantity", 12, True),
    Column("Сумма", "Amount", 18, True),
)
_CONTEXT = OWNER[0], Column("Номер счёта", "Bill no.", 8), Column("Валюта", "Currency", 6)
_NAMES = {
    "fees": ("Биржевой сбор по сделкам", "Exchange fee on trades"),
    "fine": ("Штраф (в штрафных ставках), решение №", "Fine, in units; decision no."),
    "interest": ("Пени за просрочку биржевого сбора по счёту №", "Interest on fees paid late under bill no."),
    Workplace.FLOOR: ("Рабочее место в торговом зале", "Workplace on the floor"),
    Workplace.REMOTE: ("Удалённое рабочее место", "Remote workplace"),
    Workplace.EXTRA: ("Дополнительное удалённое рабочее место", "Additional remote workplace"),
    Workplace.BACK_OFFICE: ("Рабочее место бэк-офиса", "Back-office workplace"),
    Workplace.INFORMATION: ("Информационное рабочее место", "Information workplace"),
}


def monthly_bill(source: Source) -> Document:
    month = source.since.replace(day=1)
    running = month == source.venue.day.replace(day=1)
    bills = (
        _so_far(source, month)
        if running
        else source.records(
            Bill, "bills WHERE month = :month ORDER BY participant, number", month=month.isoformat()
        )
    )

    def rows() -> Iterator[Row]:
        for bill in bills:
            if source.scope.participant not in ("", bill.participant):
                continue
            issued = source.say(
                ("Счёт № {0} от {1}, оплатить до {2}", "Bill no. {0} of {1}, due by {2}")
            ).format(bill.number, source.day(to_moscow(bill.time).date()), source.day(bill.due))
            state = source.say(("Предварительный расчёт", "Provisional")) if running else issued
            yield Row([f"{state}. {source.owner_heading(bill.participant, '').cells[0]}"], "heading")
            for charge in bill.charges:
                named = (
                    source.say(_NAMES[charge.detail])
                    if charge.kind == "workplace"
                    else f"{source.say(_NAMES[charge.kind])} {charge.detail}".strip()
                )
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
        ("", ""), ("Счёт за услуги Биржи", "Bill for the exchange's services"), _COLUMNS, rows(), _CONTEXT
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
            old = dues.get(key) or Dues(*key)
            dues[key] = Dues(*key, old.trades + 1, old.fees + fee)
    prices = prices_in(source.records(Tariffs, "tariffs"), month)
    fines, earlier = (
        list(source.records(Fine, "fines")),
        [bill for bill in source.records(Bill, "bills") if not bill.closed],
    )
    for key in sorted({(code, HOME_CURRENCY) for code in source.participants} | dues.keys()):
        charges = charges_for(
            source.participants[key[0]],
            dues.get(key) or Dues(*key),
            prices,
            fines,
            earlier,
            today + timedelta(days=1),
        )
        if charges:
            yield Bill(0, 0, key[0], month, key[1], today, charges)
