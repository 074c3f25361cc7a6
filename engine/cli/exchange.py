"""`birzha init`, `birzha address` and `birzha engine`."""

import logging
import secrets
import signal
from contextlib import closing
from datetime import datetime
from typing import Annotated

import typer

from engine.cli.common import DEFAULT_DATA, DataOption, explained, fail, when_parent_ends
from engine.protocol.connection import DEFAULT_ADDRESS, split_address

ListenOption = Annotated[
    str, typer.Option(metavar="HOST:PORT", help="Where the engine listens; 0.0.0.0 is every interface.")
]
PublicOption = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Where desks reach the engine, if that differs.")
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
        for given in (listen, public_address or listen):
            split_address(given)
        admin = folder.create(name, region, administrator, password, clock_from(clock)())
        folder.set_address(name, listen, public_address)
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
    from engine.protocol.connection import BadConnectionFile, Connection
    from engine.server.folder import DataFolder, FolderError

    folder = DataFolder(data)
    with explained(FolderError, BadConnectionFile, OSError, ValueError):
        folder.require_exchange()
        known = folder.connection_file.exists()
        folder.set_address(
            Connection.read(folder.connection_file).exchange if known else "", listen, public_address
        )
    typer.echo(f"Connection file: {folder.connection_file}")


def engine(
    data: DataOption = DEFAULT_DATA,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Listen here, for this run.")
    ] = None,
    clock: ClockOption = None,
    pace: Annotated[float, typer.Option(min=1, max=5000, help="With --clock: run so many times faster.")] = 1,
    child: Annotated[bool, typer.Option(help="Stop when standard input closes.")] = False,
) -> None:
    """Run the exchange until interrupted."""
    from engine.server.folder import DataFolder, FolderError
    from engine.server.sequencer import Sequencer, clock_from
    from engine.server.server import Server
    from engine.server.sessions import CannotListen
    from engine.store.schema import StoreError
    from engine.store.store import Store

    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    if pace != 1 and clock is None:
        fail("--pace needs --clock")
    folder = DataFolder(data)
    with explained(FolderError, CannotListen, OSError), explained(StoreError, code=1):
        folder.require_exchange()
        with explained(ValueError):
            where = listen or folder.listen_address()
            split_address(where)
        with folder.locked(), closing(Store(folder.database)) as store:
            server = Server(folder, Sequencer(store, clock_from(clock, pace), pace), where)
            for stop_signal in (signal.SIGINT, signal.SIGTERM):
                signal.signal(stop_signal, lambda *_: server.stop())
            if child:
                when_parent_ends(server.stop)
            typer.echo(f"Listening on {where}")
            server.run()
