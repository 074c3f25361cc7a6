"""Dialogs for the exchange itself: its sections, indices and boards, and the state of specifications."""

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QTableWidget,
    QWidget,
)

from engine.checks import notice
from engine.client import Mirror
from engine.protocol import amounts, setup
from engine.protocol.directory import Board, Profile, Section
from engine.protocol.instrument import Instrument
from engine.protocol.messages import Answer
from engine.protocol.queries import ListProfiles
from engine.protocol.terms import InstrumentKind, Listing
from workstation import formats, wording
from workstation.i18n import later, tr
from workstation.session import Session
from workstation.staff.notice import watch_notice
from workstation.widgets import dialogs
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import BadField, NumberEdit, choose, empty, fill_combo, needed_text, typed_day

LIFE_CYCLE = {
    Listing.IN_FORCE: (later("Put in force"), later("Put these in force? The Makler can then open them.")),
    Listing.SUSPENDED: (later("Suspend"), later("Suspend these? They close, and their orders are annulled.")),
    Listing.ENDED: (later("End"), later("End these for good? Their orders are annulled.")),
}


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


def shares_of(mirror: Mirror, section: Section) -> list[Instrument]:
    return [
        i
        for i in mirror.instruments.values()
        if i.kind is InstrumentKind.SHARE and mirror.boards[i.board].section == section.code
    ]


class IndexDialog(CommandDialog):
    name: QLineEdit
    members: QTableWidget

    def __init__(self, parent: QWidget, session: Session, section: Section) -> None:
        super().__init__(parent, session, "index")
        mirror, self._section = self.mirror, section.code
        old = mirror.indices.get(section.code)
        shares = shares_of(mirror, section)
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
        if self.profile.currentIndex() < 0:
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
        if self._old is None:
            # It cannot be changed later, so none is taken for granted.
            self.profile.setCurrentIndex(-1)


class ListingDialog(CommandDialog):
    """Sends one command for each instrument in turn, and stops at one that is refused."""

    summary: QLabel
    effective: QLineEdit
    notice: QLabel

    def __init__(self, parent: QWidget, session: Session, listing: Listing, chosen: list[Instrument]) -> None:
        verb, question = map(tr, LIFE_CYCLE[listing])
        super().__init__(parent, session, "listing", verb, verb)
        known = self.mirror.instruments
        along = [known[ticker] for each in chosen for ticker in notice.taken_along(known, each, listing)]
        self._listing, self._left = listing, [each.ticker for each in chosen if each not in along]
        names = dict.fromkeys(f"{each.ticker}  {each.name}" for each in (*chosen, *along))
        self.summary.setText(dialogs.listing(question, list(names)))
        # The rulebooks ask for notice of a new specification and of its end, but not of a suspension.
        usual = listing is Listing.ENDED or any(each.listing is Listing.DRAFT for each in chosen)
        watch_notice(self.effective, self.notice, self.mirror, usual, chosen)
        if listing is not Listing.IN_FORCE:
            # A second, hasty Enter must not do it.
            self.cancel.setDefault(True)

    def build(self) -> setup.SetListing:
        return setup.SetListing(self._left[0], self._listing, typed_day(self.effective))

    def succeeded(self, answer: Answer) -> None:
        del self._left[0]
        if self._left:
            self._try()
        else:
            self.accept()

    def complain(self, text: str) -> None:
        super().complain(f"{self._left[0]}: {text}")
