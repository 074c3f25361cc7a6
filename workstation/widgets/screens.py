"""Keeping windows within their screen, and scrolling what does not fit."""

from PySide6.QtCore import QEvent, QMargins, QRect, QSize, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QLabel, QLayout, QMessageBox, QScrollArea, QVBoxLayout, QWidget

# What a window manager adds to a window, which is not known until that is shown.
FRAME = QMargins(4, 28, 4, 4)
ANY_ROOM = QRect(0, 0, 20_000, 20_000)


def room_for(window: QWidget) -> QRect:
    """On the screen that the window is on, or else its parent's. Offscreen, a picture may be of any size."""
    if QGuiApplication.platformName() == "offscreen":
        return ANY_ROOM
    screen = QGuiApplication.screenAt(window.geometry().center()) if window.isVisible() else None
    return (screen or (window.parentWidget() or window).screen()).availableGeometry()


def keep_on_screen(window: QWidget, room: QRect | None = None) -> None:
    if window.isMaximized() or window.isFullScreen():
        return
    inner, outer = window.geometry(), window.frameGeometry()
    frame = QMargins(
        inner.left() - outer.left(),
        inner.top() - outer.top(),
        outer.right() - inner.right(),
        outer.bottom() - inner.bottom(),
    )
    framed = not window.windowFlags() & Qt.WindowType.FramelessWindowHint
    room = (room or room_for(window)).marginsRemoved(FRAME if framed and frame.isNull() else frame)
    if not room.contains(inner):
        size = inner.size().boundedTo(room.size())
        if window.minimumSize().boundedTo(size) != window.minimumSize():
            window.setMinimumSize(window.minimumSize().boundedTo(size))
        left = max(room.left(), min(inner.left(), room.right() + 1 - size.width()))
        top = max(room.top(), min(inner.top(), room.bottom() + 1 - size.height()))
        window.setGeometry(left, top, size.width(), size.height())


class _Sheet(QWidget):
    def heightForWidth(self, width: int, /) -> int:
        """Qt would scroll as soon as a table had less than the height that it likes best."""
        return -1


class Scroller(QScrollArea):
    """Shows no scroll bar until there is less room than what is in `column` must have."""

    def __init__(self, parent: QWidget, sheet: QWidget | None = None) -> None:
        super().__init__(parent, widgetResizable=True)
        self.sheet = sheet or _Sheet()
        self.column = QVBoxLayout(self.sheet)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.setWidget(self.sheet)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)


class _WrappingSheet(QWidget):
    def heightForWidth(self, width: int, /) -> int:
        layout = self.layout()
        return layout.totalMinimumHeightForWidth(width) if layout else -1


class DialogBody(Scroller):
    """Makes its dialog as large as the contents need, as far as the screen allows."""

    def __init__(self, dialog: QWidget) -> None:
        super().__init__(dialog, _WrappingSheet())

    def sizeHint(self) -> QSize:
        return self._within_screen(self.column.sizeHint())

    def minimumSizeHint(self) -> QSize:
        return self._within_screen(self.column.minimumSize())

    def event(self, event: QEvent, /) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.updateGeometry()
        return super().event(event)

    def _within_screen(self, wanted: QSize) -> QSize:
        dialog = self.window()
        room = room_for(dialog).marginsRemoved(FRAME)
        if not isinstance(layout := dialog.layout(), QLayout):
            return wanted
        room = room.marginsRemoved(layout.contentsMargins())
        others = [item for place in range(1, layout.count()) if (item := layout.itemAt(place))]
        height = room.height() - sum(item.minimumSize().height() + layout.spacing() for item in others)
        if self.column.hasHeightForWidth():
            least = dialog.minimumWidth() - 2 * layout.contentsMargins().left()
            width = self.width() if dialog.isVisible() else max(least, wanted.width())
            wanted.setHeight(self.sheet.heightForWidth(min(width, room.width())))
        bar = self.verticalScrollBar().sizeHint().width()
        wanted += QSize(bar * (wanted.height() > height), bar * (wanted.width() > room.width()))
        return wanted.boundedTo(QSize(room.width(), height))


def scroll_if_long(box: QMessageBox) -> None:
    """Qt lets a long message push the buttons off the screen."""
    label, layout = box.findChild(QLabel, "qt_msgbox_label"), box.layout()
    room, metrics = room_for(box).marginsRemoved(FRAME), box.fontMetrics()
    # Qt allows a message box little more than half of the screen.
    width, height = min(room.width() * 9 // 20, 800), room.height() - metrics.height() * 3 - 40
    wrapped = metrics.boundingRect(QRect(0, 0, min(width, 380), 0), Qt.TextFlag.TextWordWrap, box.text())
    if label and layout and label.parent() is box and wrapped.height() > height:
        scroller = Scroller(box, _WrappingSheet())
        layout.replaceWidget(label, scroller)
        label.setWordWrap(True)
        scroller.column.addWidget(label)
        scroller.setFixedSize(width, min(height, label.heightForWidth(width) + metrics.height()))
        scroller.show()
