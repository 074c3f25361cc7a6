"""Whose address a wrong password is counted against."""

import shutil
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from engine.protocol.gateway import KEY_FILE, Gateway, proof_of
from engine.protocol.queries import ListSessions
from engine.server.guess_limit import TRIES_FOR_A_USER
from tests.fix.test_gateway_logon import answer_to_logon
from tests.fix.threaded import ThreadGateway
from tests.server.test_gateways import GatewayLink
from tests.support.floor import MAKLER, X_LIMITED, X_OBSERVER, X, Y, Z
from tests.support.live import PASSWORD

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="127.0.0.2 may not be there")
WRONG, STRANGER = "not the password", "127.0.0.2"


def guess(gateway, user):
    for _ in range(TRIES_FOR_A_USER):
        assert answer_to_logon(gateway, user, password=WRONG, source=STRANGER) == []


def outcome(engine, user, password, gateway):
    with GatewayLink(engine, user, password, gateway) as link:
        return link.outcome


def test_a_stranger_locks_out_nobody_but_himself(shared_gateway, shared_engine):
    guess(shared_gateway, X)
    assert answer_to_logon(shared_gateway, X, source=STRANGER) == []
    assert shared_gateway.broker(X, source="127.0.0.3").welcome[56] == X
    assert shared_engine.client(X).mirror.user_code == X
    # The broker's logon has not wiped the stranger's count.
    assert answer_to_logon(shared_gateway, X, target="BIRZHA-DC", source=STRANGER) == []
    shown = [each.gateway for each in shared_engine.client(MAKLER).request(ListSessions()) if each.gateway]
    assert {each.proof for each in shown} == {""}


@pytest.mark.parametrize(
    ("user", "proven"), [(Y, "nothing"), (Z, "by another key"), (X_LIMITED, "another address")]
)
def test_a_client_gains_no_guess_by_claiming_addresses(shared_engine, user, proven):
    key = (shared_engine.folder.path / KEY_FILE).read_bytes()

    def claim(number):
        address = f"192.0.2.{number}:1"
        proofs = {
            "by another key": proof_of(b"other", user, address),
            "another address": proof_of(key, user, "a:1"),
        }
        return Gateway(address, proof=proofs.get(proven, ""))

    for number in range(TRIES_FOR_A_USER):
        assert outcome(shared_engine, user, WRONG, claim(number)) == "wrong_password"
    assert outcome(shared_engine, user, PASSWORD, claim(99)) == "too_many_tries"


def test_without_the_key_brokers_share_the_gateways_address_until_it_is_copied(
    shared_engine, tmp_path, caplog
):
    copy = SimpleNamespace(connection_file=tmp_path / "connection.toml")
    shutil.copy(shared_engine.folder.connection_file, tmp_path)
    with closing(ThreadGateway(SimpleNamespace(folder=copy), tmp_path / "fix")) as gateway:
        guess(gateway, X_OBSERVER)
        assert answer_to_logon(gateway, X_OBSERVER, source="127.0.0.3") == []
        assert caplog.text.count("all brokers share one lock-out") == 1
        shutil.copy(shared_engine.folder.path / KEY_FILE, tmp_path)
        assert gateway.broker(X_OBSERVER, source="127.0.0.3").welcome[56] == X_OBSERVER
