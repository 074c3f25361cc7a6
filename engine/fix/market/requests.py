"""Reading a Market Data Request, and why one may be refused."""

from dataclasses import dataclass, field
from enum import StrEnum

from engine.client.mirror import Mirror
from engine.common.resources import later
from engine.fix.market.entries import Kind, Picture
from engine.fix.wire.message import Message
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason
from engine.protocol.terms import Listing

SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE = "0", "1", "2"
MAX_ID_LENGTH = 64
UNSUPPORTED = later("{tag}={value} is not supported")
NO_ENGINE = later("The engine is away; ask again when it is back")


class Why(StrEnum):
    """MDReqRejReason, tag 281."""

    UNSAID = ""
    SYMBOL = "0"
    DUPLICATE = "1"
    BANDWIDTH = "2"
    REQUEST_TYPE = "4"
    DEPTH = "5"
    UPDATE_TYPE = "6"
    AGGREGATION = "7"
    ENTRY_TYPE = "8"
    BOARD = "9"


class Declined(Exception):
    def __init__(self, why: Why, text: str, /, **figures: object) -> None:
        self.why, self.text, self.figures = why, text, figures


@dataclass(eq=False, slots=True)
class Request:
    """`shown` is what the broker has been sent of each instrument. It is `current` unless a W is due."""

    id: str
    tickers: tuple[str, ...]
    kinds: frozenset[Kind]
    levels: int
    lasting: bool
    incremental: bool
    shown: dict[str, Picture] = field(default_factory=dict)
    current: bool = False


def is_listed(instrument: Instrument) -> bool:
    """As in the workstation's market watch: neither a draft nor ended."""
    return instrument.listing in (Listing.IN_FORCE, Listing.SUSPENDED)


def read(message: Message, mirror: Mirror) -> Request:
    """A snapshot or a subscription. Raises Declined."""
    name, manner, depth = message.need(262), message.need(263), message.need(264)
    if len(name) > MAX_ID_LENGTH:
        raise Declined(Why.UNSAID, later("262 has at most {most} characters"), most=MAX_ID_LENGTH)
    lasting, update = manner == SUBSCRIBE, message.get(265, "1")
    for why, tag, good in (
        (Why.REQUEST_TYPE, 263, manner in (SNAPSHOT, SUBSCRIBE)),
        (Why.DEPTH, 264, depth.isascii() and depth.isdigit() and len(depth) < 11),
        (Why.UPDATE_TYPE, 265, update in ("0", "1")),
        (Why.AGGREGATION, 266, message.get(266, "Y") == "Y"),
    ):
        if not good:
            raise Declined(why, UNSUPPORTED, tag=tag, value=message.get(tag)[:MAX_ID_LENGTH])
    return Request(name, _tickers(message, mirror), _kinds(message), int(depth), lasting, update == "1")


def _kinds(message: Message) -> frozenset[Kind]:
    message.need(267)
    kinds, known = message.every(269), set(Kind)
    if not kinds:
        raise Declined(Why.ENTRY_TYPE, UNSUPPORTED, tag=267, value=0)
    for kind in kinds:
        if kind not in known:
            raise Declined(Why.ENTRY_TYPE, UNSUPPORTED, tag=269, value=kind[:MAX_ID_LENGTH])
    return frozenset(map(Kind, kinds))


def _tickers(message: Message, mirror: Mirror) -> tuple[str, ...]:
    message.need(146)
    tickers, boards = tuple(dict.fromkeys(message.every(55))), set(message.every(336))
    if not tickers:
        raise Declined(Why.SYMBOL, UNSUPPORTED, tag=146, value=0)
    for ticker in tickers:
        instrument = mirror.instruments.get(ticker)
        if instrument is None or not is_listed(instrument):
            raise Declined(Why.SYMBOL, Reason.UNKNOWN_INSTRUMENT.wording, code=ticker[:MAX_ID_LENGTH])
        if boards and instrument.board not in boards:
            text = later("{ticker} trades on board {board}")
            raise Declined(Why.BOARD, text, ticker=ticker, board=instrument.board)
    return tickers
