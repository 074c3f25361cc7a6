"""Codes of participants, clients and users (SPIMEX App. 2)."""

import re

from engine.protocol.terms import Role

# App. 2 names no letter for the operator, and O is the observer's.
ROLE_LETTERS = {
    Role.ADMIN: "A",
    Role.MAKLER: "M",
    Role.OPERATOR: "P",
    Role.TRADER: "T",
    Role.OBSERVER: "O",
}
MAX_PARTICIPANTS = 99_999
MAX_CLIENTS = 9_999
MAX_USERS_IN_ROLE = 99
# Tickers have at most 12 characters (SPVB-R 3), and so do the codes of sections and boards.
LONGEST, LONGEST_ACCOUNT = 12, 20

_LOOKALIKES = str.maketrans("АВЕКМНОРСТХ", "ABEKMHOPCTX")


def normalize(code: str) -> str:
    """A code as the exchange keeps it: trimmed, in capitals, Cyrillic lookalikes made Latin."""
    return code.strip().upper().translate(_LOOKALIKES)


def is_fit(code: str, longest: int = LONGEST) -> bool:
    """Of a normalized code that a person chose."""
    return len(code) <= longest and re.fullmatch(r"[A-Z0-9][A-Z0-9_.+-]*", code) is not None


def participant_code(region: int, serial: int) -> str:
    return f"{region:02d}C{serial:05d}0000"


def exchange_code(region: int) -> str:
    """The organiser of trading takes serial 0, which leaves 00001 to the first participant."""
    return f"{region:02d}O000000000"


def client_code(participant: str, serial: int) -> str:
    return f"{participant[:8]}{serial:04d}"


def user_code(participant: str, role: Role, serial: int) -> str:
    return f"U{participant[:8]}{ROLE_LETTERS[role]}{serial:02d}"


def split_codes(text: str) -> tuple[str, ...]:
    """As people list them: apart by spaces, commas or semicolons."""
    return tuple(re.findall(r"[^\s,;]+", text))
