"""The Makler's tables, each with the actions that apply to its rows."""

from functools import partial

from engine.protocol.instrument import Instrument
from engine.protocol.terms import PhaseAction
from engine.protocol.trading import Trade
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.makler.actions import Actions, BandDialog
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, serial, text, time
from workstation.models.registers import price_of
from workstation.staff.people import ParticipantsPanel, UsersPanel
from workstation.staff.presence import PresencePanel
from workstation.staff.scans import save_scan
from workstation.theme import colours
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
    panel.add_row_action(
        tr("Save the scan…"),
        lambda o: save_scan(panel, o.origin),
        lambda o: bool(o.origin and o.origin.scan),
        False,
    )
    return panel


def trades(context: Context) -> MirrorPanel[Trade]:
    mirror = context.mirror

    def remark(trade: Trade) -> str:
        marks = (
            (trade.annulled, tr("Annulled")),
            (trade.addressed, tr("Addressed")),
            (trade.forced, tr("Forced")),
            (trade.tender or trade.phase.is_call, tr("Auction")),
        )
        return next((mark for holds, mark in marks if holds), "")

    columns: list[Column[Trade]] = [
        serial(later("No."), lambda t: t.number),
        time(later("Time"), lambda t: t.time),
        text(later("Instrument"), lambda t: t.ticker, 10),
        amount(later("Price"), lambda t: price_of(mirror, t.ticker, t.price), 8),
        amount(later("Lots"), lambda t: t.lots, 6),
        amount(later("Value"), lambda t: formats.roubles(t.value), 13),
        text(later("Buyer"), lambda t: name_of(mirror, t.buyer.participant), 26),
        text(later("Seller"), lambda t: name_of(mirror, t.seller.participant), 26),
        serial(later("Buy order"), lambda t: t.buyer.order),
        serial(later("Sell order"), lambda t: t.seller.order),
        text(later("Remark"), remark, 12, lambda t: colours.error if t.annulled else None),
    ]
    panel = MirrorPanel(context, Trade, columns, tr("No trades today"), newest_first=True)
    panel.add_row_action(tr("Annul…"), Actions(panel, context).annul_trade, lambda trade: not trade.annulled)
    return panel


def participants(context: Context) -> ParticipantsPanel:
    panel = ParticipantsPanel(context)
    actions = Actions(panel, context)
    panel.add_row_action(tr("Cancel all orders…"), actions.cancel_all)
    panel.add_row_action(tr("Suspend…"), actions.suspend, lambda firm: not firm.suspended)
    panel.add_row_action(
        tr("Restore…"), actions.restore, lambda firm: firm.suspended or bool(firm.suspended_sections)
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
    cut_off = Actions(panel, context).cut_off
    panel.add_row_action(
        tr("Cut off…"), lambda p: cut_off(known[p.user]), lambda p: not known[p.user].role.is_staff
    )
    return panel
