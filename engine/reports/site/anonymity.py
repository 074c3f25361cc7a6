"""Whether a text names a participant, a client or a user (SPB 15.6)."""

import re
import unicodedata

from engine.reports.site.public import Public

_WORD = re.compile(r"[^\W_]+")
_QUOTED = re.compile(r"[«\"“„]([^«»\"“”„]+)")
_ENDING = re.compile(r"(?<=\w{3})(?:ами|ями|ого|его|ому|ему|[ыи]ми|[аяоеыи][мх]|[аяуюыиеоьй])$")
# The part that the codes of a participant, its clients, its users and their accounts share (SPIMEX App. 2).
_CODE = re.compile(r"\d\d[a-zа-я]\d{5}")
_LEGAL_FORMS = {"ооо", "оао", "зао", "пао", "ао", "ип", "нко", "llc", "ltd", "jsc", "pjsc", "inc", "plc"}
_EARLIER_NAMES = """SELECT DISTINCT json_extract(details, '$.name') FROM (
    SELECT json_extract(record, '$.details') AS details, json_extract(record, '$.command') AS command
    FROM actions WHERE role = 'admin' AND NOT refused
) WHERE command IN ('save_participant', 'save_client') AND json_valid(details)"""


class Names:
    """It knows a name in any case of Russian, with or without its legal form, and after a renaming."""

    def __init__(self, public: Public) -> None:
        state = public.state
        names = [name for (name,) in public.db.execute(_EARLIER_NAMES) if name]
        names += (text for each in state.participants.values() for text in (each.name, each.person))
        names += (text for each in state.clients.values() for text in (each.name, each.person))
        for legal in (each.details for owner, each in state.requisites.items() if owner):
            names += legal.name, legal.inn, legal.ogrn, legal.bank_account
        names += [quoted for name in names for quoted in _QUOTED.findall(name)]
        for user in state.users.values():
            if not user.role.is_staff:
                # Russian puts the surname first, and English last.
                words = user.name.split()
                names += words[-1:] if user.name.isascii() else words[:1]
        self._names = {_stems(name) for name in names} - {()}
        self._lengths = {len(name) for name in self._names}

    def are_in(self, text: str) -> bool:
        stems = _stems(text)
        return bool(_CODE.search(_folded(text))) or any(
            stems[start : start + length] in self._names
            for length in self._lengths
            for start in range(len(stems) - length + 1)
        )


def _folded(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).casefold().replace("ё", "е")
    return "".join(sign for sign in plain if unicodedata.category(sign) != "Cf")


def _stems(text: str) -> tuple[str, ...]:
    return tuple(_stem(word) for word in _WORD.findall(_folded(text)) if word not in _LEGAL_FORMS)


def _stem(word: str) -> str:
    """Endings come off until none is left, since a name may itself end as a case does."""
    while (shorter := _ENDING.sub("", word)) != word:
        word = shorter
    return word
