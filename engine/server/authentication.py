"""Everything that involves a secret: signing in, and commands that carry a password or a code word.

A secret is compared or hashed here and then dropped. The core and the journal get the command without it.
"""

import logging
import secrets
from collections.abc import Callable
from typing import NamedTuple, cast, get_args

from msgspec.structs import replace

from engine.core.exchange import may_send
from engine.core.state import access
from engine.protocol import VERSION
from engine.protocol.codes import normalize
from engine.protocol.commands import CheckCaller
from engine.protocol.control import Telephonogram
from engine.protocol.directory import User
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.queries import SignIn
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.setup import ChangePassword, ResetPassword, SetCodeWord
from engine.server import passwords
from engine.server.guess_limit import GuessLimit
from engine.server.port import Caller
from engine.server.sequencer import Sequencer
from engine.server.sessions import Session
from engine.server.workers import Worker
from engine.store.store import Credential, SecretKind

log = logging.getLogger(__name__)
SecretCommand = CheckCaller | Telephonogram | ResetPassword | SetCodeWord | ChangePassword
SECRET_COMMANDS = frozenset(get_args(SecretCommand))


class _Secrets(NamedTuple):
    """Whose secret of which kind; what was offered as the present one; what is to replace it."""

    user: str
    kind: SecretKind
    offered: str | None
    new: str | None


def _take_secrets(sender: str, command: SecretCommand) -> tuple[SecretCommand, _Secrets]:
    if isinstance(command, ChangePassword):
        return ChangePassword("", ""), _Secrets(sender, "password", command.password, command.new_password)
    user = normalize(command.user)
    if isinstance(command, ResetPassword):
        return replace(command, password=""), _Secrets(user, "password", None, command.password)
    if isinstance(command, SetCodeWord):
        return replace(command, code_word=""), _Secrets(user, "code_word", None, command.code_word)
    return replace(command, code_word=""), _Secrets(user, "code_word", command.code_word, None)


def without_secrets(command: AnyCommand) -> AnyCommand:
    return _take_secrets("", command)[0] if isinstance(command, SecretCommand) else command


class Authenticator:
    def __init__(self, sequencer: Sequencer, worker: Worker) -> None:
        self._sequencer = sequencer
        self._worker = worker
        self._guesses = GuessLimit()

    def sign_in(
        self,
        request: SignIn,
        caller: Caller,
        admit: Callable[[User], None],
        refuse: Callable[[Refusal], None],
    ) -> None:
        if request.version != VERSION:
            raise Refused(Reason.UNSUPPORTED_VERSION, engine=VERSION, client=request.version)
        code, new = normalize(request.user), request.new_password
        self._guesses.check(code, caller.address)
        if new:
            _check_new("password", request.password, new)
        stored = self._sequencer.store.secret_hash(code, "password")

        def compare() -> tuple[bool, str | None]:
            if passwords.matches("password", stored, request.password):
                return True, passwords.hash_secret("password", new) if new else None
            # The change may have been made by an earlier try whose answer was lost.
            return bool(new) and passwords.matches("password", stored, new), None

        def decide(result: tuple[bool, str | None]) -> None:
            matched, new_hash = result
            if stored != self._sequencer.store.secret_hash(code, "password"):
                self.sign_in(request, caller, admit, refuse)
                return
            self._guesses.note(code, caller.address, matched)
            if not matched:
                # What is no user's code may be a password typed in the wrong place.
                log.warning(
                    "A wrong password for %s from %s", code if stored else "an unknown user", caller.address
                )
                raise Refused(Reason.WRONG_PASSWORD)
            access.check_access(self._sequencer.state, self._sequencer.state.users[code])
            if new_hash:
                credential = Credential(code, "password", new_hash)
                self._sequencer.run(code, secrets.token_hex(16), ChangePassword("", ""), True, credential)
            user = self._sequencer.state.users[code]
            if not user.own_password:
                raise Refused(Reason.PASSWORD_CHANGE_REQUIRED)
            admit(user)

        self._worker.submit(caller, compare, decide, refuse)

    def run(
        self, session: Session, request: str, command: AnyCommand, reply: Callable[[Answer], None]
    ) -> None:
        sequencer, sender = self._sequencer, session.user
        bare, (user, kind, offered, new) = _take_secrets(sender.code, cast(SecretCommand, command))
        if not may_send(sender.role, bare) or sequencer.earlier_answer(sender.code, request, bare):
            reply(sequencer.run(sender.code, request, bare))
            return
        if new is not None:
            _check_new(kind, offered, new)
        stored = sequencer.store.secret_hash(user, kind)

        def compare() -> tuple[bool, Credential | None]:
            matched = offered is not None and passwords.matches(kind, stored, offered)
            return matched, None if new is None else Credential(user, kind, passwords.hash_secret(kind, new))

        def decide(result: tuple[bool, Credential | None]) -> None:
            matched, credential = result
            matched = matched and stored == sequencer.store.secret_hash(user, kind)
            if isinstance(bare, ChangePassword):
                self._guesses.note(user, session.caller.address, matched)
            reply(sequencer.run(sender.code, request, bare, matched, credential))

        self._worker.submit(
            session.caller, compare, decide, lambda refusal: reply(Answer(request, refusal=refusal))
        )


def _check_new(kind: SecretKind, old: str | None, new: str) -> None:
    passwords.check_strength(kind, new)
    if new == old:
        raise Refused(Reason.SAME_PASSWORD)
