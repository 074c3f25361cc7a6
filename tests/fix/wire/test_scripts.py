from contextlib import closing

from engine.protocol.setup import SaveUser
from engine.protocol.terms import Role
from tests.fix.threaded import ThreadGateway
from tests.fix.wire.scripts import Clock, play
from tests.support.floor import FIRM_Z
from tests.support.live import LiveEngine, build_exchange, shared_file


def test_quickfix_acceptance_scripts_pass_against_a_real_gateway_and_engine(tmp_path, monkeypatch, caplog):
    scripts = {path.stem: path.read_text("ascii") for path in sorted(shared_file("fix44").glob("*.def"))}
    users = {name: f"U77C00003T{serial:02}" for serial, name in enumerate(scripts, 2)}
    build_exchange(tmp_path, [SaveUser(name, Role.TRADER, FIRM_Z) for name in scripts], users.values())
    clock, failures = Clock(monkeypatch), {}
    with (
        closing(LiveEngine(tmp_path)) as engine,
        closing(ThreadGateway(engine, tmp_path / "fix", name="ISLD")) as gateway,
    ):
        for name, script in scripts.items():
            try:
                play(script, gateway.address, users[name], clock)
            except AssertionError as error:
                failures[name] = error
    assert failures == {}
    assert len(scripts) >= 27
    assert "Traceback" not in caplog.text
