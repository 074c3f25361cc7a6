"""The day as a timeline for each board, and the deadlines that a halt brings."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import QEvent, QRect, Qt
from PySide6.QtGui import QColor, QHelpEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QScrollArea, QToolButton, QToolTip, QWidget

from engine.protocol.clock import MINUTE, start_of
from engine.protocol.day import PlannedHalt, Timetable, is_trading_day
from engine.protocol.directory import Board
from engine.protocol.periods import Period, minutes
from engine.protocol.terms import Phase
from engine.protocol.trading import Market
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.makler.actions import Actions
from workstation.makler.schedule import CalendarDialog, PlannedHaltDialog, ShiftDialog, TimetableDialog
from workstation.models.columns import Column, text, time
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
        self._margin = self.fontMetrics().horizontalAdvance("0") * 12

    def hours(self) -> range:
        periods = [period for timetable in self._mirror.timetables.values() for period in timetable.today]
        first = min((period.start.hour for period in periods), default=9)
        return range(first, max((period.end.hour for period in periods), default=18) + 1)

    def x_of(self, minute: float) -> int:
        hours = self.hours()
        return self._margin + round(
            (self.width() - self._margin - 4) * (minute / 60 - hours.start) / len(hours)
        )

    def bars(self, board: str) -> list[tuple[Period, QRect]]:
        timetable = self._mirror.timetables.get(board)
        top = (list(self._mirror.boards).index(board) + 1) * self.row_height + 1
        edges = (
            (p, self.x_of(minutes(p.start)), self.x_of(minutes(p.end)))
            for p in (timetable.today if timetable else ())
        )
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
            if now >= self._margin:
                painter.fillRect(now, 0, 2, self.height(), colours.warning)

    def _paint_board(self, painter: QPainter, board: str, line: QRect) -> None:
        painter.setPen(colours.text)
        painter.drawText(line, _LEFT, board)
        bars, timetable = self.bars(board), self._mirror.timetables.get(board)
        for period, bar in bars:
            painter.fillRect(bar, _colour(period.phase))
            labelled = self.fontMetrics().horizontalAdvance(_hours(period)) < bar.width()
            if labelled or len(bars) == 1:
                painter.drawText(
                    bar if labelled else bar.translated(bar.width() + 4, 0),
                    _CENTRE if labelled else _BESIDE,
                    _hours(period),
                )
        if not bars:
            day_off = (
                timetable
                and timetable.usual
                and not is_trading_day(self._mirror.venue.day, self._mirror.calendar)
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
        area.setFrameShape(QScrollArea.Shape.NoFrame)
        self.column.addWidget(area, 1)
        self._add_button(tr("Timetable…"), lambda: TimetableDialog(self, context).open())
        self._add_button(tr("Delay or extend…"), lambda: ShiftDialog(self, context).open())
        self._add_button(tr("Calendar…"), lambda: CalendarDialog(self, context).open())
        self._add_button(tr("Plan a halt…"), lambda: PlannedHaltDialog(self, context).open())
        self.bar.addStretch()
        for name, tone in ((tr("Auction"), "call"), (wording.name(Phase.PAUSED), "warning")):
            set_tone(legend := QLabel(f"■ {name}", self), tone)
            self.bar.addWidget(legend)
        self.startTimer(REFRESH_MS)

    def reload(self) -> None:
        self.timeline.setMinimumHeight((len(self.mirror.boards) + 1) * self.timeline.row_height)
        self.timeline.update()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Board, Timetable):
            self.reload()

    def timerEvent(self, event: object, /) -> None:
        self.timeline.update()

    def _add_button(self, text: str, run: Callable[[], None]) -> None:
        button = QToolButton(self)
        button.setText(text)
        button.clicked.connect(lambda: run())
        self.bar.addWidget(button)


class DeadlinesPanel(TablePanel[Event]):
    """`ring` is called once for each deadline that passes."""

    def __init__(self, context: Context, ring: Callable[[str], None]) -> None:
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
            time(later("Time"), lambda e: e.time, with_date=True, hidden=True),
            text(later("Left|time"), lambda e: formats.countdown(e.time - session.now()), 8, colour),
            text(later("Instrument"), lambda e: e.subject, 11),
            text(later("What"), lambda e: f"{e.text} {wording.clause(e.clause)}".strip(), 20, colour),
        ]
        super().__init__(context, columns, tr("Nothing is halted or planned"))
        self._ring, self._rung = ring, set[Event]()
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
        for due in self.model.rows():
            if due.binding and due.time <= self.session.now() and due not in self._rung:
                self._rung.add(due)
                self._ring(f"{due.subject}: {due.text} {wording.clause(due.clause)}")
