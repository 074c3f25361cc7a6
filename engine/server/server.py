"""One turn of the engine: take what is waiting, run it, commit it, and only then tell anyone."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from msgspec.structs import replace

from engine.common.wakeup import WakeupSocket
from engine.core.state import access
from engine.protocol import VERSION, messages
from engine.protocol.commands import Command
from engine.protocol.directory import User
from engine.protocol.gateway import CutOffSession
from engine.protocol.messages import Answer, Body, Request, SignedOut, Welcome
from engine.protocol.queries import Follow, Ping, SignIn, SignOut
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import Role
from engine.server import deadlines, password_reset, visibility
from engine.server.authentication import SECRET_COMMANDS, Authenticator, without_secrets
from engine.server.chores import Chores
from engine.server.document_jobs import DocumentJobs
from engine.server.editions import spelt_out
from engine.server.enquiries import Enquiries
from engine.server.feed import Feed
from engine.server.folder import DataFolder
from engine.server.gateways import GATEWAY_REQUESTS, Tethers
from engine.server.port import Caller, Port
from engine.server.sequencer import Sequencer
from engine.server.sessions import Session, Switchboard
from engine.server.settings import Settings
from engine.server.shares import Shares
from engine.server.site_refresh import SiteRefresh
from engine.server.workers import Worker
from engine.store.schema import StoreError

MAX_BATCH = 500
TEND_SECONDS = 0.25
# A sign-in fits well within it.
MAX_STRANGERS_BYTES = 4096
MAX_HASHES_OF_ONE, MAX_READS_OF_ONE = 8, 128
# Roughly what a request takes in memory, beyond its bytes.
DECODED_BYTES = 256


class Server:
    def __init__(
        self, folder: DataFolder, settings: Settings, sequencer: Sequencer, port: Port, wakeup: WakeupSocket
    ) -> None:
        self._sequencer, self._port, self._rate = sequencer, port, settings.requests_per_second
        self.switchboard = Switchboard(port, settings)
        self._hasher = Worker("hasher", wakeup, MAX_HASHES_OF_ONE)
        self._reader = Worker("reader", wakeup, MAX_READS_OF_ONE)
        self._authenticator = Authenticator(
            sequencer, self._hasher, self.switchboard, lambda step: self._after_commit.append(step), folder
        )
        self._folder, self._resets_sought = folder, 0.0
        self._jobs = DocumentJobs(folder)
        # For any that a stop cut short.
        self._jobs.notice(sequencer.state, sequencer.state.markets.values())
        self._site = SiteRefresh(folder.path, settings.site)
        self._feed = Feed(self.switchboard)
        self._enquiries = Enquiries(
            sequencer, self.switchboard, self._reader, folder.profiles, self._jobs, self._feed.tape
        )
        self._tethers = Tethers(sequencer, self.switchboard)
        self._shares = Shares()
        self._answers: list[tuple[Caller, Answer | SignedOut]] = []
        self._after_commit: list[Callable[[], None]] = []
        self._chores, self._tended = Chores(sequencer.store, self._reader, wakeup), 0.0
        self.turned_away = 0

    def wait(self) -> None:
        dues = self._feed.seconds_until_due(), self._chores.seconds_until_due()
        seconds = min([TEND_SECONDS, *(due for due in dues if due is not None)])
        self._port.wait(0 if self._shares.any_waits else seconds, self.switchboard.callers.values())

    def turn(self) -> None:
        """If the commit fails, it raises with nothing told."""
        self._sequencer.advance()
        # Half of a batch is left for the socket, so that what one user has waiting keeps nobody unread.
        taken = min(self._shares.begin_turn(), MAX_BATCH // 2)
        while taken < MAX_BATCH and (received := self._port.receive(self.switchboard.callers)):
            taken += self._take(*received)
        self._hasher.finish()
        self._reader.finish()
        if time.monotonic() - self._resets_sought >= TEND_SECONDS:
            self._take_resets()
            self._tethers.cancel_for_lost()
        events = self._sequencer.commit(with_chores=False)
        state, self.switchboard.place = self._sequencer.state, self._sequencer.store.journal.place
        if events:
            self._feed.distribute(state, events)
        self._tell()
        if events:
            self._jobs.notice(state, events)
            self._site.notice(events)
        self._feed.publish(state)
        self.switchboard.flush()
        self._chores.tend(state)
        if time.monotonic() - self._tended >= TEND_SECONDS:
            self._tended = time.monotonic()
            self.switchboard.keep_alive(state.time)
            self._port.tidy()
            self.switchboard.flush()
            self._jobs.tend()
            self._site.tend()

    def close(self) -> None:
        # The reader may be waiting for the rest of a huge command. A store that fails has said so, or will.
        with suppress(StoreError):
            self._sequencer.store.fill_registers()
        self._jobs.close()
        self._site.close()
        self._hasher.close()
        self._reader.close()

    def _take_resets(self) -> None:
        self._resets_sought, sequencer = time.monotonic(), self._sequencer
        answers = password_reset.take_requests(
            self._folder, sequencer.store, sequencer.state, self._authenticator.password_was_reset
        )
        self._after_commit += answers

    def _tell(self) -> None:
        """After the updates, so that whoever hears an answer already sees its effect."""
        for caller, answer in self._answers:
            self.switchboard.post(caller, answer)
        for step in self._after_commit:
            step()
        self._answers, self._after_commit = [], []
        self.switchboard.flush()

    def _take(self, caller: Caller, frame: bytes) -> int:
        """Returns how many requests it held."""
        session = self.switchboard.sessions.get(caller.peer)
        if session is None:
            self._take_from_stranger(caller, frame)
            return 1
        session.heard = time.monotonic()
        # Only an operator has cause to send anything large: a scan.
        large = session.user.role is Role.OPERATOR
        requests = messages.decode_requests(
            frame, messages.MAX_FRAME_BYTES if large else messages.MAX_REQUEST_BYTES
        )
        steps = self._serve_each(session, requests, session.rate_limit.take(len(requests)))
        if not self._shares.take(session.user.code, steps, len(frame) + DECODED_BYTES * len(requests)):
            # To refuse them would deny any that are repeats. The client signs in again, and resends.
            self.switchboard.end(session)
        return len(requests) or 1

    def _serve_each(
        self, session: Session, requests: Sequence[Request | Answer], allowed: int
    ) -> Iterator[None]:
        """What still waits when its session ends is not run."""
        for place, request in enumerate(requests):
            if not self.switchboard.is_open(session):
                return
            try:
                if not isinstance(request, Request):
                    self._turn_away(session.caller, request)
                elif (refusal := self._bar(request, place < allowed)) and not self._is_free(session, request):
                    raise Refused(refusal)
                else:
                    self._serve(session, request.id, request.body)
            except Refused as error:
                self._refuse(session.caller, request.id, error.refusal)
            yield

    def _bar(self, request: Request, within_rate: bool) -> Refusal | Reason | None:
        late = deadlines.lateness(self._sequencer.state, request)
        return late or (None if within_rate else Refusal.of(Reason.TOO_FAST, rate=self._rate))

    def _take_from_stranger(self, caller: Caller, frame: bytes) -> None:
        requests = messages.decode_requests(frame) if len(frame) <= MAX_STRANGERS_BYTES else ()
        request = requests[0] if len(requests) == 1 else None
        if isinstance(request, Answer):
            self._turn_away(caller, request)
        elif request and isinstance(request.body, SignIn):
            try:
                self._sign_in(caller, request.id, request.body)
            except Refused as error:
                self._refuse(caller, request.id, error.refusal)
        else:
            self._answers.append((caller, SignedOut()))

    def _is_free(self, session: Session, request: Request) -> bool:
        """Of deadlines and the limit on the rate. To refuse a repeat would deny what has already run."""
        body = request.body
        if isinstance(body, Command):
            return (
                self._sequencer.earlier_answer(session.user.code, request.id, without_secrets(body))
                is not None
            )
        return isinstance(body, Ping | SignOut)

    def _serve(self, session: Session, request: str, body: Body) -> None:
        if session.gateway is not None and type(body) not in GATEWAY_REQUESTS:
            raise Refused(Reason.NOT_PERMITTED)
        if isinstance(body, Command):
            if type(body) in SECRET_COMMANDS:
                self._authenticator.run(session, request, body, partial(self._answer_command, session))
            elif type(body) is CutOffSession:
                self._answer_command(session, self._cut_off(session.user.code, request, body))
            else:
                answer = self._sequencer.run(session.user.code, request, body, tether=session.tether)
                self._answer_command(session, answer)
        elif isinstance(body, SignIn):
            self._sign_in(session.caller, request, body)
        elif isinstance(body, Follow):
            self._after_commit.append(partial(self._follow, session, body))
            self._answer_query(session, Answer(request))
        elif isinstance(body, SignOut):
            self._authenticator.sign_out(session)
            self._tethers.release(session.tether)
            self._after_commit.append(partial(self.switchboard.end, session))
        elif not isinstance(body, Ping):
            self._enquiries.answer(session.user, request, body, partial(self._answer_query, session))

    def _cut_off(self, sender: str, request: str, command: CutOffSession) -> Answer:
        target = self.switchboard.named_by(command)
        answer = self._sequencer.run(sender, request, command, target is not None)
        if target and answer.refusal is None:
            self._after_commit.append(partial(self.switchboard.cut_off, target, command.reason))
        return answer

    def _sign_in(self, caller: Caller, request: str, body: SignIn) -> None:
        if len(caller.peer) < messages.ROUTING_ID_BYTES:
            raise Refused(
                Reason.MALFORMED, detail=f"the routing id must be {messages.ROUTING_ID_BYTES} random bytes"
            )
        store = self._sequencer.store
        # Before the password, which an engine from an old backup may not know.
        if body.shared and (store.share is None or not store.passes(body.seen)):
            raise Refused(Reason.OTHER_HISTORY)

        def admit(user: User, by_credential: bool) -> None:
            tether = self._tethers.tie(user, body, caller.peer)
            welcome = partial(self._welcome, caller, request, body, user.code, by_credential, tether)
            self._after_commit.append(welcome)

        def refuse(refusal: Refusal) -> None:
            self._refuse(caller, request, refusal if body.edition else spelt_out(refusal))

        self._authenticator.sign_in(body, caller, admit, refuse)

    def _welcome(
        self, caller: Caller, request: str, body: SignIn, code: str, by_credential: bool, tether: int
    ) -> None:
        state = self._sequencer.state
        user = state.users[code]
        try:
            # A later command of the same batch may have ended the user's access.
            access.check_access(state, user)
            session = self.switchboard.open(caller, user, body, state.time)
        except Refused as error:
            refusal = error.refusal if body.edition else spelt_out(error.refusal)
            self.switchboard.post(caller, Answer(request, refusal=refusal))
            return
        session.by_credential, session.tether = by_credential, tether
        self._tethers.follow(session)
        records = self._feed.welcome(state, user)
        store = self._sequencer.store
        welcome = Welcome(VERSION, code, state.time, records, self._sequencer.pace, self._rate)
        diverged, shared = not store.passes(body.seen), store.share is not None
        place, since = store.journal.place, self._sequencer.opened
        self.switchboard.post(
            caller, replace(welcome, place=place, diverged=diverged, shared=shared, since=since)
        )

    def _follow(self, session: Session, request: Follow) -> None:
        if self.switchboard.is_open(session):
            self._feed.follow(self._sequencer.state, session, request.tickers)

    def _answer_command(self, session: Session, answer: Answer) -> None:
        state = self._sequencer.state
        seen = visibility.view(state, state.users[session.user.code], answer.records)
        self._answers.append((session.caller, Answer(answer.id, seen, answer.refusal)))

    def _answer_query(self, session: Session, answer: Answer) -> None:
        def send() -> None:
            if self.switchboard.is_open(session):
                self.switchboard.post(session.caller, answer)

        self._after_commit.append(send)

    def _refuse(self, caller: Caller, request: str, refusal: Refusal) -> None:
        self._turn_away(caller, Answer(request, refusal=refusal))

    def _turn_away(self, caller: Caller, answer: Answer) -> None:
        self.turned_away += 1
        self._answers.append((caller, answer))
