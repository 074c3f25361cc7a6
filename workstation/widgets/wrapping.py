"""A bar whose last field takes a line of its own when the panel is narrow."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QWidget

from workstation.widgets.panel import Panel


class WrappedField(QObject):
    """`bar` stands in the panel's column, and `least` is the width that the field must have."""

    def __init__(self, panel: Panel, bar: QHBoxLayout, field: QWidget, least: int) -> None:
        super().__init__(panel)
        self._panel, self._bar, self._field, self._least = panel, bar, field, least
        self._below, self._wrapped = QHBoxLayout(), False
        field.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        bar.addWidget(field, 1)
        panel.column.insertLayout(panel.column.indexOf(bar) + 1, self._below)
        panel.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() is QEvent.Type.Resize:
            others = self._bar.sizeHint().width() + (self._bar.spacing() if self._wrapped else 0)
            if self._wrapped != (self._panel.width() < others + self._least):
                self._wrapped = not self._wrapped
                source, target = (self._bar, self._below) if self._wrapped else (self._below, self._bar)
                source.removeWidget(self._field)
                target.addWidget(self._field, 1)
                self._below.setContentsMargins(3, 0, 3, 2 if self._wrapped else 0)
        return False
