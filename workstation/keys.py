"""Keys that mean the same under the Russian and the Latin layout, and that the user can rebind."""

from PySide6.QtCore import QKeyCombination, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QDialog, QKeySequenceEdit, QLineEdit, QPlainTextEdit, QWidget

from workstation.i18n import other_layout

EDITING_KEYS = {"Ctrl+A", "Ctrl+C", "Ctrl+V", "Ctrl+X", "Ctrl+Z"}
_MODIFIER = Qt.KeyboardModifier
_COMMAND = _MODIFIER.ControlModifier | _MODIFIER.AltModifier


def latin_key(event: QKeyEvent) -> int:
    """The key as the Latin layout names it."""
    return _latin(event.key())


def _latin(key: int) -> int:
    return ord(other_layout(chr(key).lower()).upper()) if ord("Ё") <= key <= ord("ё") else key


def in_latin(sequence: QKeySequence) -> QKeySequence:
    if sequence.isEmpty():
        return sequence
    first: QKeyCombination = sequence[0]  # type: ignore[index]
    return QKeySequence(first.keyboardModifiers().value | _latin(first.key().value))


class KeyMap:
    """A window's actions by name. `bindings` holds only what the user has changed."""

    def __init__(self, bindings: dict[str, str]) -> None:
        self.bindings = bindings
        self.actions: dict[str, QAction] = {}
        self.defaults: dict[str, str] = {}

    def add(self, name: str, action: QAction, default: str) -> None:
        if name in self.actions:
            raise ValueError(f"two actions are named {name}")
        self.actions[name], self.defaults[name] = action, default
        action.setShortcut(QKeySequence(self.bindings.get(name, default)))
        # A key held down must not repeat an order.
        action.setAutoRepeat(False)

    def rebind(self, name: str, sequence: QKeySequence) -> None:
        self.actions[name].setShortcut(sequence)
        self.bindings[name] = sequence.toString()
        if sequence == QKeySequence(self.defaults[name]):
            del self.bindings[name]

    def trigger(self, event: QKeyEvent) -> bool:
        """Whether the key is one of these, under either layout."""
        pressed = _pressed(event)
        for action in self.actions.values():
            if action.isEnabled() and not pressed.isEmpty() and action.shortcut() == pressed:
                if not event.isAutoRepeat():
                    action.trigger()
                return True
        return False


def take_key(widget: QWidget, event: QKeyEvent) -> bool:
    """Sees a key with Ctrl or Alt before the widget in focus does, and says whether it has been dealt with.

    On X11 a text field claims Ctrl+E, Ctrl+U and others for editing, and knows none under the Russian layout.
    """
    held = event.modifiers() & _COMMAND
    if not held or isinstance(widget, QKeySequenceEdit) or isinstance(widget.parent(), QKeySequenceEdit):
        return False
    pressed = _pressed(event).toString()
    if pressed == "Ctrl+Y" and isinstance(widget, QLineEdit) and widget.isRedoAvailable():
        widget.redo()
        return True
    keys = _keys_above(widget)
    if pressed not in EDITING_KEYS and keys and keys.trigger(event):
        return True
    if pressed == "Ctrl+Y" and isinstance(widget, QPlainTextEdit):
        widget.redo()
        return True
    # AltGr, which types letters, is Ctrl and Alt together on Windows.
    if latin_key(event) == event.key() or held == _COMMAND:
        return False
    twin = QKeyEvent(event.type(), latin_key(event), event.modifiers(), "", event.isAutoRepeat())
    QApplication.sendEvent(widget, twin)
    return True


def _pressed(event: QKeyEvent) -> QKeySequence:
    held = event.modifiers() & (_COMMAND | _MODIFIER.ShiftModifier | _MODIFIER.MetaModifier)
    return QKeySequence(held.value | latin_key(event))


def _keys_above(widget: QWidget | None) -> KeyMap | None:
    """A floating panel has its window's keys, and a dialog has none."""
    while widget and not isinstance(widget, QDialog):
        if isinstance(keys := getattr(widget, "keys", None), KeyMap):
            return keys
        widget = widget.parentWidget()
    return None
