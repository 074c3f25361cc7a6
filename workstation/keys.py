"""Keys that mean the same under the Russian and the Latin layout, and that the user can rebind."""

from PySide6.QtCore import QKeyCombination, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence

from workstation.i18n import other_layout


def latin_key(event: QKeyEvent) -> int:
    """The key as the Latin layout names it."""
    return _latin(event.key())


def _latin(key: int) -> int:
    return ord(other_layout(chr(key)).upper()) if ord("А") <= key <= ord("я") else key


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
        """For a Cyrillic letter that nothing took: Qt finds its Latin twin on some systems only."""
        if latin_key(event) != event.key() and not event.isAutoRepeat():
            pressed = QKeySequence(
                (event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier).value | latin_key(event)
            )
            for action in self.actions.values():
                if action.isEnabled() and action.shortcut() == pressed:
                    action.trigger()
                    return True
        return False
