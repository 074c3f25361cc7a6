"""The link to the engine, brought onto the interface thread in batches."""

import itertools
import time
from collections import defaultdict, deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

import shiboken6
from PySide6.QtCore import QObject, Qt, QTimer, Signal

from engine.client import Link, LinkState, Mirror, Notification, Snapshot, Status
from engine.protocol.clock import SECOND
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, PlaceOrder
from engine.protocol.connection import Connection
from engine.protocol.directory import Record
from engine.protocol.messages import Answer, Body
from engine.protocol.quotes import Print
from engine.protocol.refusals import Refusal
from engine.protocol.second_factor import NewFactor
from engine.protocol.stops import AmendStop, CancelStop, PlaceStop
from workstation.i18n import later
from workstation.models.tape import Tape

R = TypeVar("R", bound=Record)
BATCH_MS = 25
RECORDS_PER_TURN = 1500
# Not one of the engine's reasons, so it is its own wording.
NOT_SENT = Refusal(later("Not sent: there is no link to the exchange"))
# While one of these has no answer, nobody can say what is in the market.
_MOVES_ORDERS = PlaceOrder | AmendOrder | CancelOrder | CancelAll | PlaceStop | AmendStop | CancelStop


class Batch:
    """The records that arrived together."""

    def __init__(self) -> None:
        self.by_kind: defaultdict[type[Record], list[Any]] = defaultdict(list)

    def of(self, kind: type[R]) -> list[R]:
        return self.by_kind.get(kind, [])

    def has(self, *kinds: type[Record]) -> bool:
        return any(kind in self.by_kind for kind in kinds)


class _Answered(NamedTuple):
    serial: int
    future: Future[Answer]


class Unanswered(NamedTuple):
    body: Body
    time: int
    owner: QObject | None
    on_answer: Callable[[Answer], None] | None


class Session(QObject):
    # The mirror is about to be replaced, and still holds what was last known.
    reloading = Signal()
    reloaded = Signal()
    changed = Signal(object)
    status_changed = Signal()
    unknown_changed = Signal()
    # Just before `reloaded`, if the exchange has been restored meanwhile.
    went_back = Signal()
    _arrived = Signal()
    # For so long an order may go unanswered before its outcome is shown as unknown.
    unknown_after_ms = 1000

    def __init__(
        self,
        connection: Connection,
        user: str,
        password: str,
        new_password: str = "",
        code: str = "",
        new_factor: NewFactor | None = None,
    ) -> None:
        super().__init__()
        self.connection = connection
        self.mirror = Mirror()
        self.tape = Tape()
        self.status = Status(LinkState.OFFLINE)
        # Orders and cancels whose answer is overdue, by a negative number that no real order has.
        self.unknown: dict[int, Unanswered] = {}
        self._unanswered: dict[int, Unanswered] = {}
        self._serials = itertools.count(-1, -1)
        self._followers: dict[int, str] = {}
        self._inbox: deque[Notification | _Answered] = deque()
        self._signalled = False
        self.pace = 1.0
        self._clock = 0, time.monotonic()
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._drain)
        self._arrived.connect(self._schedule, Qt.ConnectionType.QueuedConnection)
        self.link = Link(connection, user, password, self._post, new_password, code, new_factor)

    @property
    def online(self) -> bool:
        return self.status.state is LinkState.ONLINE

    @property
    def awaits_answer(self) -> bool:
        return bool(self._unanswered)

    def now(self) -> int:
        """The exchange's time, whatever this machine's clock says."""
        stamp, when = self._clock
        return stamp + round((time.monotonic() - when) * self.pace * SECOND)

    def send(
        self,
        body: Body,
        owner: QObject | None = None,
        on_answer: Callable[[Answer], None] | None = None,
        request_id: str | None = None,
        seconds: float | None = None,
    ) -> None:
        """`on_answer` is dropped if its `owner` is gone by then. Nothing is queued while the link is down.

        `request_id` and `seconds` are as in `Link.submit`.
        """
        if not self.online:
            if on_answer:
                on_answer(Answer("", refusal=NOT_SENT))
            return
        serial = next(self._serials)
        self._unanswered[serial] = Unanswered(body, self.now(), owner, on_answer)
        sent = self.link.submit(body, request_id, seconds)
        sent.add_done_callback(lambda future: self._post(_Answered(serial, future)))
        if isinstance(body, _MOVES_ORDERS):
            QTimer.singleShot(self.unknown_after_ms, self, lambda: self._mark_unknown([serial]))

    def follow(self, follower: object, ticker: str) -> None:
        """Keep depth coming for a panel; an empty ticker stops it."""
        before = set(self._followers.values())
        self._followers.pop(id(follower), None)
        if ticker:
            self._followers[id(follower)] = ticker
        after = set(self._followers.values())
        for dropped in before - after:
            self.mirror.depths.pop(dropped, None)
            self.mirror.places.pop(dropped, None)
        if after != before:
            self.link.follow(after)

    def close(self) -> None:
        self.blockSignals(True)
        self.link.close()
        self._timer.stop()
        self._inbox.clear()

    def _post(self, item: Notification | _Answered) -> None:
        """On the link's thread."""
        self._inbox.append(item)
        if not self._signalled:
            self._signalled = True
            self._arrived.emit()

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._drain()

    def _drain(self) -> None:
        self._signalled = False
        if not self._inbox:
            return
        records: list[Record] = []
        while self._inbox and len(records) < RECORDS_PER_TURN:
            item = self._inbox.popleft()
            if isinstance(item, Status | Snapshot | _Answered):
                self._absorb(records)
                records = []
                self._take(item)
            else:
                self._clock = item.time, time.monotonic()
                records += item.records
        self._absorb(records)
        # After a quiet spell news is shown at once; in a rush it is gathered for a moment.
        self._timer.start(0 if self._inbox else BATCH_MS)

    def _absorb(self, records: list[Record]) -> None:
        if records:
            batch = Batch()
            for record in records:
                batch.by_kind[type(record)].append(record)
            self.mirror.apply(records)
            self.tape.extend(batch.of(Print))
            self.changed.emit(batch)

    def _take(self, item: Status | Snapshot | _Answered) -> None:
        if isinstance(item, Snapshot):
            self.reloading.emit()
            self._clock = item.time, time.monotonic()
            self.pace = item.pace
            self.mirror.reset(item.user, item.records)
            self.tape.clear()
            self.tape.extend([record for record in item.records if isinstance(record, Print)])
            if item.went_back:
                self.went_back.emit()
            self.reloaded.emit()
        elif isinstance(item, Status):
            self.status = item
            if not self.online:
                self._mark_unknown(list(self._unanswered))
            self.status_changed.emit()
        elif item.future.exception() is None:
            # One that the link closed on stays unknown: it may have run.
            _, _, owner, on_answer = self._unanswered.pop(item.serial)
            if self.unknown.pop(item.serial, None):
                self.unknown_changed.emit()
            if on_answer and (owner is None or shiboken6.isValid(owner)):
                on_answer(item.future.result())

    def _mark_unknown(self, serials: list[int]) -> None:
        overdue = {
            serial: waiting
            for serial in serials
            if (waiting := self._unanswered.get(serial)) and isinstance(waiting.body, _MOVES_ORDERS)
        }
        if overdue.keys() - self.unknown.keys():
            self.unknown |= overdue
            self.unknown_changed.emit()
