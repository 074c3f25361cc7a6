"""Keeps samples of today's store and protocol, which every later release is tested against.

Run it once for each new format or protocol version: python -m tests.formats.keep
It never replaces a sample.
"""

import json
import lzma
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path

import msgspec

from engine.protocol import VERSION, messages
from engine.server.folder import DataFolder
from engine.simulation import demo_exchange
from engine.store.journal import Entry
from engine.store.schema import FORMAT_VERSION
from engine.store.store import Store
from tests.support.live import sql

HERE = Path(__file__).parent
SAMPLE_SECONDS = 400


def shapes():
    """Of each type on the wire or in the journal: its fields and their defaults, its values or its places."""
    schemas = msgspec.json.schema_components([messages.Request, messages.Reply, Entry])[1]
    found = json.loads(json.dumps(schemas))
    return {
        name: shape.get("enum")
        or list(range(len(shape.get("prefixItems", ()))))
        or {
            field: "required"
            if field in shape["required"] and field != "type"
            else terms.get("enum") or [terms.get("default")]
            for field, terms in shape["properties"].items()
        }
        for name, shape in found.items()
    }


def facts(data):
    """What must be the same whichever release opens the store."""
    with closing(Store(data / "birzha.db")) as store:
        state = store.recover()
    return {
        "hash": sql(data, "SELECT hash FROM journal ORDER BY batch DESC LIMIT 1")[0][0],
        "records": Counter(record.__struct_config__.tag for record in state.records()),
        "orders": [[order.number, order.price, order.remaining] for order in state.orders.values()],
        "balances": {" ".join(key): [b.amount, b.reserved] for key, b in state.balances.items()},
    }


def keep_store():
    demo_exchange.HISTORY = SAMPLE_SECONDS * 10**6
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder)
        cast = demo_exchange.open_demo(DataFolder(data), "ru")
        known = {"user": cast.users["makler"], "password": cast.password, "facts": facts(data)}
        sql(data, "VACUUM")
        (HERE / f"store-{FORMAT_VERSION}.db.xz").write_bytes(lzma.compress((data / "birzha.db").read_bytes()))
    (HERE / f"store-{FORMAT_VERSION}.json").write_text(json.dumps(known) + "\n")


if __name__ == "__main__":
    if not (HERE / f"store-{FORMAT_VERSION}.json").exists():
        keep_store()
    if not (path := HERE / f"protocol-{VERSION}.json").exists():
        lines = (f"{json.dumps(name)}: {json.dumps(shape)}" for name, shape in sorted(shapes().items()))
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
