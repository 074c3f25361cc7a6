import time
from datetime import timedelta

import pyotp
from msgspec.structs import replace

from engine.client import LinkState, Refused
from engine.client.credentials import make_factor
from engine.protocol.queries import SearchLog
from engine.protocol.second_factor import (
    DropSecondFactor,
    NewFactor,
    RequireSecondFactor,
    ResetSecondFactor,
    SetSecondFactor,
)
from engine.protocol.setup import ChangePassword, ResetPassword
from engine.protocol.terms import Role
from engine.server import guess_limit
from engine.server.guess_limit import GuessLimit
from engine.server.second_factors import TICKETS_KEPT, Factor
from tests.server.test_sign_in import reason
from tests.support.cluster import Cluster
from tests.support.floor import ADMIN, START, X, Y
from tests.support.live import PASSWORD, birzha, sql

# RFC 6238, appendix B: the secret "12345678901234567890", and its code at 1111111109.
RFC_FACTOR, RFC_TIME, RFC_CODE = Factor("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"), 1111111109, "081804"


def proven(factor):
    return replace(factor, code=pyotp.TOTP(factor.secret).now())


def next_code(factor):
    """Setting up has spent the present one."""
    return pyotp.TOTP(factor.secret).at(int(time.time()) + 30)


def turn_on(client):
    client.request(SetSecondFactor(PASSWORD, factor := proven(make_factor())))
    return factor


def ended(client):
    client.wait_until(lambda: client.status.state is LinkState.CLOSED)
    return client.status.refusal.reason


def test_a_code_is_good_once_and_for_one_step_either_way():
    for off in (-30, 0, 30):
        spent = RFC_FACTOR.spend("081 804", RFC_TIME + off)
        assert reason(spent.spend, RFC_CODE, RFC_TIME) == "code_used"
    assert {reason(RFC_FACTOR.spend, RFC_CODE, RFC_TIME + off) for off in (-60, 60)} == {"wrong_code"}
    assert reason(RFC_FACTOR.spend, "ноль", RFC_TIME) == "wrong_code"
    # Once used under a clock that was years ahead.
    assert RFC_FACTOR.spend("279037", 2000000000).spend(RFC_CODE, RFC_TIME).used_steps == (66666666, 37037036)


def test_a_ticket_in_use_outlives_many_later_ones():
    first, second, *later = (f"{number:032}" for number in range(TICKETS_KEPT + 5))
    factor = RFC_FACTOR.trusting(first).trusting(second).trusting("short")
    assert not factor.trusts("short")
    for ticket in later:
        factor = factor.trusting(ticket, [first])
    assert (factor.trusts(first), factor.trusts(second), len(factor.tickets)) == (True, False, TICKETS_KEPT)


def test_the_wait_after_wrong_codes_doubles_up_to_an_hour(monkeypatch):
    monkeypatch.setattr(guess_limit.time, "monotonic", lambda: 1000.0)
    limit, waits = GuessLimit(), []
    for _ in range(13):
        limit.note_code(X, False)
        try:
            limit.check_codes(X)
        except Refused as error:
            waits.append(int(error.refusal.figures["seconds"]))
    assert waits == [30, 60, 120, 240, 480, 960, 1920, 3600, 3600]


def test_once_on_it_is_asked_for_and_each_code_works_once_across_a_crash(engine):
    trader, other, factor = engine.client(X), engine.client(X), make_factor()
    assert reason(trader.request, SetSecondFactor("wrong horse", proven(factor))) == "wrong_password"
    assert reason(trader.request, SetSecondFactor(PASSWORD, replace(factor, code="x"))) == "wrong_code"
    assert reason(trader.request, SetSecondFactor(PASSWORD, NewFactor("A=", (), "1"))) == "malformed"
    factor = turn_on(trader)
    assert (trader.mirror.user.has_second_factor, ended(other)) == (True, "second_factor_changed")
    assert reason(engine.client, X) == "code_required"
    assert reason(engine.client, X, code=factor.code) == "code_used"
    code, recovery = next_code(factor), factor.recovery_codes[3]
    assert reason(engine.client, X, "wrong horse", code=code) == "wrong_password"
    clients = trader, engine.client(X, code=code), engine.client(X, code=recovery.upper())

    engine.kill()
    engine.start()
    assert [client.buy("COAL", 1, 5000).number for client in clients] == [1, 2, 3]
    assert reason(engine.client, X, code=code) == "code_used"
    assert reason(engine.client, X, code=recovery) == "wrong_code"
    engine.stop()
    engine.start(START + timedelta(days=1))
    for client in clients:
        client.wait_until(lambda client=client: client.mirror.venue.day > START.date())

    engine.stop()
    tables = [
        name for (name,) in sql(engine.folder.path, "SELECT name FROM sqlite_master WHERE type = 'table'")
    ]
    holding = [
        name for name in tables if factor.secret in str(sql(engine.folder.path, f"SELECT * FROM {name}"))
    ]
    assert holding == ["credentials"]
    for secret in (factor.secret, *factor.recovery_codes):
        assert secret not in engine.log.read_text() + repr(factor)
    assert recovery.encode() not in engine.folder.database.read_bytes()


