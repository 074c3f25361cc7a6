"""`birzha simulate`: the demo's engine side, which `birzha demo` runs as a child process."""

import json
import signal
import tempfile
import threading
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path

import typer

from engine.cli.common import explained
from engine.cli.files import SheetOption, told_flow
from engine.cli.lifetime import when_parent_ends
from engine.cli.replay import choose_profile
from engine.imports.telling import Teller
from engine.protocol.refusals import Refused


def simulate(
    data: Path | None = None,
    lang: str | None = None,
    flow: Path | None = None,
    rulebook: str = "spb",
    speed: float = 0,
    day: float | None = None,
    sheet: SheetOption = "",
    clock: datetime | None = None,
) -> None:
    """Print who can sign in where, as a line of JSON; then trade until standard input closes."""
    import msgspec

    from engine.server.folder import DataFolder, FolderError
    from engine.simulation.flow_market import StepRefused
    from engine.simulation.host import Host
    from engine.store.schema import StoreError

    stop, profile = threading.Event(), choose_profile(rulebook)
    when_parent_ends(stop.set)
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    steps = told_flow(flow, sheet, Teller(lang == "ru")).steps if flow else None
    with ExitStack() as stack, explained(FolderError, StoreError, Refused, StepRefused, OSError):
        folder = DataFolder(
            data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="birzha-demo-")))
        )
        host = stack.enter_context(closing(Host(folder, lang or "ru", stop, day)))
        cast = host.start(clock)
        ticker, start_flow = (
            host.play(steps, profile, speed) if steps is not None else (cast.tickers[-2 if day else 0], None)
        )
        where = {"connection": str(folder.connection_file), "ticker": ticker}
        typer.echo(json.dumps(msgspec.to_builtins(cast) | where))
        if start_flow:
            start_flow()
        host.trade()
