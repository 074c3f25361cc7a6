"""Engine processes forked from one that has the modules loaded, which is most of what a start costs.

Each is still a process of its own that runs the `birzha` command, and can be signalled and killed.
"""

import multiprocessing
import os
import signal
import subprocess
import sys

from engine.common.child_process import Child

# A name that cannot be imported is passed over.
_LOADED = [
    "engine.cli",
    "engine.common.process",
    "engine.fix.acceptor",
    "engine.server.service",
    "holidays.countries.russia",
    "typer._adapters",
]


def _run(arguments, environment, folder, errors, stdin, stdout):
    from engine.cli import main

    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with open(errors, "ab") as log:  # noqa: PTH123
        for descriptor, stream in enumerate((stdin, stdout, log)):
            os.dup2(stream.fileno(), descriptor)
    stdin.close()
    stdout.close()
    sys.stdin, sys.stdout = os.fdopen(0, "r", closefd=False), os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)
    sys.argv = ["birzha", *arguments]
    main()


class _Process:
    """As much of `subprocess.Popen` as `Child` and the tests use."""

    def __init__(self, arguments, errors):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_LOADED)
        (its_input, to_it), (from_it, its_output) = context.Pipe(False), context.Pipe(False)
        with its_input, to_it, from_it, its_output:
            setting = arguments, dict(os.environ), os.getcwd(), errors.name  # noqa: PTH109
            self._process = context.Process(target=_run, args=(*setting, its_input, its_output), daemon=True)
            self._process.start()
            self.stdin = os.fdopen(os.dup(to_it.fileno()), "wb")
            self.stdout = os.fdopen(os.dup(from_it.fileno()), "rb")
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("birzha", timeout)
        return self.returncode


class ForkedChild(Child):
    def __init__(self, *arguments, errors):
        self.process = _Process(list(map(str, arguments)), errors)
