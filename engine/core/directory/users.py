"""Users, their powers of attorney, and the fact (never the text) of their passwords and code words."""

from msgspec.structs import replace

from engine.core.directory import listing
from engine.core.directory.membership import first_free
from engine.core.state import State, fields, find
from engine.protocol import codes
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import ChangePassword, ResetPassword, SaveUser, SetCodeWord
from engine.protocol.terms import Role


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
    return [state.emit(changed)]


def reset_password(state: State, sender: User, command: ResetPassword) -> list[User]:
    user = find(state.users, command.user, Reason.UNKNOWN_USER)
    return [state.emit(replace(user, has_password=True, own_password=False))]


def change_password(state: State, sender: User, command: ChangePassword) -> list[User]:
    if not state.secret_matched:
        raise Refused(Reason.WRONG_PASSWORD)
    return [state.emit(replace(sender, has_password=True, own_password=True))]


def set_code_word(state: State, sender: User, command: SetCodeWord) -> list[User]:
    user = find(state.users, command.user, Reason.UNKNOWN_USER)
    return [state.emit(replace(user, has_code_word=True, wrong_code_words=0))]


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
