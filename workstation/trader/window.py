"""The trader's window. An observer gets the same one without anything that trades."""

from functools import cached_property
from typing import Self, cast

from PySide6.QtCore import Signal

from engine.protocol.terms import Role, Side
from engine.protocol.trading import Offer
from workstation import on_demand
from workstation.absence import Absence
from workstation.batches.watching import WatchControl
from workstation.charts.panels import AuctionPanel, CandlesPanel, CumulativePanel, HeatPanel
from workstation.i18n import later, tr
from workstation.models import admission
from workstation.preferences import PreferenceFile
from workstation.session import Session
from workstation.shell.docks import PanelKind
from workstation.shell.window import ACROSS, DOWN, Window
from workstation.stops.news import StopNews
from workstation.stops.panel import StopsPanel
from workstation.trader.alerts import AlertsPanel
from workstation.trader.blotters import FillsPanel, MyOrdersPanel
from workstation.trader.dealer import Dealer
from workstation.trader.default_banner import DefaultBanner
from workstation.trader.inbox import InboxPanel
from workstation.trader.ladder import LadderPanel
from workstation.trader.news import News
from workstation.trader.positions import PositionsPanel
from workstation.trader.ticket import Ticket
from workstation.widgets import dialogs
from workstation.widgets.composite import Tabbed
from workstation.widgets.depth import DepthPanel
from workstation.widgets.prices import PricesPanel
from workstation.widgets.tables import BalancesPanel, NoticesPanel, OrdersPanel
from workstation.widgets.tape import TapePanel
from workstation.widgets.watch import WatchPanel


