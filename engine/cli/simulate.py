"""`birzha simulate`: the demo's engine side, which `birzha demo` runs as a child process."""

import json
import signal
import tempfile
import threading
from contextlib import ExitStack, closing
from pathlib import Path

import typer

from engine.cli.common import explained, fail, when_parent_ends
from engine.cli.replay import choose_profile
from engine.imports.errors import Unreadable
from engine.protocol.refusals import Refused


def simulate(
    data: Path | None = None,
    lang: str = "ru",
    flow: Path | None = None,
    rulebook: str = "spb",
    speed: float = 0,
    day: float | None = None,
) -> None:
    """Print who can sign in where, as a line of JSON; then trade until standard input closes."""
    import msgspec

    from engine.imports.flow import read_flow
    from engine.server.folder import DataFolder, FolderError
    from engine.simulation.flow_market import StepRefused
    from engine.simulation.host import Host
    from engine.store.schema import StoreError

    stop, profile = threading.Event(), choose_profile(rulebook)
    when_parent_ends(stop.set)
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    try:
        steps = read_flow(flow).steps if flow else None
    except Unreadable as error:
        fail(f"{flow}: {error}")
    with ExitStack() as stack, explained(FolderError, StoreError, Refused, StepRefused, OSError):
        folder = DataFolder(
            data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="birzha-demo-")))
        )
        host = stack.enter_context(closing(Host(folder, lang, stop, day)))
        cast = host.start()
        ticker, start_flow = (
            host.play(steps, profile, speed) if steps is not None else (cast.tickers[-2 if day else 0], None)
        )
        where = {"connection": str(folder.connection_file), "ticker": ticker}
        typer.echo(json.dumps(msgspec.to_builtins(cast) | where))
        if start_flow:
            start_flow()
        host.trade()
