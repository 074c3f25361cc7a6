"""Panels that are made of other panels."""

from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from workstation.context import Context
from workstation.i18n import tr
from workstation.session import Batch
from workstation.widgets.panel import Panel

P = TypeVar("P", bound=Panel)


def split(orientation: Qt.Orientation, *shares: tuple[QWidget, int]) -> QSplitter:
    splitter = QSplitter(orientation, childrenCollapsible=False)
    for widget, _ in shares:
        splitter.addWidget(widget)
    splitter.setSizes([share * 10_000 for _, share in shares])
    return splitter


class Composite(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.parts: list[Panel] = []

    def part(self, panel: P) -> P:
        self.parts.append(panel)
        return panel

    def reload(self) -> None:
        for part in self.parts:
            part.reload()

    def absorb(self, batch: Batch) -> None:
        for part in self.parts:
            part.absorb(batch)

    def link_changed(self) -> None:
        for part in self.parts:
            part.link_changed()


class Tabbed(Composite):
    """`pages` are by their English titles, which also name them in saved layouts."""

    def __init__(self, context: Context, pages: dict[str, Panel]) -> None:
        super().__init__(context)
        self.pages, self.tabs = pages, QTabWidget(self, documentMode=True)
        self.bar.setContentsMargins(0, 0, 0, 0)
        for title, page in pages.items():
            self.tabs.addTab(self.part(page), tr(title))
        self.tabs.currentChanged.connect(lambda: self.came_into_view())
        self.column.addWidget(self.tabs, 1)
        self.setFocusProxy(self.tabs)

    def came_into_view(self) -> None:
        self.parts[self.tabs.currentIndex()].came_into_view()

    def options(self) -> dict[str, str]:
        return {
            f"{title}/{key}": value
            for title, page in self.pages.items()
            for key, value in page.options().items()
        }

    def restore(self, options: dict[str, str]) -> None:
        for title, page in self.pages.items():
            page.restore(
                {
                    key.removeprefix(f"{title}/"): value
                    for key, value in options.items()
                    if key.startswith(f"{title}/")
                }
            )
