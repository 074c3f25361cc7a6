"""The Makler's tables, each with the actions that apply to its rows."""

from functools import partial

from engine.protocol.instrument import Instrument
from engine.protocol.stops import Stop
from engine.protocol.terms import PhaseAction
from engine.protocol.trading import Trade
from workstation import wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.makler.actions import Actions, BandDialog
from workstation.makler.suspensions import RestoreDialog, SuspendDialog
from workstation.models import registers
from workstation.oversight.dialogs import FineDialog
from workstation.oversight.story import add_story
from workstation.staff.people import ParticipantsPanel, UsersPanel
from workstation.staff.presence import PresencePanel
from workstation.staff.scans import add_scan, scan_of
from workstation.staff.stops import stop_register
from workstation.widgets.tables import MirrorPanel, OrdersPanel, is_active
from workstation.widgets.watch import WatchPanel

BASIC_ACTIONS = PhaseAction.OPEN, PhaseAction.HALT, PhaseAction.RESUME, PhaseAction.CLOSE


def instruments(context: Context) -> WatchPanel:
    panel = WatchPanel(context, with_band=True)
    actions = Actions(panel, context)

    def set_phase(action: PhaseAction, instrument: Instrument) -> None:
        actions.set_phase(action, instrument.ticker)

    def applies(action: PhaseAction, instrument: Instrument) -> bool:
        auctions = context.mirror.profile(instrument).auction != "none"
        return context.mirror.markets[instrument.ticker].allows(action) and (
            auctions or action in BASIC_ACTIONS
        )

    for action in PhaseAction:
        button = action in (PhaseAction.HALT, PhaseAction.RESUME)
        panel.add_row_action(
            f"{wording.name(action)}…", partial(set_phase, action), partial(applies, action), button
        )
    panel.add_row_action(tr("Band…"), lambda instrument: BandDialog(panel, context, instrument.ticker).open())
    return panel


def orders(context: Context) -> OrdersPanel:
    panel = OrdersPanel(context)
    panel.add_row_action(tr("Annul…"), Actions(panel, context).annul_order, is_active)
    add_story(panel, lambda order: order.number)
    add_scan(panel, scan_of, button=False)
    return panel


def stops(context: Context) -> MirrorPanel[Stop]:
    panel = stop_register(context)
    panel.add_row_action(
        tr("Cancel the stop…"), Actions(panel, context).cancel_stop, lambda s: s.state.is_open
    )
    add_story(panel, lambda stop: stop.order)
    return panel


def trades(context: Context) -> MirrorPanel[Trade]:
    columns = registers.trade_columns(context.mirror)
    panel = MirrorPanel(context, Trade, columns, tr("No trades today"), newest_first=True)
    panel.add_row_action(tr("Annul…"), Actions(panel, context).annul_trade, lambda trade: not trade.annulled)
    return panel


def participants(context: Context) -> ParticipantsPanel:
    panel = ParticipantsPanel(context)
    actions = Actions(panel, context)
    panel.add_row_action(tr("Cancel all orders…"), actions.cancel_all)
    panel.add_row_action(f"{tr('Fine')}…", lambda firm: FineDialog(panel, context, firm).open())
    panel.add_row_action(tr("Suspend…"), lambda firm: SuspendDialog(panel, context.session, firm).open())
    panel.add_row_action(
        tr("Restore…"),
        lambda firm: RestoreDialog(panel, context.session, firm).open(),
        lambda firm: bool(firm.suspensions),
    )
    return panel


def users(context: Context) -> UsersPanel:
    panel = UsersPanel(context)
    actions = Actions(panel, context)
    panel.add_row_action(
        tr("Cut off…"), actions.cut_off, lambda user: not user.role.is_staff and not user.cut_off
    )
    panel.add_row_action(tr("Let back…"), actions.let_back, lambda user: user.cut_off)
    return panel


def connected(context: Context) -> PresencePanel:
    panel, known = PresencePanel(context), context.mirror.users
    actions = Actions(panel, context)
    panel.add_row_action(
        tr("Cut off the session…"),
        actions.cut_off_session,
        lambda p: bool(p.gateway and p.gateway.service) or not known[p.user].role.is_staff,
    )
    panel.add_row_action(
        tr("Cut off the user…"),
        lambda p: actions.cut_off(known[p.user]),
        lambda p: not known[p.user].role.is_staff,
    )
    return panel
