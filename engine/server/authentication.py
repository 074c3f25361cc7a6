"""Everything that involves a secret: signing in, and commands that carry a password, a code or a code word.

A secret is compared or hashed here and then dropped. The core and the journal get the command without it.
"""

import logging
import secrets
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast, get_args

from msgspec.structs import replace

from engine.core.exchange import may_send
from engine.core.state import access
from engine.protocol import VERSION
from engine.protocol.codes import normalize
from engine.protocol.commands import CheckCaller
from engine.protocol.control import Telephonogram
from engine.protocol.directory import User
from engine.protocol.gateway import IssueFixCredential, RevokeFixCredential
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.queries import SignIn
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.second_factor import DropSecondFactor, NewFactor, ResetSecondFactor, SetSecondFactor
from engine.protocol.setup import ChangePassword, ResetPassword, SetCodeWord
from engine.server import easy_passwords, passwords, second_factors
from engine.server.folder import DataFolder
from engine.server.gateway_key import GatewayKey
from engine.server.guess_limit import GuessLimit
from engine.server.port import Caller
from engine.server.second_factors import Factor
from engine.server.sequencer import Sequencer
from engine.server.sessions import Session, Switchboard
from engine.server.workers import Worker
from engine.store.journal import Entry
from engine.store.store import Credential, SecretKind

log = logging.getLogger(__name__)
OwnFactorCommand = SetSecondFactor | DropSecondFactor
SecretCommand = (
    CheckCaller
    | Telephonogram
    | ResetPassword
    | SetCodeWord
    | ChangePassword
    | OwnFactorCommand
    | ResetSecondFactor
    | IssueFixCredential
    | RevokeFixCredential
)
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
    if isinstance(command, SetSecondFactor):
        return SetSecondFactor("", NewFactor()), _Secrets(sender, "password", command.password, None)
    if isinstance(command, DropSecondFactor):
        return DropSecondFactor("", ""), _Secrets(sender, "password", command.password, None)
    user = normalize(command.user)
    if isinstance(command, ResetSecondFactor):
        return command, _Secrets(user, "second_factor", None, None)
    if isinstance(command, IssueFixCredential):
        return replace(command, credential=""), _Secrets(user, "fix", None, command.credential)
    if isinstance(command, RevokeFixCredential):
        return command, _Secrets(user, "fix", None, None)
    if isinstance(command, ResetPassword):
        return replace(command, password=""), _Secrets(user, "password", None, command.password)
    if isinstance(command, SetCodeWord):
        return replace(command, code_word=""), _Secrets(user, "code_word", None, command.code_word)
    return replace(command, code_word=""), _Secrets(user, "code_word", command.code_word, None)


def without_secrets(command: AnyCommand) -> AnyCommand:
    return _take_secrets("", command)[0] if isinstance(command, SecretCommand) else command


