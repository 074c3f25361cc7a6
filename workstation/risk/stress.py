"""The stress test: he moves one price or all, and sees who would fail and who would bear it."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QSlider

from engine.checks.stress import BooksCopy, Fate, Jump, Outcome, Stress, after_jump
from engine.client import Mirror
from engine.protocol.amounts import WHOLE, to_decimal
from engine.protocol.solvency import Bearer
from workstation import formats, wording
from workstation.context import Context
from workstation.forms import load_form
from workstation.i18n import later, tr
from workstation.models import choices
from workstation.models.choices import Choice, name_of
from workstation.models.columns import Column, amount, serial, text
from workstation.risk.stress_plot import TIERS, StressPlot, colour_of, moves_around, per_cent
from workstation.risk.tables import ReckonedSheet, Table, banner
from workstation.theme import colours
from workstation.widgets.composite import split
from workstation.widgets.fields import BadField, NumberEdit
from workstation.widgets.picker import Picker

USUAL_MOVE, DEEPEST_FALL, HIGHEST_RISE = -10_00, 1_00 - WHOLE, 10 * WHOLE


class Tier(NamedTuple):
    """`key` is its place in the order of loss. It bears part of the losses of so many `owners`."""

    key: int
    bearer: Bearer
    bears: int
    owners: int


class Trial(NamedTuple):
    jump: Jump
    outcome: Outcome
    around: dict[int, Counter[Bearer]]


def trial(books: BooksCopy, jump: Jump, moves: list[int], is_wanted: Callable[[], bool]) -> Trial | None:
    """It gives up as soon as he asks for something else."""
    stress = Stress(books)
    around = {move: stress.borne(Jump(move, jump.asset)) for move in moves if is_wanted()}
    return Trial(jump, stress.outcome(jump), around) if is_wanted() else None


def priced(mirror: Mirror) -> list[Choice]:
    """A loan's price is a rate of interest, and no cover depends on it."""
    valued = {ticker for ticker, valuation in mirror.valuations.items() if valuation.mark}
    return [choice for choice in choices.instruments(mirror) if choice.code in valued]


def _fates_table(context: Context) -> Table[Fate]:
    def result(fate: Fate) -> str:
        return tr("Fails") if fate.unpaid else tr("Margin call") if fate.lacking else tr("Covered|stress")

    def alarm(fate: Fate) -> QColor:
        return colours.error if fate.unpaid else colours.warning if fate.lacking else colours.muted

    columns: list[Column[Fate]] = [
        text(later("Owner"), lambda f: name_of(context.mirror, f.owner), 21),
        text(later("Code"), lambda f: f.owner, 13, hidden=True),
        text(later("Outcome|stress"), result, 24, alarm),
        amount(later("Loss, ₽"), lambda f: formats.roubles(f.loss), 13),
        amount(later("Collateral, ₽"), lambda f: formats.roubles(f.collateral), 16),
        amount(later("To bring, ₽"), lambda f: formats.roubles(f.lacking) or None, 13),
        amount(later("Unpaid, ₽"), lambda f: formats.roubles(f.unpaid) or None, 13, alarm),
        text(
            later("Reaches"),
            lambda f: wording.name(f.reach) if f.reach else "",
            27,
            lambda f: colour_of(f.reach) if f.reach else None,
        ),
    ]
    table = Table(context, tr("Who would lose"), columns, "")
    table.view.sortByColumn(5, Qt.SortOrder.DescendingOrder)
    return table


def _tiers_table(context: Context) -> Table[Tier]:
    """It is the plot's legend too."""
    columns: list[Column[Tier]] = [
        serial(later("No."), lambda t: t.key, hidden=True),
        text(
            later("Order of loss"), lambda t: f"■ {wording.name(t.bearer)}", 33, lambda t: colour_of(t.bearer)
        ),
        amount(later("Debtors"), lambda t: t.owners or None, 5),
        amount(
            later("Bears, ₽"),
            lambda t: formats.roubles(t.bears),
            14,
            lambda t: None if t.bears else colours.muted,
        ),
    ]
    return Table(
        context, tr("Who would bear the losses of those who fail"), columns, "", loose=1, searched=False
    )


