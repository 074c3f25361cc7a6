"""The Makler's window."""

from functools import partial
from typing import cast

from PySide6.QtWidgets import QToolBar

from engine.protocol.terms import PhaseAction
from workstation import on_demand, wording
from workstation.charts.panels import AuctionPanel
from workstation.clearing.dialogs import RateDialog
from workstation.clearing.special import SpecialPanel
from workstation.i18n import later, tr
from workstation.makler import panels
from workstation.makler.actions import Actions, AnnouncementDialog, BandDialog, PriceDialog
from workstation.makler.telephonogram import TelephonogramDialog
from workstation.makler.timeline import DayPanel, DeadlinesPanel
from workstation.makler.waiting import Approvals
from workstation.oversight.panels import surveillance_panel
from workstation.oversight.replay import ReplayPanel
from workstation.risk.panel import RiskPanel
from workstation.shell.docks import PanelKind
from workstation.shell.window import ACROSS, DOWN, Window
from workstation.staff.corrections import CorrectionsPanel
from workstation.staff.log import LogPanel
from workstation.staff.tray import TrayPanel
from workstation.widgets.depth import DepthPanel
from workstation.widgets.prices import PricesPanel
from workstation.widgets.tables import BalancesPanel, NoticesPanel
from workstation.widgets.tape import TapePanel


class MaklerWindow(Window):
    def panel_kinds(self) -> dict[str, PanelKind]:
        return {
            "watch": PanelKind(later("Instruments"), panels.instruments, "Alt+1"),
            "day": PanelKind(later("The day"), DayPanel, "F5"),
            "deadlines": PanelKind(later("Deadlines"), DeadlinesPanel),
            "auction": PanelKind(later("Call auction"), AuctionPanel, "Alt+8", lazy=True),
            "prices": PanelKind(later("Official prices"), PricesPanel, "Alt+9", lazy=True),
            "depth": PanelKind(later("Depth"), DepthPanel, "F4", several=True),
            "tape": PanelKind(later("Tape"), TapePanel, "Alt+3"),
            "orders": PanelKind(later("Order register"), panels.orders, "F6"),
            "stops": PanelKind(later("Register of stops"), panels.stops, lazy=True),
            "trades": PanelKind(later("Trade register"), panels.trades, "F7"),
            "participants": PanelKind(later("Participants"), panels.participants, "Alt+2"),
            "users": PanelKind(later("Users"), panels.users, "Alt+4"),
            "connected": PanelKind(later("Who is connected"), panels.connected, "Alt+7"),
            "balances": PanelKind(later("Balances"), BalancesPanel, "Alt+5", lazy=True),
            "tray": PanelKind(later("Tray"), TrayPanel, "F8"),
            "corrections": PanelKind(later("Corrections"), CorrectionsPanel),
            "income": on_demand.INCOME._replace(apart=True),
            "special": PanelKind(later("Special session"), SpecialPanel, apart=True, lazy=True),
            "log": PanelKind(later("Log"), LogPanel, "F9"),
            **on_demand.TENDERS,
            "clearing": on_demand.CLEARING,
            "risk": PanelKind(later("Risk"), RiskPanel, "Ctrl+K", apart=True),
            "surveillance": PanelKind(later("Surveillance"), surveillance_panel, "Ctrl+U", apart=True),
            "replay": PanelKind(later("Replay"), ReplayPanel, "Ctrl+Y", apart=True, lazy=True),
            "deliveries": on_demand.DELIVERIES,
            "office": on_demand.OFFICE._replace(
                make=lambda c: on_demand.office(c, lambda page, trade: Actions(page, c).annul_trade(trade))
            ),
            "coming": on_demand.COMING,
            "notices": PanelKind(later("Notices"), NoticesPanel, "Alt+6"),
        }

    def arrange(self) -> None:
        self.split("watch", "orders", DOWN)
        self.split("watch", "day", DOWN)
        self.split("watch", "depth", ACROSS)
        self.split("day", "deadlines", ACROSS)
        self.docks.stack("depth", "tape")
        self.docks.stack("watch", "participants", "users", "connected", "stops")
        self.docks.stack(
            "orders",
            "trades",
            "tenders",
            "clearing",
            "auction",
            "prices",
            "tray",
            "corrections",
            "balances",
            "log",
            "notices",
        )
        self.layouts.share(ACROSS, watch=75, depth=25)
        self.layouts.share(ACROSS, day=57, deadlines=43)
        self.layouts.share(DOWN, watch=38, day=21, orders=33)

    def _add_counts(self) -> None:
        """Beside the menus, where a narrow screen does not push them out of sight."""
        self.approvals, counts = Approvals(self), QToolBar(self)
        risk = cast(RiskPanel, self.docks["risk"].panel).button
        risk.triggered.connect(self.docks["risk"].bring_forward)
        counts.addActions([self.approvals, risk])
        for action in counts.actions():
            # The menu bar lays its corner out again only when it is given one.
            action.changed.connect(lambda: self.menuBar().setCornerWidget(counts))
        self.menuBar().setCornerWidget(counts)

    def add_menus(self) -> None:
        menu, bar, context = self.menuBar().addMenu(tr("Trading|menu")), self.add_bar(), self.context
        actions = Actions(self, context)
        for action, key in zip(panels.BASIC_ACTIONS, ("Ctrl+1", "Ctrl+2", "Ctrl+3", "Ctrl+4"), strict=True):
            ask = partial(actions.set_phase, action)
            bar.addAction(self.command(menu, action.value, f"{wording.name(action)}…", key, ask, online=True))
        for holder in (menu, bar):
            holder.addSeparator()
        for name, text, key, make in (
            ("telephonogram", tr("Telephonogram…"), "F2", lambda: TelephonogramDialog(self, context).open()),
            ("announce", tr("Announcement…"), "F3", lambda: AnnouncementDialog(self, context).open()),
            ("band", tr("Band…"), "Ctrl+B", lambda: BandDialog(self, context, context.focus.ticker).open()),
        ):
            bar.addAction(self.command(menu, name, text, key, make, online=True))
        bar.addSeparator()
        self._add_counts()
        for name in ("surveillance", "replay", "office"):
            bar.addAction(tr(self.docks.kinds[name].title), self.docks[name].bring_forward)
        menu.addSeparator()
        for action in PhaseAction:
            if action not in panels.BASIC_ACTIONS:
                ask = partial(lambda chosen: actions.set_phase(chosen, context.focus.ticker), action)
                self.command(menu, action.value, f"{wording.name(action)}…", "", ask, online=True)
        menu.addSeparator()
        self.command(
            menu, "price", tr("Set a price by decision…"), "", lambda: PriceDialog(self, context).open(), True
        )
        self.command(menu, "rate", tr("Reference rate…"), "", lambda: RateDialog(self, context).open(), True)
        self.command(menu, "clear", tr("Clear a section now…"), "", actions.clear, online=True)
        self.command(menu, "special", tr("Special session…"), "", self.docks["special"].bring_forward)
        self.command(menu, "annul_session", tr("Annul the session…"), "", actions.annul_session, online=True)
