"""The demo's auctions: one robot keeps announcing them, and the others bid in whichever are running."""

import random
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import timedelta

import msgspec

from engine.checks.tables import RecordTables
from engine.protocol.clock import DAY, MINUTE, start_of, to_moscow
from engine.protocol.commands import PlaceOrder
from engine.protocol.day import trading_day_from
from engine.protocol.instrument import Instrument
from engine.protocol.periods import instant
from engine.protocol.tenders import AnnounceTender, Schedule, Tender, TenderTerms
from engine.protocol.terms import Phase, Pricing, Stage, TenderKind
from engine.simulation.robots import SEED, Send

BIDS_EACH = 3
LEAST_COLLECTION = 5 * MINUTE
SPREAD_TICKS = 40


class Offering(msgspec.Struct):
    """An auction that the demo repeats. `limit` is a decimal price or rate."""

    kind: TenderKind
    ticker: str
    lots: int
    limit: str
    open: bool = False
    non_competitive: bool = False
    most_value: int | None = None


def _within_hours(known: RecordTables, instrument: Instrument, opens: int, wanted: int) -> int:
    """The time nearest to `wanted` at which bids can be frozen, on that day or else the next trading day."""
    day, timetable = to_moscow(wanted).date(), known.timetables.get(instrument.board)
    hours = [period for period in timetable.usual if period.phase is Phase.OPEN] if timetable else []
    if not hours:
        return min(wanted, start_of(day) + DAY - 2 * MINUTE)
    latest = known.boards[instrument.board].profile.money_auctions_end if instrument.loan else None
    for _ in range(2):
        day = trading_day_from(day, known.calendar_of(instrument))
        spans = [
            (
                max(instant(day, period.start), opens) + LEAST_COLLECTION,
                min(instant(day, period.end), instant(day, latest or period.end)) - LEAST_COLLECTION,
            )
            for period in hours
        ]
        if times := [min(max(wanted, first), last) for first, last in spans if first <= last]:
            return min(times, key=lambda time: abs(time - wanted))
        day += timedelta(days=1)
    return wanted


def announcement(known: RecordTables, offering: Offering, opens: int, freezes: int) -> AnnounceTender:
    instrument = known.instruments[offering.ticker]
    freezes = _within_hours(known, instrument, opens, freezes)
    terms = TenderTerms(
        offering.kind,
        offering.ticker,
        to_moscow(freezes).date(),
        offering.lots,
        Schedule(opens // MINUTE * MINUTE, 0, freezes, freezes + MINUTE),
        open=offering.open,
        limit=instrument.units(offering.limit),
        non_competitive=offering.non_competitive,
        automatic=True,
        most_value=offering.most_value and offering.most_value * 100,
    )
    return AnnounceTender(terms)


class Auctioneer:
    def __init__(
        self,
        firms: Mapping[str, str],
        send: Send,
        known: RecordTables,
        offerings: Sequence[Offering],
        minutes: int,
    ) -> None:
        """`firms` are by their robots; the first is the initiator. Bids are collected for `minutes`."""
        self._firms, self._users, self._send, self._known = firms, list(firms), send, known
        self._offerings, self._minutes = offerings, minutes
        self._random, self._sent = random.Random(SEED), Counter[tuple[str, int]]()

    def act(self, now: int) -> None:
        running = [tender for tender in list(self._known.tenders.values()) if not tender.stage.is_over]
        for offering in self._offerings:
            if not any((t.terms.kind, t.terms.ticker) == (offering.kind, offering.ticker) for t in running):
                self._announce(offering, now)
        for tender in running:
            user = self._random.choice(self._users)
            invited = tender.stage is Stage.COLLECTING and tender.initiator != self._firms[user]
            if invited and self._sent[user, tender.number] < BIDS_EACH:
                self._sent[user, tender.number] += 1
                self._send(user, self._bid(tender))

    def _announce(self, offering: Offering, now: int) -> None:
        instrument, freezes = self._known.instruments[offering.ticker], now + self._minutes * MINUTE
        if notice := self._known.boards[instrument.board].profile.tender_notice_days:
            day = trading_day_from(to_moscow(now).date() + timedelta(days=notice), self._known.calendar)
            freezes = start_of(day) + DAY // 2
        self._send(self._users[0], announcement(self._known, offering, now, freezes))

    def _bid(self, tender: Tender) -> PlaceOrder:
        terms, chance = tender.terms, self._random
        instrument = self._known.instruments[terms.ticker]
        usual = (
            instrument.units(15)
            if terms.kind is TenderKind.COUPON
            else self._known.markets[terms.ticker].base
        )
        better = 0 if terms.pricing is Pricing.FIXED else terms.kind.sign * chance.randint(0, SPREAD_TICKS)
        price = instrument.on_tick(terms.limit or usual or 0) + better * instrument.tick
        lots = min(
            max(terms.lots * chance.randint(5, 25) // 100, terms.least_lots or 1),
            terms.most_lots or terms.lots,
        )
        pledge = next(iter(instrument.loan.basket), "") if instrument.loan else ""
        return PlaceOrder(terms.ticker, terms.kind.bid_side, price, lots, tender=tender.number, pledge=pledge)
