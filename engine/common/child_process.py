"""A `birzha` subcommand run as a child process that cannot outlive its parent."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from typing import IO

STOP_SECONDS = 20
PEEK_SECONDS = 0.1

if sys.platform == "win32":
    import _winapi
    import msvcrt

    _OWN_GROUP = subprocess.CREATE_NEW_PROCESS_GROUP
else:
    _OWN_GROUP = 0


def await_end_of_input() -> None:
    """The child's side: returns when its standard input closes."""
    descriptor = sys.stdin.fileno()
    while True:
        if sys.platform == "win32":
            # While a thread waits in a read of this pipe, loading a library such as NumPy hangs.
            # Peeking fails once the pipe is closed, or if this is no pipe; then the read decides.
            with suppress(OSError):
                while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
                    time.sleep(PEEK_SECONDS)
        if not os.read(descriptor, 4096):
            return


class Child:
    """The child must stop when its standard input closes, and print one line when it is ready."""

    def __init__(self, *arguments: object, errors: IO[bytes] | None = None) -> None:
        # -P keeps a folder called `engine` in the working directory from being taken for ours.
        ours = () if getattr(sys, "frozen", False) else ("-P", "-m", "engine")
        command = [sys.executable, *ours, *map(str, arguments)]
        # Ctrl+C must reach the parent alone, which then stops its children in order. That takes a session
        # of the child's own, or on Windows a process group.
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            start_new_session=True,
            creationflags=_OWN_GROUP,
        )

    def read_line(self) -> str:
        """Waits for the next line. It is empty if the child has ended."""
        return self.process.stdout.readline().decode().strip() if self.process.stdout else ""

    def close(self) -> None:
        if self.process.stdin:
            self.process.stdin.close()
        try:
            self.process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        if self.process.stdout:
            self.process.stdout.close()
