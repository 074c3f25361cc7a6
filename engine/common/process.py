"""What a server asks of the process that it has to itself: a log, private files, descriptors, timing."""

import gc
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

LOG_BYTES, LOGS_KEPT = 10 * 2**20, 10
WANTED_DESCRIPTORS = 16_384
ALLOCATIONS_PER_COLLECTION = 50_000
# The main thread waits this long for the interpreter, each time that a worker thread has it.
SWITCH_SECONDS = 0.0002


@contextmanager
def dedicated(log_file: Path, *expected: type[Exception]) -> Iterator[None]:
    """An `expected` error is logged without its traceback."""
    os.umask(0o077)
    _raise_descriptor_limit()
    sys.setswitchinterval(SWITCH_SECONDS)
    log_file.parent.mkdir(exist_ok=True)
    file = RotatingFileHandler(log_file, maxBytes=LOG_BYTES, backupCount=LOGS_KEPT, encoding="utf-8")
    logging.basicConfig(
        level=logging.INFO,
        format="%(asctime)s %(levelname)s %(message)s",
        datefmt="%Y-%m-%d %H:%M:%S%z",
        handlers=[file, logging.StreamHandler()],
    )
    # On a full disk the log fails too, and its complaints would bury the store's.
    logging.raiseExceptions = False
    try:
        with calm_collector():
            yield
    except Exception as error:
        # To the file alone: whoever started the process is told by the command.
        logging.root.handlers = [file]
        logging.root.error("Stopped: %s", error, exc_info=not isinstance(error, expected))
        raise


@contextmanager
def calm_collector() -> Iterator[None]:
    """Records make no cycles, so looking for them every few commands finds nothing and costs much."""
    usual = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        gc.unfreeze()


def _raise_descriptor_limit() -> None:
    """The usual 1,024 is too few for the stated limits on connections."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = WANTED_DESCRIPTORS if hard == resource.RLIM_INFINITY else min(hard, WANTED_DESCRIPTORS)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