class Authenticator:
    def __init__(
        self,
        sequencer: Sequencer,
        worker: Worker,
        switchboard: Switchboard,
        after_commit: Callable[[Callable[[], None]], None],
        folder: DataFolder,
    ) -> None:
        self._sequencer, self._worker = sequencer, worker
        self._switchboard, self._after_commit = switchboard, after_commit
        self._guesses, self._gateway_key = GuessLimit(), GatewayKey(folder)

    def sign_in(
        self,
        request: SignIn,
        caller: Caller,
        admit: Callable[[User, bool], None],
        refuse: Callable[[Refusal], None],
    ) -> None:
        """`admit` is told whether it was by the credential for FIX."""
        if request.version != VERSION:
            raise Refused(Reason.UNSUPPORTED_VERSION, engine=VERSION, client=request.version)
        code, address = normalize(request.user), self._gateway_key.origin(request, caller)
        self._guesses.check(code, address)
        if request.gateway is None or len(request.password) < passwords.LEAST_LENGTH["fix"]:
            self._sign_in_by_password(request, caller, address, admit, refuse)
            return
        stored = self._sequencer.store.secret_hash(code, "fix")

        def decide(matched: bool) -> None:
            if not matched or stored != self._sequencer.store.secret_hash(code, "fix"):
                self._sign_in_by_password(request, caller, address, admit, refuse)
                return
            state = self._sequencer.state
            self._guesses.check(code, address)
            access.check_access(state, state.users[code])
            if request.new_password or request.new_factor:
                raise Refused(Reason.FIX_CREDENTIAL_FIXED)
            self._guesses.note_credential(code, address)
            admit(state.users[code], True)

        self._worker.submit(
            caller, partial(passwords.matches, "fix", stored, request.password), decide, refuse
        )

    def _sign_in_by_password(
        self,
        request: SignIn,
        caller: Caller,
        address: str,
        admit: Callable[[User, bool], None],
        refuse: Callable[[Refusal], None],
    ) -> None:
        code, new = normalize(request.user), request.new_password
        if new:
            _check_new("password", request.password, new)
        stored = self._sequencer.store.secret_hash(code, "password")
        user = self._sequencer.state.users.get(code)

        def compare() -> tuple[bool, str | None]:
            if not passwords.matches("password", stored, request.password):
                # The change may have been made by an earlier try whose answer was lost.
                return bool(new) and passwords.matches("password", stored, new), None
            return True, passwords.hash_secret("password", new) if new else None

        def decide(result: tuple[bool, str | None]) -> None:
            matched, new_hash = result
            if stored != self._sequencer.store.secret_hash(code, "password"):
                self.sign_in(request, caller, admit, refuse)
                return
            if not matched:
                resent = request.password if request.replaces and not new else None
                self._guesses.note(code, address, False, resent)
                # What is no user's code may be a password typed in the wrong place.
                log.warning("A wrong password for %s from %s", code if stored else "an unknown user", address)
                raise Refused(Reason.WRONG_PASSWORD)
            self._guesses.check(code, address)
            if new_hash and user:
                # Only past the limit on guesses, since this refusal tells that the password was right.
                judge = partial(easy_passwords.check, new, user)
                self._worker.submit(caller, judge, lambda _: finish(new_hash), refuse)
            else:
                finish(None)

        def finish(new_hash: str | None) -> None:
            if stored != self._sequencer.store.secret_hash(code, "password"):
                self.sign_in(request, caller, admit, refuse)
                return
            self._let_in(self._sequencer.state.users[code], request, address, new_hash)
            admit(self._sequencer.state.users[code], False)

        self._worker.submit(caller, compare, decide, refuse)

    def sign_out(self, session: Session) -> None:
        factor = self._factor(session.user.code)
        if factor and factor.trusts(session.ticket):
            self._keep(session.user.code, factor.distrusting(session.ticket))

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
        stored, owner = sequencer.store.secret_hash(user, kind), sequencer.state.users.get(user)

        def compare() -> tuple[bool, Credential | None]:
            if new is not None and kind in ("password", "fix") and owner:
                easy_passwords.check(new, owner, one_time=offered is None)
            matched = offered is not None and passwords.matches(kind, stored, offered)
            return matched, None if new is None else Credential(user, kind, passwords.hash_secret(kind, new))

        def decide(result: tuple[bool, Credential | None]) -> None:
            if earlier := sequencer.earlier_answer(sender.code, request, bare):
                reply(earlier)
                return
            matched, credential = result
            matched = matched and stored == sequencer.store.secret_hash(user, kind)
            if kind == "password" and offered is not None:
                self._guesses.check(user, session.caller.address)
                if matched and isinstance(command, OwnFactorCommand):
                    credential = second_factors.credential(user, self._next_factor(session, command))
                self._guesses.note(user, session.caller.address, matched)
            elif isinstance(command, ResetSecondFactor | RevokeFixCredential):
                credential = Credential(user, kind, "")
            answer = sequencer.run(sender.code, request, bare, matched, credential)
            if answer.refusal is None:
                self._follow_up(session, bare, user)
            reply(answer)

        self._worker.submit(
            session.caller, compare, decide, lambda refusal: reply(Answer(request, refusal=refusal))
        )

    def password_was_reset(self, user: str) -> None:
        self._guesses.pardon(user)
        self._password_changed(user, None)
        self._end_sessions(user, Reason.ACCESS_RESET, None, by_credential=True)

    def _let_in(self, user: User, request: SignIn, address: str, new_hash: str | None) -> None:
        """After the right password. Nothing is changed, and no code is spent, unless all is in order."""
        state, code = self._sequencer.state, user.code
        access.check_access(state, user)
        factor = before = self._factor(code)
        if request.gateway is not None:
            if factor or user.role in state.venue.second_factor_roles:
                raise Refused(Reason.FIX_CREDENTIAL_REQUIRED)
            if request.new_factor:
                raise Refused(Reason.NOT_PERMITTED)
        if not (user.own_password or new_hash):
            raise Refused(Reason.PASSWORD_CHANGE_REQUIRED)
        if factor and not factor.trusts(request.ticket):
            in_use = [each.ticket for each in self._switchboard.sessions_of(code)]
            factor = self._spend(factor, code, request.code, address).trusting(request.ticket, in_use)
        elif not factor and request.new_factor:
            factor = second_factors.enrolled(request.new_factor, time.time()).trusting(request.ticket)
        elif not factor and user.role in state.venue.second_factor_roles:
            raise Refused(Reason.SECOND_FACTOR_REQUIRED)
        self._guesses.note(code, address, True)
        if factor and not before:
            kept = second_factors.credential(code, factor)
            self._sequencer.run(code, secrets.token_hex(16), SetSecondFactor("", NewFactor()), True, kept)
            self._end_sessions(code, Reason.SECOND_FACTOR_CHANGED, None)
        elif factor and factor != before:
            self._keep(code, factor)
        if new_hash:
            credential = Credential(code, "password", new_hash)
            self._sequencer.run(code, secrets.token_hex(16), ChangePassword("", ""), True, credential)
            self._password_changed(code, None, request.ticket)

    def _next_factor(self, session: Session, command: OwnFactorCommand) -> Factor | None:
        user, new = session.user.code, None
        if isinstance(command, SetSecondFactor):
            new = second_factors.enrolled(command.factor, time.time()).trusting(session.ticket)
        if present := self._factor(user):
            spent = self._spend(present, user, command.code, session.caller.address)
            if new and new.secret == spent.secret:
                raise Refused(Reason.NOTHING_TO_CHANGE)
        return new

    def _spend(self, factor: Factor, user: str, code: str, address: str) -> Factor:
        if not code:
            raise Refused(Reason.CODE_REQUIRED)
        self._guesses.check_codes(user)
        try:
            spent = factor.spend(code, time.time())
        except Refused:
            log.warning("A wrong or used code for %s from %s", user, address)
            self._guesses.note(user, address, False)
            self._guesses.note_code(user, False)
            raise
        self._guesses.note_code(user, True)
        if len(spent.recovery) < len(factor.recovery):
            log.warning("%s gave a recovery code from %s; left: %d", user, address, len(spent.recovery))
        return spent

    def _follow_up(self, session: Session, command: SecretCommand, user: str) -> None:
        if isinstance(command, ChangePassword):
            self._password_changed(user, session, session.ticket)
        elif isinstance(command, ResetPassword):
            self.password_was_reset(user)
        elif isinstance(command, ResetSecondFactor):
            self._guesses.pardon(user)
            self._end_sessions(user, Reason.SECOND_FACTOR_CHANGED, None)
            self._end_sessions(user, Reason.ACCESS_RESET, None, by_credential=True)
        elif isinstance(command, IssueFixCredential | RevokeFixCredential):
            if isinstance(command, IssueFixCredential):
                self._guesses.pardon(user)
            self._end_sessions(user, Reason.FIX_CREDENTIAL_ENDED, None, by_credential=True)
        elif isinstance(command, SetSecondFactor):
            self._end_sessions(user, Reason.SECOND_FACTOR_CHANGED, session)

    def _password_changed(self, user: str, by: Session | None, ticket: str = "") -> None:
        if factor := self._factor(user):
            self._keep(user, factor.trusting_only(ticket))
        # As their next sign-in would be told. With a refusal, a client does not try again.
        self._end_sessions(user, Reason.WRONG_PASSWORD, by)

    def _end_sessions(
        self, user: str, reason: Reason, spared: Session | None, by_credential: bool = False
    ) -> None:
        """Those by password, or else those by the credential for FIX.

        The spared one may have connected anew while its command was being hashed.
        """

        def end() -> None:
            for session in self._switchboard.sessions_of(user):
                if session.by_credential == by_credential and not (
                    spared and (session is spared or (spared.ticket and spared.ticket == session.ticket))
                ):
                    self._switchboard.end(session, Refusal.of(reason))

        self._after_commit(end)

    def _factor(self, user: str) -> Factor | None:
        return second_factors.stored(self._sequencer.store, user)

    def _keep(self, user: str, factor: Factor) -> None:
        """With an empty entry, so that it is committed, and reaches the standbys, before any answer."""
        entry = Entry(self._sequencer.state.time, [])
        self._sequencer.store.stage(entry, second_factors.credential(user, factor))


def _check_new(kind: SecretKind, old: str | None, new: str) -> None:
    passwords.check_strength(kind, new)
    if new == old:
        raise Refused(Reason.SAME_PASSWORD)
