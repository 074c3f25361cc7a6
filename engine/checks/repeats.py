"""The refusal of a paper that has been keyed in already."""

from engine.checks.tables import RecordTables
from engine.protocol.desk import paper_key
from engine.protocol.refusals import Reason, Refusal


def of_paper(known: RecordTables, participant: str, document: str, number: int) -> Refusal:
    """Stops are numbered apart from orders, and the paper's claim has only the `number`."""
    stop = known.stops.get(number)
    words = (stop.origin, stop.withdrawal) if stop and stop.participant == participant else ()
    if any(word and paper_key(word.document) == paper_key(document) for word in words):
        return Refusal.of(Reason.DOCUMENT_REPEATED, document=document, number=number, stop=number)
    return Refusal.of(Reason.DOCUMENT_REPEATED, document=document, number=number)
