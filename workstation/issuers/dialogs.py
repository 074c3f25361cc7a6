"""Entering a dividend, a split or a coupon on its issuer's word."""

from datetime import date

from PySide6.QtWidgets import QLabel, QLineEdit, QWidget

from engine.checks import issuers
from engine.protocol.amounts import MONEY_PRECISION
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import (
    INCOME_PRECISION,
    MAX_SPLIT,
    AnnounceDividend,
    AnnounceSplit,
    CorporateAction,
    SetCoupon,
)
from engine.protocol.terms import Listing
from workstation import formats
from workstation.i18n import tr
from workstation.models.choices import Choice
from workstation.session import Session
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import NumberEdit, empty, needed_text, show_row, typed_day
from workstation.widgets.picker import Picker


class _ActionDialog(CommandDialog):
    ticker: Picker
    day: QLineEdit
    income: NumberEdit
    old: NumberEdit
    new: NumberEdit
    reason: QLineEdit
    note: QLabel

    def __init__(self, parent: QWidget, session: Session, title: str, note: str, ratio: bool = False) -> None:
        super().__init__(parent, session, "corporate_action", tr("Announce|issuer"), title)
        listed = self.mirror.instruments
        self.ticker.choices = lambda: [Choice(i.ticker, i.name) for i in listed.values() if self.fits(i)]
        self.ticker.entered.connect(self.day.setFocus)
        self.note.setText(note)
        for field, shown in ((self.income, not ratio), (self.old, ratio), (self.new, ratio)):
            show_row(field, shown)
        self.ticker.setFocus()

    def fits(self, instrument: Instrument) -> bool:
        listed = instrument.listing in (Listing.IN_FORCE, Listing.SUSPENDED)
        return listed and instrument.kind.is_security and not (instrument.bond or instrument.delivers)

    def subject(self) -> tuple[str, date]:
        ticker, day = self.ticker.needed(), typed_day(self.day)
        if day is None:
            raise empty(self.day)
        return ticker, day


class DividendDialog(_ActionDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        note = tr(
            "The issuer pays those who hold the share as that day begins. The base price falls by as much."
        )
        super().__init__(parent, session, tr("Dividend"), note)

    def build(self) -> AnnounceDividend:
        subject, income = self.subject(), self.income.needed_within(INCOME_PRECISION, 1, MAX_AMOUNT)
        return AnnounceDividend(*subject, income, needed_text(self.reason))


class SplitDialog(_ActionDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        note = tr(
            "Balances, pledges and prices are converted as that day begins. The issuer buys any fraction."
        )
        super().__init__(parent, session, tr("Split or consolidation"), note, ratio=True)

    def build(self) -> AnnounceSplit:
        subject = self.subject()
        old, new = (field.needed_within(0, 1, MAX_SPLIT) for field in (self.old, self.new))
        return AnnounceSplit(*subject, new, old, needed_text(self.reason))


class CouponDialog(_ActionDialog):
    def __init__(self, parent: QWidget, session: Session, coupon: CorporateAction | None = None) -> None:
        note = tr("Only a coupon that is unknown can be set, and only once.")
        super().__init__(parent, session, tr("Set a coupon"), note)
        if coupon and self.fits(self.mirror.instruments[coupon.ticker]):
            self.ticker.set_code(coupon.ticker)
            self.day.setText(formats.day(coupon.day))
            self.income.setFocus()

    def fits(self, instrument: Instrument) -> bool:
        unknown = any(payment.income is None for payment in issuers.payments(instrument, date.min))
        return unknown and not instrument.delivers

    def build(self) -> SetCoupon:
        subject, amount = self.subject(), self.income.needed_within(MONEY_PRECISION, 0, MAX_AMOUNT)
        return SetCoupon(*subject, amount, needed_text(self.reason))
