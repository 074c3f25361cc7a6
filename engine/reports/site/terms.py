"""What the protocol's terms are called on the site: the same as in the workstation."""

from enum import StrEnum

from engine.common.resources import later
from engine.protocol.terms import Phase
from engine.reports.document import Words
from engine.reports.site.tables import Term
from engine.wording.language import in_language
from engine.wording.names import NAMES

# A timetable names the way of trading, where a screen says only that there is some.
_NAMES = NAMES | {Phase: NAMES[Phase] | {Phase.OPEN: later("Continuous trading")}}
YES, NO = Term("yes", ("Да", "Yes")), Term("no", ("Нет", "No"))


def translated(english: str) -> Words:
    return in_language(english, True), in_language(english, False)


def term(member: StrEnum) -> Term:
    return Term(member.value, translated(_NAMES[type(member)][member]))


def listed(*members: Term) -> Term:
    russian, english = (", ".join(member.words[side] for member in members) for side in (0, 1))
    return Term(" ".join(member.code for member in members), (russian, english))
