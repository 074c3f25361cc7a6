"""The Makler's dialogs for the timetable, the calendar and halts to come."""

from datetime import date, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from PySide6.QtCore import QDate, Qt
from PySide6.QtGui import QTextCharFormat
from PySide6.QtWidgets import (
    QCalendarWidget,
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QTableWidget,
    QWidget,
)

from engine.checks import notice
from engine.protocol import control
from engine.protocol.clock import to_moscow
from engine.protocol.day import Calendar, Timetable, is_trading_day
from engine.protocol.periods import MAX_PERIODS, SCHEDULED_PHASES, Period
from engine.protocol.terms import Phase, Session
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices
from workstation.models.coming import scope_name
from workstation.staff.notice import show_notice
from workstation.theme import colours, faded
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import (
    BadField,
    NumberEdit,
    choose,
    empty,
    fill_combo,
    needed_text,
    typed_moment,
)
from workstation.widgets.picker import Picker


class _Row(NamedTuple):
    start: QLineEdit
    end: QLineEdit
    phase: QComboBox
    session: QComboBox


class TimetableDialog(CommandDialog):
    board: QComboBox
    days: QComboBox
    periods: QTableWidget
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context.session, "timetable")
        self.rows: list[_Row] = []
        self._shown = self._keyed()
        fill_combo(self.board, choices.boards(self.mirror))
        if instrument := self.mirror.instruments.get(context.focus.ticker):
            choose(self.board, instrument.board)
        spans = [("usual", tr("From tomorrow on")), ("today", tr("Today only")), ("both", tr("From now on"))]
        fill_combo(self.days, spans)
        self.periods.setColumnCount(len(_Row._fields))
        self.periods.setHorizontalHeaderLabels([tr("From|time"), tr("Until"), tr("Phase"), tr("Session")])
        self.periods.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.periods.verticalHeader().hide()
        self.periods.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.periods.setMinimumHeight(9 * self.periods.verticalHeader().defaultSectionSize())
        self.periods.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumWidth(self.minimumWidth() * 4 // 3)
        self.board.currentIndexChanged.connect(self._show)
        self.days.currentIndexChanged.connect(self._days_chosen)
        self._show()

    def build(self) -> control.SetTimetable:
        if not self.board.count():
            raise empty(self.board)
        filled = [row for row in self.rows if row.start.text().strip() or row.end.text().strip()]
        periods = sorted(
            (
                Period(
                    self._time(row.start),
                    self._time(row.end),
                    Phase(row.phase.currentData()),
                    Session(row.session.currentData()),
                )
                for row in filled
            ),
            key=lambda period: period.start,
        )
        days, reason = self.days.currentData(), needed_text(self.reason)
        return control.SetTimetable(
            self.board.currentData(), tuple(periods), reason, days != "today", days != "usual"
        )

    def _time(self, field: QLineEdit) -> time:
        moment = typed_moment(field, self.mirror.venue.day)
        if moment is None:
            raise BadField(field, tr("A period needs both of its times"))
        return to_moscow(moment).time()

    def _keyed(self) -> list[tuple[str, str, int, int]]:
        return [
            (r.start.text(), r.end.text(), r.phase.currentIndex(), r.session.currentIndex())
            for r in self.rows
        ]

    def _days_chosen(self) -> None:
        """Periods that he has already keyed are the ones that he means for those days."""
        if self._keyed() == self._shown:
            self._show()

    def _show(self) -> None:
        """A board that has no timetable is offered its rulebook's."""
        self.rows.clear()
        self.periods.setRowCount(0)
        if board := self.mirror.boards.get(self.board.currentData()):
            timetable = self.mirror.timetables.get(board.code) or Timetable(board.code)
            shown = timetable.today if self.days.currentData() == "today" else timetable.usual
            self.message.say("" if shown else tr("The board has none now; this is its rulebook's."), "muted")
            for period in shown or board.profile.timetable:
                self._add_row(period)
            self._add_row(None)
        self._shown = self._keyed()

    def _add_row(self, period: Period | None) -> None:
        auctions = self.mirror.boards[self.board.currentData()].profile.auction != "none"
        row, previous = (
            _Row(QLineEdit(), QLineEdit(), QComboBox(), QComboBox()),
            self.rows[-1][-1] if self.rows else self.days,
        )
        fill_combo(row.phase, [(p, wording.name(p)) for p in SCHEDULED_PHASES if auctions or not p.is_call])
        fill_combo(row.session, [(session, wording.name(session)) for session in Session])
        choose(row.phase, period.phase if period else Phase.OPEN)
        if period:
            row.start.setText(f"{period.start:%H:%M}")
            row.end.setText(f"{period.end:%H:%M}")
            choose(row.session, period.session)
        self.periods.setRowCount(len(self.rows) + 1)
        for column, widget in enumerate(row):
            self.periods.setCellWidget(len(self.rows), column, widget)
        for earlier, following in pairwise([previous, *row]):
            QWidget.setTabOrder(earlier, following)
        self.rows.append(row)
        row.start.textEdited.connect(self._keep_a_spare_row)

    def _keep_a_spare_row(self) -> None:
        if self.rows[-1].start.text() and len(self.rows) < MAX_PERIODS:
            self._add_row(None)


class ShiftDialog(CommandDialog):
    board: QComboBox
    change: QComboBox
    minutes: NumberEdit
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context.session, "shift")
        boards = [
            (t.board, f"{t.board}  {self.mirror.boards[t.board].name}")
            for t in self.mirror.timetables.values()
            if t.today
        ]
        fill_combo(self.board, [("", tr("All that trade by timetable today")), *boards])
        fill_combo(
            self.change,
            [("delay", tr("Delay the opening")), ("extend", tr("Extend")), ("early", tr("Close early"))],
        )

    def build(self) -> control.ShiftDay:
        minutes, change = self.minutes.needed_whole(), self.change.currentData()
        if not 0 < minutes < 24 * 60:
            raise BadField(self.minutes, tr("must be above zero, and less than a day"))
        opening, closing = {"delay": (minutes, 0), "extend": (0, minutes), "early": (0, -minutes)}[change]
        return control.ShiftDay(needed_text(self.reason), self.board.currentData(), opening, closing)


