"""Surveillance: criteria, alerts and cases (SPIMEX 12, App. 12), and market makers' obligations (SPB 6.3)."""

from datetime import date
from enum import StrEnum
from typing import Annotated

from msgspec import Meta

from engine.protocol.amounts import WHOLE
from engine.protocol.base import MAX_LIST, MAX_LOTS, Code, Integer, Text, Value
from engine.protocol.commands import Command
from engine.protocol.directory import Numbered, Record, Thresholds
from engine.protocol.instrument import Share

MOST_FINE_UNITS_IN_A_CASE = 20
ANSWER_DAYS, DAYS_AFTER_ANSWER, DAYS_WITHOUT_ANSWER = 15, 30, 45


class Criterion(StrEnum):
    """In the order of SPIMEX App. 12."""

    CURRENT = "current"
    LAST = "last"
    PREVIOUS = "previous"
    RUN = "run"
    CROSS = "cross"
    MUTUAL = "mutual"
    AHEAD = "ahead"


class CaseStep(StrEnum):
    REQUEST = "request"
    ANSWER = "answer"
    NOTE = "note"
    CLOSE = "close"


class Finding(StrEnum):
    NOTHING = "nothing"
    BREACH = "breach"
    MANIPULATION = "manipulation"
    REFERRED = "referred"  # to the regulator (12.9)


class Sanction(StrEnum):
    """SPIMEX 12.4."""

    WARNING = "warning"
    FINE = "fine"
    SUSPENSION = "suspension"
    EXPULSION = "expulsion"


class Watch(Record, frozen=True):
    """A board's thresholds, where the Makler has changed its profile's."""

    board: str
    thresholds: Thresholds

    @property
    def key(self) -> str:
        return self.board


class Alert(Numbered, frozen=True):
    """A non-standard order or trade, with its evidence. `price` is set against `reference`."""

    ticker: str
    criterion: Criterion
    participants: tuple[str, ...]
    order: int
    price: int
    reference: int | None = None
    trades: tuple[int, ...] = ()


class CaseEntry(Value, frozen=True):
    time: int
    user: str
    step: CaseStep
    text: str


class Case(Numbered, frozen=True):
    """An inquiry into alerts. Its deadlines run from the request (SPIMEX 12.6, 12.7)."""

    participant: str
    alerts: tuple[int, ...]
    entries: tuple[CaseEntry, ...]
    answer_by: date | None = None
    answered: date | None = None
    finish_by: date | None = None
    closed: int = 0
    finding: Finding | None = None
    sanction: Sanction | None = None
    fine_units: int = 0


class Quoting(Record, frozen=True):
    """A market maker's terms in an instrument, and on how many of the `day`'s trading `minutes` it `met`
    them.

    It must show `lots` on each side within `spread` of the bid, for `share` of the time; both are in
    hundredths of a per cent. With no lots the obligation has ended.
    """

    participant: str
    ticker: str
    spread: int
    lots: int
    share: int
    day: date
    minutes: int = 0
    met: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.participant, self.ticker

    @property
    def is_kept(self) -> bool:
        return self.met * WHOLE >= self.minutes * self.share


class SetThresholds(Command, frozen=True):
    board: Code
    thresholds: Thresholds
    reason: Text


class OpenCase(Command, frozen=True):
    participant: Code
    alerts: Annotated[tuple[Integer, ...], Meta(max_length=MAX_LIST)]
    reason: Text


class ActOnCase(Command, frozen=True):
    """The text of a request or a decision goes to the participant. Closing takes a `finding`."""

    number: Integer
    step: CaseStep
    text: Text
    finding: Finding | None = None
    sanction: Sanction | None = None
    fine_units: Annotated[int, Meta(ge=0, le=MOST_FINE_UNITS_IN_A_CASE)] = 0


class SetQuoting(Command, frozen=True):
    participant: Code
    ticker: Code
    spread: Share
    lots: Annotated[int, Meta(ge=0, le=MAX_LOTS)]
    share: Share
