"""Which lines of a batch's letterhead may speak of its orders. In doubt they do, and meet a refusal there."""

from collections.abc import Callable

from engine.imports import flow, values
from engine.imports.lookup import Finder
from engine.protocol.codes import is_fit, normalize
from engine.protocol.terms import Side

says_addressed = values.mentions(r"(?<!без)адресн|переговор|рпс|addressed")
_SIDES = {Side.BUY: values.mentions(r"покуп|купл|купи|buy"), Side.SELL: values.mentions(r"прода|sell")}
_other_action = values.mentions(r"сня|сним|отмен|отоз|отзыв|измен|замен|удал|cancel|kill|amend|move|delete")
_nobody = values.mentions(r"^(нет|no|none)$|бирж[аи]\b|exchange")


def side_in(text: str) -> Side | None:
    named = [side for side, is_in in _SIDES.items() if is_in(text)]
    return values.SIDES.get(values.fold(text)) or (named[0] if len(named) == 1 else None)


def tests(finder: Finder, participant: str) -> dict[str, Callable[[str], object]]:
    """For `Table.sift_titles`. `participant` is that of an operator's form."""
    mirror = finder.mirror
    firm = mirror.participants.get(participant or mirror.user.participant)
    return {
        "account": finder.may_be_account,
        # To whoever prints the form, the firm itself is the client and the exchange is the other party.
        "client": lambda text: not (firm and values.fold(text) == values.fold(firm.name)),
        "counterparty": lambda text: not _nobody(text),
        "alias": lambda text: is_fit(normalize(text)) and not _nobody(text),
        "type": flow.may_be_type,
        "condition": flow.may_be_condition,
        "order kind": lambda text: flow.may_be_type(text) or says_addressed(text) or side_in(text),
        "action": lambda text: _other_action(text) or side_in(text),
        "date": values.mentions(r"\d|завтра|tomorrow"),
        # The session or the form has these too.
        "participant": finder.participant,
        "signatory": lambda text: finder.user(text, participant),
        "received": lambda text: values.parse_moment(text, mirror.venue.day),
    }
