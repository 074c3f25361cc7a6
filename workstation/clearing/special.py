"""The Makler's guide through a special session: who is uncovered, and each step before he confirms it."""

from operator import attrgetter
from typing import Generic, NamedTuple, TypeVar, cast

from PySide6.QtWidgets import QComboBox, QLabel, QPushButton

from engine.protocol.accounts import Deal, Delivery, Rate, Special, SpecialPlan, Uncovered
from engine.protocol.amounts import RATE_PRECISION, to_decimal
from engine.protocol.clearing import AnnounceSpecial, TakeSpecialStep
from engine.protocol.messages import Answer
from engine.protocol.queries import PreviewSpecial
from engine.protocol.terms import AccountKind, SpecialStep
from engine.protocol.trading import Balance, Order
from workstation import formats, wording
from workstation.context import Context
from workstation.forms import load_form
from workstation.i18n import later, tr
from workstation.models.choices import Choice, name_of
from workstation.models.columns import Column, amount, serial, text
from workstation.models.registers import price_of
from workstation.models.table import RecordModel
from workstation.session import Batch
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.fields import Message, fill_combo, set_tone
from workstation.widgets.panel import Panel
from workstation.widgets.picker import Picker
from workstation.widgets.reason import ReasonDialog
from workstation.widgets.table_view import TableView
from workstation.widgets.timing import Throttle

T = TypeVar("T")
REFRESH_MS = 400
STEPS = [step for step in SpecialStep if step is not SpecialStep.OVER]
_GUIDANCE = {
    SpecialStep.NETTING: later(
        "Defaulters with opposite positions trade with each other at the reference rate."
    ),
    SpecialStep.ORDERS: later(
        "Others may now place orders against the defaulters. When there are enough, enter the closing orders."
    ),
    SpecialStep.BANK: later(
        "The closing bank takes what it can deliver, at the limit rate. With none, skip this."
    ),
    SpecialStep.FORCED: later("The rest is closed against opposite positions, pro rata, at the limit rate."),
    SpecialStep.OVER: later("The special session is over. The section is settled at its next clearing."),
}


class Placed(NamedTuple, Generic[T]):
    key: int
    value: T
    done: bool = False