class TraderWindow(Window):
    hall_wanted = Signal()

    def __init__(self, session: Session, preferences: PreferenceFile, ticker: str = "") -> None:
        super().__init__(session, preferences, ticker)
        self.banner = DefaultBanner(self.add_bar(), session, self._show_claims)
        self.news, self.absence = News(self.context), Absence(self, self.context)
        if self.dealer:
            self.stop_news = StopNews(self.context, self.absence.add, self.toasts.alarm)
            self.context.focus.price_chosen.connect(self._show_ticket)

    @cached_property
    def dealer(self) -> Dealer | None:
        return Dealer(self.context) if self.mirror.user.role is Role.TRADER else None

    @property
    def ticket(self) -> Ticket:
        return cast(Ticket, self.docks["ticket"].panel)

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self.news.take_over(old.news)
        self.absence.take_over(old.absence)

    def panel_kinds(self) -> dict[str, PanelKind]:
        dealer = self.dealer
        kinds = {
            "watch": PanelKind(later("Market watch"), WatchPanel, "Alt+1", several=True),
            "depth": PanelKind(later("Depth"), DepthPanel, "F4", several=True),
            "ladder": PanelKind(
                later("Ladder"), lambda context: LadderPanel(context, dealer), "F5", several=True
            ),
            "chart": PanelKind(later("Chart"), lambda c: CandlesPanel(c, dealer), "Alt+2", several=True),
            "cumulative": PanelKind(later("Cumulative depth"), CumulativePanel, several=True, lazy=True),
            "heat": PanelKind(later("Heat map"), HeatPanel, several=True),
            "auction": PanelKind(later("Call auction"), AuctionPanel, "Alt+8", several=True, lazy=True),
            "prices": PanelKind(later("Official prices"), PricesPanel, "Alt+9", lazy=True),
            "tape": PanelKind(later("Tape"), TapePanel, "Alt+3", several=True),
            "orders": PanelKind(
                later("Orders"),
                lambda c: MyOrdersPanel(c, dealer) if dealer else OrdersPanel(c),
                "F9" if dealer else "F6",
            ),
            "stops": PanelKind(later("Stops|tab"), lambda c: StopsPanel(c, dealer), "Shift+F6", lazy=True),
            "fills": PanelKind(later("Trades"), FillsPanel, "F7"),
            "positions": PanelKind(later("Positions"), lambda c: PositionsPanel(c, dealer), "Alt+4"),
            "income": on_demand.INCOME,
            "balances": PanelKind(later("Balances"), BalancesPanel, "Alt+5", lazy=True),
            "inbox": PanelKind(
                later("Negotiated deals"), lambda c: InboxPanel(c, dealer, self._counter), "F8"
            ),
            **on_demand.TENDERS,
            "clearing": on_demand.CLEARING,
            "deliveries": on_demand.DELIVERIES,
            "office": on_demand.OFFICE,
            "coming": on_demand.COMING,
            "notices": PanelKind(later("Notices"), NoticesPanel, "Alt+6"),
            "alerts": PanelKind(later("Price alerts"), lambda c: AlertsPanel(c, self.toasts.insist), "Alt+7"),
        }
        if dealer:
            kinds["ticket"] = PanelKind(later("Order ticket"), lambda context: Ticket(context, dealer))
        return kinds

    def arrange(self) -> None:
        self.split("watch", "tape", ACROSS)
        self.split("watch", "orders", DOWN)
        self.split("watch", "depth", ACROSS)
        self.split("watch", "chart", DOWN)
        if self.dealer:
            self.split("tape", "ticket", DOWN)
            self.split("ticket", "tape", DOWN)
        self.docks.stack("depth", "ladder")
        self.docks.stack("chart", "cumulative", "heat", "auction", "prices")
        self.docks.stack(
            "orders",
            "stops",
            "fills",
            "positions",
            "balances",
            "income",
            "clearing",
            "tenders",
            "inbox",
            "notices",
            "alerts",
        )
        self.layouts.share(ACROSS, watch=52, depth=24, tape=24)
        self.layouts.share(DOWN, watch=31, chart=35, orders=28)
        if self.dealer:
            self.layouts.share(DOWN, ticket=60, tape=34)

    def add_menus(self) -> None:
        menu, dealer = self.menuBar().addMenu(tr("Trading|menu")), self.dealer
        self.command(menu, "find", tr("Find an instrument"), "F3", self._find)
        self.command(menu, "absence", tr("In your absence…"), "", lambda: self.absence.show_all())
        self.command(menu, "admission", f"{tr('Admission')}…", "", self._show_admission)
        if dealer is None:
            self.command(menu, "hall", tr("Hall board"), "F11", self.hall_wanted.emit)
            return
        self.command(menu, "new_order", tr("New order"), "F2", lambda: self._new_order(None))
        self.command(menu, "buy", tr("New order to buy"), "Ctrl+B", lambda: self._new_order(Side.BUY))
        self.command(menu, "sell", tr("New order to sell"), "Ctrl+S", lambda: self._new_order(Side.SELL))
        self.command(menu, "new_stop", tr("New stop order…"), "F6", lambda: self._new_stop(dealer))
        self.command(menu, "batch", tr("Orders from a file…"), "Ctrl+O", self._load_orders)
        WatchControl(self, menu)
        menu.addSeparator()
        self.command(
            menu,
            "amend",
            tr("Amend the selected order…"),
            "Ctrl+E",
            lambda: self._blotter().amend.trigger(),
            True,
        )
        self.command(
            menu,
            "cancel",
            tr("Cancel the selected orders…"),
            "Ctrl+D",
            lambda: self._blotter().cancel.trigger(),
            True,
        )
        self.command(
            menu, "cancel_all", tr("Cancel all orders…"), "F12", lambda: dealer.cancel_all(self), True
        )

    def fixed_keys(self) -> str:
        lines = [super().fixed_keys(), tr("In the depth and the ladder: arrows move, Space recentres.")]
        if self.dealer:
            lines += [
                tr("In the depth, Enter fills in the ticket."),
                tr("In the ladder, B buys, S sells and Delete cancels."),
                tr("With Shift, B, S or a click in the ladder starts a stop."),
                tr("In the ticket: arrows step the price or lots, Enter sends."),
                tr("In the orders: Enter amends, Delete cancels."),
            ]
        return "\n".join(lines)

    def _find(self) -> None:
        self.docks["watch"].bring_forward()
        search = cast(WatchPanel, self.docks["watch"].panel).search
        search.setFocus()
        search.selectAll()

    def _show_admission(self) -> None:
        dialogs.inform(self, admission.in_full(self.mirror))

    def _show_claims(self) -> None:
        self.docks["clearing"].bring_forward()
        clearing = cast(Tabbed, self.docks["clearing"].panel)
        clearing.tabs.setCurrentWidget(clearing.pages["Calls and debts"])

    def _show_ticket(self) -> None:
        self.docks["ticket"].show()
        self.docks["ticket"].raise_()
        self.docks.uncover("ticket")
        self.docks["ticket"].activateWindow()

    def _new_order(self, side: Side | None) -> None:
        self._show_ticket()
        self.ticket.new_order(side)

    def _new_stop(self, dealer: Dealer) -> None:
        dealer.new_stop(self, self.context.focus.ticker, self.ticket.side)

    def _blotter(self) -> MyOrdersPanel | StopsPanel:
        """The stops while they are in front, so that a key never acts on a hidden order in their place."""
        stops, orders = self.docks["stops"].built, cast(MyOrdersPanel, self.docks["orders"].panel)
        if isinstance(stops, StopsPanel) and not stops.visibleRegion().isEmpty():
            return stops if stops.view.hasFocus() or orders.visibleRegion().isEmpty() else orders
        return orders

    def _counter(self, offer: Offer) -> None:
        self._show_ticket()
        self.ticket.counter(offer)

    def _load_orders(self) -> None:
        # Imported here, so that a launch does not wait for the readers of files.
        from workstation.batches.orders import OrderBatchDialog

        OrderBatchDialog(self, self.session).open()
