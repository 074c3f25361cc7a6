"""The replies that are not a ticket's own report: refusals, and the report of a mass cancel."""

from engine.fix.orders import refusals, reports
from engine.fix.orders.ledger import Reply, Ticket, name_of
from engine.fix.orders.tags import CLIENT, Tags
from engine.fix.wire import stamps
from engine.fix.wire.message import Field

# CxlRejReason (102).
TOO_LATE, UNKNOWN_ORDER = 0, 1
_UNDISCLOSED_SIDE = "7"
_SWEEP_CODES = {refusals.SYMBOL: 1, refusals.UNSUPPORTED: 0}


def _echo(tags: Tags, *wanted: int) -> list[Field]:
    return [(tag, tags[tag]) for tag in wanted if tag in tags]


def no_order(name: str, tags: Tags, kind: str, execution: str, time: int, order: str = "") -> list[Field]:
    """An execution report about a request that has made no order."""
    return [
        (37, order or reports.NO_ORDER),
        *([(11, name)] if name else ()),
        *_echo(tags, 526),
        *reports.parties(tags.get(CLIENT, "")),
        (17, execution),
        (150, kind),
        (39, reports.REJECTED),
        *_echo(tags, 1, 336),
        (55, tags.get(55, reports.NO_SYMBOL)),
        (54, tags.get(54, _UNDISCLOSED_SIDE)),
        *_echo(tags, 38, 152, 40, 44, 99),
        (151, 0),
        (14, 0),
        (6, 0),
        (60, stamps.write(time)),
    ]


def cancel_reject(name: str, kind: str, tags: Tags, ticket: Ticket | None, code: int, text: str) -> Reply:
    if code == refusals.UNKNOWN:
        code = TOO_LATE if ticket else UNKNOWN_ORDER
    elif code != refusals.DUPLICATE:
        code = refusals.OTHER
    return "9", [
        (37, name_of(ticket.key) if ticket else reports.NO_ORDER),
        (11, name),
        (41, tags.get(41) or (ticket and ticket.id) or reports.NO_ORDER),
        (39, reports.status_of(ticket) if ticket else reports.REJECTED),
        (434, 1 if kind == "F" else 2),
        (102, code),
        (58, text),
    ]


def swept(name: str, tags: Tags, serial: int, count: int) -> Reply:
    head: list[Field] = [(11, name), (37, f"Q{serial}"), (530, tags[530]), (531, tags[530])]
    return "r", [*head, (533, count), *_echo(tags, 526, 55, 54)]


def not_swept(name: str, tags: Tags, code: int, text: str) -> Reply:
    head: list[Field] = [(11, name), (37, reports.NO_ORDER), (530, tags[530]), (531, 0)]
    return "r", [*head, (532, _SWEEP_CODES.get(code, refusals.OTHER)), *_echo(tags, 526, 55, 54), (58, text)]
