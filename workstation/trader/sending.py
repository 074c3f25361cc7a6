"""What the order ticket and the bid form share: whose order it is, the button, and what became of it."""

from collections.abc import Callable
from functools import partial
from typing import Self

from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QLineEdit,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from engine.client import LinkState
from engine.protocol.archive import SearchRegister
from engine.protocol.clock import start_of
from engine.protocol.messages import Answer, Body
from engine.protocol.terms import OrderState, Side
from engine.protocol.trading import Order
from workstation import wording
from workstation.context import Context
from workstation.forms import load_form
from workstation.i18n import tr
from workstation.models import choices
from workstation.session import NOT_SENT, Batch
from workstation.widgets import confirming
from workstation.widgets.fields import BadField, Message, NumberEdit, fill_combo
from workstation.widgets.panel import Panel
from workstation.widgets.picker import Picker
from workstation.widgets.send_button import SendButton
from workstation.widgets.snug_area import SnugArea

Term = QLineEdit | QComboBox | QCheckBox
MARGIN = 6
NOTE_LINES, MOST_NOTE_LINES = 3, 8


class SendingPanel(Panel):
    """The fields, then the button, then the messages in room of their own, where they push nothing about."""

    client: Picker
    account: QComboBox

    def __init__(self, context: Context, form: str) -> None:
        super().__init__(context)
        self.bar.setContentsMargins(0, 0, 0, 0)
        self._fields_area = SnugArea(load_form(form, self), NOTE_LINES, whole_width=True)
        # At once, so that Tab goes from the fields to the button.
        self.column.addWidget(self._fields_area)
        self.send, notes = SendButton(self), QWidget(self)
        self.warning, self.outcome = Message(notes), Message(notes)
        self.notes = QVBoxLayout(notes)
        self.notes.setContentsMargins(MARGIN, 2, MARGIN, 2)
        self.notes.setSpacing(2)
        self.notes.addWidget(self.warning)
        self.notes.addStretch(1)
        self.notes.addWidget(self.outcome)
        self._notes_area, around_button = SnugArea(notes, NOTE_LINES), QVBoxLayout()
        self._notes_area.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self._notes_area.setMinimumHeight(self._notes_area.minimumSizeHint().height() + 4)
        self._notes_area.setMaximumHeight(MOST_NOTE_LINES * self.fontMetrics().height())
        around_button.setContentsMargins(MARGIN, 0, MARGIN, 0)
        around_button.addWidget(self.send)
        self.column.addLayout(around_button)
        self.column.addWidget(self._notes_area, 1)
        self.column.addStretch()

        self._armed: list[Term] = []
        # What still stands in the fields from the order that was sent last.
        self._left_over: set[Term] = set()
        self._owner, self._owner_is_new = "", False
        self._last: Order | None = None
        self._unsent = False
        self.client.choices = lambda: choices.clients(self.mirror, self.mirror.user.participant)
        for signal in (self.client.changed, self.client.textChanged):
            signal.connect(self._client_edited)
        self.send.clicked.connect(self.submit)
        if isinstance(app := QApplication.instance(), QApplication):
            app.focusChanged.connect(self._focus_moved)

    @property
    def owner(self) -> str | None:
        """The client, or empty for the firm. None while it is half typed, which must not mean the firm."""
        return None if self.client.text().strip() and not self.client.code else self.client.code

    def submit(self) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        """Show what the fields now come to."""
        raise NotImplementedError

    def owner_changed(self) -> None:
        raise NotImplementedError

    def arm_with(self, *terms: Term) -> None:
        """These are never carried to another instrument, auction or client."""
        self._armed += terms
        for term in terms:
            keyed = partial(self._keyed, term)
            if isinstance(term, QLineEdit):
                term.textChanged.connect(keyed)
            else:
                (term.currentIndexChanged if isinstance(term, QComboBox) else term.toggled).connect(keyed)

    def disarm(self, only_left_over: bool = False) -> None:
        for term in [term for term in self._armed if term in self._left_over or not only_left_over]:
            if isinstance(term, QLineEdit):
                term.clear()
            elif isinstance(term, QComboBox):
                term.setCurrentIndex(0)
            else:
                term.setChecked(False)
        self._left_over.clear()
        self._unsent = False

    def start_on_a_client(self) -> None:
        """A trader for named clients cannot trade for the firm."""
        if self.mirror.user.clients and not self.client.text():
            self.client.set_code(self.mirror.user.clients[0])
            self._owner_is_new = False

    def offer_accounts(self, side: Side, ticker: str) -> None:
        owner, firm = self.owner, self.mirror.user.participant
        accounts = [] if owner is None else self.mirror.accounts_for(firm, owner, side, ticker)
        fill_combo(self.account, [(account.code, account.code) for account in accounts])

    def mistake(self, error: BadField) -> str:
        """An empty field is not yet one, nor a choice that is still being typed."""
        field = error.widget
        if isinstance(field, Picker) and field.hasFocus():
            return ""
        return str(error) if isinstance(field, QLineEdit) and field.text().strip() else ""

    def warn(self, text: str, tone: str = "error") -> None:
        if not text and self._unsent and self.session.online:
            text, tone = tr("The link is back. This order has not been sent"), "warning"
        self.warning.say(text, tone)

    def complain(self, error: BadField, amount: NumberEdit) -> None:
        # The second Enter of a double one finds the amount empty, and that is no mistake.
        if error.widget is not amount or amount.text() or not self.outcome.text():
            self.warn(str(error))
        error.widget.setFocus()

    def offer_to_send(self, words: str, possible: bool = True) -> None:
        self.send.say(words)
        possible = possible and self.session.status.state is not LinkState.CLOSED
        # Disabling it under the keyboard would move the focus.
        self.send.setEnabled(possible or self.window().focusWidget() is self.send)

    def tell(self, text: str = "", tone: str = "muted") -> None:
        """In place of the line about the last order."""
        self._last = None
        self.outcome.say(text, tone)

    def dispatch(self, body: Body, amount: NumberEdit, accepted: Callable[[], None]) -> None:
        self._unsent = not self.session.online
        if self._unsent:
            self.outcome.say(wording.refusal(NOT_SENT), "error")
            return
        keyed = amount.text()
        # Emptied before anything else can happen: this is what makes a double Enter one order.
        amount.clear()
        self._left_over, self._owner_is_new = set(self._armed), False
        self.tell(tr("Sent; waiting for the exchange…"))

        def answered(answer: Answer) -> None:
            if answer.refusal is None:
                accepted()
                self._follow(answer)
                return
            self.tell(wording.refusal(answer.refusal), "error")
            went_back = confirming.is_warning(answer.refusal) or answer.refusal is NOT_SENT
            if went_back and self._left_over == set(self._armed):
                amount.setText(keyed)

        confirming.send(self, self.session, body, answered)

    def reload(self) -> None:
        if self._last and self._last.number not in self.mirror.orders:
            self._look_up_last()
        self._show_last()

    def absorb(self, batch: Batch) -> None:
        before = self._last
        for order in batch.of(Order) if before else ():
            replacing = self._last and order.replaces == self._last.number
            if (replacing and order.state is not OrderState.REFUSED) or (
                self._last and order.number == self._last.number
            ):
                self._last = order
        if self._last is not before:
            self._show_last()

    def link_changed(self) -> None:
        # The strip that marks a stale panel must not hide the last line.
        strip = 0 if self.session.online else self.fontMetrics().height() + MARGIN
        self.notes.setContentsMargins(MARGIN, 2, MARGIN, 2 + strip)
        if self.session.online:
            SendingPanel.reload(self)
        elif not self._unsent:
            self._show_last()
        self.refresh()

    def take_over(self, old: Self) -> None:
        self._owner, self._owner_is_new, self._last = old._owner, old._owner_is_new, old._last
        pairs = zip(self._armed, old._armed, strict=True)
        self._left_over = {term for term, former in pairs if former in old._left_over}
        self._show_last()

    def _keyed(self, term: Term, *_: object) -> None:
        self._left_over.discard(term)

    def _client_edited(self) -> None:
        owner = self.owner
        if owner is not None and owner != self._owner:
            # Terms keyed before anyone was chosen for this order are meant for whoever is chosen now.
            self.disarm(only_left_over=not self._owner_is_new)
            self._owner, self._owner_is_new = owner, bool(owner)
        self.owner_changed()

    def _follow(self, answer: Answer) -> None:
        self._last = next((order for order in reversed(answer.records) if isinstance(order, Order)), None)
        # An answer that was repeated after a lost link is older than the mirror.
        if self._last and self._last.time < start_of(self.mirror.venue.day):
            self._look_up_last()
        self._show_last()

    def _look_up_last(self) -> None:
        """The mirror holds only today's."""
        last = self._last
        if last is None or last.state is not OrderState.ACTIVE or not self.session.online:
            return

        def found(answer: Answer) -> None:
            if self._last is last:
                self.tell()
                self._last = next((order for order in answer.records if isinstance(order, Order)), None)
                self._show_last()

        self.session.send(SearchRegister("orders", number=last.number), self, found)

    def _show_last(self) -> None:
        if self._last is None:
            return
        known = self.mirror.orders.get(self._last.number)
        if known and self._last.state is OrderState.ACTIVE and known.filled >= self._last.filled:
            self._last = known
        state, fate = self._last.state, wording.outcome(self._last)
        if state is OrderState.ACTIVE and not self.session.online:
            self.outcome.say(tr("When the link dropped: {state}", state=fate), "muted")
        else:
            self.outcome.say(fate, "good" if state in (OrderState.ACTIVE, OrderState.FILLED) else "warning")

    def _focus_moved(self, old: QWidget | None, new: QWidget | None) -> None:
        if old is self.client and self.owner is None:
            self.refresh()
        if new and self._fields_area.isAncestorOf(new):
            self._fields_area.ensureWidgetVisible(new, 0, MARGIN)
