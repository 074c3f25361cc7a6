"""The signed-in connections, and the replies that wait to go out to them."""

import itertools
import logging
import time
from collections import defaultdict
from dataclasses import dataclass, field

from engine.common.rate_limit import RateLimit
from engine.protocol.directory import User
from engine.protocol.messages import HEARTBEAT_SECONDS, AnyRecord, Reply, SignedOut, Update, encode
from engine.protocol.queries import SignIn
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.server.editions import for_first_edition
from engine.server.port import Caller, Port
from engine.server.settings import Settings

log = logging.getLogger(__name__)
MAX_SESSIONS_PER_USER = 16
SILENCE_SECONDS = 15.0


@dataclass(eq=False, slots=True)
class Session:
    """The `rate_limit` is shared by all of the user's sessions."""

    caller: Caller
    number: int
    user: User
    since: int
    rate_limit: RateLimit
    bundles: bool
    ticket: str = field(default="", repr=False)
    sequence: int = 0
    following: frozenset[str] = frozenset()
    heard: float = field(default_factory=lambda: time.monotonic())
    told: float = field(default_factory=lambda: time.monotonic())


class Switchboard:
    def __init__(self, port: Port, settings: Settings) -> None:
        self._port, self._settings = port, settings
        self.sessions: dict[bytes, Session] = {}
        self.callers: dict[bytes, Caller] = {}
        self.by_participant: dict[str, list[Session]] = {}
        # Where the journal stands, as every update says.
        self.place = 0, 0
        self._numbers = itertools.count(1)
        self._rate_limits: dict[str, RateLimit] = {}
        self._waiting: defaultdict[Caller, list[Reply]] = defaultdict(list)
        # Apart from the sessions, since an answer may still go out after its session has ended.
        self._of_first_edition: set[bytes] = set()

    def open(self, caller: Caller, user: User, request: SignIn, now: int) -> None:
        """Raises Refused if there is no room. The exchange's own staff always find some."""
        self._forget(caller.peer)
        if (replaced := self.sessions.get(request.replaces)) and replaced.user.code == user.code:
            self.end(replaced)
        own = self.sessions_of(user.code)
        if len(own) >= MAX_SESSIONS_PER_USER:
            self.end(min(own, key=lambda session: session.heard))
        if len(self.sessions) >= self._settings.sessions and not user.role.is_staff:
            raise Refused(Reason.ENGINE_FULL, most=self._settings.sessions)
        rate = self._settings.requests_per_second
        rate_limit = self._rate_limits.setdefault(user.code, RateLimit(rate, rate))
        self.callers[caller.peer] = caller
        (self._of_first_edition.discard if request.edition else self._of_first_edition.add)(caller.peer)
        self.sessions[caller.peer] = Session(
            caller, next(self._numbers), user, now, rate_limit, request.bundles, request.ticket
        )
        self.by_participant.setdefault(user.participant, []).append(self.sessions[caller.peer])
        log.info("%s signed in from %s", user.code, caller.address)

    def sessions_of(self, user: str) -> list[Session]:
        return [session for session in self.sessions.values() if session.user.code == user]

    def is_open(self, session: Session) -> bool:
        return self.sessions.get(session.caller.peer) is session

    def end(self, session: Session, refusal: Refusal | None = None) -> None:
        self._forget(session.caller.peer)
        self.post(session.caller, SignedOut(refusal))

    def post(self, caller: Caller, reply: Reply) -> None:
        self._waiting[caller].append(reply)

    def update(self, session: Session, now: int, records: tuple[AnyRecord, ...] = ()) -> None:
        session.sequence += 1
        session.told = time.monotonic()
        self._waiting[session.caller].append(Update(session.sequence, now, records, self.place))

    def flush(self) -> None:
        """The one way out of the engine. A reader too slow or gone loses its session."""
        for caller, replies in self._waiting.items():
            session = self.sessions.get(caller.peer)
            if caller.peer in self._of_first_edition:
                replies[:] = map(for_first_edition, replies)
            bundle = len(replies) > 1 and session is not None and session.bundles
            for frame in [encode(replies)] if bundle else map(encode, replies):
                if not self._port.send(caller, frame):
                    self._forget(caller.peer)
                    break
        if self._of_first_edition:
            self._of_first_edition -= {c.peer for c in self._waiting if c.peer not in self.sessions}
        self._waiting.clear()

    def keep_alive(self, now: int) -> None:
        moment = time.monotonic()
        for session in list(self.sessions.values()):
            if moment - session.heard > SILENCE_SECONDS:
                self.end(session)
            elif moment - session.told >= HEARTBEAT_SECONDS:
                self.update(session, now)

    def _forget(self, peer: bytes) -> None:
        if session := self.sessions.pop(peer, None):
            del self.callers[peer]
            self.by_participant[session.user.participant].remove(session)
            log.info("%s is no longer connected from %s", session.user.code, session.caller.address)
