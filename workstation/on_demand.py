"""Panels that several roles have and that start hidden. Each is imported when it is first wanted."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from engine.protocol.trading import Trade
from workstation.context import Context
from workstation.i18n import later
from workstation.shell.docks import PanelKind
from workstation.widgets.panel import Panel


def office(context: Context, annul: Callable[[QWidget, Trade], None] | None = None) -> Panel:
    from workstation.office.panel import office_panel

    return office_panel(context, annul)


def _clearing(context: Context) -> Panel:
    from workstation.clearing.panels import clearing_panel

    return clearing_panel(context)


def _coming(context: Context) -> Panel:
    from workstation.widgets.coming import ComingPanel

    return ComingPanel(context)


def _deliveries(context: Context) -> Panel:
    from workstation.shipping.panel import DeliveriesPanel

    return DeliveriesPanel(context)


def _income(context: Context) -> Panel:
    from workstation.issuers.panel import income_panel

    return income_panel(context)


def _tenders(context: Context) -> Panel:
    from workstation.tenders.listing import TendersPanel

    return TendersPanel(context)


def _room(context: Context) -> Panel:
    from workstation.tenders.room import RoomPanel

    return RoomPanel(context)


OFFICE = PanelKind(later("Back office"), office, "Ctrl+R", apart=True, lazy=True)
CLEARING = PanelKind(later("Clearing"), _clearing, "Alt+0", lazy=True)
COMING = PanelKind(later("Coming changes"), _coming, apart=True, lazy=True)
DELIVERIES = PanelKind(later("Deliveries"), _deliveries, "Ctrl+G", apart=True, lazy=True)
INCOME = PanelKind(later("Income|securities"), _income, lazy=True)
TENDERS = {
    "tenders": PanelKind(later("Auctions"), _tenders, "F10", lazy=True),
    "tender": PanelKind(later("The auction's window"), _room, apart=True, lazy=True),
}
