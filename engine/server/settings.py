"""`engine.toml`: how one engine runs. Nothing in it changes the rules."""

import json
import tomllib
from typing import Annotated, Any, Literal

import msgspec

from engine.protocol.base import Value
from engine.protocol.connection import DEFAULT_ADDRESS, notepad_text, split_address
from engine.protocol.messages import USUAL_RATE

AfterCrash = Literal["continue", "halt"]
_MEANINGS = {
    "listen": "HOST:PORT; 0.0.0.0 is every interface.",
    "after_crash": '"continue", or "halt" for 15 minutes in which orders can be cancelled.',
    "requests_per_second": "For each user.",
    "sessions": "Signed in at once. The exchange's staff are let in past it.",
    "metrics": "HOST:PORT at which Prometheus can read, or empty.",
    "journal": "postgresql://… for a journal shared with standbys, or empty.",
    "site": "A folder in which to keep the public website up to date, or empty.",
}


class Settings(Value, frozen=True, forbid_unknown_fields=True):
    listen: str = DEFAULT_ADDRESS
    after_crash: AfterCrash = "continue"
    requests_per_second: Annotated[int, msgspec.Meta(ge=20, le=10**7)] = USUAL_RATE
    sessions: Annotated[int, msgspec.Meta(ge=1, le=10_000)] = 500
    metrics: str = ""
    journal: str = ""
    site: str = ""

    def __post_init__(self) -> None:
        split_address(self.listen)
        split_address(self.metrics or self.listen)
        if self.journal and not self.journal.startswith(("postgresql://", "postgres://")):
            raise ValueError("the journal's address must begin with postgresql://")

    @classmethod
    def parse(cls, content: bytes) -> "Settings":
        """Raises ValueError."""
        try:
            return msgspec.convert(tomllib.loads(notepad_text(content)), cls)
        except (msgspec.ValidationError, RecursionError) as error:
            raise ValueError(error) from None

    def changed(self, **changes: Any) -> "Settings":
        """Raises ValueError."""
        return Settings(**msgspec.structs.asdict(self) | changes)

    def text(self) -> str:
        return "\n".join(
            f"# {meaning}\n{name} = {json.dumps(getattr(self, name), ensure_ascii=False)}\n"
            for name, meaning in _MEANINGS.items()
        )
