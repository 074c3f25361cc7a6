"""The back office's pages, as each role has them."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from engine.protocol.stops import Stop
from engine.protocol.terms import Role
from engine.protocol.trading import Fill, Order, Trade
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models import registers
from workstation.office.bills import bills_page
from workstation.office.documents import DocumentsPanel
from workstation.office.papers import papers_page
from workstation.office.search import RegisterPanel
from workstation.oversight.panels import makers_page
from workstation.oversight.story import add_story
from workstation.staff.corrections import add_reporting
from workstation.staff.scans import add_scan, scan_of
from workstation.stops.columns import stop_columns
from workstation.widgets.composite import Tabbed
from workstation.widgets.panel import Panel


def office_panel(context: Context, annul: Callable[[QWidget, Trade], None] | None = None) -> Tabbed:
    """The Makler's can `annul` a trade of any day, and tell an order's story."""
    mirror, role = context.mirror, context.mirror.user.role
    pages: dict[str, Panel] = {later("Documents"): DocumentsPanel(context)}
    if role is not Role.ADMIN:
        orders = RegisterPanel(
            context, "orders", Order, registers.order_columns(mirror, role.is_staff), live=False
        )
        pages[later("Orders")] = orders
        if role.is_staff:
            add_reporting(orders)
            add_scan(orders, scan_of)
            trades = RegisterPanel(context, "trades", Trade, registers.trade_columns(mirror))
            pages[later("Trades")] = trades
        else:
            pages[later("Trades")] = RegisterPanel(
                context, "trades", Fill, registers.fill_columns(mirror), live=False
            )
        stops = RegisterPanel(context, "stops", Stop, stop_columns(mirror, role.is_staff))
        pages[later("Stops")] = stops
        if annul:
            add_story(stops, lambda stop: stop.order)
            trades.add_row_action(tr("Annul…"), partial(annul, trades), lambda trade: not trade.annulled)
            add_story(orders, lambda order: order.number)
    if mirror.user.acts_for(""):
        pages[later("Bills")] = bills_page(context)
        pages[later("Invoices and acts")] = papers_page(context)
    if (firm := mirror.participants.get(mirror.user.participant)) and firm.market_maker:
        pages[later("Market makers")] = makers_page(context)
    return Tabbed(context, pages)
