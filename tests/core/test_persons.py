"""One person is one person, however the tax number or the name is written."""

import pytest
from msgspec.structs import replace

from engine.checks import identifiers
from engine.checks.identifiers import Fault, person_key, split_tax_number, tax_number_fault
from engine.protocol.commands import PlaceOrder
from engine.protocol.refusals import Reason
from engine.protocol.setup import SaveClient, SaveParticipant
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, SELL, X_CLIENT_1, Floor, X, Y

# Weights 2 4 10 3 5 9 4 6 8 over 0 2 7 4 0 0 0 0 1 give 98, and 98 mod 11 mod 10 is 0.
INN = "0274000010"
SPELLINGS = [
    "0274 000 010",
    "0\u00a0274\u202f000\u00a0010",
    "ИНН 0274000010",
    "инн: 0274000010, кпп: 027401001",
    "ИНН/КПП 0274000010/027401001",
    "0274000010 / 0274AB001",
    "0274000010 027401001",
    "0274000010 (КПП 027401001)",
    "0274000010/",
    "'0274000010",
    '="0274000010"',
    "0274000010.0",
]


@pytest.mark.parametrize("written", SPELLINGS)
def test_a_number_is_kept_bare(written):
    assert split_tax_number(written)[0] == INN


def test_foreign_numbers_are_kept_as_typed_and_a_dash_is_no_number():
    for foreign in ("DE 811 907 980", "12-3456789", "PASSPORT 45 01/7", "1E5"):
        assert (split_tax_number(foreign), tax_number_fault(foreign)) == ((foreign, ""), None)
    assert person_key("de811907980") == person_key("DE 811 907 980") != person_key("DE 811 907 981")
    assert [person_key(nothing) for nothing in ("", "-", "—", "нет", "Б/Н", "0000000000")] == [""] * 6


def test_damage_is_told_from_a_wrong_check_digit():
    faults = {
        INN: None,
        "0274000011": Fault.CHECK_DIGIT,
        "274000010": Fault.LOST_ZERO,
        "274000011": Fault.LENGTH,
        "7.7E+11": Fault.SCIENTIFIC,
        "7,70123e+11": Fault.SCIENTIFIC,
        "770123000000": Fault.ROUNDED,
    }
    assert {text: tax_number_fault(text) for text in faults} == faults
    assert tax_number_fault("27400000123", was_figure=True) is Fault.LOST_ZERO


def test_the_kin_of_a_tax_number():
    kpp, bik = identifiers.kpp_fault, identifiers.bik_fault
    assert [kpp("0274 01 001"), kpp("27401001"), kpp("12")] == [None, Fault.LOST_ZERO, Fault.LENGTH]
    assert [bik("049999001"), bik("49999001"), bik("5E+07")] == [None, Fault.LOST_ZERO, Fault.SCIENTIFIC]
    # 102770000001 mod 11 is 9.
    ogrns = {"1027700000019": None, "1027700000017": Fault.CHECK_DIGIT, "1027700000000": Fault.ROUNDED}
    assert {text: identifiers.ogrn_fault(text) for text in ogrns} == ogrns
    isin = identifiers.isin_fault
    assert [isin("US0378331005"), isin("US0378331006")] == [None, Fault.CHECK_DIGIT]


def test_the_engine_registers_nobody_twice():
    floor = Floor()
    (firm, *_) = floor.send(ADMIN, SaveParticipant("АО «Ёлка»", person=SPELLINGS[4]))
    assert firm.person == INN
    twins = [SaveParticipant("Другое имя", person=written) for written in SPELLINGS]
    for twin in (*twins, SaveParticipant('ао  "елка"'), SaveClient(FIRM_X, "Иная", "7 700 000 001")):
        assert floor.refusal(ADMIN, twin).reason == Reason.ALREADY_EXISTS
    assert floor.send(ADMIN, SaveParticipant("АО «Ёлка»", person="7800000002"))


@pytest.mark.parametrize("stored", ["7 700 000 001", "ИHH 7700000001/770001001"])
def test_a_number_that_an_earlier_release_stored_with_spaces_cannot_trade_with_itself(stored):
    floor = Floor()
    floor.state.apply(replace(floor.state.participants[FIRM_Y], person=stored))
    floor.order(X, SELL, 1, 5000, client=X_CLIENT_1)
    floor.exchange.handle(Y, PlaceOrder("COAL", BUY, 5000, 1), floor.time)
    assert (len(floor.book(SELL)), floor.book(BUY)) == (1, [])


def test_twins_from_an_earlier_release_can_still_be_edited():
    floor = Floor()
    for firm, stored in ((FIRM_X, INN), (FIRM_Y, SPELLINGS[0])):
        floor.state.apply(replace(floor.state.participants[firm], person=stored))
    assert floor.send(ADMIN, SaveParticipant("Новое имя", person=SPELLINGS[0], code=FIRM_Y))[0].person == INN
