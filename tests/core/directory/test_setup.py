import pytest
from msgspec.structs import replace

from engine.protocol import setup
from engine.protocol.clock import DAY
from engine.protocol.terms import AccountKind, Listing, Role
from tests.support.floor import ADMIN, BUY, FIRM_X, MONEY, NOW, TODAY, Y_CLIENT, X

COAL = setup.SaveInstrument("COAL", "COALS", "Уголь", 0, 10, existing=True)


@pytest.mark.rule("SPIMEX App. 2")
def test_codes_are_generated_by_the_rule(floor):
    def code(command):
        return floor.send(ADMIN, command)[0].code

    assert code(setup.SaveParticipant("Саратовская", region=64)) == "64C000040000"
    assert code(setup.SaveClient("64C000040000", "Клиент")) == "64C000040001"
    assert code(setup.SaveUser("Первый", Role.TRADER, "64С000040000")) == "U64C00004T01"
    assert code(setup.SaveUser("Второй", Role.TRADER, "64C000040000")) == "U64C00004T02"
    assert code(setup.SaveUser("Третий", Role.OBSERVER, "64C000040000")) == "U64C00004O01"
    assert code(setup.AddAccount("64C000040001", AccountKind.GOODS)) == "64C000040001-G2"


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (setup.SaveSection("energy", "Снова"), "already_exists"),
        (setup.SaveSection("ЖЖ", "Имя"), "bad_code"),
        (setup.SaveParticipant("ООО «Икс»"), "already_exists"),
        (setup.SaveParticipant(" "), "required"),
        (setup.SaveParticipant("Далёкая", region=100), "bad_value"),
        (setup.SaveClient(FIRM_X, "Другое имя", person="7700000001"), "already_exists"),
        (setup.SaveUser("Иксов Пётр", Role.TRADER, FIRM_X), "already_exists"),
        (setup.SaveUser("Ничей", Role.TRADER), "required"),
        (setup.SaveUser("Свой маклер", Role.MAKLER, FIRM_X), "bad_value"),
        (setup.SaveUser("Чужие", Role.TRADER, FIRM_X, clients=(Y_CLIENT,)), "unknown_client"),
        (setup.SaveUser("Админов", Role.ADMIN, code=ADMIN, revoked=True), "last_admin"),
        (setup.SaveUser("Админов", Role.ADMIN, code=ADMIN, power_until=TODAY), "last_admin"),
        (setup.MoveFunds(f"{FIRM_X}-M1", "COAL", 1, "9"), "unknown_asset"),
        (setup.MoveFunds(f"{FIRM_X}-M1", "RUB", 10**15, "9"), "too_large"),
        (setup.SaveInstrument("THIRTEEN_LONG", "COALS", "Имя", 0, 1), "bad_code"),
        (setup.SaveInstrument("NEW", "COALS", "Имя", 0, 0), "bad_value"),
        (setup.SaveInstrument("NEW", "COALS", "Имя", 0, 1, base=100, band=10_000), "bad_value"),
        (replace(COAL, lot=2), "fixed_field"),
        (replace(COAL, precision=2), "fixed_field"),
        (replace(COAL, tick=5), "fixed_field"),
    ],
)
def test_a_bad_setting_is_refused_and_changes_nothing(floor, command, reason):
    before = list(floor.state.records())
    assert floor.refusal(ADMIN, command).reason == reason
    assert list(floor.state.records()) == before


@pytest.mark.rule("SPVB 8.1")
def test_only_free_money_is_withdrawn_and_a_document_counts_once_for_ever(floor):
    account = f"{FIRM_X}-M1"
    floor.order(X, BUY, 1, 5000)
    assert floor.refusal(ADMIN, setup.MoveFunds(account, "RUB", -MONEY, "2")).reason == "no_collateral"
    floor.send(ADMIN, setup.MoveFunds(account, "RUB", -100, "2"))
    floor.advance(NOW + DAY)
    assert floor.refusal(ADMIN, setup.MoveFunds(account, "RUB", -100, "2")).reason == "already_sent"
    assert floor.money(FIRM_X) == (MONEY - 100, 0)


@pytest.mark.rule("SPIMEX 5", "SPVB 1(14)")
def test_a_specification_is_suspended_changed_restored_and_ended(floor):
    floor.order(X, BUY, 1, 5000)
    floor.send(ADMIN, setup.SetListing("COAL", Listing.SUSPENDED))
    assert (floor.book(BUY), floor.refused_order(X, BUY, 1, 5000).reason) == ([], "not_in_force")
    assert floor.send(ADMIN, replace(COAL, tick=5))[0].tick == 5
    floor.send(ADMIN, setup.SetListing("COAL", Listing.IN_FORCE))
    assert floor.refused_order(X, BUY, 1, 5005).reason == "not_trading"
    floor.send(ADMIN, setup.SetListing("COAL", Listing.ENDED))
    assert floor.refusal(ADMIN, setup.SetListing("COAL", Listing.IN_FORCE)).reason == "nothing_to_change"
