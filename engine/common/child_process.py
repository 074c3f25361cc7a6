"""A `birzha` subcommand run as a child process that cannot outlive its parent."""

import subprocess
import sys
from typing import IO

STOP_SECONDS = 20


class Child:
    """The child must stop when its standard input closes, and print one line when it is ready."""

    def __init__(self, *arguments: object, errors: IO[bytes] | None = None) -> None:
        # -P keeps a folder called `engine` in the working directory from being taken for ours.
        ours = () if getattr(sys, "frozen", False) else ("-P", "-m", "engine")
        command = [sys.executable, *ours, *map(str, arguments)]
        # In a session of its own, Ctrl+C reaches the parent alone, which then stops its children in order.
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, start_new_session=True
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
