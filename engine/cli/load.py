"""`birzha import`."""

import os
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from engine.cli.common import DEFAULT_DATA, DataOption, explained, fail, tell
from engine.cli.files import LanguageOption, SheetOption
from engine.cli.replay import positive_number
from engine.client import Client, LinkClosed, connect
from engine.imports.errors import Unreadable
from engine.imports.registry.kinds import ListKind
from engine.imports.telling import Teller, changes
from engine.imports.values import as_whole
from engine.protocol.connection import BadConnectionFile
from engine.protocol.directory import Coded
from engine.protocol.queries import ListProfiles, ListTransfers
from engine.protocol.refusals import Reason, Refusal, Refused

if TYPE_CHECKING:
    from engine.imports.plan import Entry

ANSWER_SECONDS = 120
_QUESTIONS = {"board": "Board", "tick": "Tick", "lot": "Units in a lot"}


def load(
    kind: Annotated[ListKind, typer.Argument(metavar="KIND", help=f"One of: {', '.join(ListKind)}.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Text, a workbook, or ISS (XML, CSV, JSON).")],
    user: Annotated[str, typer.Option(metavar="CODE", help="An administrator; for waybills, any staff.")],
    data: DataOption = DEFAULT_DATA,
    connection: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A connection file, in place of --data.")
    ] = None,
    board: Annotated[str, typer.Option(metavar="CODE", help="For instruments that name none.")] = "",
    tick: Annotated[str, typer.Option(metavar="STEP", help="For instruments that have none.")] = "",
    lot: Annotated[str, typer.Option(metavar="UNITS", help="For instruments that have none.")] = "",
    band: Annotated[str, typer.Option(metavar="PERCENT", help="For instruments that have none.")] = "",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check every row, and send nothing.")] = False,
    sheet: SheetOption = "",
    lang: LanguageOption = "en",
) -> None:
    """Load a list into a running exchange. Rows that are there already are passed over.

    The password is asked for, or taken from BIRZHA_PASSWORD; at a first sign-in the new one is taken
    from BIRZHA_NEW_PASSWORD, and a second factor's code from BIRZHA_CODE. Exits 1 if a row is bad, and 2
    if nothing could be tried.
    """
    from engine.imports import instruments, sources
    from engine.imports.lists import COLUMNS, plan_list, read_list
    from engine.server.folder import DataFolder

    teller = Teller(lang == "ru")
    try:
        content = sources.read_bytes(file)
        with (
            explained(Refused, BadConnectionFile, ConnectionError),
            _sign_in(connection or DataFolder(data).connection_file, user) as admin,
        ):
            queries = () if kind is ListKind.WAYBILLS else (ListProfiles(), ListTransfers())
            known = [record for query in queries for record in admin.request(query)]
            table = read_list(kind, content, sheet)
            given = {"board": board, "tick": tick, "lot": lot}
            for name in (
                instruments.lacking(table, admin.mirror.boards) if kind is ListKind.INSTRUMENTS else ()
            ):
                given[name] = given[name] or _ask(
                    teller.tr(_QUESTIONS[name]),
                    teller.tr("the file gives no {name}; add --{name}", name=name),
                )
            defaults = instruments.Defaults(
                given["board"],
                positive_number("--tick", given["tick"]) if given["tick"] else None,
                as_whole(positive_number("--lot", given["lot"])) if given["lot"] else None,
                positive_number("--band", band) if band else None,
            )
            plan = plan_list(kind, table, admin.mirror, defaults, known)
            for line in teller.preface(plan.reading):
                tell(f"birzha: {line}")
            entries = plan.entries if dry_run else _send(admin, plan.entries, kind.at_once)
    except Unreadable as error:
        fail(f"{file}: {teller.unreadable(error, columns=COLUMNS[kind])}")
    except (TimeoutError, LinkClosed):
        fail(teller.tr("the engine stopped answering; load the file again, which doubles nothing"))
    counts = Counter("repeat" if e.is_repeat else "bad" if e.problem else "good" for e in entries)
    for entry in entries:
        _report(entry, kind, teller, dry_run)
    figures = {name: counts[name] for name in ("good", "repeat", "bad")}
    typer.echo(
        teller.tr("Ready: {good}; already there: {repeat}; bad: {bad}", **figures)
        if dry_run
        else teller.tr("Loaded: {good}; already there: {repeat}; bad: {bad}", **figures)
    )
    raise typer.Exit(1 if counts["bad"] else 0)


def _report(entry: "Entry", kind: ListKind, teller: Teller, every_row: bool) -> None:
    from engine.imports.lists import COLUMNS

    place = teller.tr("row {number}", number=entry.row)

    def told(cause: Unreadable | Refusal) -> str:
        if isinstance(cause, Unreadable):
            return teller.unreadable(cause)
        return f"{place}: {teller.refusal(cause, COLUMNS[kind])}"

    if entry.problem and not entry.is_repeat:
        tell(told(entry.problem))
        return
    if entry.problem and every_row:
        tell(f"birzha: {told(entry.problem)}")
    elif not entry.problem and (every_row or entry.understood):
        changed = f" ({changes(entry.understood)})" if entry.understood else ""
        tell(f"birzha: {place}: {entry.text}{changed}")
    for warning in entry.warnings:
        tell("birzha: " + teller.tr("warning: {text}", text=told(warning)))


def _ask(question: str, otherwise: str, secret: bool = False, twice: bool = False) -> str:
    if not sys.stdin.isatty():
        fail(otherwise)
    return str(typer.prompt(question, hide_input=secret, confirmation_prompt=twice, err=True))


def _sign_in(connection: Path, user: str) -> Client:
    password = os.environ.get("BIRZHA_PASSWORD") or _ask("Password", "set BIRZHA_PASSWORD", secret=True)
    own = code = ""
    while True:
        try:
            return connect(connection, user, password, new_password=own, code=code)
        except Refused as error:
            reason = error.refusal.reason
            if reason == Reason.PASSWORD_CHANGE_REQUIRED and not own:
                hint = "the password is a one-time one; set BIRZHA_NEW_PASSWORD to your own"
                own = os.environ.get("BIRZHA_NEW_PASSWORD") or _ask(
                    "New password", hint, secret=True, twice=True
                )
            elif reason == Reason.CODE_REQUIRED and not code:
                hint = "this user has a second factor; set BIRZHA_CODE to its present code"
                code = os.environ.get("BIRZHA_CODE") or _ask("Code", hint, secret=True)
            elif reason == Reason.SECOND_FACTOR_REQUIRED:
                fail(f"{error}: set it up by signing in at a workstation")
            else:
                raise


def _send(admin: Client, entries: list["Entry"], at_once: int) -> list["Entry"]:
    """The entries with the engine's refusals. Generated codes are printed: the next list needs them."""
    answered = []
    for start in range(0, len(entries), at_once):
        some = entries[start : start + at_once]
        futures = [admin.link.submit(e.command) if e.command and not e.problem else None for e in some]
        for entry, future in zip(some, futures, strict=True):
            answer = future.result(ANSWER_SECONDS) if future else None
            if (
                answer
                and answer.records
                and isinstance(made := answer.records[0], Coded)
                and not answer.refusal
            ):
                typer.echo(" ".join(f"{made.code} {getattr(made, 'name', '')}".split()))
            answered.append(entry._replace(problem=answer.refusal) if answer else entry)
    return answered
