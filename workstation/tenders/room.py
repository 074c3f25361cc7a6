"""One auction's window: its terms and stage, and under them the bidder's side or the initiator's."""

from typing import Self, cast

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QTabWidget

from engine.protocol.messages import Answer
from engine.protocol.queries import GetTender
from engine.protocol.tenders import Bid, Tender, TenderDepth
from engine.protocol.trading import Fill, Order, Trade
from workstation import printer, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.session import Batch
from workstation.tenders import documents, words
from workstation.tenders.book import BidBookPanel
from workstation.tenders.listing import time_left
from workstation.tenders.terms_grid import TermsGrid
from workstation.tenders.ticket import BidderPanel
from workstation.widgets.composite import Composite
from workstation.widgets.fields import Message, set_tone
from workstation.widgets.timing import Throttle

REFETCH_MS = 150


class RoomPanel(Composite):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tender: Tender | None = None
        self._bids: list[Bid] = []
        self.heading, self.stage = (QLabel(self, textFormat=Qt.TextFormat.PlainText) for _ in range(2))
        self.heading.setWordWrap(True)
        set_tone(self.heading, "heading")
        self.bar.addWidget(self.heading, 1)
        self.bar.addWidget(self.stage)
        self.notice = self.add_button(tr("Results notice…"), lambda: self._save(False))
        self.register = self.add_button(tr("Register of bids…"), lambda: self._save(True))
        self.terms, self.outcome = TermsGrid(), Message(self)
        self.tabs = QTabWidget(self, documentMode=True)
        self.book, self.bidder = self.part(BidBookPanel(context)), self.part(BidderPanel(context))
        self.tabs.addTab(self.book, tr("The bid book"))
        self.tabs.addTab(self.bidder, tr("Our bids"))
        for widget in (self.terms, self.outcome):
            self.column.addWidget(widget)
        self.column.addWidget(self.tabs, 1)
        self._refetch = Throttle(self, REFETCH_MS, self._fetch)
        self._clock = Throttle(self, 1000, self._show_stage)
        self._display()

    def enter(self, tender: Tender) -> None:
        self.tender, self._bids = tender, []
        user = self.mirror.user
        runs = user.role.is_staff or tender.is_run_by(user)
        self.tabs.setCurrentWidget(self.book if runs else self.bidder)
        self.tabs.tabBar().setVisible(runs and not user.role.is_staff)
        self.setFocusProxy(self.book if runs else self.bidder)
        self._display()
        self._fetch()

    def reload(self) -> None:
        super().reload()
        self._refetch.poke()

    def link_changed(self) -> None:
        super().link_changed()
        self._refetch.poke()

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        if old.tender:
            self.enter(old.tender)

    def came_into_view(self) -> None:
        self._refetch.poke()

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        number = self.tender.number if self.tender else -1
        if any(tender.number == number for tender in batch.of(Tender)):
            self._fetch()
        elif any(
            record.tender == number
            for kind in (Order, TenderDepth, Trade, Fill)
            for record in batch.by_kind.get(kind, ())
        ):
            self._refetch.poke()

    def _fetch(self) -> None:
        if self.tender:
            self.session.send(GetTender(self.tender.number), self, self._fetched)

    def _fetched(self, answer: Answer) -> None:
        tender = answer.records[0] if answer.records else None
        if isinstance(tender, Tender) and self.tender and tender.number == self.tender.number:
            self.tender, self._bids = tender, [record for record in answer.records if isinstance(record, Bid)]
            self._display()

    def _display(self) -> None:
        tender = self.tender
        for part in (self.terms, self.tabs):
            part.setVisible(tender is not None)
        self.notice.setEnabled(bool(tender and tender.stage.is_over))
        self.register.setEnabled(bool(self._bids))
        if tender is None:
            self.outcome.say(tr("Choose an auction in the list of auctions."), "muted")
            return
        self.heading.setText(words.title(self.mirror, tender))
        self.terms.display(words.conditions(self.mirror, tender))
        self.outcome.say(words.in_line(words.outcome(self.mirror, tender)), "accent")
        self.book.display(tender, self._bids)
        self.bidder.display(tender, self._bids)
        self._show_stage()

    def _show_stage(self) -> None:
        if tender := self.tender:
            left = time_left(tender, self.session.now())
            self.stage.setText(" · ".join(filter(None, (wording.name(tender.stage), left))) + "  ")
            set_tone(self.stage, "muted" if tender.stage.is_over else "call")
            if left:
                self._clock.poke()

    def _save(self, with_bids: bool) -> None:
        tender = cast(Tender, self.tender)
        printed = (
            documents.register(self.mirror, tender, self._bids)
            if with_bids
            else documents.results_notice(self.mirror, tender)
        )
        name = f"auction-{tender.number}-{'bids' if with_bids else 'results'}"
        printer.to_pdf(self, name, printed, self.context.focus.told.emit)