def test_wrong_codes_count_as_guesses_and_the_right_password_does_not_clear_them(engine):
    factor = turn_on(engine.client(X))
    for _ in range(5):
        assert reason(engine.client, X) == "code_required"
        assert reason(engine.client, X, code="guess") == "wrong_code"
    assert reason(engine.client, X, code=next_code(factor)) == "too_many_tries"
    engine.client(ADMIN).request(ResetSecondFactor(X))
    assert not engine.client(X).mirror.user.has_second_factor


def test_a_role_that_requires_it_gets_nothing_before_setting_it_up(engine, raw):
    admin, working, factor = engine.client(ADMIN), engine.client(Y), proven(make_factor())
    admin.request(RequireSecondFactor((Role.TRADER,)))
    admin.request(ResetPassword(X, "one-time password"))
    assert working.buy("COAL", 1, 5000).number == 1
    stranger = raw()
    assert stranger.sign_in(Y)["refusal"]["reason"] == "second_factor_required"
    assert stranger.ask("1", "day_history") == {"type": "signed_out"}
    first = {"password": "one-time password", "new_password": PASSWORD}
    assert reason(engine.client, X, **first) == "second_factor_required"
    assert reason(engine.client, X, **first, new_factor=replace(factor, code="1")) == "wrong_code"
    trader = engine.client(X, **first, new_factor=factor)
    # The password alone cannot put another in its place.
    assert reason(engine.client, X, new_factor=proven(make_factor())) == "code_required"
    assert reason(trader.request, DropSecondFactor(PASSWORD, next_code(factor))) == "second_factor_required"
    admin.request(ResetSecondFactor(X))
    assert (ended(trader), reason(engine.client, X)) == ("second_factor_changed", "second_factor_required")
    assert {action.command for action in admin.request(SearchLog("second_factor"))} == {
        "require_second_factor",
        "reset_second_factor",
    }


def test_replacing_it_or_turning_it_off_takes_a_code(engine):
    admin = engine.client(ADMIN)
    old, new = turn_on(admin), proven(make_factor())
    assert reason(admin.request, ResetSecondFactor(ADMIN)) == "not_permitted"
    assert reason(admin.request, SetSecondFactor(PASSWORD, new)) == "code_required"
    replacing = SetSecondFactor(PASSWORD, new, next_code(old))
    assert admin.request(replacing, "once") == admin.request(replacing, "once")
    assert reason(admin.request, DropSecondFactor(PASSWORD, old.recovery_codes[0])) == "wrong_code"
    assert new.secret not in str(admin.request(SearchLog()))
    admin.request(DropSecondFactor(PASSWORD, new.recovery_codes[0]))
    assert not engine.client(ADMIN).mirror.user.has_second_factor


def test_a_ticket_ends_with_signing_out_or_a_change_of_password(engine, raw):
    trader = engine.client(X)
    codes = turn_on(trader).recovery_codes

    def sign_in(client, ticket, password=PASSWORD, **more):
        reply = client.ask(
            "in", "sign_in", version=1, edition=1, user=X, password=password, ticket=ticket, **more
        )
        return reply["refusal"]["reason"] if "refusal" in reply else reply["type"]

    # The second is a retry whose first answer was lost.
    for client in (raw(), raw()):
        assert sign_in(client, "a" * 32, code=codes[0]) == "welcome"
    client.ask("out", "sign_out")
    assert sign_in(raw(), "a" * 32) == "code_required"
    assert sign_in(raw(), "b" * 32, code=codes[1]) == "welcome"
    trader.request(ChangePassword(PASSWORD, "battery staple"))
    assert sign_in(raw(), "b" * 32, "battery staple") == "code_required"
    engine.restart()
    assert trader.buy("COAL", 1, 5000).number == 1


def test_a_failover_asks_nothing_and_forgets_no_used_code(data_folder, journal_url):
    with Cluster(data_folder, journal_url, steady=True) as cluster:
        leader, standby = cluster.engines
        factor = turn_on(leader.client(X))
        trader = leader.client(X, code=(code := next_code(factor)))
        cluster.let_leases_run_out()
        leader.kill()
        assert trader.buy("COAL", 1, 5000).number == 1
        assert reason(standby.client, X, code=code) == "code_used"


def test_a_client_of_edition_0_is_told_in_words_to_upgrade(engine, raw):
    turn_on(engine.client(X))
    told = raw().sign_in(X, edition=0)["refusal"]["reason"]
    assert ("needs a second factor" in told, "нужен второй фактор" in told) == (True, True)
    (old := raw()).sign_in(Y, edition=0)
    refusal = old.ask("1", "change_password", password=PASSWORD, new_password="password")["refusal"]
    assert "Easy to guess" in refusal["reason"]


def test_the_import_command_takes_a_code(engine, tmp_path, monkeypatch):
    factor, file = turn_on(engine.client(ADMIN)), tmp_path / "firms.csv"
    file.write_text("name\nНовая фирма\n", "utf-8")
    monkeypatch.setenv("BIRZHA_PASSWORD", PASSWORD)
    command = "import", "participants", file, "--data", engine.folder.path, "--user", ADMIN
    assert "set BIRZHA_CODE" in birzha(*command, input="").stderr
    monkeypatch.setenv("BIRZHA_CODE", next_code(factor))
    assert "Loaded: 1" in birzha(*command, input="").stdout
