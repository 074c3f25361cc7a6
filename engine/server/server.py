"""The engine's loop: take what is waiting, run it, commit it, and only then tell anyone."""

import time
from collections.abc import Callable
from functools import partial

import msgspec
import zmq
from msgspec.structs import replace

from engine.core import checks
from engine.protocol import VERSION, messages
from engine.protocol.commands import Command
from engine.protocol.directory import User
from engine.protocol.messages import Answer, Body, SignedOut, Welcome
from engine.protocol.queries import Follow, Ping, SignIn, SignOut
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import Role
from engine.server import visibility
from engine.server.enquiries import Enquiries
from engine.server.feed import Feed
from engine.server.folder import DataFolder
from engine.server.gate import Gate, SecretCommand
from engine.server.jobs import Jobs
from engine.server.sequencer import Sequencer
from engine.server.sessions import Session, Switchboard
from engine.server.workers import Worker
from engine.waker import Waker

MAX_BATCH = 500
IDLE_SECONDS = 0.25


class Server:
    def __init__(self, folder: DataFolder, sequencer: Sequencer, address: str) -> None:
        self._sequencer = sequencer
        self._switchboard = Switchboard(address, folder.secret_key())
        self._waker = Waker()
        self._hasher, self._reader = Worker("hasher", self._waker), Worker("reader", self._waker)
        self._gate = Gate(sequencer, self._hasher)
        self._jobs = Jobs(folder)
        # For any that a stop cut short.
        self._jobs.notice(sequencer.state, sequencer.state.markets.values())
        self._enquiries = Enquiries(sequencer, self._switchboard, self._reader, folder.profiles, self._jobs)
        self._feed = Feed(self._switchboard)
        self._after_commit: list[Callable[[], None]] = []
        self._stopping = False

    def stop(self) -> None:
        """Safe from any thread or a signal handler."""
        self._stopping = True
        self._waker.wake()

    def run(self) -> None:
        """Until stopped. Raises StoreError, having answered nothing unrecorded, if a write fails."""
        poller = zmq.Poller()
        poller.register(self._switchboard.socket, zmq.POLLIN)
        poller.register(self._waker.fileno(), zmq.POLLIN)
        swept = 0.0
        try:
            while not self._stopping:
                due = self._feed.seconds_until_due()
                if self._waker.fileno() in dict(
                    poller.poll(round(1000 * (IDLE_SECONDS if due is None else due)))
                ):
                    self._waker.clear()
                self._turn()
                if time.monotonic() - swept >= IDLE_SECONDS:
                    swept = time.monotonic()
                    self._switchboard.keep_alive(self._sequencer.state.time, messages.HEARTBEAT_SECONDS)
                    self._jobs.tend()
            self._sequencer.store.snapshot(self._sequencer.state)
        finally:
            self._jobs.close()
            self._hasher.close()
            self._reader.close()
            self._switchboard.close()
            self._waker.close()

    def _turn(self) -> None:
        self._sequencer.advance()
        for _ in range(MAX_BATCH):
            received = self._switchboard.receive()
            if received is None:
                break
            self._take(*received)
        self._hasher.finish()
        self._reader.finish()
        if events := self._sequencer.commit():
            self._feed.distribute(self._sequencer.state, events)
            self._jobs.notice(self._sequencer.state, events)
        steps, self._after_commit = self._after_commit, []
        for step in steps:
            step()
        self._feed.publish(self._sequencer.state)

    def _take(self, peer: bytes, message: bytes, address: str) -> None:
        session, request_id = self._switchboard.sessions.get(peer), ""
        try:
            # Only an operator has cause to send anything large: a scan.
            may_be_large = session is not None and session.user.role is Role.OPERATOR
            try:
                request = messages.request_decoder.decode(message)
                request_id = request.id
                if len(message) > messages.MAX_REQUEST_BYTES and not may_be_large:
                    raise ValueError(f"it is longer than {messages.MAX_REQUEST_BYTES} bytes")
                body = messages.body_decoder.decode(request.body)
            except (msgspec.DecodeError, ValueError, RecursionError) as error:
                raise Refused(Reason.MALFORMED, detail=str(error)[:200]) from None
            if isinstance(body, SignIn):
                self._sign_in(peer, request_id, body, session.address if session else address)
            elif session is None:
                self._after_commit.append(partial(self._switchboard.send, peer, SignedOut()))
            else:
                session.heard = time.monotonic()
                self._serve(session, request_id, body)
        except Refused as error:
            self._refuse(peer, request_id, error.refusal)

    def _serve(self, session: Session, request: str, body: Body) -> None:
        if isinstance(body, SecretCommand):
            self._gate.run(session, request, body, partial(self._answer_command, session))
        elif isinstance(body, Command):
            self._answer_command(session, self._sequencer.run(session.user.code, request, body))
        elif isinstance(body, Follow):
            self._after_commit.append(partial(self._follow, session, body))
            self._answer_query(session, Answer(request))
        elif isinstance(body, SignOut):
            self._after_commit.append(partial(self._switchboard.end, session))
        elif not isinstance(body, Ping):
            self._enquiries.answer(session.user, request, body, partial(self._answer_query, session))

    def _sign_in(self, peer: bytes, request: str, body: SignIn, address: str) -> None:
        if len(peer) < messages.ROUTING_ID_BYTES:
            raise Refused(
                Reason.MALFORMED, detail=f"the routing id must be {messages.ROUTING_ID_BYTES} random bytes"
            )

        def admit(user: User) -> None:
            self._after_commit.append(partial(self._welcome, peer, request, user.code, address))

        self._gate.sign_in(body, address, admit, partial(self._refuse, peer, request))

    def _welcome(self, peer: bytes, request: str, code: str, address: str) -> None:
        state = self._sequencer.state
        user = state.users[code]
        try:
            # A later command of the same batch may have ended the user's access.
            checks.check_access(state, user)
        except Refused as error:
            self._switchboard.send(peer, Answer(request, refusal=error.refusal))
            return
        self._switchboard.open(peer, user, address, state.time)
        self._switchboard.send(
            peer, Welcome(VERSION, code, state.time, self._feed.welcome(state, user), self._sequencer.pace)
        )

    def _follow(self, session: Session, request: Follow) -> None:
        if self._is_open(session):
            self._feed.follow(self._sequencer.state, session, request.tickers)

    def _answer_command(self, session: Session, answer: Answer) -> None:
        state = self._sequencer.state
        seen = visibility.view(state, state.users[session.user.code], answer.records)
        self._after_commit.append(
            partial(self._switchboard.send, session.peer, replace(answer, records=seen))
        )

    def _answer_query(self, session: Session, answer: Answer) -> None:
        def send() -> None:
            if self._is_open(session):
                self._switchboard.send(session.peer, answer)

        self._after_commit.append(send)

    def _refuse(self, peer: bytes, request: str, refusal: Refusal) -> None:
        self._after_commit.append(partial(self._switchboard.send, peer, Answer(request, refusal=refusal)))

    def _is_open(self, session: Session) -> bool:
        return self._switchboard.sessions.get(session.peer) is session
