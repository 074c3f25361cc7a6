"""The initiator's side of an auction: the bid book, and what each cut-off would give."""

from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QPushButton

from engine.checks import allocation, bidding
from engine.checks.allocation import Allocation
from engine.protocol.refusals import Refused
from engine.protocol.tenders import AllocateTender, Bid, Tender
from engine.protocol.terms import Role, Stage
from workstation import formats, wording
from workstation.context import Context
from workstation.forms import load_form
from workstation.i18n import tr
from workstation.tenders import words
from workstation.tenders.bids import BidsPanel
from workstation.tenders.listing import ask_to_void
from workstation.widgets import dialogs
from workstation.widgets.composite import Composite, split
from workstation.widgets.fields import BadField, Message, NumberEdit, set_tone
from workstation.widgets.reason import ReasonDialog
from workstation.widgets.timing import Throttle

if TYPE_CHECKING:
    from workstation.tenders.curve import DemandPlot

PREVIEW_MS = 60


class BidBookPanel(Composite):
    cutoff: NumberEdit
    amount: NumberEdit
    amount_label: QLabel
    allocate: QPushButton
    void: QPushButton
    figures: Message

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._tender: Tender | None = None
        self._bids: list[Bid] = []
        self._suggested = 0
        self.bids = self.part(BidsPanel(context, named=True))
        self._sides = split(Qt.Orientation.Horizontal, (self.bids, 2))
        self.column.addWidget(self._sides, 1)
        self.controls = load_form("cutoff", self)
        self.column.addWidget(self.controls)
        self.figures.setMargin(3)
        self.setFocusProxy(self.cutoff)
        self.allocate.setProperty("primary", True)
        set_tone(self.allocate, "accent")
        preview = Throttle(self, PREVIEW_MS, self._preview)
        for field in (self.cutoff, self.amount):
            field.textChanged.connect(preview.poke)
        self.bids.view.opened.connect(
            lambda: self._move_cutoff(next((b.price for b in self.bids.view.selected()), None))
        )
        self.allocate.clicked.connect(self._commit)
        self.void.clicked.connect(lambda: ask_to_void(self, context, self._tender) if self._tender else None)

    @cached_property
    def plot(self) -> "DemandPlot":
        """Made for the first auction, so that a launch does not wait for the plotting library."""
        from workstation.tenders.curve import DemandPlot

        plot = DemandPlot(self)
        plot.cutoff_dragged.connect(self._move_cutoff)
        self._sides.addWidget(plot)
        self._sides.setSizes([20_000, 10_000])
        return plot

    @property
    def _deciding(self) -> bool:
        user = self.mirror.user
        return bool(self._tender and self._tender.is_run_by(user)) and user.role in (Role.TRADER, Role.MAKLER)

    def display(self, tender: Tender, bids: list[Bid]) -> None:
        terms, staff = tender.terms, self.mirror.user.role.is_staff
        self._tender, self._bids = tender, standing(bids) if tender.frozen or staff else []
        instrument, depth = (
            self.mirror.instruments[terms.ticker],
            self.mirror.tender_depths.get(tender.number),
        )
        shown = allocation.levels(terms, self._bids) if tender.frozen or staff or not depth else depth.levels
        self.plot.display(instrument, terms, shown)
        self.bids.view.placeholder = (
            tr("No bids") if tender.frozen or staff else tr("The bids are shown after the freeze")
        )
        self.amount_label.setText(words.size_title(instrument))
        self.cutoff.step, self.amount.step = (
            instrument.decimal(instrument.tick),
            Decimal(words.size(instrument, 1)),
        )
        if self._suggested != tender.number:
            cutoff = allocation.marginal(terms, self._bids, terms.lots) if tender.frozen else None
            self._suggested = tender.number if cutoff else 0
            self.cutoff.set_value(cutoff and instrument.decimal(cutoff))
            self.amount.set_value(words.size(instrument, terms.lots))
        self.controls.setVisible(self._deciding and not tender.stage.is_over)
        self._preview()

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self._suggested = old._suggested

    def _move_cutoff(self, price: int | None) -> None:
        if price and self.cutoff.isEnabled():
            self.cutoff.set_value(self.bids.instrument.decimal(price))

    def _worked_out(self, tender: Tender) -> tuple[AllocateTender, Allocation]:
        """By the code that the engine will run. Raises BadField."""
        terms, instrument = tender.terms, bidding.instrument_of(self.mirror, tender.terms)
        cutoff, lots = (
            self.cutoff.needed_units(instrument.precision),
            words.typed_lots(self.amount, instrument),
        )
        if lots > terms.lots:
            raise BadField(self.amount, tr("more than is on offer"))
        try:
            bidding.check_rate(instrument, terms, cutoff)
        except Refused as error:
            raise BadField(self.cutoff, wording.refusal(error.refusal)) from None
        command = AllocateTender(tender.number, cutoff, lots, len(self._bids))
        return command, allocation.allocate(terms, instrument, self._bids, cutoff, lots)

    def _preview(self) -> None:
        tender, bids, result = self._tender, self._bids, None
        if tender is None:
            return
        deciding = tender.stage is Stage.FROZEN and self._deciding
        self.figures.say()
        if deciding and bids:
            try:
                awards, result = self._worked_out(tender)[1]
                won = {award.number: award for award in awards}
                bids = [
                    replace(b, filled=a.lots, paid=a.price, value=a.value) if (a := won.get(b.number)) else b
                    for b in bids
                ]
                self.figures.say(
                    words.in_line(words.figures_and_yields(self.mirror, tender, result)),
                    "accent",
                )
            except BadField as error:
                self.figures.say(str(error), "error")
        self.bids.display(tender.terms, bids)
        result = result or tender.result
        self.plot.cut(
            result.cutoff if result else None, sum(bid.filled for bid in bids if bid.price), deciding
        )
        for field in (self.cutoff, self.amount):
            field.setEnabled(deciding)
        self.allocate.setEnabled(deciding and bool(result and result.lots))

    def _commit(self) -> None:
        tender = cast(Tender, self._tender)
        try:
            command, (awards, result) = self._worked_out(tender)
        except BadField as error:
            self.figures.say(str(error), "error")
            return
        figures = [
            *words.figures(self.bids.instrument, result),
            (tr("Trades|count"), formats.number(len(awards))),
        ]
        question = dialogs.listing(
            tr("Allocate auction {number}? This cannot be undone.", number=tender.number),
            [f"{a}: {b}" for a, b in figures],
        )
        if self.mirror.user.role is Role.MAKLER:
            ReasonDialog(
                self, self.context, tr("Allocate"), question, lambda why, *_: replace(command, reason=why)
            ).open()
        else:
            dialogs.confirm(self, question, tr("Allocate"), lambda: self.bids.send(command), wary=True)


def standing(bids: list[Bid]) -> list[Bid]:
    return [bid for bid in bids if bid.stands]