class CalendarDialog(CommandDialog):
    """Days off are shaded, and the exchange's own exceptions are in bold."""

    scope: QComboBox
    calendar: QCalendarWidget
    summary: QLabel
    notice: QLabel
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context.session, "calendar")
        today = self.mirror.venue.day
        self.calendar.setFirstDayOfWeek(Qt.DayOfWeek.Monday)
        self.calendar.setDateRange(_qt_date(today), _qt_date(today + timedelta(days=3650)))
        self.calendar.setSelectedDate(_qt_date(notice.usual_day(self.mirror)))
        self._scopes = [("", ""), *((code, "") for code in self.mirror.sections)]
        self._scopes += [("", currency) for currency in self.mirror.currencies]
        fill_combo(self.scope, enumerate(scope_name(self.mirror, *scope) for scope in self._scopes))
        self.scope.currentIndexChanged.connect(self._shade)
        self.scope.currentIndexChanged.connect(self._describe)
        self.calendar.setFocus()
        for weekday in (Qt.DayOfWeek.Saturday, Qt.DayOfWeek.Sunday):
            self.calendar.setWeekdayTextFormat(weekday, QTextCharFormat())
        self.calendar.currentPageChanged.connect(self._shade)
        self.calendar.selectionChanged.connect(self._describe)
        self._shade()
        self._describe()

    def build(self) -> control.SetCalendarDay:
        day = self._chosen()
        trading = is_trading_day(day, self._days())
        return control.SetCalendarDay(day, not trading, needed_text(self.reason), *self._scope())

    def _scope(self) -> tuple[str, str]:
        return self._scopes[self.scope.currentIndex()]

    def _days(self) -> Calendar:
        section, currency = self._scope()
        return self.mirror.calendar_for(section, (currency,))

    def _chosen(self) -> date:
        return date(*self.calendar.selectedDate().getDate())

    def _shade(self) -> None:
        first = date(self.calendar.yearShown(), self.calendar.monthShown(), 1)
        calendar = self._days()
        for day in (first + timedelta(days=offset) for offset in range(-7, 42)):
            look = QTextCharFormat()
            if not is_trading_day(day, calendar):
                look.setBackground(faded(colours.sell, 60))
            if day in calendar:
                look.setFontWeight(700)
            self.calendar.setDateTextFormat(_qt_date(day), look)

    def _describe(self) -> None:
        day, calendar = self._chosen(), self._days()
        trading, shown = is_trading_day(day, calendar), formats.day(day)
        state = (
            tr("{day} is a trading day", day=shown)
            if trading
            else tr("There is no trading on {day}", day=shown)
        )
        self.summary.setText(
            f"{state}: {calendar[day].reason if day in calendar else tr('by the state calendar')}"
        )
        self.ok.setText(tr("Make it a day off") if trading else tr("Make it a trading day"))
        # A section or a currency cannot trade on a day when the exchange is closed.
        self.ok.setEnabled(trading or not any(self._scope()) or (day, *self._scope()) in self.mirror.days_off)
        show_notice(self.notice, self.mirror, day)


def _qt_date(day: date) -> QDate:
    return QDate(day.year, day.month, day.day)


class PlannedHaltDialog(CommandDialog):
    instrument: Picker
    start: QLineEdit
    end: QLineEdit
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context.session, "planned_halt")
        self.instrument.choices = lambda: choices.instruments(self.mirror)
        self.instrument.set_code(context.focus.ticker)
        self.start.setFocus()

    def build(self) -> control.PlanHalt:
        ticker, start = self.instrument.needed(), typed_moment(self.start, self.mirror.venue.day)
        if start is None:
            raise empty(self.start)
        end = typed_moment(self.end, to_moscow(start).date())
        return control.PlanHalt(ticker, start, needed_text(self.reason), end or 0)
