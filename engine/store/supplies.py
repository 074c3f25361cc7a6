"""Delivery contracts that only the registers still have."""

import msgspec
from sqlite_utils import Database

from engine.protocol.queries import MAX_LOG_ROWS
from engine.protocol.shipping import Supply

_FILED = """
    SELECT record FROM supplies WHERE filed AND (?1 IS NULL OR ?1 IN (buyer, seller))
    ORDER BY number DESC LIMIT ?2
"""
_supply = msgspec.json.Decoder(Supply).decode


def filed(db: Database, participant: str | None) -> list[Supply]:
    """The newest of one participant, or of all, oldest first."""
    return [_supply(text) for (text,) in db.execute(_FILED, [participant, MAX_LOG_ROWS])][::-1]
