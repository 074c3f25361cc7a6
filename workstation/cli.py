"""`birzha terminal` and `birzha demo`. Qt is loaded only when one of them runs."""

import os
import sys
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from engine.protocol.connection import BadConnectionFile, Connection
from workstation import system


class Language(StrEnum):
    RU = "ru"
    EN = "en"


class DemoRole(StrEnum):
    TRADER = "trader"
    OPERATOR = "operator"
    MAKLER = "makler"
    ADMIN = "admin"


LanguageOption = Annotated[
    Language | None, typer.Option(help="The interface's language; else the last one used.")
]
DEMO_YEARS = range(2020, 2100)
HEADLESS_SECONDS = 5.0


def _stop(message: str) -> typer.Exit:
    typer.echo(f"birzha: {message}", err=True)
    return typer.Exit(2)


def _check_libraries(on_screen: bool) -> None:
    if missing := [name for name in system.missing_libraries(on_screen) if name != system.FONTS]:
        raise _stop(system.advice(missing))


def _unattended(connection: Path | None, hall: bool) -> tuple[Connection, str]:
    """The engine and the password, for a board that starts with nobody there."""
    password = os.environ.get("BIRZHA_PASSWORD")
    if not (hall and connection and password):
        raise _stop("--user needs --hall, --connection and the password in BIRZHA_PASSWORD")
    try:
        return Connection.read(connection), password
    except BadConnectionFile as error:
        raise _stop(f"{connection} is not a usable connection file: {error.cause}") from None


def terminal(
    connection: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The exchange's connection file.")
    ] = None,
    lang: LanguageOption = None,
    hall: Annotated[bool, typer.Option("--hall", help="Show the hall board, and nothing else.")] = False,
    user: Annotated[
        str, typer.Option(metavar="CODE", help="With --hall: sign in by itself, with BIRZHA_PASSWORD.")
    ] = "",
) -> None:
    """Open the workstation, and sign in to a local or remote engine."""
    unattended = _unattended(connection, hall) if user else None
    on_screen = system.has_display()
    if not on_screen and not os.environ.get("QT_QPA_PLATFORM"):
        raise _stop("there is no display to open a window on")
    _check_libraries(on_screen)

    from PySide6.QtWidgets import QApplication

    from workstation.app import Workstation
    from workstation.preferences import PreferenceFile, default_path
    from workstation.session import Session

    preferences = PreferenceFile(default_path())
    if lang:
        preferences.values.language = "ru" if lang is Language.RU else "en"
    workstation = Workstation(QApplication(sys.argv[:1]), preferences, hall)
    if unattended:
        engine, password = unattended
        workstation.open_board(Session(engine, user, password))
    else:
        workstation.sign_in(connection)
    workstation.run()


def demo(
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the demo exchange here between runs.")
    ] = None,
    role: Annotated[DemoRole, typer.Option(help="Whose window opens first.")] = DemoRole.TRADER,
    lang: LanguageOption = None,
    seconds: Annotated[
        float | None, typer.Option(min=0, max=10**6, metavar="N", help="Close after so long.")
    ] = None,
    screenshot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Save the window on closing.")
    ] = None,
    flow: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Play this order flow through the engine.")
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0, metavar="ROWS", help="Rows of the flow a second; 0 is flat out.")
    ] = 500,
    rulebook: Annotated[
        str, typer.Option(metavar="NAME", help="The profile that the flow trades under.")
    ] = "spb",
    day: Annotated[
        float | None,
        typer.Option(min=0.2, max=560, metavar="MINUTES", help="For training: run a whole day in so long."),
    ] = None,
    fix: Annotated[
        bool, typer.Option("--fix", help="Start a FIX gateway too, and say how to log on.")
    ] = False,
    clock: Annotated[datetime | None, typer.Option(help="Start the clock at this Moscow time.")] = None,
) -> None:
    """Start a local exchange with fictional firms and robot traders, and open a signed-in window."""
    if day and (data or flow):
        raise _stop(
            "--day makes a fresh exchange on a clock of its own, so it takes neither --data nor --flow"
        )
    if clock and clock.year not in DEMO_YEARS:
        raise _stop(f"--clock takes a year from {DEMO_YEARS[0]} to {DEMO_YEARS[-1]}")
    on_screen = system.has_display()
    if not on_screen:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        screenshot = screenshot or Path("birzha-demo.png")
    if seconds is None and screenshot:
        seconds = HEADLESS_SECONDS
    if not on_screen:
        typer.echo(f"There is no display, so the demo runs offscreen for {seconds:g} s.")
    if screenshot and not screenshot.absolute().parent.is_dir():
        raise _stop(f"there is no folder {screenshot.parent} for the screenshot")
    _check_libraries(on_screen)

    from workstation.demo import DemoFailed, Options, run_demo

    options = Options(
        data, role.value, lang and lang.value, seconds, screenshot, flow, speed, rulebook, day, fix, clock
    )
    try:
        for line in run_demo(options, typer.echo):
            typer.echo(line)
    except DemoFailed as error:
        raise _stop(str(error)) from None
