"""A password reset by whoever has the data folder.

Only the journal's one writer records it. A leading engine is asked through a file in its folder, which holds
the password's hash; with no engine, the command takes the folder's lock, and a shared journal's lease.
"""

import logging
import os
import secrets
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import msgspec

from engine.common.private_files import write_private
from engine.core.exchange import Exchange
from engine.core.state import State
from engine.protocol.base import Value
from engine.protocol.refusals import Refusal, Refused
from engine.server import second_factors
from engine.server.folder import DataFolder, FolderError
from engine.server.health import last_report
from engine.store.journal import Entry
from engine.store.store import Credential, Store

log = logging.getLogger(__name__)
WAIT_SECONDS, POLL_SECONDS = 20, 0.05
_ASKED, _TAKEN, _DONE = ".asked", ".taken", ".done"


class Reset(Value, frozen=True):
    """`note` goes into the log of the staff's actions."""

    user: str
    password_hash: str
    keep_second_factor: bool
    note: str


class Result(Value, frozen=True):
    factor_removed: bool = False
    refusal: Refusal | None = None


class _Letter(Value, frozen=True):
    """Past `until`, nobody is waiting to read the password."""

    reset: Reset
    until: float


def carry_out(folder: DataFolder, reset: Reset) -> Result:
    """Raises FolderError or StoreError, saying what to do instead."""
    with ExitStack() as held:
        try:
            held.enter_context(folder.locked())
        except FolderError:
            return _ask_engine(folder, reset)
        store = held.enter_context(closing(Store(folder.database)))
        state = store.recover()
        if url := folder.settings().journal:
            if folder.restored_mark.exists():
                # A batch of ours in an empty database would hide from the engine that a new history is due.
                raise FolderError(
                    "this folder is restored and has not yet run on its shared journal, so nothing was "
                    "changed; start its engine, and run this again"
                )
            _take_lease(url, store, state, held)
        # The next start must still know whether the last run crashed.
        in_order = store.was_stopped_in_order()
        result = _stage(store, state, reset)
        if in_order and not result.refusal:
            store.stage(Entry(state.time, [], stopped=True))
        store.commit()
        return result


def take_requests(
    folder: DataFolder, store: Store, state: State, done: Callable[[str], None]
) -> list[Callable[[], None]]:
    """The leader's side. `done` is told each user; what it returns answers them, after the commit."""
    answers: list[Callable[[], None]] = []
    for asked in folder.path.glob(f"reset-*{_ASKED}"):
        try:
            taken = asked.replace(asked.with_suffix(_TAKEN))
            content = taken.read_bytes()
            taken.unlink()
            letter = msgspec.json.decode(content, type=_Letter)
        except (OSError, msgspec.DecodeError) as error:
            log.warning("Passed over %s: %s", asked.name, error)
            continue
        if 0 <= letter.until - time.time() <= WAIT_SECONDS:
            result = _stage(store, state, letter.reset)
            if not result.refusal:
                log.warning("The password of %s is reset: %s", letter.reset.user, letter.reset.note)
                done(letter.reset.user)
            answers.append(_answer(asked.with_suffix(_DONE), result))
    return answers


def _answer(path: Path, result: Result) -> Callable[[], None]:
    def write() -> None:
        with suppress(OSError):
            write_private(path, msgspec.json.encode(result))

    return write


def _stage(store: Store, state: State, reset: Reset) -> Result:
    factor = second_factors.stored(store, reset.user)
    try:
        events: Any = (
            Exchange(state).reset_from_folder(reset.user, reset.keep_second_factor, reset.note).events
        )
    except Refused as error:
        return Result(refusal=error.refusal)
    store.stage(Entry(state.time, events), Credential(reset.user, "password", reset.password_hash))
    if factor:
        kept = factor.trusting_only("") if reset.keep_second_factor else None
        store.stage(Entry(state.time, []), second_factors.credential(reset.user, kept))
    return Result(factor_removed=bool(factor) and not reset.keep_second_factor)


def _take_lease(url: str, store: Store, state: State, held: ExitStack) -> None:
    if find_spec("psycopg") is None:
        raise FolderError("a shared journal needs Birzha's optional part: pip install '.[postgres]'")
    from engine.store.postgres import SharedJournal

    shared = held.enter_context(closing(SharedJournal(url, store)))
    while shared.follow(state):
        pass
    if shared.leader or not shared.take_lease("birzha reset-password"):
        raise FolderError(_elsewhere(shared.leader))
    held.enter_context(shared.leading())


def _elsewhere(leader: str) -> str:
    where = f", {leader}" if leader else ""
    return (
        f"this folder's engine does not lead, so nothing was changed; run this on the leader's folder{where}"
    )


def _ask_engine(folder: DataFolder, reset: Reset) -> Result:
    health = last_report(folder)
    if health and health.role == "standby" and health.leader:
        raise FolderError(_elsewhere(health.leader))
    asked, until = folder.path / f"reset-{secrets.token_hex(8)}{_ASKED}", time.monotonic() + WAIT_SECONDS
    done, draft = asked.with_suffix(_DONE), asked.with_suffix(".draft")
    try:
        write_private(draft, msgspec.json.encode(_Letter(reset, time.time() + WAIT_SECONDS)))
        if sys.platform != "win32" and os.geteuid() == 0:
            # Or an engine that runs under its own account could not read it.
            os.chown(draft, folder.database.stat().st_uid, -1)
        draft.replace(asked)
        while time.monotonic() < until:
            with suppress(FileNotFoundError):
                return msgspec.json.decode(done.read_bytes(), type=Result)
            time.sleep(POLL_SECONDS)
        try:
            asked.unlink()
        except FileNotFoundError:
            raise FolderError("the engine took the request but has not answered; run this again") from None
        raise FolderError(
            "the engine on this folder is not serving, so nothing was changed; "
            "see `birzha status`, or stop it and run this again"
        )
    finally:
        for path in (draft, asked, done):
            path.unlink(missing_ok=True)
