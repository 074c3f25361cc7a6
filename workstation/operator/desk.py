"""The operator's desk: checking the caller, reading back, sending, and clearing between instructions."""

from collections.abc import Callable
from functools import partial
from typing import cast

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QButtonGroup, QLineEdit

from engine.client.precheck import precheck
from engine.imports.orders import trader_behind
from engine.protocol.clock import start_of
from engine.protocol.commands import (
    AmendOrder,
    CancelAll,
    CheckCaller,
    EndCall,
    Instruction,
    Paper,
    Phone,
    PlaceOrder,
    SaveDraft,
)
from engine.protocol.desk import Call, Claim, Draft, document_claim
from engine.protocol.directory import Venue
from engine.protocol.messages import Answer, Body
from engine.protocol.queries import FindClaims
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.terms import Role
from engine.protocol.trading import Balance, Market, Order
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices
from workstation.models.cautions import cautions
from workstation.operator.attachment import Attachment
from workstation.operator.blank import Blank, Kind
from workstation.operator.speech import Command, read_back
from workstation.session import Batch
from workstation.widgets import confirming, dialogs
from workstation.widgets.fields import ENTER_KEYS, BadField, choose, needed_text, set_tone
from workstation.widgets.picker import Picker
from workstation.widgets.timing import Throttle


