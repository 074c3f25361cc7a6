"""Whom a row of a list names, and whether its participant, owner and account go together."""

import re

from engine.imports.errors import Unreadable
from engine.imports.lookup import Finder
from engine.imports.tables import Row
from engine.protocol.directory import Account
from engine.protocol.refusals import Reason, Refused


def participant(row: Row, finder: Finder) -> str:
    if code := row.read("participant", finder.participant):
        row.take_as("participant", code)
    return code or ""


def owner(row: Row, finder: Finder) -> str:
    """With no owner, the participant itself."""
    broker = participant(row, finder)
    if not (text := row.text("owner")):
        return row.need("owner", broker)
    _refuse_stranger(row, "owner", finder, text, broker)
    code = row.need("owner", row.read("owner", lambda text: finder.owner(text, broker)))
    row.take_as("owner", code)
    return code


def clients(row: Row, finder: Finder, broker: str) -> tuple[str, ...]:
    named = list(filter(None, map(str.strip, re.split(r"[,;\n]", row.text("clients")))))
    for text in named:
        _refuse_stranger(row, "clients", finder, text, broker)
    codes = row.read("clients", lambda _: tuple(finder.client(broker, text) for text in named)) or ()
    if codes:
        row.take_as("clients", ", ".join(codes))
    return codes


def check_account(row: Row, finder: Finder, account: Account) -> None:
    """The account settles a name that fits two firms."""
    if participant(row, finder) not in ("", account.participant):
        raise row.blame("participant", _account_of_another(finder, account, account.participant))
    if text := row.text("owner"):
        if not (meant := row.read("owner", finder.owners)):
            raise Refused(Reason.UNKNOWN_PARTICIPANT, code=text[:64])
        if account.owner not in meant:
            raise row.blame("owner", _account_of_another(finder, account, account.owner))
        row.take_as("owner", account.owner)


def _account_of_another(finder: Finder, account: Account, holder: str) -> Unreadable:
    name = (finder.mirror.clients.get(holder) or finder.mirror.participants[holder]).name
    return Unreadable(
        "The account {account} belongs to {name}, {code}", account=account.code, name=name, code=holder
    )


def _refuse_stranger(row: Row, column: str, finder: Finder, text: str, broker: str) -> None:
    found = row.read(column, lambda _: finder.owners(text)) or {}
    brokers = {getattr(party, "participant", code) for code, party in found.items()}
    if broker and brokers and broker not in brokers:
        cause = Unreadable("“{text}” is not a client of {participant}", text=text, participant=broker)
        raise row.blame(column, cause)
