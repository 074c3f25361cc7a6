import hashlib
import signal
import socket
import ssl
import stat
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import typer
from typer.testing import CliRunner

from engine.cli.fix import DEFAULT_LISTEN, fix
from engine.fix.endpoint import Endpoint
from engine.fix.folder import CannotStart, GatewayFolder
from engine.fix.tls import Tls
from tests.support.fix import PATIENCE_SECONDS, LiveGateway
from tests.support.floor import X, Y
from tests.support.live import PASSWORD


def refusal_of(engine, folder, *options):
    app = typer.Typer()
    app.command()(fix)
    arguments = "--connection", engine.folder.connection_file, "--data", folder, *options
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 2, result.output
    return result.output


def made_certificate(path):
    path.mkdir()
    Tls.own(folder := GatewayFolder(path), Endpoint.parse("127.0.0.1:0"))
    return folder


@pytest.mark.parametrize(
    ("listen", "asked", "plain", "secure"),
    [
        (DEFAULT_LISTEN, False, False, False),
        ("localhost:0", False, False, False),
        ("[::1]:7160", False, False, False),
        ("127.0.0.1:7160", True, False, True),
        ("0.0.0.0:7160", False, False, True),
        ("[::]:7160", False, False, True),
        ("192.0.2.1:7160", False, False, True),
        ("0.0.0.0:7160", False, True, False),
    ],
)
def test_beyond_loopback_only_the_flag_gives_plain_tcp(listen, asked, plain, secure):
    """The choice alone: nothing is bound."""
    assert Endpoint.parse(listen).needs_tls(asked, plain) is secure


def test_bad_options_are_refused_before_anything_is_made(shared_engine, tmp_path):
    one, other = made_certificate(tmp_path / "one"), made_certificate(tmp_path / "other")
    for options, cause in [
        (("--listen", "7160"), "HOST:PORT"),
        (("--listen", "127.0.0.1:70000"), "HOST:PORT"),
        (("--tls", "--plain-tcp"), "cannot go with"),
        (("--comp-id", "A=B"), "--comp-id"),
        (("--new-day", "24:00"), "--new-day"),
        (("--key", one.key), "needs --certificate"),
        (("--certificate", tmp_path / "none.pem"), "No such file"),
        (("--certificate", one.certificate), "its own key"),
        (("--certificate", one.certificate, "--key", other.key), "its own key"),
        (("--data", one.key), "needs a folder"),
        (("--connection", one.key), "not a usable connection file"),
    ]:
        assert cause in refusal_of(shared_engine, tmp_path / "fix", *options)
    assert not (tmp_path / "fix").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="modes and signals")
def test_it_keeps_its_own_certificate_in_a_private_folder_and_stops_with_logouts(shared_engine, tmp_path):
    (path := tmp_path / "fix").mkdir(0o755)
    with closing(LiveGateway(shared_engine, path, "--tls")) as gateway:
        assert gateway.line.endswith("over TLS")
        assert gateway.child.read_line() == f"Certificate: {path / 'certificate.pem'}"
        said = gateway.child.read_line().split()[1]
        assert "already running" in refusal_of(shared_engine, path, "--listen", "127.0.0.1:0")
        plain = gateway.connect(X)
        plain.send_logon()
        assert plain.until_closed() == []
        polite, mute = (gateway.broker(user, certificate=path / "certificate.pem") for user in (X, Y))
        shown = polite.socket.getpeercert(binary_form=True)
        assert said == hashlib.sha256(shown).digest().hex(":").upper()
        gateway.connect(Y, "-DC")

        gateway.child.process.send_signal(signal.SIGTERM)
        assert polite.expect("5")[58] == mute.expect("5")[58] == "The gateway is stopping"
        polite.send("5")
        assert polite.until_closed() == []
        mute.close()
        assert gateway.child.process.wait(PATIENCE_SECONDS) == 0
        gateway.stop()

        gateway.start()
        again = gateway.broker(X, number=polite.number, certificate=path / "certificate.pem")
        assert (again.welcome[34], again.socket.getpeercert(binary_form=True)) == ("3", shown)
    for each in (path, *path.rglob("*")):
        assert not stat.S_IMODE(each.stat().st_mode) & 0o077, each
        assert each.is_dir() or PASSWORD.encode() not in each.read_bytes(), each
    assert f"{X} logged on from 127.0.0.1:" in (path / "logs" / "gateway.log").read_text()
    assert "Traceback" not in gateway.log.read_text()


def test_a_given_certificate_and_another_name(shared_engine, tmp_path):
    given, other = made_certificate(tmp_path / "given"), made_certificate(tmp_path / "other")
    options = "--certificate", given.certificate, "--key", given.key, "--comp-id", "RTS"
    with closing(LiveGateway(shared_engine, tmp_path / "fix", *options)) as gateway:
        with pytest.raises(ssl.SSLCertVerificationError):
            gateway.connect(X, certificate=other.certificate)
        assert gateway.broker(X, target="RTS-DC", certificate=given.certificate).welcome[49] == "RTS-DC"
    assert not (tmp_path / "fix" / "key.pem").exists()


def test_an_expired_certificate_is_called_so(tmp_path):
    folder = made_certificate(tmp_path / "own")
    secure, now = Tls.load(folder.certificate, folder.key), datetime.now(UTC)
    assert "EXPIRED" not in secure.describe(now + timedelta(days=3649))
    assert "EXPIRED" in secure.describe(now + timedelta(days=3651))


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(CannotStart, match=f"cannot listen on {listen}: "):
            Endpoint.parse(listen).bind()


def test_other_commands_do_not_load_the_gateway():
    probe = "import sys, engine.cli; print([m for m in sys.modules if 'engine.fix' in m or 'crypto' in m])"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True, timeout=60).strip() == "[]"
