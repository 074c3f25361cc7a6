"""The day as a timeline for each board, and the deadlines that a halt brings."""

from collections import Counter
from collections.abc import Iterable
from datetime import time as time_of_day

from msgspec.structs import replace
from PySide6.QtCore import QEvent, QRect, Qt
from PySide6.QtGui import QColor, QHelpEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QScrollArea, QToolTip, QWidget

from engine.protocol.clock import MINUTE, start_of
from engine.protocol.day import PlannedHalt, Timetable, is_trading_day
from engine.protocol.directory import Board
from engine.protocol.periods import Period, minutes
from engine.protocol.terms import Listing, Phase
from engine.protocol.trading import Market
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.makler.actions import Actions
from workstation.makler.schedule import CalendarDialog, PlannedHaltDialog, ShiftDialog, TimetableDialog
from workstation.models.columns import Column, text, time
from workstation.models.countdown import countdown
from workstation.models.day import Event, events
from workstation.session import Batch, Session
from workstation.theme import colours, faded
from workstation.widgets.fields import set_tone
from workstation.widgets.panel import Panel
from workstation.widgets.table_panel import TablePanel

REFRESH_MS = 1000
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_CENTRE, _BESIDE = Qt.AlignmentFlag.AlignCenter, _LEFT | Qt.TextFlag.TextDontClip


def _colour(phase: Phase) -> QColor:
    if phase.is_call or phase is Phase.PAUSED:
        return colours.accent if phase.is_call else colours.warning
    return faded(colours.buy if phase is Phase.OPEN else colours.muted, 90)


def _hours(period: Period) -> str:
    return f"{period.start:%H:%M}–{period.end:%H:%M}"


class Timeline(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._mirror = session, session.mirror
        self.row_height = self.fontMetrics().height() + 6
        self._margin = self._aside = 0
        self.states: dict[str, str] = {}
        self._openings: dict[str, int] = {}

    def refresh(self) -> None:
        """A board is said to be as most of its instruments are; Deadlines has those that are halted."""
        mirror, now, metrics = self._mirror, self._session.now(), self.fontMetrics()
        markets: dict[str, list[Market]] = {board: [] for board in mirror.boards}
        for ticker, instrument in mirror.instruments.items():
            if instrument.listing is Listing.IN_FORCE:
                markets[instrument.board].append(mirror.markets[ticker])
        self.states = {board: self._state(each, now) for board, each in markets.items() if each}
        self._openings = {
            board: (min(opened) - start_of(mirror.venue.day)) // MINUTE
            for board, each in markets.items()
            if (opened := [market.opened for market in each if market.opened])
        }
        self._margin = max(map(metrics.horizontalAdvance, mirror.boards), default=0) + 14
        # It only grows, so that the bars stand still as the seconds run.
        self._aside = max([self._aside, *(metrics.horizontalAdvance(s) + 14 for s in self.states.values())])
        hours = len(self.hours()) * metrics.horizontalAdvance("000")
        self.setMinimumSize(self._margin + hours + self._aside, (len(markets) + 1) * self.row_height)
        self.update()

    def _state(self, markets: list[Market], now: int) -> str:
        planned = {halt.ticker for halt in self._mirror.planned_halts.values() if not halt.over}

        def course(market: Market) -> tuple[Phase, int, bool, bool]:
            return market.phase, market.until, market.shut, market.ticker in planned

        ((usual, _),) = Counter(map(course, markets)).most_common(1)
        market = next(each for each in markets if course(each) == usual)
        return ", ".join(filter(None, (wording.name(market.phase), countdown(self._mirror, market, now))))

    def periods(self, board: str) -> tuple[Period, ...]:
        """The timetable's, and before them the stretch for which the Makler opened early."""
        timetable, opened = self._mirror.timetables.get(board), self._openings.get(board)
        today = timetable.today if timetable else ()
        if not today or opened is None or not 0 <= opened < minutes(today[0].start):
            return today
        start = time_of_day(*divmod(opened, 60))
        if today[0].phase is Phase.OPEN:
            return replace(today[0], start=start), *today[1:]
        return Period(start, today[0].start), *today

    def hours(self) -> range:
        periods = [period for board in self._mirror.boards for period in self.periods(board)]
        first = min((period.start.hour for period in periods), default=9)
        return range(first, max((period.end.hour for period in periods), default=18) + 1)

    def x_of(self, minute: float) -> int:
        hours = self.hours()
        return self._margin + round(
            (self.width() - self._margin - self._aside) * (minute / 60 - hours.start) / len(hours)
        )

    def bars(self, board: str) -> list[tuple[Period, QRect]]:
        top = (list(self._mirror.boards).index(board) + 1) * self.row_height + 1
        edges = ((p, self.x_of(minutes(p.start)), self.x_of(minutes(p.end))) for p in self.periods(board))
        return [
            (period, QRect(left, top, max(2, right - left - 1), self.row_height - 2))
            for period, left, right in edges
        ]

    def event(self, event: QEvent, /) -> bool:
        if not isinstance(event, QHelpEvent):
            return super().event(event)
        near = [
            p
            for board in self._mirror.boards
            for p, bar in self.bars(board)
            if bar.adjusted(-2, 0, 2, 0).contains(event.pos())
        ]
        lines = [f"{wording.name(p.phase)} {_hours(p)} · {wording.name(p.session)}" for p in near]
        QToolTip.showText(event.globalPos(), "\n".join(lines), self)
        return True

    def paintEvent(self, event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours.base)
            for hour in self.hours():
                painter.fillRect(self.x_of(hour * 60), 0, 1, self.height(), colours.control)
                painter.setPen(colours.muted)
                painter.drawText(QRect(self.x_of(hour * 60) + 3, 0, 40, self.row_height), _LEFT, f"{hour:02}")
            for row, board in enumerate(self._mirror.boards, start=1):
                self._paint_board(
                    painter, board, QRect(4, row * self.row_height, self.width(), self.row_height)
                )
            now = self.x_of((self._session.now() - start_of(self._mirror.venue.day)) / MINUTE)
            if self._margin <= now <= self.width() - self._aside:
                painter.fillRect(now, 0, 2, self.height(), colours.warning)

    def _paint_board(self, painter: QPainter, board: str, line: QRect) -> None:
        painter.setPen(colours.text)
        painter.drawText(line, _LEFT, board)
        painter.drawText(
            line.adjusted(self.width() - self._aside + 4, 0, 0, 0), _LEFT, self.states.get(board, "")
        )
        bars, timetable = self.bars(board), self._mirror.timetables.get(board)
        for period, bar in bars:
            painter.fillRect(bar, _colour(period.phase))
            width = self.fontMetrics().horizontalAdvance(_hours(period))
            if width < bar.width():
                painter.drawText(bar, _CENTRE, _hours(period))
            elif len(bars) == 1:
                fits_after = bar.right() + 4 + width < self.width() - self._aside
                painter.drawText(
                    bar.translated(bar.width() + 4 if fits_after else -width - 4, 0), _BESIDE, _hours(period)
                )
        if not bars:
            day_off = (
                timetable
                and timetable.usual
                and not is_trading_day(
                    self._mirror.venue.day, self._mirror.calendar_for(self._mirror.boards[board].section)
                )
            )
            painter.setPen(colours.muted)
            painter.drawText(
                line.translated(self._margin, 0), _LEFT, tr("A day off") if day_off else tr("Run by hand")
            )


class DayPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.timeline, area = Timeline(self.session), QScrollArea(self)
        area.setWidget(self.timeline)
        area.setWidgetResizable(True)
        area.setMinimumHeight(2 * self.timeline.row_height)
        area.setFrameShape(QScrollArea.Shape.NoFrame)
        self.column.addWidget(area, 1)
        self.add_button(tr("Timetable…"), lambda: TimetableDialog(self, context).open())
        self.add_button(tr("Delay or extend…"), lambda: ShiftDialog(self, context).open())
        self.add_button(tr("Calendar…"), lambda: CalendarDialog(self, context).open())
        self.add_button(tr("Plan a halt…"), lambda: PlannedHaltDialog(self, context).open())
        self.bar.addStretch()
        for name, tone in ((tr("Auction"), "call"), (wording.name(Phase.PAUSED), "warning")):
            set_tone(legend := QLabel(f"■ {name}", self), tone)
            self.bar.addWidget(legend)
        self.startTimer(REFRESH_MS)

    def reload(self) -> None:
        self.timeline.refresh()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Board, Timetable):
            self.reload()

    def timerEvent(self, event: object, /) -> None:
        self.timeline.refresh()


