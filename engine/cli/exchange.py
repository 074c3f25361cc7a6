"""`birzha init`, `birzha address` and `birzha engine`."""

import secrets
from datetime import datetime
from typing import Annotated, Literal

import typer

from engine.cli.common import DEFAULT_DATA, DataOption, explained, fail, opened
from engine.cli.lifetime import stop_when_told
from engine.protocol.connection import DEFAULT_ADDRESS, Connection, split_address

ListenOption = Annotated[
    str, typer.Option(metavar="HOST:PORT", help="Where the engine listens; 0.0.0.0 is every interface.")
]
PublicOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="HOST:PORT", help="Where desks reach the engine, if that differs. Repeat it for standbys."
    ),
]
ClockOption = Annotated[
    datetime | None, typer.Option(help="For training and tests: start the clock at this Moscow time.")
]


def init(
    data: DataOption = DEFAULT_DATA,
    name: Annotated[str, typer.Option(help="The exchange's name.")] = "Биржа",
    region: Annotated[int, typer.Option(min=1, max=99, help="Its region, for its staff's codes.")] = 77,
    administrator: Annotated[str, typer.Option(help="The first administrator's name.")] = "Администратор",
    listen: ListenOption = DEFAULT_ADDRESS,
    public_address: PublicOption = None,
    clock: ClockOption = None,
) -> None:
    """Make a new exchange: its keys, its first administrator and a connection file for its desks."""
    from engine.server.folder import DataFolder, FolderError
    from engine.server.sequencer import clock_from
    from engine.store.schema import StoreError

    folder, password = DataFolder(data), secrets.token_hex(6)
    if not name.strip() or not administrator.strip():
        fail("the exchange and its administrator each need a name")
    with explained(FolderError, StoreError, OSError, ValueError):
        if folder.key_file.exists() and folder.connection_file.exists() and not folder.database.exists():
            fail(f"{data} holds an exchange's key but no database; restore a backup, or use another folder")
        for given in (listen, *(public_address or ())):
            split_address(given)
        admin = folder.create(name, region, administrator, password, clock_from(clock)())
        folder.set_address(name, listen, public_address or ())
    typer.echo(f"Exchange:          {name}, in {data}")
    typer.echo(f"Administrator:     {admin}")
    typer.echo(f"One-time password: {password}")
    typer.echo(f"Connection file:   {folder.connection_file} (hand it to each desk; it holds no secret)")
    typer.echo(f"Next:              birzha engine --data {data}")
    typer.echo(f"                   birzha terminal --connection {folder.connection_file}")


def address(
    listen: ListenOption, data: DataOption = DEFAULT_DATA, public_address: PublicOption = None
) -> None:
    """Change where the engine listens from its next start, and write a new connection file."""
    with opened(data) as folder, explained(ValueError):
        known = folder.connection_file.exists()
        before = Connection.read(folder.connection_file) if known else None
        folder.set_address(before.exchange if before else "", listen, public_address or ())
        addresses = Connection.read(folder.connection_file).addresses
    typer.echo(f"Connection file: {folder.connection_file}")
    typer.echo(f"Desks will try:  {', '.join(addresses)}")
    if dropped := [each for each in (before.addresses if before else ()) if each not in addresses]:
        typer.echo(f"No longer named: {', '.join(dropped)} (--public-address keeps one)")


def engine(
    data: DataOption = DEFAULT_DATA,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Listen here, for this run.")
    ] = None,
    journal: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="Share the journal through PostgreSQL: postgresql://… It is remembered."
        ),
    ] = None,
    after_crash: Annotated[
        Literal["continue", "halt"] | None,
        typer.Option(help="What trading does after a crash, for this run."),
    ] = None,
    metrics: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Serve Prometheus metrics here, for this run.")
    ] = None,
    clock: ClockOption = None,
    pace: Annotated[float, typer.Option(min=1, max=5000, help="With --clock: run so many times faster.")] = 1,
    child: Annotated[bool, typer.Option(help="Stop when standard input closes.")] = False,
    accept_time: Annotated[
        bool, typer.Option("--accept-time", help="The clock is right, though over 14 days past the journal.")
    ] = False,
    demo: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run the exchange until interrupted. Its settings are in the data folder's engine.toml."""
    from engine.common.process import dedicated
    from engine.server.port import CannotListen
    from engine.server.sequencer import ClockAhead, clock_from
    from engine.server.service import ClockTrust, Service
    from engine.store.schema import StoreError

    if pace != 1 and clock is None:
        fail("--pace needs --clock")
    given = {"listen": listen, "journal": journal, "after_crash": after_crash, "metrics": metrics}
    with opened(data) as folder, explained(CannotListen), explained(ClockAhead, code=1):
        with explained(ValueError):
            settings = folder.settings().changed(**{name: value for name, value in given.items() if value})
        with folder.locked(), dedicated(folder.logs / "engine.log", StoreError):
            folder.make_private()
            trust: ClockTrust = "always" if clock or demo else "at the start" if accept_time else "never"
            service = Service(folder, settings, clock_from(clock, pace), pace, typer.echo, trust)
            stop_when_told(service.stop, child)
            service.run()
