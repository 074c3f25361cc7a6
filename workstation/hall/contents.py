"""What the hall board says. Whoever is signed in, nothing here identifies a participant (SPB 15.6)."""

from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from engine.checks import halts
from engine.client import Mirror
from engine.protocol.amounts import to_decimal
from engine.protocol.clock import DAY, to_moscow
from engine.protocol.desk import Notice, NoticeKind
from engine.protocol.directory import Board
from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Quote
from engine.protocol.terms import Listing, Phase
from engine.protocol.trading import Market
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.countdown import countdown
from workstation.widgets.watch import watch_columns

ROWS = 10
MOST_NOTICES = 5
_FOR_A_DAY = {
    NoticeKind.ANNOUNCEMENT,
    NoticeKind.TIMETABLE,
    NoticeKind.TRADING_DAY,
    NoticeKind.DAY_OFF,
    NoticeKind.BAND_RESET,
    NoticeKind.BAND_LIFTED,
    NoticeKind.PRICE_SET,
    NoticeKind.SESSION_ANNULLED,
}
_UNTIL_THEIR_TIME = {NoticeKind.RESUMING, NoticeKind.AFTER_CRASH, NoticeKind.PRICE_LIMIT, NoticeKind.SPECIAL}
_WHILE_HALTED = {NoticeKind.HALTED, NoticeKind.INDEX_LIMIT}

Row = Board | Instrument


class Figures(NamedTuple):
    """An instrument's line. A `price` that is not of a trade made today is the official one."""

    bid: str
    ask: str
    price: str
    traded: bool
    change: Decimal | None
    lots: str
    phase: str


def pages(mirror: Mirror) -> list[list[Row]]:
    """Each board's instruments under its heading, which is repeated where a page breaks them."""
    listed: defaultdict[str, list[Instrument]] = defaultdict(list)
    for _, instrument in sorted(mirror.instruments.items()):
        if instrument.listing is Listing.IN_FORCE:
            listed[instrument.board].append(instrument)
    found: list[list[Row]] = [[]]
    for board in sorted((mirror.boards[code] for code in listed), key=lambda b: (b.section, b.code)):
        left = listed[board.code]
        while left:
            room = ROWS - len(found[-1]) - 1
            # A board that would fit on a page of its own is not broken.
            if room < 1 or room < len(left) < ROWS:
                found.append([])
                continue
            found[-1] += [board, *left[:room]]
            left = left[room:]
    return found


def figures(mirror: Mirror, instrument: Instrument) -> Figures:
    """The market watch's own, so the two cannot differ."""
    watch = {column.title: column.value for column in watch_columns(mirror, with_band=False)}

    def shown(title: str) -> str:
        value = watch[title](instrument)
        return formats.number(value) if value else ""

    quote = mirror.quotes.get(instrument.ticker) or Quote(instrument.ticker)
    traded = bool(quote.last) and not quote.indicative
    price, change = (
        shown("Last" if traded else "Official"),
        watch["Change, %"](instrument) if traded else None,
    )
    phase = watch["Phase"](instrument)
    return Figures(shown("Bid"), shown("Ask"), price, traded, change, shown("Volume"), phase)


def heading(mirror: Mirror, board: Board) -> str:
    """With its section's index, if it has one."""
    index = mirror.indices.get(board.section)
    members = (mirror.instruments[ticker] for ticker in index.weights) if index else ()
    if index and any(member.board == board.code for member in members):
        return f"{board.name}  ·  {index.name} {formats.number(to_decimal(index.value, 2))}"
    return board.name


def standing(mirror: Mirror, board: Board, now: int | None) -> tuple[Phase, str]:
    """The phase of most of its instruments and, given the time, how long it lasts."""
    by_phase: defaultdict[Phase, list[Market]] = defaultdict(list)
    for instrument in mirror.instruments.values():
        if instrument.board == board.code and instrument.listing is Listing.IN_FORCE:
            market = mirror.markets[instrument.ticker]
            by_phase[market.phase].append(market)
    phase = max(by_phase, key=lambda each: (len(by_phase[each]), each is Phase.OPEN))
    # One instrument's own halt is not the board's.
    planned = {halt.ticker for halt in mirror.planned_halts.values() if not halt.over}
    usual = min(by_phase[phase], key=lambda market: market.ticker in planned)
    left = "" if now is None else countdown(mirror, usual, now)
    return phase, ", ".join(filter(None, (wording.name(phase), left)))


def announcements(mirror: Mirror, now: int) -> list[str]:
    """The newest of those to everyone that still hold."""
    began = {halt.since for market in mirror.markets.values() for halt in halts.of(market)}
    planned = {(halt.ticker, str(halt.start)) for halt in mirror.planned_halts.values() if not halt.over}

    def holds(notice: Notice) -> bool:
        if notice.kind in _WHILE_HALTED:
            return notice.time in began
        if notice.kind is NoticeKind.HALT_PLANNED:
            return (notice.subject, notice.figures["at"]) in planned
        if notice.kind in _UNTIL_THEIR_TIME:
            return now < int(notice.figures["at"])
        return notice.kind in _FOR_A_DAY and now - notice.time < DAY

    public = (notice for notice in mirror.notices.values() if not notice.participant and holds(notice))
    newest = sorted(public, key=lambda notice: -notice.number)[:MOST_NOTICES]
    return [_worded(mirror, notice) for notice in newest]


def signed(change: Decimal) -> str:
    """The arrow is for those who cannot tell the colours apart."""
    arrow = "▲ " if change > 0 else "▼ " if change < 0 else ""
    return arrow + formats.number(abs(change))


def titles() -> tuple[str, ...]:
    return tr("Instrument"), tr("Bid"), tr("Ask"), tr("Price"), tr("Change, %"), tr("Volume"), tr("Phase")


def _worded(mirror: Mirror, notice: Notice) -> str:
    moment = to_moscow(notice.time)
    day = "" if moment.date() == mirror.venue.day else f"{formats.day(moment.date())} "
    words = notice.text if notice.kind is NoticeKind.ANNOUNCEMENT else wording.notice(notice)
    return f"{day}{moment:%H:%M} — {' '.join(words.split())}"
