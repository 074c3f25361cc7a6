"""`birzha status`, `backup`, `restore`, `rebuild` and `rotate-key`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from engine.cli.common import DEFAULT_DATA, DataOption, explained, fail, opened
from engine.protocol.clock import SECOND, to_moscow

if TYPE_CHECKING:
    from engine.store.verify import Verified

STALLED_SECONDS = 10
UNWELL, NOT_RUNNING = 1, 3
_AS_A_STANDBY = (
    "This is a standby: its engine catches up with the shared journal in PostgreSQL, and nothing is lost.\n"
    "Only if that database is empty does it begin a new history, from the time above."
)
_AS_AN_EXCHANGE = (
    "This is an exchange of its own. Its engine begins a new history, and all that came after the time\n"
    "above is lost. Never run it beside the original. If that has since moved to PostgreSQL, start this\n"
    "one with the same --journal, and it will catch up instead."
)


def status(
    data: DataOption = DEFAULT_DATA,
    as_json: Annotated[bool, typer.Option("--json", help="For programs.")] = False,
) -> None:
    """Say how the engine on this folder is. It exits 0 if well, 1 if not, and 3 if none is running."""
    from engine.server.health import last_report

    with opened(data) as folder:
        health = last_report(folder) if folder.is_in_use() else None
    if health is None:
        typer.echo('{"role":"stopped"}' if as_json else f"No engine is running on {data}")
        raise typer.Exit(NOT_RUNNING)
    silent = round(time.time() - health.reported)
    trouble = f"it has not reported for {silent} s" if silent > STALLED_SECONDS else health.trouble
    leading = health.role == "leader"
    lines = {
        "Engine": f"{health.role}, process {health.process}, since {_moment(int(health.started * SECOND))}",
        "Listening on": leading and health.address,
        "Leader": health.role == "standby"
        and f"{health.leader or 'none'}; {health.batches_behind} batches ahead",
        "Trading day": health.day,
        "Journal": f"batch {health.batch}, in {'PostgreSQL' if health.shared_journal else 'SQLite'}",
        "Market": f"{health.active_orders} active orders, {health.trades_today} trades today",
        "Work": leading
        and f"{health.sessions} sessions, {health.commands} commands, {health.turned_away} turned away",
        "Free disk": f"{health.free_disk_bytes / 2**30:.1f} GB",
        "Warning": health.replication_warning,
        "Trouble": trouble,
    }
    text = "\n".join(f"{name + ':':14}{value}" for name, value in lines.items() if value)
    typer.echo(msgspec.json.encode(msgspec.structs.replace(health, trouble=trouble)) if as_json else text)
    raise typer.Exit(UNWELL if trouble else 0)


def backup(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The zip file to make.")],
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Copy the whole exchange into one file, while it trades or not. The file holds its secret key."""
    from engine.server.backup import back_up

    if out.exists():
        fail(f"{out} exists already, and a backup replaces nothing")
    if not out.parent.is_dir():
        fail(f"there is no folder {out.parent}")
    with opened(data) as folder:
        typer.echo(f"{out}: {_extent(back_up(folder, out))}")


def restore(
    file: Annotated[Path, typer.Argument(help="What `birzha backup` made.")], data: DataOption = DEFAULT_DATA
) -> None:
    """Make an exchange's folder from a backup, and verify it. An existing exchange is never overwritten."""
    from engine.server import backup
    from engine.server.folder import DataFolder, FolderError
    from engine.store.schema import StoreError

    with explained(FolderError, OSError), explained(StoreError, code=1):
        typer.echo(f"Restored in {data}: {_extent(backup.restore(file, DataFolder(data)))}")
        typer.echo(_AS_A_STANDBY if DataFolder(data).settings().journal else _AS_AN_EXCHANGE)


def rebuild(data: DataOption = DEFAULT_DATA) -> None:
    """Make a damaged database anew from its journal, if that is sound. Stop the engine first."""
    from engine.server import backup

    with opened(data) as folder:
        found, kept = backup.rebuild(folder)
    typer.echo(f"Rebuilt: {_extent(found)}\nThe old database is in {kept}")


def rotate_key(
    data: DataOption = DEFAULT_DATA,
    switch: Annotated[
        bool, typer.Option("--switch", help="Change to the next key, and drop the old.")
    ] = False,
) -> None:
    """Change the engine's key in two steps, so that no desk is locked out between them."""
    with opened(data) as folder:
        announced = folder.next_key_file.exists()
        folder.rotate_key(switch)
    if not switch:
        typer.echo(
            f"{folder.connection_file} now names the next key too. Hand it to each desk, then use --switch."
        )
        return
    typer.echo("The engine has a new key from its next start.")
    typer.echo(
        f"Hand out {folder.connection_file} again: "
        + (
            "desks trust the old key too until they have it."
            if announced
            else "no desk can connect without it."
        )
    )
    if not announced:
        typer.echo(
            f"If that was not meant, rename {folder.previous_key_file} to {folder.next_key_file.name} "
            "and switch again."
        )


def _extent(found: "Verified") -> str:
    return f"{found.batches} batches of the journal, up to {_moment(found.time)}"


def _moment(stamp: int) -> str:
    return f"{to_moscow(stamp):%Y-%m-%d %H:%M:%S} MSK"
