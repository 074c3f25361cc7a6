import re
import stat

import pytest
import zmq
from msgspec import msgpack
from msgspec.structs import replace

from engine.client import LinkState, Refused, connect
from engine.protocol.commands import CheckCaller
from engine.protocol.connection import BadConnectionFile, Connection
from engine.protocol.control import CutOffUser
from engine.protocol.queries import ListSessions, PutScan
from engine.protocol.setup import ChangePassword, ResetPassword, SaveUser, SetCodeWord
from engine.protocol.terms import Role
from tests.support.floor import ADMIN, MAKLER, OPERATOR, START, X, Y
from tests.support.live import PASSWORD, LiveEngine, birzha


def reason(call, *arguments, **options):
    with pytest.raises(Refused) as error:
        call(*arguments, **options)
    return error.value.refusal.reason


@pytest.mark.rule("SPIMEX 4.9", "SPIMEX App. 2")
def test_init_makes_an_exchange_whose_administrator_must_choose_a_password(tmp_path):
    run = birzha("init", "--data", tmp_path / "new", "--clock", START.isoformat())
    password = re.search(r"One-time password: (\w+)", run.stdout)[1]
    assert Connection.read(tmp_path / "new" / "connection.toml").addresses == ("127.0.0.1:7150",)
    for name in ("engine.key", "birzha.db"):
        assert stat.S_IMODE((tmp_path / "new" / name).stat().st_mode) == 0o600
    again = birzha("init", "--data", tmp_path / "new")
    assert (again.returncode, "already holds an exchange" in again.stderr) == (2, True)

    engine = LiveEngine(tmp_path / "new")
    try:
        assert reason(engine.client, ADMIN, password) == "password_change_required"
        assert reason(engine.client, ADMIN, password, new_password="short") == "weak_secret"
        engine.client(ADMIN, password, new_password="my own password")
        assert reason(engine.client, ADMIN, password) == "wrong_password"
        assert engine.client("u77о00000а01", "my own password").mirror.user.role is Role.ADMIN
    finally:
        engine.close()


def test_a_second_engine_on_the_same_folder_is_refused(engine):
    run = birzha("engine", "--data", engine.folder.path)
    assert (run.returncode, "another engine is already running" in run.stderr) == (2, True)
    assert engine.client(X).buy("COAL", 1, 5000).number == 1


def test_an_engine_without_an_exchange_says_how_to_make_one(tmp_path):
    run = birzha("engine", "--data", tmp_path)
    assert (run.returncode, "birzha init" in run.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_a_new_address_goes_into_the_connection_file(data_folder):
    run = birzha(
        "address", "--data", data_folder, "--listen", "127.0.0.1:7001", "--public-address", "localhost:7002"
    )
    assert run.returncode == 0
    assert Connection.read(data_folder / "connection.toml").addresses == ("localhost:7002",)
    assert "HOST:PORT" in birzha("address", "--data", data_folder, "--listen", "7001").stderr


def test_wrong_passwords_are_limited_and_unknown_users_look_the_same(engine):
    assert reason(engine.client, "U00C00000T00") == "wrong_password"
    assert [reason(engine.client, X, "guess") for _ in range(6)] == ["wrong_password"] * 5 + [
        "too_many_tries"
    ]
    assert reason(engine.client, X) == "too_many_tries"
    assert engine.client(Y).mirror.user.code == Y


def test_the_engines_key_is_pinned(engine):
    with pytest.raises(ConnectionError, match="key"):
        connect(replace(engine.connection, server_key=zmq.curve_keypair()[0].decode()), X, PASSWORD)


@pytest.mark.parametrize(
    "text", ["", "addresses = 5", 'exchange = ""\naddresses = ["x"]\nserver_key = "' + "a" * 40 + '"']
)
def test_a_bad_connection_file_is_named(tmp_path, text):
    (tmp_path / "desk.toml").write_text(text)
    with pytest.raises(BadConnectionFile, match=r"desk\.toml is not a usable"):
        Connection.read(tmp_path / "desk.toml")


@pytest.mark.rule("SPIMEX 4.10", "MOEX 1.5.7")
@pytest.mark.parametrize(
    ("sender", "command", "why"),
    [
        (MAKLER, CutOffUser(X, "Просьба"), "user_cut_off"),
        (ADMIN, SaveUser("Иксов", Role.TRADER, code=X, revoked=True), "power_ended"),
        (ADMIN, ResetPassword(X, "temporary"), "wrong_password"),
    ],
)
def test_a_user_who_loses_access_is_out_at_once_and_the_orders_stay(engine, sender, command, why):
    trader, makler = engine.client(X), engine.client(MAKLER)
    trader.buy("COAL", 1, 5000)
    engine.client(sender).request(command)
    trader.wait_until(lambda: trader.status.state is LinkState.CLOSED)
    assert trader.status.refusal.reason == reason(engine.client, X) == why
    assert X not in {presence.user for presence in makler.request(ListSessions())}
    assert makler.book("COAL").bids == [(5000, 1)]


def test_no_secret_reaches_the_disk_or_the_log(engine):
    admin, trader, operator = engine.client(ADMIN), engine.client(X), engine.client(OPERATOR)
    admin.request(ResetPassword(Y, "secret-temporary"))
    admin.request(SetCodeWord(X, "secret Ёлка"))
    assert reason(trader.request, ChangePassword("secret-wrong", "secret-new")) == "wrong_password"
    trader.request(ChangePassword(PASSWORD, "secret-new"))
    assert reason(operator.request, CheckCaller(X, "secret-guess", "1")) == "wrong_code_word"
    assert operator.request(CheckCaller(X, " SECRET елка", "1"))[0].caller == X
    assert reason(trader.request, SetCodeWord(X, "secret-own")) == "not_permitted"
    engine.kill()
    for path in engine.folder.path.glob("*.*"):
        assert b"secret" not in path.read_bytes().lower().replace(b"secret_matched", b"")
    engine.start()
    assert trader.buy("COAL", 1, 5000).number == 1


def test_bad_messages_are_answered_and_trading_goes_on(engine, raw):
    client = raw(X)
    order = {"ticker": "COAL", "side": "buy", "price": 5000, "lots": 1}
    for fields in (
        {"side": "up"},
        {"price": 50.5},
        {"lots": 2**63},
        {"comment": "x" * 251},
        {"pad": "x" * 200_000},
    ):
        answer = client.ask("bad", "place_order", **order | fields)
        assert (answer["id"], answer["refusal"]["reason"]) == ("bad", "malformed")
    nested = b"\x82\xa2id\xa1n\xa4body" + b"\x91" * 50_000 + b"\x00"
    for frames in ([b""], [b"\xc1"], [nested], [msgpack.encode([1])], [b"two", b"parts"]):
        client.socket.send_multipart(frames)
        assert client.reply()["refusal"]["reason"] == "malformed"
    assert (
        raw().ask("v", "sign_in", version=99, user=X, password=PASSWORD)["refusal"]["reason"]
        == "unsupported_version"
    )
    assert raw(routing_id=b"guessable").sign_in(X)["refusal"]["reason"] == "malformed"
    assert reason(engine.client(OPERATOR).request, PutScan(b"MZ not a scan")) == "bad_scan"
    assert client.ask("good", "place_order", **order)["records"][0]["number"] == 1
    assert client.ask("bye", "sign_out") == {"type": "signed_out"}
