from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from engine.protocol.setup import SaveUser
from engine.protocol.terms import Role
from tests.fix.wire.scripts import play
from tests.support.fix import LiveGateway
from tests.support.floor import FIRM_Z
from tests.support.live import LiveEngine, build_exchange, shared_file


def test_quickfix_acceptance_scripts_pass_against_a_real_gateway_and_engine(tmp_path):
    scripts = {path.stem: path.read_text("ascii") for path in sorted(shared_file("fix44").glob("*.def"))}
    # Each has a user of its own, so those that wait for heartbeats can begin first and wait together.
    names = sorted(scripts, key=lambda name: "108=6\x01" not in scripts[name])
    users = {name: f"U77C00003T{serial:02}" for serial, name in enumerate(names, 2)}
    build_exchange(tmp_path, [SaveUser(name, Role.TRADER, FIRM_Z) for name in names], users.values())
    with (
        closing(LiveEngine(tmp_path)) as engine,
        closing(LiveGateway(engine, tmp_path / "fix", "--comp-id", "ISLD")) as gateway,
        ThreadPoolExecutor(4) as pool,
    ):
        runs = {name: pool.submit(play, scripts[name], gateway.address, users[name]) for name in names}
        failures = {name: run.exception() for name, run in runs.items() if run.exception()}
    assert failures == {}
    assert len(runs) >= 27
    assert "Traceback" not in gateway.log.read_text()
