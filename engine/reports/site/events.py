"""Halts (SPVB 6(6)) and notices to everyone. A reason that a person typed is never among them."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal

from engine.protocol.desk import Notice, NoticeKind
from engine.protocol.terms import HaltCause, PriceKind
from engine.reports.site.anonymity import Names
from engine.reports.site.public import Public
from engine.reports.site.tables import Field, Table, Term, Value, moment, shown
from engine.reports.site.terms import term, translated
from engine.store import past
from engine.wording.notices import NOTICES

_TICKERS = Field("tickers", ("Инструменты", "Instruments"))
_CAUSE = Field("cause", ("Причина", "Cause"))
_START = Field("start", ("Начало", "Start"))
_IN_FORCE = Term("", ("Действует", "Still in force"))
# A kind that is not named here is not published.
_PUBLISHED = (
    NoticeKind.ANNOUNCEMENT,
    NoticeKind.BAND_RESET,
    NoticeKind.BAND_LIFTED,
    NoticeKind.SESSION_ANNULLED,
    NoticeKind.HALT_PLANNED,
    NoticeKind.HALT_WITHDRAWN,
    NoticeKind.TIMETABLE,
    NoticeKind.TRADING_DAY,
    NoticeKind.DAY_OFF,
    NoticeKind.PARTIAL_DAY_OFF,
    NoticeKind.PARTIAL_DAY_OFF_LIFTED,
    NoticeKind.SPECIFICATION_IN_FORCE,
    NoticeKind.SPECIFICATION_CHANGES,
    NoticeKind.SPECIFICATION_SUSPENDED,
    NoticeKind.SPECIFICATION_ENDS,
    NoticeKind.EXPIRY_MOVED,
    NoticeKind.CHANGE_WITHDRAWN,
    NoticeKind.CHANGE_FAILED,
    NoticeKind.PRICE_SET,
    NoticeKind.EXPIRED,
)
_WHOLE_EXCHANGE = Term("", ("вся биржа", "the whole exchange"))
Halt = tuple[int, int, HaltCause]


def halts(public: Public) -> Table:
    """The newest first. Instruments that stopped and resumed together share a row."""
    tickers = defaultdict[Halt, list[str]](list)
    for ticker, halt in _each_halt(public):
        if ticker in public.instruments:
            tickers[halt].append(ticker)
    rows = [
        (moment(start), moment(end) or _IN_FORCE, term(cause), ", ".join(stopped))
        for (start, end, cause), stopped in sorted(tickers.items(), reverse=True)
    ]
    fields = _START, Field("end", ("Окончание", "End")), _CAUSE, _TICKERS
    return Table("halts", ("Приостановки торгов", "Halts"), fields, rows)


def halts_in_force(table: Table) -> Table:
    rows = [(start, *rest) for start, end, *rest in table.rows if end is _IN_FORCE]
    return Table("", ("Торги приостановлены", "Trading is halted"), (_START, _CAUSE, _TICKERS), rows)


def planned_halts(public: Public) -> Table:
    undecided = Term("", ("По решению биржи", "When the exchange decides"))
    rows = [
        (moment(halt.start), moment(halt.end) or undecided, public.link(halt.ticker))
        for halt in sorted(public.state.planned_halts.values(), key=lambda halt: (halt.start, halt.number))
        if halt.ticker in public.instruments
    ]
    fields = _START, Field("end", ("Окончание", "End")), Field("ticker", ("Инструмент", "Instrument"))
    return Table("planned-halts", ("Предстоящие приостановки", "Planned halts"), fields, rows)


def _each_halt(public: Public) -> Iterator[tuple[str, Halt]]:
    """A halt outlasts the night, so it is told by its cause and not by the phase."""
    begun: dict[str, tuple[int, HaltCause]] = {}
    query = "SELECT ticker, time, json_extract(record, '$.cause') FROM phases ORDER BY ticker, time"
    for ticker, time, cause in public.db.execute(query):
        if ticker in begun and begun[ticker][1] != cause:
            start, old = begun.pop(ticker)
            yield ticker, (start, time, old)
        if cause and ticker not in begun:
            begun[ticker] = time, HaltCause(cause)
    yield from ((ticker, (start, 0, cause)) for ticker, (start, cause) in begun.items())


def announcements(public: Public) -> tuple[Table, list[int]]:
    """The newest first; and the numbers of those that are withheld because they name somebody."""
    kinds = ", ".join(f"'{kind}'" for kind in _PUBLISHED)
    rest = f"notices WHERE participant = '' AND kind IN ({kinds}) ORDER BY number DESC"
    names, rows, withheld = Names(public), list[tuple[Value, ...]](), []
    for notice in past.records(public.db, Notice, rest):
        if notice.kind is not NoticeKind.ANNOUNCEMENT:
            if text := _worded(public, notice):
                rows.append((moment(notice.time), notice.kind.value, text))
        elif names.are_in(notice.text):
            withheld.append(notice.number)
        else:
            rows.append((moment(notice.time), notice.kind.value, notice.text))
    fields = (
        Field("time", ("Время", "Time")),
        Field("kind", ("Вид", "Kind"), "data"),
        Field("text", ("Сообщение", "Text"), "prose"),
    )
    return Table("announcements", ("Объявления", "Announcements"), fields, rows), withheld


def _worded(public: Public, notice: Notice) -> Term | None:
    subject: Value = _WHOLE_EXCHANGE
    if notice.subject in public.instruments or notice.subject in public.currencies:
        subject = notice.subject
    elif place := public.boards.get(notice.subject) or public.sections.get(notice.subject):
        subject = f"«{place.name}»"
    elif notice.subject:
        return None
    figures = {name: _figure(name, text) for name, text in notice.figures.items()} | {"subject": subject}
    russian, english = (
        wording.format_map({name: shown(value, in_russian) for name, value in figures.items()})
        for wording, in_russian in zip(translated(NOTICES[notice.kind]), (True, False), strict=True)
    )
    return Term(english, (russian, english))


def _figure(name: str, text: str) -> Value:
    with suppress(ValueError, ArithmeticError):
        if name == "at":
            return moment(int(text))
        if name == "day":
            return date.fromisoformat(text)
        if name == "which":
            return term(PriceKind(text))
        if name in ("price", "low", "high"):
            return Decimal(text)
    return text
