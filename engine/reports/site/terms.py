"""What the protocol's terms are called on the site: the same as in the workstation."""

from enum import StrEnum

from engine.common.resources import catalogue, later
from engine.protocol import terms
from engine.protocol.issuers import ActionKind
from engine.protocol.modes import Mode
from engine.reports.document import Words
from engine.reports.site.tables import Term

_NAMES: dict[type, dict[str, str]] = {
    terms.Phase: {
        "pre_trading": later("Pre-trading"),
        "opening": later("Opening auction"),
        "open": later("Continuous trading"),
        "discrete": later("Discrete auction"),
        "closing": later("Closing auction"),
        "paused": later("Clearing"),
    },
    terms.Session: {"main": later("Main"), "additional": later("Additional"), "evening": later("Evening")},
    terms.HaltCause: {
        "decision": later("A decision of the exchange"),
        "emergency": later("An emergency"),
        "technical": later("A technical fault"),
        "corporate": later("A corporate event"),
        "price": later("The price moved too far"),
        "index": later("The index moved too far"),
    },
    terms.InstrumentKind: {
        "goods": later("Goods"),
        "share": later("Share"),
        "bond": later("Bond"),
        "fund": later("Fund unit"),
        "currency": later("Currency"),
        "future": later("Future"),
        "repo": later("Repo"),
        "deposit": later("Deposit|contract"),
        "credit": later("Credit"),
        "interbank": later("Interbank loan"),
    },
    ActionKind: {"dividend": later("Dividend"), "split": later("Split")},
    Mode: {
        "continuous": later("Continuous trading"),
        "call": later("Call auctions"),
        "addressed": later("Addressed orders"),
        "tender": later("Auctions with one initiator"),
    },
    terms.Listing: {"in_force": later("In force"), "suspended": later("Suspended"), "ended": later("Ended")},
    terms.LoanKind: {
        "term": later("For a term"),
        "demand": later("On demand"),
        "combined": later("Combined"),
    },
    terms.OrderType: {
        "limit": later("Limit"),
        "market": later("Market"),
        "by_sum": later("Market by sum"),
        "iceberg": later("Iceberg"),
        "limit_on_close": later("Limit on close"),
        "market_on_close": later("Market on close"),
    },
    terms.PriceKind: {
        "opening": later("Opening price"),
        "closing": later("Closing price"),
        "market": later("Market price"),
        "recognised": later("Recognised quote"),
        "settlement": later("Settlement price"),
    },
}
YES, NO = Term("yes", ("Да", "Yes")), Term("no", ("Нет", "No"))


def translated(english: str) -> Words:
    plain = english.partition("|")[0]
    return catalogue().get(english, plain), plain


def term(member: StrEnum) -> Term:
    return Term(member.value, translated(_NAMES[type(member)].get(member.value, member.value)))


def listed(*members: Term) -> Term:
    russian, english = (", ".join(member.words[side] for member in members) for side in (0, 1))
    return Term(" ".join(member.code for member in members), (russian, english))
