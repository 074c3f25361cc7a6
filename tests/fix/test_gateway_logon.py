import pytest

from engine.fix.texts import AWAY
from engine.protocol.control import CutOffUser
from engine.protocol.gateway import CutOffSession
from engine.protocol.queries import ListSessions
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import ChangePassword, ResetPassword
from tests.support.fix import order
from tests.support.floor import ADMIN, MAKLER, OPERATOR, OPERATOR_2, X_LIMITED, X_OBSERVER, X, Y, Z
from tests.support.live import PASSWORD, eventually

NEW = "берёза у тихой пристани"


def answer_to_logon(gateway, user, fields=(), password=PASSWORD, **options):
    broker = gateway.connect(user, **options)
    broker.send_logon(fields, password)
    return broker.until_closed()


def files_of(gateway):
    """Once all are closed, which is when SQLite's log of each goes."""
    folder = gateway.path / "sessions"
    eventually(lambda: not list(folder.glob("*-wal")))
    return {path.name: path.stat().st_mtime_ns for path in folder.iterdir()}


def test_a_wrong_password_closes_in_silence_and_changes_nothing(shared_gateway):
    first = shared_gateway.broker(X)
    first.logout()
    before = files_of(shared_gateway)
    for user, fields, password in [
        (X, {141: "Y"}, "not the password"),
        (X, {141: "Y", 925: "short"}, "not the password"),
        (X, {}, "p" * 300),
        ("typed-in-the-wrong-place", {}, PASSWORD),
        ("../../up", {}, PASSWORD),
    ]:
        assert answer_to_logon(shared_gateway, user, fields, password) == []
    assert answer_to_logon(shared_gateway, X, target="MOEX") == []
    assert files_of(shared_gateway) == before
    # It had been sent a Logon and a Logout.
    assert shared_gateway.broker(X, number=first.number).welcome[34] == "3"
    log = shared_gateway.log.read_text()
    assert "wrong_password" in log
    assert not any(secret in log.lower() for secret in ("not the password", PASSWORD, "wrong-place"))


def test_failed_logons_count_toward_the_engines_lock_out(shared_gateway, shared_engine):
    for _ in range(5):
        assert answer_to_logon(shared_gateway, OPERATOR_2, password="not the password") == []
    assert answer_to_logon(shared_gateway, OPERATOR_2) == []
    with pytest.raises(Refused) as refused:
        shared_engine.client(OPERATOR_2)
    assert refused.value.refusal.reason == Reason.TOO_MANY_TRIES


def test_a_second_connection_never_harms_the_first(shared_gateway):
    first = shared_gateway.broker(Y)
    seconds = [shared_gateway.connect(user) for user in (Y, Y.lower(), Y)]
    for second, password in zip(seconds, (PASSWORD, PASSWORD, "not the password"), strict=True):
        second.send_logon({141: "Y", 925: NEW}, password)
    assert [second.until_closed() for second in seconds] == [[], [], []]
    assert shared_gateway.broker(Y, "-DC").welcome.pick(49, 56, 34) == ("BIRZHA-DC", Y, "1")
    first.send("1", {112: "still"})
    assert first.expect("0").pick(34, 112) == ("2", "still")


def test_of_two_logons_at_once_one_is_seated(shared_gateway):
    rivals = [shared_gateway.connect(Z, "-TC") for _ in range(2)]
    for rival in rivals:
        rival.send_logon({141: "Y"})
    assert sorted((rival.read() or {}).get(35, "") for rival in rivals) == ["", "A"]


def test_what_comes_with_the_logon_is_served_after_it(shared_gateway):
    broker = shared_gateway.connect(X, "-DC")
    logon = broker.message("A", {98: 0, 108: 30, 141: "Y", 554: PASSWORD})
    broker.socket.sendall(logon + broker.message("D", order("early")))
    assert [broker.read().pick(35, 380) for _ in range(2)] == [("A", None), ("j", "3")]


def test_only_the_dialect_gets_the_exchanges_own_tags(shared_gateway):
    plain, dialect = shared_gateway.broker(X), shared_gateway.broker(Y, fields={6936: "R"})
    assert (plain.welcome.get(1409), plain.sync()) == (None, [])
    assert dialect.welcome[1409] == "0"
    assert dialect.expect("h").pick(336, 340, 58) == ("BIRZHA", "101", "Связь с биржей есть")


