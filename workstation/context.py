"""What the panels of one window share."""

from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from engine.client import Mirror
from workstation.preferences import PreferenceFile
from workstation.session import Session


class Focus(QObject):
    """The instrument that linked panels show, and the panels' word to each other."""

    ticker_changed = Signal(str)
    # Ticker, side, price: fill in the order form.
    price_chosen = Signal(str, object, object)
    # An auction to show in its window.
    tender_chosen = Signal(object)
    # Worth a moment's attention.
    told = Signal(str)
    # Text and key: a notice that stays until it is clicked, or withdrawn by its key.
    insisted = Signal(str, str)
    withdrawn = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.ticker = ""

    def show(self, ticker: str) -> None:
        if ticker and ticker != self.ticker:
            self.ticker = ticker
            self.ticker_changed.emit(ticker)


@dataclass(frozen=True)
class Context:
    session: Session
    preferences: PreferenceFile
    focus: Focus

    @property
    def mirror(self) -> Mirror:
        return self.session.mirror

    @property
    def user_key(self) -> str:
        """Tells this user's lists and alerts from those of the same code at another exchange."""
        return f"{self.mirror.user_code}@{self.session.connection.server_key[:8]}"
