"""A day of a million orders: its CSV register while trading goes on, and instants of it.

Run from the checkout: python -m tests.benchmarks.archive
"""

import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path
from time import perf_counter

from engine.protocol.archive import GetInstant
from engine.protocol.clock import to_moscow
from tests.benchmarks.flows import fill_day
from tests.support.floor import MAKLER, X
from tests.support.live import LiveEngine, build_exchange

ORDERS = 1_000_000


def register_while_trading(engine, out):
    """Seconds, peak megabytes, rows, and the acknowledgements meanwhile in seconds."""
    trader, waits = engine.client(X), []
    command = [sys.executable, "-m", "engine", "report", "orders", "--data", engine.folder.path, "--out", out]
    began = perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as report:
        for _ in range(10**6):
            sent = perf_counter()
            trader.cancel(trader.buy("COAL", 1, 4500))
            waits.append((perf_counter() - sent) / 2)
            ended, _, usage = os.wait4(report.pid, os.WNOHANG)
            if ended:
                break
        rows = int(report.stdout.read().split()[-2])
    return perf_counter() - began, usage.ru_maxrss / 1024, rows, waits


def main():
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "data"
        build_exchange(data)
        # In another process: a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            first, last = pool.submit(fill_day, data, orders=ORDERS).result()
        with closing(LiveEngine(data, clock=to_moscow(last).replace(tzinfo=None))) as engine:
            seconds, megabytes, rows, waits = register_while_trading(engine, Path(folder) / "orders.csv")
            makler, instants = engine.client(MAKLER), []
            for tenth in range(1, 11):
                began = perf_counter()
                assert makler.request(GetInstant("FLOW", first + (last - first) * tenth // 10))[0].orders
                instants.append(perf_counter() - began)
    assert rows >= ORDERS
    print(f"The register of {rows:,} orders: {seconds:.1f} s, {megabytes:.0f} MB")
    print(
        f"Meanwhile {2 * len(waits):,} commands, acknowledged in "
        f"{statistics.median(waits) * 1000:.2f} ms (median)"
    )
    print(f"An instant: {max(instants):.2f} s at worst, of ten through the day")
    return seconds > 30 or megabytes > 300 or max(instants) > 5


if __name__ == "__main__":
    sys.exit(main())
