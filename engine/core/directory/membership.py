"""Setting up who trades: participants, their clients and accounts."""

from collections.abc import Callable, Container, Iterable

from msgspec.structs import replace

from engine.checks.identifiers import is_same_firm, tax_number
from engine.core.directory.listing import new_code
from engine.core.matching import barred
from engine.core.state import State, fields, find
from engine.protocol import codes
from engine.protocol.directory import Account, Customer, Participant, Record, Restrictions, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import AddAccount, RestrictAccount, SaveClient, SaveParticipant
from engine.protocol.terms import AccountKind, ParticipantKind

_ACCOUNT_LETTERS = {AccountKind.MONEY: "M", AccountKind.GOODS: "G"}
_MAX_ACCOUNTS_OF_KIND = 99


def first_free(taken: Container[str], code: Callable[[int], str], most: int, start: int = 1) -> str:
    for serial in range(start, most + 1):
        if code(serial) not in taken:
            return code(serial)
    raise Refused(Reason.CODES_EXHAUSTED)


def save_participant(state: State, sender: User, command: SaveParticipant) -> list[Record]:
    name, person = fields.required(command.name, "name"), tax_number(command.person)
    old = find(state.participants, command.code, Reason.UNKNOWN_PARTICIPANT) if command.code else None
    _refuse_twin(state.participants.values(), old, command)
    flags = {
        "qualified": command.qualified,
        "market_maker": command.market_maker,
        "cancels_older": command.cancels_older,
        "initiator": command.initiator,
    }
    if old:
        return _change(
            state, sender, old.code, replace(old, name=name, kind=command.kind, person=person, **flags)
        )
    if not 1 <= command.region <= 99:
        raise Refused(Reason.BAD_VALUE, field="region", value=command.region)
    # SPIMEX App. 2: one sequence of serials runs through all regions.
    code = first_free(
        state.participants,
        lambda serial: codes.participant_code(command.region, serial),
        codes.MAX_PARTICIPANTS,
        start=len(state.participants) + 1,
    )
    return [
        state.emit(replace(Participant(code, name, command.kind, person), **flags)),
        *_open_accounts(state, code, ""),
    ]


def save_client(state: State, sender: User, command: SaveClient) -> list[Record]:
    name, person = fields.required(command.name, "name"), tax_number(command.person)
    old = find(state.clients, command.code, Reason.UNKNOWN_CLIENT) if command.code else None
    broker = find(
        state.participants, old.participant if old else command.participant, Reason.UNKNOWN_PARTICIPANT
    )
    siblings = [client for client in state.clients.values() if client.participant == broker.code]
    _refuse_twin(siblings, old, command)
    if old:
        return _change(
            state, sender, broker.code, replace(old, name=name, person=person, qualified=command.qualified)
        )
    if broker.kind is ParticipantKind.ONE_TIME_VISITOR:
        raise Refused(Reason.OWN_ACCOUNT_ONLY)
    code = first_free(
        state.clients,
        lambda serial: codes.client_code(broker.code, serial),
        codes.MAX_CLIENTS,
        start=len(siblings) + 1,
    )
    return [
        state.emit(Customer(code, name, broker.code, person, command.qualified)),
        *_open_accounts(state, broker.code, code),
    ]


def add_account(state: State, sender: User, command: AddAccount) -> list[Account]:
    client = state.clients.get(codes.normalize(command.owner))
    if client:
        return [_open_account(state, client.participant, client.code, command.kind, command.code)]
    participant = find(state.participants, command.owner, Reason.UNKNOWN_PARTICIPANT)
    return [_open_account(state, participant.code, "", command.kind, command.code)]


def restrict_account(state: State, sender: User, command: RestrictAccount) -> list[Record]:
    account, named = find(state.accounts, command.account, Reason.UNKNOWN_ACCOUNT), command.restrictions
    named = replace(
        named, boards=tuple(find(state.boards, code, Reason.UNKNOWN_BOARD).code for code in named.boards)
    )
    changed = replace(account, restrictions=None if named == Restrictions() else named)
    return _change(state, sender, account.participant, changed)


def _change(state: State, sender: User, participant: str, record: Record) -> list[Record]:
    """The orders that it would now refuse do not outlive it."""
    state.emit(record)
    barred.review_participant(state, participant, sender.code)
    return [record]


def _refuse_twin(
    others: Iterable[Participant | Customer],
    old: Participant | Customer | None,
    new: SaveParticipant | SaveClient,
) -> None:
    """Nobody is registered twice, as a list loaded again would do. Old twins can still be edited."""
    for other in others:
        if is_same_firm(other, new) and not (old and is_same_firm(other, old)):
            raise Refused(Reason.ALREADY_EXISTS, code=other.code)


def _open_accounts(state: State, participant: str, client: str) -> list[Account]:
    return [_open_account(state, participant, client, kind, "") for kind in AccountKind]


def _open_account(state: State, participant: str, client: str, kind: AccountKind, typed: str) -> Account:
    if typed:
        code = new_code(state.accounts, typed, "code", longest=codes.LONGEST_ACCOUNT)
    else:
        stem = f"{client or participant}-{_ACCOUNT_LETTERS[kind]}"
        code = first_free(state.accounts, lambda serial: f"{stem}{serial}", _MAX_ACCOUNTS_OF_KIND)
    return state.emit(Account(code, kind, participant, client))
