"""The sections that a participant is admitted to."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QLabel, QListWidget, QListWidgetItem, QWidget

from engine.protocol.directory import Participant
from engine.protocol.setup import SetAdmission
from workstation.session import Session
from workstation.widgets.dialogs import CommandDialog

_TICKED, _CLEAR = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class AdmissionDialog(CommandDialog):
    summary: QLabel
    everywhere: QCheckBox
    sections: QListWidget

    def __init__(self, parent: QWidget, session: Session, firm: Participant) -> None:
        super().__init__(parent, session, "admission")
        self._firm = firm.code
        self.summary.setText(f"{firm.name} ({firm.code})")
        self._items = {
            code: QListWidgetItem(f"{code} · {section.name}", self.sections)
            for code, section in self.mirror.sections.items()
        }
        for code, item in self._items.items():
            item.setCheckState(_TICKED if firm.is_admitted_to(code) else _CLEAR)
        self.everywhere.setChecked(firm.sections is None)
        self.everywhere.toggled.connect(self._tick_all)
        self.sections.itemChanged.connect(self._narrow)

    def build(self) -> SetAdmission:
        ticked = tuple(code for code, item in self._items.items() if item.checkState() is _TICKED)
        return SetAdmission(self._firm, None if self.everywhere.isChecked() else ticked)

    def _tick_all(self, everywhere: bool) -> None:
        for item in self._items.values() if everywhere else ():
            item.setCheckState(_TICKED)

    def _narrow(self, item: QListWidgetItem) -> None:
        if item.checkState() is _CLEAR:
            self.everywhere.setChecked(False)
