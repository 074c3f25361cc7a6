"""Finding a participant, an instrument or an account from a few typed letters."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from engine.client import Mirror
from engine.protocol.accounts import CLEARING_HOUSE
from engine.protocol.codes import normalize
from engine.protocol.directory import User
from engine.protocol.terms import Listing, Role
from workstation.i18n import other_layout, tr


class Choice(NamedTuple):
    code: str
    name: str = ""

    def __str__(self) -> str:
        return f"{self.code}  {self.name}".strip()


def searchable(text: str) -> str:
    return normalize(text).replace("Ё", "E").replace("\xa0", "")


def search(choices: Iterable[Choice], typed: str) -> list[Choice]:
    """Those that have every typed word, best first. Failing that, as if the keyboard layout were wrong."""
    choices = list(choices)
    return _search(choices, searchable(typed)) or _search(choices, searchable(other_layout(typed)))


def _search(choices: list[Choice], wanted: str) -> list[Choice]:
    words, starts_word, ranked = wanted.split(), re.compile(rf"(?<!\w){re.escape(wanted)}"), []
    for choice in choices:
        text = searchable(f"{choice.code} {choice.name}")
        if all(word in text for word in words):
            code = searchable(choice.code)
            ranked.append(
                ((code != wanted, not code.startswith(wanted), not starts_word.search(text)), choice)
            )
    return [choice for _, choice in sorted(ranked, key=lambda pair: pair[0])]


def instruments(mirror: Mirror) -> list[Choice]:
    listed = mirror.instruments.values()
    return [Choice(i.ticker, i.name) for i in listed if i.listing in (Listing.IN_FORCE, Listing.SUSPENDED)]


def boards(mirror: Mirror) -> list[tuple[str, str]]:
    """For a combo box."""
    return [(board.code, f"{board.code}  {board.name}") for board in mirror.boards.values()]


def participants(mirror: Mirror) -> list[Choice]:
    return [Choice(participant.code, participant.name) for participant in mirror.participants.values()]


def clients(mirror: Mirror, participant: str) -> list[Choice]:
    return [
        Choice(client.code, client.name)
        for client in mirror.clients.values()
        if client.participant == participant
    ]


def signatories(mirror: Mirror, participant: str) -> list[Choice]:
    """The participant's traders whose power of attorney holds today."""
    return [
        Choice(user.code, user.name)
        for user in mirror.users.values()
        if (user.participant, user.role) == (participant, Role.TRADER) and user.is_empowered(mirror.venue.day)
    ]


def representatives(mirror: Mirror, role: Role | None = None) -> list[Choice]:
    """Participants' users, each with their firm."""
    return [
        Choice(user.code, f"{user.name}, {mirror.participants[user.participant].name}")
        for user in mirror.users.values()
        if user.participant in mirror.participants and role in (None, user.role)
    ]


def firm_of(mirror: Mirror, user: User) -> str:
    firm = mirror.participants.get(user.participant)
    return firm.name if firm else mirror.venue.name


def name_of(mirror: Mirror, code: str) -> str:
    """Of a participant, client or user; the code itself if this user may not know more."""
    if code == CLEARING_HOUSE:
        return tr("Clearing house")
    known = mirror.clients.get(code) or mirror.participants.get(code) or mirror.users.get(code)
    return known.name if known else mirror.venue.name if code == mirror.venue.code else code
