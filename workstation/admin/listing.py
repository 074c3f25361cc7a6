"""Dialogs for the exchange itself and what it trades: sections, boards and instruments."""

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHeaderView,
    QLineEdit,
    QPlainTextEdit,
    QTableWidget,
    QWidget,
)

from engine.imports.errors import Unreadable
from engine.imports.instruments import parse_coupons
from engine.protocol import amounts, setup
from engine.protocol.base import MAX_PRECISION
from engine.protocol.directory import Board, Profile, Section
from engine.protocol.instrument import Bond, Instrument
from engine.protocol.messages import Answer
from engine.protocol.queries import ListProfiles
from engine.protocol.terms import InstrumentKind, Listing
from workstation import formats, wording
from workstation.i18n import tr
from workstation.session import Session
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import BadField, NumberEdit, choose, empty, fill_combo, needed_text, typed_day


class VenueDialog(CommandDialog):
    name: QLineEdit
    four_eyes: NumberEdit

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "venue")
        limit = self.mirror.venue.four_eyes_above
        self.name.setText(self.mirror.venue.name)
        self.four_eyes.set_value(None if limit is None else formats.roubles(limit))

    def build(self) -> setup.SaveVenue:
        return setup.SaveVenue(needed_text(self.name), self.four_eyes.units(amounts.MONEY_PRECISION))


class SectionDialog(CommandDialog):
    code: QLineEdit
    name: QLineEdit

    def __init__(self, parent: QWidget, session: Session, old: Section | None = None) -> None:
        super().__init__(parent, session, "section")
        self._old = old
        if old:
            self.code.setText(old.code)
            self.code.setEnabled(False)
            self.name.setText(old.name)

    def build(self) -> setup.SaveSection:
        return setup.SaveSection(needed_text(self.code), needed_text(self.name), self._old is not None)


class IndexDialog(CommandDialog):
    name: QLineEdit
    members: QTableWidget

    def __init__(self, parent: QWidget, session: Session, section: Section) -> None:
        super().__init__(parent, session, "index")
        mirror, self._section = self.mirror, section.code
        old = mirror.indices.get(section.code)
        shares = [
            i
            for i in mirror.instruments.values()
            if i.kind is InstrumentKind.SHARE and mirror.boards[i.board].section == section.code
        ]
        self.name.setText(old.name if old else section.code)
        self.weights = {share.ticker: NumberEdit() for share in shares}
        self.members.setRowCount(len(shares))
        self.members.setColumnCount(1)
        self.members.setHorizontalHeaderLabels([tr("Weight")])
        self.members.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.members.setVerticalHeaderLabels([f"{share.ticker}  {share.name[:40]}" for share in shares])
        self.members.setTabKeyNavigation(False)
        for row, (ticker, field) in enumerate(self.weights.items()):
            field.set_value(old.weights.get(ticker) if old else None)
            self.members.setCellWidget(row, 0, field)

    def build(self) -> setup.SaveIndex:
        weights = {
            ticker: field.needed_whole() for ticker, field in self.weights.items() if field.text().strip()
        }
        return setup.SaveIndex(self._section, needed_text(self.name), weights)


class BoardDialog(CommandDialog):
    code: QLineEdit
    name: QLineEdit
    section: QComboBox
    profile: QComboBox
    timetabled: QCheckBox

    def __init__(self, parent: QWidget, session: Session, old: Board | None = None) -> None:
        super().__init__(parent, session, "board")
        self._old, self._profiles = old, dict[str, Profile]()
        fill_combo(self.section, [(s.code, f"{s.code}  {s.name}") for s in self.mirror.sections.values()])
        if old is None:
            session.send(ListProfiles(), self, self._list_profiles)
            return
        self.code.setText(old.code)
        self.name.setText(old.name)
        choose(self.section, old.section)
        self._list_profiles(Answer("", (old.profile,)))
        self.timetabled.setChecked(
            old.code in self.mirror.timetables and bool(self.mirror.timetables[old.code].usual)
        )
        for fixed in (self.code, self.section, self.profile, self.timetabled):
            fixed.setEnabled(False)

    def build(self) -> setup.SaveBoard:
        code, name = needed_text(self.code), needed_text(self.name)
        if not self.section.count():
            raise BadField(self.section, tr("add a section first"))
        if not self._profiles:
            raise empty(self.profile)
        profile = self._profiles[self.profile.currentData()]
        return setup.SaveBoard(
            code,
            name,
            self.section.currentData(),
            profile,
            self._old is not None,
            self.timetabled.isChecked(),
        )

    def _list_profiles(self, answer: Answer) -> None:
        if answer.refusal:
            self.complain(wording.refusal(answer.refusal))
        self._profiles = {record.name: record for record in answer.records if isinstance(record, Profile)}
        fill_combo(
            self.profile, [(name, f"{name}  {tr(profile.title)}") for name, profile in self._profiles.items()]
        )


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
    fields: QFormLayout
    kind: QComboBox
    par: NumberEdit
    issued: QLineEdit
    coupons: QPlainTextEdit
    qualified_only: QCheckBox
    in_force: QCheckBox

    def __init__(self, parent: QWidget, session: Session, old: Instrument | None = None) -> None:
        super().__init__(parent, session, "instrument")
        self._old = old
        fill_combo(
            self.board, [(board.code, f"{board.code}  {board.name}") for board in self.mirror.boards.values()]
        )
        self.tick.setPlaceholderText(tr("0.50 gives prices two decimal places"))
        fill_combo(self.kind, [(kind, wording.name(kind)) for kind in InstrumentKind])
        self.coupons.setMaximumHeight(6 * self.fontMetrics().height())
        if old:
            self._show(old)
        self._kind_chosen()
        for combo in (self.kind, self.board):
            combo.currentIndexChanged.connect(self._kind_chosen)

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
        )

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
        for field in (self.par, self.issued, self.coupons):
            self.fields.setRowVisible(field, kind is InstrumentKind.BOND)
        self.fields.setRowVisible(self.qualified_only, kind.is_security)
        self.fields.setRowVisible(self.basis, kind is InstrumentKind.GOODS)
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
        self.tick.set_value(old.decimal(old.tick))
        self.lot.set_value(old.lot)
        self.base.set_value(market.base and old.decimal(market.base))
        self.band.set_value(market.band and amounts.to_decimal(market.band, 2))
        self.in_force.setChecked(old.listing is Listing.IN_FORCE)
        fixed: list[QWidget] = [self.ticker]
        if old.listing is not Listing.DRAFT:
            fixed += [self.board, self.kind, self.lot, self.currency, self.in_force]
        if old.listing is Listing.IN_FORCE:
            fixed += [self.tick, self.base, self.band, self.par, self.issued, self.coupons]
            self.message.say(
                tr("Suspend the instrument to change its tick. The Makler resets its band."), "muted"
            )
        for widget in fixed:
            widget.setEnabled(False)
