"""What a watch has taken from its file, kept beside it. Each step is written down before it is done."""

from contextlib import suppress
from pathlib import Path

import filelock
import msgspec
from msgspec import Struct

from engine.imports.errors import Unreadable
from engine.imports.watching import files
from engine.protocol.messages import AnyCommand

MOST_KEPT = 100_000


class Note(Struct, frozen=True, omit_defaults=True):
    """A line that waits; then the `commands` that a `user` may have sent for it; at last only its `reply`."""

    transaction: int
    digest: str
    line: str = ""
    user: str = ""
    commands: tuple[AnyCommand, ...] = ()
    reply: str = ""


_DECODER = msgspec.json.Decoder(Note)


class Ledger:
    """Whoever has it open is the file's only watcher. The system takes its lock away from one that dies."""

    def __init__(self, watched: Path) -> None:
        self._path = watched.with_name(f"{watched.name}.ledger")
        self._lock = filelock.FileLock(f"{watched}.lock", timeout=0, thread_local=False)
        self.notes: dict[int, Note] = {}
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise Unreadable("Another window or workstation is watching this file") from None
        try:
            self._load()
        except OSError:
            self.close()
            raise

    def keep(self, notes: list[Note]) -> None:
        if notes:
            files.append(self._path, _encoded(notes))
            self.notes |= {note.transaction: note for note in notes}

    def close(self) -> None:
        self._lock.release()

    def _load(self) -> None:
        lines = self._path.read_bytes().lstrip().splitlines() if self._path.exists() else []
        for line in lines:
            # A note that was cut short was never acted on.
            with suppress(msgspec.DecodeError, ValueError):
                note = _DECODER.decode(line)
                self.notes[note.transaction] = note
        for transaction in [key for key, note in self.notes.items() if note.reply][:-MOST_KEPT]:
            del self.notes[transaction]
        if len(lines) > len(self.notes):
            shorter = self._path.with_name(f"{self._path.name}.new")
            shorter.unlink(missing_ok=True)
            files.append(shorter, _encoded(list(self.notes.values())))
            shorter.replace(self._path)


def _encoded(notes: list[Note]) -> bytes:
    """Each starts a line of its own, whatever a crash left before it."""
    return b"".join(b"\n" + msgspec.json.encode(note) for note in notes)
