"""The signed-in connections, and the replies that wait to go out to them."""

import itertools
import logging
import time
from collections import OrderedDict, defaultdict
from dataclasses import dataclass, field

from msgspec.structs import replace

from engine.common.rate_limit import RateLimit
from engine.protocol.directory import User
from engine.protocol.gateway import CutOffSession, Gateway
from engine.protocol.messages import HEARTBEAT_SECONDS, AnyRecord, Reply, SignedOut, Update, encode
from engine.protocol.queries import SignIn
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.server.editions import for_first_edition
from engine.server.port import Caller, Port
from engine.server.settings import Settings

log = logging.getLogger(__name__)
MAX_SESSIONS_PER_USER = 16
SILENCE_SECONDS = 15.0
CUT_OFF_LINKS_KEPT = 1000


@dataclass(eq=False, slots=True)
class Session:
    """The `rate_limit` is shared by all of the user's sessions. One `put_out` was ended with a refusal."""

    caller: Caller
    number: int
    user: User
    since: int
    rate_limit: RateLimit
    bundles: bool
    ticket: str = field(default="", repr=False)
    gateway: Gateway | None = None
    by_credential: bool = False
    tether: int = 0
    put_out: bool = False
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
        # By user and ticket: a link that missed the news must not come back as if it had only dropped.
        self._cut_off: OrderedDict[tuple[str, str], Refusal] = OrderedDict()

    def open(self, caller: Caller, user: User, request: SignIn, now: int) -> Session:
        """Raises Refused if there is no room. The exchange's own staff always find some."""
        if refusal := self._cut_off.get((user.code, request.ticket)):
            raise Refused(refusal)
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
        session = self.sessions[caller.peer] = Session(
            caller,
            next(self._numbers),
            user,
            now,
            rate_limit,
            request.bundles,
            request.ticket,
            request.gateway and replace(request.gateway, proof=""),
        )
        self.by_participant.setdefault(user.participant, []).append(session)
        log.info("%s signed in from %s", user.code, caller.address)
        return session

    def sessions_of(self, user: str) -> list[Session]:
        return [session for session in self.sessions.values() if session.user.code == user]

    def named_by(self, command: CutOffSession) -> Session | None:
        """A number alone would not do: they begin again with each start of the engine."""
        for session in self.sessions_of(command.user):
            gateway = session.gateway or Gateway()
            known = session.number, session.since, gateway.service, gateway.address
            if known == (command.session, command.since, command.service, command.address):
                return session
        return None

    def cut_off(self, session: Session, reason: str) -> None:
        """With the session that its link may have opened meanwhile."""
        refusal = Refusal.of(Reason.SESSION_CUT_OFF, cause=reason)
        session.put_out = True
        for each in self.sessions_of(session.user.code):
            if each is session or (session.ticket and each.ticket == session.ticket):
                self.end(each, refusal)
        if session.ticket:
            self._cut_off[session.user.code, session.ticket] = refusal
            if len(self._cut_off) > CUT_OFF_LINKS_KEPT:
                self._cut_off.popitem(last=False)

    def is_open(self, session: Session) -> bool:
        return self.sessions.get(session.caller.peer) is session

    def end(self, session: Session, refusal: Refusal | None = None) -> None:
        session.put_out |= refusal is not None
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
        # The lightest first, so that nobody's answer waits while a whole book is encoded for others.
        for caller, replies in sorted(self._waiting.items(), key=_first_replys_records):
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


def _first_replys_records(waiting: tuple[Caller, list[Reply]]) -> int:
    """Updates come before answers, so the first is the one that can be large."""
    return len(getattr(waiting[1][0], "records", ()))
