"""The texts of Qt's own dialogs and menus, in the interface's language."""

import tomllib
from functools import cache

from PySide6.QtCore import QCoreApplication, QLibraryInfo, QObject, QTranslator

from engine.common.resources import RESOURCES


@cache
def _supplement() -> dict[str, dict[str, str]]:
    return tomllib.loads((RESOURCES / "translations" / "qt_ru.toml").read_text("utf-8"))


class _Supplement(QTranslator):
    """Qt's catalogue lags behind its texts."""

    def isEmpty(self) -> bool:
        return False

    def translate(self, context: str, text: str, /, disambiguation: str | None = None, n: int = -1) -> str:
        # None, unlike an empty text, leaves it to the next translator.
        return _supplement().get(context, {}).get(text)  # type: ignore[return-value]


class QtWords(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._catalogue, self._supplement = QTranslator(self), _Supplement(self)

    def speak(self, language: str) -> None:
        for translator in (self._catalogue, self._supplement):
            QCoreApplication.removeTranslator(translator)
        if language == "ru":
            self._catalogue.load("qtbase_ru", QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath))
            for translator in (self._catalogue, self._supplement):
                QCoreApplication.installTranslator(translator)
