"""Keeps a sample of a FIX session's file. Run it once for each format: python -m tests.formats.keep_fix

The gateway was killed with an order partly filled, a stop waiting, one refused and one not yet answered.
"""

import lzma
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from signal import Signals

from engine.fix.wire.store import FORMAT, Store
from tests.support.fix import LiveGateway, order
from tests.support.floor import X, Y
from tests.support.live import LiveEngine, build_exchange


def keep(scratch, out):
    build_exchange(scratch / "data")
    with (
        closing(LiveEngine(scratch / "data")) as engine,
        closing(LiveGateway(engine, scratch / "fix")) as gateway,
    ):
        buyer, seller = gateway.broker(X), gateway.broker(Y)
        for broker, fields in [
            (buyer, order("PARTLY") | {38: 3, 526: "Уголь"}),
            (buyer, order("STOP", 5000) | {40: 4, 99: 5000}),
            (buyer, order("REFUSED") | {55: "NOTHING"}),
            (seller, order("SOLD") | {54: 2}),
        ]:
            broker.send("D", fields)
            broker.expect("8")
        buyer.expect("8")
        engine.child.process.send_signal(Signals["SIGSTOP"])
        buyer.send("D", order("UNANSWERED", 4800))
        assert buyer.sync() == []
    with closing(Store(scratch / "fix" / "sessions", X, "")) as store:
        store.database.execute("VACUUM")
    with out.open("xb") as file:
        file.write(lzma.compress(store.path.read_bytes()))


if __name__ == "__main__":
    sample = Path(__file__).with_name(f"fix-{FORMAT}.db.xz")
    if sample.exists():
        sys.exit(f"{sample} is kept already")
    with tempfile.TemporaryDirectory() as folder:
        keep(Path(folder), sample)
