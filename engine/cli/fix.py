"""`birzha fix`."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from engine.cli.common import DEFAULT_DATA, explained, fail
from engine.cli.lifetime import stop_when_told
from engine.protocol.clock import MINUTE
from engine.protocol.connection import BadConnectionFile, Connection

DEFAULT_LISTEN, DEFAULT_FOLDER = "127.0.0.1:7160", DEFAULT_DATA.with_name("fix")


def _give_quickfix_files(folder: Path | None) -> None:
    if folder:
        from engine.fix.market import quickfix_files

        with explained(OSError):
            for path in quickfix_files.copy_to(folder):
                typer.echo(path)
        raise typer.Exit


def fix(
    connection: Annotated[Path, typer.Option(metavar="FILE", help="The exchange's connection file.")],
    data: Annotated[Path, typer.Option(metavar="DIR", help="The gateway's own folder.")] = DEFAULT_FOLDER,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where brokers connect. Beyond loopback it is TLS.")
    ] = DEFAULT_LISTEN,
    comp_id: Annotated[str, typer.Option(metavar="NAME", help="What brokers put in tag 56.")] = "BIRZHA",
    new_day: Annotated[
        str, typer.Option(metavar="HH:MM", help="When sequence numbers start anew, in Moscow time.")
    ] = "00:00",
    tls: Annotated[bool, typer.Option("--tls", help="Use TLS on loopback too.")] = False,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use TLS with this PEM chain, not the gateway's own.")
    ] = None,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate's key, if it is in another file.")
    ] = None,
    plain_tcp: Annotated[
        bool, typer.Option("--plain-tcp", help="No TLS even beyond loopback: passwords travel in clear.")
    ] = False,
    quickfix: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            is_eager=True,
            callback=_give_quickfix_files,
            help="Write a QuickFIX configuration and data dictionary there, and stop.",
        ),
    ] = None,
    child: Annotated[bool, typer.Option(help="Stop when standard input closes.")] = False,
) -> None:
    """Run the FIX 4.4 gateway until interrupted."""
    from engine.common.process import dedicated
    from engine.fix.acceptor import Acceptor
    from engine.fix.connection_file import ConnectionFile
    from engine.fix.endpoint import Endpoint
    from engine.fix.folder import CannotStart, GatewayFolder
    from engine.fix.limits import Limits
    from engine.fix.reception import Reception
    from engine.fix.tls import Tls

    if not re.fullmatch(r"[A-Za-z0-9_.-]{1,32}", comp_id):
        fail("--comp-id takes up to 32 Latin letters, digits, dots, dashes and underscores")
    if not re.fullmatch(r"([01][0-9]|2[0-3]):[0-5][0-9]", new_day):
        fail("--new-day takes a time from 00:00 to 23:59")
    day_begins = (int(new_day[:2]) * 60 + int(new_day[3:])) * MINUTE
    if key and not certificate:
        fail("--key needs --certificate")
    with explained(CannotStart, BadConnectionFile, OSError):
        # A wrong file is refused before the folder is made.
        Connection.read(connection)
        endpoint = Endpoint.parse(listen)
        needs_tls = endpoint.needs_tls(tls or bool(certificate), plain_tcp)
        secure = Tls.load(certificate, key) if certificate else None
        folder, limits = GatewayFolder(data), Limits()
        with folder.claimed(), dedicated(folder.log_file, CannotStart):
            exchange = ConnectionFile(connection, folder)
            if needs_tls and not secure:
                secure = Tls.own(folder, endpoint)
            with endpoint.bind() as listener:
                reception = Reception(exchange, folder, comp_id, day_begins, limits)
                acceptor = Acceptor(listener, secure.context if secure else None, reception, limits)
                stop_when_told(acceptor.stop, child)
                place = f"{endpoint.host}:{listener.getsockname()[1]}"
                typer.echo(f"Listening on {place} as {comp_id}, over {'TLS' if secure else 'plain TCP'}")
                if secure:
                    typer.echo(secure.describe(datetime.now(UTC)))
                acceptor.run()
