"""The operator's window."""

from functools import partial
from typing import cast

from PySide6.QtWidgets import QApplication, QMenu

from engine.checks.corrections import can_correct, can_reinstate
from engine.protocol.desk import Draft
from engine.protocol.stops import Stop
from engine.protocol.trading import Order
from workstation import on_demand
from workstation.absence import Absence
from workstation.batches.orders import OrderBatchDialog
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.operator import receipts
from workstation.operator.banner import Banner, TrayCount
from workstation.operator.beside import Item, TheirCollateralPanel, TheirOrdersPanel
from workstation.operator.blanks import BLANKS
from workstation.operator.desk import Desk
from workstation.operator.lists import DRAFT_MARK, STOP_MARK
from workstation.operator.meanwhile import DraftsMeanwhile
from workstation.operator.tasks import USUAL_KINDS, Editing, Kind
from workstation.pdf import Printed
from workstation.preferences import PreferenceFile
from workstation.printer import to_pdf, to_printer
from workstation.session import Session
from workstation.shell.docks import PanelKind
from workstation.shell.window import ACROSS, DOWN, Window
from workstation.staff.log import LogPanel
from workstation.staff.scans import add_scan, scan_of
from workstation.staff.stops import stop_register
from workstation.staff.tray import TrayPanel
from workstation.widgets.depth import DepthPanel
from workstation.widgets.fields import choose
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import NoticesPanel, OrdersPanel
from workstation.widgets.watch import WatchPanel


def _code(record: Order | Draft | Stop) -> str:
    """As the form lists it."""
    mark = DRAFT_MARK if isinstance(record, Draft) else STOP_MARK if isinstance(record, Stop) else ""
    return f"{mark}{record.number}"


def _can_be_put_right(record: Order | Draft | Stop) -> bool:
    if isinstance(record, Stop):
        return False
    if isinstance(record, Draft):
        return record.state.is_open and not record.correction
    return record.number > 0 and (can_correct(record) or can_reinstate(record))


class _Register(OrdersPanel):
    def refresh_filters(self) -> None:
        """It opens on the operators' orders, so that choice must be whole however narrow the panel."""
        super().refresh_filters()
        channels = self.channel_filter
        text = channels.itemText(channels.findData("*"))
        channels.setMinimumWidth(channels.fontMetrics().horizontalAdvance(f"{text}00000"))


