"""A client of the first release gets nothing that `protocol-1.json` does not name."""

import json
import typing

import msgspec
import pytest
from msgspec import inspect

from engine.protocol.accounts import Contract, Posting
from engine.protocol.commands import AmendOrder
from engine.protocol.day import Price
from engine.protocol.desk import Draft, Notice, NoticeKind
from engine.protocol.messages import AnyRecord, Reply, Update
from engine.protocol.terms import Cause, Channel, ContractState, LoanKind, PriceKind
from engine.protocol.trading import Origin, Party
from engine.server.editions import for_first_edition
from tests.formats.keep import HERE
from tests.support.floor import TODAY

FIRST = json.loads((HERE / "protocol-1.json").read_text())
NOBODY = Party(0, "", "", "")
# For each field whose enumeration has grown, a record that holds a given value in it.
HOLDERS = {
    ("Draft", "state"): lambda state: Draft(
        1, 0, "", AmendOrder(1, 1, 1), Origin(Channel.PAPER, "", 0), "", state
    ),
    ("Notice", "kind"): lambda kind: Notice(1, 0, kind, ""),
    ("Price", "rule"): lambda rule: Price("S", PriceKind.SETTLEMENT, TODAY, 0, rule, 1),
    ("Posting", "cause"): lambda cause: Posting(1, 0, "A", "B", "RUB", 1, cause, 1),
    ("Contract", "state"): lambda state: Contract(
        1, 0, "DEP", LoanKind.TERM, NOBODY, NOBODY, 1, 1, TODAY, TODAY, 0, state
    ),
}


def as_sent(*records):
    return for_first_edition(Update(1, 0, records)).records


def reached(kind, place, seen):
    """Each struct and enumeration that the first release decodes, with the field that holds it."""
    if isinstance(kind, inspect.StructType | inspect.EnumType):
        yield place, kind
        name = kind.cls.__name__
        if isinstance(kind, inspect.StructType) and name in FIRST and name not in seen:
            seen.add(name)
            for field in kind.fields:
                if kind.array_like or field.encode_name in FIRST[name]:
                    yield from reached(field.type, (name, field.name), seen)
                else:
                    assert not kind.forbid_unknown_fields, (name, field.name)
        return
    inner = [*getattr(kind, "types", ()), *getattr(kind, "item_types", ())]
    inner += [
        getattr(kind, part) for part in ("type", "item_type", "key_type", "value_type") if hasattr(kind, part)
    ]
    for each in inner:
        yield from reached(each, place, seen)


REACHED = list(reached(inspect.type_info(Reply), None, set()))


def test_every_new_type_is_left_out():
    new = {kind.cls for _, kind in REACHED if kind.cls.__name__ not in FIRST}
    assert new
    assert new <= set(typing.get_args(AnyRecord))
    for kind in new:
        assert as_sent(kind(*(None for field in msgspec.structs.fields(kind) if field.required))) == ()


def test_every_new_value_is_given_as_an_old_one():
    grown = {
        place: kind.cls
        for place, kind in REACHED
        if isinstance(kind, inspect.EnumType) and set(kind.cls) - set(FIRST[kind.cls.__name__])
    }
    assert grown.keys() == HOLDERS.keys()
    for place, enumeration in grown.items():
        known = FIRST[enumeration.__name__]
        for value in enumeration:
            record = HOLDERS[place](value)
            (sent,) = as_sent(record)
            assert sent == record if value in known else getattr(sent, place[1]) in known


@pytest.mark.parametrize(
    ("place", "value", "nearest"),
    [
        (("Contract", "state"), ContractState.DEFAULTED, ContractState.ANNULLED),
        (("Posting", "cause"), Cause.FORFEIT, Cause.TRADE),
        (("Posting", "cause"), Cause.LOSS, Cause.CLEARING),
    ],
)
def test_the_old_value_is_the_nearest(place, value, nearest):
    assert getattr(as_sent(HOLDERS[place](value))[0], place[1]) is nearest


def test_a_new_notice_is_an_announcement_in_words_to_the_same_participant():
    notice = Notice(7, 0, NoticeKind.DEFAULT_EXTENDED, "Платёж в пути", "F1", "F1", {"day": "2026-12-24"})
    words = "F1 has until the close of 2026-12-24 to end its default. Платёж в пути"
    assert as_sent(notice) == (Notice(7, 0, NoticeKind.ANNOUNCEMENT, words, "", "F1"),)
