"""How a long-running subcommand is stopped, by a signal or by the end of the process that started it."""

import os
import signal
import threading
from _thread import interrupt_main
from collections.abc import Callable

from engine.common.child_process import await_end_of_input

BACKGROUND_NICENESS = 10


def when_parent_ends(action: Callable[[], None]) -> None:
    """The parent holds our standard input open, so it ends when the parent does, even if that is killed."""

    def watch() -> None:
        await_end_of_input()
        action()

    threading.Thread(target=watch, name="parent-watch", daemon=True).start()


def stop_when_told(stop: Callable[[], None], is_child: bool) -> None:
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: stop())
    if is_child:
        when_parent_ends(stop)


def work_in_the_background() -> None:
    """As the engine's helper, which gives way to it and does not outlive it."""
    if hasattr(os, "nice"):
        os.nice(BACKGROUND_NICENESS)
    when_parent_ends(interrupt_main)
