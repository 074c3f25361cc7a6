"""A long day and many days: how soon a killed engine is back, and whether its memory grows."""

import itertools
import mmap
import tempfile
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from time import perf_counter

from engine.protocol.clock import to_moscow
from engine.protocol.control import SetPhase
from engine.protocol.queries import ListPrices
from engine.protocol.terms import PhaseAction
from tests.benchmarks.flows import ONE_BROKER, as_commands, fill_day, seeded_flow
from tests.benchmarks.wire import PATIENCE_SECONDS, bench_engine, signed_in
from tests.support.floor import MAKLER, START, TODAY
from tests.support.live import LiveEngine, build_exchange

# Just short of the next snapshot, so that the most has to be replayed.
LONG_DAY = 1_099_000
DAYS, COMMANDS_A_DAY, SECONDS_A_DAY = 8, 50_000, 20


def restart():
    """Seconds from starting the process to a signed-in client's first answer, with no clean stop before."""
    with tempfile.TemporaryDirectory() as folder:
        build_exchange(Path(folder))
        _, last = fill_day(Path(folder), commands=LONG_DAY)
        began = perf_counter()
        with closing(LiveEngine(Path(folder), clock=to_moscow(last).replace(tzinfo=None))) as engine:
            with signed_in(engine) as link:
                link.submit(ListPrices("FLOW")).result(PATIENCE_SECONDS)
            return perf_counter() - began


def memory_by_day():
    """Resident megabytes of one engine process after each day's trading. It needs Linux's /proc."""
    moves, numbers, sizes = list(itertools.islice(seeded_flow(), COMMANDS_A_DAY)), itertools.count(1), []
    with bench_engine(moves) as engine:
        engine.stop()
        engine.start(START.replace(hour=23), pace=86_400 / SECONDS_A_DAY)
        makler = engine.client(MAKLER)
        for day in range(1, DAYS + 1):
            commands = [command for _, command in as_commands(moves, numbers, seats=ONE_BROKER)]
            makler.wait_until(lambda: makler.mirror.venue.day == TODAY + timedelta(day), PATIENCE_SECONDS)
            makler.request(SetPhase(PhaseAction.OPEN, "-"))
            with signed_in(engine) as link:
                futures = [link.submit(command) for command in commands]
                assert all(future.result(PATIENCE_SECONDS).refusal is None for future in futures)
            pages = Path(f"/proc/{engine.child.process.pid}/statm").read_text().split()[1]
            sizes.append(int(pages) * mmap.PAGESIZE / 1e6)
    return sizes