class DeadlinesPanel(TablePanel[Event]):
    """A deadline that passes puts up a notice, which goes when the halt does."""

    def __init__(self, context: Context) -> None:
        session = context.session

        def colour(event: Event) -> QColor | None:
            return (
                None
                if not event.binding
                else colours.error
                if event.time <= session.now()
                else colours.warning
            )

        columns: list[Column[Event]] = [
            time(later("Time"), lambda e: e.time or None, with_date=True, hidden=True),
            text(
                later("Left|time"),
                lambda e: formats.countdown(e.time - session.now()) if e.time else "",
                8,
                colour,
            ),
            text(later("Instrument"), lambda e: e.subject, 11),
            text(later("What"), lambda e: f"{e.text} {wording.clause(e.clause)}".strip(), 20, colour),
        ]
        super().__init__(context, columns, tr("Nothing is halted or planned"))
        self._rung = set[Event]()
        withdraw = Actions(self, context).withdraw_halt
        self.add_row_action(
            tr("Withdraw the halt…"), lambda e: withdraw(e.planned), lambda e: bool(e.planned)
        )
        self.startTimer(REFRESH_MS)

    def records(self) -> Iterable[Event]:
        return events(self.mirror)

    def absorb(self, batch: Batch) -> None:
        if batch.has(Market, PlannedHalt, Timetable):
            self.model.sync(events(self.mirror))

    def timerEvent(self, event: object, /) -> None:
        self.model.repaint()
        focus, now = self.context.focus, self.session.now()
        passed = {due for due in self.records() if due.binding and due.time <= now}
        for over in self._rung - passed:
            focus.withdrawn.emit(repr(over))
        for due in sorted(passed - self._rung):
            focus.insisted.emit(f"{due.subject}: {due.text} {wording.clause(due.clause)}", repr(due))
        self._rung = passed
