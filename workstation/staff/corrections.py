"""The operators' corrections, and the Makler's decision on the trades that a mistaken order made."""

from collections.abc import Iterable

from PySide6.QtCore import QTimer

from engine.checks.corrections import is_keyed
from engine.client import Mirror
from engine.protocol.clock import start_of
from engine.protocol.commands import CorrectOrder, DecideCorrection
from engine.protocol.desk import Correction
from engine.protocol.terms import Role, Side
from engine.protocol.trading import Order, Trade
from workstation import formats
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, serial, text, time
from workstation.oversight.story import add_story, verdict
from workstation.session import Batch
from workstation.staff.counting import show_count
from workstation.staff.draft_terms import as_keyed
from workstation.staff.scans import add_scan, scan_of
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.reason import ReasonDialog
from workstation.widgets.table_panel import TablePanel

_TOAST = "corrections"


def _columns(mirror: Mirror) -> list[Column[Correction]]:
    return [
        serial(later("No."), lambda c: c.number),
        time(later("Time"), lambda c: c.time, with_date=True),
        text(later("State"), verdict, 18, lambda c: colours.warning if c.is_open else None),
        text(later("Participant"), lambda c: name_of(mirror, c.order.participant), 16),
        serial(later("Order"), lambda c: c.order.number),
        text(later("Was keyed"), lambda c: _mistake(mirror, c), 28),
        amount(later("Traded"), lambda c: sum(trade.lots for trade in c.trades), 6),
        text(later("Reason"), lambda c: c.reason, 24),
        text(later("In its place"), lambda c: _order(mirror, c.replacement) if c.replacement else "", 26),
        text(later("Operator"), lambda c: name_of(mirror, c.operator), 12),
    ]


def _mistake(mirror: Mirror, made: Correction) -> str:
    terms = as_keyed(mirror, made.order)
    return f"{tr('Cancellation')}: {terms}" if made.cancellation else terms


def _order(mirror: Mirror, order: Order) -> str:
    return f"{tr('No.')} {order.number} · {as_keyed(mirror, order)} · {name_of(mirror, order.owner)}"


def _trade(mirror: Mirror, order: Order, trade: Trade) -> str:
    instrument, other = (
        mirror.instruments[trade.ticker],
        trade.seller if order.side is Side.BUY else trade.buyer,
    )
    return tr(
        "Trade {number}, {time}: {lots} at {price}, {value}, with {other}",
        number=trade.number,
        time=formats.clock(trade.time),
        lots=formats.number(trade.lots),
        price=formats.price(instrument, trade.price),
        value=formats.money(trade.value, instrument.currency),
        other=name_of(mirror, other.participant),
    )


def facts(mirror: Mirror, made: Correction) -> str:
    origin = made.order.origin
    lines = {
        tr("Was keyed"): _order(mirror, made.order),
        tr("In its place"): _order(mirror, made.replacement) if made.replacement else "",
        tr("Document no."): origin.document if origin else "",
        tr("Operator"): name_of(mirror, made.operator),
        tr("Approved by"): name_of(mirror, made.approver),
        tr("Reason"): made.reason,
    }
    trades = [_trade(mirror, made.order, trade) for trade in made.trades if not trade.annulled]
    return dialogs.listing("\n".join(f"{label}: {fact}" for label, fact in lines.items() if fact), trades)


def add_reporting(panel: TablePanel[Order]) -> None:
    """For an operator who finds, on a later day, that an order which traded was keyed in error."""

    def fits(order: Order) -> bool:
        earlier = 0 < order.ended < start_of(panel.mirror.venue.day)
        return earlier and order.filled > 0 and is_keyed(order) and not order.corrected

    def report(order: Order) -> None:
        told = tr("Its trades go before the Makler. The participant will read the reason.")
        summary = f"{_order(panel.mirror, order)}\n{told}"
        verb = tr("Report a mistake")
        ReasonDialog(
            panel, panel.context, verb, summary, lambda why, *_: CorrectOrder(order.number, why)
        ).open()

    if panel.mirror.user.role is Role.OPERATOR:
        panel.add_row_action(tr("Report a mistake…"), report, fits)


class CorrectionsPanel(TablePanel[Correction]):
    """Today's, and earlier ones for as long as they await the Makler."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, _columns(context.mirror), tr("No corrections today"), newest_first=True)
        self._decides = self.mirror.user.role is Role.MAKLER
        if self._decides:
            self.annul = self.add_row_action(
                tr("Annul its trades…"), lambda c: self._decide(c, True), lambda c: c.is_open
            )
            self.add_row_action(tr("Let them stand…"), lambda c: self._decide(c, False), lambda c: c.is_open)
            add_story(self, lambda c: c.order.number)
        add_scan(self, lambda c: scan_of(c.order))

    def records(self) -> Iterable[Correction]:
        return self.mirror.corrections.values()

    def reload(self) -> None:
        super().reload()
        # A window that is still being built cannot show a notice yet.
        QTimer.singleShot(0, self, self._count)

    def absorb(self, batch: Batch) -> None:
        if batch.has(Correction):
            self.model.upsert(batch.of(Correction))
            self._count()

    def _count(self) -> None:
        count = sum(each.is_open for each in self.records()) if self._decides else 0
        show_count(self, count)
        if count:
            waiting = tr(
                "Mistaken orders whose trades await your decision, in Corrections: {count}", count=count
            )
            self.context.focus.insisted.emit(waiting, _TOAST)
        else:
            self.context.focus.withdrawn.emit(_TOAST)

    def _decide(self, made: Correction, annul: bool) -> None:
        verb = tr("Annul the trades") if annul else tr("Let them stand")
        ReasonDialog(
            self,
            self.context,
            verb,
            facts(self.mirror, made),
            lambda reason, *_: DecideCorrection(made.number, reason, annul),
        ).open()
