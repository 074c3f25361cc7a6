"""Easy passwords, what a change does to other sessions, and `birzha reset-password`."""

import re
import time
from contextlib import closing

import msgspec
import pytest
from msgspec.structs import replace

from engine.core.exchange import Exchange
from engine.protocol.directory import User
from engine.protocol.queries import SearchLog
from engine.protocol.setup import ChangePassword, ResetPassword
from engine.protocol.terms import Role
from engine.server import easy_passwords, password_reset, passwords
from engine.server.folder import DataFolder, FolderError
from engine.store.store import Store
from engine.store.verify import verify
from tests.server.test_second_factor import ended, next_code, turn_on
from tests.server.test_sign_in import reason
from tests.support.cluster import Cluster
from tests.support.floor import ADMIN, MAKLER, NOW, X, Y
from tests.support.live import PASSWORD, birzha, sql

USER = User(X, "Иксов Пётр Ильич", Role.TRADER, "77C000010000")
EASY = {
    "password_is_common": (
        *("12345678", "password", "Password123!", "p a s s w o r d", "password    ", "01.02.1985"),
        *("пароль123", "Пароль2026!", "parol123", "gfhjkm123", "зфыыцщкв", "ялюблютебя", "Birzha2026!"),
        *("йцукенгш", "ЙЦУКЕНГШ", "фывапролд", "1й2ц3у4к5е", "solnyshko", "Берёза2020", "cgfhnfr1922"),
    ),
    "password_is_a_run": ("!@#$%^&*()_+", "кенгшщзхъ", "lmnopqrstu", "клмнопрс"),
    "password_repeats": (" " * 8, "\t\u00a0" * 4, "ъ" * 250, "k7Qk7Qk7Q"),
    "password_is_personal": (X, X.lower() + " mine", "U77С00001Т01", "Iksov2026", "Brcjd1985", "ИксовПетр"),
}


def test_easy_passwords_are_refused_with_their_cause():
    expected = {password: cause for cause, some in EASY.items() for password in some}
    assert {password: reason(easy_passwords.check, password, USER) for password in expected} == expected


def test_good_passwords_pass_and_one_time_ones_have_a_lower_bar():
    for password in (PASSWORD, "гранит лимон вокзал", "3f9a1c07be52", "4@8({[<369!1|70$5+%2" * 12):
        easy_passwords.check(password, USER)
    easy_passwords.check("temporary", USER, one_time=True)
    assert reason(easy_passwords.check, "temporary", USER) == "password_is_common"
    assert reason(easy_passwords.check, "12345678", USER, one_time=True) == "password_is_common"


def test_every_way_of_setting_one_is_judged_and_an_old_easy_one_still_signs_in(engine):
    admin = engine.client(ADMIN)
    assert reason(admin.request, ChangePassword(PASSWORD, "пароль123")) == "password_is_common"
    assert reason(admin.request, ResetPassword(X, X)) == "password_is_personal"
    admin.request(ResetPassword(X, "one-time password"))
    assert reason(engine.client, X, "one-time password", new_password="йцукенгш") == "password_is_common"
    assert reason(engine.client, X, "wrong horse", new_password="йцукенгш") == "wrong_password"
    engine.stop()
    easy = passwords.hash_secret("password", "12345678")
    sql(engine.folder.path, f"UPDATE credentials SET hash = '{easy}' WHERE user = '{Y}'")
    engine.start()
    assert engine.client(Y, "12345678").mirror.user_code == Y


def test_a_change_ends_the_other_sessions_and_they_lock_nobody_out(engine, raw):
    owner, *others = (engine.client(X) for _ in range(7))
    owner.request(ChangePassword(PASSWORD, "battery staple"))
    assert {ended(other) for other in others} == {"wrong_password"}
    assert owner.buy("COAL", 1, 5000).number == 1
    assert "A wrong password" not in engine.log.read_text()
    # Links that were down meanwhile come back with the old one.
    again = {"version": 1, "user": X, "replaces": b"earlier"}
    for _ in range(7):
        assert raw().ask("1", "sign_in", password=PASSWORD, **again)["refusal"]["reason"] == "wrong_password"
    engine.client(X, "battery staple", new_password="a newer password")
    assert ended(owner) == "wrong_password"
    guesses = [raw().ask("1", "sign_in", password=str(n), **again)["refusal"]["reason"] for n in range(6)]
    assert guesses == ["wrong_password"] * 5 + ["too_many_tries"]


