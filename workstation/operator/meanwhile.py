"""Tells the operator, when the link is back, what became of her drafts. `Absence` tells of her orders."""

from PySide6.QtCore import QObject

from engine.protocol.desk import Draft
from workstation import wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models.choices import name_of


class DraftsMeanwhile(QObject):
    def __init__(self, parent: QObject, context: Context) -> None:
        super().__init__(parent)
        self._context, self._mirror = context, context.mirror
        self._were_open: list[Draft] = []
        context.session.reloading.connect(self._remember)
        context.session.reloaded.connect(self._compare)

    def _remember(self) -> None:
        drafts = self._mirror.drafts.values()
        self._were_open = [d for d in drafts if d.state.is_open and d.operator == self._mirror.user_code]

    def _compare(self) -> None:
        lines = []
        for was in self._were_open:
            now = self._mirror.drafts.get(was.number)
            if now is None or now.state is not was.state:
                # A snapshot need not hold a draft that has left the tray.
                fate = (
                    wording.outcome(now) if now else tr("Draft {number} has left the tray", number=was.number)
                )
                lines.append(f"{fate} ({name_of(self._mirror, was.command.participant)})")
        if lines:
            self._context.focus.insisted.emit(f"{tr('While the link was down:')} {'. '.join(lines)}", "")
