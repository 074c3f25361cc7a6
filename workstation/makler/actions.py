"""The Makler's actions. Each asks for a reason, which the engine records."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QLabel, QLineEdit, QPlainTextEdit, QWidget

from engine.client import Mirror
from engine.protocol import control
from engine.protocol.amounts import to_decimal
from engine.protocol.clearing import Clear
from engine.protocol.commands import CancelAll
from engine.protocol.desk import Presence
from engine.protocol.directory import Participant, User
from engine.protocol.gateway import CutOffSession, Gateway
from engine.protocol.messages import Body
from engine.protocol.stops import CancelStop, Stop
from engine.protocol.terms import HaltCause, PhaseAction
from engine.protocol.trading import Order, Trade
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices
from workstation.models.choices import Choice, name_of
from workstation.stops import words as stop_words
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import BadField, NumberEdit, empty, fill_combo, needed_text
from workstation.widgets.picker import Picker
from workstation.widgets.reason import EVERYTHING, ReasonDialog

LONGEST_ANNOUNCEMENT = 2000


def _scopes(mirror: Mirror, with_instruments: bool) -> list[Choice]:
    """A section's code is bracketed, since a ticker may be spelt the same."""
    sections = [Choice(f"[{section.code}]", section.name) for section in mirror.sections.values()]
    instruments = choices.instruments(mirror) if with_instruments else []
    return [Choice(EVERYTHING, tr("All instruments")), *sections, *instruments]


class HaltDialog(ReasonDialog):
    def __init__(self, parent: QWidget, context: Context, scope: str) -> None:
        summary = tr("Orders stay in the book and can be cancelled, but no new ones are taken.")
        verb, scopes = wording.name(PhaseAction.HALT), _scopes(context.mirror, True)
        super().__init__(parent, context, verb, summary, self._halt, scopes, scope)
        fill_combo(self.cause, [(cause, wording.name(cause)) for cause in HaltCause if not cause.is_breaker])
        self.fields.setRowVisible(self.cause, True)

    def _halt(self, reason: str, section: str, ticker: str) -> control.SetPhase:
        return control.SetPhase(
            PhaseAction.HALT, reason, section, ticker, HaltCause(self.cause.currentData())
        )


class PriceDialog(CommandDialog):
    instrument: Picker
    price: NumberEdit
    summary: QLabel
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context.session, "set_price")
        self.instrument.choices = lambda: choices.instruments(self.mirror)
        self.instrument.changed.connect(self._describe)
        self.instrument.set_code(context.focus.ticker)
        self.price.setFocus()

    def build(self) -> control.SetPrice:
        instrument = self.mirror.instruments[self.instrument.needed()]
        kind, price = (
            self.mirror.profile(instrument).closing_kind,
            self.price.needed_units(instrument.precision),
        )
        return control.SetPrice(instrument.ticker, kind, price, needed_text(self.reason))

    def _describe(self) -> None:
        if instrument := self.mirror.instruments.get(self.instrument.code):
            kind = wording.name(self.mirror.profile(instrument).closing_kind)
            self.summary.setText(tr("{kind}. It stands until the next one is fixed.", kind=kind))


class BandDialog(CommandDialog):
    instrument: Picker
    base: NumberEdit
    band: NumberEdit
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context, ticker: str) -> None:
        super().__init__(parent, context.session, "band")
        self.instrument.choices = lambda: choices.instruments(self.mirror)
        self.instrument.changed.connect(self._show_band)
        self.instrument.set_code(ticker)
        self.base.setFocus()
        self.base.selectAll()

    def build(self) -> control.ResetBand:
        instrument = self.mirror.instruments[self.instrument.needed()]
        base = self.base.needed_units(instrument.precision)
        return control.ResetBand(instrument.ticker, base, self.band.units(2), needed_text(self.reason))

    def _show_band(self) -> None:
        if market := self.mirror.markets.get(self.instrument.code):
            self.base.set_value(market.base and self.mirror.instruments[market.ticker].decimal(market.base))
            self.band.set_value(market.band and to_decimal(market.band, 2))


class AnnouncementDialog(CommandDialog):
    text: QPlainTextEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context.session, "announcement", tr("Announce"))

    def build(self) -> control.Announce:
        text = self.text.toPlainText().strip()
        if not text:
            raise empty(self.text)
        if len(text) > LONGEST_ANNOUNCEMENT:
            raise BadField(
                self.text, tr("The line is longer than {most} characters", most=LONGEST_ANNOUNCEMENT)
            )
        return control.Announce(text)


