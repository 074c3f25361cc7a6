"""The `birzha` command."""

import io
import sys
from importlib.metadata import entry_points

import typer

from engine.cli import audit, exchange, files, fix, load, publish, replay, reset_password, simulate, upkeep


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # Names are Russian, and a Windows pipe would otherwise refuse them.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    app = typer.Typer(
        help="A trading workstation and the exchange engine behind it.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for plugin in entry_points(group="birzha.commands"):
        app.command(plugin.name)(plugin.load())
    app.command("init")(exchange.init)
    app.command("engine")(exchange.engine)
    app.command("fix")(fix.fix)
    app.command("address")(exchange.address)
    app.command("import")(load.load)
    app.command("template")(files.template)
    app.command("replay")(replay.replay)
    app.command("report")(audit.report)
    app.command("publish")(publish.publish)
    app.command("verify")(audit.verify)
    app.command("status")(upkeep.status)
    app.command("backup")(upkeep.backup)
    app.command("restore")(upkeep.restore)
    app.command("rebuild")(upkeep.rebuild)
    app.command("reset-password")(reset_password.reset_password)
    app.command("rotate-key")(upkeep.rotate_key)
    app.command("make-document", hidden=True)(audit.make_document)
    app.command("simulate", hidden=True)(simulate.simulate)
    app(prog_name="birzha")
