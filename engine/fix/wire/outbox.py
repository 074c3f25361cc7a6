"""What a session sends: numbering, keeping and resending."""

from collections import deque
from collections.abc import Callable
from datetime import date

from engine.fix.wire import stamps
from engine.fix.wire.codec import decode, encode
from engine.fix.wire.message import Fault, Field, Fields, Rejected
from engine.fix.wire.standard import ADMINISTRATIVE, HEADER, NEAREST
from engine.fix.wire.store import Fate, Store

MOST_RESENT = 2_000
MOST_WAITING_RESENDS = 100
# 999999 is how clients older than FIX 4.2 say it.
_TO_THE_END = (0, 999_999)
_LOGON, _STATUS = "A", "h"
_POSSIBLE_RESEND = ((97, "Y"),)


class Outbox:
    def __init__(self, store: Store, sender: str, target: str, clock: Callable[[], int]) -> None:
        self._store, self._sender, self._target, self._clock = store, sender, target, clock
        self._frames: list[bytes] = []
        # A span with no last number goes on until it has overtaken what is sent meanwhile.
        self._resends: deque[tuple[int, int | None]] = deque()
        # Our Logon's number, until the gap before it has been asked for.
        self._logon = 0
        # A flood of requests must not hold the thread, so only this many are resent between two ticks.
        self._allowance = MOST_RESENT
        self.last_written = clock()

    @property
    def is_resending(self) -> bool:
        return bool(self._resends)

    def write(self, kind: str, body: Fields, resendable: bool = False, header: Fields = ()) -> None:
        number, frame = self._number(kind, body, header)
        if kind == _LOGON:
            self._logon = number
        if resendable or kind in NEAREST:
            self._store.keep(number, kind, Fate.WRITTEN if resendable else Fate.NOT_FOR_RESEND, frame)
        elif kind not in ADMINISTRATIVE:
            self._store.last_unkept = number
        self._frames.append(frame)

    def hold(self, kind: str, body: Fields, header: Fields = ()) -> None:
        """For a broker that has gone: it will find the gap at its next logon."""
        number, frame = self._number(kind, body, header)
        self._store.keep(number, kind, Fate.UNWRITTEN, frame)

    def start_again(self, day: date) -> list[tuple[str, Fields]]:
        """Gives what was held, since no resend can bring it now."""
        self._resends.clear()
        held = self._store.start_again(day)
        return [(kind, _body(decode(frame))) for kind, frame in held if kind != _STATUS]

    def resend(self, first: int, last: int) -> None:
        newest, is_open = self._store.outgoing - 1, last in _TO_THE_END
        if is_open:
            last = max(first, newest)
        if not 1 <= first <= last:
            raise Rejected(Fault.WRONG_VALUE, 16 if first else 7)
        # Many a client cannot ask in parts, and would lose to a reset all that it missed before its Logon.
        # One that asks from 1 wants the whole day, and is filling no gap.
        is_recovery, is_long = is_open and 1 < first < self._logon, last - first >= MOST_RESENT
        if is_long and is_open and first <= self._store.last_unkept:
            # Unread market data soon passes the limit, and is not resent.
            is_long = bool(self._store.nth_from(first, MOST_RESENT + 1))
        if is_long and not is_recovery:
            raise Rejected(Fault.WRONG_VALUE, 16, f"At most {MOST_RESENT} messages are resent at a time")
        if len(self._resends) >= MOST_WAITING_RESENDS:
            raise Rejected(Fault.OTHER, text=f"{MOST_WAITING_RESENDS} resend requests are waiting already")
        if is_recovery:
            self._logon = 0
        if first <= newest:
            self._resends.append((first, None if is_recovery else min(last, newest)))
            self._serve_resends()

    def tick(self) -> None:
        self._allowance = MOST_RESENT
        self._serve_resends()

    def repeat_in_standard_values(self, number: int, tag: str) -> None:
        """The broker has rejected a value of that message. If it was the dialect's, no more such are sent."""
        found = self._store.find(number)
        if not found:
            return
        kind, fate, frame = found
        body = _body(decode(frame))
        if any(field in NEAREST.get(kind, ()) and tag in ("", str(field[0])) for field in body):
            self._store.standard_values = True
            self._store.forget(number)
            if kind != _STATUS or not self._store.has_later(number, kind):
                self.write(kind, body, fate != Fate.NOT_FOR_RESEND, _POSSIBLE_RESEND)

    def undo_turn(self) -> None:
        self._frames.clear()
        self._resends.clear()
        self._store.roll_back()

    def flush(self) -> bytes:
        frames, self._frames = self._frames, []
        self._store.commit()
        return b"".join(frames)

    def _number(self, kind: str, body: Fields, header: Fields) -> tuple[int, bytes]:
        store = self._store
        if store.standard_values and kind in NEAREST:
            body = [(tag, NEAREST[kind].get((tag, str(value)), value)) for tag, value in body]
        number, self.last_written = store.outgoing, self._clock()
        stamp = stamps.write(self.last_written)
        frame = encode(
            kind, [(34, number), (49, self._sender), (52, stamp), (56, self._target), *header, *body]
        )
        store.outgoing += 1
        return number, frame

    def _serve_resends(self) -> None:
        while self._resends and self._allowance > 0:
            first, wanted = self._resends.popleft()
            last = wanted or self._store.outgoing - 1
            if 0 < (rest_from := self._store.nth_from(first, MOST_RESENT + 1)) <= last:
                self._resends.appendleft((rest_from, wanted))
                last = rest_from - 1
            self._allowance -= 1
            for number, frame in self._store.resend(first, last):
                if number > first:
                    self._fill_gap(first, number)
                fields = decode(frame)
                values = dict(fields)
                rest = [field for field in fields if field[0] not in (8, 9, 10, 34, 35, 49, 52, 56)]
                self._duplicate(values[35], number, values[52], rest)
                first = number + 1
                self._allowance -= 1
            if first <= last:
                self._fill_gap(first, last + 1)

    def _fill_gap(self, first: int, following: int) -> None:
        self._duplicate("4", first, stamps.write(self._clock()), [(36, following), (123, "Y")])

    def _duplicate(self, kind: str, number: int, first_sent: str, rest: Fields) -> None:
        self.last_written = self._clock()
        stamp = stamps.write(self.last_written)
        header: list[Field] = [(34, number), (43, "Y"), (49, self._sender), (52, stamp), (56, self._target)]
        # A clock that was set back must not make the original look later than its copy.
        self._frames.append(encode(kind, [*header, (122, min(first_sent, stamp)), *rest]))


def _body(fields: list[tuple[int, str]]) -> list[tuple[int, str]]:
    return [field for field in fields[:-1] if field[0] not in HEADER.tags]
