"""Asking for the reason of an action, and perhaps for what it applies to."""

from collections.abc import Callable

from PySide6.QtWidgets import QComboBox, QFormLayout, QLabel, QLineEdit, QWidget

from engine.protocol.messages import Body
from workstation.context import Context
from workstation.models.choices import Choice
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import needed_text
from workstation.widgets.picker import Picker

EVERYTHING = "*"


def _section_and_ticker(scope: str) -> tuple[str, str]:
    return ("", "") if scope == EVERYTHING else (scope[1:-1], "") if scope.startswith("[") else ("", scope)


class ReasonDialog(CommandDialog):
    """`make` takes the reason, and the section and ticker if the dialog has `scopes`."""

    fields: QFormLayout
    summary: QLabel
    scope: Picker
    cause: QComboBox
    reason: QLineEdit

    def __init__(
        self,
        parent: QWidget,
        context: Context,
        verb: str,
        summary: str,
        make: Callable[[str, str, str], Body],
        scopes: list[Choice] | None = None,
        scope: str = "",
    ) -> None:
        super().__init__(parent, context.session, "reason", verb, verb)
        self._make, self._scoped = make, scopes is not None
        self.summary.setText(summary)
        self.fields.setRowVisible(self.scope, self._scoped)
        self.fields.setRowVisible(self.cause, False)
        self.scope.choices = lambda: scopes or []
        self.scope.set_code(scope)
        self.scope.entered.connect(self.reason.setFocus)
        (self.scope if self._scoped and not scope else self.reason).setFocus()

    def build(self) -> Body:
        scope = self.scope.needed() if self._scoped else EVERYTHING
        return self._make(needed_text(self.reason), *_section_and_ticker(scope))
