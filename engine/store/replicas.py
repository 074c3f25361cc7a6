"""Watches whether PostgreSQL keeps a second copy of each commit. A reload or a promotion can change that."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg

log = logging.getLogger(__name__)
LOOK_SECONDS = 1.0
# A replica's state is null to a role without pg_read_all_stats, and it is then taken on trust.
_LOOK = """
    SELECT current_setting('fsync') = 'on', current_setting('synchronous_standby_names') <> '',
        EXISTS (SELECT FROM pg_stat_replication WHERE coalesce(sync_state, 'sync') IN ('sync', 'quorum'))
"""


@contextmanager
def watched(connect: Callable[[], "psycopg.Connection[Any]"], tell: Callable[[str], None]) -> Iterator[None]:
    """`tell` gets each new weakness, or "" for none.

    It has a thread and a connection of its own, since a commit that waits for a replica blocks the engine's.
    """
    done = threading.Event()

    def watch() -> None:
        known = None
        while not done.is_set():
            # That the database is away is for the journal to report.
            with suppress(psycopg.Error), connect() as db:
                while not done.is_set():
                    if (found := _weakness(*db.execute(_LOOK).fetchall()[0])) != known:
                        level = logging.WARNING if found else logging.INFO
                        log.log(level, "%s", found or "PostgreSQL has a synchronous replica")
                        tell(known := found)
                    done.wait(LOOK_SECONDS)
            done.wait(LOOK_SECONDS)

    watcher = threading.Thread(target=watch, name="replicas", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join(LOOK_SECONDS)


def _weakness(syncs: bool, required: bool, present: bool) -> str:
    found = {
        "PostgreSQL runs with fsync off: a power cut can lose acknowledged orders": not syncs,
        "PostgreSQL has no synchronous replica: it keeps one copy of the journal": not required,
        "PostgreSQL has no synchronous replica connected: trading waits for one": required and not present,
    }
    return "; ".join(text for text, holds in found.items() if holds)
