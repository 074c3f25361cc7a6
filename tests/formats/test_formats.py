"""What a release has stored or spoken stays good in every later one."""

import json
import lzma
import pkgutil
from contextlib import closing

import pytest
import zmq

from engine.protocol import VERSION
from engine.protocol.clock import to_moscow
from engine.store import schema
from engine.store.schema import StoreError
from engine.store.store import Store
from engine.store.verify import verify
from tests.formats.keep import HERE, facts, shapes
from tests.support.live import LiveEngine, sql


def sample(version, folder):
    (folder / "birzha.db").write_bytes(lzma.decompress((HERE / f"store-{version}.db.xz").read_bytes()))
    return json.loads((HERE / f"store-{version}.json").read_text())


@pytest.mark.parametrize("version", range(1, schema.FORMAT_VERSION + 1))
def test_a_store_of_each_format_opens_whole_and_serves(version, tmp_path):
    known = sample(version, tmp_path)
    assert facts(tmp_path) == known["facts"]
    last = verify(tmp_path / "birzha.db").time
    sql(tmp_path, "DELETE FROM snapshots")
    assert facts(tmp_path) == known["facts"]
    (tmp_path / "engine.key").write_bytes(zmq.curve_keypair()[1])
    # From the start of its minute, for the next may move an auction on.
    clock = to_moscow(last).replace(tzinfo=None, second=0, microsecond=0)
    with closing(LiveEngine(tmp_path, clock)) as engine:
        makler = engine.client(known["user"], known["password"])
        assert sorted(makler.mirror.active_orders) == sorted(order[0] for order in known["facts"]["orders"])


def test_a_migration_is_made_whole_or_not_at_all(tmp_path, monkeypatch):
    known, version = sample(schema.FORMAT_VERSION, tmp_path), schema.FORMAT_VERSION
    steps = ["CREATE TABLE later (a)", "SELECT * FROM nowhere"]
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, lambda db: list(map(db.execute, steps))])
    monkeypatch.setattr(schema, "FORMAT_VERSION", version + 1)
    progress = (
        "SELECT user_version, (SELECT count(*) FROM sqlite_master "
        "WHERE name = 'later') FROM pragma_user_version"
    )
    with pytest.raises(StoreError, match="nowhere"):
        Store(tmp_path / "birzha.db")
    assert sql(tmp_path, progress) == [(version, 0)]
    steps.pop()
    assert facts(tmp_path) == known["facts"]
    assert sql(tmp_path, progress) == [(version + 1, 1)]


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_no_type_field_default_or_value_has_gone_and_no_new_field_is_required(version):
    now = shapes()
    for name, was in json.loads((HERE / f"protocol-{version}.json").read_text()).items():
        if isinstance(was, list):
            assert set(was) <= set(now[name]), name
            continue
        for field, terms in now[name].items():
            assert field in was or terms != "required", (name, field)
        for field, terms in was.items():
            assert terms == "required" or all(each in now[name][field] for each in terms), (name, field)
            assert field in now[name], (name, field)


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_every_released_name_of_the_client_and_the_protocol_is_still_there(version):
    for module, names in json.loads((HERE / f"names-{version}.json").read_text()).items():
        for name in names:
            assert pkgutil.resolve_name(f"{module}:{name}") is not None
