"""FIX 4.4's session layer for one connection of an acceptor. It has no socket and no clock of its own."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from engine.fix.wire import stamps
from engine.fix.wire.codec import encode
from engine.fix.wire.gap import Gap
from engine.fix.wire.logon import BadLogon, Logon, read_logon
from engine.fix.wire.message import Fault, Field, Fields, Message, Rejected
from engine.fix.wire.outbox import Outbox
from engine.fix.wire.standard import VERSION
from engine.fix.wire.store import Store
from engine.fix.wire.validation import is_count, validate
from engine.protocol.clock import SECOND

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON = "012345A"
BUSINESS_REJECT = "j"
LOGOUT_WAIT = 2 * SECOND
# A gap that stands still for this long is asked for again, and after so many requests the session ends.
GAP_WAIT = 10 * SECOND
MOST_GAP_REQUESTS = 3
NEW_DAY = "New day: log on again with MsgSeqNum 1"
RESET_FROM_ONE = "MsgSeqNum must be 1 when ResetSeqNumFlag is Y"
# Each of our routing tags, and the broker's tag that it answers.
_ROUTES = ((115, 128), (116, 129), (128, 115), (129, 116), (144, 145), (145, 144))


def first_logout(logon: Logon, text: str, now: int) -> bytes:
    """For a Logon that asks for a reset and cannot be judged. It belongs to no session."""
    return encode(
        LOGOUT, [(34, 1), (49, logon.target), (52, stamps.write(now)), (56, logon.user), (58, text)]
    )


class Session:
    """Made once the password is accepted. After any call, `flush` gives what to write; then heed `closed`.

    `deliver` gets each application message once, in sequence and well formed, and may raise Rejected.
    """

    def __init__(
        self, store: Store, logon: Logon, clock: Callable[[], int], deliver: Callable[[Message], None]
    ) -> None:
        self.closed = self.logged_out = False
        self.reason = ""
        self._store, self._clock, self._deliver = store, clock, deliver
        self._user, self._target = logon.user, logon.target
        self._logon = replace(logon, password="", new_password="")
        self._interval = logon.heartbeat * SECOND
        self._outbox = Outbox(store, logon.target, logon.user, clock)
        self._gap = Gap()
        self._last_heard = self._gap_moved = clock()
        self._gap_requests = self._stale_before = 0
        self._tested_at: int | None = None
        self._leaving_since: int | None = None

    @property
    def day(self) -> date:
        return self._store.day

    @property
    def is_resending(self) -> bool:
        return self._outbox.is_resending

    def open(self, extra: Fields = ()) -> bool:
        """Answers the Logon. If it is refused, the answer is a Logout."""
        number, reset, now = self._logon.number, self._logon.reset, self._clock()
        afresh = reset or self._store.is_of_another_day(now)
        expected = self._store.expects(self._logon, now)
        if reset and number != 1:
            self.refuse(RESET_FROM_ONE)
        elif number < expected:
            self.refuse(_too_low(expected, number))
        else:
            self._answer_logon(afresh, reset, extra)
            if number > expected == 1:
                # Perhaps the broker has not begun the new day, and will resend yesterday's orders.
                self._stale_before = self._store.began - stamps.MOST_SKEW
            self._gap.add(number, None)
            self._catch_up()
        return not self.closed

    def refuse(self, text: str) -> None:
        """In place of `open`. The Logout takes a number, since the broker will count it."""
        now = self._clock()
        held = self._outbox.start_again(self._store.day_at(now)) if self._store.is_of_another_day(now) else []
        self._break_off(text)
        for kind, fields in held:
            self.send(kind, fields)

    def abort(self, text: str) -> None:
        """Undoes all since the last `flush`, and ends. What came meanwhile is asked for at the next logon."""
        self._outbox.undo_turn()
        self._break_off(text)

    def receive(self, message: Message) -> None:
        if self.closed:
            return
        self._last_heard, self._tested_at = self._clock(), None
        if not is_count(message.get(34)):
            self._break_off("MsgSeqNum is missing or is not a number")
            return
        number, kind, expected = int(message.get(34)), message.kind, self._store.incoming
        if not self._is_trusted(message, number):
            return
        if kind == LOGOUT:
            self._answer_logout(message, number)
        elif kind == LOGON and message.get(141) == "Y" and message.get(43) != "Y":
            self._reset(message, number)
        elif kind == SEQUENCE_RESET and message.get(123) != "Y":
            self._take(message)
        elif number == expected:
            self._take_in_turn(message, number)
        elif number < expected:
            self._take_late(message, number)
        elif kind == RESEND_REQUEST:
            # Or two sides with a gap each would wait for one another.
            self._take(message)
            self._gap.add(number, None)
        else:
            self._gap.add(number, message)
        if self._gap.is_open(expected):
            self._catch_up()
            if self._store.incoming != expected:
                self._gap_moved, self._gap_requests = self._last_heard, 1

    def send(self, kind: str, body: Fields, resendable: bool = True, header: Fields = ()) -> None:
        if self._is_live:
            self._outbox.write(kind, body, resendable, header)
        elif resendable:
            self._outbox.hold(kind, body, header)

    def unsupported(self, message: Message) -> None:
        self._reject_business(message, 3, "Unsupported Message Type")

    def tick(self, has_room: bool = True) -> None:
        """A resend goes on only if the connection `has_room`."""
        if self.closed:
            return
        now, outbox, patience = self._clock(), self._outbox, self._interval * 6 // 5
        if has_room:
            outbox.tick()
        # Waits are measured both ways, so that a clock set back does not prolong them.
        if self._leaving_since is not None:
            if abs(now - self._leaving_since) >= LOGOUT_WAIT:
                self._close(self.reason)
        elif self._store.is_of_another_day(now):
            self.logout(NEW_DAY)
        elif self._tested_at is not None:
            if abs(now - self._tested_at) >= patience:
                self._close("no answer to a test request")
        elif abs(now - self._last_heard) >= patience:
            self._tested_at = now
            outbox.write(TEST_REQUEST, [(112, "TEST")])
        elif self._gap.is_open(self._store.incoming) and abs(now - self._gap_moved) >= GAP_WAIT:
            if self._gap_requests < MOST_GAP_REQUESTS:
                self._ask_for_gap(self._gap_requests + 1)
            else:
                self.logout(f"Message {self._store.incoming} was not resent")
        elif abs(now - outbox.last_written) >= self._interval:
            outbox.write(HEARTBEAT, [])

    def logout(self, text: str = "") -> None:
        if self._is_live:
            self._outbox.write(LOGOUT, [(58, text)])
            self._leaving_since, self.reason = self._clock(), text

    def drop(self) -> None:
        self._close("the connection was closed")

    def flush(self) -> bytes:
        """Makes the turn durable, with whatever else was written to the store's database."""
        return self._outbox.flush()

    @property
    def _is_live(self) -> bool:
        return not self.closed and self._leaving_since is None

    def _answer_logon(self, afresh: bool, reset: bool, extra: Fields = ()) -> None:
        held = self._outbox.start_again(self._store.day_at(self._clock())) if afresh else []
        body: list[Field] = [(98, 0), (108, self._interval // SECOND), (141, "Y" if reset else ""), *extra]
        self._outbox.write(LOGON, body)
        for kind, fields in held:
            self.send(kind, fields)

    def _reset(self, message: Message, number: int) -> None:
        try:
            logon = read_logon(message, self._clock())
        except BadLogon as fault:
            self._break_off(f"Bad Logon: {fault}")
            return
        if number != 1:
            self._break_off(RESET_FROM_ONE)
        elif self._is_live:
            self._interval, self._gap = logon.heartbeat * SECOND, Gap()
            self._answer_logon(afresh=True, reset=True)
            self._store.incoming = 2

    def _is_trusted(self, message: Message, number: int) -> bool:
        """Whatever its number, a message of another version, session or time ends this session."""
        sent = stamps.read(message.get(52))
        if message.get(8) != VERSION:
            self.logout("Incorrect BeginString")
        elif message.get(49) not in (self._user, "") or message.get(56) not in (self._target, ""):
            self._expel(message, Fault.COMP_ID)
        elif sent is not None and (
            stamps.is_skewed(sent, self._last_heard)
            or (message.get(43) == "Y" and (stamps.read(message.get(122)) or 0) > sent)
        ):
            self._expel(message, Fault.SENDING_TIME)
        else:
            return True
        self._count(number)
        return False

    def _take_in_turn(self, message: Message, number: int) -> None:
        self._take(message)
        self._count(number)

    def _take_late(self, message: Message, number: int) -> None:
        if message.get(43) == "Y":
            if 122 not in message and message.kind != SEQUENCE_RESET:
                self._reject(message, Rejected(Fault.MISSING_TAG, 122))
        elif message.kind == RESEND_REQUEST:
            self._take(message)
        else:
            self._break_off(_too_low(self._store.incoming, number))

    def _take(self, message: Message) -> None:
        try:
            validate(message)
            if message.get(43) == "Y" and message.kind != SEQUENCE_RESET:
                message.need(122)
            self._act(message)
        except Rejected as fault:
            self._reject(message, fault)

    def _act(self, message: Message) -> None:
        kind = message.kind
        if kind == TEST_REQUEST:
            self.send(HEARTBEAT, [(112, message.get(112))], resendable=False)
        elif kind == RESEND_REQUEST:
            self._outbox.resend(int(message.get(7)), int(message.get(16)))
        elif kind == SEQUENCE_RESET:
            self._skip_to(int(message.get(36)), is_gap_fill=message.get(123) == "Y")
        elif kind == REJECT:
            if self._is_live and int(message.get(373, "0")) == Fault.WRONG_VALUE:
                self._outbox.repeat_in_standard_values(int(message.get(45)), message.get(371))
        elif kind == LOGON:
            self.logout("Already logged on")
        elif kind in (HEARTBEAT, BUSINESS_REJECT):
            pass
        elif not self._is_live:
            self._reject_business(message, 4, "The session was ending")
        elif message.get(43) == "Y" and (stamps.read(message.get(122)) or 0) < self._stale_before:
            raise Rejected(Fault.SENDING_TIME, 122, "It was first sent on an earlier day")
        else:
            self._deliver(message)

    def _skip_to(self, number: int, is_gap_fill: bool) -> None:
        # A gap fill stands for its own number at least.
        if number < self._store.incoming + is_gap_fill:
            raise Rejected(Fault.WRONG_VALUE)
        self._store.incoming = number
        self._gap.drop_below(number)

    def _count(self, number: int) -> None:
        if number == self._store.incoming:
            self._store.incoming += 1
            if number in self._gap:
                self._gap.pop(number)

    def _catch_up(self) -> None:
        while not self.closed and (number := self._store.incoming) in self._gap:
            message = self._gap.pop(number)
            if message:
                self._take(message)
            self._count(number)
        if self._is_live and self._gap.must_ask(self._store.incoming):
            self._ask_for_gap(1)

    def _ask_for_gap(self, attempt: int) -> None:
        self._gap_moved, self._gap_requests = self._clock(), attempt
        self._outbox.write(RESEND_REQUEST, [(7, self._store.incoming), (16, 0)])

    def _answer_logout(self, message: Message, number: int) -> None:
        """It is honoured whatever its number: a gap before it is asked for at the next logon."""
        if number < self._store.incoming and message.get(43) == "Y":
            return
        self._count(number)
        self.logout()
        self.logged_out = True
        self._close("logged out")

    def _reject(self, message: Message, fault: Rejected) -> None:
        tag = fault.tag if fault.tag or fault.fault == Fault.INVALID_TAG else ""
        text = fault.text or fault.fault.text
        body: list[Field] = [(45, message.get(34)), (58, text), (371, tag), (372, message.kind)]
        self.send(REJECT, [*body, (373, fault.fault.value)], resendable=False, header=_route_back(message))

    def _reject_business(self, message: Message, reason: int, text: str) -> None:
        body: list[Field] = [(45, message.get(34)), (58, text), (372, message.kind), (379, message.get(11))]
        self.send(BUSINESS_REJECT, [*body, (380, reason)], header=_route_back(message))

    def _expel(self, message: Message, fault: Fault) -> None:
        self._reject(message, Rejected(fault))
        self.logout()
        self.reason = self.reason or fault.text

    def _break_off(self, text: str) -> None:
        self.logout(text)
        self._close(text)

    def _close(self, reason: str) -> None:
        self.closed, self.reason, self._gap = True, self.reason or reason, Gap()


def _too_low(expected: int, number: int) -> str:
    return f"MsgSeqNum too low, expecting {expected} but received {number}"


def _route_back(message: Message) -> Fields:
    return [(ours, message.get(theirs)) for ours, theirs in _ROUTES]
