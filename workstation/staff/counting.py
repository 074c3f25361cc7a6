"""A lasting count on a panel's tab, which is in view when the panel is not."""

import re

from PySide6.QtWidgets import QDockWidget, QWidget


def show_count(panel: QWidget, count: int) -> None:
    dock = panel.parentWidget()
    while dock is not None and not isinstance(dock, QDockWidget):
        dock = dock.parentWidget()
    if dock is not None:
        title = re.sub(r" \(\d+\)$", "", dock.windowTitle())
        dock.setWindowTitle(f"{title} ({count})" if count else title)
