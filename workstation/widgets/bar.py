"""The row of filters and buttons over a panel."""

from PySide6.QtCore import QRect, QSize
from PySide6.QtWidgets import QHBoxLayout, QLayoutItem


class Bar(QHBoxLayout):
    """In a panel too narrow for one row it takes several."""

    def one_row(self) -> QSize:
        return super().minimumSize()

    def minimumSize(self) -> QSize:
        widest = max((item.minimumSize().width() for item in self._items()), default=0)
        return QSize(widest + self._sides(), self.one_row().height())

    def hasHeightForWidth(self) -> bool:
        return True

    def heightForWidth(self, width: int, /) -> int:
        more = len(self._rows(width)) - 1
        return self.sizeHint().height() + more * (self._row_height() + self.spacing())

    def minimumHeightForWidth(self, width: int, /) -> int:
        return self.heightForWidth(width)

    def setGeometry(self, rect: QRect, /) -> None:
        super().setGeometry(rect)
        rows, inner, height = self._rows(rect.width()), self.contentsRect(), self._row_height()
        if len(rows) == 1:
            return
        for place, row in enumerate(rows):
            widths = [item.minimumSize().width() for item in row]
            left, top = inner.left(), inner.top() + place * (height + self.spacing())
            # What is spare goes to the first, which is a field if any is.
            widths[0] += inner.width() - sum(widths) - self.spacing() * (len(row) - 1) if place == 0 else 0
            for item, width in zip(row, widths, strict=True):
                item.setGeometry(QRect(left, top, width, height))
                left += width + self.spacing()

    def _items(self) -> list[QLayoutItem]:
        items = (self.itemAt(place) for place in range(self.count()))
        return [item for item in items if item and not item.isEmpty()]

    def _sides(self) -> int:
        return self.contentsMargins().left() + self.contentsMargins().right()

    def _row_height(self) -> int:
        return self.sizeHint().height() - self.contentsMargins().top() - self.contentsMargins().bottom()

    def _rows(self, width: int) -> list[list[QLayoutItem]]:
        rows: list[list[QLayoutItem]] = [[]]
        if width < self.one_row().width():
            left = width - self._sides()
            for item in self._items():
                if rows[-1] and item.minimumSize().width() > left:
                    rows.append([])
                    left = width - self._sides()
                rows[-1].append(item)
                left -= item.minimumSize().width() + self.spacing()
        return rows
