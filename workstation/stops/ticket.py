"""The stop ticket, for a new stop and for amending one."""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import cast

from PySide6.QtCore import QElapsedTimer, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QButtonGroup, QComboBox, QLabel, QPushButton, QVBoxLayout, QWidget

from engine.checks.stops import check_terms
from engine.protocol.messages import Answer, Body
from engine.protocol.quotes import Quote
from engine.protocol.refusals import Refused
from engine.protocol.stops import AmendStop, PlaceStop, Stop
from engine.protocol.terms import Side
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices
from workstation.session import Batch
from workstation.stops import words
from workstation.stops.form import StopFields
from workstation.stops.marks import open_stops, present_terms
from workstation.widgets import confirming, dialogs
from workstation.widgets.fields import ENTER_KEYS, BadField, Message, choose, fill_combo, set_tone
from workstation.widgets.picker import Picker
from workstation.widgets.timing import Throttle

REFRESH_MS = 250
SENTENCE_LINES = 4


class StopTicket(dialogs.CommandDialog):
    instrument: Picker
    buy: QPushButton
    sell: QPushButton
    client: Picker
    account: QComboBox
    market: QLabel

    def __init__(self, parent: QWidget, context: Context, start: PlaceStop, title: str = "") -> None:
        super().__init__(parent, context.session, "stop", tr("Place|stop"), title)
        self._focus, self._sent, self._whose = context.focus, QElapsedTimer(), (start.ticker, start.client)
        self.fields = StopFields(self.form, self.mirror)
        self._forms.addWidget(self.fields, 1)
        self._forms.setStretch(0, 0)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 100)
        stations = [self.account, *self.fields.in_order, self.ok, self.cancel]
        for before, after in pairwise(stations):
            self.setTabOrder(before, after)
        self.sentence, self.warning = Message(self), Message(self)
        self.sentence.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.sentence.setMinimumHeight(SENTENCE_LINES * self.fontMetrics().lineSpacing())
        self.warning.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        # Outside the part that scrolls: what is about to be sent is always in sight.
        for place, note in enumerate((self.sentence, self.warning), 1):
            policy = note.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            note.setSizePolicy(policy)
            cast(QVBoxLayout, self.layout()).insertWidget(place, note)
        self.instrument.choices = lambda: choices.instruments(self.mirror)
        self.client.choices = lambda: choices.clients(self.mirror, self.mirror.user.participant)
        sides = QButtonGroup(self)
        for button, side in ((self.buy, Side.BUY), (self.sell, Side.SELL)):
            sides.addButton(button)
            set_tone(button, side.value)
            button.setChecked(side is start.side)
        self.instrument.set_code(start.ticker)
        self.client.set_code(start.client)
        self._offer()
        choose(self.account, start.account)
        if instrument := self.mirror.instruments.get(start.ticker):
            self.fields.show_terms(instrument, start.terms)

        self._refresh = Throttle(self, REFRESH_MS, self._offer)
        for signal in (self.instrument.changed, self.client.changed, self.client.textChanged):
            signal.connect(self._owner_or_instrument_edited)
        self.buy.toggled.connect(self._side_changed)
        self.fields.changed.connect(self._edited)
        self.instrument.entered.connect(self._start)
        self.session.changed.connect(self._absorb)
        self.session.reloaded.connect(self._refresh.poke)
        self.session.unknown_changed.connect(self._tell_unknown)
        # The form grows with the kind that is chosen, and the window has room for the largest from the start.
        self.fields.setMinimumHeight(self.fields.fullest_height)
        self._show()
        self._start()

    @property
    def side(self) -> Side:
        return Side.BUY if self.buy.isChecked() else Side.SELL

    def keyed(self) -> PlaceStop:
        instrument = self.mirror.instruments[self.instrument.needed()]
        terms, account = self.fields.terms(instrument), self.account.currentData() or ""
        return PlaceStop(instrument.ticker, self.side, terms, self.client.optional(), account)

    def build(self) -> Body:
        return self.keyed()

    def submit(self) -> None:
        stop = self.keyed()
        if refused := self._refusal(stop):
            self.complain(refused)
        elif self.session.online and (found := words.warnings(self.mirror, stop)):
            question = "\n".join([words.sentence(self.mirror, stop), "", *found])
            dialogs.confirm(self, question, tr("Send anyway"), super().submit, wary=True)
        else:
            super().submit()

    def send(self, command: Body, then: Callable[[Answer], None]) -> None:
        self._sent.start()
        confirming.send(self, self.session, command, then)

    def succeeded(self, answer: Answer) -> None:
        placed = next((r for r in reversed(answer.records) if isinstance(r, Stop) and r.state.is_open), None)
        if placed:
            self._focus.told.emit(tr("Placed. {stop}", stop=words.numbered(self.mirror, placed)))
        # It stays for the second Enter of a double one, which would else reach the order ticket behind it.
        self.waiting, rest = True, QApplication.doubleClickInterval() - self._sent.elapsed()
        self._sent.invalidate()
        QTimer.singleShot(max(0, rest), self, self.accept)

    def reject(self) -> None:
        if self.waiting and self._sent.isValid():
            told = tr("The stop has already been sent. Look in Stops for what became of it")
            self._focus.insisted.emit(told, "stop/sent")
        super().reject()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        """Enter goes on to the next empty field, and sends when there is none."""
        if event.key() not in ENTER_KEYS:
            super().keyPressEvent(event)
        elif not event.isAutoRepeat():
            fields, here = self.fields.typed_fields(), self.focusWidget()
            rest = fields[fields.index(here) + 1 :] if here in fields else fields
            if blank := next((field for field in rest if not field.text().strip()), None):
                blank.setFocus()
            else:
                super().keyPressEvent(event)

    def _start(self) -> None:
        first = self.fields.typed_fields()[0] if self.instrument.code else self.instrument
        first.setFocus()
        first.selectAll()

    def _absorb(self, batch: Batch) -> None:
        if batch.has(Order, Stop) or any(q.ticker == self.instrument.code for q in batch.of(Quote)):
            self._refresh.poke()

    def _tell_unknown(self) -> None:
        if self.waiting and any(sent.owner is self for sent in self.session.unknown.values()):
            told = tr("No answer yet. Do not send it again: it resolves itself when the link is back")
            self.message.say(told, "warning")

    def _owner_or_instrument_edited(self) -> None:
        """Prices are never carried to another instrument, nor the awaited order to another owner."""
        ticker, client = self.instrument.code or self._whose[0], self.client.code
        if ticker != self._whose[0]:
            self.fields.clear()
        elif client != self._whose[1]:
            self._forget_awaited()
        self._whose = ticker, client
        self._offer()

    def _side_changed(self) -> None:
        self._forget_awaited()
        self._offer()

    def _forget_awaited(self) -> None:
        """The lots go with it, so that the stop cannot be sent unawares as one that works at once."""
        if self.fields.after.currentData():
            self.fields.after.setCurrentIndex(0)
            self.fields.lots.clear()

    def _edited(self) -> None:
        if not self.waiting:
            self.message.say()
        self._show()

    def _offer(self) -> None:
        mirror, ticker, client = self.mirror, self.instrument.code, self.client.code
        instrument = mirror.instruments.get(ticker)
        accounts = mirror.accounts_for(mirror.user.participant, client, self.side, ticker)
        fill_combo(self.account, [(account.code, account.code) for account in accounts])
        orders = (o for o in mirror.active_orders.values() if o.client == client and not o.tender)
        self.fields.offer(instrument, self.side, orders)
        for button, side in ((self.buy, Side.BUY), (self.sell, Side.SELL)):
            button.setText(wording.side(instrument, side))
        self._show()

    def _show(self) -> None:
        self.market.setText("\n".join(self._about_the_market()))
        try:
            stop = self.keyed()
        except BadField as error:
            self.sentence.say(str(error), "muted")
            self.warning.say()
            return
        refused = self._refusal(stop)
        self.sentence.say(words.sentence(self.mirror, stop))
        self.warning.say(
            refused or " ".join(words.warnings(self.mirror, stop)), "error" if refused else "warning"
        )

    def _refusal(self, stop: PlaceStop) -> str:
        try:
            check_terms(self.mirror.instruments[stop.ticker], stop.terms, self.mirror.venue.day)
        except Refused as refused:
            return wording.refusal(refused.refusal)
        return ""

    def _others(self) -> list[Stop]:
        like = self.instrument.code, self.side, self.client.code
        return [stop for stop in open_stops(self.mirror) if (stop.ticker, stop.side, stop.client) == like]

    def _about_the_market(self) -> list[str]:
        instrument, lines = self.mirror.instruments.get(self.instrument.code), []
        quote = self.mirror.quotes.get(self.instrument.code)
        if instrument and quote and quote.last:
            lines.append(tr("Last trade: {price}", price=formats.price(instrument, quote.last)))
        if others := self._others():
            lots = formats.number(sum(stop.lots for stop in others))
            lines.append(tr("Lots in other stops on this side: {lots}", lots=lots))
        return lines


class AmendStopDialog(StopTicket):
    """Whose it is, its instrument and its side stay."""

    def __init__(self, parent: QWidget, context: Context, stop: Stop) -> None:
        self._stop = stop
        start = PlaceStop(stop.ticker, stop.side, present_terms(stop), stop.client, stop.account)
        super().__init__(parent, context, start, tr("Amend stop {number}", number=stop.number))
        self.ok.setText(tr("Amend"))
        for fixed in (self.instrument, self.buy, self.sell, self.client, self.account):
            fixed.setEnabled(False)

    def build(self) -> AmendStop:
        return AmendStop(self._stop.number, self.keyed().terms, self._stop.lots)

    def complain(self, text: str) -> None:
        super().complain(text)
        # Having been told that its lots changed meanwhile, the trader may amend what it is now.
        latest = self.mirror.stops.get(self._stop.number)
        if latest and latest.state.is_open and latest.lots != self._stop.lots:
            with suppress(BadField):
                if self.fields.lots.needed_whole() == words.lots_of(self._stop):
                    self.fields.lots.set_value(words.lots_of(latest))
            self._stop = latest
            super().complain(text)

    def _others(self) -> list[Stop]:
        return [stop for stop in super()._others() if stop.number != self._stop.number]
