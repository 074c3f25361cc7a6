"""The operator's desk: checking the caller, sending, and telling the result."""

from collections.abc import Callable
from functools import partial
from typing import Self, cast

from PySide6.QtCore import QSize

from engine.checks.corrections import can_correct, can_reinstate
from engine.protocol.commands import (
    AmendOrder,
    CancelOrder,
    CheckCaller,
    CorrectOrder,
    EditDraft,
    Paper,
    PlaceOrder,
    SaveDraft,
)
from engine.protocol.desk import Call, Draft, paper_key
from engine.protocol.messages import Answer, Body
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.stops import Stop
from engine.protocol.trading import Balance, Market, Order, Trade
from workstation import wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.operator import doubts, reading, rows
from workstation.operator.results import Done
from workstation.operator.speech import correction_in_words, read_back
from workstation.operator.stop_speech import read_back_stop
from workstation.operator.tasks import Command, Correcting, Editing, Kind, StopCommand, Task
from workstation.operator.turns import Turns
from workstation.session import NOT_SENT, Batch
from workstation.widgets import dialogs
from workstation.widgets.fields import BadField, needed_text
from workstation.widgets.timing import Throttle

# The form's least useful width, in digits.
_DESK_CHARS = 42


class Desk(Turns):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._recheck = Throttle(self, 250, self.check)
        # What a repeated paper was first keyed as, while the form offers to put that right.
        self._repeated: Task | None = None
        # Whose call lapsed with an instruction still in the form.
        self._lapsed_caller = ""
        self.edited.connect(self.check)
        self.edited.connect(lambda: self._offer_remedy(None))
        self.send.clicked.connect(self.submit)
        self.keep.clicked.connect(self.to_tray)
        self.remedy.clicked.connect(self.put_right)
        self.start_afresh()

    def ample_size(self) -> QSize:
        width = _DESK_CHARS * self.fontMetrics().horizontalAdvance("0")
        return super().ample_size().expandedTo(QSize(width, 0))

    def reload(self) -> None:
        super().reload()
        last = self.done.only(self.mirror) if self.done else None
        if isinstance(last, Draft) and last.state.is_open and last.number not in self.mirror.drafts:
            self.done = None
            if self.showing_result:
                self.say(tr("Draft {number} has left the tray", number=last.number), "warning")
        self._refresh_result()
        self.check()

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        if batch.has(Balance, Market, Order, Draft, Stop):
            self._recheck.poke()
        if (self.done and self.done.is_touched_by(batch.of(Order), batch.of(Draft), batch.of(Trade))) or (
            self.done and batch.has(Stop)
        ):
            self._refresh_result()

    def link_changed(self) -> None:
        if self.session.online and self.outcome.text() == wording.refusal(NOT_SENT):
            self.say(tr("The link is back. What is in the form has not been sent."), "warning")

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self._lapsed_caller = old._lapsed_caller
        if old.showing_result:
            self._show_result()

    def check(self) -> None:
        rows.show(self)
        words, problem, later = "", "", False
        try:
            asked = reading.command(self)
            words, later = self._in_words(asked), doubts.is_for_later(self.mirror, asked)
            if asked and not isinstance(self.task, Correcting):
                problem = doubts.foreseen(self.mirror, asked)
        except BadField as error:
            # An empty field, or one still being typed, is not yet a mistake.
            typed = getattr(error.widget, "text", str)().strip()
            problem = str(error) if typed and not error.widget.hasFocus() else ""
        self.send.setText(self._verb(later))
        self.clear.setText(tr("End the call") if self.call and not self.task else tr("Clear"))
        self.keep.setEnabled(self.keep.hasFocus() or self._can_wait)
        if words and self.showing_result:
            # The last order's result must not be taken for this one's.
            self.say()
        self.read_back.say(words, "accent")
        self.warning.say(problem if problem != self.outcome.text() else "", "warning")

    def submit(self) -> None:
        if self.to_be_checked:
            self._check_caller()
        elif request := self._built():
            if doubts.is_for_later(self.mirror, request):
                self.to_tray()
            else:
                self._look_up_paper(request, partial(self._send_if_sure, request))

    def to_tray(self) -> None:
        if self.courier.busy:
            return
        if not self._can_wait:
            self.say(tr("Only a new order or an amendment can wait in the tray"), "error")
        elif request := self._built():
            body = SaveDraft(request) if isinstance(request, PlaceOrder | AmendOrder) else request
            self._look_up_paper(request, partial(self._send_after_asking, body, request))

    def correct(self, order: Order, cancellation: bool) -> None:
        if origin := order.withdrawal if cancellation else order.origin:
            self.begin(Correcting(order, origin, cancellation))

    def put_right(self) -> bool:
        """What has just been keyed under a repeated paper, or else the last instruction. False if neither."""
        if self.courier.busy:
            return True
        if self._repeated:
            self._put_right_with_the_form(self._repeated)
            return True
        made = self.done.only(self.mirror) if self.done else None
        if isinstance(made, Draft) and made.state.is_open and not made.correction:
            self.begin(Editing(made))
        elif isinstance(made, Order) and (can_reinstate(made) or can_correct(made)):
            self.correct(made, can_reinstate(made))
        else:
            return False
        return True

    @property
    def _can_wait(self) -> bool:
        priced = self.chosen_kind in (Kind.NEW, Kind.AMEND) and not self.keys_a_stop
        return priced and not self.to_be_checked and not isinstance(self.task, Correcting)

    def _verb(self, for_later: bool) -> str:
        if self.task:
            return tr("Correct|verb") if isinstance(self.task, Correcting) else tr("Save")
        return tr("Check the caller") if self.to_be_checked else tr("Keep") if for_later else tr("Send")

    def _in_words(self, asked: Command | None) -> str:
        if isinstance(asked, StopCommand):
            return read_back_stop(self.mirror, asked)
        words = read_back(self.mirror, asked) if asked else ""
        if isinstance(self.task, Correcting):
            return correction_in_words(self.mirror, self.task, words)
        return words

    def _built(self) -> reading.Request | None:
        try:
            if self.attachment.uploading:
                raise BadField(self.scan, tr("The scan is still on its way; try again in a moment"))
            return reading.request(self)
        except BadField as error:
            self.complain(error)
            return None

    def _check_caller(self) -> None:
        try:
            caller, phone = self.caller.needed(), needed_text(self.phone)
            check = CheckCaller(caller, needed_text(self.code_word), phone)
        except BadField as error:
            self.complain(error)
            return

        def send() -> None:
            if caller != self._lapsed_caller:
                self.clear_terms()
            self.courier.send(check, self._caller_checked)

        self.if_discarded(self.terms_typed and caller != self._lapsed_caller, send)

    def _caller_checked(self, answer: Answer) -> None:
        if answer.refusal == NOT_SENT:
            self._refused(NOT_SENT)
            return
        self.code_word.clear()
        if answer.refusal:
            self._refused(answer.refusal)
        else:
            self._lapsed_caller = ""
            self.open_call(cast(Call, answer.records[0]))
        self.resume()

    def _look_up_paper(self, request: reading.Request, then: Callable[[list[str]], None]) -> None:
        """`then` gets the doubts about a paper that is not refused outright."""
        if not (isinstance(request, Command) and isinstance(paper := request.instruction, Paper)):
            then([])
            return

        def found(claims: Answer) -> None:
            if refusal := claims.refusal or doubts.repeated(self.mirror, paper, claims):
                self._answered(request, Answer("", refusal=refusal))
            else:
                then(doubts.earlier_papers(paper, claims))

        self.courier.send(doubts.enquiry(request.participant, paper), found)

    def _send_if_sure(self, request: reading.Request, found: list[str]) -> None:
        if isinstance(request, CorrectOrder):
            found += doubts.slips(self.mirror, request.command)
        elif not isinstance(request, EditDraft) and not doubts.foreseen(self.mirror, request):
            found += doubts.slips(self.mirror, request)
        self._send_after_asking(request, request, found)

    def _send_after_asking(self, body: Body, request: reading.Request, found: list[str]) -> None:
        send = partial(self.courier.send, body, partial(self._answered, request))
        if found and self.session.online:
            question = "\n".join([self.read_back.text(), "", *found])
            dialogs.confirm(self, question, tr("Send anyway"), send, wary=True)
        else:
            send()

    def _answered(self, sent: reading.Request, answer: Answer) -> None:
        if answer.refusal:
            if answer.refusal.reason == Reason.CALL_ENDED and self.call:
                self._lapsed_caller, self.call = self.call.caller, None
                self.acting_changed.emit()
                self.check()
                self.resume()
            self._refused(answer.refusal)
            self._offer_remedy(None if self.task else self._first_keyed(answer.refusal))
            return
        done = Done.of(self.mirror, sent, answer, self.participant.code, self.session.now())
        self.finish()
        self.done = done
        self._show_result()

    def _refused(self, refusal: Refusal) -> None:
        self.say(wording.refusal(refusal), "error")
        self.warning.say()

    def _show_result(self) -> None:
        if self.done:
            self.say(self.done.in_words(self.mirror), "warning" if self.done.waits(self.mirror) else "good")
            self.showing_result = True

    def _refresh_result(self) -> None:
        if self.showing_result:
            self._show_result()

    def _first_keyed(self, refusal: Refusal) -> Task | None:
        if refusal.reason == Reason.DOCUMENT_IN_TRAY:
            draft = self.mirror.drafts.get(int(refusal.figures["number"]))
            return Editing(draft) if draft and not draft.correction else None
        if refusal.reason != Reason.DOCUMENT_REPEATED:
            return None
        order, paper = self.mirror.orders.get(int(refusal.figures["number"])), paper_key(self.document.text())
        if order and order.origin and paper_key(order.origin.document) == paper and can_correct(order):
            return Correcting(order, order.origin, False)
        if (
            order
            and order.withdrawal
            and paper_key(order.withdrawal.document) == paper
            and can_reinstate(order)
        ):
            return Correcting(order, order.withdrawal, True)
        return None

    def _offer_remedy(self, task: Task | None) -> None:
        self._repeated = task
        self.remedy.setText(
            tr("Edit that draft…") if isinstance(task, Editing) else tr("Correct my mistake…")
        )
        self.remedy.setVisible(task is not None)

    def _put_right_with_the_form(self, task: Task) -> None:
        """What she has just keyed is what the paper really says, so it is carried into the task."""
        try:
            asked = reading.command(self)
        except BadField as error:
            self.complain(error)
            return
        signatory = self.signatory.code
        self.load(task, asked if isinstance(asked, PlaceOrder | AmendOrder | CancelOrder) else None)
        self.signatory.set_code(signatory)
        self.advance(sending=False)
