"""The newest record of each thing that the exchange remembers, and how one is looked up."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from engine.checks.tables import RecordTables
from engine.protocol.billing import Membership
from engine.protocol.codes import normalize
from engine.protocol.day import Breaker, Tally
from engine.protocol.desk import Claim, document_claim, spellings
from engine.protocol.directory import (
    Record,
)
from engine.protocol.papers import Dossier, PaperKind, Series
from engine.protocol.refusals import Reason, Refused
from engine.protocol.stops import Peak
from engine.protocol.tenders import Underwriting
from engine.protocol.terms import Side
from engine.protocol.trading import Order

R = TypeVar("R", bound=Record)


def find(table: Mapping[str, R], code: str, reason: Reason) -> R:
    """The record with a code as someone typed it, or a refusal."""
    record = table.get(code) or table.get(normalize(code))
    if record is None:
        raise Refused(reason, code=code)
    return record


class Tables(RecordTables):
    """Only what is still open: active orders, waiting drafts, halts to come, and whatever is not yet settled,
    repaid, billed or paid. Trades, auctions, corrections and contracts stay to the end of their last day.

    Terminations are kept for good: annulling a trade, on any later day, returns only the lots that were
    delivered. Alerts and notices are in the registers alone.
    """

    def __init__(self) -> None:
        super().__init__()
        self.claims: dict[tuple[str, str], Claim] = {}
        self.tallies: dict[str, Tally] = {}
        self.breakers: dict[tuple[str, bool], Breaker] = {}
        self.underwritings: dict[str, Underwriting] = {}
        self.tables[Underwriting] = self.underwritings
        # What a correction can still reach: today's finished orders that an operator entered or withdrew.
        self.keyed: dict[int, Order] = {}
        self.tables |= {Claim: self.claims, Tally: self.tallies, Breaker: self.breakers}
        self.peaks: dict[tuple[str, Side, int], Peak] = {}
        self.tables = {Peak: self.peaks, **self.tables}
        self.memberships: dict[str, Membership] = {}
        self.dossiers: dict[int, Dossier] = {}
        self.series: dict[PaperKind, Series] = {}
        self.tables |= {Membership: self.memberships, Dossier: self.dossiers, Series: self.series}

    def records(self, trades: bool = True, finished: bool = True) -> Iterator[Record]:
        """What rebuilds this state when applied in turn; orders come in their time priority."""
        yield self.venue
        for table in self.tables.values():
            if trades or table is not self.trades:
                yield from table.values()
        if finished:
            yield from self.keyed.values()

    def order_in_reach(self, number: int) -> Order | None:
        """An active one, or a finished one that an operator had a hand in today."""
        return self.orders.get(number) or self.keyed.get(number)

    def claim_of(self, owner: str, document: str) -> Claim | None:
        """What the document has been used for, however its number was written."""
        found = (self.claims.get((owner, name)) for name in spellings(document_claim(document)))
        return next((claim for claim in found if claim and not claim.void), None)
