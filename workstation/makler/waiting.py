"""What waits for the Makler's word stays counted in front of him until it has it."""

from PySide6.QtGui import QAction

from engine.protocol.desk import Draft
from workstation.i18n import tr
from workstation.session import Batch
from workstation.shell.window import Window


class Approvals(QAction):
    """A button that counts the drafts to approve, and opens the tray."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self._window = window
        self.triggered.connect(window.docks["tray"].bring_forward)
        window.session.changed.connect(self._absorb)
        window.session.reloaded.connect(self._count)
        self._count()

    def _absorb(self, batch: Batch) -> None:
        if batch.has(Draft):
            self._count()

    def _count(self) -> None:
        mirror, font = self._window.mirror, self._window.font()
        count = sum(draft.awaits(mirror.user_code) for draft in mirror.drafts.values())
        font.setBold(count > 0)
        self.setFont(font)
        self.setText(tr("To approve: {count}", count=count))
