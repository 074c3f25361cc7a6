"""Dialogs for the user's own settings: appearance, keys and password."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialogButtonBox,
    QHeaderView,
    QKeySequenceEdit,
    QLabel,
    QLineEdit,
    QSpinBox,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from engine.protocol.setup import ChangePassword
from workstation.i18n import LANGUAGES, tr
from workstation.keys import EDITING_KEYS, KeyMap, in_latin
from workstation.preferences import Preferences
from workstation.session import Session
from workstation.widgets.dialogs import CommandDialog, FormDialog
from workstation.widgets.fields import BadField, choose, fill_combo, needed_text


def repeated(first: QLineEdit, second: QLineEdit) -> str:
    """A secret that was typed twice, exactly as typed."""
    needed_text(first)
    if first.text() != second.text():
        raise BadField(second, tr("the two do not match"))
    return first.text()


class PasswordDialog(CommandDialog):
    password: QLineEdit
    new_password: QLineEdit
    repeat: QLineEdit

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "password")

    def build(self) -> ChangePassword:
        return ChangePassword(self.password.text(), repeated(self.new_password, self.repeat))


class PreferencesDialog(FormDialog):
    language: QComboBox
    theme: QComboBox
    font_size: QSpinBox
    colour_blind: QCheckBox
    fill_notices: QCheckBox

    def __init__(self, parent: QWidget, values: Preferences, apply: Callable[[], None]) -> None:
        super().__init__(parent, "preferences")
        self._values, self._apply = values, apply
        fill_combo(self.language, LANGUAGES.items())
        fill_combo(self.theme, [("dark", tr("Dark")), ("light", tr("Light"))])
        choose(self.language, values.language)
        choose(self.theme, values.theme)
        self.font_size.setValue(values.font_size)
        self.colour_blind.setChecked(values.colour_blind)
        self.fill_notices.setChecked(values.fill_notices)

    def submit(self) -> None:
        values = self._values
        values.language, values.theme = self.language.currentData(), self.theme.currentData()
        values.font_size, values.colour_blind = self.font_size.value(), self.colour_blind.isChecked()
        values.fill_notices = self.fill_notices.isChecked()
        self.accept()
        self._apply()


class KeysDialog(FormDialog):
    """The help sheet, where each key can also be changed."""

    bindings: QTableWidget
    fixed_keys: QLabel

    def __init__(self, parent: QWidget, keys: KeyMap, fixed: str, save: Callable[[], None]) -> None:
        super().__init__(parent, "keys")
        self._keys, self._save = keys, save
        self.editors = {name: QKeySequenceEdit(action.shortcut()) for name, action in keys.actions.items()}
        table = self.bindings
        table.setColumnCount(2)
        table.setRowCount(len(self.editors))
        table.setHorizontalHeaderLabels([tr("Action"), tr("Key")])
        table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        table.setColumnWidth(1, self.fontMetrics().horizontalAdvance("0") * 24)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        table.setTabKeyNavigation(False)
        for row, (name, editor) in enumerate(self.editors.items()):
            editor.setMaximumSequenceLength(1)
            editor.setClearButtonEnabled(True)
            for field in editor.findChildren(QLineEdit):
                field.setPlaceholderText("")
            caption = QTableWidgetItem(keys.actions[name].text().removesuffix("…"))
            caption.setFlags(Qt.ItemFlag.ItemIsEnabled)
            table.setItem(row, 0, caption)
            table.setCellWidget(row, 1, editor)
        self.fixed_keys.setText(fixed)
        self.buttons.addButton(tr("Usual keys"), QDialogButtonBox.ButtonRole.ResetRole).clicked.connect(
            self._reset
        )
        self.resize(self.minimumWidth() * 4 // 3, parent.height() * 5 // 6)

    def submit(self) -> None:
        chosen = {name: in_latin(editor.keySequence()) for name, editor in self.editors.items()}
        taken: dict[str, str] = {}
        for name, sequence in chosen.items():
            key = sequence.toString()
            if key and (len(key) == 1 or key in ("Return", "Enter", "Tab", "Space", "Esc")):
                raise BadField(self.editors[name], tr("{key} is needed for typing; add Ctrl or Alt", key=key))
            if key in EDITING_KEYS:
                raise BadField(self.editors[name], tr("{key} is needed for editing text", key=key))
            if key and taken.setdefault(key, name) != name:
                other = self._keys.actions[taken[key]].text()
                raise BadField(
                    self.editors[name], tr("{key} is already for “{action}”", key=key, action=other)
                )
        for name, sequence in chosen.items():
            self._keys.rebind(name, sequence)
        self._save()
        self.accept()

    def _reset(self) -> None:
        for name, editor in self.editors.items():
            editor.setKeySequence(self._keys.defaults[name])