class Desk(Blank):
    # The participant acted for, or the call, has changed.
    acting_changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.call: Call | None = None
        self.last_order: Order | None = None
        self._waiting, self._day = False, self.mirror.venue.day
        self.attachment = Attachment(self.scan, self.session, partial(self.outcome.say, tone="error"))
        self.caller.choices = lambda: choices.representatives(self.mirror, Role.TRADER)
        self._recheck = Throttle(self, 250, self._check)
        channels = QButtonGroup(self)
        for button in (self.by_paper, self.by_phone):
            channels.addButton(button)
        for button in (self.by_paper, self.by_phone, self.send):
            set_tone(button, "accent")
        self.send.setProperty("primary", True)
        self.by_paper.setChecked(True)

        self.by_paper.toggled.connect(self.start_afresh)
        self.kind.currentIndexChanged.connect(self._kind_chosen)
        self.participant.changed.connect(self.acting_changed)
        self.edited.connect(self._check)
        self.side.chosen.connect(self._advance)
        for picker in self.form.findChildren(Picker):
            picker.entered.connect(self._advance)
        self.send.clicked.connect(self._send)
        self.keep.clicked.connect(self.to_tray)
        self.clear.clicked.connect(self.start_afresh)
        self.start_afresh()

    def reload(self) -> None:
        self._follow_the_day()
        self._check()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Venue):
            self._follow_the_day()
        if batch.has(Market):
            self.offer_terms(keep=True)
        if batch.has(Balance, Market, Order):
            self._recheck.poke()

    def link_changed(self) -> None:
        self._check()

    def take(self, by_phone: bool) -> None:
        """Turn to the next paper, or to a call."""
        button = self.by_phone if by_phone else self.by_paper
        if self._waiting or button.isChecked():
            self._advance(sending=False)
        else:
            button.setChecked(True)

    def change_kind(self, kind: Kind, order: Order | None = None) -> None:
        if not self._waiting:
            choose(self.kind, kind)
            if order:
                self.order.set_code(str(order.number))
            self._advance(sending=False)

    def start_afresh(self) -> None:
        """Nothing of one caller or paper is left for the next."""
        if self.call:
            self.session.send(EndCall(self.call.number))
        self.call = self.last_order = None
        for picker in (self.caller, self.participant):
            picker.set_code("")
        self.phone.clear()
        self.code_word.clear()
        self.outcome.say()
        self._next_instruction()
        self.acting_changed.emit()

    def to_tray(self) -> None:
        if self.keep.isEnabled() and isinstance(command := self._built(), PlaceOrder | AmendOrder):
            self._request(SaveDraft(command), partial(self._answered, command))

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() in ENTER_KEYS:
            pressed = next((b for b in (self.send, self.keep, self.clear, self.scan) if b.hasFocus()), None)
            if not event.isAutoRepeat() and not self._waiting:
                (pressed.click if pressed else self._advance)()
        elif event.key() == Qt.Key.Key_Escape and not self._waiting:
            self.start_afresh()
        else:
            super().keyPressEvent(event)

    def _follow_the_day(self) -> None:
        if self._day != self.mirror.venue.day:
            if self.trading_date.text() == formats.day(self._day):
                self.trading_date.setText(formats.day(self.mirror.venue.day))
            self._day = self.mirror.venue.day

    def _next_instruction(self) -> None:
        choose(self.kind, Kind.NEW)
        self.clear_terms()
        self.attachment.drop()
        self._check()
        self._advance(sending=False)

    def _kind_chosen(self) -> None:
        for picker in (self.order, self.instrument):
            picker.set_code("")
        self.lots.clear()
        self._check()

    def _instruction(self) -> Instruction:
        return Phone(self.call.number) if self.call else self.paper(self.attachment.digest)

    def _advance(self, sending: bool = True) -> None:
        """Enter goes to the next field that has to be filled in, and at last to the button."""
        at, target = self.focusWidget(), self.first_unfilled()
        if sending and isinstance(at, Picker) and at.text().strip() and not at.code:
            self.outcome.say(str(BadField(at, tr("choose one from the list"))), "error")
        elif sending and self._to_be_checked and target is None:
            self._send()
        else:
            if sending and at is self.order and self.order.code and self.chosen_kind is Kind.AMEND:
                target = self.lots
            elif sending and at is self.lots and self.chosen_kind is Kind.AMEND:
                target = self.lot_price
            elif sending and at is target is self.lot_price and not self.unit_price.isHidden():
                target = self.unit_price
            (target or self.send).setFocus(Qt.FocusReason.TabFocusReason)

    @property
    def _to_be_checked(self) -> bool:
        return self.by_phone.isChecked() and self.call is None

    def _foreseen(self, command: Command) -> Refusal | None:
        day, paper = self.mirror.venue.day, command.instruction
        if isinstance(paper, Paper) and paper.trading_date != day:
            return Refusal.of(Reason.WRONG_DATE, given=paper.trading_date, day=day)
        if not isinstance(command, PlaceOrder):
            return None
        trader = self.mirror.users[self.call.caller] if self.call else trader_behind(self.mirror, command)
        return precheck(self.mirror, command, trader)

    def _check(self) -> None:
        self.show_rows(self.call is not None)
        self.caller.setEnabled(self.call is None)
        free = self.session.online and not self._waiting
        self.send.setText(tr("Check the caller") if self._to_be_checked else tr("Send"))
        self.send.setEnabled(free)
        self.keep.setEnabled(free and not self._to_be_checked and self.chosen_kind in (Kind.NEW, Kind.AMEND))
        self.clear.setText(tr("End the call") if self.call else tr("Clear"))
        words, problem = "", ""
        try:
            command = self.command(self._instruction)
            words = read_back(self.mirror, command)
            problem = wording.refusal(refusal) if (refusal := self._foreseen(command)) else ""
        except BadField as error:
            # An empty field, or one still being typed, is not yet a mistake.
            typed = error.widget.text().strip() if isinstance(error.widget, QLineEdit) else ""
            problem = str(error) if typed and not error.widget.hasFocus() else ""
        self.read_back.say(words, "accent")
        if words and self.outcome.property("tone") == "good":
            # The last order's result must not be taken for this one's.
            self.outcome.say()
        self.warning.say(problem, "warning")

    def _built(self) -> Command | None:
        try:
            if self.attachment.uploading:
                raise BadField(self.scan, tr("The scan is still on its way; try again in a moment"))
            return self.command(self._instruction)
        except BadField as error:
            self._complain(error)
            return None

    def _complain(self, error: BadField) -> None:
        self.warning.say()
        self.outcome.say(str(error), "error")
        error.widget.setFocus()

    def _send(self) -> None:
        if self._to_be_checked:
            try:
                check = CheckCaller(
                    self.caller.needed(), needed_text(self.code_word), needed_text(self.phone)
                )
            except BadField as error:
                self._complain(error)
                return
            self.code_word.clear()
            self._request(check, self._caller_checked)
        elif command := self._built():
            if isinstance(command.instruction, Paper):
                earlier = FindClaims((document_claim(command.instruction.document),), command.participant)
                self._request(earlier, partial(self._send_if_sure, command))
            else:
                self._send_if_sure(command, Answer(""))

    def _send_if_sure(self, command: Command, claims: Answer) -> None:
        """Today's documents are the engine's to refuse. A firm may use a number again on a later day."""
        doubts = [
            tr(
                "A document with this number was keyed in on {time}, for order {number}.",
                time=formats.moment(claim.time),
                number=claim.number,
            )
            for claim in claims.records
            if isinstance(claim, Claim) and claim.time < start_of(self.mirror.venue.day)
        ]
        if isinstance(command, PlaceOrder | AmendOrder) and not self._foreseen(command):
            order = command if isinstance(command, PlaceOrder) else self.mirror.orders[command.number]
            terms = order.ticker, order.side, command.price, command.lots
            doubts += cautions(self.mirror, PlaceOrder(*terms, tender=order.tender))
        send = partial(self._request, command, partial(self._answered, command))
        if claims.refusal:
            self._answered(command, claims)
        elif doubts:
            dialogs.confirm(
                self, "\n".join([self.read_back.text(), "", *doubts]), tr("Send anyway"), send, wary=True
            )
        else:
            send()

    def _request(self, body: Body, then: Callable[[Answer], None]) -> None:
        """The form is frozen until the answer comes, however long that takes: nothing can be sent twice."""

        def answered(answer: Answer) -> None:
            self._freeze(False)
            self.outcome.say()
            self._advance(sending=False)
            then(answer)

        if not self._waiting:
            self._freeze(True)
            self.outcome.say(tr("Sent; waiting for the exchange…"), "muted")
            confirming.send(self, self.session, body, answered)

    def _freeze(self, frozen: bool) -> None:
        self._waiting = frozen
        if frozen:
            # Or Qt would hand the keyboard to a table, where the next Enter means something else.
            self.setFocus()
        self.form.setEnabled(not frozen)
        self._check()

    def _caller_checked(self, answer: Answer) -> None:
        if answer.refusal:
            self.outcome.say(wording.refusal(answer.refusal), "error")
            return
        self.call = cast(Call, answer.records[0])
        if self.participant.code != self.call.participant:
            self.clear_terms()
        self.participant.set_code(self.call.participant)
        self.acting_changed.emit()
        self._check()
        self._advance(sending=False)

    def _answered(self, sent: Command, answer: Answer) -> None:
        if answer.refusal:
            if answer.refusal.reason == Reason.CALL_ENDED:
                self.call = None
                self.acting_changed.emit()
                self._check()
                self._advance(sending=False)
            self.warning.say()
            self.outcome.say(wording.refusal(answer.refusal), "error")
            return
        made = [record for record in answer.records if isinstance(record, Order | Draft)]
        result = (
            tr("Orders cancelled: {count}", count=len(made))
            if isinstance(sent, CancelAll)
            else wording.outcome(made[0])
        )
        if self.call:
            self._next_instruction()
        else:
            self.start_afresh()
        self.last_order = made[0] if len(made) == 1 and isinstance(made[0], Order) else None
        self.outcome.say(f"{choices.name_of(self.mirror, sent.participant)}. {result}", "good")
