"""The modes of trading, and what a participant's suspension may be narrowed to."""

from enum import StrEnum

from engine.protocol.base import Code, Value


class Mode(StrEnum):
    """How an order trades (SPVB 5.1(1))."""

    CONTINUOUS = "continuous"
    CALL = "call"  # the opening, closing and discrete auctions
    ADDRESSED = "addressed"
    TENDER = "tender"  # an auction with one initiator


class Operation(StrEnum):
    """A kind of operation that can be suspended by itself (SPIMEX 8.3, SPB 20.4)."""

    BUYING = "buying"
    SELLING = "selling"
    OWN_ACCOUNT = "own_account"
    FOR_CLIENTS = "for_clients"
    FUTURES = "futures"


class Suspension(Value, frozen=True):
    """It stops what fits all that it names. Naming nothing, it stops everything."""

    section: Code = ""
    mode: Mode | None = None
    operation: Operation | None = None

    def __str__(self) -> str:
        """As a notice carries it. A section's code is in capitals, so the parts can be told apart."""
        return ", ".join(filter(None, (self.section, self.mode, self.operation))) or "all"

    @classmethod
    def read(cls, text: str) -> "Suspension":
        parts = text.split(", ")
        mode = next((each for each in Mode if each in parts), None)
        operation = next((each for each in Operation if each in parts), None)
        return cls("" if parts[0] in ("all", mode, operation) else parts[0], mode, operation)