class StressPage(ReckonedSheet[Trial | None]):
    instrument: Picker
    change: NumberEdit
    slider: QSlider

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.bar.addWidget(load_form("stress", self), 1)
        self.verdict, self.plot = banner(self), StressPlot(self)
        self.fates, self.tiers = self.part(_fates_table(context)), self.part(_tiers_table(context))
        below = split(Qt.Orientation.Horizontal, (self.tiers, 43), (self.plot, 57))
        self.column.addWidget(self.verdict)
        self.column.addWidget(split(Qt.Orientation.Vertical, (self.fates, 48), (below, 52)), 1)
        self._jump: Jump | None = None
        self._questions, self._answered = 0, False
        self.instrument.choices = lambda: priced(self.mirror)
        for signal in (self.instrument.changed, self.instrument.textChanged, self.change.textChanged):
            signal.connect(self._asked)
        self.slider.valueChanged.connect(self.change.set_value)
        self.change.set_value(to_decimal(USUAL_MOVE, 2).normalize())

    def _asked(self) -> None:
        self._questions, self._answered = self._questions + 1, False
        try:
            ticker, move = (
                self.instrument.optional(),
                self.change.needed_within(2, DEEPEST_FALL, HIGHEST_RISE),
            )
        except BadField as error:
            # Figures of another move must not stand under this one.
            self._jump = None
            self.verdict.say(str(error), "idle")
            self._draw(Trial(Jump(0), Outcome([], []), {}))
            return
        self.slider.blockSignals(True)
        self.slider.setValue(round(move / 100))
        self.slider.blockSignals(False)
        self._jump = Jump(move, self.mirror.instruments[ticker].asset if ticker else "")
        self.verdict.say(tr("Working it out…"), "idle")
        self._reckoner.hurry()

    def _job(self) -> Callable[[], Trial | None]:
        """The plot takes far longer than the tables, so after a new question they come first, without it."""
        if (jump := self._jump) is None:
            return lambda: None
        moves, asked = moves_around(jump.move) if self._answered else [], self._questions
        return partial(trial, BooksCopy(self.mirror), jump, moves, lambda: self._questions == asked)

    def _show(self, tried: Trial | None) -> None:
        if tried and tried.jump == self._jump:
            self._answered = True
            self._draw(tried)
            if not tried.around:
                self._reckoner.hurry()
            self.verdict.say(self._verdict(tried), "alarm" if tried.outcome.borne else "accent")

    def _draw(self, tried: Trial) -> None:
        fates, borne = tried.outcome.fates, tried.outcome.borne
        reached = Counter(bearer for fate in fates for bearer in {part.bearer for part in fate.parts})
        self.fates.show_rows(fates)
        self.tiers.show_rows(
            [Tier(n, bearer, borne[bearer], reached[bearer]) for n, bearer in enumerate(TIERS, 1)]
        )
        self.fates.view.placeholder = tr("Nobody loses by this move") if self._jump else ""
        self.plot.display(tried.jump.move, tried.around)

    def _verdict(self, tried: Trial) -> str:
        fates = tried.outcome.fates
        parts = [
            self._moved(tried.jump),
            tr("Fail: {count}", count=formats.number(sum(bool(fate.unpaid) for fate in fates))),
            tr(
                "Margin calls: {count}",
                count=formats.number(sum(bool(f.lacking and not f.unpaid) for f in fates)),
            ),
        ]
        if deepest := max((fate.reach for fate in fates if fate.reach), key=TIERS.index, default=None):
            parts.append(tr("Unpaid: {sum}", sum=formats.money(sum(fate.unpaid for fate in fates), "RUB")))
            parts.append(tr("Reaches: {tier}", tier=wording.name(deepest).lower()))
        if unrated := tried.outcome.unrated:
            parts.append(tr("Left out, with no reference rate: {currencies}", currencies=", ".join(unrated)))
        return " · ".join(parts)

    def _moved(self, jump: Jump) -> str:
        if not (ticker := self.instrument.code):
            return f"{tr('All prices')} {per_cent(jump.move)}"
        instrument, valuation = self.mirror.instruments[ticker], self.mirror.valuations[ticker]
        prices = (
            formats.price(instrument, v.mark) for v in (valuation, after_jump(instrument, valuation, jump))
        )
        return f"{jump.asset} {per_cent(jump.move)}: {' → '.join(prices)}"
