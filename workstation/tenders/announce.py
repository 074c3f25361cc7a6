"""The initiator's announcement."""

from datetime import timedelta

from PySide6.QtWidgets import QCheckBox, QComboBox, QLabel, QLineEdit, QPlainTextEdit, QWidget

from engine.checks import bidding
from engine.imports.errors import Unreadable
from engine.protocol.amounts import MONEY_PRECISION
from engine.protocol.codes import split_codes
from engine.protocol.day import trading_day_from
from engine.protocol.messages import Answer
from engine.protocol.tenders import AnnounceTender, Schedule, TenderTerms
from engine.protocol.terms import Pricing, TenderKind
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices
from workstation.tenders import words
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import (
    BadField,
    NumberEdit,
    empty,
    fill_combo,
    show_row,
    typed_day,
    typed_moment,
)
from workstation.widgets.picker import Picker


class AnnounceDialog(CommandDialog):
    instrument: Picker
    kind: QComboBox
    day: QLineEdit
    offered: NumberEdit
    offered_label: QLabel
    pricing: QComboBox
    limit: NumberEdit
    limit_label: QLabel
    by_time: QComboBox
    client: Picker
    account: QComboBox
    shown: QCheckBox
    non_competitive: QCheckBox
    improvement: QCheckBox
    automatic: QCheckBox
    collect: QLineEdit
    improve: QLineEdit
    freeze: QLineEdit
    decide: QLineEdit
    least: NumberEdit
    most: NumberEdit
    most_bids: NumberEdit
    most_value: NumberEdit
    own_limits: QPlainTextEdit
    invited: QLineEdit
    remark: QLineEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context.session, "tender", tr("Announce"))
        self.add_column("tender_rules")
        self._context, self._ticker, mirror = context, "", self.mirror
        self.instrument.choices = lambda: [
            choice
            for choice in choices.instruments(mirror)
            if bidding.kinds_for(instrument := mirror.instruments[choice.code])
            and bidding.may_initiate(instrument, mirror.user.participant)
        ]
        self.client.choices = lambda: choices.clients(mirror, mirror.user.participant)
        self.own_limits.setMaximumHeight(4 * self.fontMetrics().height())
        fill_combo(self.by_time, [(False, tr("Pro rata")), (True, tr("By time"))])
        self._by_rate: bool | None = None
        self.instrument.changed.connect(self._instrument_chosen)
        for signal in (
            self.kind.currentIndexChanged,
            self.pricing.currentIndexChanged,
            self.improvement.toggled,
            self.client.changed,
        ):
            signal.connect(lambda: self._offer_terms())
        self._instrument_chosen()

    def build(self) -> AnnounceTender:
        instrument, day = self.mirror.instruments[self.instrument.needed()], typed_day(self.day)
        if day is None:
            raise empty(self.day)
        lots, limit = words.typed_lots(self.offered, instrument), self.limit.units(instrument.precision)
        times = (
            0 if field.isHidden() else typed_moment(field, day) or 0
            for field in (self.collect, self.improve, self.freeze, self.decide)
        )
        least, most = (
            words.typed_lots(f, instrument) if f.text().strip() else None for f in (self.least, self.most)
        )
        terms = TenderTerms(
            TenderKind(self.kind.currentData()),
            instrument.ticker,
            day,
            lots,
            Schedule(*times),
            open=self.shown.isChecked(),
            pricing=Pricing(self.pricing.currentData()),
            limit=limit,
            by_time=not self.by_time.isHidden() and self.by_time.currentData(),
            non_competitive=_is_on(self.non_competitive),
            improvement=_is_on(self.improvement),
            automatic=self.automatic.isChecked(),
            least_lots=least,
            most_lots=most,
            most_bids=self.most_bids.positive(0),
            most_value=self.most_value.positive(MONEY_PRECISION),
            most_values=self._own_limits(),
            invited=() if self.invited.isHidden() else split_codes(self.invited.text()),
            note=self.remark.text(),
        )
        return AnnounceTender(terms, self.client.optional(), self.account.currentData() or "")

    def succeeded(self, answer: Answer) -> None:
        self.accept()
        self._context.focus.tender_chosen.emit(answer.records[0])

    def _own_limits(self) -> dict[str, int]:
        found = {}
        for line in filter(str.strip, self.own_limits.toPlainText().splitlines()):
            code, _, amount = " ".join(line.split()).partition(" ")
            try:
                found[code] = formats.exact_units(formats.typed_number(amount), MONEY_PRECISION)
            except Unreadable as error:
                raise BadField(self.own_limits, f"{code}: {wording.unreadable(error)}") from None
            if found[code] <= 0:
                raise BadField(self.own_limits, f"{code}: {tr('must be above zero')}")
        return found

    def _instrument_chosen(self) -> None:
        """The first day that the rulebook allows is offered."""
        mirror, day = self.mirror, self.mirror.venue.day
        instrument = mirror.instruments.get(self.instrument.code)
        if instrument and self._ticker not in ("", instrument.ticker):
            # One instrument's lots and price are another's sum and rate.
            for field in (self.offered, self.limit, self.least, self.most):
                field.clear()
        self._ticker = self.instrument.code or self._ticker
        fill_combo(
            self.kind,
            [(kind, wording.name(kind)) for kind in (bidding.kinds_for(instrument) if instrument else ())],
        )
        if instrument and (notice := mirror.profile(instrument).tender_notice_days):
            day = trading_day_from(day + timedelta(days=notice), mirror.calendar_of(instrument))
        if not self.day.isModified():
            self.day.setText(formats.day(day))
        self._offer_terms()

    def _offer_terms(self) -> None:
        mirror, kind = self.mirror, TenderKind(self.kind.currentData() or TenderKind.PLACEMENT)
        instrument = mirror.instruments.get(self.instrument.code)
        if instrument:
            # A bond's least price is not its highest coupon.
            if self._by_rate not in (None, kind.by_rate):
                self.limit.clear()
            self._by_rate = kind.by_rate
        fill_combo(self.pricing, [(pricing, wording.name(pricing)) for pricing in bidding.pricings_for(kind)])
        accounts = mirror.accounts_for(
            mirror.user.participant, self.client.code, kind.bid_side.opposite, self.instrument.code
        )
        fill_combo(self.account, [(account.code, account.code) for account in accounts])
        pricing = Pricing(self.pricing.currentData())
        fixed = pricing is Pricing.FIXED
        self.offered_label.setText(words.size_title(instrument))
        self.limit_label.setText(words.limit_title(kind, pricing))
        for field in (self.least, self.most):
            field.setPlaceholderText(words.size_title(instrument))
        show_row(self.pricing, self.pricing.count() > 1)
        show_row(self.by_time, fixed)
        show_row(self.non_competitive, kind is TenderKind.PLACEMENT and not fixed)
        show_row(self.improvement, not fixed)
        show_row(self.improve, _is_on(self.improvement))
        show_row(self.invited, not (instrument and mirror.profile(instrument).tenders_open_to_all))


def _is_on(box: QCheckBox) -> bool:
    return box.isChecked() and not box.isHidden()