class OperatorWindow(Window):
    def __init__(self, session: Session, preferences: PreferenceFile, ticker: str = "") -> None:
        super().__init__(session, preferences, ticker)
        self.banner = Banner(self, session)
        self.add_bar().addWidget(self.banner)
        self.tray_count = TrayCount(self.menuBar(), session)
        self.tray_count.clicked.connect(self.docks["tray"].bring_forward)
        self.absence = Absence(self, self.context, lambda order: order.user == self.mirror.user_code)
        self._meanwhile = DraftsMeanwhile(self, self.context)
        self.desk.acting_changed.connect(self._show_acting)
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
            "stops": PanelKind(later("Register of stops"), self._stops, lazy=True),
            "tray": PanelKind(later("Tray"), self._tray, "F8"),
            "log": PanelKind(later("Log"), LogPanel, "F9"),
            "watch": PanelKind(later("Market watch"), partial(WatchPanel, with_band=True), "Alt+1"),
            **on_demand.TENDERS,
            "deliveries": on_demand.DELIVERIES,
            "office": on_demand.OFFICE,
            "coming": on_demand.COMING,
            "notices": PanelKind(later("Notices"), NoticesPanel, "Alt+6"),
        }

    def arrange(self) -> None:
        self.split("desk", "theirs", ACROSS)
        self.split("theirs", "register", DOWN)
        self.split("theirs", "depth", ACROSS)
        self.split("theirs", "collateral", DOWN)
        self.docks.stack("register", "stops", "tray", "log", "watch", "tenders", "notices")
        desk = min(45, max(31, 100 * self.desk.ample_size().width() // self.width()))
        self.layouts.share(ACROSS, desk=desk, theirs=77 - desk, depth=23)
        self.layouts.share(DOWN, theirs=26, collateral=27, register=38)

    def add_menus(self) -> None:
        menu, desk = self.menuBar().addMenu(tr("Desk")), self.desk
        self.command(menu, "paper", tr("A written order"), "F2", lambda: self._at_desk().take(False))
        self.command(menu, "phone", tr("A new telephone call"), "F3", lambda: self._at_desk().take(True))
        menu.addSeparator()
        for kind, key in zip(USUAL_KINDS, ("Ctrl+N", "Ctrl+E", "Ctrl+D", "F12", "", "Ctrl+S"), strict=True):
            self.command(menu, kind.name.lower(), tr(kind), key, partial(self._change_kind, kind))
        self.command(menu, "keep", tr("To the tray"), "Ctrl+T", desk.to_tray)
        self.command(menu, "correct", tr("Correct my mistake…"), "Ctrl+K", self._put_right_in_hand)
        self.command(
            menu,
            "batch",
            tr("Orders from a file…"),
            "Ctrl+O",
            lambda: OrderBatchDialog(self, self.session).open(),
        )
        self.command(menu, "absence", tr("In your absence…"), "", self._show_absence)
        menu.addSeparator()
        self.command(
            menu, "receipt", tr("Print the receipt…"), "Ctrl+P", partial(self._receipt_in_hand, False)
        )
        self.command(
            menu,
            "receipt_pdf",
            tr("Save the receipt as PDF…"),
            "Ctrl+Shift+P",
            partial(self._receipt_in_hand, True),
        )
        self._add_blanks(menu.addMenu(tr("Print a blank")), pdf=False)
        self._add_blanks(menu.addMenu(tr("Save a blank as PDF")), pdf=True)

    def fixed_keys(self) -> str:
        lines = [
            tr("In the form: Enter goes to the next required field, and then sends. Tab visits every field."),
            tr("Down lists the choices. Esc clears the form and ends the call."),
        ]
        return "\n".join([*lines, super().fixed_keys()])

    def unsaved(self) -> str:
        return self.desk.unsaved()

    def _show_absence(self) -> None:
        self.absence.show_all()

    def _add_blanks(self, menu: QMenu, pdf: bool) -> None:
        def issue(name: str) -> None:
            self._issue(name, BLANKS[name].printed(self.mirror.venue.name), pdf)

        for name, blank in BLANKS.items():
            self.command(menu, name if pdf else f"print_{name}", tr(blank.menu), "", partial(issue, name))

    def _their_orders(self, context: Context) -> TheirOrdersPanel:
        def amend(item: Item) -> None:
            if isinstance(item.record, Draft):
                self._put_right(item.record)
            else:
                self._change_kind(Kind.AMEND, _code(item.record))

        def cancel(item: Item) -> None:
            self._change_kind(Kind.DECLINE if item.offered else Kind.CANCEL, _code(item.record))

        def correctable(item: Item) -> bool:
            return not item.offered and _can_be_put_right(item.record)

        panel = TheirOrdersPanel(context)
        openers = [
            panel.add_row_action(
                tr("Amend"), amend, lambda i: correctable(i) if isinstance(i.record, Draft) else not i.offered
            )
        ]
        panel.add_row_action(tr("Cancel|orders"), cancel, lambda i: not i.offered)
        openers.append(
            panel.add_row_action(
                tr("Accept"),
                lambda i: self._at_desk().answer_offer(cast(Order, i.record)),
                lambda i: i.offered,
            )
        )
        panel.add_row_action(tr("Decline"), cancel, lambda i: i.offered)
        panel.add_row_action(tr("Correct…"), lambda i: self._put_right(i.record), correctable, button=False)
        panel.add_row_action(
            tr("Receipt…"), lambda i: self._receipt(i.record), lambda i: not i.offered, button=False
        )
        for action in openers:
            panel.view.opened.connect(action.trigger)
        return panel

    def _register(self, context: Context) -> OrdersPanel:
        panel = _Register(context)
        panel.refresh_filters()
        choose(panel.channel_filter, "*")
        # The search finds an instrument too, and the buttons need the room.
        panel.instrument_filter.hide()
        receipt = panel.add_row_action(tr("Receipt…"), self._receipt, lambda order: order.number > 0)
        panel.add_row_action(tr("Correct…"), self._put_right, _can_be_put_right)
        panel.add_row_action(
            tr("Correct its entry, not its cancellation…"),
            lambda order: self._at_desk().correct(order, cancellation=False),
            lambda order: can_correct(order) and can_reinstate(order),
            button=False,
        )
        panel.add_row_action(
            tr("Save the receipt as PDF…"),
            partial(self._receipt, pdf=True),
            lambda o: o.number > 0,
            button=False,
        )
        add_scan(panel, scan_of)
        panel.view.opened.connect(receipt.trigger)
        return panel

    def _stops(self, context: Context) -> TablePanel[Stop]:
        panel = stop_register(context)
        panel.view.opened.connect(panel.add_row_action(tr("Receipt…"), self._receipt).trigger)
        panel.add_row_action(tr("Save the receipt as PDF…"), partial(self._receipt, pdf=True), button=False)
        return panel

    def _tray(self, context: Context) -> TrayPanel:
        panel = TrayPanel(context)
        panel.edit_asked.connect(self._put_right)
        panel.receipt_asked.connect(self._receipt)
        return panel

    def _at_desk(self) -> Desk:
        """If the keyboard is in the form it stays in its field, to come back to after a question."""
        at = QApplication.focusWidget()
        if at is None or not self.desk.isAncestorOf(at):
            self.docks["desk"].bring_forward()
        return self.desk

    def _change_kind(self, kind: Kind, order: str = "") -> None:
        self._at_desk().change_kind(kind, order)

    def _selected(self) -> Order | Draft | Stop | None:
        """In the table that has the keyboard."""
        for name in ("theirs", "register", "stops", "tray"):
            panel = self.docks[name].panel if self.docks[name].isVisible() else None
            if (
                isinstance(panel, TablePanel)
                and panel.view.hasFocus()
                and len(rows := panel.view.selected()) == 1
            ):
                row: Item | Order | Draft | Stop = rows[0]
                if isinstance(row, Item):
                    return None if row.offered else row.record
                return row if row.number > 0 else None
        return None

    def _put_right_in_hand(self) -> None:
        selected = self._selected()
        if selected and _can_be_put_right(selected):
            self._put_right(selected)
        elif isinstance(selected, Stop):
            self.toasts.tell(tr("A stop keyed in error is cancelled by the Makler"))
        elif selected:
            self.toasts.tell(tr("Only what an operator keyed today can be corrected, and only once"))
        elif not self._at_desk().put_right():
            self.toasts.tell(tr("Choose the order in the register"))

    def _put_right(self, record: Order | Draft | Stop) -> None:
        if isinstance(record, Draft):
            self._at_desk().begin(Editing(record))
        elif isinstance(record, Order):
            self._at_desk().correct(record, can_reinstate(record))

    def _receipt_in_hand(self, pdf: bool) -> None:
        """Of the row that has the keyboard, or else of the last instruction."""
        selected, done = self._selected(), self.desk.done
        if done and done.withdrawal and not selected:
            self._issue("receipt", receipts.for_cancellation(self.mirror, done, done.withdrawal), pdf)
        elif record := selected or (done.only(self.mirror) if done else None):
            self._receipt(record, pdf)
        else:
            self.toasts.tell(tr("Choose the order in the register"))

    def _receipt(self, record: Order | Draft | Stop, pdf: bool = False) -> None:
        mirror, now = self.mirror, self.session.now()
        if isinstance(record, Draft) and record.correction:
            # It is no instruction of the participant's, and has changed nothing yet.
            record = mirror.orders.get(record.correction.number, record)
        if isinstance(record, Draft):
            self._issue(f"receipt-draft-{record.number}", receipts.for_draft(mirror, record, now), pdf)
        elif isinstance(record, Stop):
            self._issue(f"receipt-stop-{record.number}", receipts.for_stop(mirror, record, now), pdf)
        else:
            self._issue(f"receipt-{record.number}", receipts.for_order(mirror, record, now), pdf)

    def _issue(self, name: str, printed: Printed, pdf: bool) -> None:
        if pdf:
            to_pdf(self, name, printed, self.toasts.tell)
        else:
            to_printer(self, printed, self.toasts.tell)

    def _show_acting(self) -> None:
        held = self.desk.holdings
        self.banner.show_acting(held.participant, self.desk.call)
        cast(TheirOrdersPanel, self.docks["theirs"].panel).show_holdings(held)
        cast(TheirCollateralPanel, self.docks["collateral"].panel).show_participant(held.participant)
        depth = cast(DepthPanel, self.docks["depth"].panel)
        depth.participant = held.participant
        depth.refresh()
