"""The operator's window."""

from functools import partial
from typing import cast

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QSizePolicy

from engine.protocol.accounts import Shortfall
from engine.protocol.solvency import Debt
from engine.protocol.trading import Order
from workstation.batches.orders import OrderBatchDialog
from workstation.clearing.claims import restriction
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.office.panel import office_panel
from workstation.operator import printing
from workstation.operator.beside import TheirCollateralPanel, TheirOrdersPanel
from workstation.operator.blank import Kind
from workstation.operator.desk import Desk
from workstation.preferences import PreferenceFile
from workstation.session import Session
from workstation.shell.docks import PanelKind
from workstation.shell.window import ACROSS, DOWN, Window
from workstation.staff.log import LogPanel
from workstation.staff.scans import save_scan
from workstation.staff.tray import TrayPanel
from workstation.tenders.room import tender_panels
from workstation.widgets import dialogs
from workstation.widgets.depth import DepthPanel
from workstation.widgets.fields import choose, set_tone
from workstation.widgets.tables import NoticesPanel, OrdersPanel
from workstation.widgets.timing import Throttle
from workstation.widgets.watch import WatchPanel


class OperatorWindow(Window):
    def __init__(self, session: Session, preferences: PreferenceFile, ticker: str = "") -> None:
        super().__init__(session, preferences, ticker)
        self.banner = QLabel(self, textFormat=Qt.TextFormat.PlainText)
        self.banner.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.banner.setMinimumWidth(1)
        self.add_bar().addWidget(self.banner)
        self.desk.acting_changed.connect(self._show_acting)
        banner = Throttle(self, 0, self._show_banner)
        session.changed.connect(lambda batch: banner.poke() if batch.has(Shortfall, Debt) else None)
        session.reloaded.connect(banner.poke)
        collateral = cast(TheirCollateralPanel, self.docks["collateral"].panel)
        self.desk.instrument.changed.connect(lambda: collateral.show_goods(self.desk.ticker))
        self._show_acting()
        self.desk.take(by_phone=False)

    @property
    def desk(self) -> Desk:
        return cast(Desk, self.docks["desk"].panel)

    def panel_kinds(self) -> dict[str, PanelKind]:
        return {
            "desk": PanelKind(later("Order entry"), Desk),
            "theirs": PanelKind(later("The participant's orders"), self._their_orders, "F6"),
            "collateral": PanelKind(later("The participant's collateral"), TheirCollateralPanel, "Alt+5"),
            "depth": PanelKind(later("Depth"), DepthPanel, "F4"),
            "register": PanelKind(later("Order register"), self._register, "F7"),
            "tray": PanelKind(later("Tray"), TrayPanel, "F8"),
            "log": PanelKind(later("Log"), LogPanel, "F9"),
            "watch": PanelKind(later("Market watch"), partial(WatchPanel, with_band=True), "Alt+1"),
            **tender_panels("F10"),
            "office": PanelKind(later("Back office"), office_panel, "Ctrl+R", apart=True),
            "notices": PanelKind(later("Notices"), NoticesPanel, "Alt+6"),
        }

    def arrange(self) -> None:
        self.split("desk", "theirs", ACROSS)
        self.split("theirs", "register", DOWN)
        self.split("theirs", "depth", ACROSS)
        self.split("theirs", "collateral", DOWN)
        self.docks.stack("register", "tray", "log", "watch", "tenders", "notices")
        self.size_docks(ACROSS, desk=31, theirs=46, depth=23)
        self.size_docks(DOWN, theirs=26, collateral=27, register=38)

    def add_menus(self) -> None:
        menu, desk = self.menuBar().addMenu(tr("Desk")), self.desk
        self.command(menu, "paper", tr("A written order"), "F2", partial(self._take, False))
        self.command(menu, "phone", tr("A telephone call"), "F3", partial(self._take, True))
        menu.addSeparator()
        for kind, key in zip(Kind, ("Ctrl+N", "Ctrl+E", "Ctrl+D", "F12"), strict=True):
            self.command(menu, kind.name.lower(), tr(kind), key, partial(self._change_kind, kind, None))
        self.command(menu, "keep", tr("To the tray"), "Ctrl+T", desk.to_tray, online=True)
        menu.addSeparator()
        self.command(
            menu,
            "batch",
            tr("Orders from a file…"),
            "Ctrl+O",
            lambda: OrderBatchDialog(self, self.session).open(),
        )
        self.command(
            menu,
            "receipt",
            tr("Receipt for the last order…"),
            "Ctrl+P",
            lambda: self._receipt(desk.last_order),
        )
        self.command(
            menu,
            "blank",
            tr("Blank for printing…"),
            "",
            lambda: self._save("blank", printing.blank(self.mirror)),
        )

    def fixed_keys(self) -> str:
        lines = [
            tr("In the form: Enter goes to the next required field, and then sends. Tab visits every field."),
            tr("Down lists the choices. Esc clears the form and ends the call."),
        ]
        return "\n".join([*lines, super().fixed_keys()])

    def _their_orders(self, context: Context) -> TheirOrdersPanel:
        panel = TheirOrdersPanel(context)
        amend = panel.add_row_action(tr("Amend"), partial(self._change_kind, Kind.AMEND))
        panel.add_row_action(tr("Cancel|orders"), partial(self._change_kind, Kind.CANCEL))
        panel.view.opened.connect(amend.trigger)
        return panel

    def _register(self, context: Context) -> OrdersPanel:
        panel = OrdersPanel(context)
        panel.refresh_filters()
        choose(panel.channel_filter, "*")
        receipt = panel.add_row_action(tr("Receipt…"), self._receipt, lambda order: order.number > 0)
        panel.add_row_action(
            tr("Save the scan…"),
            lambda o: save_scan(panel, o.origin),
            lambda o: bool(o.origin and o.origin.scan),
        )
        panel.view.opened.connect(receipt.trigger)
        return panel

    def _take(self, by_phone: bool) -> None:
        self.docks["desk"].bring_forward()
        self.desk.take(by_phone)

    def _change_kind(self, kind: Kind, order: Order | None) -> None:
        self.docks["desk"].bring_forward()
        self.desk.change_kind(kind, order)

    def _receipt(self, order: Order | None) -> None:
        if order is None:
            self.toasts.tell(tr("Choose the order in the register"))
            return
        latest = self.mirror.orders.get(order.number, order)
        self._save(f"receipt-{order.number}", printing.receipt(self.mirror, latest, self.session.now()))

    def _save(self, name: str, document: bytes) -> None:
        dialogs.save(self, f"{name}.pdf", lambda path: path.write_bytes(document), self.toasts.tell)

    def _acting_for(self) -> str:
        return "" if self.desk.by_phone.isChecked() and self.desk.call is None else self.desk.participant.code

    def _show_banner(self) -> None:
        code, call, mirror = self._acting_for(), self.desk.call, self.mirror
        text = tr("Acting for {name}, {code}", name=name_of(self.mirror, code), code=code)
        if call:
            text += " · " + tr(
                "on the phone: {caller}, {phone}", caller=name_of(self.mirror, call.caller), phone=call.phone
            )
        failed = [owner for owner in mirror.defaulters if mirror.accounts_of[owner][0].participant == code]
        if failed:
            text += f" · {restriction(mirror, failed)}"
        self.banner.setText(text if code else tr("Acting for nobody. Take a paper or a call."))
        set_tone(self.banner, "default" if failed else "acting" if code else "idle")

    def _show_acting(self) -> None:
        code = self._acting_for()
        self._show_banner()
        cast(TheirOrdersPanel, self.docks["theirs"].panel).show_participant(code)
        cast(TheirCollateralPanel, self.docks["collateral"].panel).show_participant(code)
        depth = cast(DepthPanel, self.docks["depth"].panel)
        depth.participant = code
        depth.refresh()