class SpecialPanel(Panel):
    section: QComboBox
    steps: QLabel
    guidance: Message
    bank: Picker
    bank_label: QLabel
    proceed: QPushButton

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._plan: SpecialPlan | None = None
        self.column.addWidget(load_form("special", self))
        self.uncovered = self._add_table(
            tr("Who is uncovered"), self._uncovered_columns(), tr("Every position due today is covered")
        )
        self.deals = self._add_table(
            tr("Trades made, and those that this step would make"), self._deal_columns(), tr("None")
        )
        mirror, self._refresh = self.mirror, Throttle(self, REFRESH_MS, self._ask)
        self.bank.choices = lambda: [
            Choice(a.code, name_of(mirror, a.owner))
            for a in mirror.accounts.values()
            if a.kind is AccountKind.MONEY
        ]
        self.guidance.setMargin(5)
        self.steps.setWordWrap(True)
        self.proceed.setProperty("primary", True)
        set_tone(self.proceed, "accent")
        for signal in (self.section.currentIndexChanged, self.bank.changed):
            signal.connect(lambda: self._ask())
        self.proceed.clicked.connect(self._proceed)
        self._clock = Throttle(self, 1000, self._guide)

    @property
    def _special(self) -> Special | None:
        return self.mirror.specials.get(self.section.currentData())

    def reload(self) -> None:
        mirror = self.mirror
        codes = {mirror.boards[i.board].section for i in mirror.instruments.values() if i.is_margined_fx}
        fill_combo(self.section, [(code, mirror.sections[code].name) for code in sorted(codes)])
        self._ask()

    def came_into_view(self) -> None:
        self.reload()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Special):
            self._ask()
        elif batch.has(Delivery, Balance, Order, Rate) and self.isVisible():
            self._refresh.poke()

    def link_changed(self) -> None:
        self._ask()

    def _ask(self) -> None:
        if self.section.count() and self.isVisible() and self.session.online:
            self.session.send(PreviewSpecial(self.section.currentData(), self.bank.code), self, self._planned)
        self._guide()

    def _planned(self, answer: Answer) -> None:
        self._plan = plan = next(
            (record for record in answer.records if isinstance(record, SpecialPlan)), None
        )
        made = [(deal, True) for deal in self._special.deals] if self._special else []
        self.uncovered.sync([Placed(*pair) for pair in enumerate(plan.uncovered if plan else (), 1)])
        self.deals.sync(
            [
                Placed(n, *pair)
                for n, pair in enumerate([*made, *((d, False) for d in (plan.deals if plan else ()))], 1)
            ]
        )
        self._guide()

    def _guide(self) -> None:
        special, plan = self._special, self._plan
        step = special.step if special else None
        running, wait = step in STEPS, special.starts - self.session.now() if special else 0
        marks = (
            f"{'▶' if each is step else ''} {n}. {wording.name(each)}" for n, each in enumerate(STEPS, 1)
        )
        self.steps.setText("    ".join(mark.replace(" ", "\N{NO-BREAK SPACE}") for mark in marks))
        if not self.section.count():
            self.guidance.say(tr("The exchange has no currency section."), "idle")
        elif step is None:
            self.guidance.say(
                tr("Check the reference rates, then announce the session. It starts ten minutes later."),
                "accent",
            )
        else:
            starts = tr("It starts in {time}.", time=formats.countdown(wait)) + " " if wait > 0 else ""
            self.guidance.say(starts + tr(_GUIDANCE[step]), "accent")
        for widget in (self.bank_label, self.bank):
            widget.setVisible(step is SpecialStep.BANK)
        self.proceed.setText(tr("Confirm this step…") if running else f"{tr('Announce')}…")
        ready = plan is not None and (plan.step is step and wait <= 0 if running else bool(plan.uncovered))
        self.proceed.setEnabled(ready and self.session.online)
        if wait > 0:
            self._clock.poke()

    def _proceed(self) -> None:
        section, special, plan = self.section.currentData(), self._special, cast(SpecialPlan, self._plan)
        if special is None or special.step is SpecialStep.OVER:
            rates = [
                f"{r.currency} {formats.number(to_decimal(r.rate, RATE_PRECISION))}"
                for r in self.mirror.rates.values()
            ]
            summary = dialogs.listing(tr("Announce a special session at these reference rates?"), rates)
            ReasonDialog(
                self, self.context, tr("Announce"), summary, lambda why, *_: AnnounceSpecial(section, why)
            ).open()
            return
        command = TakeSpecialStep(section, plan.step, self.bank.code, plan.deals)
        question = tr(
            "{step}. Trades to make: {count}. This cannot be undone.",
            step=wording.name(plan.step),
            count=len(plan.deals),
        )
        dialogs.confirm(
            self, question, tr("Confirm"), lambda: self.session.send(command, self, self._report), wary=True
        )

    def _report(self, answer: Answer) -> None:
        if answer.refusal:
            dialogs.inform(self, wording.refusal(answer.refusal))

    def _add_table(
        self, title: str, columns: list[Column[Placed[T]]], placeholder: str
    ) -> RecordModel[Placed[T]]:
        heading, model = Message(self), RecordModel(columns, attrgetter("key"))
        heading.say(title, "heading")
        heading.setMargin(4)
        self.column.addWidget(heading)
        self.column.addWidget(TableView(model, self, placeholder), 1)
        return model

    def _owner(self, account: str) -> str:
        return name_of(self.mirror, self.mirror.accounts[account].owner)

    def _uncovered_columns(self) -> list[Column[Placed[Uncovered]]]:
        return [
            serial(later("No."), lambda r: r.key),
            text(later("Owner"), lambda r: self._owner(r.value.account), 24),
            text(later("Asset"), lambda r: r.value.asset, 5),
            amount(later("Owes today"), lambda r: formats.roubles(r.value.owes), 15),
            amount(later("Has"), lambda r: formats.roubles(r.value.collateral), 15),
            text(
                later("Closing order"),
                lambda r: wording.name(r.value.side),
                9,
                lambda r: colours.of(r.value.side),
            ),
            amount(later("Lots"), lambda r: r.value.lots, 6),
            text(later("Instrument"), lambda r: r.value.ticker, 9),
            amount(later("Limit rate"), lambda r: price_of(self.mirror, r.value.ticker, r.value.limit), 9),
        ]

    def _deal_columns(self) -> list[Column[Placed[Deal]]]:
        return [
            serial(later("No."), lambda r: r.key),
            text(later("Step"), lambda r: wording.name(r.value.step), 24),
            text(later("Buyer"), lambda r: self._owner(r.value.buyer), 24),
            text(later("Seller"), lambda r: self._owner(r.value.seller), 24),
            text(later("Instrument"), lambda r: r.value.ticker, 9),
            amount(later("Lots"), lambda r: r.value.lots, 6),
            amount(later("Price"), lambda r: price_of(self.mirror, r.value.ticker, r.value.price), 9),
            text(
                later("State"),
                lambda r: tr("Done") if r.done else tr("To confirm"),
                12,
                lambda r: None if r.done else colours.warning,
            ),
        ]
