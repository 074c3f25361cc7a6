"""Delivery contracts, with the schedule and the waybills of the one that is chosen."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from engine.protocol.accounts import Delivery
from engine.protocol.amounts import to_decimal
from engine.protocol.directory import Venue
from engine.protocol.messages import Answer
from engine.protocol.shipping import QUANTITY_PRECISION, ListSupplies, Supply, SupplyState, Waybill
from workstation import formats, printer, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.columns import Column, amount, day, serial, text, time
from workstation.session import Batch
from workstation.shipping import words
from workstation.shipping.dialogs import WaybillDialog, load_waybills
from workstation.theme import colours
from workstation.widgets.composite import Composite, split
from workstation.widgets.table_panel import TablePanel


class Stage(NamedTuple):
    key: date
    due: int
    left: int


class Entered(NamedTuple):
    """`key` is the contract's number and the waybill's place in it."""

    key: tuple[int, int]
    waybill: Waybill
    worth: int


class Contracts(TablePanel[Supply]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror
        self._filed: dict[int, Supply] = {}

        def late(supply: Supply) -> Decimal | None:
            return _figure(supply.late(mirror.venue.day)) or None

        def urgency(supply: Supply) -> QColor | None:
            failed = supply.state in (SupplyState.OVERDUE, SupplyState.DEFAULTED)
            return colours.error if failed else colours.warning if late(supply) else None

        def standing(supply: Supply) -> str:
            rest = mirror.deliveries.get((supply.number, False))
            if supply.state is SupplyState.OVERDUE and rest and rest.deadline:
                return tr("Overdue; ends on {day}", day=formats.day(rest.deadline))
            return wording.name(supply.state)

        columns: list[Column[Supply]] = [
            serial(later("No."), lambda s: s.number),
            text(later("Instrument"), lambda s: s.ticker, 10),
            text(later("Seller"), lambda s: s.seller_name, 13),
            text(later("Buyer"), lambda s: s.buyer_name, 13),
            amount(later("Quantity"), lambda s: _figure(s.quantity), 9),
            text(later("Unit"), lambda s: mirror.instruments[s.ticker].unit, 3),
            amount(later("Shipped"), lambda s: _figure(s.shipped), 9),
            amount(later("Late|quantity"), late, 9, urgency),
            amount(later("Paid|contract"), lambda s: formats.roubles(s.paid), 13),
            amount(later("Value"), lambda s: formats.roubles(s.value), 13, hidden=True),
            text(later("Client"), lambda s: f"{s.seller.client} {s.buyer.client}".strip(), 14, hidden=True),
            time(later("Time"), lambda s: s.time, with_date=True, hidden=True),
            day(later("Deadline"), lambda s: s.deadline),
            text(later("State"), standing, 20, urgency),
        ]
        super().__init__(context, columns, tr("A trade with a delivery period makes a contract"), True)
        self.add_filter(
            lambda: [("", tr("All contracts")), ("open", tr("Open contracts")), ("late", tr("Late ones"))],
            lambda supply, chosen: supply.state.is_open if chosen == "open" else bool(late(supply)),
        )
        if mirror.user.role.is_staff:
            confirm = self.add_row_action(
                tr("Waybill…"), lambda supply: WaybillDialog(self, context, supply).open(), _takes_more
            )
            self.view.opened.connect(confirm.trigger)
            self.add_action(tr("Load waybills…"), lambda: load_waybills(self, context))
        tell = context.focus.told.emit
        self.add_row_action(
            tr("Print the contract…"), lambda s: printer.to_printer(self, words.printed(mirror, s), tell)
        )
        self.add_row_action(
            tr("Save as PDF…"),
            lambda s: printer.to_pdf(self, f"contract-{s.number}", words.printed(mirror, s), tell),
        )

    def records(self) -> Iterable[Supply]:
        return (self._filed | self.mirror.supplies).values()

    def reload(self) -> None:
        super().reload()
        if self.isVisible():
            self.came_into_view()

    def came_into_view(self) -> None:
        self.session.send(ListSupplies(), self, self._answered)

    def absorb(self, batch: Batch) -> None:
        if batch.has(Venue) or (self.mirror.supplies and batch.has(Delivery)):
            self.model.sync(list(self.records()))
            self.view.viewport().update()
        if batch.has(Supply):
            self.model.sync(list(self.records()))

    def _answered(self, answer: Answer) -> None:
        if not answer.refusal:
            self._filed = {each.number: each for each in answer.records if isinstance(each, Supply)}
            self.model.sync(list(self.records()))


class Schedule(TablePanel[Stage]):
    def __init__(self, context: Context) -> None:
        self.supply: Supply | None = None

        def colour(stage: Stage) -> QColor | None:
            today = context.mirror.venue.day
            return colours.warning if self.supply and self.supply.late(today) and stage.key < today else None

        columns: list[Column[Stage]] = [
            day(later("By|date of a stage"), lambda stage: stage.key),
            amount(later("Due in all"), lambda stage: _figure(stage.due), 12),
            amount(later("Left to ship"), lambda stage: _figure(stage.left) or None, 12, colour),
        ]
        super().__init__(context, columns, tr("Choose a contract to see its schedule"))
        self.search.hide()

    def records(self) -> Iterable[Stage]:
        if supply := self.supply:
            for by, due in supply.schedule:
                yield Stage(by, due, max(0, due - supply.shipped) if supply.state.is_open else 0)


class Waybills(TablePanel[Entered]):
    def __init__(self, context: Context) -> None:
        self.supply: Supply | None = None
        columns: list[Column[Entered]] = [
            day(later("Shipped on"), lambda row: row.waybill.day),
            text(later("Waybill"), lambda row: row.waybill.number, 14),
            amount(later("Quantity"), lambda row: _figure(row.waybill.quantity), 10),
            amount(later("Value"), lambda row: formats.roubles(row.worth), 13),
            time(later("Entered|waybill"), lambda row: row.waybill.time, with_date=True),
            text(later("Remark"), lambda row: words.remark(row.waybill), 16),
        ]
        super().__init__(context, columns, "")
        if context.mirror.user.role.is_staff:
            correct = self.add_row_action(
                tr("Correct the waybill…"),
                self._correct,
                lambda row: bool(row.waybill.quantity and self.supply and not self.supply.filed),
            )
            self.view.opened.connect(correct.trigger)
        self.show_supply(None)

    def show_supply(self, supply: Supply | None) -> None:
        self.supply = supply
        self.view.placeholder = tr("No waybills") if supply else tr("Choose a contract to see its waybills")
        self.model.sync(list(self.records()))
        self.view.viewport().update()

    def records(self) -> Iterable[Entered]:
        if supply := self.supply:
            shipped = 0
            for place, waybill in enumerate(supply.waybills):
                before, shipped = shipped, shipped + waybill.quantity
                yield Entered((supply.number, place), waybill, supply.worth(shipped) - supply.worth(before))

    def _correct(self, row: Entered) -> None:
        if self.supply:
            WaybillDialog(self, self.context, self.supply, row.waybill).open()


class DeliveriesPanel(Composite):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.contracts, self.schedule, self.waybills = (
            Contracts(context),
            Schedule(context),
            Waybills(context),
        )
        self.parts = [self.contracts, self.schedule, self.waybills]
        below = split(Qt.Orientation.Horizontal, (self.schedule, 1), (self.waybills, 2))
        self.bar.setContentsMargins(0, 0, 0, 0)
        self.column.addWidget(split(Qt.Orientation.Vertical, (self.contracts, 1), (below, 1)), 1)
        self.setFocusProxy(self.contracts)
        model = self.contracts.model
        for signal in (
            self.contracts.view.selectionModel().selectionChanged,
            model.dataChanged,
            model.modelReset,
        ):
            signal.connect(self._show_chosen)

    def absorb(self, batch: Batch) -> None:
        self.contracts.absorb(batch)
        if batch.has(Supply):
            self._show_chosen()

    def came_into_view(self) -> None:
        self.contracts.came_into_view()

    def options(self) -> dict[str, str]:
        return self.contracts.options()

    def restore(self, options: dict[str, str]) -> None:
        self.contracts.restore(options)

    def _show_chosen(self) -> None:
        chosen = self.contracts.view.selected()
        supply = chosen[0] if len(chosen) == 1 else None
        if supply != self.schedule.supply:
            self.schedule.supply = supply
            self.schedule.model.sync(list(self.schedule.records()))
            self.waybills.show_supply(supply)


def _figure(quantity: int) -> Decimal:
    """With all its places, so that a column lines up."""
    return to_decimal(quantity, QUANTITY_PRECISION)


def _takes_more(supply: Supply) -> bool:
    stands = supply.state.is_open or supply.state is SupplyState.FULFILLED
    return stands and not supply.filed and supply.shipped < supply.most
