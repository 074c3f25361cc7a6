"""`birzha reset-password`."""

import getpass
import secrets
import time
from typing import Annotated

import typer

from engine.cli.common import DEFAULT_DATA, DataOption, fail, opened
from engine.protocol.clock import SECOND, to_moscow
from engine.protocol.codes import normalize


def reset_password(
    user: Annotated[str, typer.Option(metavar="CODE", help="Whose password.")],
    data: DataOption = DEFAULT_DATA,
    keep_second_factor: Annotated[
        bool, typer.Option("--keep-second-factor", help="Otherwise the user's second factor is removed.")
    ] = False,
) -> None:
    """Give a user a one-time password, with the engine running or not. It ends their sessions."""
    from engine.server import password_reset, passwords

    password = secrets.token_hex(6)
    # A stopped exchange's clock stands still, so the note has the machine's.
    note = f"birzha reset-password, {_account()}, {to_moscow(int(time.time() * SECOND)):%Y-%m-%d %H:%M} MSK"
    reset = password_reset.Reset(
        normalize(user), passwords.hash_secret("password", password), keep_second_factor, note
    )
    with opened(data) as folder:
        result = password_reset.carry_out(folder, reset)
    if result.refusal:
        fail(result.refusal)
    typer.echo(f"User:              {reset.user}")
    typer.echo(f"One-time password: {password}")
    if result.factor_removed:
        typer.echo("Second factor:     removed; set it up again")


def _account() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "?"
