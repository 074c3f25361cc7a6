"""The timetable, the days off, and the tariffs (SPB 17.3)."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from engine.protocol.amounts import to_decimal
from engine.protocol.billing import Charge, Prices, charge_words, prices_in
from engine.protocol.day import is_trading_day
from engine.reports.document import Words, money
from engine.reports.site.public import Public
from engine.reports.site.results import DATE, SECTION
from engine.reports.site.tables import Field, Table, Term, Value
from engine.reports.site.terms import NO, YES, term

_BOARD = Field("board", ("Режим торгов", "Board"))
_PERIOD = (
    _BOARD._replace(style="group"),
    Field("phase", ("Период", "Period")),
    Field("start", ("Начало", "Start")),
    Field("end", ("Окончание", "End")),
    Field("session", ("Сессия", "Session")),
)
_BY_HAND = Term("by_hand", ("По решению Маклера", "As the Makler decides"))
_BY_EXCHANGE = Term("exchange", ("Решение биржи", "The exchange"))
_BY_STATE = Term("state", ("Календарь РФ", "State calendar"))
_EVERYTHING = Term("", ("Вся биржа", "The whole exchange"))
_SATURDAY = 5
_DETAILS = {
    "name": ("Наименование", "Name"),
    "inn": ("ИНН", "INN"),
    "kpp": ("КПП", "KPP"),
    "ogrn": ("ОГРН", "OGRN"),
    "address": ("Адрес", "Address"),
    "bank": ("Банк", "Bank"),
    "bik": ("БИК", "BIK"),
    "bank_account": ("Расчётный счёт", "Bank account"),
    "correspondent": ("Корреспондентский счёт", "Correspondent account"),
}


def timetables(public: Public) -> list[Table]:
    """The usual one, and today's for the boards whose day is unusual."""
    usual, today = list[tuple[Value, ...]](), list[tuple[Value, ...]]()
    for code, board in public.boards.items():
        name = public.board(code)
        if (section := public.sections[board.section].name) != board.name:
            name = f"{section} · {name}"
        timetable = public.state.timetables.get(code)
        if not (timetable and timetable.usual):
            usual.append((name, _BY_HAND, None, None, None))
        if timetable:
            changed = timetable.today if timetable.today != timetable.usual else ()
            for rows, periods in ((usual, timetable.usual), (today, changed)):
                rows += [(name, term(p.phase), p.start, p.end, term(p.session)) for p in periods]
    day = public.today
    changes = f"Особое расписание на {day:%d.%m.%Y}", f"The changed timetable of {day}"
    return [
        Table("timetable-today", changes, _PERIOD, today),
        Table("timetable", ("Обычный торговый день", "The usual trading day"), _PERIOD, usual),
    ]


def calendar(public: Public) -> Table:
    """From this month to the end of next year: weekdays without trading, and weekends with it."""
    first, last = public.today.replace(day=1), date(public.today.year + 1, 12, 31)
    days = {first + timedelta(days=ahead) for ahead in range((last - first).days + 1)}
    own = public.state.calendar
    rows: list[tuple[date, Term, Term | str, Term]] = [
        (day, YES if trading else NO, _EVERYTHING, _BY_EXCHANGE if day in own else _BY_STATE)
        for day in sorted(days | {day for day in own if day > last})
        if (trading := is_trading_day(day, own)) != (day.weekday() < _SATURDAY) or day in own
    ]
    rows += [
        (off.day, NO, public.sections[off.section].name if off.section else off.currency, _BY_EXCHANGE)
        for _, off in sorted(public.state.days_off.items())
        if off.day >= first and not off.lifted and (off.currency or off.section in public.sections)
    ]
    rows.sort(key=lambda row: row[0])
    fields = (
        DATE,
        Field("trading", ("Торги", "Trading")),
        Field("scope", ("Где", "Where")),
        Field("source", ("Основание", "Set by"), "data"),
    )
    note = (
        "В остальные дни торги идут с понедельника по пятницу. Переносы выходных появляются здесь после их"
        " утверждения.",
        "On other days there is trading from Monday to Friday. Moved days off appear here once decreed.",
    )
    return Table("calendar", ("Нерабочие дни и переносы", "Days off and moved days"), fields, rows, note)


def fees(public: Public) -> Table:
    rows = [
        (public.sections[board.section].name, public.board(board.code), Decimal(board.profile.fee_percent))
        for board in public.boards.values()
    ]
    fields = SECTION, _BOARD, Field("fee_percent", ("Сбор, %", "Fee, %"), "number")
    note = (
        "Сбор платит каждая сторона сделки, от её суммы без НДС.",
        "Each side of a trade pays the fee, on its value without VAT.",
    )
    return Table("fees", ("Биржевой сбор", "The exchange's fee"), fields, rows, note)


def tariffs(public: Public) -> Table:
    """Those in force, and those that are to come."""
    known, today = public.state.tariffs, public.today
    periods = {today: Term("now", ("Действуют сейчас", "In force now"))}
    periods |= {
        day: Term(str(day), (f"С {day:%d.%m.%Y}", f"From {day}")) for day in sorted(known) if day > today
    }
    rows = [
        (period, Term(code, words), amount)
        for day, period in periods.items()
        for code, words, amount in _charges(prices_in(known.values(), day), day)
    ]
    fields = (
        Field("from", ("Период", "Period"), "group"),
        Field("charge", ("Платёж", "Charge")),
        Field("amount", ("Размер", "Amount"), "number"),
    )
    return Table("tariffs", ("Прочие платежи", "Other charges"), fields, rows)


def _charges(prices: Prices, day: date) -> Iterator[tuple[str, Words, Decimal | int]]:
    for kind, amount in prices.membership.items():
        russian, english = charge_words(Charge("membership", 0, 1, kind))
        yield f"membership_{kind}", (f"{russian}, ₽", f"{english}, RUB"), money(amount)
    for place, amount in prices.workplaces.items():
        russian, english = charge_words(Charge("workplace", 0, 1, place))
        yield f"workplace_{place}", (f"{russian}, ₽ в месяц", f"{english}, RUB a month"), money(amount)
    vat = "НДС, включённый в цены услуг, %", "VAT, included in the prices of services, %"
    yield "vat_percent", vat, to_decimal(prices.vat_in(day), 2)
    yield "fine_unit", ("Штрафная ставка, ₽", "A unit of a fine, RUB"), money(prices.fine_unit)
    yield "days_to_pay", ("Срок оплаты счёта, рабочих дней", "Working days to pay a bill"), prices.days
    yield "late_percent", ("Пени, % в день", "Late interest, % a day"), to_decimal(prices.late, 2)


def requisites(public: Public) -> Table:
    """The exchange's own, less the names of its officers."""
    own = public.state.requisites.get("")
    lines = (
        ((Term(name, words), getattr(own.details, name)) for name, words in _DETAILS.items()) if own else ()
    )
    fields = Field("term", ("Реквизит", "Detail")), Field("value", ("Значение", "Value"))
    rows = [line for line in lines if line[1]]
    return Table("requisites", ("Реквизиты биржи", "The exchange's details"), fields, rows)
