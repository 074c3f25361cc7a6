"""The full-screen window. It reads the mirror on a timer, so it has nothing to mend after a lost link."""

from itertools import accumulate

from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QColor, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from engine.client import LinkState
from engine.protocol.clock import to_moscow
from engine.protocol.directory import Board
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Phase
from workstation import formats, wording
from workstation.hall import contents
from workstation.hall.canvas import HEIGHT, LEAST_WIDTH, LEFT, RIGHT, Canvas
from workstation.i18n import tr
from workstation.models.registers import phase_colour, signed_colour
from workstation.session import Session
from workstation.theme import colours

PAGE_MS, REPAINT_MS = 12_000, 250
# On the canvas.
MARGIN, GAP, TOP, TITLES, FOOT, CLOCK = 24, 16, 88, 36, 96, 290
FIGURE, WORDS, SMALL = 30, 26, 18
NOTICE_LINES = 2
COLUMN_SHARES = 23, 13, 13, 15, 11, 10, 15
STALE_OPACITY = 0.4
_TURNS = {Qt.Key.Key_Right: 1, Qt.Key.Key_Space: 1, Qt.Key.Key_PageDown: 1}
_TURNS |= {Qt.Key.Key_Left: -1, Qt.Key.Key_PageUp: -1}


class HallBoard(QWidget):
    """`written` is every text of the last painting."""

    closed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.mirror = session, session.mirror
        self.written: list[str] = []
        self._turns = 0
        self._heard = session.now() if session.online else 0
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("Hall board"))
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.resize(LEAST_WIDTH * 2 // 3, HEIGHT * 2 // 3)
        self.pager, ticker = QTimer(self, interval=PAGE_MS), QTimer(self, interval=REPAINT_MS)
        self.pager.timeout.connect(lambda: self._turn(1))
        ticker.timeout.connect(self._tick)
        # The link may drop again before the next tick.
        session.reloaded.connect(self._note_time)
        for timer in (self.pager, ticker):
            timer.start()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.close()
        elif event.key() == Qt.Key.Key_F11:
            self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
            self.setCursor(Qt.CursorShape.BlankCursor if self.isFullScreen() else Qt.CursorShape.ArrowCursor)
        elif step := next((step for key, step in _TURNS.items() if key == event.key()), 0):
            self._turn(step)
            self.pager.start()

    def closeEvent(self, event: QCloseEvent, /) -> None:
        self.closed.emit()

    def paintEvent(self, event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours.base)
            canvas = Canvas(painter, self.size())
            self._paint_top(canvas)
            if self.mirror.user_code:
                painter.setOpacity(1 if self.session.online else STALE_OPACITY)
                pages = contents.pages(self.mirror)
                self._paint_page(canvas, pages[self._turns % len(pages)])
                self._paint_foot(canvas, len(pages))
            self.written = canvas.written

    def _tick(self) -> None:
        if self.session.online:
            self._note_time()
        self.update()

    def _note_time(self) -> None:
        self._heard = self.session.now()

    def _turn(self, step: int) -> None:
        self._turns += step
        self.update()

    def _trouble(self) -> tuple[str, str]:
        """What is wrong, and what happens next."""
        status = self.session.status
        if status.state is LinkState.CLOSED:
            outlook = (
                tr("Signed out: {cause}", cause=wording.refusal(status.refusal)) if status.refusal else ""
            )
        else:
            outlook = tr("No link to the exchange. The board will come back by itself")
        if not self._heard:
            return tr("No figures yet"), outlook
        return tr("Figures are stale: as of {time}", time=formats.moment(self._heard)), outlook

    def _paint_top(self, canvas: Canvas) -> None:
        online, now = self.session.online, self.session.now()
        ink = colours.text if online else colours.base
        canvas.fill(QRectF(0, 0, canvas.width, TOP), colours.window if online else colours.warning)
        left = QRectF(MARGIN, 0, canvas.width - 2 * MARGIN - CLOCK - GAP, TOP)
        if online:
            canvas.write(left, self.mirror.venue.name, 40, ink, bold=True, least=WORDS)
        else:
            what, outlook = self._trouble()
            canvas.write(left.adjusted(0, 4, 0, -36), what, 36, ink, bold=True)
            canvas.write(left.adjusted(0, 50, 0, -6), outlook, 24, ink, least=SMALL)
        if self.mirror.user_code:
            right = QRectF(canvas.width - MARGIN - CLOCK, 0, CLOCK, TOP)
            day = tr("{time} MSK", time=f"{formats.day(to_moscow(now).date())},")
            canvas.write(right.adjusted(0, 0, 0, -26), formats.clock(now), 52, ink, RIGHT, bold=True)
            canvas.write(right.adjusted(0, 58, 0, -4), day, 20, colours.muted if online else ink, RIGHT)

    def _paint_page(self, canvas: Canvas, rows: list[Board | Instrument]) -> None:
        titles = _cells(QRectF(0, TOP, canvas.width, TITLES))
        for place, (cell, title) in enumerate(zip(titles, contents.titles(), strict=True)):
            canvas.write(cell, title, 20, colours.muted, RIGHT if place else LEFT)
        height = (canvas.height - TOP - TITLES - FOOT) / contents.ROWS
        for place, row in enumerate(rows):
            box = QRectF(0, TOP + TITLES + place * height, canvas.width, height)
            if isinstance(row, Board):
                self._paint_heading(canvas, box, row)
            else:
                self._paint_instrument(canvas, box, row)
        if not rows:
            middle = QRectF(0, TOP, canvas.width, canvas.height - TOP - FOOT)
            canvas.write(
                middle, tr("Nothing is listed yet"), 40, colours.muted, Qt.AlignmentFlag.AlignHCenter
            )

    def _paint_heading(self, canvas: Canvas, box: QRectF, board: Board) -> None:
        canvas.fill(box.adjusted(0, 3, 0, -3), colours.control)
        box = box.adjusted(MARGIN, 0, -MARGIN, 0)
        phase, words = contents.standing(
            self.mirror, board, self.session.now() if self.session.online else None
        )
        canvas.write(box, words, WORDS, _ink(phase), RIGHT)
        name = box.adjusted(0, 0, -canvas.length(words, WORDS) - 2 * GAP, 0)
        canvas.write(
            name, contents.heading(self.mirror, board), WORDS, colours.accent, bold=True, least=SMALL
        )

    def _paint_instrument(self, canvas: Canvas, box: QRectF, instrument: Instrument) -> None:
        shown, middle = contents.figures(self.mirror, instrument), box.height() / 2
        name, bid, ask, price, change, lots, phase = _cells(box)
        canvas.fill(QRectF(MARGIN, box.bottom() - 1, box.width() - 2 * MARGIN, 1), colours.control)
        canvas.write(
            name.adjusted(0, middle - 28, 0, 6 - middle), instrument.ticker, WORDS, colours.text, bold=True
        )
        below = name.adjusted(0, middle + 4, 0, 26 - middle)
        canvas.write(below, instrument.name, SMALL, colours.muted, least=SMALL - 3)
        canvas.write(bid, shown.bid, FIGURE, colours.buy, RIGHT)
        canvas.write(ask, shown.ask, FIGURE, colours.sell, RIGHT)
        canvas.write(
            price, shown.price, FIGURE, colours.text if shown.traded else colours.muted, RIGHT, shown.traded
        )
        if shown.change is not None:
            ink = signed_colour(shown.change) or colours.text
            canvas.write(change, contents.signed(shown.change), FIGURE, ink, RIGHT)
        canvas.write(lots, shown.lots, FIGURE, colours.text, RIGHT)
        canvas.write(phase, shown.phase, WORDS, _ink(self.mirror.markets[instrument.ticker].phase), RIGHT)

    def _paint_foot(self, canvas: Canvas, pages: int) -> None:
        """The announcements take turns with the pages, and a long one takes several."""
        box = QRectF(0, canvas.height - FOOT, canvas.width, FOOT)
        canvas.fill(box, colours.window)
        box.adjust(MARGIN, GAP / 2, -MARGIN, -GAP / 2)
        if pages > 1:
            canvas.write(box, f"{self._turns % pages + 1} / {pages}", WORDS, colours.muted, RIGHT)
            box.adjust(0, 0, -canvas.length(f"{pages} / {pages}", WORDS) - 2 * GAP, 0)
        parts: list[list[str]] = []
        for text in contents.announcements(self.mirror, self.session.now()):
            lines = canvas.lines(text, WORDS, box.width())
            if parts and len(parts[-1]) + len(lines) <= NOTICE_LINES:
                parts[-1] += lines
            else:
                parts += [lines[start : start + NOTICE_LINES] for start in range(0, len(lines), NOTICE_LINES)]
        if not parts:
            canvas.write(box, tr("No announcements"), WORDS, colours.muted)
            return
        lines, height = parts[self._turns % len(parts)], box.height() / NOTICE_LINES
        top = box.center().y() - len(lines) * height / 2
        for place, line in enumerate(lines):
            canvas.write(
                QRectF(box.left(), top + place * height, box.width(), height), line, WORDS, colours.text
            )


def _ink(phase: Phase) -> QColor:
    return phase_colour(phase) or colours.text


def _cells(row: QRectF) -> list[QRectF]:
    unit = (row.width() - 2 * MARGIN + GAP) / sum(COLUMN_SHARES)
    return [
        QRectF(MARGIN + before * unit, row.top(), share * unit - GAP, row.height())
        for before, share in zip(accumulate(COLUMN_SHARES, initial=0), COLUMN_SHARES, strict=False)
    ]
