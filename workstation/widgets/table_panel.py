"""A panel that is a filtered table with a row of actions."""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any, Generic, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QLineEdit, QToolButton

from engine.protocol.messages import Answer, Body
from workstation import wording
from workstation.context import Context
from workstation.i18n import other_layout, tr
from workstation.models.choices import searchable
from workstation.models.columns import Column
from workstation.models.table import RecordModel
from workstation.widgets import dialogs
from workstation.widgets.fields import fill_combo
from workstation.widgets.panel import Panel
from workstation.widgets.table_view import TableView
from workstation.widgets.timing import Throttle

T = TypeVar("T")
_COMBO_FRAME = 32


def _fit_choice(combo: QComboBox) -> None:
    """In a narrow panel a filter gives way as far as its first item and its choice allow."""
    texts = combo.itemText(0), combo.currentText()
    combo.setMinimumWidth(max(map(combo.fontMetrics().horizontalAdvance, texts)) + _COMBO_FRAME)


class TablePanel(Panel, Generic[T]):
    def __init__(
        self, context: Context, columns: Sequence[Column[T]], placeholder: str, newest_first: bool = False
    ) -> None:
        super().__init__(context)
        self.model: RecordModel[T] = RecordModel(columns, attrgetter("key"))
        self.view = TableView(self.model, self, placeholder)
        self.view.setSortingEnabled(True)
        self.view.sortByColumn(
            0, Qt.SortOrder.DescendingOrder if newest_first else Qt.SortOrder.AscendingOrder
        )
        self.view.told.connect(context.focus.told)
        self.view.filtered_out = self._filtered_out
        self.view.unfiltered.connect(self.clear_filters)
        self.column.addWidget(self.view, 1)
        self.setFocusProxy(self.view)
        self.search = QLineEdit(self, placeholderText=tr("Search"), clearButtonEnabled=True)
        self.search.setMinimumWidth(self.fontMetrics().horizontalAdvance(tr("Search")) + 16)
        self.search.textChanged.connect(Throttle(self, 80, self.refilter).poke)
        self.bar.addWidget(self.search, 1)
        self._filters: list[
            tuple[QComboBox, Callable[[], list[tuple[str, str]]], Callable[[T, str], bool]]
        ] = []
        self._actions: list[tuple[QAction, Callable[[], bool]]] = []
        self._searched = [column for column in columns if column.show is str]
        for signal in (
            self.view.selectionModel().selectionChanged,
            self.model.dataChanged,
            self.model.modelReset,
        ):
            signal.connect(self.link_changed)

    def records(self) -> Iterable[T]:
        raise NotImplementedError

    def accepts(self, record: T) -> bool:
        """The panel's own test, before the user's filters."""
        return True

    def reload(self) -> None:
        self.refresh_filters()
        self.model.replace(self.records())
        self.refilter()

    def add_filter(
        self, items: Callable[[], list[tuple[str, str]]], test: Callable[[T, str], bool]
    ) -> QComboBox:
        """`items` are (value, text); the first is the one that lets everything through."""
        combo = QComboBox(self, minimumContentsLength=13)
        combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        combo.currentIndexChanged.connect(self.refilter)
        combo.currentIndexChanged.connect(lambda: _fit_choice(combo))
        self.bar.insertWidget(len(self._filters) + 1, combo)
        self._filters.append((combo, items, test))
        return combo

    def refresh_filters(self) -> None:
        """A choice stays even if it is no longer offered: the table must not change by itself."""
        for combo, items, _ in self._filters:
            offered = items()
            if combo.currentIndex() > 0 and combo.currentData() not in dict(offered):
                offered = [*offered, (combo.currentData(), combo.currentText())]
            fill_combo(combo, offered)
            _fit_choice(combo)

    def clear_filters(self) -> None:
        self.search.clear()
        for combo, _, _ in self._filters:
            combo.setCurrentIndex(0)
        self.refilter()

    def chosen_filters(self) -> list[tuple[Callable[[T, str], bool], str]]:
        return [(test, combo.currentData()) for combo, _, test in self._filters if combo.currentIndex() > 0]

    def refilter(self) -> None:
        tests = self.chosen_filters()
        typed = self.search.text()
        spellings = (
            [searchable(typed).split(), searchable(other_layout(typed)).split()] if typed.strip() else []
        )

        def passes(record: T) -> bool:
            if not self.accepts(record) or not all(test(record, value) for test, value in tests):
                return False
            if not spellings:
                return True
            text = searchable(self.search_text(record))
            return any(all(word in text for word in words) for words in spellings)

        self.model.set_filter(passes)

    def search_text(self, record: T) -> str:
        return " ".join(column.text(record) for column in self._searched)

    def add_action(
        self, text: str, run: Callable[[], Any], button: bool = True, online: bool = True
    ) -> QAction:
        """One that needs no selection."""
        return self._add(text, run, lambda: self.session.online or not online, button)

    def add_rows_action(
        self, text: str, run: Callable[[list[T]], Any], fits: Callable[[T], bool] = bool, button: bool = True
    ) -> QAction:
        """For the selected rows that it fits. They are taken when it is triggered, whatever moves later."""

        def rows() -> list[T]:
            return [row for row in self.view.selected() if fits(row)]

        return self._add(text, lambda: run(rows()), lambda: self.session.online and bool(rows()), button)

    def add_row_action(
        self, text: str, run: Callable[[T], Any], fits: Callable[[T], bool] = bool, button: bool = True
    ) -> QAction:
        def enabled() -> bool:
            rows = self.view.selected()
            return self.session.online and len(rows) == 1 and fits(rows[0])

        return self._add(text, lambda: run(self.view.selected()[0]), enabled, button)

    def send(self, body: Body) -> None:
        """The result shows in the table; a refusal is put in front of the user."""
        self.session.send(body, self, self.report)

    def report(self, answer: Answer) -> None:
        if answer.refusal:
            dialogs.inform(self, wording.refusal(answer.refusal))

    def link_changed(self) -> None:
        for action, enabled in self._actions:
            action.setEnabled(enabled())

    def options(self) -> dict[str, str]:
        return {"columns": self.view.arrangement()}

    def restore(self, options: dict[str, str]) -> None:
        self.view.arrange(options.get("columns", ""))

    def _filtered_out(self) -> bool:
        if self.search.text().strip():
            return True
        return bool(self.chosen_filters()) and any(map(self.accepts, self.model.records()))

    def _add(self, text: str, run: Callable[[], Any], enabled: Callable[[], bool], button: bool) -> QAction:
        action = QAction(text, self)
        action.setIconText(text)
        action.triggered.connect(lambda: run() if enabled() else None)
        action.setEnabled(enabled())
        self.view.addAction(action)
        self._actions.append((action, enabled))
        if button:
            tool = QToolButton(self)
            tool.setDefaultAction(action)
            self.bar.addWidget(tool)
        return action
