"""Moving through the form, and from one instruction to the next without losing what is keyed."""

from collections.abc import Callable
from functools import partial
from typing import Self

from msgspec.structs import replace
from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QButtonGroup, QPushButton, QWidget

from engine.protocol.commands import AmendOrder, CancelOrder, EndCall, PlaceOrder
from engine.protocol.desk import Call
from engine.protocol.directory import Venue
from engine.protocol.terms import Channel
from engine.protocol.trading import Market, Order
from workstation import formats
from workstation.context import Context
from workstation.i18n import tr
from workstation.operator import filling, rows
from workstation.operator.blank import Blank
from workstation.operator.courier import Courier
from workstation.operator.results import Done
from workstation.operator.tasks import USUAL_KINDS, Correcting, Kind, Task
from workstation.session import Batch
from workstation.widgets import dialogs
from workstation.widgets.fields import ENTER_KEYS, BadField, choose, fill_combo, set_tone
from workstation.widgets.picker import Picker


class Turns(Blank):
    # The participant acted for, or the call, has changed.
    acting_changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.courier = Courier(self)
        self.done: Done | None = None
        self._kind = Kind.NEW
        # A call that was ended while the link was down.
        self._unended = 0
        channels = QButtonGroup(self)
        for button in (self.by_paper, self.by_phone):
            channels.addButton(button)
            button.clicked.connect(partial(self._channel_clicked, button))
        for button in (self.by_paper, self.by_phone, self.send):
            set_tone(button, "accent")
        self.send.setProperty("primary", True)
        self._channel = self.by_paper
        self.by_paper.setChecked(True)

        self.kind.activated.connect(self._kind_picked)
        self.participant.changed.connect(self.acting_changed)
        self.side.chosen.connect(self.advance)
        self.stop_rows.kind.installEventFilter(self)
        for picker in self.form.findChildren(Picker):
            picker.entered.connect(self.advance)
        self.clear.clicked.connect(self.leave)
        self.session.status_changed.connect(self._send_end_of_call)

    def check(self) -> None:
        """Bring the rows, the buttons and the read-back up to date."""
        raise NotImplementedError

    def submit(self) -> None:
        raise NotImplementedError

    def reload(self) -> None:
        self._follow_the_day()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Venue):
            self._follow_the_day()
        if batch.has(Market):
            self.offer_terms(keep=True)

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self.done, self._unended = old.done, old._unended
        self._set_channel(old.by_phone.isChecked())
        self._set_task(old.task)
        self._set_kind(old.chosen_kind)
        self.acting_changed.emit()

    def unsaved(self) -> str:
        """What closing the window would lose, as a question."""
        if self.courier.busy:
            return tr("The last instruction has no answer yet, and may have been carried out. Close anyway?")
        return tr("What is keyed in the form has not been sent. Discard it?") if self.is_keyed else ""

    def if_discarded(self, keyed: bool, then: Callable[[], None]) -> None:
        """Ask first if something would be lost. While an answer is awaited, the form stays as it was sent."""
        if self.courier.busy:
            return
        if keyed:
            question = tr("What is keyed in the form has not been sent. Discard it?")
            dialogs.confirm(
                self, f"{question}\n\n{self.read_back.text()}".strip(), tr("Discard|form"), then, wary=True
            )
        else:
            then()

    def take(self, by_phone: bool) -> None:
        """Turn to a paper, or to a new call: a call in hand is never carried on by this."""
        if not by_phone and self.by_paper.isChecked() and not self.task:
            self.advance(sending=False)
        else:
            self.if_discarded(self.is_keyed, partial(self.start_afresh, by_phone))

    def leave(self) -> None:
        """A task gives way to the call that it interrupted; anything else is ended."""
        self.if_discarded(self.is_keyed, self.finish if self.task else self.start_afresh)

    def change_kind(self, kind: Kind, order: str = "") -> None:
        """Whose instruction it is stays."""

        def change() -> None:
            if self.task:
                participant = self.participant.code
                self.finish()
                if self.by_paper.isChecked():
                    self.participant.set_code(participant)
            self._switch(kind, order)
            self.advance(sending=False)

        if kind is self.chosen_kind and not order and not self.task:
            self.advance(sending=False)
        else:
            self.if_discarded(self.is_keyed if self.task else self.terms_typed, change)

    def answer_offer(self, offer: Order) -> None:
        def fill() -> None:
            self._switch(Kind.NEW)
            filling.terms(self, filling.answer_to(offer))
            self.check()
            self.advance(sending=False)

        if not self.task:
            self.if_discarded(self.terms_typed, fill)

    def begin(self, task: Task) -> None:
        def load() -> None:
            self.load(task)
            first = {Kind.NEW: self.instrument, Kind.AMEND: self.lots}.get(self.chosen_kind, self.reason)
            self.go_to(first)

        # The participant alone is how she finds the order, and is no loss.
        keyed = self.is_keyed if self.task else self.terms_typed or self.paper_typed
        self.if_discarded(keyed, load)

    def load(self, task: Task, instead: PlaceOrder | AmendOrder | CancelOrder | None = None) -> None:
        """`instead` is what should have been keyed. A call from the same participant goes on."""
        by_phone = task.origin.channel is Channel.PHONE
        if by_phone and self.call and self.call.participant == task.keyed.participant:
            self._next_instruction()
        else:
            self.start_afresh(by_phone)
        self.say()
        self._set_task(task)
        filling.heading(self, task)
        self._switch(next(iter(task.kinds)))
        self.mark_untouched()
        if isinstance(instead, CancelOrder) and isinstance(task, Correcting):
            own = instead.number == task.order.number
            self._switch(Kind.UNDO if own else Kind.CANCEL, "" if own else str(instead.number))
        elif isinstance(instead, PlaceOrder | AmendOrder) and self.chosen_kind in (Kind.NEW, Kind.AMEND):
            same = isinstance(instead, PlaceOrder) and isinstance(task.keyed, PlaceOrder)
            filling.terms(
                self, instead if same else replace(task.keyed, price=instead.price, lots=instead.lots)
            )
        self.acting_changed.emit()
        self.check()

    def open_call(self, call: Call) -> None:
        self.call = call
        self.participant.set_code(call.participant)
        self.mark_untouched(terms=False)
        self.acting_changed.emit()
        self.check()

    def finish(self) -> None:
        """The instruction is dealt with. A call goes on."""
        if self.call:
            self._next_instruction()
            self.acting_changed.emit()
        else:
            self.start_afresh(self.by_phone.isChecked() and not self.task)

    def start_afresh(self, by_phone: bool | None = None) -> None:
        """Nothing of one caller or paper is left for the next."""
        if self.call:
            self._unended = self.call.number
            self._send_end_of_call()
        self.call = self.done = None
        self._set_channel(self.by_phone.isChecked() if by_phone is None else by_phone)
        for picker in (self.caller, self.participant):
            picker.set_code("")
        self.phone.clear()
        self.code_word.clear()
        self.say()
        self._next_instruction()
        self.acting_changed.emit()

    def advance(self, sending: bool = True) -> None:
        """Enter goes to the next field that has to be filled in, and at last to the button."""
        at, target = self.focusWidget(), rows.first_unfilled(self)
        # Where the fields come filled in, it stops at those that are likely to change.
        reviewing = sending and (self.chosen_kind is Kind.AMEND or self.task is not None)
        if sending and isinstance(at, Picker) and at.text().strip() and not at.code:
            self.say(str(BadField(at, tr("choose one from the list"))), "error")
        elif sending and self.chosen_kind is Kind.STOP and at is self.side and self.side.side:
            self.go_to(self.stop_rows.kind)
        elif sending and self.to_be_checked and target is None:
            self.submit()
        else:
            if reviewing and at in (self.order, self.instrument, self.side) and target is not at:
                target = target if self.lots.isHidden() else self.lots
            elif reviewing and at is self.lots and self.lots.text() and not self.lot_price.isHidden():
                target = self.lot_price
            elif reviewing and at is self.lots and self.keys_a_stop:
                target = next(field for field in self.stop_rows.needed if not field.isHidden())
            elif sending and at is target is self.lot_price and not self.unit_price.isHidden():
                target = self.unit_price
            self.go_to(target or self.send)

    def resume(self) -> None:
        """After an answer, unless she has turned to another panel meanwhile."""
        at = self.window().focusWidget() if QApplication.focusWidget() else None
        if at is None or at is self or self.isAncestorOf(at):
            self.advance(sending=False)

    def go_to(self, field: QWidget) -> None:
        field.setFocus(Qt.FocusReason.TabFocusReason)

    def complain(self, error: BadField) -> None:
        self.warning.say()
        self.say(str(error), "error")
        error.widget.setFocus()

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        """In an order the lots follow the side. Typed so at a stop's kind, they must not be lost."""
        if isinstance(event, QKeyEvent) and event.type() is QEvent.Type.KeyPress and event.text().isdecimal():
            self.go_to(self.lots)
            return QApplication.sendEvent(self.lots, event)
        return False

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() in ENTER_KEYS:
            at = self.focusWidget()
            if not event.isAutoRepeat() and not self.courier.busy:
                (at.click if isinstance(at, QPushButton) else self.advance)()
        elif event.key() == Qt.Key.Key_Escape:
            if not event.isAutoRepeat():
                self.leave()
        else:
            super().keyPressEvent(event)

    def _send_end_of_call(self) -> None:
        if self._unended and self.session.online:
            self.session.send(EndCall(self._unended))
            self._unended = 0

    def _follow_the_day(self) -> None:
        """A paper that is half keyed keeps its date, so that it never goes out on another day unnoticed."""
        if self.day != self.mirror.venue.day:
            if not self.is_keyed and not self.task:
                self.trading_date.setText(formats.day(self.mirror.venue.day))
            self.day, self.done = self.mirror.venue.day, None
            if self.showing_result:
                self.say()
            self.check()

    def _channel_clicked(self, button: QPushButton) -> None:
        self._channel.setChecked(True)
        self.take(button is self.by_phone)

    def _kind_picked(self) -> None:
        wanted = self.chosen_kind
        choose(self.kind, self._kind)
        if wanted is not self._kind:
            self.if_discarded(self.terms_typed, partial(self._switch, wanted))

    def _set_channel(self, by_phone: bool) -> None:
        self._channel = self.by_phone if by_phone else self.by_paper
        self._channel.setChecked(True)

    def _set_task(self, task: Task | None) -> None:
        self.task = task
        fill_combo(
            self.kind, [(kind, tr(text)) for kind, text in (task.kinds if task else USUAL_KINDS).items()]
        )
        self.heading.say(task.heading if task else "", "alarm")
        self.received.setReadOnly(task is not None)

    def _set_kind(self, kind: Kind) -> None:
        self._kind = kind
        choose(self.kind, kind)
        self.check()

    def _switch(self, kind: Kind, order: str = "") -> None:
        kept = self.order.code if {kind, self._kind} == {Kind.AMEND, Kind.CANCEL} and not self.task else ""
        self.clear_terms()
        self._set_kind(kind)
        self.order.set_code(order or kept)
        if self.task and kind in (Kind.NEW, Kind.AMEND):
            filling.terms(self, self.task.keyed)
        self.mark_untouched(heading=False)

    def _next_instruction(self) -> None:
        self._set_task(None)
        self.clear_paper()
        self._switch(Kind.NEW)
        self.mark_untouched()
        self.resume()
