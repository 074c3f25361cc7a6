"""A scrolled area that takes no more room than it needs."""

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtWidgets import QScrollArea, QSizePolicy, QWidget


class SnugArea(QScrollArea):
    """As tall as its contents where there is room, and scrolled where there is not."""

    def __init__(self, contents: QWidget, least_lines: int, whole_width: bool = False) -> None:
        super().__init__(widgetResizable=True)
        self._contents, self._least_lines, self._whole_width = contents, least_lines, whole_width
        self.setWidget(contents)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)

    def sizeHint(self) -> QSize:
        return self._contents.sizeHint()

    def minimumSizeHint(self) -> QSize:
        width = super().minimumSizeHint().width()
        if self._whole_width:
            width = self._contents.minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width()
        return QSize(width, self._least_lines * self.fontMetrics().height())

    def event(self, event: QEvent, /) -> bool:
        if event.type() is QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return super().event(event)