def reset(folder, user=ADMIN, *options):
    run = birzha("reset-password", "--data", folder, "--user", user, *options)
    assert run.returncode == 0, run.stderr
    return re.search(r"^One-time password: (\S+)$", run.stdout, re.MULTILINE)[1]


def test_a_reset_lets_in_an_administrator_who_has_lost_everything_and_guessed_too_often(engine):
    before = engine.client(ADMIN)
    turn_on(before)
    assert [reason(engine.client, ADMIN, "guess") for _ in range(6)][-1] == "too_many_tries"
    password = reset(engine.folder.path, ADMIN.lower())
    assert ended(before) == reason(engine.client, ADMIN) == "wrong_password"
    assert reason(engine.client, ADMIN, password) == "password_change_required"
    admin = engine.client(ADMIN, password, new_password="battery staple")
    logged = {(a.command, a.user) for a in admin.request(SearchLog("birzha reset-password"))}
    assert logged == {("reset_password", ADMIN), ("reset_second_factor", ADMIN)}
    run = birzha("reset-password", "--data", engine.folder.path, "--user", "NOBODY")
    assert (run.returncode, run.stdout, "There is no user NOBODY" in run.stderr) == (2, "", True)
    # A running engine's files come and go.
    engine.kill()
    files = [path for path in engine.folder.path.rglob("*") if path.is_file()]
    assert [path for path in files if password.encode() in path.read_bytes() or "reset" in path.name] == []


@pytest.mark.parametrize("how", ["stop", "kill"])
def test_a_reset_of_a_stopped_exchange_leaves_it_knowing_how_it_stopped(engine, how):
    factor = turn_on(engine.client(ADMIN))
    getattr(engine, how)()
    password = reset(engine.folder.path, ADMIN, "--keep-second-factor")
    with closing(Store(engine.folder.database)) as store:
        assert store.was_stopped_in_order() is (how == "stop")
    verify(engine.folder.database)
    engine.start()
    assert reason(engine.client, ADMIN, password, new_password=PASSWORD + "s") == "code_required"
    engine.client(ADMIN, password, new_password=PASSWORD + "s", code=next_code(factor))


def test_a_request_that_nobody_takes_is_withdrawn_and_a_stale_one_is_not_run(data_folder, monkeypatch):
    folder, wanted = DataFolder(data_folder), password_reset.Reset(ADMIN, "$hash", False, "")
    monkeypatch.setattr(password_reset, "WAIT_SECONDS", 0.1)
    with folder.locked(), pytest.raises(FolderError, match="nothing was changed"):
        password_reset.carry_out(folder, wanted)
    assert list(data_folder.glob("reset-*")) == []
    letter = password_reset._Letter(wanted, time.time() - 1)
    (data_folder / "reset-1.asked").write_bytes(msgspec.json.encode(letter))
    (data_folder / "reset-2.asked").write_bytes(b"torn")
    with closing(Store(folder.database)) as store:
        assert password_reset.take_requests(folder, store, store.recover(), pytest.fail) == []
    assert list(data_folder.glob("reset-*")) == []


def test_only_the_last_administrator_gets_access_back():
    exchange = Exchange()
    admin = exchange.found("Биржа", 77, "Админов", NOW).results[0]
    exchange.state.apply(replace(admin, code="SECOND", revoked=True))
    assert reason(exchange.reset_from_folder, "SECOND", False, "") == "power_ended"
    exchange.state.apply(replace(admin, cut_off=True))
    exchange.reset_from_folder(ADMIN, False, "")
    assert not exchange.state.users[ADMIN].cut_off


def test_a_shared_journal_takes_a_reset_only_from_whoever_holds_its_lease(data_folder, journal_url):
    with Cluster(data_folder, journal_url, steady=True) as cluster:
        leader, standby = cluster.engines
        for step in (cluster.wait_until_alike, standby.stop):
            step()
            run = birzha("reset-password", "--data", standby.folder.path, "--user", ADMIN)
            assert (run.returncode, run.stdout, leader.folder.settings().listen in run.stderr) == (
                2,
                "",
                True,
            )
        first = reset(leader.folder.path, MAKLER)
        leader.stop()
        # On the folder that is behind.
        second = reset(standby.folder.path)
        leader.start()
        for user, password in ((MAKLER, first), (ADMIN, second)):
            leader.client(user, password, new_password="battery staple")
        standby.start(expected="Standing by")
        cluster.wait_until_alike()
