"""The kinds of list. The command line names them without loading any reader."""

from enum import StrEnum


class ListKind(StrEnum):
    """In the order that a new exchange needs them."""

    SECTIONS = "sections"
    BOARDS = "boards"
    INSTRUMENTS = "instruments"
    PARTICIPANTS = "participants"
    CLIENTS = "clients"
    ACCOUNTS = "accounts"
    BALANCES = "balances"
    USERS = "users"
    PASSWORDS = "passwords"
    CODE_WORDS = "code-words"
    WAYBILLS = "waybills"

    @property
    def is_secret(self) -> bool:
        return self in (ListKind.PASSWORDS, ListKind.CODE_WORDS)

    @property
    def at_once(self) -> int:
        """How many rows to have in flight. Secrets are hashed slowly, and sign-ins wait behind them."""
        return 4 if self.is_secret else 200
