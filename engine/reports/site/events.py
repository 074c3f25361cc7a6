"""Halts (SPVB 6(6)) and notices to everyone. A reason that a person typed is never among them."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal

from engine.common.resources import later
from engine.protocol.desk import Notice, NoticeKind
from engine.protocol.terms import HaltCause, PriceKind
from engine.reports.site.anonymity import Names
from engine.reports.site.public import Public
from engine.reports.site.tables import Field, Table, Term, Value, moment, shown
from engine.reports.site.terms import term, translated
from engine.store import past

_TICKERS = Field("tickers", ("Инструменты", "Instruments"))
_CAUSE = Field("cause", ("Причина", "Cause"))
_START = Field("start", ("Начало", "Start"))
_IN_FORCE = Term("", ("Действует", "Still in force"))
# A kind that is not named here is not published.
_WORDINGS = {
    NoticeKind.BAND_RESET: later("The band of {subject} is now {low} – {high}"),
    NoticeKind.BAND_LIFTED: later("The band of {subject} is lifted"),
    NoticeKind.SESSION_ANNULLED: later("The session is annulled: {subject}"),
    NoticeKind.HALT_PLANNED: later("{subject} will be halted at {at}"),
    NoticeKind.HALT_WITHDRAWN: later("{subject} will not be halted at {at} after all"),
    NoticeKind.TIMETABLE: later("The timetable of {subject} has changed"),
    NoticeKind.TRADING_DAY: later("{day} is a trading day"),
    NoticeKind.DAY_OFF: later("There is no trading on {day}"),
    NoticeKind.PARTIAL_DAY_OFF: later("There is no trading or settlement in {subject} on {day}"),
    NoticeKind.PARTIAL_DAY_OFF_LIFTED: later("The day off of {subject} on {day} is withdrawn"),
    NoticeKind.SPECIFICATION_IN_FORCE: later("The specification of {subject} is in force from {day}"),
    NoticeKind.SPECIFICATION_CHANGES: later("The specification of {subject} changes from {day}"),
    NoticeKind.SPECIFICATION_SUSPENDED: later("The specification of {subject} is suspended from {day}"),
    NoticeKind.SPECIFICATION_ENDS: later("The specification of {subject} is ended from {day}"),
    NoticeKind.EXPIRY_MOVED: later("The last trading day of {subject} is now {day}"),
    NoticeKind.CHANGE_WITHDRAWN: later("The change to {subject} announced for {day} is withdrawn"),
    NoticeKind.CHANGE_FAILED: later("The change to {subject} announced for {day} could not be made"),
    NoticeKind.PRICE_SET: later("{subject}, by the exchange's decision: {which} {price}"),
    NoticeKind.EXPIRED: later("{subject} has expired and is settled at {price}"),
}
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
    kinds = ", ".join(f"'{kind}'" for kind in (NoticeKind.ANNOUNCEMENT, *_WORDINGS))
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
        for wording, in_russian in zip(translated(_WORDINGS[notice.kind]), (True, False), strict=True)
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
