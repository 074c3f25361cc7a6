"""How long traders wait when the leader is killed or paused, or the database restarts.

Run from the checkout: python -m tests.benchmarks.failover
"""

import signal
import statistics
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from time import perf_counter

from tests.support.cluster import Cluster
from tests.support.floor import Z
from tests.support.live import build_exchange
from tests.support.load import Load
from tests.support.postgres import Postgres

RUNS, IDLE_DESKS, TARGET_SECONDS = 5, 10, 5


def kill(cluster, postgres):
    leader = cluster.leader()
    leader.kill()
    return lambda: leader.start(expected="Standing by")


def pause(cluster, postgres):
    leader = cluster.leader()
    leader.child.process.send_signal(signal.SIGSTOP)
    return lambda: leader.child.process.send_signal(signal.SIGCONT)


def restart_the_database(cluster, postgres):
    postgres.crash()
    postgres.start()
    return lambda: None


def outage(fault, postgres, folder):
    """From the fault until the load and every other desk have had a new order acknowledged."""
    build_exchange(folder / "data")
    with Cluster(folder / "data", postgres.new_database()) as cluster, Load(cluster.connection) as load:
        desks = [cluster.engines[0].client(Z) for _ in range(IDLE_DESKS)]
        load.go_on(2000)
        began = perf_counter()
        mend = fault(cluster, postgres)
        for desk in desks:
            desk.cancel_all()
        load.go_on(2)
        seconds = perf_counter() - began
        mend()
        load.go_on()
        load.check(cluster.leader().folder.path)
        cluster.wait_until_alike()
        assert cluster.epochs() == sorted(cluster.epochs())
    return seconds


def main():
    worst = 0
    with closing(Postgres()) as postgres:
        for fault in (kill, pause, restart_the_database):
            times = []
            for _ in range(RUNS):
                with tempfile.TemporaryDirectory() as folder:
                    times.append(outage(fault, postgres, Path(folder)))
            print(f"{fault.__name__}: {statistics.median(times):.1f} s (median), {max(times):.1f} s at worst")
            worst = max(worst, *times)
    return worst > TARGET_SECONDS


if __name__ == "__main__":
    sys.exit(main())