@pytest.mark.rule("SPIMEX 4.9")
def test_a_one_time_password_is_replaced_by_925(shared_gateway, shared_engine):
    user, once = X_OBSERVER, "quartz meadow 71 lantern"
    shared_engine.client(ADMIN).request(ResetPassword(user, once))
    tries = [{}, {925: "short"}, {925: "password1234"}]
    told = [
        answer_to_logon(shared_gateway, user, fields, once, number=n) for n, fields in enumerate(tries, 1)
    ]
    assert [[each.pick(35, 34) for each in heard] for heard in told] == [[("5", n)] for n in "123"]
    assert told[0][0][58] == "Choose your own password first (SPIMEX 4.9)"
    assert told[1][0][58].startswith("Too short")
    assert told[2][0][58].startswith("Easy to guess")
    assert shared_gateway.connect(user).logon({141: "Y", 925: NEW, 6936: "E"}, once)[1409] == "1"
    assert shared_engine.client(user, NEW).mirror.user.own_password


def test_a_logon_whose_number_is_too_low_does_not_change_the_password(shared_gateway, shared_engine):
    shared_gateway.broker(OPERATOR).logout()
    [logout] = answer_to_logon(shared_gateway, OPERATOR, {925: NEW})
    assert (logout[35], "3" in logout[58]) == ("5", True)
    assert shared_engine.client(OPERATOR).mirror.user_code == OPERATOR


@pytest.mark.rule("MOEX 1.5.7")
def test_a_user_who_is_cut_off_is_told_so_then_and_at_the_next_logon(shared_gateway, shared_engine):
    broker, other = shared_gateway.broker(X_LIMITED), shared_gateway.broker(X)
    shared_engine.client(MAKLER).request(CutOffUser(X_LIMITED, "Проверка"))
    assert broker.expect("5")[58] == f"Access for {X_LIMITED} is cut off (MOEX 1.5.7)"
    broker.send("5")
    assert broker.until_closed() == []
    [logout] = answer_to_logon(shared_gateway, X_LIMITED, {6936: "R"}, number=broker.number)
    assert (logout[35], logout[34], logout[58].isascii(), "1.5.7" in logout[58]) == ("5", "3", False, True)
    assert other.sync() == []


def test_the_makler_cuts_off_one_session(shared_gateway, shared_engine):
    broker, copy = shared_gateway.broker(Y), shared_gateway.broker(Y, "-DC")
    makler, address = shared_engine.client(MAKLER), "{}:{}".format(*broker.socket.getsockname())
    [seen] = [
        each for each in makler.request(ListSessions()) if each.gateway and each.gateway.address == address
    ]
    makler.request(CutOffSession(Y, seen.session, seen.since, "Проверка связи", "BIRZHA", address))
    assert "Проверка связи" in broker.expect("5")[58]
    assert copy.sync() == []


def test_a_password_changed_elsewhere_ends_the_session(gateway, engine):
    broker = gateway.broker(Z)
    engine.client(Z).request(ChangePassword(PASSWORD, NEW))
    assert broker.expect("5")[58] == "The password has been changed"


def test_a_silent_broker_is_tested_and_dropped_by_the_machines_own_clock(shared_gateway):
    heard = shared_gateway.broker(Y, "-TC", {108: 1}).until_closed()
    assert [each[35] for each in heard if each[35] != "0"] == ["1"]


def test_while_the_engine_is_away_brokers_are_told_and_refused(engine, gateway):
    broker = gateway.broker(X)
    engine.kill()
    assert broker.expect("h")[340] == "103"
    broker.send("D", order("away"))
    assert broker.expect("8").pick(11, 150) == ("away", "8")
    engine.start()
    assert broker.expect("h")[340] == "101"
    broker.send("D", order("back"))
    assert broker.expect("8").pick(11, 150) == ("back", "0")
    assert [each.lots for each in engine.client(X).mirror.active_orders.values()] == [1]

    engine.kill()
    gateway.kill()
    gateway.start()
    early, traded = gateway.connect(Y), gateway.connect(X, number=broker.number)
    early.send_logon({141: "Y"})
    traded.send_logon()
    assert [each.pick(35, 34, 58) for each in early.until_closed()] == [("5", "1", AWAY)]
    # Nobody can judge the password, and a stranger is not told the session's numbers.
    assert traded.until_closed() == []
    engine.start()
    assert gateway.broker(X, number=broker.number).welcome[35] == "A"