class Actions:
    def __init__(self, parent: QWidget, context: Context) -> None:
        self._parent, self._context, self._mirror = parent, context, context.mirror

    def set_phase(self, action: PhaseAction, scope: str = EVERYTHING) -> None:
        if action is PhaseAction.HALT:
            HaltDialog(self._parent, self._context, scope).open()
            return
        call = tr("Orders are collected, and trade at one price when the auction ends.")
        summaries = {
            PhaseAction.OPEN: tr("Closed instruments that are in force start to trade."),
            PhaseAction.UNCROSS: tr("The auction trades now. After a closing one, the session ends."),
            PhaseAction.RESUME: tr(
                "Halted instruments trade again; after a fault, once there has been time to cancel."
            ),
            PhaseAction.CLOSE: tr("Every active order in them expires. This cannot be undone."),
        }
        make = partial(control.SetPhase, action)
        self._ask(wording.name(action), summaries.get(action, call), make, _scopes(self._mirror, True), scope)

    def withdraw_halt(self, number: int) -> None:
        planned = self._mirror.planned_halts[number]
        summary = f"{planned.ticker}, {formats.moment(planned.start)}: {planned.reason}"
        self._ask(tr("Withdraw a halt"), summary, lambda reason, *_: control.WithdrawHalt(number, reason))

    def clear(self) -> None:
        summary = tr("What is due today is settled, and futures pay variation margin. This cannot be undone.")
        sections = _scopes(self._mirror, False)[1:]
        self._ask(tr("Clear now"), summary, lambda reason, section, _: Clear(section, reason), sections)

    def annul_session(self) -> None:
        summary = tr(
            "Trading closes, and all of today's orders and trades are annulled. This cannot be undone."
        )
        self._ask(tr("Annul the session"), summary, control.AnnulSession, _scopes(self._mirror, True))

    def annul_order(self, order: Order) -> None:
        terms = wording.placed(self._mirror.instruments[order.ticker], order)
        summary = (
            tr("No. {number}: {terms}", number=order.number, terms=terms)
            + "\n"
            + self._name(order.participant)
        )
        self._ask(tr("Annul an order"), summary, lambda reason, *_: control.AnnulOrder(order.number, reason))

    def cancel_stop(self, stop: Stop) -> None:
        terms = stop_words.sentence(self._mirror, stop)
        summary = (
            f"{tr('No. {number}: {terms}', number=stop.number, terms=terms)}\n{self._name(stop.participant)}"
        )
        self._ask(tr("Cancel the stop"), summary, lambda reason, *_: CancelStop(stop.number, reason=reason))

    def annul_trade(self, trade: Trade) -> None:
        summary = tr(
            "Trade {number}: {lots} {ticker} at {price}, sold by {seller} to {buyer}.",
            number=trade.number,
            lots=formats.number(trade.lots),
            ticker=trade.ticker,
            price=formats.price(self._mirror.instruments[trade.ticker], trade.price),
            seller=self._name(trade.seller.participant),
            buyer=self._name(trade.buyer.participant),
        )
        summary += "\n" + tr(
            "What is not yet finally settled goes back, and both sides are told. This cannot be undone."
        )
        self._ask(tr("Annul a trade"), summary, lambda reason, *_: control.AnnulTrade(trade.number, reason))

    def cancel_all(self, firm: Participant) -> None:
        count = sum(order.participant == firm.code for order in self._mirror.active_orders.values())
        summary = tr("{name} has active orders: {count}.", name=firm.name, count=count)
        if drafts := sum(
            d.state.is_open and d.command.participant == firm.code for d in self._mirror.drafts.values()
        ):
            summary = tr(
                "{name} has active orders: {count}; drafts in the tray, which go too: {drafts}.",
                name=firm.name,
                count=count,
                drafts=drafts,
            )
        if stops := sum(s.state.is_open and s.participant == firm.code for s in self._mirror.stops.values()):
            summary += f" {tr('Stops, which go too: {count}.', count=stops)}"
        self._ask(
            tr("Cancel all"), summary, lambda reason, *_: CancelAll(participant=firm.code, reason=reason)
        )

    def cut_off(self, user: User) -> None:
        summary = tr(
            "{name} is signed out and cannot sign in, by FIX either. Active orders stay, "
            "but for those of a FIX session with cancel on disconnect.",
            name=self._name(user.code),
        )
        self._ask(tr("Cut off"), summary, lambda reason, *_: control.CutOffUser(user.code, reason))

    def cut_off_session(self, presence: Presence) -> None:
        gateway, name = presence.gateway or Gateway(), self._name(presence.user)
        where = " · ".join(filter(None, (gateway.service, gateway.address or presence.address)))
        lines = [
            tr("This one session of {name} ends, and is told the reason: {where}.", name=name, where=where),
            tr("The orders and stops that it placed are cancelled, as it asked.")
            if gateway.cancels_on_loss
            else tr("Active orders stay."),
            tr("It may sign in again at once. To keep it out, cut off the user."),
        ]

        def make(reason: str, *_: str) -> CutOffSession:
            named = presence.user, presence.session, presence.since
            return CutOffSession(*named, reason, gateway.service, gateway.address)

        self._ask(tr("Cut off the session"), "\n".join(lines), make)

    def let_back(self, user: User) -> None:
        summary = tr("{name} can sign in again.", name=self._name(user.code))
        self._ask(
            tr("Let back"), summary, lambda reason, *_: control.CutOffUser(user.code, reason, cut_off=False)
        )

    def _name(self, code: str) -> str:
        return f"{name_of(self._mirror, code)} ({code})"

    def _ask(
        self,
        verb: str,
        summary: str,
        make: Callable[[str, str, str], Body],
        scopes: list[Choice] | None = None,
        scope: str = "",
    ) -> None:
        ReasonDialog(self._parent, self._context, verb, summary, make, scopes, scope).open()
