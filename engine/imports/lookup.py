"""Finds what a cell refers to. Codes are generated, so a tax number or a whole name will also do."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from engine.checks.identifiers import Fault, person_key, tax_number_fault
from engine.client import Mirror
from engine.imports.errors import Unreadable
from engine.imports.registry.firms import complaint
from engine.imports.text.letterhead import HARMLESS, Test
from engine.imports.values import fold
from engine.protocol.codes import normalize
from engine.protocol.directory import Customer, Participant, User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused

Party = Participant | Customer | User


class _Index:
    def __init__(self, parties: Iterable[Party]) -> None:
        self._parties: defaultdict[str, dict[str, Party]] = defaultdict(dict)
        for party in parties:
            for key in filter(None, (party.code, person_key(getattr(party, "person", "")), fold(party.name))):
                self._parties[key][party.code] = party

    def matches(self, text: str) -> dict[str, Party]:
        keys = normalize(text), person_key(text), fold(text)
        if found := next(filter(None, map(self._parties.get, keys)), None):
            return found
        if (fault := tax_number_fault(text)) in (Fault.SCIENTIFIC, Fault.ROUNDED):
            raise complaint(fault, text)
        return {}

    def find(self, text: str, unknown: Reason, participant: str = "") -> str:
        found = self.matches(text)
        codes = [c for c, party in found.items() if participant in ("", getattr(party, "participant", c))]
        if not codes:
            raise Refused(unknown, code=text[:64])
        if len(codes) > 1:
            raise Unreadable("“{text}” could mean any of: {codes}", text=text, codes=", ".join(codes))
        return codes[0]


class Finder:
    """It copies each table in one step, so it may run while the mirror changes on another thread."""

    def __init__(self, mirror: Mirror) -> None:
        self.mirror = mirror

    def instrument(self, text: str) -> Instrument:
        if normalize(text) not in self.mirror.instruments:
            raise Refused(Reason.UNKNOWN_INSTRUMENT, code=text[:64])
        return self.mirror.instruments[normalize(text)]

    def harmless_titles(self) -> dict[str, Test]:
        """An account here may be named like a bank's."""
        accounts = self.mirror.accounts
        return HARMLESS | {
            "account": lambda text: (
                HARMLESS["account"](text)
                and not any(normalize(word) in accounts for word in text.replace(",", " ").split())
            )
        }

    def participant(self, text: str) -> str:
        return self._participants.find(text, Reason.UNKNOWN_PARTICIPANT)

    def client(self, participant: str, text: str) -> str:
        """The participant's own code stands for its own account, which has no client."""
        if normalize(text) == participant:
            return ""
        return self._clients.find(text, Reason.UNKNOWN_CLIENT, participant)

    def owner(self, text: str, participant: str = "") -> str:
        return self._owners.find(text, Reason.UNKNOWN_PARTICIPANT, participant)

    def owners(self, text: str) -> dict[str, Party]:
        """Every participant and client that the text could mean, by code."""
        return self._owners.matches(text)

    def user(self, text: str, participant: str = "") -> str:
        return self._users.find(text, Reason.UNKNOWN_USER, participant)

    @cached_property
    def _participants(self) -> _Index:
        return _Index(list(self.mirror.participants.values()))

    @cached_property
    def _clients(self) -> _Index:
        return _Index(list(self.mirror.clients.values()))

    @cached_property
    def _owners(self) -> _Index:
        return _Index([*self.mirror.participants.values(), *self.mirror.clients.values()])

    @cached_property
    def _users(self) -> _Index:
        return _Index(list(self.mirror.users.values()))
