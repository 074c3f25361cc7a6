"""Users, their powers of attorney, and the fact (never the text) of their passwords and other secrets."""

import msgspec
from msgspec.structs import replace

from engine.core.directory import listing
from engine.core.directory.membership import first_free
from engine.core.entry import drafts
from engine.core.state import State, access, fields, find
from engine.protocol import codes
from engine.protocol.base import wire_name
from engine.protocol.desk import Action
from engine.protocol.directory import User, Venue
from engine.protocol.gateway import IssueFixCredential, RevokeFixCredential
from engine.protocol.refusals import Reason, Refused
from engine.protocol.second_factor import (
    DropSecondFactor,
    RequireSecondFactor,
    ResetSecondFactor,
    SetSecondFactor,
)
from engine.protocol.setup import ChangePassword, ResetPassword, SaveUser, SetCodeWord
from engine.protocol.terms import Channel, Role


def save_user(state: State, sender: User, command: SaveUser) -> list[User]:
    name = fields.required(command.name, "name")
    user = (
        find(state.users, command.code, Reason.UNKNOWN_USER)
        if command.code
        else _new_user(state, name, command)
    )
    clients = tuple(dict.fromkeys(map(codes.normalize, command.clients)))
    for code in clients:
        if code not in state.clients or state.clients[code].participant != user.participant:
            raise Refused(Reason.UNKNOWN_CLIENT, code=code)
    alias = command.alias.strip() and listing.new_code({}, command.alias, "alias")
    for other in state.users.values():
        if (
            alias
            and (other.participant, other.alias) == (user.participant, alias)
            and other.code != user.code
        ):
            raise Refused(Reason.ALREADY_EXISTS, code=other.code)
    # So there is always an administrator who can sign in.
    if user.code == sender.code and (command.revoked or command.power_until):
        raise Refused(Reason.LAST_ADMIN)
    changed = replace(
        user,
        name=name,
        clients=clients,
        power_number=command.power_number.strip(),
        power_until=command.power_until,
        officer=command.officer and user.participant in state.participants,
        alias=alias,
        revoked=command.revoked,
    )
    drafts.withdraw_unauthorised(state, changed, sender)
    return [state.emit(changed)]


def reset_password(state: State, sender: User, command: ResetPassword) -> list[User]:
    user = find(state.users, command.user, Reason.UNKNOWN_USER)
    return [state.emit(replace(user, has_password=True, own_password=False))]


def change_password(state: State, sender: User, command: ChangePassword) -> list[User]:
    if not state.secret_matched:
        raise Refused(Reason.WRONG_PASSWORD)
    return [state.emit(replace(sender, has_password=True, own_password=True))]


def set_second_factor(state: State, sender: User, command: SetSecondFactor) -> list[User]:
    if not state.secret_matched:
        raise Refused(Reason.WRONG_PASSWORD)
    return [state.emit(replace(sender, has_second_factor=True))]


def drop_second_factor(state: State, sender: User, command: DropSecondFactor) -> list[User]:
    if not state.secret_matched:
        raise Refused(Reason.WRONG_PASSWORD)
    if sender.role in state.venue.second_factor_roles:
        raise Refused(Reason.SECOND_FACTOR_REQUIRED)
    return [_remove_second_factor(state, sender)]


def reset_second_factor(state: State, sender: User, command: ResetSecondFactor) -> list[User]:
    user = find(state.users, command.user, Reason.UNKNOWN_USER)
    # One's own takes the password and a code, which somebody at an unlocked desk does not have.
    if user.code == sender.code:
        raise Refused(Reason.NOT_PERMITTED)
    return [_remove_second_factor(state, user)]


def require_second_factor(state: State, sender: User, command: RequireSecondFactor) -> list[Venue]:
    roles = tuple(role for role in Role if role in command.roles)
    return [state.emit(replace(state.venue, second_factor_roles=roles))]


def issue_fix_credential(state: State, sender: User, command: IssueFixCredential) -> list[User]:
    user = find(state.users, command.user, Reason.UNKNOWN_USER)
    # The staff act on everybody's orders, so nothing stands for their second factor.
    if user.role.is_staff:
        raise Refused(Reason.NOT_PERMITTED)
    return [state.emit(replace(user, has_fix_credential=True))]


def revoke_fix_credential(state: State, sender: User, command: RevokeFixCredential) -> list[User]:
    user = find(state.users, command.user, Reason.UNKNOWN_USER)
    if not user.has_fix_credential:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    return [state.emit(replace(user, has_fix_credential=False))]


def recovered(state: State, code: str, keep_second_factor: bool) -> User:
    """With a one-time password. An administrator also gets access back, if none is left who has it."""
    user = find(state.users, code, Reason.UNKNOWN_USER)
    admins = (each for each in state.users.values() if each.role is Role.ADMIN and not each.cut_off)
    if user.role is Role.ADMIN and not any(each.is_empowered(state.venue.day) for each in admins):
        user = replace(user, revoked=False, cut_off=False, power_until=None)
    access.check_access(state, user)
    has_factor = user.has_second_factor and keep_second_factor
    return replace(user, has_password=True, own_password=False, has_second_factor=has_factor)


def record_recovery(state: State, user: User, note: str) -> None:
    """The log has it under the user's own code, since its readers expect a user's; `note` says who did it."""
    commands: list[ResetPassword | ResetSecondFactor] = [ResetPassword(user.code, "")]
    if state.users[user.code].has_second_factor and not user.has_second_factor:
        commands.append(ResetSecondFactor(user.code))
    state.emit(user)
    for command in commands:
        action = Action(
            number=state.next_number(Action),
            time=state.time,
            user=user.code,
            role=Role.ADMIN,
            command=wire_name(type(command).__name__),
            details=msgspec.json.encode(command).decode(),
            participant=user.participant,
            channel=Channel.TERMINAL,
            reason=note,
        )
        state.emit(action)


def set_code_word(state: State, sender: User, command: SetCodeWord) -> list[User]:
    user = find(state.users, command.user, Reason.UNKNOWN_USER)
    return [state.emit(replace(user, has_code_word=True, wrong_code_words=0))]


def _remove_second_factor(state: State, user: User) -> User:
    if not user.has_second_factor:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    return state.emit(replace(user, has_second_factor=False))


def _new_user(state: State, name: str, command: SaveUser) -> User:
    """Staff belong to the exchange, traders to a participant, and observers to either."""
    role = command.role
    if role.is_staff and command.participant:
        raise Refused(Reason.BAD_VALUE, field="participant", value=command.participant)
    if role is Role.TRADER or command.participant:
        typed = fields.required(command.participant, "participant")
        participant = find(state.participants, typed, Reason.UNKNOWN_PARTICIPANT).code
    else:
        participant = state.venue.code
    for other in state.users.values():
        if (other.participant, other.role, other.name) == (participant, role, name) and not other.revoked:
            raise Refused(Reason.ALREADY_EXISTS, code=other.code)
    code = first_free(
        state.users, lambda serial: codes.user_code(participant, role, serial), codes.MAX_USERS_IN_ROLE
    )
    return User(code, name, role, participant)
