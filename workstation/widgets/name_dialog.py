"""Asks for the name of a list or a layout."""

from collections.abc import Callable

from PySide6.QtWidgets import QLineEdit, QWidget

from workstation.widgets.dialogs import FormDialog
from workstation.widgets.fields import needed_text


class NameDialog(FormDialog):
    name: QLineEdit

    def __init__(self, parent: QWidget, title: str, use: Callable[[str], None]) -> None:
        super().__init__(parent, "name", title=title)
        self._use = use

    def submit(self) -> None:
        self._use(needed_text(self.name))
        self.accept()
