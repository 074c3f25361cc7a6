"""The base of everything that can be docked."""

from collections.abc import Callable
from typing import Self

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QToolButton, QVBoxLayout, QWidget

from engine.protocol.instrument import Instrument
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices
from workstation.session import Batch
from workstation.widgets.bar import Bar
from workstation.widgets.picker import Picker


class Panel(QWidget):
    """The window calls `reload` once it is built and after every snapshot, and `absorb` for each batch."""

    # A form is not dimmed: it is read and typed in while the link is down.
    dims_offline = True

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context, self.session, self.mirror = context, context.session, context.mirror
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(0)
        self.bar = Bar()
        self.bar.setContentsMargins(3, 2, 3, 2)
        self.bar.setSpacing(4)
        self.column.addLayout(self.bar)

    def reload(self) -> None:
        raise NotImplementedError

    def absorb(self, batch: Batch) -> None:
        raise NotImplementedError

    def link_changed(self) -> None:
        """The link went down or came back."""

    def came_into_view(self) -> None:
        """Qt sends no show event when a tab comes to the top."""

    def options(self) -> dict[str, str]:
        """What a saved layout keeps of this panel."""
        return {}

    def restore(self, options: dict[str, str]) -> None:
        """The options may come from another release, so any of them may be missing or strange."""

    def take_over(self, old: Self) -> None:
        """Preferences were saved, and this panel replaces `old`. Take whatever it holds outside its widgets.

        Fields, choices, tabs, selections and the focus are copied for every panel, before this and after it.
        """

    def release(self) -> None:
        self.session.follow(self, "")

    def add_button(self, text: str, run: Callable[[], object]) -> QToolButton:
        button = QToolButton(self)
        button.setText(text)
        button.clicked.connect(lambda: run())
        self.bar.addWidget(button)
        return button

    def ample_size(self) -> QSize:
        """The least in which its bars need not wrap."""
        size = self.minimumSizeHint()
        for bar in self.findChildren(Bar):
            size = size.expandedTo(bar.one_row())
        return size


class InstrumentPanel(Panel):
    """Shows one instrument: the window's, or its own once pinned."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.ticker = ""
        self.picker = Picker(self)
        self.picker.choices = lambda: choices.instruments(self.mirror)
        self.picker.setPlaceholderText(tr("Instrument"))
        self.picker.changed.connect(self._picked)
        self.pin = QToolButton(self)
        self.pin.setText(tr("Pin"))
        self.pin.setCheckable(True)
        self.pin.setToolTip(tr("Stay on this instrument when another is chosen elsewhere"))
        self.pin.toggled.connect(self._follow_focus)
        self.bar.addWidget(self.picker, 1)
        self.bar.addWidget(self.pin)
        context.focus.ticker_changed.connect(self._follow_focus)

    @property
    def instrument(self) -> Instrument | None:
        return self.mirror.instruments.get(self.ticker)

    def show_instrument(self) -> None:
        """Draw `self.instrument` from scratch."""
        raise NotImplementedError

    def reload(self) -> None:
        self._show(self.ticker if self.pin.isChecked() else self.context.focus.ticker)

    def options(self) -> dict[str, str]:
        return {"pinned": self.ticker} if self.pin.isChecked() else {}

    def restore(self, options: dict[str, str]) -> None:
        pinned = options.get("pinned", "") in self.mirror.instruments
        self.pin.setChecked(pinned)
        if pinned:
            self._show(options["pinned"])

    def _picked(self) -> None:
        if self.picker.code and self.picker.code != self.ticker:
            if self.pin.isChecked():
                self._show(self.picker.code)
            else:
                self.context.focus.show(self.picker.code)

    def _follow_focus(self) -> None:
        if not self.pin.isChecked() and self.ticker != self.context.focus.ticker:
            self._show(self.context.focus.ticker)

    def _show(self, ticker: str) -> None:
        self.ticker = ticker
        self.picker.set_code(ticker)
        self.session.follow(self, ticker)
        self.show_instrument()
