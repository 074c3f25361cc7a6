"""The dialog of an instrument's specification."""

from PySide6.QtWidgets import QCheckBox, QComboBox, QLabel, QLineEdit, QPlainTextEdit, QWidget

from engine.imports.errors import Unreadable
from engine.imports.instruments import parse_coupons
from engine.protocol import amounts, setup
from engine.protocol.amounts import WHOLE
from engine.protocol.base import MAX_PRECISION
from engine.protocol.codes import split_codes
from engine.protocol.instrument import (
    MAX_DELIVERY_DAYS,
    MAX_SETTLEMENT_DAYS,
    MAX_TERM_DAYS,
    MAX_TOLERANCE,
    Bond,
    Future,
    Instrument,
    Loan,
)
from engine.protocol.modes import Mode
from engine.protocol.terms import InstrumentKind, Listing, LoanKind, OrderType
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models import choices
from workstation.session import Session
from workstation.staff.notice import watch_notice
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import (
    BadField,
    NumberEdit,
    choose,
    empty,
    fill_combo,
    needed_text,
    show_row,
    typed_day,
)
from workstation.widgets.picker import Picker
from workstation.widgets.ticks import Ticks


class InstrumentDialog(CommandDialog):
    ticker: QLineEdit
    name: QLineEdit
    board: QComboBox
    tick: NumberEdit
    lot: NumberEdit
    unit: QLineEdit
    basis: QLineEdit
    currency: QLineEdit
    base: NumberEdit
    band: NumberEdit
    kind: QComboBox
    par: NumberEdit
    issued: QLineEdit
    coupons: QPlainTextEdit
    qualified_only: QCheckBox
    in_force: QCheckBox
    settlement: QComboBox
    margin: NumberEdit
    sell_margin: NumberEdit
    forfeit: NumberEdit
    delivers: QLineEdit
    loan_kind: QComboBox
    days: NumberEdit
    early_rate: NumberEdit
    basket: QLineEdit
    discount: NumberEdit
    expiry: QLineEdit
    tick_value: NumberEdit
    capped: QCheckBox
    note: QLabel
    delivery_days: NumberEdit
    tolerance: NumberEdit
    main: QComboBox
    leeway: NumberEdit
    issuer: Picker
    modes: Ticks
    order_types: Ticks
    effective: QLineEdit
    notice: QLabel

    def __init__(self, parent: QWidget, session: Session, old: Instrument | None = None) -> None:
        super().__init__(parent, session, "instrument")
        self.add_column("instrument_terms")
        self._old = old
        codes = None, *range(MAX_SETTLEMENT_DAYS + 1)
        fill_combo(self.settlement, [(wording.settlement(days),) * 2 for days in codes])
        fill_combo(self.loan_kind, [(kind, wording.name(kind)) for kind in LoanKind])
        self.margin.set_value(100)
        fill_combo(self.board, choices.boards(self.mirror))
        self.tick.setPlaceholderText(tr("0.50 gives prices two decimal places"))
        fill_combo(self.kind, [(kind, wording.name(kind)) for kind in InstrumentKind])
        self.coupons.setMaximumHeight(6 * self.fontMetrics().height())
        self.issuer.choices = lambda: choices.participants(self.mirror)
        self.modes.offer(Mode)
        fill_combo(self.main, [("", tr("None|main contract")), *((t, t) for t in self._possible_mains())])
        if old:
            self._show(old)
        self._kind_chosen()
        # Naming a bond's issuer changes nothing that traders need warning of.
        nameless = old and old.bond and not old.issuer and old.listing is not Listing.DRAFT
        watch_notice(self.effective, self.notice, self.mirror, not nameless, [old] if old else [])
        for combo in (self.kind, self.board, self.settlement, self.loan_kind, self.main):
            combo.currentIndexChanged.connect(self._kind_chosen)
        self.delivery_days.textChanged.connect(self._kind_chosen)
        self.in_force.toggled.connect(self._kind_chosen)

    def build(self) -> setup.SaveInstrument:
        ticker, name, old = needed_text(self.ticker), needed_text(self.name), self._old
        if not self.board.count():
            raise BadField(self.board, tr("add a board first"))
        tick = self.tick.value()
        if tick is None:
            raise empty(self.tick)
        # As many places as were typed, so that 0.50 shows prices like 61.50.
        typed = min(len(f"{tick:f}".partition(".")[2]), MAX_PRECISION)
        precision = old.precision if old and old.listing is not Listing.DRAFT else typed
        return setup.SaveInstrument(
            ticker,
            self.board.currentData(),
            name,
            precision,
            self.tick.needed_units(precision),
            self.lot.needed_whole(),
            needed_text(self.currency),
            self.unit.text(),
            self.basis.text(),
            self.base.units(precision),
            self.band.units(2),
            self.in_force.isChecked(),
            existing=old is not None,
            kind=InstrumentKind(self.kind.currentData()),
            qualified_only=self.qualified_only.isChecked(),
            bond=self._bond() if self.kind.currentData() == InstrumentKind.BOND else None,
            settlement=None
            if self.settlement.isHidden() or not self.settlement.currentIndex()
            else self.settlement.currentIndex() - 1,
            margin=_share(self.margin, 1, WHOLE) or WHOLE,
            sell_margin=_share(self.sell_margin, 1, WHOLE),
            forfeit=_share(self.forfeit, 1, WHOLE),
            delivers="" if self.delivers.isHidden() else self.delivers.text(),
            loan=self._loan(precision) if InstrumentKind(self.kind.currentData()).is_loan else None,
            future=None if self.expiry.isHidden() else self._future(),
            issuer=self.issuer.needed() if self.issuer.text().strip() and not self.issuer.isHidden() else "",
            delivery_days=None
            if self.delivery_days.isHidden()
            else self.delivery_days.within(0, 1, MAX_DELIVERY_DAYS),
            tolerance=_share(self.tolerance, 0, MAX_TOLERANCE) or 0,
            modes=tuple(map(Mode, self.modes.narrowed())),
            order_types=()
            if self.order_types.isHidden()
            else tuple(map(OrderType, self.order_types.narrowed())),
            effective=None if self.effective.isHidden() else typed_day(self.effective),
        )

    def _possible_mains(self) -> list[str]:
        own = self._old and self._old.ticker
        chosen = self._old and self._old.future and self._old.future.main
        return [
            i.ticker
            for i in self.mirror.instruments.values()
            if i.future and not i.future.main and i.ticker != own
            if i.listing is not Listing.ENDED or i.ticker == chosen
        ]

    def _loan(self, precision: int) -> Loan:
        days = 0 if self.days.isHidden() else self.days.needed_within(0, 1, MAX_TERM_DAYS)
        return Loan(
            days,
            LoanKind.TERM if self.loan_kind.isHidden() else LoanKind(self.loan_kind.currentData()),
            0 if self.early_rate.isHidden() else self.early_rate.positive(precision) or 0,
            () if self.basket.isHidden() else split_codes(needed_text(self.basket)),
            _share(self.discount, 0, WHOLE - 1) or 0,
        )

    def _future(self) -> Future:
        expiry, tick_value = typed_day(self.expiry), self.tick_value.positive(amounts.MONEY_PRECISION)
        if expiry is None or tick_value is None:
            raise empty(self.tick_value if expiry else self.expiry)
        leeway = _share(self.leeway, 0, WHOLE - 1) or 0
        return Future(expiry, tick_value, self.capped.isChecked(), self.main.currentData(), leeway)

    def _bond(self) -> Bond:
        par = self.par.needed_units(amounts.MONEY_PRECISION)
        if par <= 0:
            raise BadField(self.par, tr("must be above zero"))
        try:
            return Bond(par, typed_day(self.issued), parse_coupons(self.coupons.toPlainText()))
        except Unreadable as error:
            raise BadField(self.coupons, wording.unreadable(error)) from None

    def _kind_chosen(self) -> None:
        """The rulebook's band for the kind is offered, until the user types one."""
        kind, board = (
            InstrumentKind(self.kind.currentData()),
            self.mirror.boards.get(self.board.currentData()),
        )
        future, goods = kind is InstrumentKind.FUTURE, kind is InstrumentKind.GOODS
        deferred = self.settlement.currentIndex() > 0 and not future
        callable_kind = kind in (InstrumentKind.DEPOSIT, InstrumentKind.CREDIT)
        form = self.loan_kind.currentData() if callable_kind else LoanKind.TERM
        shipped = deferred and goods and bool(self.delivery_days.text().strip())
        listing = self._old.listing if self._old else Listing.DRAFT
        dated = self.in_force.isChecked() if listing is Listing.DRAFT else listing is not Listing.ENDED
        self.order_types.offer(board.profile.order_types if board else ())
        rows: dict[tuple[QWidget, ...], bool] = {
            (self.par, self.issued, self.coupons): kind is InstrumentKind.BOND,
            (self.qualified_only, self.issuer): kind.is_security,
            (self.basis,): goods,
            (self.settlement,): not future,
            (self.margin,): (deferred and not shipped) or future,
            (self.sell_margin, self.delivery_days): deferred and goods,
            (self.tolerance,): shipped,
            (self.forfeit,): deferred and not kind.is_loan,
            (self.delivers,): not (future or kind.is_loan),
            (self.loan_kind,): callable_kind,
            (self.days,): kind.is_loan and form != LoanKind.DEMAND,
            (self.early_rate,): form == LoanKind.COMBINED,
            (self.basket, self.discount): kind is InstrumentKind.REPO,
            (self.expiry, self.tick_value, self.capped, self.main): future,
            (self.leeway,): future and bool(self.main.currentData()),
            (self.order_types,): self.order_types.count() > 1,
            (self.effective, self.notice): dated,
        }
        for fields, shown in rows.items():
            for field in fields:
                show_row(field, shown)
        currency = kind is InstrumentKind.CURRENCY
        self.delivers.setPlaceholderText(
            tr("The currency's code") if currency else tr("Itself; or another ticker's asset")
        )
        notes = (
            []
            if future
            else [tr("T0 is fully covered and settles at once. Sn settles n trading days later.")]
        )
        notes += [tr("A lot is a sum of money, and a price is a rate a year.")] if kind.is_loan else []
        self.note.setText(" ".join(notes))
        if board and self._old is None and not self.band.isModified():
            self.band.setText(board.profile.bands.get(kind, ""))

    def _show(self, old: Instrument) -> None:
        market = self.mirror.markets[old.ticker]
        for field, text in (
            (self.ticker, old.ticker),
            (self.name, old.name),
            (self.unit, old.unit),
            (self.basis, old.basis),
            (self.currency, old.currency),
        ):
            field.setText(text)
        choose(self.board, old.board)
        choose(self.kind, old.kind)
        self.qualified_only.setChecked(old.qualified_only)
        if old.bond:
            self.par.set_value(formats.roubles(old.bond.par))
            self.issued.setText(formats.day(old.bond.issued) if old.bond.issued else "")
            lines = (
                f"{formats.day(day)} {'?' if paid is None else formats.bare(formats.roubles(paid))}"
                for day, paid in old.bond.coupons
            )
            self.coupons.setPlainText("\n".join(lines))
        choose(self.settlement, wording.settlement(old.settlement))
        self.delivers.setText(old.delivers)
        self.margin.set_value(amounts.to_decimal(old.margin, 2))
        self.sell_margin.set_value(old.sell_margin and amounts.to_decimal(old.sell_margin, 2))
        self.forfeit.set_value(old.forfeit and amounts.to_decimal(old.forfeit, 2))
        if loan := old.loan:
            choose(self.loan_kind, loan.kind)
            self.days.set_value(loan.days)
            self.early_rate.set_value(old.decimal(loan.early_rate) or None)
            self.basket.setText(", ".join(loan.basket))
            self.discount.set_value(amounts.to_decimal(loan.discount, 2))
        if old.future:
            self.expiry.setText(formats.day(old.future.expiry))
            self.tick_value.set_value(formats.roubles(old.future.tick_value))
            self.capped.setChecked(old.future.capped)
            choose(self.main, old.future.main)
            self.leeway.set_value(amounts.to_decimal(old.future.leeway, 2))
        self.issuer.set_code(old.issuer)
        self.delivery_days.set_value(old.delivery_days)
        self.tolerance.set_value(amounts.to_decimal(old.tolerance, 2))
        self.modes.narrow(old.modes)
        self.order_types.offer(self.mirror.profile(old).order_types)
        self.order_types.narrow(old.order_types)
        self.tick.set_value(old.decimal(old.tick))
        self.lot.set_value(old.lot)
        self.base.set_value(market.base and old.decimal(market.base))
        self.band.set_value(market.band and amounts.to_decimal(market.band, 2))
        self.in_force.setChecked(old.listing is Listing.IN_FORCE)
        fixed: list[QWidget] = [self.ticker]
        if old.listing is not Listing.DRAFT:
            fixed += [self.board, self.kind, self.lot, self.currency, self.in_force]
            fixed += [self.settlement, self.delivers, self.tick_value, self.capped]
            fixed += [self.delivery_days, self.tolerance, *([self.tick] if old.future else [])]
        if old.listing is Listing.IN_FORCE:
            fixed += [self.base, self.band]
            self.message.say(
                tr(
                    "The tick and terms change only overnight or in a suspension. The Makler resets the band."
                ),
                "muted",
            )
        for widget in fixed:
            widget.setEnabled(False)


def _share(field: NumberEdit, least: int, most: int) -> int | None:
    """In hundredths of a per cent."""
    return None if field.isHidden() else field.within(2, least, most)
